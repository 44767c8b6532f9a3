"""The classes in plain NumPy, and surveys drawn from them."""

import numpy as np
import pandas as pd
from scipy import stats

from snplateau.data import Survey
from snplateau.data.physics.bands import get_band
from snplateau.data.physics.luminosity import distance_modulus, ujy_from_magnitude
from snplateau.model.classes.definition import CLASSES
from snplateau.model.classes.grid import GRID
from snplateau.model.classes.stored import load_classes

T0 = 60000.0
REDSHIFTS = {"Ia": 0.06, "II": 0.03, "Ibc": 0.03, "IIn": 0.05, "SLSN": 0.15}


def flux_of(classes, family, modes, phase, wavelength, redshift, distmod):
    """In µJy over (draw, point), for ``modes`` over (draw, mode) and rest-frame phases."""
    surfaces = classes.mean[family] + modes @ (classes.modes @ classes.root[family]).T
    magnitudes = (GRID.interpolation(phase, wavelength / (1 + redshift)) @ surfaces.T).T
    return ujy_from_magnitude(magnitudes + distmod) * (1 + redshift) * GRID.onset(phase)


def survey(kinds, seed=0, bands=("ztfg", "ztfr"), cadence=4.0, error=6.0, brighter=0.0):
    """Forced photometry of one member for each class that is named."""
    rng, classes, tables, objects = np.random.default_rng(seed), load_classes(), [], {}
    table = pd.MultiIndex.from_product(
        [bands, T0 + np.arange(-30, 130, cadence)], names=["band", "mjd"]
    ).to_frame(index=False)
    wavelength = np.array([get_band(band).wavelength for band in table["band"]])
    for i, kind in enumerate(kinds):
        own = np.flatnonzero(classes.class_index == CLASSES.index(kind))
        family, z = rng.choice(own, p=classes.weight[own]), REDSHIFTS[kind] * rng.uniform(0.7, 1.3)
        phase, modes = (
            (table["mjd"].values - T0 - rng.uniform(0, 4)) / (1 + z),
            rng.standard_normal((1, classes.modes.shape[1])),
        )
        flux = flux_of(classes, family, modes, phase, wavelength, z, distance_modulus(z) - brighter)[0]
        flux += np.hypot(error, 0.03 * flux) * rng.standard_normal(len(flux))
        tables.append(table.assign(sn=f"T{i:03d}", flux_ujy=flux, flux_err_ujy=error))
        objects[f"T{i:03d}"] = {"redshift": z, "type": kind, "mwebv": 0.0}
    return Survey(pd.concat(tables, ignore_index=True), pd.DataFrame.from_dict(objects, "index"))


def log_likelihood(points, light, floor):
    """Over draws, less that of perfect points with their reported errors."""
    _, _, flux, error, is_limit = points.astype(float).T
    scale = np.hypot(error, floor * np.maximum(flux, 0) * (1 - is_limit))
    residual = np.where(is_limit, np.minimum(flux - light, 0), flux - light)
    return (stats.t.logpdf(residual, 6, scale=scale) - stats.t.logpdf(0, 6, scale=error)).sum(axis=-1)
