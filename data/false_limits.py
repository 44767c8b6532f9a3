"""Upper limits that cannot be true. A pipeline may report one for a saturated or a failed exposure."""

import numpy as np

from snplateau.data.stacking import Columns

BRIGHTER, SIGMA = 10.0, 10.0
DAYS, SAME_NIGHT = 4.0, 0.2
BLUEST, REDDEST = 1 / 2.6, 1.05
"""Once it shines, an SN II does not dip tenfold for a few days, nor in a band that is somewhat redder."""


def contradicted_limits(rows: Columns, wavelength: np.ndarray) -> np.ndarray:
    """The limits far below two sure detections of the same days, in the same band or a bluer one.

    Some band must already have seen the SN that bright, or the limit may be from before its rise. The rows
    are in order of their SNe.
    """
    sn, mjd, flux, limit = (rows[name] for name in ("sn_index", "mjd", "flux_ujy", "limit_ujy"))
    sure, false = flux > SIGMA * rows["flux_err_ujy"], np.zeros(len(sn), bool)
    for each in np.intersect1d(sn[rows["is_limit"]], sn[sure]):
        own = np.arange(*np.searchsorted(sn, [each, each + 1]))
        seen = own[sure[own]]
        for i in own[rows["is_limit"][own] & (BRIGHTER * limit[own] < flux[seen].max())]:
            near = seen[(np.abs(mjd[seen] - mjd[i]) <= DAYS) & (flux[seen] > BRIGHTER * limit[i])]
            ratio, has_begun = wavelength[near] / wavelength[i], (mjd[near] <= mjd[i] + SAME_NIGHT).any()
            false[i] = has_begun and np.count_nonzero((ratio >= BLUEST) & (ratio <= REDDEST)) >= 2
    return false
