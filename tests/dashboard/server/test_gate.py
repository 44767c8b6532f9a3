"""Who gets in. Each test visits a server that it started, directly or through a proxy of its own."""

import contextlib
import http.client
import json
import re
import threading
import webbrowser
from pathlib import Path
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest
from playwright.sync_api import expect

from snplateau.dashboard.launcher import Launcher
from snplateau.dashboard.library import EXAMPLES

READY = '.page[aria-busy="false"]'
HUB = "/user/vera/proxy/absolute/5006"
PASSWORD = "correct hørse "
SOCKET = """(address) => new Promise((resolve) => {
  const socket = new WebSocket(address.replace("http", "ws") + "ws", ["bokeh", %s])
  socket.onopen = () => resolve("open")
  socket.onerror = () => resolve("refused")
})"""


def ask(url, form=None, **headers):
    """The status, headers and text of one answer, with no redirection followed."""
    parts = urlsplit(url)
    if form is not None:
        headers["Content-Type"] = "application/x-www-form-urlencoded"
    with contextlib.closing(http.client.HTTPConnection(parts.netloc, timeout=120)) as connection:
        method, body = ("GET", None) if form is None else ("POST", urlencode(form))
        connection.request(method, f"{parts.path}?{parts.query}", body, headers)
        response = connection.getresponse()
        return response.status, response.headers, response.read().decode()


def cookie_of(answer):
    return answer[1]["Set-Cookie"].partition(";")[0]


def socket_of(page, url, html):
    """What becomes of a socket from ``page`` to the session that the server gave out in ``html``."""
    return page.evaluate(SOCKET % re.search(r'"token":("[^"]+")', html)[1], str(url))


@pytest.fixture(scope="module")
def users(tmp_path_factory):
    (path := tmp_path_factory.mktemp("users") / "users.json").write_text(json.dumps({"vera": PASSWORD}))
    return path


@pytest.fixture(scope="module")
def hub(serving, users):
    """The manual's recipe for JupyterHub."""
    with serving("--prefix", HUB, "--allow-host", "hub.example.org", "--login", users) as url:
        yield url


def test_a_second_browser_gets_nothing_until_it_is_given_the_token(url, visit, browser):
    owner = visit(f"{url}?fit=example&sn=SIM-004&view=curves")
    link, html = owner.page.evaluate("location.href"), owner.context.request.get(url).text()
    assert len(url.token) >= 32 and url.token not in link + html + owner.page.content()
    assert not owner.page.evaluate("document.cookie")
    with browser.new_context() as stranger:
        page = stranger.new_page()
        assert page.goto(link).status == 403
        expect(page.get_by_text("only to a browser that has its token")).to_be_visible()
        # Downloads, uploads and reports all travel by the socket.
        assert (socket_of(page, url, html), socket_of(owner.page, url, html)) == ("refused", "open")
        for route in ("", "autoload.js?bokeh-autoload-element=1", "metadata", "static/js/bokeh.min.js"):
            assert owner.context.request.get(url + route).status == 200
            refusal = stranger.request.get(url + route)
            assert refusal.status == 403 and "SIM-0" not in refusal.text() and url.token not in refusal.text()
        for pasted in ("an old token", url.printed):
            page.get_by_label("Token").fill(pasted)
            page.get_by_role("button", name="Open the dashboard").click()
            if pasted != url.printed:
                page.get_by_text("That is not this server's token.").wait_for()
        page.locator(READY).wait_for(timeout=60_000)
        assert page.evaluate("location.href") == link


def test_the_token_is_exchanged_for_a_cookie_and_the_rest_of_the_link_is_kept(url):
    query = "sn=a%26b+%C3%A9&view=curves"
    for wrong in ("", url.token[:-1], "é"):
        status, headers, _ = ask(f"{url}?{urlencode({'token': wrong})}")
        assert (status, headers["Set-Cookie"]) == (403, None)
    answer = ask(f"{url}?token={url.token}&{query}")
    assert (answer[0], answer[1]["Location"]) == (302, f"/?{query}")
    assert url.token not in answer[1]["Set-Cookie"] and "HttpOnly" in answer[1]["Set-Cookie"]
    assert ask(f"{url}?token=stale&{query}", Cookie=cookie_of(answer))[1]["Location"] == f"/?{query}"


