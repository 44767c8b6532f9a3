"""A fit's distances, which a worker finds once for every browser."""

import threading
from concurrent.futures import Future
from pathlib import Path

import pandas as pd
import xarray as xr

from snplateau.dashboard.jobs.process import WarmProcess
from snplateau.dashboard.plots.fits import per_fit

_WORKER = WarmProcess(idle_seconds=5)


class DistanceJob:
    """``future`` is None until somebody has asked."""

    def __init__(self) -> None:
        self.future: Future[pd.DataFrame] | None = None

    @property
    def is_running(self) -> bool:
        return self.future is not None and not self.future.done()

    def start(self, path: Path) -> None:
        def work(future: Future[pd.DataFrame]) -> None:
            try:
                future.set_result(_WORKER.call(_distances, path))
            except Exception as error:
                future.set_exception(error)

        if not self.is_running:
            self.future = Future()
            threading.Thread(target=work, args=(self.future,), daemon=True).start()


@per_fit
def distance_job(fit: xr.DataTree) -> DistanceJob:
    return DistanceJob()


def _distances(path: Path) -> pd.DataFrame:
    from snplateau.model import distances, load_fit

    with load_fit(path) as fit:
        return distances(fit)
