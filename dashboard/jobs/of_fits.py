"""Slow results of a fit, which a worker finds once for every browser."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from snplateau.dashboard.jobs.process import WarmProcess
from snplateau.dashboard.plots.fits import per_fit

_WORKER = WarmProcess(idle_seconds=60)


class Job:
    """``work`` on a fit's file and the ``arguments``. It gives a ``table``, or else has a ``problem``."""

    def __init__(self, work: Callable[..., pd.DataFrame], arguments: tuple[Any, ...]) -> None:
        self._call = work, arguments
        self._future: Future[pd.DataFrame] | None = None

    @property
    def is_running(self) -> bool:
        return self._future is not None and not self._future.done()

    @property
    def problem(self) -> str:
        error = self._future.exception() if self._future and self._future.done() else None
        return "" if error is None else str(error) or f"The work failed with {type(error).__name__}."

    @property
    def table(self) -> pd.DataFrame | None:
        return None if self._future is None or self.is_running or self.problem else self._future.result()

    def start(self, path: Path) -> None:
        def run(future: Future[pd.DataFrame]) -> None:
            try:
                future.set_result(_WORKER.call(self._call[0], path, *self._call[1]))
            except Exception as error:
                future.set_exception(error)

        if not self.is_running:
            self._future = Future()
            threading.Thread(target=run, args=(self._future,), daemon=True).start()


@per_fit
def job_of(fit: xr.DataTree, work: Callable[..., pd.DataFrame], *arguments: Any) -> Job:
    return Job(work, arguments)


def distances_of(path: Path) -> pd.DataFrame:
    from snplateau.model import distances, load_fit

    with load_fit(path) as fit:
        return distances(fit)


def forecasts_of(path: Path, as_of: float, days: float) -> pd.DataFrame:
    from snplateau.model import forecasts, load_fit

    with load_fit(path, lazy=True) as fit:
        return forecasts(fit, as_of=as_of, days=days)
