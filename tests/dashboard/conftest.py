"""A real server and a real browser. A console error, or a request to another server, fails the test."""

import contextlib
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import ClassVar
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import psutil
import pytest
import xarray as xr
from playwright.sync_api import expect, sync_playwright

from snplateau.dashboard.library import Library, saved_fits_folder
from snplateau.dashboard.views import HELP, TAB_OF
from snplateau.model import example_path, simulate

expect.set_options(timeout=60_000)

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
# A request to another server is still seen, and fails the test, but it cannot leave the machine.
ONLY_LOOPBACK = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"

# The grid of the named card's figures. A view that waits out of sight may have a card of the same name.
GRID = "[...Bokeh.index.all_views()].find((view) => view.model.name == card && view.el.checkVisibility())"
# The rows of every source that the named card's figures draw, as the browser holds them.
DRAWN = """(card) => {
  const plain = (cell) => typeof cell == "object" ? Array.from(cell, Number) : cell
  const grid = GRID.model
  return grid.children.flatMap(([plot], frame) => plot.renderers.flatMap(({data_source: {data}}) => {
    const columns = data instanceof Map ? [...data] : Object.entries(data)
    const row = (i) => Object.fromEntries(columns.map(([key, cells]) => [key, plain(cells[i])]))
    return Array.from(Object.fromEntries(columns).layer, (_, i) => ({frame, ...row(i)}))
  }))
}""".replace("GRID", GRID)
# Where a point of a card's first figure is on the screen.
ON_SCREEN = """([card, x, y]) => {
  const [view] = GRID.child_views
  view.el.scrollIntoView({block: "nearest"})
  const {left, top} = view.el.getBoundingClientRect()
  return [left + view.frame.x_scale.compute(x), top + view.frame.y_scale.compute(y)]
}""".replace("GRID", GRID)
MODEL = "[...Bokeh.index.all_views()].find((view) => view.el == el).model"
OPTION_TEXT = """(el, value) => {
  const {options} = MODEL
  const groups = options instanceof Map ? [...options.values()] : Object.values(options)
  const all = Array.isArray(options) ? options : groups.flat()
  return all.map((each) => Array.isArray(each) ? each : [each, each]).find(([own]) => own == value)[1]
}""".replace("MODEL", MODEL)
X_RANGE = f"(card) => (({{start, end}}) => [start, end])({GRID}.child_views[0].model.x_range)"


class Served(str):
    """A server's address without its token, so that a query can follow. `Tab.open` adds the token."""

    tokens: ClassVar[dict[int, str]] = {}

    def __new__(cls, printed):
        address, _, token = printed.partition("?token=")
        served = super().__new__(cls, address)
        served.printed, served.token = printed, token
        cls.tokens[urlsplit(address).port] = token
        return served


