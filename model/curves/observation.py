"""What every noise model provides: the way from a curve to what a telescope reports."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.model.curves.base import Parameter

Samples = Mapping[str, np.ndarray]
"""Variables of a posterior by name, with its chains pooled: an SN's are over (sample, sn, ...), and the
population's over (sample, ...)."""

OF_EACH_SN = ("redshift", "redshift_err", "distmod", "mwebv", "host_ebv", "kcorrection", "kcorrection_slope")
"""What `Rows.constant` needs besides ``wavelength`` and ``phase``, the days at which K is tabulated.

The last is only there if some redshift is uncertain.
"""


class Rows(NamedTuple):
    """Observations, real or wished for.

    ``sn`` and ``band`` are each row's positions in the `Samples` and in ``constant``, which is laid out as a
    fit's ``constant_data``. Either may hold one position for all rows. ``telescopes`` has their
    `offset_weights`, if they are to have their own telescopes' offsets.
    """

    constant: Mapping[Any, Any]
    sn: np.ndarray
    band: np.ndarray
    mjd: np.ndarray
    telescopes: np.ndarray | None = None

    def phase(self, draws: Samples) -> np.ndarray:
        """Rest-frame days since the explosion, over (sample, row)."""
        redshift = draws["redshift"] if "redshift" in draws else np.asarray(self.constant["redshift"])
        return (self.mjd - draws["t0"][:, self.sn]) / (1 + redshift[..., self.sn].astype(float))

    def of(self, values: np.ndarray) -> np.ndarray:
        """A variable over (sample, sn, band) at each row: (sample, row)."""
        return values[:, self.sn, self.band]


@dataclass(frozen=True)
class Noise(ABC):
    """How measurements depart from the curve. Its constants are dataclass fields, which a fit file stores.

    Luminosities are over (sample, row), perhaps behind one more axis of repeats.
    """

    kind: ClassVar[str]
    """Its name in `NOISES` and in stored models."""

    parameters: ClassVar[tuple[Parameter, ...]] = ()
    """Its own parameters for each SN and band, which tables and menus show beside the curve's."""

    @property
    def sn_variables(self) -> tuple[str, ...]:
        """The variables over (chain, draw, sn, ...) that its methods read."""
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def population_variables(self) -> tuple[str, ...]:
        """The population's parameters that `measure` and `extrapolate` read."""
        return ()

    def expected(self, light: np.ndarray, k_factor: np.ndarray, draws: Samples, rows: Rows) -> np.ndarray:
        """The luminosity about which measurements scatter, given the curve's rest-frame ``light``."""
        return k_factor * light

    def background(self, draws: Samples, rows: Rows) -> Any:
        """The part of `expected` that is not the SN's light."""
        return 0.0

    def dimming(self, draws: Samples, rows: Rows) -> Any:
        """The e-folds of light that are lost to the host's dust and to a distance beyond that assumed."""
        return 0.0

    def departure(self, phase: Any, p: Samples, wavelengths: np.ndarray, bands: list[int]) -> Any:
        """ln of the SN's own light over its curve's in these ``bands``. ``p`` is over (..., sn, band)."""
        return 0.0

    def extrapolate(
        self, expected: np.ndarray, days: np.ndarray, draws: Samples, rows: Rows, rng: np.random.Generator
    ) -> np.ndarray:
        """Adds the error of a prediction that lies so many rest-frame ``days`` from the nearest point."""
        return expected

    @abstractmethod
    def measure(
        self, expected: np.ndarray, error: np.ndarray, draws: Samples, rows: Rows, rng: np.random.Generator
    ) -> np.ndarray:
        """Random measurements of ``expected``, by a telescope that reports this ``error`` for each row."""

    def log_likelihood(
        self, value: np.ndarray, expected: np.ndarray, error: np.ndarray, draws: Samples, rows: Rows
    ) -> np.ndarray:
        """The log of the density with which `measure` gives each row's ``value``, constant included."""
        raise SnplateauError(f"The noise {self.kind!r} gives no likelihood, so its fits cannot be compared.")

    def predict(
        self, expected: np.ndarray, error: np.ndarray, draws: Samples, rows: Rows, rng: np.random.Generator
    ) -> np.ndarray:
        """As `measure`, where only each row's own distribution matters: rows need not be independent."""
        return self.measure(expected, error, draws, rows, rng)

    def at_depth(self, sne: xr.Dataset, error: xr.DataArray) -> xr.Dataset:
        """New SNe as a survey with this median ``error``, over (sn, band), would find them."""
        return sne


def student_log_density(residual: np.ndarray, scale: np.ndarray, dof: float) -> np.ndarray:
    """Normalised. With infinite ``dof`` it is the normal's."""
    squared = (residual / scale) ** 2
    if np.isinf(dof):
        return -np.log(scale) - (np.log(2 * np.pi) + squared) / 2
    constant = -np.log(dof) / 2 - scipy.special.betaln(0.5, dof / 2)
    return constant - np.log(scale) - (dof + 1) / 2 * np.log1p(squared / dof)
