"""Cross-validation of one fit, a night at a time, and the predictive checks that follow from it.

The posterior without a night is found by importance sampling, with the fit's own likelihood of that night.
Each of the night's exposures is then scored under it. So models that merge a night's exposures and those
that do not are scored on the same numbers. A night scores the mean of its exposures.
"""

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.model.curves.base import MAG_PER_EFOLD
from snplateau.model.results.contents import light_curves, model_of
from snplateau.model.results.importance import LEAST_DRAWS, highest_reliable_shape, smoothed_weights
from snplateau.model.results.pointwise import SupernovaDraws, near_the_event

MOST_DRAWS = 1000
LEVELS = (0.5, 0.68, 0.9, 0.95)
PIT_BAND = 0.95
PHASE_EDGES = (0, 10, 20, 40, 60, 80, 100, 120, 150, 220)
"""Rest-frame days from the explosion."""
LEAST_SIGNAL = 5.0
"""Residuals in magnitudes are of points that are predicted to be so many σ bright."""


def cross_validate(fit: xr.DataTree) -> pd.DataFrame:
    """A row for each exposure near the event, with what the fit predicts of it without its night.

    ``elpd`` is the log predictive density of its flux, per µJy; ``pit`` the predicted chance of a lower flux;
    ``ratio`` the flux over the predicted one, NaN if that is faint; ``weight`` one over the number of
    exposures in its night; and ``unreliable`` says that the night's Pareto k̂ is too high.
    """
    n_draws = min(fit["posterior"].sizes["chain"] * fit["posterior"].sizes["draw"], MOST_DRAWS)
    if n_draws < LEAST_DRAWS:
        raise SnplateauError(f"Cross-validation needs {LEAST_DRAWS} draws, and a fit has only {n_draws}.")
    curves = light_curves(fit)
    scored, fitted = near_the_event(curves, model_of(fit))
    if scored.empty:
        raise SnplateauError("The fit has no measurement near a reference date, so nothing can be scored.")
    fitted_by_sn = fitted.groupby("sn")
    table = pd.concat(
        _of_one(SupernovaDraws(fit, position, MOST_DRAWS), fitted_by_sn.get_group(position), rows)
        for position, rows in scored.groupby("sn")
    )
    constant, sn, band = curves.constant, table["sn"].to_numpy(), table["band"].to_numpy()
    return table.drop(columns=["value", "error", "is_limit"]).assign(
        sn=constant["sn"].values[sn],
        band=constant["band"].values[band],
        flux_ujy=curves.observed["flux_ujy"].values[table.index],
        elpd=table["elpd"] - np.log(constant["ujy_per_lum"].values[sn, band]),
        weight=1 / table.groupby("night")["night"].transform("size"),
        unreliable=table["pareto_k"] > highest_reliable_shape(n_draws),
    )


def _of_one(sn: SupernovaDraws, fitted: pd.DataFrame, scored: pd.DataFrame) -> pd.DataFrame:
    nights, log_likelihood = sn.by_night(fitted)
    log_weights, shape = smoothed_weights(-log_likelihood)
    parts = []
    for block in sn.in_blocks(scored):
        night = np.searchsorted(nights, block["night"])
        parts.append(_scored(sn, block, log_weights[night].T).assign(pareto_k=shape[night]))
    return pd.concat(parts)


def _scored(sn: SupernovaDraws, scored: pd.DataFrame, log_weights: np.ndarray) -> pd.DataFrame:
    """``log_weights``, over (sample, point), turn the posterior into the one without each point's night."""
    found, value = sn.at(scored), scored["value"].to_numpy()
    weights = np.exp(log_weights)
    predicted = (weights * found.expected).sum(axis=0)
    bright = predicted > LEAST_SIGNAL * scored["error"].to_numpy()
    return scored.assign(
        phase=(scored["mjd"] - np.median(sn.draws["t0"])) / (1 + sn.constant["redshift"][0]),
        elpd=scipy.special.logsumexp(log_weights + found.log_likelihood, axis=0),
        pit=(weights * (found.replicated < value)).sum(axis=0),
        ratio=value / np.where(bright, predicted, np.nan),
    )


def coverage(validated: pd.DataFrame) -> pd.DataFrame:
    """The share of left-out points inside each central interval, by band and over ``all``."""
    inside = pd.DataFrame({level: (validated["pit"] - 0.5).abs() <= level / 2 for level in LEVELS})
    groups = {"all": validated, **dict(list(validated.groupby("band")))}
    shares = [
        (band, level, np.average(inside.loc[rows.index, level], weights=rows["weight"]))
        for band, rows in groups.items()
        for level in LEVELS
    ]
    return pd.DataFrame(shares, columns=["band", "interval", "inside"])


def pit_ecdf(validated: pd.DataFrame) -> pd.DataFrame:
    """The share of points below each ``pit``, in ``excess`` of a uniform's, and a band: ``low``, ``high``.

    The band holds the whole curve of a calibrated fit with the chance `PIT_BAND`, by the simulation of
    Säilynoja, Bürkner & Vehtari (2022); ArviZ has it under another name in each release. It takes the points
    to be independent, so each night gives only its first exposure.
    """
    pit, along = np.sort(validated.drop_duplicates("night")["pit"]), np.arange(1, 100) / 100
    below = scipy.stats.binom(len(pit), along)
    simulated = np.random.default_rng(0).multinomial(len(pit), [0.01] * 100, 1000).cumsum(axis=1)[:, :-1]
    tail = np.quantile(np.minimum(below.cdf(simulated), below.sf(simulated - 1)).min(axis=1), 1 - PIT_BAND)
    counts = {"excess": np.searchsorted(pit, along), "low": below.ppf(tail), "high": below.isf(tail)}
    return pd.DataFrame({"pit": along} | {name: n / len(pit) - along for name, n in counts.items()})


def stacked_residuals(validated: pd.DataFrame) -> pd.DataFrame:
    """Measured minus predicted magnitude, by band and phase: the mean over SNe of each one's median.

    An SN's residuals in a bin go together, so ``residual_err`` comes from the scatter between SNe.
    """
    rows = validated.assign(bin=pd.cut(validated["phase"], PHASE_EDGES, labels=False)).dropna()
    ratios = rows.groupby(["band", "bin", "sn"])["ratio"].median()
    # The mean is taken in flux, since the logarithm of a noisy flux is biased faint.
    stacked = ratios.groupby(["band", "bin"]).agg(["mean", "sem", "size"]).query("mean > 0")
    columns = {
        "residual": -MAG_PER_EFOLD * np.log(stacked["mean"]),
        "residual_err": MAG_PER_EFOLD * stacked["sem"] / stacked["mean"],
        "n_sn": stacked["size"],
    }
    table = pd.DataFrame(columns).reset_index()
    bins, edges = table.pop("bin").to_numpy(int), np.array(PHASE_EDGES)
    table.insert(1, "phase_from", edges[bins])
    table.insert(2, "phase_to", edges[bins + 1])
    return table