class Tab:
    """A page in a browser of its own."""

    def __init__(self, browser, url, size=(1280, 720), **options):
        self.context = browser.new_context(viewport={"width": size[0], "height": size[1]}, **options)
        self.page = page = self.context.new_page()
        self.faults = []
        page.set_default_timeout(60_000)
        own = urlsplit(url).netloc

        def note_outside(address):
            parts = urlsplit(address)
            if parts.scheme not in ("data", "blob") and parts.netloc != own:
                self.faults.append(f"outside request: {address}")

        page.on("request", lambda request: note_outside(request.url))
        page.on("websocket", lambda socket: note_outside(socket.url))
        page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        page.on("pageerror", lambda error: self.faults.append(f"{error}\n{error.stack}"))

    def open(self, url):
        if token := Served.tokens.get(urlsplit(url).port):
            url += f"{'&' if '?' in url else '?'}token={token}"
        self.page.goto(url)
        return self.settle()

    def settle(self):
        """Waits until the last request is answered and painted."""
        self.page.locator('.page[aria-busy="false"]').wait_for()
        return self

    def click(self, selector):
        self.page.locator(selector).first.click()
        return self.settle()

    def press(self, label):
        """Clicks the button of this name."""
        self.page.get_by_role("button", name=label, exact=True).filter(visible=True).first.click()
        return self.settle()

    def go(self, view):
        """Opens a page as a visitor does: by its tab, and then by its own button."""
        self.press("Help" if TAB_OF[view] == HELP else TAB_OF[view])
        return self if self.query["view"] == view else self.click(f'nav.pages [data-ask="view={view}"]')

    def unfold(self, title="Display"):
        return self.click(f'.fold button:has-text("▸ {title}")')

    def choose(self, name, value):
        """Sets the menu, slider or text box of this name."""
        control = self.page.locator(f".control-{name}").filter(visible=True)
        if control.locator("select").count():
            control.locator("select").select_option(label=control.evaluate(OPTION_TEXT, value))
        elif control.locator("input").count():
            control.locator("input").fill(value)
            control.locator("input").blur()
        else:
            control.evaluate(f"(el, value) => {{ {MODEL}.value = value }}", float(value))
        return self.settle()

    def keys(self, *keys):
        """Presses each once the last has been answered, as a reviewer who looks at each SN does."""
        for key in keys:
            self.page.keyboard.press(key)
            self.settle()
        return self

    def mark(self, mark):
        return self.click(f'[data-mark="{mark}"]')

    def note(self, text):
        self.page.get_by_label("Note").fill(text)
        self.page.get_by_label("Note").blur()
        return self.settle()

    def marked(self):
        """The button that looks set."""
        return self.page.locator('[data-mark][aria-pressed="true"]')

    def notices(self):
        return " ".join(self.page.locator(".notices p").all_inner_texts())

    def drop(self, *files):
        self.page.locator(".dropper:visible input[type=file]").set_input_files(files)
        return self

    def log_in(self, name, password):
        self.page.get_by_label("Name").fill(name)
        self.page.get_by_label("Password").fill(password)
        self.page.get_by_role("button", name="Log in").click()
        return self.settle()

    def reload(self):
        self.page.reload()
        return self.settle()

    def step(self):
        return self.click(".control-next button")

    @property
    def query(self):
        """From the page itself: Playwright's ``url`` hears of a new address a moment later."""
        return dict(parse_qsl(self.page.evaluate("location.search").removeprefix("?")))

    def text(self, card):
        return self.card(card).inner_text()

    def card(self, name):
        return self.page.locator(f'[data-card="{name}"]:visible')

    def drawn(self, card, layer):
        """The columns of a layer, as they are plotted."""
        rows = [row for row in self.page.evaluate(DRAWN, card) if row["layer"] == layer]
        assert rows, f"{card} draws no {layer}"
        return {key: np.array([row[key] for row in rows]) for key in rows[0]}

    def on_screen(self, card, x, y):
        return self.page.evaluate(ON_SCREEN, [card, float(x), float(y)])

    def point_at(self, card, x, y):
        """Moves the mouse there as a hand does, in more than one step."""
        left, top = self.on_screen(card, x, y)
        self.page.mouse.move(left + 4, top + 4)
        self.page.mouse.move(left, top, steps=3)
        return left, top

    def x_range(self, card):
        return self.page.evaluate(X_RANGE, card)

    def download(self, card, format):
        self.card(card).locator("button.save").click()
        with self.page.expect_download() as download:
            self.page.get_by_text({"tex": "LaTeX"}.get(format, format.upper()), exact=True).filter(
                visible=True
            ).click()
        return Path(download.value.path()).read_bytes()


@pytest.fixture(scope="session")
def browser():
    path = os.environ.get("SNPLATEAU_BROWSER") or next(filter(None, map(shutil.which, BROWSERS)), None)
    with sync_playwright() as playwright:
        if path is None and not Path(playwright.chromium.executable_path).exists():
            reason = "needs Chromium: install it, or set SNPLATEAU_BROWSER to its path"
            (pytest.fail if os.environ.get("CI", "").lower() in ("true", "1") else pytest.skip)(reason)
        with contextlib.closing(
            playwright.chromium.launch(executable_path=path, args=[ONLY_LOOPBACK])
        ) as browser:
            yield browser


