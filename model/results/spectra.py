"""One fitted supernova's spectrum: its own, and as it arrives."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import xarray as xr

from snplateau.data.carried import within
from snplateau.data.errors import SnplateauError
from snplateau.data.physics.luminosity import LUMINOSITY_SCALE, ujy_from_magnitude
from snplateau.data.physics.passbands import Passband
from snplateau.model.curves.base import MAG_PER_EFOLD
from snplateau.model.curves.model import Spectral
from snplateau.model.curves.sightline import extinction_per_ebv
from snplateau.model.results.contents import model_of, one_sn, position_of

NEAR_DAYS, NEAR_SHARE = 3.0, 0.1
"""A band counts as observed within so many rest-frame days of a detection, plus this share of the phase."""
_SPECTRA_AT_ONCE = 4000


def spectral_of(fit: xr.DataTree) -> Spectral:
    """What the fit's model says of its spectrum, or an error if it has none."""
    if (spectral := model_of(fit).spectral) is None:
        raise SnplateauError(
            "This fit's model has no spectrum: fit it again with --model smooth or --population snii."
        )
    return spectral


def check_covered(fit: xr.DataTree, sn: str, wavelengths: Mapping[str, float]) -> None:
    """Refuses any of these observed wavelengths that is outside the model's range in the SN's frame."""
    position = position_of(fit, "sn", sn)
    if (spectral := model_of(fit).spectral) is None:
        return
    redshift, (low, high) = (
        fit["constant_data"].variables["redshift"].values[position],
        spectral.covers,
    )
    for name, wavelength in wavelengths.items():
        if not within(wavelength, redshift, spectral.covers):
            raise SnplateauError(
                f"For {sn}, {name} is at {wavelength / (1 + redshift):,.0f} Å in the rest frame, outside the "
                f"model's {low:,.0f} to {high:,.0f} Å."
            )


class SupernovaSpectra:
    """Spectra are luminosities over (sample, date, wavelength), on the rest-frame ``grid``: 1 is −17.5 AB."""

    def __init__(self, fit: xr.DataTree, sn: str, *, individual: bool = False, max_draws: int = 400) -> None:
        self.spectral, self.model = spectral_of(fit), model_of(fit, individual=individual)
        self.draws, self.constant = one_sn(fit, sn, individual, max_draws)
        self.grid, self.stretch = self.spectral.grid, 1 + self.draws["redshift"].astype(float)
        observed = fit["observed_data"].variables
        own = np.flatnonzero(observed["sn_index"].values == position_of(fit, "sn", sn))
        self.points = {str(name): variable[own].values for name, variable in observed.items()}
        self.bands = np.unique(self.points["band_index"]).tolist()
        self._mwebv = self.constant["mwebv"][0] * fit["constant_data"].attrs.get("dust", 1)

    @cached_property
    def t0(self) -> float:
        """The median MJD of the explosion."""
        return float(np.median(self.draws["t0"]))

    @cached_property
    def redshift(self) -> float:
        return float(np.median(self.draws["redshift"]))

    def date_of(self, phase: np.ndarray) -> np.ndarray:
        return self.t0 + phase * (1 + self.redshift)

    @cached_property
    def spans(self) -> np.ndarray:
        """Over (band, wavelength): what lies between each band's half-power points."""
        edges = np.array([each.half_power for each in self.spectral.passbands]) / (1 + self.redshift)
        edges *= np.sqrt(self.grid[1] / self.grid[0]) ** np.array([-1, 1])  # So the narrowest has a point.
        return (edges[:, :1] <= self.grid) & (self.grid <= edges[:, 1:])

    def near(self, phase: np.ndarray) -> np.ndarray:
        """Over (phase, point): the detections that count as made at that phase."""
        apart = np.abs(self.date_of(phase)[:, None] - self.points["mjd"]) / (1 + self.redshift)
        return self.points["detected"] & (apart <= NEAR_DAYS + NEAR_SHARE * phase[:, None])

    def observed(self, phase: np.ndarray) -> np.ndarray:
        """Over (phase, wavelength): whether it lies in a band with such a detection."""
        return self.near(phase) @ np.eye(len(self.spans))[self.points["band_index"]] @ self.spans > 0

    def in_blocks(self, mjd: np.ndarray) -> list[np.ndarray]:
        """The dates, a few at a time, so that their spectra need little memory."""
        return np.array_split(mjd, min(len(mjd) * len(self.stretch) // _SPECTRA_AT_ONCE + 1, len(mjd)))

    def own(self, mjd: np.ndarray) -> np.ndarray:
        """Free of dust, and at each draw's own distance."""
        return self.model.spectra(
            self.draws, self.constant, self.bands, (mjd - self.draws["t0"]) / self.stretch
        )

    def to_ujy(self, *, milky_way: bool = True) -> np.ndarray:
        """Over (sample, wavelength): the observed µJy for a luminosity of 1, behind the dust."""
        dimming = self.draws["distmod"] + self.draws["host_ebv"] * self.spectral.extinction
        ujy = LUMINOSITY_SCALE * ujy_from_magnitude(dimming) * self.stretch
        ours = np.interp(self.grid * self.stretch, self.grid, extinction_per_ebv(self.grid))
        return ujy * np.exp(-self._mwebv * milky_way * ours / MAG_PER_EFOLD)

    def fluxes(self, mjd: np.ndarray, wanted: Sequence[Passband | float]) -> np.ndarray:
        """In µJy over (sample, date, wanted): through whole filters, or at observed wavelengths in Å."""
        redshift, half_step = self.stretch[:, 0] - 1, np.sqrt(self.grid[1] / self.grid[0])
        # A filter one step of the grid wide interpolates between two of its points.
        filters = [
            x if isinstance(x, Passband) else Passband(x, x / half_step, x * half_step, (1.0,))
            for x in wanted
        ]
        redshift, to_ujy = redshift if np.ptp(redshift) else redshift[:1], self.to_ujy()[:, None]
        weights = np.stack(
            [each.on_grid(self.grid, redshift).astype(np.float32) for each in filters], axis=-1
        )
        return np.concatenate([(self.own(some) * to_ujy) @ weights for some in self.in_blocks(mjd)], axis=1)
