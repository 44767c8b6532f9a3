"""Ten browsers on one server while a fit runs: the time of each change, and the server's memory.

    python benchmarks/crowd.py ps1.nc [--beside OTHER/bin/python]

A change is timed in the page, from the click until the answer is painted. One browser on the idle server is
the baseline. The ten arrive anew once the fit runs. They share the machine with the server and the fit, which
real visitors would not.
"""

import argparse
import asyncio
import contextlib
import os
import random
import shutil
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Awaitable
from pathlib import Path
from typing import Any

import psutil
from playwright.async_api import Browser, Page, async_playwright

from dashboard import (
    NEXT_SN,
    OTHER_BANDS,
    READY,
    TIMED_CLICK,
    TIMED_VISIT,
    VIEWS,
    peak_megabytes,
    report,
    running,
    serving,
)

FLAGS = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
PAUSE_MILLISECONDS = (1000, 3000)
Times = dict[str, list[float]]


class Visitor:
    """Steps through SNe and bands, and at every fifth change goes to another view."""

    def __init__(self, page: Page, seed: int) -> None:
        self.page, self.random, self.count = page, random.Random(seed), seed

    async def change(self, times: Times, pause: float = 0) -> None:
        self.count += 1
        if self.count % 5 == 0:
            view = self.random.choice(VIEWS[:-1]) if "view=curves" in self.page.url else "curves"
            return times["view"].append(await self.page.evaluate(TIMED_VISIT, [view, pause]))
        kind, selector = "SN or band", OTHER_BANDS if self.count % 5 == 3 else NEXT_SN
        buttons = self.page.locator(selector).filter(visible=True)
        if not await buttons.count():  # Some pages have no SN or band to choose.
            return await asyncio.sleep(pause / 1000)
        button = buttons.nth(self.random.randrange(await buttons.count()))
        times[kind].append(await button.evaluate(TIMED_CLICK, pause))

    async def browse(self, changes: int, times: Times) -> None:
        for _ in range(changes):
            await self.change(times, self.random.uniform(*PAUSE_MILLISECONDS))


class Bench:
    def __init__(self, browser: Browser, server: psutil.Process, url: str) -> None:
        self.browser, self.server, self.url = browser, server, url
        self.errors: list[str] = []
        self.peak_with_workers = 0

    async def open(self, query: str) -> Page:
        page = await self.browser.new_page(viewport={"width": 1280, "height": 720})
        page.set_default_timeout(300_000)
        page.on(
            "console", lambda message: self.errors.append(message.text) if message.type == "error" else None
        )
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        await page.goto(f"{self.url}{'&' if '?' in self.url else '?'}{query}")
        await page.locator(READY).wait_for()
        return page

    async def arrive(self, size: int) -> list[Visitor]:
        return [Visitor(await self.open(f"view=curves&step={7 * seed}"), seed) for seed in range(size)]

    async def close(self, page: Page) -> None:
        self.errors += await page.locator(".apology").all_inner_texts()
        await page.close()

    async def watch_memory(self) -> None:
        while True:
            with contextlib.suppress(psutil.Error):
                total = sum(each.memory_info().rss for each in (self.server, *self.server.children(True)))
                self.peak_with_workers = max(self.peak_with_workers, total)
            await asyncio.sleep(0.5)

    async def measure(self, title: str, work: Any) -> None:
        times: Times = defaultdict(list)
        before = sum(self.server.cpu_times()[:2])
        await work(times)
        each = 1000 * (sum(self.server.cpu_times()[:2]) - before) / sum(map(len, times.values()))
        print(f"{title} (server CPU {each:.0f} ms a change)")
        for kind, values in sorted(times.items()):
            report(f"  change of {kind}", values)
        report("  any change", [each for values in times.values() for each in values])

    async def crowd(self, size: int, changes: int, fit_size: int) -> None:
        def browsing(times: Times) -> Awaitable[Any]:
            return asyncio.gather(*(visitor.browse(changes, times) for visitor in visitors))

        async def in_step(times: Times) -> None:
            for _ in range(changes // 2):
                await asyncio.gather(*(visitor.change(times) for visitor in visitors))
                await asyncio.sleep(1)

        for count, title in ((1, "One browser, idle server"), (size, f"{size} browsers, no fit")):
            visitors = await self.arrive(count)
            await self.measure(title, browsing)
            for visitor in visitors:
                await self.close(visitor.page)
        if not fit_size:
            return
        owner = await self.open(f"view=fit&model=coupled&n_sn={fit_size}&effort=standard")
        await owner.get_by_role("button", name="Start the fit").click()
        await owner.get_by_text("Chain 4").wait_for()
        visitors = await self.arrive(size)
        await self.measure(f"{size} browsers while a fit runs and another watches it", browsing)
        await self.measure("The same, all clicking at the same instant", in_step)
        if not await owner.locator('[data-state="running"]').count():
            self.errors.append("The fit ended before the browsers did: give a larger --fit-size.")
        else:
            await owner.get_by_role("button", name="Cancel").click()
        for page in (owner, *(visitor.page for visitor in visitors)):
            await self.close(page)


async def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("fit", type=Path)
    parser.add_argument("--browsers", type=int, default=10)
    parser.add_argument("--changes", type=int, default=15, help="by each browser, in each setting")
    parser.add_argument("--fit-size", type=int, default=150, help="simulated SNe in the fit that runs, or 0")
    parser.add_argument("--beside", metavar="PYTHON", help="time another installation after this one")
    options, started = parser.parse_args(), time.monotonic()
    print(f"{os.cpu_count()} cores, load {psutil.getloadavg()[0]:.1f} before starting")
    print(f"{'milliseconds':<56}{'median':>8}{'95%':>8}{'most':>8}{'n':>6}")
    errors = []
    for python in filter(None, [sys.executable, options.beside]):
        with (
            tempfile.TemporaryDirectory() as folder,
            running(serving(python, options.fit, folder)) as (url, server),
        ):
            print("This installation" if python == sys.executable else "Beside it")
            async with async_playwright() as playwright:
                path = os.environ.get("SNPLATEAU_BROWSER") or shutil.which("chromium")
                bench = Bench(await playwright.chromium.launch(executable_path=path, args=FLAGS), server, url)
                watcher = asyncio.create_task(bench.watch_memory())
                await bench.crowd(options.browsers, options.changes, options.fit_size)
                watcher.cancel()
                peak, errors = peak_megabytes(server), errors + bench.errors
        print(f"Peak memory: {peak:.0f} MB, and {bench.peak_with_workers / 1e6:.0f} MB with workers")
        print(f"Load {psutil.getloadavg()[0]:.1f}")
    print(f"{len(errors)} errors in {time.monotonic() - started:.0f} s", *errors, sep="\n")
    sys.exit(bool(errors))


if __name__ == "__main__":
    asyncio.run(main())
