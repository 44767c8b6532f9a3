"""What can be said of any posterior, with no model: each parameter's quantiles and mixing."""

import json
from dataclasses import asdict
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.model.results.diagnostics import divergences, on_divergences, verdict
from snplateau.model.results.mixing import STATISTICS

_QUANTILES = {"median": 0.5, "lo": 0.16, "hi": 0.84}


def parameter_table(tree: xr.DataTree) -> pd.DataFrame:
    """A row for each entry of each variable: ``median``, the 68% interval ``lo`` to ``hi``, R-hat and ESS."""
    parts = []
    for name, variable in tree["posterior"].data_vars.items():
        labels = product(*([str(label) for label in variable[dim].values] for dim in variable.dims[2:]))
        index = [f"{name}[{','.join(each)}]" if each else str(name) for each in labels]
        with np.errstate(invalid="ignore"):  # Between two infinite draws.
            quantiles = np.quantile(
                variable.values.reshape(-1, len(index)), list(_QUANTILES.values()), axis=0
            )
        mixing = tree["diagnostics"].variables[name].values.reshape(-1, len(index))
        parts.append(pd.DataFrame(np.vstack([quantiles, mixing]).T, index, [*_QUANTILES, *STATISTICS]))
    return pd.concat(parts).rename_axis("parameter")


def summary_without_model(tree: xr.DataTree) -> dict[str, Any]:
    """For `summarise`."""
    sizes = tree["posterior"].sizes
    return {
        "fit": {"chains": sizes["chain"], "draws": sizes["draw"], "simulated": bool(tree.attrs["simulated"])},
        "notes": [*filter(None, [on_divergences(tree)]), *json.loads(tree.attrs["notes"])],
        "convergence": asdict(verdict(tree)),
        "divergences": divergences(tree),
        "parameters": parameter_table(tree).reset_index().to_dict("records"),
    }
