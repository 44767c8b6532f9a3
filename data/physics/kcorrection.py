"""Same-band K-corrections (Kim, Goobar & Perlmutter 1996): observed = rest-frame × 10^(−0.4 K)."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from snplateau.data.physics.bands import Band, get_band
from snplateau.data.physics.sed import LOG_STEP, WAVELENGTHS, Sed, load_sed

MAX_REDSHIFT = 2.0
MAX_KCORRECTION = 10.0
"""In mag. Past it the band sees nothing of the SN, and a template may hold zeros."""

_SHIFTS = np.arange(int(np.log1p(MAX_REDSHIFT) / LOG_STEP) + 2)


def kcorrection_table(
    bands: Sequence[str | Band], redshifts: ArrayLike, sed: str | Path | Sed | None = None
) -> np.ndarray:
    """K in mag, over (redshift, band, `KCORRECTION_PHASES`)."""
    spectra = load_sed(sed)
    position = np.clip(np.log1p(np.atleast_1d(np.asarray(redshifts, float))) / LOG_STEP, 0, _SHIFTS[-2])
    below = position.astype(int)
    share = (position - below)[:, None]
    grids = [_over_shifts(get_band(b) if isinstance(b, str) else b, spectra) for b in bands]
    return np.stack([grid[below] * (1 - share) + grid[below + 1] * share for grid in grids], axis=1)


@lru_cache(maxsize=128)
def _over_shifts(band: Band, sed: Sed) -> np.ndarray:
    """K over (shift, phase), where ln(1 + z) is the shift times the grid's step."""
    response = np.interp(WAVELENGTHS, *band.curve, left=0.0, right=0.0)
    photons = sed.flux * WAVELENGTHS**2

    shifted = np.lib.stride_tricks.sliding_window_view(np.pad(response, (0, _SHIFTS[-1])), len(response))
    counts = np.ascontiguousarray(shifted) @ photons.T
    ratio = np.maximum(counts / counts[0], 1e-30) * np.exp(_SHIFTS * LOG_STEP)[:, None]
    return np.clip(-2.5 * np.log10(ratio), -MAX_KCORRECTION, MAX_KCORRECTION)
