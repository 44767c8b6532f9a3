"""The model `mixture`: the classes and their shares from typed and untyped SNe, and then the plateaus.

The classes are learned first, and give each SN its chance of being a II. Those that may be one then enter the
smooth model with that chance as their prior, and otherwise count as one of its kinds with no plateau (BEAMS:
Kunz, Bassett & Hlozek 2007). So the plateau's curve, which fits no SN Ia, never feeds back into the classes.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from snplateau.data.lightcurves import LightCurves
from snplateau.model.smooth.definition import smooth
from snplateau.model.smooth.model import SmoothModel

LIKE_EACH_KIND = {"p_II": ("II",), "p_like_short": ("Ia", "Ibc"), "p_like_slow": ("IIn", "SLSN")}


@dataclass(frozen=True, kw_only=True, eq=False)
class MixtureModel(SmoothModel):
    """The smooth model, for SNe that may not be of type II."""

    kind = "mixture"
    takes_every_type = True

    def kind_odds(self, curves: LightCurves) -> np.ndarray:
        if not self.hierarchical or "p_II" not in curves.constant:
            return super().kind_odds(curves)
        return np.column_stack([curves.constant[name].values for name in LIKE_EACH_KIND])


def mixture(wavelengths: np.ndarray) -> MixtureModel:
    plain = smooth(wavelengths)
    own = {each.name: getattr(plain, each.name) for each in fields(SmoothModel)}
    label = "Five classes learned together, and the smooth curve for the SNe II among them"
    return replace(MixtureModel(**own), name="mixture", label=label)
