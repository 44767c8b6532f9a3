"""``panel serve`` with its ordinary flags, and both servers behind nginx with the manual's recipe."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
import tomllib
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect

from snplateau.dashboard.library import EXAMPLES

ROOT = Path(__file__).parents[3]
MANUAL = (ROOT / "docs/server.md").read_text("utf-8")


def panel_serve(*arguments, app="dashboard", **environment):
    command = [sys.executable, "-m", "panel", "serve", app, "--address", "127.0.0.1", "--port", "0"]
    return subprocess.Popen(
        [*command, *arguments],
        cwd=ROOT,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


@contextlib.contextmanager
def served(*arguments, **options):
    with panel_serve(*arguments, **options) as server:
        try:
            yield (
                next(match[0] for line in server.stdout if (match := re.search(r"http://\S+", line))),
                server,
            )
        finally:
            server.terminate()
            output = server.communicate(timeout=120)[0]  # It ends only when every process of the server has.
    assert "Traceback" not in output, output


@contextlib.contextmanager
def nginx(url, folder, until, upgrade=True):
    """The manual's location block, on loopback and without TLS."""
    if not shutil.which("nginx"):
        pytest.skip("needs nginx")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    block = re.search(r"```nginx\n(.*?)```", MANUAL, re.DOTALL)[1].replace("5006", str(urlsplit(url).port))
    block = block if upgrade else re.sub(r".*[uU]pgrade.*\n", "", block)
    scratch = "".join(
        f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}} "
        f"http {{ access_log off; {scratch} server {{ listen 127.0.0.1:{port}; {block} }} }}"
    )
    with subprocess.Popen(["nginx", "-e", folder / "log", "-c", folder / "nginx.conf"]) as proxy:
        try:
            until((folder / "pid").exists, 60)
            yield f"http://127.0.0.1:{port}{urlsplit(url).path}"
        finally:
            proxy.terminate()


def test_it_works_with_threads_warmed_through_a_tunnel_and_behind_nginx(
    visit, fit_file, tunnel, tmp_path, until
):
    with served("--num-threads", "2", "--warm", "--args", str(fit_file)) as (url, _):
        with tunnel(url) as forwarded:
            tab = visit(f"{forwarded}/?sn=SIM-003")
            assert (tab.query["fit"], tab.query["sn"]) == ("colleague", "SIM-003")
            for view, card in [("traces", "trace"), ("joint", "corner"), ("curves", "curves")] * 2:
                assert tab.go(view).step().query["sn"] in tab.text(card)
            assert tab.go("fit").page.get_by_role("button", name="Start the fit").is_enabled()
            tab.page.goto("about:blank")
        cookies = [{"name": name, "value": os.urandom(1600).hex(), "url": url} for name in "ab"]
        with nginx(url, tmp_path, until) as proxied:
            tab.context.add_cookies(cookies)
            tab = visit(f"{proxied}?view=fit", storage_state=tab.context.storage_state())
            assert "read-only" in tab.page.get_by_role("alert").inner_text()
            tab.page.goto("about:blank")


def test_snplateau_serve_works_behind_nginx_and_a_proxy_with_no_websocket_is_named(
    url, visit, browser, tmp_path, until
):
    with nginx(url, tmp_path, until) as proxied:
        tab = visit(f"{proxied}?fit=example&sn=SIM-003&view=curves&token={url.token}")
        assert tab.step().query["sn"] == "SIM-004"
        tab.page.goto("about:blank")
    with nginx(url, tmp_path, until, upgrade=False) as proxied, browser.new_page() as page:
        page.goto(f"{proxied}?view=help&token={url.token}")
        expect(page.get_by_text("is not passing on its WebSocket")).to_be_visible()


def test_with_a_login_and_no_paths_it_shows_the_examples_and_mends_itself_after_a_restart(
    visit, personal_fits
):
    folder = re.search(r'panel serve "\$\(python -c \'(.*?)\'\)"', MANUAL)[1]
    app = subprocess.run(
        [sys.executable, "-c", folder], capture_output=True, text=True, check=True
    ).stdout.strip()
    login = "--basic-auth", "correct horse", "--cookie-secret", "for-this-test"
    with served(*login, app=app) as (url, _):
        tab = visit(f"{url}?fit=personal", login=False)
        tab.page.get_by_placeholder("username").fill("vera")
        tab.page.get_by_placeholder("password").fill("correct horse")
        tab.page.get_by_role("button", name="Login").click()
        assert set(tab.settle().page.locator(".control-fit option").all_inner_texts()) == set(EXAMPLES)
        assert tab.query["fit"] in EXAMPLES and not tab.faults
    tab.page.locator('[data-mark="bad"]').click()
    expect(tab.page.locator(".page[data-lost]")).to_be_visible()
    with served(*login, "--port", str(urlsplit(url).port), app=app):
        expect(tab.marked()).to_have_text("Bad")
        tab.page.goto("about:blank")
    tab.faults.clear()  # The browser has logged each attempt to reach the stopped server.
    assert re.search(r",bad,,vera,", next(personal_fits.glob("reviews/*")).read_text())


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_several_processes_start_no_fit_and_end_with_their_parent(visit, fit_file):
    with served("--num-procs", "2", "--args", str(fit_file)) as (url, server):
        tab, children = visit(f"{url}?view=fit"), psutil.Process(server.pid).children()
        assert "without --num-procs" in tab.page.get_by_role("alert").inner_text()
        assert tab.go("curves").mark("good").reload().marked().inner_text() == "Good"
        tab.page.goto("about:blank")
    assert len(children) == 2
    psutil.wait_procs(children, timeout=30)
    assert not [each for each in children if each.is_running() and each.status() != psutil.STATUS_ZOMBIE]


@pytest.mark.parametrize(("name", "words"), [("nope.nc", "There is no file"), ("README.md", "is not a fit")])
def test_it_stops_on_a_path_that_is_no_fit(name, words):
    with panel_serve("--args", name) as server:
        try:
            output, _ = server.communicate(timeout=120)
        finally:
            server.kill()
    assert server.returncode == 1 and words in output and "Traceback" not in output


@pytest.mark.parametrize("app", ["dashboard", "dashboard/main.py"])
def test_panel_serve_stops_on_a_mistyped_login_file(app, tmp_path):
    # The plug-ins that pyproject.toml lists now, whenever the package was last installed.
    plugins = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]["panel.io.rest"]
    (installed := tmp_path / "plugins-0.dist-info").mkdir()
    (installed / "METADATA").write_text("Name: plugins\nVersion: 0\n")
    lines = ["[panel.io.rest]", *(f"{name} = {module}" for name, module in plugins.items())]
    (installed / "entry_points.txt").write_text("\n".join(lines))
    path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(tmp_path)]))
    login = "--basic-auth", "user.json", "--cookie-secret", "for-this-test"
    with panel_serve(*login, app=app, PYTHONPATH=path) as server:
        try:
            output, _ = server.communicate(timeout=120)
        finally:
            server.kill()
    assert server.returncode == 1
    assert "Cannot read the login file user.json" in output
