"""What a user can choose about a NUTS run."""

import os
from dataclasses import dataclass
from typing import Literal

from snplateau.data.errors import SnplateauError

BACKENDS = ("auto", "cmdstan", "stanli")
_EFFORTS = {"quick": (200, 200, 8), "standard": (1000, 500, 10)}  # warm-up, draws and tree depth


@dataclass(frozen=True, kw_only=True)
class StanOptions:
    """Options of ``fit(engine="stan")``.

    ``backend`` "auto" is CmdStan where one is installed, and stanli otherwise. ``warmup`` and ``draws`` count
    iterations a chain; they and ``max_depth`` follow the fit's effort unless given. ``threads`` is per chain.
    ``init`` is a fit file from whose draws the chains start, and ``stan_file`` an edited copy of the program.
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
