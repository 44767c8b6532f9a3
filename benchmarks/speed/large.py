"""Large simulated surveys under `snii`: the time, the memory, the file, the page, and Dask beside threads.

python -m benchmarks.speed.large DATA/cadence/ztf_visits.csv.gz [--n-sn 1000 10000] [--keep FOLDER]
"""

import argparse
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from distributed import LocalCluster
from playwright.sync_api import sync_playwright

from benchmarks import dashboard
from benchmarks.commands import snplateau
from benchmarks.same_draws import differences

ON_DASK = 64


def time_page(fit: Path, scratch: str) -> str:
    errors: list[str] = []
    command = dashboard.serving(sys.executable, fit, scratch)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        starts = [dashboard.first_plot(browser, command, dashboard.READY, errors)[0] for _ in range(3)]
        with dashboard.running(command) as (url, server), dashboard.new_page(browser, errors) as page:
            page.goto(url)
            page.locator(dashboard.READY).wait_for()
            click = partial(page.locator(dashboard.NEXT_SN).evaluate, dashboard.TIMED_CLICK)
            median, high = np.percentile([click() for _ in range(20)], [50, 95]) / 1e3
            memory = dashboard.peak_megabytes(server)
    return (
        f"opens in {np.median(starts) / 1e3:.1f} s and steps in {median:.2f} s (95%: {high:.2f}), "
        f"in {memory:.0f} MB, with {len(errors)} errors"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cadence", type=Path)
    parser.add_argument("--n-sn", type=int, nargs="*", default=[1000, 10_000])
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the fits")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        survey, folder = Path(scratch, "survey"), given.keep or Path(scratch)
        simulate = partial(snplateau, "simulate", "--cadence", given.cadence, "--seed", 22, "-o", survey)
        fit = partial(snplateau, "fit", survey, "--population", "snii", "-o")
        simulate("--n-sn", ON_DASK)
        fit(folder / "threads.nc")
        with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as two:
            fit(folder / "dask.nc", "--scheduler", two.scheduler_address)
        differing = differences(folder / "dask.nc", folder / "threads.nc")
        print(f"Variables that differ between two Dask workers and threads: {len(differing)}.")
        for n in given.n_sn:
            simulate("--n-sn", n)
            cost = fit(output := folder / f"sim{n}.nc")
            print(f"{n:,} SNe: {cost}; {output.stat().st_size / n / 1e3:.1f} kB each.")
            print(f"    Its summary: {snplateau('summary', output, '--csv')}")
            print(f"    Its page {time_page(output, scratch)}.", flush=True)


if __name__ == "__main__":
    main()