def test_a_page_from_another_port_cannot_use_the_cookie(url):
    cookie = cookie_of(ask(url.printed))
    origins = url.rstrip("/"), "http://127.0.0.1:1", "null"
    assert [ask(f"{url}metadata", Cookie=cookie, Origin=origin)[0] for origin in origins] == [200, 403, 403]


def test_two_servers_in_one_browser_keep_their_own_cookies(url, serving, browser, personal_fits):
    with (
        serving("--allow-host", "fits.example.org", save_to=False) as public,
        browser.new_context() as context,
    ):
        assert context.request.get(url.printed).ok and not context.request.get(public).ok
        assert not context.request.get(f"{public}?token={url.token}").ok
        page = context.new_page()
        page.goto(f"{public.printed}&fit=personal")
        page.locator(READY).wait_for(timeout=60_000)
        assert context.request.get(f"{url}metadata").ok
        # A server that other machines can reach does not publish its owner's saved fits.
        assert set(page.locator(".control-fit option").all_inner_texts()) == set(EXAMPLES)


def test_behind_jupyterhub_a_link_survives_the_login_and_logging_out_ends_it(hub, browser, tunnel):
    with tunnel(hub) as proxied, browser.new_context() as context:
        page, requested = context.new_page(), []
        page.on("request", lambda request: requested.append(request.url))
        page.goto(f"{proxied.rstrip('/')}?fit=example&sn=SIM-004")
        page.get_by_label("Name").fill("vera")
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Log in").click()
        page.locator(READY).wait_for(timeout=60_000)
        page.keyboard.press("3")
        expect(page.locator('[data-mark="bad"]')).to_have_attribute("aria-pressed", "true")
        assert proxied.endswith(f"{HUB}/") and parse_qs(urlsplit(page.url).query)["sn"] == ["SIM-004"]
        assert all(address.startswith((proxied, "blob:", "data:")) for address in requested[1:])
        (cookie,) = context.cookies()
        assert cookie["path"] == f"{HUB}/"
        copied = {"Cookie": f"{cookie['name']}={cookie['value']}"}
        assert ask(f"{proxied}metadata", **copied)[0] == 200
        page.get_by_role("button", name="Logged in as vera").click()
        with context.expect_page() as other:
            page.get_by_role("link", name="Log out").click(modifiers=["ControlOrMeta"])
        other.value.get_by_text("You are logged out.").wait_for()
        page.get_by_text("Log in to see this server's fits.").wait_for(timeout=60_000)
        assert [ask(proxied + route, **copied)[0] for route in ("", "metadata")] == [302, 403]


def test_a_proxy_for_https_gets_a_secure_cookie_and_only_the_exact_password_does(hub):
    proxy = {"Host": "hub.example.org", "Origin": "https://hub.example.org", "X-Forwarded-Proto": "https"}
    for name, password in (("vera", PASSWORD.strip()), ("nobody", "")):
        status, headers, _ = ask(f"{hub}login", {"username": name, "password": password}, **proxy)
        assert (status, headers["Set-Cookie"]) == (403, None)
    status, headers, _ = answer = ask(f"{hub}login", {"username": "vera", "password": PASSWORD}, **proxy)
    assert (status, headers["Location"]) == (303, f"{HUB}/")
    assert "Secure" in headers["Set-Cookie"] and f"Max-Age={24 * 3600}" in headers["Set-Cookie"]
    assert ask(f"{hub}metadata", Cookie=cookie_of(answer), **proxy)[0] == 200


def test_a_login_ends_by_itself(serving, users, until):
    prelude = "from snplateau.dashboard import gate; gate.LOGIN_SECONDS = 0.1"
    with serving("--login", users, prelude=prelude) as url:
        cookie = cookie_of(ask(f"{url}login", {"username": "vera", "password": PASSWORD}))
        assert until(lambda: ask(f"{url}metadata", Cookie=cookie)[0] == 403, 60)


def test_the_browser_is_started_on_a_private_file_and_not_on_the_token(url, browser, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    arguments, started = [], threading.Event()
    monkeypatch.setattr(
        webbrowser, "open", lambda address: arguments.append(address) or started.set() or True
    )
    (launcher := Launcher()).open(url.printed)
    assert started.wait(60)
    (file,) = Path(tmp_path).iterdir()
    assert arguments == [file.as_uri()] and url.token not in file.name and file.stat().st_mode & 0o077 == 0
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(arguments[0], wait_until="commit")
        page.locator(READY).wait_for(timeout=60_000)
    launcher.remove_file()
    assert not file.exists()
