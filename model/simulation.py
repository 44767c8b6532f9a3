"""Surveys of supernovae whose true parameters are known: like Pan-STARRS1's, or on any cadence."""

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.cadences import read_cadence
from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import KCORRECTION_PHASES
from snplateau.data.options import FilePath
from snplateau.data.physics.bands import get_band
from snplateau.data.physics.kcorrection import kcorrection_table
from snplateau.data.physics.luminosity import distance_modulus, ujy_per_lum
from snplateau.data.survey import Survey
from snplateau.data.wording import count
from snplateau.model import surveying
from snplateau.model.curves.model import Model
from snplateau.model.curves.observation import Rows
from snplateau.model.io.populations import PopulationSource, load_population
from snplateau.model.registry import DEFAULT_POPULATION

# Per band: the median error in µJy, the night of the three-night cycle, and the share of cycles observed.
_BANDS = pd.DataFrame(
    {
        "error": [0.46, 0.44, 0.40, 0.66, 2.3],
        "night": [0.30, 0.32, 1.3, 2.3, 2.35],
        "share": [0.25, 0.25, 0.28, 0.31, 0.17],
    },
    index=[f"ps1::{letter}" for letter in "grizy"],
)
_FIRST_MJD, _SEASON_DAYS = 55600.0, 141
_CYCLES = (365.0 * np.arange(-1, 2)[:, None] + np.arange(0, _SEASON_DAYS, 3)).ravel()
_EXPLOSION_DAYS = (-60.0, 110.0)  # from the start of the middle season
_DISCOVERY_POINTS, _DISCOVERY_SIGMA = 3, 5.0
_MAX_SNE = 1_000_000


def simulate(
    n_sn: int,
    seed: int = 0,
    *,
    population: PopulationSource = DEFAULT_POPULATION,
    plateau: float | None = None,
    plateau_spread: float | None = None,
    cadence: FilePath | Survey | None = None,
    redshifts: tuple[float, float] | None = None,
) -> Survey:
    """Simulates forced photometry: on a cadence, or else like three seasons of the PS1 Medium Deep Survey.

    Parameters
    ----------
    n_sn : int
        The number of supernovae that the survey finds, from 1 to a million.
    seed : int
        The same seed gives the same survey.
    population : str, path or xarray.DataTree
        A shipped population, or a hierarchical fit or its file. The SNe come from its median hyperparameters.
    plateau : float, optional
        Replaces the population's median plateau, in rest-frame days.
    plateau_spread : float, optional
        Replaces half the plateaus' central 68% interval, in rest-frame days.
    cadence : path or Survey, optional
        A table of visits (``field``, ``mjd``, ``band``, ``m5``), an OpSim database, or photometry whose dates
        and errors are taken. SNe are then drawn by volume, and kept if they reach 5σ on two nights.
    redshifts : (float, float), optional
        The range in which they are drawn. By default it ends where the cadence's depth is absolute −18.

    Returns
    -------
    Survey
        Its ``truth`` has the true value of each variable that a fit would have.

    Raises
    ------
    SnplateauError
        If a number is out of range, there is no such population, or its plateau cannot be set.

    Examples
    --------
    >>> from snplateau.model import simulate
    >>> survey = simulate(3, seed=1, plateau=90, plateau_spread=5)
    >>> survey.truth["plateau"].dims
    ('sn', 'band')
    """
    if not 1 <= n_sn <= _MAX_SNE:
        raise SnplateauError(f"The number of supernovae must be from 1 to {_MAX_SNE:,}, not {n_sn}.")
    if plateau is not None and not 10 <= plateau <= 300:
        raise SnplateauError(f"The plateau's centre must be from 10 to 300 days, not {plateau:g}.")
    if redshifts is not None and cadence is None:
        raise SnplateauError("A range of redshift is for a cadence: give --cadence too.")
    visits, notes = (None, []) if cadence is None else read_cadence(cadence)
    bands = sorted(
        map(get_band, _BANDS.index if visits is None else set(visits["band"])), key=lambda x: x.wavelength
    )
    names, rng = [band.name for band in bands], np.random.default_rng(seed)
    stored = load_population(population).in_bands(
        xr.DataArray([x.wavelength for x in bands], {"band": names})
    )
    model = stored.model
    hypers = model.typical_population(stored.draws)
    if plateau is not None or plateau_spread is not None:
        hypers = model.with_plateau(hypers, plateau, plateau_spread)
    labels = np.array([f"SIM-{i + 1:0{max(len(str(n_sn)), 3)}d}" for i in range(n_sn)])
    if visits is None:
        sne = model.draw_sne(hypers, np.ones(n_sn, bool), rng)
        sne = sne[[name for name in model.sn_variables if name in sne]].assign_coords(band=names, sn=labels)
        photometry, sne = _discover(sne, hypers, model, rng)
    else:
        low, high = redshifts or (0.0, surveying.usual_reach(visits))
        visits = visits.assign(band=pd.Categorical(visits["band"], names))
        photometry, sne = surveying.survey_by_volume(model, hypers, visits, (low, high), n_sn, rng)
        sne, photometry["sn"] = (
            sne.assign_coords(band=names, sn=labels[: sne.sizes["sn"]]),
            labels[photometry["sn"]],
        )
        notes.append(
            f"Found {sne.sizes['sn']:,} of {count(int(sne['drawn'].sum()), 'SN')} that exploded in the "
            f"cadence's fields from z = {low:g} to {high:g}. They are as luminous as the population's, which "
            "surveys chose for being bright."
        )
    objects = pd.DataFrame({"redshift": sne["redshift"].to_series(), "type": "SN IIP", "mwebv": 0.0})
    of_survey = [name for name, variable in sne.data_vars.items() if "sn" not in variable.dims]
    truth = sne[[*model.sn_variables, *of_survey]].assign(hypers.data_vars)
    note = f"Simulated from the population {stored.name} with seed {seed}."
    return Survey(photometry, objects, notes=(note, *stored.notes, *notes), truth=truth)


