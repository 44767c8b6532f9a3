"""How quickly the dashboard answers, measured in Chromium from a click until the new numbers are painted.

    python benchmarks/dashboard.py FIT.nc [--beside OTHER/bin/python]

With --beside, another installation is timed in turn with this one. CPU is that of the server and the browser
together, which other jobs on the machine change less than they do the wall time.
The HoloViews baseline shows the same light curves in a DynamicMap, which a button steps through the SNe.
"""

import argparse
import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

COMMAND = ["-P", "-m", "snplateau.cli"]
VIEWS = ("population", "traces", "joint", "sample", "model", "curves")
"""Those that are stepped through and returned to. A first visit is timed for every page."""
NEXT_SN, READY = ".control-next button", '.page[aria-busy="false"]'
OTHER_BANDS = ".control-band button:not(.bk-active)"
PARTS = ("start", "clicks", "review", "baseline")
STARTS, SN_CHANGES, BAND_CHANGES, BRUSHES = 5, 10, 3, 10

# Milliseconds from when a click is due, after any pause, until the page has painted the answer.
# So a page that is too busy to take the click is charged for the wait.
TIMED_CLICK = """async (button, pause) => {
  const page = Bokeh.index.roots.find((view) => view.el.matches(".page")).el
  const start = performance.now() + (pause ?? 0)
  if (pause) await new Promise((resolve) => setTimeout(resolve, pause))
  await new Promise((resolve) => {
    new MutationObserver((_, observer) => {
      if (page.getAttribute("aria-busy") == "true") return
      observer.disconnect()
      resolve()
    }).observe(page, {attributeFilter: ["aria-busy"]})
    if (typeof button != "string") return button.click()
    const query = new URLSearchParams(location.search), kept = ["fit", "sn", "band", "sort"]
    const same = [...query].filter(([key]) => kept.includes(key))
    history.pushState(null, "", `?${new URLSearchParams([...same, ["view", button]])}`)
    dispatchEvent(new PopStateEvent("popstate"))
  })
  return performance.now() - start
}"""
TIMED_VISIT = f"([view, pause]) => ({TIMED_CLICK})(view, pause)"
# The same from the release of the mouse that ends a drag, or from a key. The result is awaited afterwards.
START_TIMER = """(type) => {
  const page = Bokeh.index.roots.find((view) => view.el.matches(".page")).el
  window.timed = new Promise((resolve) => addEventListener(type, () => {
    const start = performance.now()
    new MutationObserver((_, observer) => {
      if (page.getAttribute("aria-busy") == "true") return
      observer.disconnect()
      resolve(performance.now() - start)
    }).observe(page, {attributeFilter: ["aria-busy"]})
  }, {once: true, capture: true}))
}"""
# An installation that draws pages ahead does not while the mouse moves.
KEEP_AWAKE = """() => {
  const page = Bokeh.index.roots.find((view) => view.el.matches(".page")).el
  window.awake ??= setInterval(() => page.dispatchEvent(new Event("pointermove")), 100)
}"""
SHARE = """() => [...Bokeh.documents[0].all_models]
  .find((model) => model.type == "Title" && String(model.text).endsWith("of the posterior")).text"""
# The baseline writes a count on its button after it has updated the plot.
TIMED_BASELINE_CLICK = """async (button) => {
  const [start, before] = [performance.now(), button.textContent]
  const nextFrame = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
  const [root] = Bokeh.index.roots.filter((view) => view.child_views)
  button.click()
  while (root.model.children[0].label == before) await nextFrame()
  await root.ready
  await nextFrame()
  return performance.now() - start
}"""


@contextlib.contextmanager
def running(command: Sequence[Any]) -> Iterator[tuple[str, psutil.Process]]:
    """A server's URL, once it has printed it, and its process."""
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            yield server.stdout.readline().strip(), psutil.Process(server.pid)
        finally:
            server.terminate()


