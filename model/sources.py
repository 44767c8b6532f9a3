"""A supernova's spectrum through time as a source of sncosmo's, for the tools that simulate surveys."""

from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.physics.luminosity import AB_ZERO_CGS, AB_ZERO_POINT, LIGHT_SPEED, LUMINOSITY_SCALE
from snplateau.model.io.fitfile import load_fit
from snplateau.model.io.populations import PopulationSource, load_population
from snplateau.model.results.consistency import consistent
from snplateau.model.results.spectra import SupernovaSpectra

PHASES = np.concatenate([np.arange(0.0, 6, 0.5), np.arange(6.0, 160, 2), np.arange(160.0, 401, 10)])
_WING = 1.15
"""The source reaches this factor past the model's range, for the wings of the filters at its ends."""
_DRAWS = 400
_UJY_AT_TEN_PARSECS = LUMINOSITY_SCALE * 10 ** (0.4 * AB_ZERO_POINT)


def to_sncosmo(fit: PopulationSource, sn: str | None = None, *, seed: int = 0, absolute: bool = False) -> Any:
    """A fitted supernova, or a new one from a population, as a source for sncosmo.

    Parameters
    ----------
    fit : xarray.DataTree, path or str
        A fit under `smooth` or `snii`, or its file. For a new SN, also a population such as ``"snii"``.
    sn : str, optional
        The SN whose median spectrum is wanted. Without it, a new one is drawn.
    seed : int
        Which new SN is drawn.
    absolute : bool
        Whether a fitted SN is wanted at 10 pc and free of its host's dust, as a new one always is. Otherwise
        it is at its distance, behind that dust and not the Milky Way's.

    Returns
    -------
    sncosmo.TimeSeriesSource
        In the rest frame, with phase 0 at the explosion. Its attribute ``meta`` has the ``z`` and ``t0`` with
        which a `sncosmo.Model` gives a fitted SN's own light curves.

    Raises
    ------
    SnplateauError
        If sncosmo is not installed, there is no such SN or population, or the model has no spectrum.

    Examples
    --------
    >>> from snplateau.model import to_sncosmo
    >>> float(to_sncosmo("snii", seed=1).maxphase())
    400.0
    """
    try:
        import sncosmo
    except ImportError:
        raise SnplateauError("This needs sncosmo: pip install sncosmo.") from None
    if sn is None:
        (ujy, spectral), meta = _new(fit, seed), {}
    else:
        fit = consistent(fit) if isinstance(fit, xr.DataTree) else load_fit(fit)
        spectra = SupernovaSpectra(fit, sn, max_draws=_DRAWS)
        spectral, meta = spectra.spectral, {"z": spectra.redshift, "t0": spectra.t0}
        # sncosmo stretches the spectrum itself.
        scale = (
            _UJY_AT_TEN_PARSECS if absolute else (spectra.to_ujy(milky_way=False) / spectra.stretch)[:, None]
        )
        dates = spectra.in_blocks(spectra.date_of(PHASES))
        ujy = np.concatenate([_median(spectra.own(some) * scale, spectra) for some in dates])
    kept = (spectral.covers[0] / _WING <= spectral.grid) & (spectral.grid <= spectral.covers[1] * _WING)
    wave = spectral.grid[kept]
    flux = ujy[:, kept] * 10 ** (-0.4 * (AB_ZERO_CGS + AB_ZERO_POINT)) * LIGHT_SPEED / wave**2
    source = sncosmo.TimeSeriesSource(PHASES, wave, flux, zero_before=True, name=sn or f"snplateau-{seed}")
    source.meta = meta
    return source


def _median(draws: np.ndarray, spectra: SupernovaSpectra) -> np.ndarray:
    """Over (date, wavelength). A sum of medians falls short of the sum's, so each band's is then restored."""
    passbands = [spectra.spectral.passbands[band] for band in spectra.bands]
    weights = np.column_stack([each.on_grid(spectra.grid, spectra.redshift) for each in passbands])
    median, places = (
        np.median(draws, axis=0),
        [each.wavelength / (1 + spectra.redshift) for each in passbands],
    )
    ratios = (np.median(draws @ weights, axis=0) + 1e-30) / (median @ weights + 1e-30)
    return median * np.array([np.interp(spectra.grid, places, row) for row in ratios])


def _new(source: PopulationSource, seed: int) -> tuple[np.ndarray, Any]:
    population, rng = load_population(source), np.random.default_rng(seed)
    if (spectral := (model := population.model).spectral) is None:
        raise SnplateauError(f"The population {population.name} has no spectrum: use snii.")
    hypers = population.draws.isel(draw=[rng.integers(population.draws.sizes["draw"])])
    sne = model.draw_sne(hypers, np.ones(1, bool), rng)
    draws = {str(name): variable.values for name, variable in sne.items()}
    return model.spectra(draws, {}, (), PHASES[None])[0].astype(float) * _UJY_AT_TEN_PARSECS, spectral
