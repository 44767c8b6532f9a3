"""Luminosity, temperature and radius, from each draw of an SN's spectrum."""

from collections.abc import Iterable
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.physics.luminosity import AB_ZERO_CGS, LIGHT_SPEED, LUMINOSITY_SCALE, TEN_PARSECS
from snplateau.data.physics.passbands import Passband
from snplateau.model.results.consistency import consistent
from snplateau.model.results.contents import require_supernovae
from snplateau.model.results.spectra import SupernovaSpectra, spectral_of

PHASES = np.concatenate(
    [np.arange(1.0, 10), np.arange(10.0, 20, 2), np.arange(20.0, 160, 5), np.arange(160.0, 401, 10)]
)
LAST_PHASE_AT_LEAST = 200.0
ERG_PER_HZ = 4 * np.pi * TEN_PARSECS**2 * 10 ** (-0.4 * AB_ZERO_CGS) * LUMINOSITY_SCALE
"""The erg/s/Hz of a luminosity of 1."""

_DRAWS = 200
_TEMPERATURES = np.geomspace(2000.0, 60000.0, 120)
_PLANCK, _BOLTZMANN, _LIGHT = 6.62607015e-27, 1.380649e-16, LIGHT_SPEED * 1e-8  # cgs


def bolometric(
    fit: xr.DataTree,
    sn: str | Iterable[str] | None = None,
    *,
    wavelengths: tuple[float, float] | None = None,
    individual: bool = False,
) -> pd.DataFrame:
    """Each supernova's luminosity, temperature and radius through time, free of dust.

    Parameters
    ----------
    fit : xarray.DataTree
        A fit under `smooth` or `snii`, from `fit` or `load_fit`.
    sn : str or list of str, optional
        By default all.
    wavelengths : pair of float, optional
        The rest-frame Å between which to integrate. By default from 1,700 Å on, with a Rayleigh–Jeans tail
        past 2.4 µm. The temperature and the radius do not depend on it.
    individual : bool
        Whether to use the individual fits, which know nothing of the other SNe.

    Returns
    -------
    pandas.DataFrame
        ``sn``, ``mjd`` and ``phase``; the medians ``log_l`` (erg/s), ``temperature`` (K) and ``radius`` (cm),
        each with its 68% interval in ``_lo`` and ``_hi``; and ``observed_share``, the part of that light
        which lies in bands that detected the SN near that date. The rest comes from the population.

    Raises
    ------
    SnplateauError
        If the fit has no such SN, its model has no spectrum, or the wavelengths are outside its range.

    Examples
    --------
    >>> from snplateau.model import bolometric, example_path, load_fit
    >>> table = bolometric(load_fit(example_path()), "SIM-001")
    >>> list(table)[:4]
    ['sn', 'mjd', 'phase', 'log_l']
    """
    fit = consistent(fit)
    require_supernovae(fit)
    spectral = spectral_of(fit)
    (low, high), (first, last) = spectral.covers, wavelengths or (spectral.covers[0], spectral.grid[-1])
    if wavelengths is not None and not low <= first < last <= high:
        raise SnplateauError(
            f"The range must rise, and lie within the model's {low:,.0f} to {high:,.0f} Å: "
            f"not {first:g} to {last:g}."
        )
    names = fit["constant_data"].indexes["sn"] if sn is None else [sn] if isinstance(sn, str) else list(sn)
    if not len(names):
        raise SnplateauError("sn= is an empty list: name at least one, or leave it out for all.")
    tables = [
        _of_one(SupernovaSpectra(fit, name, individual=individual, max_draws=_DRAWS), first, last).assign(
            sn=name
        )
        for name in names
    ]
    table = pd.concat(tables, ignore_index=True)
    return table[["sn", *table.columns[:-1]]]


def _of_one(spectra: SupernovaSpectra, first: float, last: float) -> pd.DataFrame:
    seen = spectra.points["detected"]
    detected_on = (spectra.points["mjd"][seen] - spectra.t0) / (1 + spectra.redshift)
    phase = PHASES[: np.searchsorted(PHASES, detected_on.max(initial=LAST_PHASE_AT_LEAST)) + 1]
    mjd, hertz = spectra.date_of(phase), _hertz(spectra.grid, first, last)
    by_wavelength, found = [], []
    for some in spectra.in_blocks(mjd):
        light = spectra.own(some)
        with np.errstate(divide="ignore"):  # A draw may not have exploded yet.
            log_l = np.log10((light @ hertz) * ERG_PER_HZ)
        found.append([log_l, *_blackbodies(light, tuple(spectra.grid), spectra.spectral.covers)])
        by_wavelength.append(light.mean(axis=0) * hertz)
    table = {"mjd": mjd, "phase": phase}
    for name, draws in zip(("log_l", "temperature", "radius"), np.concatenate(found, axis=-1), strict=True):
        levels = np.nanquantile(draws, [0.5, 0.16, 0.84], axis=0, method="nearest")
        table |= dict(
            zip((name, f"{name}_lo", f"{name}_hi"), np.where(np.isinf(levels), np.nan, levels), strict=True)
        )

    energy, observed = np.concatenate(by_wavelength), spectra.observed(phase)
    return pd.DataFrame(table | {"observed_share": (energy * observed).sum(axis=1) / energy.sum(axis=1)})


def _hertz(grid: np.ndarray, first: float, last: float) -> np.ndarray:
    """The width in frequency of each point of the grid, as far as it lies between two wavelengths."""
    return Passband(first, first, last, (1.0,)).on_grid(grid) * np.log(last / first) * LIGHT_SPEED / grid


def _blackbodies(
    light: np.ndarray, grid: tuple[float, ...], covers: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """The temperature and radius of the blackbody that is nearest in ν L_ν, by least squares.

    Every temperature in a table is tried, so no fit can fail, and a parabola refines the best.
    """
    patterns, log_norms = _planck_patterns(grid, covers)
    likeness = np.log(np.maximum(light @ patterns, 1e-300))
    best = np.clip(likeness.argmax(axis=-1), 1, len(_TEMPERATURES) - 2)
    below, here, above = (np.take_along_axis(likeness, (best + i)[..., None], -1)[..., 0] for i in (-1, 0, 1))
    place = best + np.clip((above - below) / np.maximum(4 * here - 2 * below - 2 * above, 1e-12), -1, 1)
    steps, shining = np.arange(len(_TEMPERATURES)), light.any(axis=-1)
    temperature = np.exp(np.interp(place, steps, np.log(_TEMPERATURES)))
    area = np.exp(here - np.interp(place, steps, log_norms)) * ERG_PER_HZ / np.pi
    return np.where(shining, temperature, np.nan), np.sqrt(area / (4 * np.pi)) * shining


@cache
def _planck_patterns(grid: tuple[float, ...], covers: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """Over (wavelength, temperature): ν² B_ν over the norm of ν B_ν; and the ln of that norm."""
    wavelength = np.array(grid)[:, None]
    frequency = LIGHT_SPEED / wavelength
    planck = (
        2 * _PLANCK * frequency**3 / _LIGHT**2 / np.expm1(_PLANCK * frequency / (_BOLTZMANN * _TEMPERATURES))
    )
    energy = frequency * planck * ((covers[0] <= wavelength) & (wavelength <= covers[1]))
    norms = np.linalg.norm(energy, axis=0)
    return frequency * energy / norms, np.log(norms)
