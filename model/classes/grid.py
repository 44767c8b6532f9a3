"""The nodes in rest-frame phase and wavelength on which every class's light is tabulated.

Stored classes rest on these constants and on `definition.RIVALS`, so `VERSION` must rise if one changes.
"""

from typing import Any

import numpy as np
import scipy

VERSION = 1

N_PHASES, PHASE_SCALE, LAST_PHASE = 32, 20.0, 260.0
PHASE_STEP = float(np.log1p(LAST_PHASE / PHASE_SCALE) / (N_PHASES - 1))
PHASES = PHASE_SCALE * np.expm1(PHASE_STEP * np.arange(N_PHASES))
"""Days after the explosion: 2 apart at first, and 10 apart on day 100."""

N_WAVELENGTHS, BLUEST, REDDEST = 13, 2400.0, 10000.0
WAVELENGTH_STEP = float(np.log(REDDEST / BLUEST) / (N_WAVELENGTHS - 1))
WAVELENGTHS = BLUEST * np.exp(WAVELENGTH_STEP * np.arange(N_WAVELENGTHS))
"""In Å."""

ONSET_DAYS = 3.0
"""The tabulated light is multiplied by t² / (t² + this²), so that it starts from nothing."""

DELAYS = np.concatenate(
    [[-14, -9, -5.5, -3, -1.2], np.arange(0.5, 16, 1.5), 15.5 * 1.115 ** np.arange(1, 21)]
)
"""The rest-frame days from the explosion to the first detection that are tried.

A first detection may be false.
"""


def onset(phase: Any) -> Any:
    return np.where(phase > 0, phase**2 / (phase**2 + ONSET_DAYS**2), 0.0)


def interpolation(phase: np.ndarray, wavelength: np.ndarray) -> Any:
    """The sparse matrix that takes a flattened table to its values at these points.

    Past its edges it is flat.
    """
    across = np.clip(np.log1p(np.maximum(phase, 0) / PHASE_SCALE) / PHASE_STEP, 0, N_PHASES - 1.001)
    down = np.clip(np.log(wavelength / BLUEST) / WAVELENGTH_STEP, 0, N_WAVELENGTHS - 1.001)
    (u, i), (v, j) = np.modf(across), np.modf(down)
    weights = np.column_stack([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v])
    nodes = (i * N_WAVELENGTHS + j).astype(int)[:, None] + [0, 1, N_WAVELENGTHS, N_WAVELENGTHS + 1]
    return scipy.sparse.csr_array(
        (weights.ravel(), nodes.ravel(), np.arange(0, nodes.size + 1, 4)), (len(u), N_PHASES * N_WAVELENGTHS)
    )
