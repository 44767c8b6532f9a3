"""For a fit of a simulation: by redshift, how many SNe were found, and how well they were measured."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.model.results.contents import has_supernovae, light_curves, model_of
from snplateau.model.results.derived import QUANTITIES
from snplateau.model.results.estimates import estimates_of, supernovae_of
from snplateau.model.results.inheritance import is_inherited

RECOVERED = {"t_pt": "d", "m50": "mag", "ni_mass": "dex"}
"""The quantities, and the units of their errors."""
_CALIBRATIONS = 15
"""The true nickel mass is the true curve's, at the median of so many draws of the relation's own error."""
_N_BINS = 4


def knows_its_truth(fit: xr.DataTree) -> bool:
    """False for real data, and for a simulation of another curve."""
    if not has_supernovae(fit):
        return False
    known = fit["constant_data"].variables
    return all(f"true_{name}" in known for name in _simulated_variables(fit))


def _simulated_variables(fit: xr.DataTree) -> list[str]:
    return [name for name in model_of(fit).sn_variables if name != "telescope_offset"]


def against_truth(fit: xr.DataTree, band: str) -> dict[str, pd.DataFrame]:
    """For each quantity, by SN: the ``miss``, the ``error``, ``held`` at 90%, and ``inherited``."""
    curves, estimates = light_curves(fit), estimates_of(fit).sel(band=band)
    true = xr.Dataset({name: curves.constant[f"true_{name}"] for name in _simulated_variables(fit)})
    true = true.expand_dims(chain=1, draw=_CALIBRATIONS).compute()
    model = model_of(fit).for_bands(curves.constant.assign_attrs(telescopes=1))
    sne, tables = supernovae_of(true, curves.constant, curves.observed, model), {}
    for name, unit in RECOVERED.items():
        if (draws := QUANTITIES[name].draws(sne)) is None:
            continue
        truth = np.median(draws, axis=(0, 1))
        truth = truth[:, curves.constant.indexes["band"].get_loc(band)] if truth.ndim > 1 else truth
        values = np.vstack([truth, estimates[name].sel(quantile=[0.05, 0.16, 0.5, 0.84, 0.95]).values])
        truth, least, low, median, high, most = np.log10(values) if unit == "dex" else values
        columns = {
            "miss": median - truth,
            "error": (high - low) / 2,
            "held": (least <= truth) & (truth <= most),
        }
        columns["inherited"] = is_inherited(estimates["inherited"].values, name)
        tables[name] = pd.DataFrame(columns, curves.constant.indexes["sn"]).dropna()
    return tables


def recovery(fit: xr.DataTree, band: str) -> list[dict[str, Any]] | None:
    """A dict for each bin of redshift. docs/tasks/planning.md has its keys."""
    if not knows_its_truth(fit):
        return None
    constant = fit["constant_data"].to_dataset()
    redshift = constant["true_redshift" if "true_redshift" in constant else "redshift"].to_series().dropna()
    by_volume = "true_drawn" in constant
    edges = (
        constant["true_redshift_edges"].values
        if by_volume
        else np.unique(np.quantile(redshift, np.linspace(0, 1, _N_BINS + 1)))
    )
    edges = edges if len(edges) > 1 else np.repeat(edges, 2)
    bins, tables, rows = (
        pd.Series(np.digitize(redshift, edges[1:-1]), redshift.index),
        against_truth(fit, band),
        [],
    )
    for i in range(len(edges) - 1):
        row: dict[str, Any] = {"redshift_from": edges[i], "redshift_to": edges[i + 1]}
        row["drawn"] = int(constant["true_drawn"][i]) if by_volume else None
        row["fitted"] = int((bins == i).sum())
        row["found"] = int(constant["true_found"][i]) if by_volume else row["fitted"]
        for name, table in tables.items():
            own = table[bins.reindex(table.index) == i]
            measured = own[~own["inherited"]]
            row[name] = {
                "measured": len(measured),
                "inherited": len(own) - len(measured),
                "error": measured["error"].median(),
                "bias": measured["miss"].median(),
                "miss": measured["miss"].abs().quantile(0.68),
                "held": own["held"].mean(),
            }
        rows.append(row)
    return rows
