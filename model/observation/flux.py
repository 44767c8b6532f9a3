"""From draws of the parameters to the luminosity that a survey would see."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import KCORRECTION_PHASES
from snplateau.model.curves.piecewise import PARAMETERS, observed_luminosity
from snplateau.model.observation.noise import Noise


def pooled(
    posterior: xr.Dataset | xr.DataTree,
    names: Iterable[str],
    max_draws: int | None = None,
    sn: int | None = None,
) -> dict[str, np.ndarray]:
    """The named variables over (sample, ...): at most ``max_draws`` draws, evenly spread over all chains.

    With ``sn``, only the SN at that position is read, and the sn dimension has length 1.
    """
    variables, sizes = posterior.variables, posterior.sizes
    total = sizes["chain"] * sizes["draw"]
    kept = np.linspace(0, total, min(max_draws or total, total), endpoint=False).astype(int)
    chain, draw = np.divmod(kept, sizes["draw"])
    if sn is None:
        return {name: variables[name].values[chain, draw] for name in names}
    return {name: variables[name][:, :, sn : sn + 1].values[chain, draw] for name in names}


def observe(
    draws: Mapping[str, np.ndarray],
    constant: Mapping[Any, Any],
    noise: Noise,
    sn: np.ndarray,
    band: np.ndarray,
    mjd: np.ndarray,
) -> np.ndarray:
    """Noiseless luminosity, K-corrected and on its background, over (sample, row).

    ``draws`` are over (sample, sn[, band]), and ``sn`` and ``band`` give each row's position in them and in
    ``constant``. Either may hold one position for all rows.
    """
    phase = (mjd - draws["t0"][:, sn]) / (1 + np.asarray(constant["redshift"])[sn])
    kcorrection = _kcorrection(np.asarray(constant["kcorrection"])[sn, band], phase)
    return observed_luminosity(
        phase.astype(draws["Mp"].dtype),
        {name: draws[name][:, sn, band] for name in PARAMETERS},
        kcorrection.astype(draws["Mp"].dtype),
        corrects_background=noise.corrects_background,
    )


def _kcorrection(tables: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """Each row's table, or one table for all rows, interpolated to phases over (sample, row)."""
    if len(tables) == 1:
        return np.interp(phase, KCORRECTION_PHASES, tables[0])
    position = np.interp(phase, KCORRECTION_PHASES, np.arange(len(KCORRECTION_PHASES)))
    row, knot = np.arange(len(tables)), np.minimum(position.astype(int), len(KCORRECTION_PHASES) - 2)
    return tables[row, knot] + (tables[row, knot + 1] - tables[row, knot]) * (position - knot)


def measure(
    curve: np.ndarray,
    at_rows: Mapping[str, np.ndarray],
    error: np.ndarray,
    noise: Noise,
    rng: np.random.Generator,
) -> np.ndarray:
    """Noisy measurements of ``curve``. ``at_rows`` holds Yb, V and the noise's fraction."""
    fraction = at_rows[noise.fraction] if noise.fraction else 0.0
    scale = noise.scale(error, at_rows["V"], curve - at_rows["Yb"], fraction)
    return curve + scale * noise.draw(rng, curve.shape)
