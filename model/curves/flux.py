"""From draws of the parameters to the luminosity that a survey would see."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from snplateau.model.curves.base import Curve
from snplateau.model.curves.observation import Noise, Rows, Samples

_VALUES_AT_ONCE = 500_000


def blocks(n_rows: int, n_samples: int) -> list[slice]:
    """Runs of rows that are short enough for every draw of each to be held at once, with its temporaries."""
    step = max(_VALUES_AT_ONCE // n_samples, 1)
    return [slice(start, start + step) for start in range(0, max(n_rows, 1), step)]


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


def observe(curve: Curve, noise: Noise, draws: Samples, rows: Rows) -> np.ndarray:
    """Noiseless luminosity, K-corrected and on any background, over (sample, row)."""
    precision = draws[curve.names[0]].dtype
    phase = rows.phase(draws)
    tables = np.asarray(rows.constant["kcorrection"])[rows.sn, rows.band]
    kcorrection = _kcorrection(tables, np.asarray(rows.constant["phase"]), phase)
    phase = phase.astype(precision)
    k_factor = 10.0 ** (-0.4 * kcorrection.astype(precision) * (phase >= 0))
    light = curve.luminosity(phase, {name: rows.of(draws[name]) for name in curve.names})
    return noise.expected(light, k_factor, draws, rows)


def _kcorrection(tables: np.ndarray, knots: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """Each row's table, or one table for all rows, interpolated to phases over (sample, row)."""
    if len(tables) == 1:
        return np.interp(phase, knots, tables[0])
    position = np.interp(phase, knots, np.arange(len(knots)))
    row, knot = np.arange(len(tables)), np.minimum(position.astype(int), len(knots) - 2)
    return tables[row, knot] + (tables[row, knot + 1] - tables[row, knot]) * (position - knot)
