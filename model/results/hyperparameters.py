"""One table of the population's parameters: prior, posterior, mixing, and sensitivity to the prior."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.model.results.consistency import consistent
from snplateau.model.results.contents import model_of, population_group
from snplateau.model.results.mixing import STATISTICS
from snplateau.model.results.population import has_population

SENSITIVE = 0.05
"""The threshold of Kallioinen, Paananen, Bürkner & Vehtari (2024, Statistics and Computing 34, 57)."""
POWERS = (0.99, 1.01)
"""The prior is raised to these, and the sensitivity is a finite difference between them."""
CONFLICT = 2.5
"""Prior and data conflict if they pull a sensitive parameter apart by this many standard deviations."""
LEANS, CONFLICTS = "leans on its prior", "conflicts with its prior"
_LEAST_LOST = 0.1  # of the variance: less cannot be told from Monte Carlo error
_LEVELS = {"median": 0.5, "lo": 0.16, "hi": 0.84}


def hyperparameter_table(fit: xr.DataTree) -> pd.DataFrame:
    """A table with a row for each of the population's parameters, for judging a fit.

    Parameters
    ----------
    fit : xarray.DataTree
        A hierarchical fit, from `fit` or `load_fit`.

    Returns
    -------
    pandas.DataFrame
        Indexed by ``parameter``. The posterior has a ``median`` and a 68% interval from ``lo`` to ``hi``, and
        the prior likewise, as ``prior_median`` and so on. ``mcse`` is the median's Monte Carlo error.
        ``rhat``, ``ess_bulk`` and ``ess_tail`` follow; like ``mcse``, they are NaN for a stored population.
        ``sensitivity`` is the distance that the posterior moves when the parameter's own prior is raised to a
        power (docs/diagnostics.md). From 0.05 up, ``diagnosis`` says that it leans on its prior or conflicts.

    Raises
    ------
    SnplateauError
        If the fit has no population.

    Examples
    --------
    >>> from snplateau.model import example_path, hyperparameter_table, load_fit
    >>> table = hyperparameter_table(load_fit(example_path()))
    >>> float(table.loc["t_pt_mean", "prior_median"])
    100.0
    """
    # Unlike the package arviz, this has one interface in every release, and writes nothing on import.
    from arviz_stats.base import array_stats

    fit = consistent(fit)
    if not has_population(fit):
        raise SnplateauError("This fit has no population: each supernova was fitted alone.")
    model, group = model_of(fit), population_group(fit).to_dataset()
    has_chains = "diagnostics" in fit.children and "population" not in fit.children
    priors, rows = model.marginal_priors(), {}
    for hyper in model.hypers:
        draws = group[hyper.name].transpose("chain", "draw", *hyper.dims).values.astype(float)
        of_prior = _under_prior(priors[hyper.name], draws) if hyper.name in priors else None
        for name, at in _entries(group[hyper.name], hyper.dims):
            entry: Any = (..., *at)
            own = draws[entry]
            row: dict[str, Any] = dict(zip(_LEVELS, np.quantile(own, list(_LEVELS.values())), strict=True))
            if has_chains:
                row["mcse"] = float(array_stats.mcse(own, method="median"))
                row |= dict(
                    zip(STATISTICS, fit["diagnostics"].variables[hyper.name].values[entry], strict=True)
                )
            if of_prior is not None:
                row |= {f"prior_{level}": of_prior[level][at] for level in _LEVELS}
                row["sensitivity"] = _sensitivity(own, of_prior["log_density"][entry])
                row["diagnosis"] = _diagnosis(row["sensitivity"], of_prior["tension"][at])
            rows[name] = row
    columns = [*(f"prior_{level}" for level in _LEVELS), *_LEVELS, "mcse", *STATISTICS, "sensitivity"]
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(columns=[*columns, "diagnosis"])
    return table.astype({"diagnosis": object}).fillna({"diagnosis": ""}).rename_axis("parameter")


def _entries(variable: xr.DataArray, dims: tuple[str, ...]) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Each entry's name and place. Of a correlation matrix, only those above the diagonal."""
    labels = [[str(label) for label in variable[dim].values] for dim in dims]
    is_symmetric = len(labels) == 2 and labels[0] == labels[1]
    for at in np.ndindex(*map(len, labels)):
        if not is_symmetric or at[0] < at[1]:
            inside = ",".join(own[i] for own, i in zip(labels, at, strict=True))
            yield f"{variable.name}[{inside}]" if dims else str(variable.name), at


def _under_prior(prior: Any, draws: np.ndarray) -> dict[str, np.ndarray]:
    """``tension`` is how far the data moved the posterior, over how far data that suit the prior would.

    On a scale where the prior is standard normal, the variance of that move is what the posterior has lost.
    """
    found = {name: np.broadcast_to(prior.ppf(level), draws.shape[2:]) for name, level in _LEVELS.items()}
    scores = scipy.special.ndtri(prior.cdf(draws).clip(1e-12, 1 - 1e-12))
    tension = np.abs(scores.mean(axis=(0, 1))) / np.sqrt(np.maximum(1 - scores.var(axis=(0, 1)), _LEAST_LOST))
    return found | {"log_density": prior.logpdf(draws), "tension": np.asarray(tension)}


def _sensitivity(draws: np.ndarray, log_prior: np.ndarray) -> float:
    """The cumulative Jensen–Shannon distance for a doubling of the power, by ArviZ.

    Powers so near 1 give weights so even that they need no smoothing.
    """
    from arviz_stats.base import array_stats

    if not np.ptp(draws) or not np.isfinite(log_prior).all():
        return np.nan
    lower, upper = (np.exp((power - 1) * (log_prior - log_prior.mean())) for power in POWERS)
    return float(array_stats.power_scale_sense(draws, lower, upper, *POWERS))


def _diagnosis(sensitivity: float, tension: float) -> str:
    if not sensitivity >= SENSITIVE:
        return ""
    return CONFLICTS if tension > CONFLICT else LEANS
