"""One curve's parameters under each fit, and how much pooling narrowed them."""

import numpy as np
import xarray as xr

from snplateau.dashboard.charts.table import Column, ResultTable
from snplateau.dashboard.plots.fits import ComparedFit, Posterior, band_names, place_of, posteriors
from snplateau.dashboard.plots.parameters import CURVE
from snplateau.model.io.fitfile import prior_of
from snplateau.model.results.diagnostics import SN_RHAT
from snplateau.model.results.population import SHORTEST_PLATEAU


def parameter_table(fit: xr.DataTree, sn: str, band: str, compare: ComparedFit | None = None) -> ResultTable:
    """Medians with 68% intervals. "Narrowed" is the individual interval over the hierarchical one."""
    shown = posteriors(fit, compare, sn, band)
    cells = {each.role: [each.estimate(name, sn, band) for name in CURVE] for each in shown}
    columns = [Column("parameter", "Parameter", [parameter.label for parameter in CURVE.values()])]
    columns += [Column(each.role, each.label, cells[each.role], colour=each.role) for each in shown]
    if {"individual", "hierarchical"} <= set(cells):
        # What the prior alone holds tight was not narrowed by pooling.
        fixed = prior_of(fit).held
        ratios = [
            alone.width / pooled.width if pooled.width and name not in fixed else np.nan
            for name, alone, pooled in zip(CURVE, cells["individual"], cells["hierarchical"], strict=True)
        ]
        columns.append(Column("narrowed", "Narrowed ×", ratios, ".1f"))
    constant = fit["constant_data"].variables
    if "true_plateau" in constant:
        at = {"sn": place_of(fit, "sn", sn), "band": place_of(fit, "band", band)}
        truth = [float(constant[f"true_{name}"].isel(at, missing_dims="ignore").values) for name in CURVE]
        rounded = [
            float(f"{value:.1f}" if name == "t0" else f"{value:.3g}")
            for name, value in zip(CURVE, truth, strict=True)
        ]
        columns.append(Column("truth", "Truth", rounded, "g", "truth"))
    return ResultTable(
        f"Parameters of {sn} in {band_names(fit)[band]}: medians and 68% intervals", columns, parts=2
    )


def what_pooling_did(fit: xr.DataTree, sn: str, band: str, compare: ComparedFit | None = None) -> str:
    """A sentence on the plateau under each fit, and a warning if their chains disagree on this curve."""
    shown = posteriors(fit, compare, sn, band)
    under = {"individual": "fitted alone", "hierarchical": "pooled with the population"}
    parts = []
    for each in shown:
        plateau = each.estimate("plateau", sn, band)
        how = under.get(each.role, f"in {each.label}")
        parts.append(f"{plateau.median:.0f} ± {plateau.width / 2:.{int(plateau.width < 6)}f} d {how}")
    stuck = [
        f"{each.label.lower()} R̂ = {rhat:.2f}" for each in shown if (rhat := _rhat(each, sn, band)) > SN_RHAT
    ]
    short = any(each.estimate("plateau", sn, band).median < SHORTEST_PLATEAU for each in shown)
    return (
        f"The plateau lasts {', '.join(parts)}."
        + " So short a plateau is doubtful: an early decline may have been read as the fall." * short
        + f" Not converged here: {', '.join(stuck)}." * bool(stuck)
    )


def _rhat(posterior: Posterior, sn: str, band: str) -> float:
    diagnostics = posterior.group("diagnostics").variables
    at = (0, place_of(posterior.fit, "sn", sn), place_of(posterior.fit, "band", band))
    return max(float(diagnostics[name].values[at[: diagnostics[name].ndim]]) for name in CURVE)
