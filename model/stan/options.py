"""What a user can choose about a NUTS run."""

import math
import os
from dataclasses import dataclass

from snplateau.data.declaring import Declared, documented, option
from snplateau.data.errors import SnplateauError

_NUTS = "Stan"
_EFFORTS = {"quick": (200, 200, 8), "standard": (1000, 500, 10)}  # warm-up, draws and tree depth


@documented
@dataclass(frozen=True, kw_only=True)
class StanOptions(Declared):
    """The options of ``fit(engine="stan")``.

    Parameters
    ----------
    {options}

    Raises
    ------
    SnplateauError
        If a value is out of range.

    Examples
    --------
    >>> from snplateau.model.stan import StanOptions
    >>> StanOptions(warmup=500, target_accept=0.9).backend
    'auto'
    """

    # fmt: off
    backend: str = option(
        "choice", "The default, auto, is CmdStan where one is installed, and stanli otherwise.", "auto",
        group=_NUTS, choices=("auto", "cmdstan", "stanli"))
    warmup: int | None = option(
        "whole", "Warm-up iterations a chain. Default: 1000, or 200 in a quick fit.",
        group=_NUTS, within=(1, math.inf))
    draws: int | None = option(
        "whole", "Draws a chain. Default: 500, or 200 in a quick fit.", group=_NUTS, within=(4, math.inf))
    max_depth: int | None = option(
        "whole", "The greatest tree depth. Default: 10, or 8 in a quick fit.",
        group=_NUTS, within=(1, math.inf))
    target_accept: float = option(
        "number", "The acceptance rate to which the step size is tuned. Default: 0.8.", 0.8,
        group=_NUTS, metavar="P")
    threads: int = option("whole", "Threads a chain.", 1, group=_NUTS, within=(1, math.inf))
    init: str | os.PathLike[str] | None = option(
        "file", "Start the chains from this fit's draws.", group=_NUTS, metavar="FIT.nc")
    stan_file: str | os.PathLike[str] | None = option(
        "file", "Use this edited copy of the model's program.", group=_NUTS)
    # fmt: on

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.target_accept < 1:
            raise SnplateauError(f"Stan's target acceptance lies between 0 and 1, not {self.target_accept}.")


@dataclass(frozen=True)
class Nuts:
    """The sampler's settings, with nothing left open."""

    warmup: int
    draws: int
    max_depth: int
    target_accept: float = 0.8
    threads: int = 1

    @classmethod
    def of(cls, options: StanOptions, effort: str) -> "Nuts":
        warmup, draws, max_depth = _EFFORTS[effort]
        chosen = (options.warmup or warmup, options.draws or draws, options.max_depth or max_depth)
        return cls(*chosen, options.target_accept, options.threads)
