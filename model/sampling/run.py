"""Several chains in step, from their start until they converge: what the runs of all samplers share.

What happens when depends on the draws alone, never on the clock, so a seed gives the same fit on a busy
machine.
"""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.model.results.mixing import diagnose
from snplateau.model.sampling import cluster
from snplateau.model.sampling.record import Draw, Record
from snplateau.model.sampling.settings import Settings

State = Mapping[str, np.ndarray]

MOST_SWEEPS = 400_000
GROWTH = 1.25
"""Each check of the draws comes after this many times the sweeps of the last."""


class Run(ABC):
    """A sampler fills in its chains, its warm-up and its variables, and `loop.drive` runs it.

    ``total`` counts all sweeps so far. ``next_check`` is the value of `sweeps` at which to call `judge`, and
    ``expected`` a guess at the value with which the run will finish. The draws must not depend on how
    `advance` is asked to split the sweeps.
    """

    facts: ClassVar[tuple[str, ...]] = ("next_check", "expected", "total", "finished")
    """The attributes that a checkpoint holds as JSON."""

    def __init__(
        self, curves: LightCurves, model: Any, settings: Settings, record: Record, first_check: int
    ) -> None:
        self.curves, self.model, self.settings, self.record = curves, model, settings, record
        self.next_check = self.expected = first_check
        self.total, self.finished = 0, False

    # What a sampler provides

    @property
    @abstractmethod
    def sweeps(self) -> int:
        """Since the warm-up, and negative during it."""

    @property
    def stage_ends(self) -> tuple[int, ...]:
        """The values of `sweeps` at which a stage of the warm-up ends."""
        return (0,)

    @abstractmethod
    def legs(self, n: int, every: int, waiting: Callable[[], None]) -> list[list[Draw]]:
        """Makes ``n`` sweeps, and gives each chain's draws at the ages that are multiples of ``every``."""

    def end_stage(self) -> None:
        self.record.end_stage()

    @abstractmethod
    def judge(self) -> None:
        """Sets `finished`, or calls `check_later`, or begins another warm-up."""

    @abstractmethod
    def supernovae(self) -> xr.Dataset:
        """The SNe's variables in the draws of the record."""

    @abstractmethod
    def population(self, draws: Mapping[str, np.ndarray]) -> xr.Dataset:
        """The population's variables, from the record's ``traced`` ones over (chain, draw, ...)."""

    @abstractmethod
    def own_state(self) -> dict[str, np.ndarray]:
        """All that `restore_own` needs besides the `facts` and the record, as plain arrays."""

    @abstractmethod
    def restore_own(self, state: State) -> None: ...

    # What is the same for all

    def advance(self, most: int, waiting: Callable[[], None]) -> int:
        """Makes up to ``most`` sweeps, never past a stage's end or `next_check`, and says how many."""
        stop = min([*(end for end in self.stage_ends if end > self.sweeps), self.next_check])
        n = min(most, stop - self.sweeps)
        legs = self.legs(n, self.record.spacing(self.sweeps + n), waiting)
        self.total += n
        self.record.add(legs, self.sweeps)
        if self.sweeps in self.stage_ends:
            self.end_stage()
        return n

    def side_by_side(
        self, function: Callable[..., Any], tasks: list[Any], waiting: Callable[[], None]
    ) -> Any:
        """``function(*task)`` for each chain, in threads or on the cluster, which calls ``waiting``."""
        if self.settings.client is None:
            with ThreadPoolExecutor(min(len(tasks), cluster.threads())) as pool:
                return list(pool.map(lambda task: function(*task), tasks))
        results = dict(cluster.as_finished(function, enumerate(tasks), self.settings.client, waiting))
        return [results[i] for i in range(len(tasks))]

    def check_later(self, shortfall: float, most: int = MOST_SWEEPS) -> None:
        """For a run that must be about ``shortfall`` times as long."""
        self.next_check = min(math.ceil(self.sweeps * GROWTH), most)
        self.expected = int(np.clip(self.sweeps * shortfall, self.next_check, most))

    def activity(self) -> str:
        """A phrase for the progress bar."""
        if not self.model.hypers:
            return "Fitting each supernova alone"
        return "Warming up" if self.sweeps < 0 else "Sampling"

    def population_draws(self) -> xr.Dataset:
        """Those by which the run is judged."""
        return self.population_in(self.record)

    def population_in(self, record: Record) -> xr.Dataset:
        return self.population({name: record.draws(name) for name in record.traced})

    def diagnostics(self) -> xr.Dataset:
        """As the fit file's, but without the SNe's ESS, which no standard needs."""
        of_sne = diagnose(self.supernovae(), ess=False)
        if not self.model.hypers:
            return of_sne
        whole = diagnose(self.population_draws())
        return whole.assign(of_sne.reindex(statistic=whole["statistic"]).data_vars)

    def fuller_diagnostics(self, posterior: xr.Dataset) -> xr.Dataset | None:
        """Those of the fit file, if the population was judged by more draws than ``posterior`` has."""
        return None

    def traces(self) -> xr.Dataset | None:
        """``lp`` and the population's parameters so far, for `Progress.traces`."""
        if not self.model.hypers or not (history := self.record.history()):
            return None
        traces = self.population(history).assign(lp=(("chain", "draw"), history["lp"]))
        return traces.assign_attrs(warmup=self.record.n_warmup if self.sweeps > 0 else traces.sizes["draw"])

    def groups(self) -> dict[str, xr.Dataset]:
        """The draws so far, as groups of the fit file."""
        dims, warmup = (
            ("chain", "draw"),
            {n: x[:, : self.record.n_warmup] for n, x in self.record.history().items()},
        )
        groups = {
            "posterior": self.supernovae().merge(self.population_in(self.record)),
            "sample_stats": xr.Dataset({"lp": (dims, self.record.draws("lp"))}),
            "warmup_sample_stats": xr.Dataset({"lp": (dims, warmup["lp"])}),
        }
        return groups | ({"warmup_posterior": self.population(warmup)} if self.model.hypers else {})

    def state(self) -> dict[str, np.ndarray]:
        facts = np.array(json.dumps([getattr(self, name) for name in self.facts]))
        return self.own_state() | joined(record=self.record.state()) | {"facts": facts}

    def restore(self, state: State) -> None:
        for name, value in zip(self.facts, json.loads(str(state["facts"])), strict=True):
            setattr(self, name, value)
        self.restore_own(state)
        self.record.restore(part(state, "record"))


def joined(**parts: State) -> dict[str, np.ndarray]:
    """Several states as one. `part` takes each out again."""
    return {f"{part}.{name}": array for part, own in parts.items() for name, array in own.items()}


def part(state: State, name: str) -> dict[str, np.ndarray]:
    return {key.partition(".")[2]: array for key, array in state.items() if key.startswith(f"{name}.")}