def new_page(browser: Any, errors: list[str]) -> Any:
    page = browser.new_context(viewport={"width": 1280, "height": 720}).new_page()
    page.set_default_timeout(120_000)
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    return page


def report(what: str, milliseconds: Sequence[float]) -> None:
    median, p95, most = np.percentile(milliseconds, [50, 95, 100])
    print(f"{what:<56}{median:>8,.0f}{p95:>8,.0f}{most:>8,.0f}{len(milliseconds):>6}", flush=True)


def peak_megabytes(server: psutil.Process) -> float:
    """The most that it has held, where the system records that, and otherwise what it holds."""
    status = Path(f"/proc/{server.pid}/status")
    if not status.exists():
        return server.memory_info().rss / 1e6
    return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def serving(python: str, fit: Path, folder: str | Path) -> list[Any]:
    return [python, *COMMAND, "serve", fit, "--no-browser", "--port", 0, "--save-to", folder]


def cpu_milliseconds() -> float:
    total = 0.0
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            total += 1000 * sum(process.cpu_times()[:2]) * (process.name() != "node")
    return total


def first_plot(browser: Any, command: Sequence[Any], ready: str, errors: list[str]) -> tuple[float, float]:
    """The wall time and the CPU time from the command until the page is painted."""
    page = new_page(browser, errors)
    start, cpu = time.perf_counter(), cpu_milliseconds()
    with running(command) as (url, _), contextlib.closing(page.context):
        page.goto(url, wait_until="commit")
        page.wait_for_selector(ready, state="attached")
        return 1000 * (time.perf_counter() - start), cpu_milliseconds() - cpu


