"""Simulated SNe Ia and II out to Rubin's redshifts, which teach the classes their ultraviolet and far red.

The real teachers are nearby, and were seldom seen beyond g, r and i. These have loose distances, so they
teach shapes and colours, and leave the luminosities to the real ones.
"""

import numpy as np
import pandas as pd
import sncosmo
import xarray as xr

from snplateau.data import Survey
from snplateau.data.lightcurves import KCORRECTION_PHASES
from snplateau.data.physics.bands import get_band
from snplateau.data.physics.luminosity import AB_ZERO_POINT, distance_modulus, ujy_per_lum
from snplateau.model.curves.observation import Rows
from snplateau.model.io.populations import load_population

BANDS = tuple(f"lsst{letter}" for letter in "ugrizy")
N_SN, FARTHEST, DISTANCE_ERROR = 200, 0.7, 3.0
T0, CADENCE, PEAK_SIGMA = 60000.0, 6.0, 40.0


def distant_teachers(seed: int = 0) -> Survey:
    """With the types ``SN Ia`` and ``SN II``."""
    rng = np.random.default_rng(seed)
    redshift = np.exp(rng.uniform(np.log(0.04), np.log(FARTHEST), 2 * N_SN))
    visits = pd.MultiIndex.from_product(
        [range(2 * N_SN), range(len(BANDS)), range(-4, 30)], names=["sn", "band", "visit"]
    )
    rows = visits.to_frame(index=False)
    rows["mjd"] = T0 + CADENCE * (rows.pop("visit") + rng.random(len(rows)))
    is_ia = rows["sn"] < N_SN
    rows.loc[is_ia, "light"] = _of_type_ia(rows[is_ia], redshift, rng)
    rows.loc[~is_ia, "light"] = _of_type_ii(rows[~is_ia], redshift, rng)
    rows = rows.dropna()
    error = rows.groupby("sn")["light"].transform("max") / PEAK_SIGMA
    names = np.array([f"distant-{i}" for i in range(2 * N_SN)])
    photometry = {"sn": names[rows["sn"]], "band": np.array(BANDS)[rows["band"]], "mjd": rows["mjd"]}
    photometry |= {"flux_ujy": rng.normal(rows["light"], error), "flux_err_ujy": error}
    objects = {"redshift": redshift, "type": np.repeat(["SN Ia", "SN II"], N_SN), "mwebv": 0.0}
    return Survey(
        pd.DataFrame(photometry), pd.DataFrame(objects | {"distmod_err": DISTANCE_ERROR}, names), chosen=True
    )


def _of_type_ia(rows: pd.DataFrame, redshift: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The template of Hsiao et al. (2007), stretched and reddened. In µJy, or NaN past its end."""
    template, light = sncosmo.get_source("hsiao-subsampled"), np.empty(len(rows))
    filters = np.array([sncosmo.Bandpass(*get_band(name).curve, trim_level=0.001) for name in BANDS])
    dusty = sncosmo.Model(
        template, effects=[sncosmo.F99Dust(r_v=2.5)], effect_names=["host"], effect_frames=["rest"]
    )
    for sn, own in rows.groupby("sn").indices.items():
        z, stretch, band = redshift[sn], rng.normal(1.0, 0.09), rows["band"].to_numpy()[own]
        dusty.set(z=z, t0=0.0, hostebv=rng.normal(-0.06, 0.04) + rng.exponential(0.09))
        dusty.source.set_peakmag(
            -19.3 + distance_modulus(z), sncosmo.Bandpass(*get_band("bessellb").curve), "ab"
        )
        days = (rows["mjd"].to_numpy()[own] - T0) / stretch + dusty.mintime()
        flux = dusty.bandflux(filters[band], days, zp=AB_ZERO_POINT, zpsys="ab")
        # SNe Ia differ from each other most in the ultraviolet.
        bluer = np.maximum(4200 / np.array([get_band(name).wavelength for name in BANDS]) * (1 + z) - 1, 0)
        factor = np.exp(rng.normal(0, 0.03, len(BANDS)) + rng.normal(0, 0.6) * bluer)
        light[own] = np.where(days < dusty.maxtime(), np.maximum(flux, 0) * factor[band], np.nan)
    return light


def _of_type_ii(rows: pd.DataFrame, redshift: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """From the population `snii`, with its spectrum, its dust and only its plateaus."""
    bands = [get_band(name) for name in BANDS]
    stored = load_population("snii").in_bands(
        xr.DataArray([x.wavelength for x in bands], {"band": list(BANDS)})
    )
    model, hypers, n = stored.model, stored.model.typical_population(stored.draws), len(redshift)
    hypers["kind_share"] = hypers["kind_share"].where(hypers["kind"] == "plateau", 0)
    hypers["kind_share"] /= hypers["kind_share"].sum()
    sne, distmod = model.draw_sne(hypers, np.ones(n, bool), rng), distance_modulus(redshift)
    draws = {name: values.values[None] for name, values in sne.items()} | {"Yb": np.zeros((1, n, len(bands)))}
    draws |= {"t0": np.full((1, n), T0), "redshift": redshift[None], "distmod": distmod[None]}
    constant = {"redshift": redshift, "distmod": distmod, "wavelength": np.array(model.wavelengths)}
    constant |= {
        "phase": np.array(KCORRECTION_PHASES),
        "kcorrection": np.zeros((n, len(bands), len(KCORRECTION_PHASES))),
    }
    sn, band = rows["sn"].to_numpy(), rows["band"].to_numpy()
    light = model.observe(draws, Rows(constant, sn, band, rows["mjd"].to_numpy()))[0]
    return light * ujy_per_lum(distmod, np.zeros(n), bands)[sn, band]
