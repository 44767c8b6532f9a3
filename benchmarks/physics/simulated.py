"""Surveys like ZTF's of a known population. Distance and dust are applied here, and not by snplateau."""

from dataclasses import replace

import extinction
import numpy as np
import pandas as pd
import xarray as xr
from astropy.cosmology import FlatLambdaCDM

from snplateau.data import Survey
from snplateau.data.lightcurves import KCORRECTION_PHASES
from snplateau.data.physics.bands import get_band
from snplateau.data.physics.kcorrection import kcorrection_table
from snplateau.model.curves.observation import Rows
from snplateau.model.io.populations import load_population

BANDS = ("ztfg", "ztfr")
WAVELENGTHS = np.array([get_band(band).wavelength for band in BANDS])
COSMOLOGY = FlatLambdaCDM(70, 0.27)
PECULIAR_REDSHIFT = 0.001
EXPLOSION = 60000.0

_STORED = load_population("snii@1").in_bands(xr.DataArray(WAVELENGTHS, {"band": list(BANDS)}))
_TERMS = (replace(term, dof=10**6) if term.name == "plateau" else term for term in _STORED.model.terms)
MODEL = replace(_STORED.model, terms=tuple(_TERMS))
HYPERS = MODEL.typical_population(_STORED.draws)
HYPERS["kind_share"][:] = [1, 0, 0]
"""Nature: the means and covariance of snii@1, with normal tails, and every SN with a plateau."""


def draw(n: int, rng: np.random.Generator, mean_ebv: float) -> xr.Dataset:
    """SNe with exponential host dust, and the true ``peak_mag`` and ``m50`` in each band."""
    sne = MODEL.draw_sne(HYPERS, np.ones(n, bool), rng).assign(host_ebv=("sn", rng.exponential(mean_ebv, n)))
    p = {name: sne[name].values for name in MODEL.curve.names}
    return sne.assign({name: (("sn", "band"), getattr(MODEL.curve, name)(p)) for name in ("peak_mag", "m50")})


def redshifts_by_volume(n: int, farthest: float, rng: np.random.Generator) -> np.ndarray:
    z = np.linspace(0, farthest, 2000)
    rate = np.cumsum(COSMOLOGY.differential_comoving_volume(z).value / (1 + z))
    return np.interp(rng.random(n), rate / rate[-1], z)


def dimming(sne: xr.Dataset) -> np.ndarray:
    """Distance and host dust in mag, over (sn, band)."""
    z = sne["redshift"].values[:, None]
    law = extinction.fitzpatrick99((WAVELENGTHS / (1 + z)).ravel(), 3.1, 3.1).reshape(len(z), -1)
    return COSMOLOGY.distmod(z).value + sne["host_ebv"].values[:, None] * law


def observe(sne: xr.Dataset, rng: np.random.Generator, cadence: float, days: float, error: float) -> Survey:
    """Forced photometry with this ``error`` in µJy. The redshifts have the hosts' own motion in them."""
    n, z = sne.sizes["sn"], sne["redshift"].values
    dates = np.arange(-2 * cadence, days, cadence)
    sn, band, date = (each.ravel() for each in np.indices((n, len(BANDS), len(dates))))
    mjd, t0 = EXPLOSION + dates[date], EXPLOSION + rng.uniform(0, cadence, n)
    names = (*MODEL.curve.names, "error_factor", "scatter", "wiggles")
    draws = {name: sne[name].values[None] for name in names} | {"t0": t0[None], "Yb": np.zeros((1, n, 2))}
    constant = {
        "redshift": z,
        "wavelength": WAVELENGTHS,
        "phase": KCORRECTION_PHASES,
        "kcorrection": kcorrection_table(BANDS, z),
    }
    rows, scale = Rows(constant, sn, band, mjd), (10 ** (-0.4 * (dimming(sne) - 17.5 - 23.9)))[sn, band]
    flux = MODEL.noise.measure(MODEL.observe(draws, rows), error / scale, draws, rows, rng)[0] * scale
    labels = np.array([f"SIM-{i:05d}" for i in range(n)])
    photometry = {"sn": labels[sn], "band": np.array(BANDS)[band], "mjd": mjd, "flux_ujy": flux}
    seen = np.maximum(z + PECULIAR_REDSHIFT * rng.standard_normal(n), 1e-3)
    objects = pd.DataFrame({"redshift": seen, "mwebv": 0.0}, pd.Index(labels, name="sn"))
    return Survey(pd.DataFrame(photometry).assign(flux_err_ujy=error), objects)