def pages_of(python: str) -> list[str]:
    """Those that draw a fit at once. The others have forms, or wait for work in the background."""
    code = "from snplateau.dashboard.views import VIEWS; print(*VIEWS)"
    names = subprocess.run([python, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    return [name for name in names[1:] if name not in ("type", "types", "compare", "fit", "runs")]


def clicking(pages: dict[str, Any], views: dict[str, list[str]]) -> None:
    """Each page for the first time, then steps through the SNe and the bands, and then returns to pages."""
    times: defaultdict[tuple[str, str], list[float]] = defaultdict(list)

    def timed(who: str, act: Any, *kinds: str) -> None:
        before, took = cpu_milliseconds(), act()
        for kind in kinds:
            times[kind, who].append(took)
            times[f"CPU: {kind}", who].append(cpu_milliseconds() - before)

    for who, page in pages.items():
        for view in views[who]:
            visit = partial(page.evaluate, TIMED_VISIT, [view])
            timed(who, visit, "first visit to a page", f"first visit to {view}")
    for view in VIEWS:
        for who, page in pages.items():
            timed(who, partial(page.evaluate, TIMED_VISIT, [view]), "return to a page")
        for selector in [NEXT_SN] * SN_CHANGES + [OTHER_BANDS] * BAND_CHANGES:
            for who, page in pages.items():
                if (button := page.locator(selector).filter(visible=True)).count():
                    click = partial(button.first.element_handle().evaluate, TIMED_CLICK)
                    timed(who, click, "change of SN or band", f"change of SN or band, in {view}")
    for (kind, who), values in sorted(times.items()):
        report(f"{kind}{who}", values)


def reviewing(page: Any) -> None:
    """Marks and steps by keyboard, in the order of the worst misfit, and brushes."""

    def timed(event: str, act: Any) -> float:
        page.evaluate(START_TIMER, event)
        act()
        return page.evaluate("window.timed")

    page.evaluate(TIMED_VISIT, ["sample"])
    page.get_by_role("button", name="Worst fitted").evaluate(TIMED_CLICK)
    for view in ("sample", "curves"):
        page.locator(READY).wait_for()
        if view != "sample":
            page.evaluate(TIMED_VISIT, [view])
        keys = [key for turn in range(SN_CHANGES) for key in ("ArrowRight", "123"[turn % 3])]
        took = [timed("keydown", partial(page.keyboard.press, key)) for key in keys]
        report(f"step in a sorted sample, in {view}", took[::2])
        report(f"mark by key, with its pause, in {view}", took[1::2])
    for view, card in (("joint", "joint"), ("sample", "scatter")):
        page.evaluate(TIMED_VISIT, [view])
        box, took = page.locator(f'.canvas:has([data-card="{card}"]:visible)').bounding_box(), []
        for turn in range(BRUSHES):
            page.mouse.move(box["x"] + (0.3 + 0.01 * turn) * box["width"], box["y"] + 0.4 * box["height"])
            page.mouse.down()
            page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + 0.7 * box["height"], steps=3)
            page.locator(READY).wait_for()
            took.append(timed("pointerup", page.mouse.up))
        report(f"brush, in {view}", took)


def linked_selections(page: Any) -> None:
    """HoloViews' own: its brush, until the share in its title changes, and its change of SN."""
    page.evaluate(TIMED_VISIT, ["joint"])
    report("linked selections: first drawing", [page.locator(".control-linked input").evaluate(TIMED_CLICK)])
    box, took = page.locator(".free canvas").first.bounding_box(), []
    for turn in range(5):
        page.mouse.move(box["x"] + (0.35 + 0.04 * turn) * box["width"], box["y"] + 0.1 * box["height"])
        page.mouse.down()
        page.mouse.move(box["x"] + 0.8 * box["width"], box["y"] + 0.6 * box["height"], steps=3)
        before, start = page.evaluate(SHARE), time.perf_counter()
        page.mouse.up()
        page.wait_for_function(f"(before) => ({SHARE})() != before", arg=before)
        took.append(1000 * (time.perf_counter() - start))
        page.locator(READY).wait_for()
    report("linked selections: brush", took)
    report("linked selections: change of SN", [page.locator(NEXT_SN).evaluate(TIMED_CLICK) for _ in range(3)])


def baseline(browser: Any, command: Sequence[Any]) -> None:
    report("baseline: start to first plot", first_plot(browser, command, "canvas", [])[:1])
    page = new_page(browser, [])
    with running(command) as (url, _), contextlib.closing(page.context):
        page.goto(url)
        page.locator("canvas").first.wait_for()
        page.wait_for_function("Bokeh.documents[0].is_idle")
        button = page.locator("button.bk-btn")
        report("baseline: change of SN", [button.evaluate(TIMED_BASELINE_CLICK) for _ in range(5)])


def serve_baseline(path: Path) -> None:
    import holoviews as hv
    import panel as pn

    from snplateau.dashboard import plot
    from snplateau.model import load_fit
    from snplateau.model.results.population import reference_band

    fit = load_fit(path)
    names, band = fit["constant_data"]["sn"].values, reference_band(fit)

    def page() -> pn.Column:
        button = pn.widgets.Button(label="0")
        sn = hv.streams.Pipe(data=names[0])
        curves = hv.DynamicMap(lambda data: plot(fit, "curves", sn=data, band=band), streams=[sn])

        def advance(_: Any) -> None:
            sn.send(names[button.clicks % len(names)])
            button.label = str(button.clicks)

        button.on_click(advance)
        return pn.Column(button, curves)

    server = pn.serve(page, address="127.0.0.1", port=0, start=False, show=False, verbose=False)
    print(f"http://localhost:{server.port}/", flush=True)
    server.start()
    server.io_loop.start()


def repeated(path: Path, n_sn: int, output: Path) -> None:
    """A large fit that costs no sampling: the SNe of a small one over and over, with 50 draws a chain."""
    import xarray as xr

    from snplateau.model import load_fit, save_fit
    from snplateau.model.results.estimates import estimates_of

    fit = load_fit(path)
    names, rows = fit["constant_data"]["sn"].values, fit["observed_data"].to_dataset()
    copies, positions = np.divmod(np.arange(n_sn), len(names))
    labels = [f"{names[position]}-{copy}" for copy, position in zip(copies, positions, strict=True)]
    groups = {name: node.to_dataset() for name, node in fit.children.items()} | {
        "estimates": estimates_of(fit)
    }
    if "estimates_individual" in groups:
        groups["estimates_individual"] = estimates_of(fit, individual=True)
    for name, group in groups.items():
        group = group.isel(draw=slice(50), missing_dims="ignore")
        groups[name] = group.isel(sn=positions).assign_coords(sn=labels) if "sn" in group.dims else group
    own = [np.flatnonzero(rows["sn_index"].values == position) for position in range(len(names))]
    sn_index = np.repeat(np.arange(n_sn, dtype=np.int32), [len(own[position]) for position in positions])
    rows = rows.isel(obs=np.concatenate([own[position] for position in positions]))
    groups["observed_data"] = rows.assign(sn_index=("obs", sn_index))
    save_fit(xr.DataTree.from_dict({"/": xr.Dataset(attrs=fit.attrs), **groups}), output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("fit", type=Path)
    parser.add_argument("--repeat-to", type=int, metavar="N", help="repeat the fit's SNe until there are N")
    parser.add_argument("--beside", metavar="PYTHON", help="the Python of another installation")
    parser.add_argument("--its-fit", type=Path, metavar="FIT", help="the same survey, as that one fitted it")
    parser.add_argument("--skip", nargs="*", default=[], choices=PARTS)
    parser.add_argument("--serve-baseline", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve_baseline:
        return serve_baseline(arguments.fit)
    errors: list[str] = []
    chromium = os.environ.get("SNPLATEAU_BROWSER") or shutil.which("chromium")
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        browser = playwright.chromium.launch(executable_path=chromium)
        fit = Path(scratch, arguments.fit.name)  # A link, so that the marks are left in the scratch folder.
        if arguments.repeat_to:
            repeated(arguments.fit, arguments.repeat_to, fit)
        else:
            fit.symlink_to(arguments.fit.resolve())
        pythons = {"": sys.executable} | ({", beside": arguments.beside} if arguments.beside else {})
        commands = {who: serving(python, fit, scratch) for who, python in pythons.items()}
        if arguments.its_fit:
            (its_fit := Path(scratch, "beside.nc")).symlink_to(arguments.its_fit.resolve())
            commands[", beside"] = serving(arguments.beside, its_fit, scratch)
        print(f"{os.cpu_count()} cores, load {psutil.getloadavg()[0]:.1f} before starting")
        print(f"{'milliseconds':<56}{'median':>8}{'95%':>8}{'most':>8}{'n':>6}")
        if "start" not in arguments.skip:
            starts = [
                [first_plot(browser, each, READY, errors) for each in commands.values()]
                for _ in range(STARTS)
            ]
            for who, (wall, cpu) in zip(commands, np.transpose(starts, (1, 2, 0)), strict=True):
                report(f"start to first plot{who}", wall)
                report(f"CPU: start to first plot{who}", cpu)
        with contextlib.ExitStack() as stack:
            servers = {who: stack.enter_context(running(command)) for who, command in commands.items()}
            pages = {who: stack.enter_context(new_page(browser, errors)) for who in commands}
            for who, page in pages.items():
                page.goto(servers[who][0])
                page.locator(READY).wait_for()
                page.evaluate(KEEP_AWAKE)
            if "clicks" not in arguments.skip:
                clicking(pages, {who: pages_of(python) for who, python in pythons.items()})
            if "review" not in arguments.skip:
                reviewing(pages[""])
            if "baseline" not in arguments.skip:
                linked_selections(pages[""])
            print(f"the server's peak memory: {peak_megabytes(servers[''][1]):,.0f} MB")
        if "baseline" not in arguments.skip:
            baseline(browser, [sys.executable, __file__, arguments.fit, "--serve-baseline"])
    print(f"load {psutil.getloadavg()[0]:.1f} at the end")
    print(f"errors in the browsers: {len(errors)}", *errors[:5], sep="\n")


if __name__ == "__main__":
    main()