@pytest.fixture(scope="session")
def serving(tmp_path_factory):
    """``with serving(*arguments) as url`` runs ``snplateau serve``, and fails if it logs a traceback.

    ``prelude`` is Python that the server's process runs first. With ``save_to=False``, it saves where it
    would for a user.
    """

    @contextlib.contextmanager
    def serve(*arguments, prelude="", save_to=True):
        folder = tmp_path_factory.mktemp("server")
        command = [
            sys.executable,
            "-c",
            f"{prelude}\nfrom snplateau.cli import main; main()",
            "serve",
            "--no-browser",
        ]
        command += ["--port", "0", *["--save-to", str(folder / "fits")] * save_to, *map(str, arguments)]
        with (
            (folder / "log").open("w") as log,
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True, cwd=folder) as server,
        ):
            url = server.stdout.readline().strip()
            try:
                assert url.startswith("http"), (folder / "log").read_text()
                yield Served(url)
            finally:
                Served.tokens.pop(urlsplit(url).port, None)
                server.terminate()
                server.communicate()  # Its output must stay open until it has gone.
        assert "Traceback" not in (folder / "log").read_text(), (folder / "log").read_text()

    return serve


@pytest.fixture
def visit(browser):
    """``visit(url)`` gives a `Tab` once the page is drawn. Options are those of Playwright's contexts.

    ``login`` is a name and a password, or False to stop at the page that asks for them.
    """
    tabs = []

    def open_tab(url, login=None, **options):
        tabs.append(Tab(browser, url, **options))
        if login is not None:
            tabs[-1].page.goto(url)
            return tabs[-1].log_in(*login) if login else tabs[-1]
        return tabs[-1].open(url)

    yield open_tab
    faults = [fault for tab in tabs for fault in tab.faults]
    for tab in tabs:
        tab.context.close()
    assert not faults


@pytest.fixture(scope="session")
def reshaped(example_fit):
    """``reshaped(change, without=groups, **attrs)`` is the example with ``change`` made to every group."""

    def reshape(change=lambda group: group, without=(), **attrs):
        groups = {name: node.to_dataset() for name, node in example_fit.children.items()}
        kept = {name: change(group) for name, group in groups.items() if not name.endswith(tuple(without))}
        return xr.DataTree.from_dict({"/": xr.Dataset(attrs=example_fit.attrs | attrs), **kept})

    return reshape


@pytest.fixture(scope="session")
def awkward_fit(reshaped, example_fit):
    """The example with strange names. Its first SN has no data in g, and no detection in r."""
    names = ["000123", "123", "<img src=x onerror=alert(1)>", '=HYPERLINK("x")', "a&b=c $$x$$ é"]
    names += list(example_fit["constant_data"]["sn"].values[len(names) :])

    def change(group):
        if "obs" in group.dims:
            first, band = group["sn_index"] == 0, group["band_index"]
            group = group.assign(detected=group["detected"] & ~(first & (band == 1)))
            return group.isel(obs=~(first & (band == 0)).values)
        if "statistic" in group.dims:
            group = group.copy(deep=True)
            group["beta2"][0, 7, 2], group["plateau"][0, 10:] = 9.87, 1.5
        return group.assign_coords(sn=names) if "sn" in group.dims else group

    return reshaped(change, simulated=0)


