"""The classes' probabilities in words."""

from collections.abc import Mapping

DOUBTFUL = 0.5
"""The chance of being a II, below which a fit of an SN's plateau gets a warning."""


def percent(chance: float) -> str:
    """Never 0% or 100%, which the calibration could not bear out."""
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def on_being_a_ii(chances: Mapping[str, float]) -> str:
    """A sentence for an SN that was fitted as a II, from its chance of each class."""
    if chances["II"] >= DOUBTFUL:
        return f"By its light curve, the chance that it is an SN II is {percent(chances['II'])}."
    rival = max((name for name in chances if name != "II"), key=chances.__getitem__)
    return (
        f"It may not be an SN II, though these figures assume so: by its light curve, the chance of a II is "
        f"{percent(chances['II'])} ({rival}: {percent(chances[rival])})."
    )
