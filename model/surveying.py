"""Supernovae that are drawn by volume, and observed and found as a survey's cadence would.

SNe explode at one rate in each comoving volume, in any field alike, from 100 days before its first visit
until its last. They are drawn until `--n-sn` are *found*: measured at 5σ on two nights. Without
`--redshifts`, the range ends where the depth is an absolute magnitude of −18. Each gets forced fluxes from 60
days before its explosion to day 300, with normal noise at a fifth of the depth.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.cadences import DEPTH_SIGMA
from snplateau.data.carried import within
from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import KCORRECTION_PHASES
from snplateau.data.physics.bands import get_band
from snplateau.data.physics.kcorrection import MAX_REDSHIFT, kcorrection_table
from snplateau.data.physics.luminosity import distance_modulus, ujy_from_magnitude, ujy_per_lum
from snplateau.model.curves.model import Model
from snplateau.model.curves.observation import Rows

FOUND_NIGHTS = 2
"""An SN is found if it is measured at 5σ on so many nights."""
DAYS_BEFORE, LAST_PHASE = 60.0, 300.0
"""The visits that are kept: from so many observed days before the explosion, to this rest-frame day."""
EARLIEST = 100.0
"""Days before a field's first visit from which SNe explode."""
NEAREST = 1e-3
_BATCH, _MOST_DRAWN_FOR_EACH, _MOST_ROWS = 400, 100, 200_000
_N_BINS = 5


class Observed(NamedTuple):
    """``photometry`` numbers its SNe by their places in ``sne``, of which some were ``found``."""

    photometry: pd.DataFrame
    sne: xr.Dataset
    found: np.ndarray


def check_redshifts(redshifts: tuple[float, float], model: Model) -> None:
    low, high = redshifts
    if not (0 <= low < high <= MAX_REDSHIFT and high > NEAREST):
        raise SnplateauError(
            f"The redshifts must rise, within the model's range of {NEAREST:g} to {MAX_REDSHIFT:g}, "
            f"unlike {low:g} to {high:g}."
        )
    if not within(np.array(model.wavelengths), high, covers := model.preparation["covers"]).any():
        raise SnplateauError(
            f"At z = {high:g} every band is outside the model's {covers[0]:,.0f} to {covers[1]:,.0f} Å in "
            "the rest frame: give a nearer range of redshift."
        )


def usual_reach(visits: pd.DataFrame) -> float:
    """The redshift at which the median depth of the deepest band is an absolute magnitude of −18."""
    grid = np.geomspace(2 * NEAREST, 1.0, 200)
    return float(
        f"{np.interp(visits.groupby('band')['m5'].median().max() + 18, distance_modulus(grid), grid):.2g}"
    )


def draw_redshifts(redshifts: tuple[float, float], n_sn: int, rng: np.random.Generator) -> np.ndarray:
    """For one rate in each comoving volume of a flat universe, which time dilation lowers by 1 + z."""
    grid = np.linspace(max(redshifts[0], NEAREST), redshifts[1], 500)
    volume = (10 ** (distance_modulus(grid) / 5) / (1 + grid)) ** 3
    number = np.append(0, np.cumsum(np.diff(volume) / (1 + (grid[1:] + grid[:-1]) / 2)))
    return np.interp(rng.random(n_sn), number / number[-1], grid).round(5)


def survey_by_volume(
    model: Model,
    hypers: xr.Dataset,
    visits: pd.DataFrame,
    redshifts: tuple[float, float],
    n_sn: int,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, xr.Dataset]:
    """SNe are drawn until ``n_sn`` are found, or too many have been missed.

    It gives their photometry and true values, with how many were ``drawn`` and ``found`` between the
    ``redshift_edges``. The ``visits`` have their bands as positions among the model's.
    """
    check_redshifts(redshifts, model)
    days = np.maximum(visits.groupby("field")["mjd"].agg(np.ptp), 1.0)
    visits_of_sn = (visits.groupby("field").size() * np.minimum(2 * LAST_PHASE / days, 1)).mean()
    size = int(np.clip(_MOST_ROWS / visits_of_sn, 10, _BATCH))
    tables, kept, drawn, n_found = [], [], np.empty(0), 0
    while n_found < n_sn and len(drawn) < _MOST_DRAWN_FOR_EACH * (n_sn + 20):
        sne = model.draw_sne(hypers, np.ones(size, bool), rng)
        photometry, sne, found = observe(model, hypers, place(sne, visits, redshifts, rng), visits, rng)
        chosen = np.flatnonzero(found)[: n_sn - n_found]
        rows = photometry[photometry["sn"].isin(chosen)]
        tables.append(rows.assign(sn=n_found + np.searchsorted(chosen, rows["sn"])))
        kept.append(sne.isel(sn=chosen))
        n_found += len(chosen)
        drawn = np.append(drawn, sne["redshift"].values[: chosen[-1] + 1 if n_found == n_sn else size])
    if not n_found:
        raise SnplateauError(
            f"None of {len(drawn):,} SNe from z = {redshifts[0]:g} to {redshifts[1]:g} would be seen at "
            f"{DEPTH_SIGMA:g}σ on {FOUND_NIGHTS} nights of this cadence: give a nearer range of redshift."
        )
    edges = np.linspace(*redshifts, _N_BINS + 1)
    truth = xr.concat(kept, "sn", data_vars="all").assign(redshift_edges=("redshift_edge", edges))
    for name, own in (("drawn", drawn), ("found", truth["redshift"].values)):
        truth[name] = "redshift_bin", np.histogram(own, edges)[0]
    return pd.concat(tables, ignore_index=True), truth


