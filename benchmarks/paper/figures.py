"""The paper's quantities, measured on a fit, with Monte Carlo errors."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.model.results import population

BAND = "ps1::r"
WELL_CONSTRAINED = 15.0  # days of upper error
NEW_SNE = {"max_draws": 2000, "n_sn": 2000}

Measure = Callable[[xr.DataTree], dict[str, float]]


def with_errors(measure: Measure, fit: xr.DataTree, group: str = "posterior") -> pd.DataFrame:
    """Each figure's ``value``, and its ``error`` from the scatter between half-chains."""
    draws = fit[group].to_dataset()
    kept = draws[[name for name in draws if name == "plateau" or "sn" not in draws[name].dims]].compute()

    def of(posterior: xr.Dataset) -> dict[str, float]:
        groups = {"posterior": posterior, "constant_data": fit["constant_data"].to_dataset()}
        return measure(xr.DataTree.from_dict({"/": xr.Dataset(attrs=fit.attrs), **groups}))

    halves = np.array_split(np.arange(kept.sizes["draw"]), 2)
    parts = pd.DataFrame(
        [of(kept.isel(chain=[c], draw=h)) for c in range(kept.sizes["chain"]) for h in halves]
    )
    return pd.DataFrame({"value": of(kept), "error": parts.sem()})


def plateaus(fit: xr.DataTree, group: str = "posterior") -> pd.DataFrame:
    """Each SN's r-band plateau, in the columns of the published table."""
    draws = fit[group]["plateau"].sel(band=BAND)
    low, median, high = draws.quantile([0.16, 0.5, 0.84], ["chain", "draw"]).values
    return pd.DataFrame(
        {"median": median, "err_lo": median - low, "err_hi": high - median}, draws["sn"].values
    )


def hierarchical(fit: xr.DataTree) -> dict[str, float]:
    table = plateaus(fit)
    medians, new = table["median"], population.new_sne(fit, band=BAND, **NEW_SNE)
    typical = population.centre_and_spread(new).median()
    figures = {
        "mean": medians.mean(),
        "sd": medians.std(ddof=0),
        "median": medians.median(),
        "longest": medians.max(),
    }
    figures |= {"centre": float(typical["centre"]), "spread": float(typical["spread"])}
    if fit.attrs["model"] == "paper":
        recipe = population.paper_recipe(fit, band=BAND, **NEW_SNE)
        figures["recipe_sd"] = float(recipe.std("sn").median())
        for percent in (10, 20):
            chance = population.probability_at_least(recipe, percent / 100, figures["longest"])
            figures[f"recipe_{percent}_own"] = 100 * chance
    return figures


def individual(fit: xr.DataTree) -> dict[str, float]:
    table = plateaus(fit)
    good = table["median"][table["err_hi"] < WELL_CONSTRAINED]
    return {"mean": good.mean(), "sd": good.std(ddof=0)}


def beside_published(fit: xr.DataTree, published: Path) -> pd.DataFrame:
    """The SNe whose published plateau is well constrained, with ours and the ``sigmas`` between the two.

    Each side's error is the one that points towards the other.
    """
    rows = pd.read_csv(published, index_col="sn").query("param == 'tplateau' and band == 'r'")
    theirs = rows[rows["err_hi"] < WELL_CONSTRAINED][["median", "err_lo", "err_hi"]]
    both = theirs.join(plateaus(fit, "posterior_individual").add_suffix("_ours"), how="inner")
    gap = both["median_ours"] - both["median"]
    above, below = (
        np.hypot(both["err_hi"], both["err_lo_ours"]),
        np.hypot(both["err_lo"], both["err_hi_ours"]),
    )
    return both.assign(sigmas=gap / np.where(gap > 0, above, below))
