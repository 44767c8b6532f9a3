"""SNe that came with no redshift, for the models that can fit one.

Luminosities need some distance, so such an SN gets a *nominal* redshift from its brightness, and an infinite
``redshift_err``. The fit does not depend on that guess, but for the straight line that K follows from there.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.data.physics.luminosity import AB_ZERO_POINT, distance_modulus
from snplateau.data.stacking import Columns
from snplateau.data.wording import count, listing

USUAL_MAGNITUDE = -17.3
"""Near its peak, of an SN II that a survey finds."""
_REDSHIFTS = np.geomspace(1e-4, 0.8, 200)


def without_distance(facts: Columns | pd.DataFrame) -> np.ndarray:
    return ~(np.asarray(facts["redshift"], float) > 0) & ~(np.asarray(facts["distmod"], float) > 0)


def nominal_redshift(flux_ujy: np.ndarray) -> np.ndarray:
    """Of a usual SN II that is this bright near its peak."""
    magnitude = AB_ZERO_POINT - 2.5 * np.log10(flux_ujy)
    return np.interp(magnitude - USUAL_MAGNITUDE, distance_modulus(_REDSHIFTS), _REDSHIFTS)


def guess_redshifts(facts: Columns, rows: Columns) -> list[str]:
    """Gives each SN that has no distance its nominal redshift, and says so."""
    if not (missing := without_distance(facts)).any():
        return []
    seen = rows["detected"]
    flux = pd.Series(rows["flux_ujy"][seen]).groupby(rows["sn_index"][seen]).quantile(0.8)
    nominal = nominal_redshift(flux.reindex(range(len(missing))).fillna(1.0).to_numpy())
    facts["redshift"] = np.where(missing, nominal, facts["redshift"].astype(float))
    facts["redshift_err"] = np.where(missing, np.inf, facts["redshift_err"])
    return [
        f"Fitted the redshift of {count(int(missing.sum()), 'SN')} that came with none, so the absolute "
        f"magnitudes are mostly the population's: {listing(facts['sn'][missing])}."
    ]


def with_known_redshifts(curves: LightCurves) -> LightCurves:
    """Without the SNe whose redshift is only nominal, for a model that would take it as exact."""
    nominal = np.isinf(curves.constant["redshift_err"].values)
    if nominal.all():
        raise SnplateauError("No SN has a redshift, and only the models smooth and mixture can fit one.")
    if not nominal.any():
        return curves
    names = curves.constant["sn"].values[nominal]
    kept = curves.take(np.flatnonzero(~nominal))
    note = f"Left out {count(len(names), 'SN')} with no redshift: {listing(names, None)}."
    return replace(kept, notes=(*curves.notes, note))