def place(
    sne: xr.Dataset, visits: pd.DataFrame, redshifts: tuple[float, float], rng: np.random.Generator
) -> xr.Dataset:
    """Gives each SN a redshift, any one of the fields, and a date within that field's visits."""
    spans = (
        visits.groupby("field")["mjd"]
        .agg(["min", "max"])
        .sample(sne.sizes["sn"], replace=True, random_state=rng)
    )
    redshift = draw_redshifts(redshifts, len(spans), rng)
    places = {"redshift": redshift, "distmod": distance_modulus(redshift), "field": spans.index.to_numpy()}
    places["t0"] = rng.uniform(spans["min"] - EARLIEST, spans["max"])
    return sne.assign({name: ("sn", values) for name, values in places.items()})


def observe(
    model: Model, hypers: xr.Dataset, sne: xr.Dataset, visits: pd.DataFrame, rng: np.random.Generator
) -> Observed:
    """The sky's noise is normal, at a fifth of the depth. The SN's light has the model's own scatter too."""
    bands, n_sn = [get_band(name) for name in visits["band"].cat.categories], sne.sizes["sn"]
    redshift, t0 = sne["redshift"].values, sne["t0"].values
    apart = np.ptp(visits["mjd"]) + 10 * LAST_PHASE  # So that one sorted number holds the field and the date.
    keys, start = (
        visits["field"].to_numpy() * apart + visits["mjd"].to_numpy(),
        sne["field"].values * apart + t0,
    )
    first, last = np.searchsorted(keys, [start - DAYS_BEFORE, start + LAST_PHASE * (1 + redshift)])
    sn, rows = (
        np.repeat(np.arange(n_sn), last - first),
        visits.iloc[np.concatenate(list(map(np.arange, first, last)))],
    )
    band, wavelength = rows["band"].cat.codes.to_numpy(int), np.array(model.wavelengths)
    used = within(wavelength[band], redshift[sn], model.preparation["covers"])
    sn, band, mjd, error = (
        sn[used],
        band[used],
        rows["mjd"].to_numpy()[used],
        ujy_from_magnitude(rows["m5"][used]) / DEPTH_SIGMA,
    )

    sne = sne.assign(Yb=0 * sne["Yb"])
    constant = {"redshift": redshift, "distmod": sne["distmod"].values, "wavelength": wavelength}
    constant |= {"phase": np.array(KCORRECTION_PHASES), "kcorrection": kcorrection_table(bands, redshift)}
    draws = {name: sne[name].values[None] for name in model.sn_variables}
    draws |= {name: hypers[name].values[None] for name in model.noise.population_variables}
    at, light = Rows(constant, sn, band, mjd), np.zeros(0)
    if len(sn):
        light = model.noise.measure(model.observe(draws, at), np.zeros(len(sn)), draws, at, rng)[0]
    flux = light * ujy_per_lum(constant["distmod"], np.zeros(n_sn), bands)[sn, band] + rng.normal(0, error)
    table = pd.DataFrame({"sn": sn, "band": visits["band"].cat.categories[band], "mjd": mjd})
    seen = table[flux >= DEPTH_SIGMA * error]
    is_new_night = (seen["mjd"].diff() > 0.5) | (seen["sn"].diff() != 0)
    found = np.bincount(seen["sn"][is_new_night], minlength=n_sn) >= FOUND_NIGHTS
    return Observed(table.assign(flux_ujy=flux.round(5), flux_err_ujy=error.round(5)), sne, found)
