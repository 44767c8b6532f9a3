import contextlib
import http.client
import json
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect

from snplateau.model import load_fit

ROOT = Path(__file__).parents[3]


def get(url, **headers):
    parts = urlsplit(url)
    with contextlib.closing(http.client.HTTPConnection(parts.netloc, timeout=120)) as connection:
        connection.request("GET", f"{parts.path}?{parts.query}", headers=headers)
        response = connection.getresponse()
        return response.status, response.read().decode()


def answers(tab):
    """Whether the page's socket works: only the server can name the next SN."""
    before = tab.query["sn"]
    moved = "before => new URLSearchParams(location.search).get('sn') != before"
    tab.step().page.wait_for_function(moved, arg=before)
    return tab.query["sn"] != before


def test_it_listens_on_loopback_alone_and_works_by_either_name_and_through_a_tunnel(
    url, visit, server_at, tunnel
):
    listening = [each for each in server_at(url).net_connections() if each.status == psutil.CONN_LISTEN]
    assert [each.laddr.ip for each in listening] == ["127.0.0.1"]
    page = "?fit=example&view=curves"  # The newest saved fit may have one SN, and so no next.
    assert answers(visit(url.replace("127.0.0.1", "localhost") + page))
    with tunnel(url) as forwarded:
        assert answers(visit(f"{forwarded}{page}&token={url.token}"))


def test_a_connection_that_breaks_during_an_answer_logs_no_traceback(serving, browser, visit, tunnel):
    with serving() as url:
        for _ in range(2):
            broken = threading.Event()
            with tunnel(url, broken.is_set) as forwarded, browser.new_page() as page:
                with page.expect_websocket() as opened:
                    page.goto(f"{forwarded}?view=curves&token={url.token}")
                page.locator('.page[aria-busy="false"]').wait_for(timeout=60_000)
                with opened.value.expect_event("close", timeout=60_000):
                    broken.set()
                    page.get_by_role("button", name="Population").first.dispatch_event("click")
        assert answers(visit(f"{url}?view=curves"))


