"""The nodes in rest-frame phase and wavelength on which every class's light is tabulated."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy


@dataclass(frozen=True)
class Grid:
    """Stored classes carry their own, so `GRID` may change.

    Phases are even in ln(1 + days / ``phase_scale``), and wavelengths in ln Å. The tabulated light is
    multiplied by t² / (t² + ``onset_days``²), so that it starts from nothing. ``delays`` are the rest-frame
    days from the explosion to the first detection that are tried. A first detection may be false.
    """

    n_phases: int
    phase_scale: float
    last_phase: float
    n_wavelengths: int
    bluest: float
    reddest: float
    onset_days: float
    delays: tuple[float, ...]

    @property
    def phase_step(self) -> float:
        return float(np.log1p(self.last_phase / self.phase_scale) / (self.n_phases - 1))

    @property
    def wavelength_step(self) -> float:
        return float(np.log(self.reddest / self.bluest) / (self.n_wavelengths - 1))

    @property
    def phases(self) -> np.ndarray:
        return self.phase_scale * np.expm1(self.phase_step * np.arange(self.n_phases))

    @property
    def wavelengths(self) -> np.ndarray:
        return self.bluest * np.exp(self.wavelength_step * np.arange(self.n_wavelengths))

    def onset(self, phase: Any) -> Any:
        return np.where(phase > 0, phase**2 / (phase**2 + self.onset_days**2), 0.0)

    def interpolation(self, phase: np.ndarray, wavelength: np.ndarray) -> Any:
        """The sparse matrix that takes a flattened table to its values at these points.

        Past its edges it is flat.
        """
        rows, columns = self.n_phases, self.n_wavelengths
        across = np.clip(np.log1p(np.maximum(phase, 0) / self.phase_scale) / self.phase_step, 0, rows - 1.001)
        down = np.clip(np.log(wavelength / self.bluest) / self.wavelength_step, 0, columns - 1.001)
        (u, i), (v, j) = np.modf(across), np.modf(down)
        weights = np.column_stack([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v])
        nodes = (i * columns + j).astype(int)[:, None] + [0, 1, columns, columns + 1]
        return scipy.sparse.csr_array(
            (weights.ravel(), nodes.ravel(), np.arange(0, nodes.size + 1, 4)), (len(u), rows * columns)
        )


_DELAYS = np.concatenate(
    [[-14, -9, -5.5, -3, -1.2], np.arange(0.5, 16, 1.5), 15.5 * 1.115 ** np.arange(1, 21)]
)

GRID = Grid(
    n_phases=32,
    phase_scale=20.0,
    last_phase=260.0,
    n_wavelengths=13,
    bluest=2400.0,
    reddest=10000.0,
    onset_days=3.0,
    delays=tuple(_DELAYS.tolist()),
)
"""That of classes which are learned afresh. Its phases are 2 days apart at first, and 10 on day 100."""
