"""A survey made ready for a fit: the data groups of the fit file."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from snplateau.data.constraints import CONSTRAINING, CONSTRAINTS

KCORRECTION_PHASES = (0, 3, 6, 10, 15, 20, 30, 40, 50, 65, 80, 95, 110, 125, 150, 200)
"""Rest-frame days at which K is tabulated. It is linear between them and constant after the last."""
UNFITTED = "unfitted_data"
"""The group of a fit that holds `LightCurves.unfitted`."""


@dataclass(frozen=True)
class LightCurves:
    """Luminosities, and the facts about each SN that a fit needs.

    Luminosity ``l`` is scaled so that absolute AB magnitude = −2.5 log10(10⁷ l). It is free of Milky Way
    dust but not K-corrected, since K depends on the phase and so on the fitted explosion date.

    ``observed`` is over ``obs``, sorted by SN, band and date:
        sn_index, band_index
            positions along ``constant``'s ``sn`` and ``band``
        mjd, flux_ujy, flux_err_ujy
            as read; a limit has flux 0 and its 1σ error
        lum, lum_err
            what the fit sees, with an error of at least 1%; for a limit, ``lum`` is the limit itself
        is_limit
            the row says only that the measured flux was below ``lum``
        detected
            a significant detection; the other rows are drawn as triangles
        telescope_index
            a position in its attribute ``names``, a JSON list; absent if no point names its telescope

    ``constant`` is over ``sn`` (text), ``band`` (text, by wavelength) and ``phase`` (`KCORRECTION_PHASES`):
        redshift, distmod, mwebv, type, reference_mjd, during_season
            per SN
        explosion_after, explosion_before, redshift_err, distmod_err, host_ebv, host_ebv_err, mwebv_err,
        ra, dec
            per SN, in MJD, mag and degrees; NaN where unknown, and where a fit file lacks the variable
        wavelength
            per band: effective, in Å
        filter_wavelength, filter_response
            per band and node: the filter curves, if any of them is the user's own
        ujy_per_lum
            per SN and band: observed µJy for l = 1, with distance and dust
        kcorrection
            per SN, band and phase, in mag: observed = rest-frame × 10^(−0.4 K)
        kcorrection_slope
            its derivative by the redshift, for a model that fits redshifts (see `free_redshifts`)
        first_seen
            per SN: the MJD of an earlier detection in a band that is not fitted, or NaN
        removed_ebv
            per SN, for a model that fits no host dust: the given E(B−V), of which ``lum`` is then free too
        redshift_cmb
            per SN, if some frames are known: what gave the distance, while ``redshift`` is in the Sun's frame
        object_*
            per SN: each other column of the table of objects, with its own name in the attribute ``column``
        true_*
            for a simulation, the true value of each variable of the posterior

    ``constant.attrs`` has ``sed`` (which spectrum gave K), ``dust`` and ``simulated`` (0 or 1), and
    ``cosmology`` (astropy's name) unless that is the default. A `PeakSelection` is in ``selection``.
    ``telescopes`` is the most that share a band, if any do.

    ``unfitted`` is over ``point``, and holds the rows in bands that the model cannot use, if there are any:
    sn_name, band_name, wavelength, mjd, flux_ujy, flux_err_ujy and limit_ujy, as read.
    """

    observed: xr.Dataset
    constant: xr.Dataset
    notes: tuple[str, ...] = ()
    unfitted: xr.Dataset | None = None

    def __post_init__(self) -> None:
        if missing := [name for name in CONSTRAINTS if name not in self.constant]:
            unknown = {name: ("sn", np.full(self.constant.sizes["sn"], np.nan)) for name in missing}
            object.__setattr__(self, "constant", self.constant.assign(unknown))

    def without_empty_bands(self) -> "LightCurves":
        bands, band_index = np.unique(self.observed["band_index"].values, return_inverse=True)
        observed = self.observed.assign(band_index=("obs", band_index.astype(bands.dtype)))
        return replace(self, observed=observed, constant=self.constant.isel(band=bands))

    def take(self, positions: Sequence[int] | np.ndarray) -> "LightCurves":
        """The SNe at these increasing positions, with every band kept."""
        renumbered = np.full(self.constant.sizes["sn"], -1, dtype=np.int32)
        renumbered[np.asarray(positions)] = np.arange(len(positions))
        sn_index = renumbered[self.observed["sn_index"].values]
        observed = self.observed.assign(sn_index=("obs", sn_index)).isel(obs=sn_index >= 0)
        constant = self.constant.isel(sn=np.asarray(positions))
        return LightCurves(observed, constant, self.notes, unfitted_of(self.unfitted, constant))


def unfitted_of(unfitted: xr.Dataset | None, constant: xr.Dataset) -> xr.Dataset | None:
    """The points of the SNe in ``constant``; None if there are none."""
    if (
        unfitted is None
        or not (own := np.isin(unfitted["sn_name"].values, constant["sn"].values.astype(str))).any()
    ):
        return None
    return unfitted if own.all() else unfitted.isel(point=own)


def input_hash(curves: LightCurves) -> str:
    """SHA-256 of the photometry and its constraints; and after a hyphen, of the rest that a model may read.

    Arrays that are on disk are read a block at a time.
    """
    digest = hashlib.sha256()
    for dim in ("sn", "band"):
        digest.update("\n".join(curves.constant[dim].values).encode())
    hashed = (
        (curves.observed, 2**16, ("sn_index", "band_index", "mjd", "lum", "lum_err", "is_limit")),
        (curves.constant, 2**10, ("redshift", "reference_mjd", "during_season", "kcorrection")),
    )
    for group, block, names in hashed:
        for array in (group.variables[name] for name in names):
            for start in range(0, len(array), block):
                digest.update(np.ascontiguousarray(array[start : start + block].values, "<f8").data)
    for name in (*CONSTRAINING, "first_seen"):  # Only where given, so that other hashes stay.
        if name in curves.constant and not np.isnan(values := curves.constant[name].values).all():
            digest.update(name.encode() + np.nan_to_num(values).astype("<f8").tobytes())
    rest = hashlib.sha256(str(curves.constant.attrs.get("cosmology") or "").encode())
    for name in ("wavelength", "phase", "distmod", "kcorrection_slope"):
        if name in curves.constant and (values := curves.constant[name].values).any():
            rest.update(name.encode() + values.astype("<f8").tobytes())
    rest.update(curves.observed["detected"].values.astype(bool).tobytes())
    return f"{digest.hexdigest()}-{rest.hexdigest()[:16]}"


def is_same_input(saved: object, now: str) -> bool:
    """Whether a stored `input_hash` is of the same data. Older files have only its first part."""
    return saved in (now, now.partition("-")[0])
