"""How quickly the dashboard answers, measured in Chromium from a click until the new numbers are painted.

    python benchmarks/dashboard.py FIT.nc

The baseline shows the same light curves the usual way: a HoloViews pane whose object a button replaces.
"""

import argparse
import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

SNPLATEAU = [sys.executable, "-c", "from snplateau.cli import main; main()"]
VIEWS = ("population", "traces", "joint", "sample", "model", "curves")
NEXT_SN, READY = '[data-ask="step=1"]', '.page[aria-busy="false"]'
STARTS, SN_CHANGES = 3, 20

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
    button.click()
  })
  return performance.now() - start
}"""
# The baseline writes a count on its button after it has replaced the plot.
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
    print(f"{what:<46}{median:>8,.0f}{p95:>8,.0f}{most:>8,.0f}{len(milliseconds):>6}", flush=True)


def peak_megabytes(server: psutil.Process) -> float:
    """The most that it has held, where the system records that, and otherwise what it holds."""
    status = Path(f"/proc/{server.pid}/status")
    if not status.exists():
        return server.memory_info().rss / 1e6
    return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def first_plot(browser: Any, command: Sequence[Any], ready: str, errors: list[str]) -> float:
    page = new_page(browser, errors)
    start = time.perf_counter()
    with running(command) as (url, _), contextlib.closing(page.context):
        page.goto(url, wait_until="commit")
        page.locator(ready).first.wait_for()
        return 1000 * (time.perf_counter() - start)


def one_browser(browser: Any, command: Sequence[Any], errors: list[str]) -> None:
    page, every_change, first_visits = new_page(browser, errors), [], []
    with running(command) as (url, server), contextlib.closing(page.context):
        page.goto(url)
        page.locator(READY).wait_for()

        def click(selector: str) -> float:
            return page.locator(selector).first.evaluate(TIMED_CLICK)

        for view in VIEWS:
            first_visits.append(click(f'nav [data-ask="view={view}"]'))
            if view != "model":
                bands = [each.get_attribute("data-ask") for each in page.locator('[data-ask^="band="]').all()]
                changes = [click(NEXT_SN) for _ in range(SN_CHANGES)]
                changes += [click(f'[data-ask="{band}"]') for band in bands]
                report(f"change of SN or band, in {view}", changes)
                every_change += changes
        report("change of SN or band, in any view", every_change)
        report("change of view, first visit", first_visits)
        report("change of view, later", [click(f'nav [data-ask="view={view}"]') for view in VIEWS])
        print(f"the server's peak memory: {peak_megabytes(server):,.0f} MB")


def baseline(browser: Any, command: Sequence[Any]) -> None:
    report("baseline: start to first plot", [first_plot(browser, command, "canvas", [])])
    page = new_page(browser, [])
    with running(command) as (url, _), contextlib.closing(page.context):
        page.goto(url)
        page.locator("canvas").first.wait_for()
        page.wait_for_function("Bokeh.documents[0].is_idle")
        button = page.locator("button.bk-btn")
        report("baseline: change of SN", [button.evaluate(TIMED_BASELINE_CLICK) for _ in range(5)])


def serve_baseline(path: Path) -> None:
    import panel as pn

    from snplateau.dashboard import plot
    from snplateau.model import load_fit
    from snplateau.model.results.population import reference_band

    fit = load_fit(path)
    names, band = fit["constant_data"]["sn"].values, reference_band(fit)

    def page() -> pn.Column:
        button = pn.widgets.Button(label="0")
        pane = pn.pane.HoloViews(plot(fit, "curves", sn=names[0], band=band))

        def advance(_: Any) -> None:
            pane.object = plot(fit, "curves", sn=names[button.clicks % len(names)], band=band)
            button.label = str(button.clicks)

        button.on_click(advance)
        return pn.Column(button, pane)

    server = pn.serve(page, address="127.0.0.1", port=0, start=False, show=False, verbose=False)
    print(f"http://localhost:{server.port}/", flush=True)
    server.start()
    server.io_loop.start()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("fit", type=Path)
    parser.add_argument("--serve-baseline", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve_baseline:
        return serve_baseline(arguments.fit)
    errors: list[str] = []
    chromium = os.environ.get("SNPLATEAU_BROWSER") or shutil.which("chromium")
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        browser = playwright.chromium.launch(executable_path=chromium)
        serve = [*SNPLATEAU, "serve", arguments.fit, "--no-browser", "--port", 0, "--save-to", scratch]
        print(f"{'milliseconds':<46}{'median':>8}{'95%':>8}{'most':>8}{'n':>6}")
        report("start to first plot", [first_plot(browser, serve, READY, errors) for _ in range(STARTS)])
        one_browser(browser, serve, errors)
        baseline(browser, [sys.executable, __file__, arguments.fit, "--serve-baseline"])
    print(f"errors in the browsers: {len(errors)}", *errors[:5], sep="\n")


if __name__ == "__main__":
    main()