def _discover(
    sne: xr.Dataset, hypers: xr.Dataset, model: Model, rng: np.random.Generator
) -> tuple[pd.DataFrame, xr.Dataset]:
    """Observes each SN, nearer each time until it is found, so that the population loses none."""
    tables, found, nearer = [], [], 1.0
    while sne.sizes["sn"]:
        n = sne.sizes["sn"]
        redshift = np.clip(rng.lognormal(np.log(0.1), 0.42, n), 0.03, 0.3).round(4) * nearer
        t0 = _FIRST_MJD + rng.uniform(*_EXPLOSION_DAYS, n)
        places = {"redshift": redshift, "distmod": distance_modulus(redshift), "t0": t0}
        placed = sne.assign({name: ("sn", values) for name, values in places.items()})
        table, placed = _observe(placed, hypers, model, rng)
        bright = table["signal"] >= _DISCOVERY_SIGMA * table["flux_err_ujy"]
        seen = np.bincount(table["sn"][bright], minlength=n) >= _DISCOVERY_POINTS
        table = table[seen[table["sn"]]].drop(columns="signal")
        tables.append(table.assign(sn=sne["sn"].values[table["sn"]]))
        found.append(placed.isel(sn=seen))
        sne, nearer = sne.isel(sn=~seen), nearer * 0.8
        if nearer < 1e-9:
            raise SnplateauError("This population has supernovae too faint to be found at any distance.")
    photometry = pd.concat(tables).sort_values("sn", kind="stable", ignore_index=True)
    return photometry, xr.concat(found, "sn", data_vars="all", join="exact").sortby("sn")


def _observe(
    sne: xr.Dataset, hypers: xr.Dataset, model: Model, rng: np.random.Generator
) -> tuple[pd.DataFrame, xr.Dataset]:
    """Three seasons of forced photometry, and the SNe with their noise scaled to its depth."""
    bands, n = [get_band(name) for name in _BANDS.index], sne.sizes["sn"]
    observed = rng.random((n, len(bands), len(_CYCLES)), np.float32) < _BANDS["share"].to_numpy()[:, None]
    sn, band, cycle = np.nonzero(observed)
    mjd = (_FIRST_MJD + _CYCLES[cycle] + _BANDS["night"].to_numpy()[band]).round(3)
    error = (_BANDS["error"].to_numpy()[band] * rng.lognormal(0, 0.4, len(sn))).round(4)
    redshift = sne["redshift"].values
    scale = ujy_per_lum(sne["distmod"].values, np.zeros(n), bands)
    sne = model.noise.at_depth(sne, xr.DataArray(_BANDS["error"].to_numpy() / scale, dims=("sn", "band")))
    constant = {
        "redshift": redshift,
        "distmod": sne["distmod"].values,
        "wavelength": np.array(model.wavelengths),
        "phase": KCORRECTION_PHASES,
        "kcorrection": kcorrection_table(bands, redshift),
    }
    draws = {name: sne[name].values[None] for name in model.sn_variables}
    draws |= {name: hypers[name].values[None] for name in model.noise.population_variables}
    rows, scale = Rows(constant, sn, band, mjd), scale[sn, band]
    expected = model.observe(draws, rows)
    flux = model.noise.measure(expected, error / scale, draws, rows, rng)[0] * scale
    signal = (expected - model.noise.background(draws, rows))[0] * scale
    table = {
        "sn": sn,
        "band": _BANDS.index[band],
        "mjd": mjd,
        "flux_ujy": flux.round(4),
        "flux_err_ujy": error,
    }
    return pd.DataFrame(table | {"signal": signal}), sne