@pytest.fixture(scope="session")
def lonely_fit(reshaped):
    """One SN in one band, fitted alone."""

    def change(group):
        if "obs" in group.dims:
            return group.isel(obs=((group["sn_index"] == 0) & (group["band_index"] == 0)).values)
        group = group.drop_vars("p_typical", errors="ignore")
        if {"draw", "statistic"} & set(group.dims):
            group = group[[name for name in group if "sn" in group[name].dims]]
        return group.isel(sn=[0], band=[0], missing_dims="ignore")

    without = ("_individual", "sampler", "sample_stats", "warmup_posterior")
    return reshaped(change, without, model="individual")


@pytest.fixture(scope="session")
def nuts_fit(reshaped, example_fit):
    """The example with made-up statistics of NUTS, three of them divergences."""
    fit, rng = reshaped(without=("sampler",)), np.random.default_rng(0)
    for name in ("warmup_sample_stats", "sample_stats"):
        lp = example_fit[name].to_dataset()["lp"]
        depth = lp.copy(data=rng.integers(1, 11, lp.shape))
        statistics = {"lp": lp, "tree_depth": depth, "n_steps": 2**depth - 1, "step_size": 0.5**depth}
        statistics["energy"] = lp.copy(data=rng.normal(size=lp.shape))
        statistics["diverging"] = ((lp["chain"] == 1) & (lp["draw"] < 3)).transpose(*lp.dims)
        fit[name] = xr.Dataset(statistics)
    return fit


@pytest.fixture(scope="session")
def mixture_path(tmp_path_factory):
    """A `mixture` fit of 6 simulated SNe Ia and then 6 SNe II.

    T001 is mistyped as a II, T002 as a TDE, and T005 and T007 have no type. T006 has no redshift.
    """
    import classes_reference

    from snplateau.model import fit

    survey = classes_reference.survey(["Ia"] * 6 + ["II"] * 6, seed=1)
    survey.objects["type"] = ["Ia", "II", "TDE", "Ia", "Ia", "", "II", "", "II", "II", "II", "II"]
    survey.objects.loc["T006", "redshift"] = np.nan
    path = tmp_path_factory.mktemp("mixture") / "mixture.nc"
    fit(survey, model="mixture", effort="quick", chains=2, individual=False, output=path)
    return path


@pytest.fixture(scope="session", autouse=True)
def ps1_mirror(tmp_path_factory):
    """No server reaches for the real PS1 download. A test may put the authors' files in this folder."""
    folder = tmp_path_factory.mktemp("mirror")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SNPLATEAU_PS1_FROM", str(folder))
        yield folder


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    return tmp_path_factory.mktemp("saved")


@pytest.fixture(scope="session")
def url(serving, saved, ps1_mirror):
    """One server of the example, which saves in `saved`."""
    with serving("--save-to", saved) as address:
        yield address


@pytest.fixture
def library(tmp_path):
    return Library(folder=tmp_path / "fits")


@pytest.fixture
def fit_file(tmp_path):
    return shutil.copy(example_path("coupled"), tmp_path / "colleague.nc")


@pytest.fixture(scope="session")
def three_sne(tmp_path_factory):
    """A folder with photometry.csv, objects.csv and truth.nc."""
    return simulate(3, seed=2, population="ps1").write(tmp_path_factory.mktemp("three"))


@pytest.fixture(scope="session")
def until():
    def wait(condition, seconds=180):
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.2)
        return result

    return wait


@pytest.fixture(scope="session")
def server_at():
    """The process, among those that the tests started, that serves a URL."""

    def find(address):
        port = urlsplit(address).port
        children = psutil.Process().children()
        return next(
            child
            for child in children
            if child.status() != psutil.STATUS_ZOMBIE
            and any(c.status == psutil.CONN_LISTEN and c.laddr.port == port for c in child.net_connections())
        )

    return find


@pytest.fixture
def personal_fits(tmp_path, monkeypatch):
    """The usual folder of saved fits, in a home of the test's own, with personal.nc in it."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    (folder := saved_fits_folder()).mkdir(parents=True)
    assert folder.is_relative_to(tmp_path)
    shutil.copy(example_path("smooth"), folder / "personal.nc")
    return folder
