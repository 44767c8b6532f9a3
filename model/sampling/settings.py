"""What every sampler is given, and how it reports its progress."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import xarray as xr

from snplateau.data.checkpoints import Checkpoint

LARGE_SURVEY = 200
"""Above this many SNe, a fit keeps fewer draws."""

COMPILING = "Compiling the sampler, once (10 to 30 s)"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How hard to sample.

    ``max_seconds`` caps the wall time, in place of `Model.most_sweeps`. ``checkpoint`` keeps the run's state,
    and may have some to continue from. ``client`` is a ``dask.distributed.Client`` to run the chains on.
    Under a stored population, one draw in ``thinning`` is kept: by default, as the survey's size warrants.
    """

    effort: Literal["quick", "standard"] = "standard"
    seed: int = 0
    chains: int = 4
    max_seconds: float | None = None
    checkpoint: Checkpoint | None = None
    client: Any = None
    thinning: int | None = None


@dataclass(frozen=True)
class Progress:
    """A running fit's state.

    ``stage`` is a phrase for a progress bar, and ``fraction`` an estimate of how much of it is done.
    ``traces`` holds ``lp`` and the population's parameters so far, over (chain, draw), warm-up included;
    its attribute ``warmup`` is the number of warm-up draws.
    """

    stage: str
    fraction: float
    seconds_left: float | None = None
    traces: xr.Dataset | None = None


Report = Callable[[Progress], None]
"""Called on the caller's thread, about once a second. An exception raised in it cancels the fit."""
