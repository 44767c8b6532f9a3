from pathlib import Path

import pytest

from snplateau.dashboard.access import Access, check_panel_login
from snplateau.data import SnplateauError


@pytest.mark.parametrize(
    ("options", "writable"),
    [
        ({}, True),
        ({"address": "::1"}, True),
        ({"hosts": ("localhost:9000",)}, True),
        ({"read_only": True}, False),
        ({"address": "0.0.0.0"}, False),
        ({"address": ""}, False),
        ({"address": "192.0.2.1"}, False),
        ({"hosts": ("https://fits.example.org/",)}, False),
        ({"address": "0.0.0.0", "login": Path("users.json")}, True),
        ({"login": Path("users.json"), "read_only": True}, False),
    ],
)
def test_a_server_that_others_can_reach_needs_a_login_to_be_writable(options, writable):
    assert Access(**options).writable is writable


def test_a_host_may_be_given_as_a_url():
    names = Access(hosts=("https://Fits.Example.org:8443/sn",)).host_names()
    assert names == {"fits.example.org", "localhost", "127.0.0.1", "[::1]"}


def test_a_wildcard_is_no_host():
    with pytest.raises(SnplateauError, match="not a host name"):
        Access(hosts=("*",)).host_names()


@pytest.mark.parametrize("text", ["", "secret", '"secret"', "{}", '{"vera": ""}', '{"vera": 1}', '["vera"]'])
def test_a_login_file_must_give_names_and_passwords(tmp_path, text):
    (tmp_path / "users.json").write_text(text)
    with pytest.raises(SnplateauError, match="must hold JSON such as"):
        Access(login=tmp_path / "users.json").credentials()


@pytest.mark.parametrize("login", ["typo.json", "typo.JSN", "logins/users", "users.txt"])
def test_panel_serve_does_not_take_a_missing_file_for_the_password(login):
    with pytest.raises(SystemExit, match="Cannot read the login file"):
        check_panel_login(login)


def test_panel_serve_refuses_a_password_that_nobody_could_type(tmp_path):
    (tmp_path / "users").write_text('{"vera": "horse "}')
    for login in (str(tmp_path / "users"), "horse "):
        with pytest.raises(SystemExit, match="cannot begin or end with a space"):
            check_panel_login(login)
    assert check_panel_login("correct horse") is None
