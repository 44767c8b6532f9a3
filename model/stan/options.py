"""What a user can choose about a NUTS run."""

import os
from dataclasses import dataclass
from typing import Literal

from snplateau.data.errors import SnplateauError

BACKENDS = ("auto", "cmdstan", "stanli")
_EFFORTS = {"quick": (200, 200, 8), "standard": (1000, 500, 10)}  # warm-up, draws and tree depth


@dataclass(frozen=True, kw_only=True)
class StanOptions:
    """The options of ``fit(engine="stan")``.

    Parameters
    ----------
    backend : {"auto", "cmdstan", "stanli"}
        "auto" is CmdStan where one is installed, and stanli otherwise.
    warmup, draws : int, optional
        Iterations a chain. By default 1000 and 500, or 200 and 200 at ``effort="quick"``.
    max_depth : int, optional
        The greatest tree depth. By default 10, or 8 at ``effort="quick"``.
    target_accept : float
        The acceptance rate to which the step size is tuned, between 0 and 1.
    threads : int
        Threads a chain.
    init : path, optional
        A fit file from whose draws the chains start.
    stan_file : path, optional
        An edited copy of the model's program.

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

    backend: Literal["auto", "cmdstan", "stanli"] = "auto"
    warmup: int | None = None
    draws: int | None = None
    max_depth: int | None = None
    target_accept: float = 0.8
    threads: int = 1
    init: str | os.PathLike[str] | None = None
    stan_file: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        if self.backend not in BACKENDS:
            raise SnplateauError(f"Stan's backend is one of {', '.join(BACKENDS)}, not {self.backend!r}.")
        for name, least in (("warmup", 1), ("draws", 4), ("max_depth", 1), ("threads", 1)):
            if (value := getattr(self, name)) is not None and value < least:
                raise SnplateauError(f"Stan's {name} must be at least {least}, not {value}.")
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
