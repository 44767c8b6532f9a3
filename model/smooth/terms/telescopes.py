"""The term that lets telescopes disagree in a band that they share."""

from dataclasses import dataclass

from snplateau.model.smooth.terms.base import Term

OFFSETS = "telescope_offset"
"""Its variable in a posterior, in mag over (chain, draw, sn, band, telescope). Only differences matter."""


@dataclass(frozen=True, kw_only=True)
class Telescopes(Term):
    """In each light curve, each telescope has an offset of 0 ± ``spread`` mag.

    Colour terms and subtracted hosts differ from one SN to the next, so each SN has offsets of its own.
    `snplateau.data.telescopes` says which points have which.
    """

    kind = "telescopes"
    applied_by_noise = True

    name: str = "telescopes"
    spread: float
