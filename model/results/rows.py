"""Which SN and band each row of a fit's photometry belongs to.

A row has only ``sn_index`` and ``band_index``, which xarray leaves alone when it reorders or cuts the SNe or
the bands. So each of the two has the attribute ``names``: a JSON list of what its numbers stand for.
"""

import json
import math
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.errors import SnplateauError

_DIMS = ("sn", "band")
_SAME_SCALE = 1e-5  # as a ratio: wider than the rounding of single precision
_MOST_CHOICES_OF_BANDS = 1000

Numbers = tuple[np.ndarray, np.ndarray]
"""For each SN of a fit, and for each band, the number that its rows carry, or −1 if it has none."""


def with_names(observed: xr.Dataset, constant: xr.Dataset) -> xr.Dataset:
    """Rows whose numbers are known to be positions in ``constant``, with the names that they stand for."""
    observed = observed.copy()
    for dim in _DIMS:
        observed.variables[f"{dim}_index"].attrs = {"names": names_as_text(constant.indexes[dim])}
    return observed


def names_as_text(names: pd.Index | list[str]) -> str:
    """The value of the attribute ``names``."""
    return json.dumps(np.asarray(names, str).tolist())


def names_of(observed: xr.Dataset, dim: str) -> list[str] | None:
    """What the rows' numbers stand for. A file of version 0.1 does not say."""
    text = observed.variables[f"{dim}_index"].attrs.get("names")
    return None if text is None else json.loads(text)


def rows_for(observed: xr.Dataset, constant: xr.Dataset, points: xr.Variable | None = None) -> xr.Dataset:
    """The rows of the SNe and bands in ``constant``, numbered and sorted by their positions there.

    ``points`` counts each curve's measurements, over (sn, band). It tells apart SNe that are otherwise alike.
    """
    names = [names_of(observed, dim) for dim in _DIMS]
    if names == [constant.indexes[dim].tolist() for dim in _DIMS]:
        return observed
    observed = observed.compute()
    curves, scale = _StoredCurves(observed, names), constant["ujy_per_lum"].transpose(*_DIMS).values
    numbers = curves.by_name(constant, scale) or curves.by_scale(
        scale, None if points is None else points.values
    )
    if numbers is None:
        raise SnplateauError(
            "The SNe or bands of this fit were reordered, cut or renamed, and its photometry can no longer "
            "be matched to them: open the original file with snplateau.model.load_fit, and select from that."
        )
    sn, band = (
        _positions(own, observed[f"{dim}_index"].values) for dim, own in zip(_DIMS, numbers, strict=True)
    )
    order = np.lexsort((observed["mjd"].values, band, sn))
    renumbered = observed.assign(sn_index=("obs", sn), band_index=("obs", band))
    return with_names(renumbered.isel(obs=order[(sn[order] >= 0) & (band[order] >= 0)]), constant)


def _positions(numbers: np.ndarray, of_rows: np.ndarray) -> np.ndarray:
    """Where each row's number stands among ``numbers``, or −1."""
    positions = np.full(max(numbers.max(), of_rows.max(initial=0)) + 1, -1, np.int32)
    positions[numbers[numbers >= 0]] = np.flatnonzero(numbers >= 0)
    return positions[of_rows]


class _StoredCurves:
    """What the rows themselves say of each light curve, over (sn_index, band_index).

    The ratio of a row's flux to its luminosity is its curve's ``ujy_per_lum``, which depends on the SN's
    distance and dust. A curve can be recognised by that ``scale``, which is NaN where there are no rows.
    """

    def __init__(self, observed: xr.Dataset, names: list[list[str] | None]) -> None:
        sn, band, flux, lum, flux_err, lum_err, is_limit = (
            observed[name].values
            for name in ("sn_index", "band_index", "flux_ujy", "lum", "flux_err_ujy", "lum_err", "is_limit")
        )
        shape = [max(len(own or ()), x.max(initial=0) + 1) for own, x in zip(names, (sn, band), strict=True)]
        self.names, self.scale, self.points = names, np.full(shape, np.nan), np.zeros(shape, int)
        self.scale[sn, band] = np.where(flux == 0, flux_err, flux) / np.where(flux == 0, lum_err, lum)
        np.add.at(self.points, (sn, band), ~is_limit)

    def by_name(self, constant: xr.Dataset, scale: np.ndarray) -> Numbers | None:
        """None if a name is unknown, or if the rows were renumbered by hand under their old names."""
        sn, band = (
            pd.Index(own or ()).get_indexer(constant.indexes[dim])
            for dim, own in zip(_DIMS, self.names, strict=True)
        )
        if min(sn.min(), band.min()) < 0 or _differ(self.scale[np.ix_(sn, band)], scale).any():
            return None
        return sn, band

    def by_scale(self, scale: np.ndarray, points: np.ndarray | None) -> Numbers | None:
        """The way in which the curves fit, if there is just one. Both have their bands by wavelength."""
        n_bands = scale.shape[1]
        if (missing := n_bands - self.scale.shape[1]) > 0:  # The reddest bands have no rows.
            self.scale = np.pad(self.scale, ((0, 0), (0, missing)), constant_values=np.nan)
            self.points = np.pad(self.points, ((0, 0), (0, missing)))
        if math.comb(self.scale.shape[1], n_bands) > _MOST_CHOICES_OF_BANDS:
            return None
        choices = map(np.array, combinations(range(self.scale.shape[1]), n_bands))
        ways = [(sn, bands) for bands in choices if (sn := self._sne(bands, scale, points)) is not None]
        if len(ways) > 1 and points is not None:
            ways = [
                (sn, bands) for sn, bands in ways if (self.points[np.ix_(sn, bands)] == points)[sn >= 0].all()
            ]
        return ways[0] if len(ways) == 1 else None

    def _sne(self, bands: np.ndarray, scale: np.ndarray, points: np.ndarray | None) -> np.ndarray | None:
        stored, counts = self.scale[:, bands], self.points[:, bands]
        has_rows, numbers = ~np.isnan(stored).all(axis=1), np.full(len(scale), -1)
        for position, own in enumerate(scale):
            alike = np.flatnonzero(has_rows & ~_differ(stored, own).any(axis=1))
            unmeasured = points is not None and not points[position].any()
            if points is not None and (len(alike) > 1 or unmeasured):
                alike = alike[(counts[alike] == points[position]).all(axis=1)]
            if len(alike) == 1 and alike[0] not in numbers:
                numbers[position] = alike[0]
            elif len(alike) or not unmeasured:
                return None
        return numbers


def _differ(stored: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """False for a curve with no rows."""
    return np.abs(stored / scale - 1) > _SAME_SCALE
