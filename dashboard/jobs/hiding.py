"""The test of pooling on hidden data. It costs a quick fit, so it runs in a worker, once for all browsers."""

from pathlib import Path

import xarray as xr

from snplateau.dashboard.jobs.process import WarmProcess
from snplateau.model.fitting.hiding import HiddenTest, hide_and_refit
from snplateau.model.io.fitfile import load_fit

_WORKER = WarmProcess(idle_seconds=5)
_RESULTS: dict[tuple[Path, str], HiddenTest] = {}


def known_test(path: Path, fit: xr.DataTree) -> HiddenTest | None:
    return _RESULTS.get(_key(path, fit))


def run_test(path: Path, fit: xr.DataTree) -> HiddenTest:
    """Waits for it. ``fit`` is what the file holds."""
    if _key(path, fit) not in _RESULTS:
        _RESULTS[_key(path, fit)] = _WORKER.call(_test, path)
    return _RESULTS[_key(path, fit)]


def _key(path: Path, fit: xr.DataTree) -> tuple[Path, str]:
    return path, f"{fit.attrs.get('created')} {fit.attrs.get('input_hash')}"


def _test(path: Path) -> HiddenTest:
    with load_fit(path, lazy=True) as fit:
        return hide_and_refit(fit)
