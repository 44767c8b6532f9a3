"""Fits of new supernovae under a stored population. They are independent, so they go in batches."""

import os
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.checkpoints import Checkpoint
from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.data.reading.parts import CurveParts
from snplateau.data.wording import count, listing
from snplateau.data.writing import WriteError
from snplateau.model.curves.sightline import for_model
from snplateau.model.io.fitfile import load_fit, save_fit, storable
from snplateau.model.io.populations import Population, PopulationSource, load_population
from snplateau.model.results.caveats import caveats
from snplateau.model.sampling import cluster
from snplateau.model.sampling.batches.joining import join_fits
from snplateau.model.sampling.batches.store import BatchStore
from snplateau.model.sampling.batches.task import fit_batch
from snplateau.model.sampling.checkpoint import digests_of, identity_of
from snplateau.model.sampling.sampler import sampler_of
from snplateau.model.sampling.settings import COMPILING, Progress, Report, Settings
from snplateau.model.sampling.shrinking import thinning_for

BATCH_SIZES = (8, 32)
"""The least and most SNe in a batch. Small surveys take small batches, so that every core has some."""


class NothingFitted(SnplateauError):
    """Every SN failed."""


def fit_under(
    curves: LightCurves | CurveParts,
    population: PopulationSource | Population,
    settings: Settings,
    report: Report | None = None,
    *,
    attrs: Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
) -> xr.DataTree:
    """Each SN's posterior under the population, its uncertainty included.

    With ``output``, the fit goes to that file without ever being in memory as a whole, and is returned opened
    lazily. Finished batches wait in ``settings.checkpoint``.
    """
    run = _Run(curves, load_population(population), settings, report, attrs or {})
    checkpoint = settings.checkpoint
    is_small = isinstance(curves, LightCurves) and run.n_sn <= BATCH_SIZES[0] and settings.client is None
    if is_small and not (checkpoint is not None and checkpoint.folder.exists()):
        return run.at_once(output)
    if checkpoint is not None and output is not None:
        return run.in_batches(checkpoint, Path(output))
    with tempfile.TemporaryDirectory(prefix="snplateau-") as name:
        fit = run.in_batches(checkpoint or Checkpoint(Path(name)), Path(output or Path(name, "fit.nc")))
        if output is None:
            fit.load().close()
        return fit


class _Run:
    def __init__(
        self,
        curves: LightCurves | CurveParts,
        population: Population,
        settings: Settings,
        report: Report | None,
        attrs: Mapping[str, Any],
    ) -> None:
        self.started = time.monotonic()
        self.curves, self.settings, self.attrs = curves, settings, attrs
        self.stored = self.population = population
        self.report = report or (lambda _: None)
        thinning = settings.thinning or thinning_for(self.n_sn, population.model)
        self.sampling = Settings(
            effort=settings.effort, seed=settings.seed, chains=settings.chains, thinning=thinning
        )
        self.n_done = self.n_resumed = 0

    @property
    def n_sn(self) -> int:
        return self.curves.n_sn if isinstance(self.curves, CurveParts) else self.curves.constant.sizes["sn"]

    def at_once(self, output: str | os.PathLike[str] | None) -> xr.DataTree:
        """A single batch needs no joining, and no checkpoint unless its file cannot be written."""
        self._report()
        (curves,) = self._batches()
        batch = fit_batch(curves, self.population, self.sampling)
        if batch.fit is None:
            raise _nothing_fitted(batch.failed)
        self.n_done = self.n_sn
        batch.fit.attrs |= self._attributes(batch.failed, caveats(batch.fit))
        try:
            if output is not None:
                save_fit(batch.fit, output)
        except WriteError:
            if self.settings.checkpoint is not None:
                with suppress(WriteError):
                    self._store(self.settings.checkpoint).keep(0, digests_of(curves), batch)
            raise
        return batch.fit

    def in_batches(self, checkpoint: Checkpoint, output: Path) -> xr.DataTree:
        store = self._store(checkpoint)
        finished = cluster.as_finished(fit_batch, self._tasks(store), self.settings.client, self._report)
        for (number, data, size), batch in finished:
            store.keep(number, data, batch)
            self.n_done += size
        if not (fits := store.fits()):
            checkpoint.clear()
            raise _nothing_fitted(store.failed())
        join_fits(
            fits,
            output,
            self._attributes(store.failed(), checkpoint.notes),
            lambda fraction: self.report(Progress("Joining the batches", fraction)),
        )
        if self.n_done == self.n_sn:
            checkpoint.clear()
        return load_fit(output, lazy=True)

    def _store(self, checkpoint: Checkpoint) -> BatchStore:
        identity = identity_of(self.stored.model, self.settings, population=self.stored.digest())
        identity |= {"thinning": self.sampling.thinning} if self.sampling.thinning != 1 else {}
        return BatchStore(checkpoint, self.stored.model.name, identity)

    def _batches(self) -> Iterator[LightCurves]:
        size = int(np.clip(self.n_sn // 8, *BATCH_SIZES))
        for part in self.curves if isinstance(self.curves, CurveParts) else [self.curves]:
            self.population, positions = self.stored.for_curves(part), range(part.constant.sizes["sn"])
            for start in positions[::size]:
                yield for_model(part.take(positions[start : start + size]), self.stored.model.sn_variables)

    def _tasks(self, store: BatchStore) -> Iterator[tuple[tuple[int, dict[str, str], int], tuple[Any, ...]]]:
        """The batches still to fit. Past the time cap no more are started."""
        for number, batch in enumerate(self._batches()):
            data, size = digests_of(batch), batch.constant.sizes["sn"]
            if store.claim(number, data):
                self.n_done, self.n_resumed = self.n_done + size, self.n_resumed + size
                continue
            self._report()
            yield (number, data, size), (batch, self.population, self.sampling)
            if self._seconds() > (self.settings.max_seconds or np.inf):
                return

    def _seconds(self) -> float:
        return time.monotonic() - self.started

    def _report(self) -> None:
        fresh, client = self.n_done - self.n_resumed, self.settings.client
        left = self._seconds() / fresh * (self.n_sn - self.n_done) if fresh else None
        stage = f"Fitting under {self.stored.name} ({self.n_done:,} of {self.n_sn:,})"
        if client is None and not fresh and not sampler_of(self.stored.model).is_compiled():
            stage = COMPILING
        elif client is not None and not cluster.threads(client):
            stage = "Waiting for the cluster's workers"
        self.report(Progress(stage, self.n_done / self.n_sn, left))

    def _attributes(self, failed: Mapping[str, str], more_notes: Sequence[str] = ()) -> dict[str, Any]:
        """Those of the whole fit that its batches lack."""
        notes = [*self.curves.notes, *self.population.notes]
        if failed:
            notes.append(f"Could not fit {count(len(failed), 'SN')}: {_causes(failed, None)}.")
        if self.n_done < self.n_sn:
            notes.append(
                f"Stopped at the time cap with {count(self.n_sn - self.n_done, 'SN')} not yet fitted."
            )
        own = {"effort": self.settings.effort, "seed": self.settings.seed, "wall_time": self._seconds()}
        return storable({**self.attrs, **own, "notes": [*notes, *more_notes]})


def _causes(failed: Mapping[str, str], most: int | None) -> str:
    return listing((f"{name} ({cause})" for name, cause in failed.items()), most)


def _nothing_fitted(failed: Mapping[str, str]) -> SnplateauError:
    return NothingFitted(f"No SN could be fitted: {_causes(failed, 3)}.")
