"""What the smooth model's prior is made of.

A fit file stores these, so their fields are part of its format.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effect:
    """A random term that each SN adds to one parameter of its curves: to its log, if the parameter is `log`.

    A ``tilted`` effect is multiplied by each band's `blueness`. The population's mean has a normal prior
    about ``centre``, of width ``doubt``. ``spread`` is the scatter between SNe, or for a correlated effect
    the prior's guess at it.
    """

    parameter: str
    meaning: str
    centre: float
    doubt: float
    spread: float
    tilted: bool = False

    @property
    def name(self) -> str:
        return f"{self.parameter}_tilt" if self.tilted else self.parameter


@dataclass(frozen=True)
class BandEffect:
    """What a parameter does in one band, beyond a straight line in `blueness`.

    The population's mean adds blueness² times ``curvature`` ± ``doubt``, and bumps in wavelength whose
    heights are 0 ± ``doubt``. Each light curve scatters about that by ``spread``.
    """

    parameter: str
    curvature: float
    doubt: float
    spread: float


@dataclass(frozen=True)
class Kind:
    """SNe with no plateau: their ``offset`` from the plateaus in each correlated effect, and ``spread``.

    ``count`` is the kind's weight in the Dirichlet prior of the kinds' shares.
    """

    name: str
    count: float
    offset: tuple[float, ...]
    spread: tuple[float, ...]


@dataclass(frozen=True)
class Dust:
    """The mean E(B−V) of hosts for which none was given has a lognormal prior, ``doubt`` wide in its ln."""

    centre: float
    doubt: float


@dataclass(frozen=True)
class Discovery:
    """How long an SN waits for its first detection, in observed days, when no non-detection says.

    Most wait for an exponential time, whose mean has an inverse-gamma prior about ``wait``, worth
    ``wait_count`` SNe. The rest exploded while nobody looked, and wait ``late_wait`` on average. The share of
    those has a beta prior with the ``late_counts``.
    """

    wait: float
    wait_count: float
    late_wait: float
    late_counts: tuple[float, float]
