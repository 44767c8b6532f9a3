"""Fits of new supernovae under a stored population. They are independent, so they go in batches."""

import os
import tempfile
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.data.wording import count, listing
from snplateau.model import cluster
from snplateau.model.batches import fit_batch
from snplateau.model.engine import Progress, Report, Settings
from snplateau.model.fitfile import SCRATCH_PREFIX, describe, input_hash, load_fit, save_fit
from snplateau.model.joining import join_fits
from snplateau.model.shelf import Shelf
from snplateau.model.stored import Population, PopulationSource, load_population

BATCH_SIZES = (8, 64)
"""The least and most SNe in a batch. Small surveys take small batches, so that every core has some."""


def fit_under(
    curves: LightCurves,
    population: PopulationSource | Population,
    settings: Settings,
    report: Report | None = None,
    *,
    attrs: Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
) -> xr.DataTree:
    """Each SN's posterior under the population, its uncertainty included.

    With ``output``, the fit goes to that file without ever being in memory as a whole, and is returned opened
    lazily. Finished batches wait in the folder ``settings.checkpoint``.
    """
    run = _Run(curves, load_population(population), settings, report, attrs or {})
    if len(run.batches) == 1 and settings.client is None:
        fit = run.at_once()
        if output is not None:
            save_fit(fit, output)
        return fit
    beside = None if output is None else Path(output).resolve().parent
    if settings.checkpoint is not None and output is not None:
        return run.in_batches(settings.checkpoint, Path(output))
    with tempfile.TemporaryDirectory(prefix=SCRATCH_PREFIX, dir=beside) as name:
        scratch = Path(name)
        fit = run.in_batches(settings.checkpoint or scratch / "batches", Path(output or scratch / "fit.nc"))
        if output is None:
            fit.load().close()
        return fit


class _Run:
    def __init__(
        self,
        curves: LightCurves,
        population: Population,
        settings: Settings,
        report: Report | None,
        attrs: Mapping[str, Any],
    ) -> None:
        self.started = time.monotonic()
        self.curves, self.settings, self.attrs = curves, settings, attrs
        self.population = population.for_curves(curves)
        self.report = report or (lambda _: None)
        self.sampling = Settings(effort=settings.effort, seed=settings.seed, chains=settings.chains)
        self.n_sn = curves.constant.sizes["sn"]
        size = int(np.clip(self.n_sn // 8, *BATCH_SIZES))
        self.batches = [range(start, min(start + size, self.n_sn)) for start in range(0, self.n_sn, size)]
        self.n_done = self.n_resumed = 0

    def at_once(self) -> xr.DataTree:
        self._report()
        batch = fit_batch(self.curves, self.population, self.sampling)
        if batch.fit is None:
            raise _nothing_fitted(batch.failed)
        batch.fit.attrs = self._described(batch.fit.attrs, batch.failed, self.n_sn)
        return batch.fit

    def in_batches(self, folder: Path, output: Path) -> xr.DataTree:
        shelf = Shelf(folder, self._identity(), resume=self.settings.resume)
        self.n_done = self.n_resumed = sum(
            len(b) for number, b in enumerate(self.batches) if shelf.has(number)
        )
        self._report()
        for number, batch in cluster.as_finished(
            fit_batch, self._tasks(shelf), self.settings.client, self._report
        ):
            shelf.keep(number, batch)
            self.n_done += len(self.batches[number])
        if not (fits := shelf.fits()):
            failed = shelf.failed()
            shelf.clear()
            raise _nothing_fitted(failed)
        self.report(Progress("Joining the batches", 1.0))
        join_fits(fits, output, lambda first: self._described(first, shelf.failed(), self.n_done))
        if self.n_done == self.n_sn:
            shelf.clear()
        return load_fit(output, lazy=True)

    def _identity(self) -> dict[str, Any]:
        """What the draws depend on."""
        return {
            "input": input_hash(self.curves),
            "population": self.population.digest(),
            "version of snplateau": version("snplateau"),
            "effort": self.settings.effort,
            "seed": self.settings.seed,
            "number of chains": self.settings.chains,
        }

    def _tasks(self, shelf: Shelf) -> Iterator[tuple[int, tuple[Any, ...]]]:
        """The batches still to fit. Past the time cap no more are started."""
        plain = replace(self.curves, notes=())
        for number, positions in enumerate(self.batches):
            if not shelf.has(number):
                yield number, (plain.take(positions), self.population, self.sampling)
                if self._seconds() > (self.settings.max_seconds or np.inf):
                    return

    def _seconds(self) -> float:
        return time.monotonic() - self.started

    def _report(self) -> None:
        fresh = self.n_done - self.n_resumed
        left = self._seconds() / fresh * (self.n_sn - self.n_done) if fresh else None
        stage = f"Fitting under {self.population.name} ({self.n_done:,} of {self.n_sn:,})"
        if self.settings.client is not None and not fresh and not cluster.threads(self.settings.client):
            stage = "Waiting for the cluster's workers"
        self.report(Progress(stage, self.n_done / self.n_sn, left))

    def _described(
        self, of_batch: Mapping[Any, Any], failed: Mapping[str, str], n_done: int
    ) -> dict[str, Any]:
        notes = [*self.curves.notes, *self.population.notes]
        if failed:
            notes.append(f"Could not fit {count(len(failed), 'SN')}: {_causes(failed, None)}.")
        if n_done < self.n_sn:
            notes.append(f"Stopped at the time cap with {count(self.n_sn - n_done, 'SN')} not yet fitted.")
        own = {
            "model": self.population.model,
            "population": self.population.name,
            "effort": self.settings.effort,
            "seed": self.settings.seed,
            "wall_time": self._seconds(),
        }
        whole = describe(replace(self.curves, notes=tuple(notes)), {**self.attrs, **own})
        return {**of_batch, **whole}


def _causes(failed: Mapping[str, str], most: int | None) -> str:
    return listing((f"{name} ({cause})" for name, cause in failed.items()), most)


def _nothing_fitted(failed: Mapping[str, str]) -> SnplateauError:
    return SnplateauError(f"No SN could be fitted: {_causes(failed, 3)}.")