def test_another_name_is_refused_in_words(url):
    status, text = get(url, Host="fits.example.org")
    assert status == 403
    assert "--allow-host fits.example.org" in text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--login", "user.json"], "Cannot read the login file user.json"),
        (["missing.nc"], "There is no file missing.nc"),
        (["damaged.nc"], "damaged.nc is damaged"),
        (["missing.csv"], "missing.csv"),
        (["--allow-host", "*"], "not a host name"),
        (["--prefix", "/a b?"], "is not a path such as"),
    ],
)
def test_a_mistake_stops_start_up_with_one_sentence(run, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    Path("damaged.nc").write_text("no fit")
    result = run("serve", "--no-browser", "--port", "0", *arguments)
    assert result.exit_code == 1
    assert words in result.stderr
    assert len(result.stderr.splitlines()) == 1


def test_a_port_in_use_is_named(url):
    port = urlsplit(url).port
    command = [sys.executable, "-c", "from snplateau.cli import main; main()", "serve", "--no-browser"]
    result = subprocess.run([*command, "--port", str(port)], capture_output=True, text=True, timeout=120)
    assert result.returncode == 1
    assert result.stderr.startswith(f"Error: Port {port} is in use")


def test_a_login_guards_the_page_and_an_empty_library_invites_a_fit(serving, browser, tmp_path):
    (tmp_path / "users.json").write_text(json.dumps({"vera": "correct horse"}))
    (tmp_path / "empty").mkdir()
    arguments = tmp_path / "empty", "--login", tmp_path / "users.json", "--allow-host", "fits.example.org"
    with serving(*arguments) as url, browser.new_context() as context:
        assert get(url)[0] == 302 and not url.token
        page, requested = context.new_page(), []
        page.on("request", lambda request: requested.append(request.url))
        page.goto(url)
        for password in ("users.json", "correct horse"):
            page.get_by_label("Name").fill("vera")
            page.get_by_label("Password").fill(password)
            page.get_by_role("button", name="Log in").click()
            if password == "users.json":
                page.get_by_text("That name and password do not match.").wait_for()
        expect(page.get_by_role("button", name="Start the fit")).to_be_enabled(timeout=60_000)
        page.locator('.page[aria-busy="false"]').wait_for()
        page.get_by_role("button", name="Supernova", exact=True).click()
        page.get_by_text("There is no fit on this server yet.").wait_for()
        assert all(address.startswith((url, "blob:", "data:")) for address in requested)


def test_shared_without_a_login_it_fits_only_what_its_owner_gave_it(serving, visit, three_sne, tmp_path):
    arguments = three_sne, "--effort", "quick", "--save-to", tmp_path, "--allow-host", "fits.example.org"
    with serving(*arguments) as url:
        tab = visit(url)
        assert not tab.page.get_by_role("button", name=re.compile("Cancel|Start|Queue")).count()
        tab.page.wait_for_url("**view=curves*", timeout=300_000)
        assert load_fit(tmp_path / f"{tab.query['fit']}.nc")["posterior"].sizes["sn"] == 3
        assert "read-only" in tab.settle().go("fit").page.get_by_role("alert").inner_text()
        assert not tab.go("fits").page.locator("input[type=file]").count()
        assert "read-only" in tab.go("forecast").page.get_by_role("alert").inner_text()


def test_ctrl_c_during_a_fit_leaves_no_process_and_no_file(serving, server_at, three_sne, tmp_path, until):
    with serving(three_sne, "--engine", "stan", "--save-to", tmp_path) as url:
        server = server_at(url)
        family = until(lambda: len(found := server.children(recursive=True)) > 1 and found)
        server.send_signal(signal.SIGINT)
        until(lambda: server.status() == psutil.STATUS_ZOMBIE)
    assert not [each for each in family if each.is_running() and each.status() != psutil.STATUS_ZOMBIE]
    assert not list(tmp_path.iterdir())


# A server that forgets pages quickly, and on a signal prints how many pages and objects it holds.
COUNTING = """if True:
    import gc, signal
    from snplateau.cli import main
    from snplateau.dashboard import page, server

    def count(*_):
        gc.collect()
        objects = gc.get_objects()
        print(sum(type(each) is page.Page for each in objects), len(objects), flush=True)

    server.LINGER_MILLISECONDS = 1500
    signal.signal(signal.SIGUSR1, count)
    main()"""


def test_memory_levels_off_over_thirty_visits_and_a_slow_browser_still_gets_its_page(visit, tmp_path, until):
    command = [sys.executable, "-c", COUNTING, "serve", "--no-browser", "--port", "0", "--save-to", tmp_path]
    views = ["curves", "fit&source=files", "forecast"]

    def held():
        time.sleep(0.5)
        server.send_signal(signal.SIGUSR1)
        pages, objects = map(int, server.stdout.readline().split())
        return None if pages else (objects, server.memory_info().rss)

    def after(rounds):
        tab.open(f"{url}?view=curves").go("forecast").go("fit")
        assert held() is None
        tab.page.goto("about:blank")
        # These build a whole page too, but spare the test the browser's drawing.
        assert {tab.context.request.get(f"{url}?view={view}").status for view in views * rounds} == {200}
        return until(held, 60)

    with psutil.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            tab = visit(printed := server.stdout.readline().strip())
            url = printed.partition("?")[0]
            (objects, memory), (more_objects, more_memory) = after(2), after(8)
            # Its scripts arrive only after the server has let its page go.
            tab.page.route("**/bokeh.min.js*", lambda route: until(held, 60) and route.continue_())
            assert answers(tab.open(f"{url}?view=curves"))
        finally:
            server.terminate()
    assert more_objects - objects < 2000
    assert more_memory - memory < 30e6
