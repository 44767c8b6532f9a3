from pathlib import Path

import pytest

from snplateau.dashboard.access import Access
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
