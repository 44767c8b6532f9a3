"""What pooling gains on data that the fits never saw: hide some, fit again, and predict them.

- A third of the SNe lose one band, a third everything before day 40, and a third everything after it. Days
  count from the first detection, in the rest frame. An SN stays whole unless both parts have three points
  above 5σ.
- The reference date is worked out again from what is left. An SN that loses its start also loses
  `explosion_after` and `explosion_before`.
- The rest is fitted again at `quick` effort, alone and pooled. A learned population is learned again, so it
  never saw the hidden points.
- An SN's *error* is the median distance from the predicted magnitude, over its hidden points above 5σ up to
  day 150, and at most 3 mag. *Coverage* is the share of all its hidden points up to that day inside the 90%
  interval. The table has their means over SNe, and the gain's standard error between SNe.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data import seasons
from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.data.wording import count
from snplateau.model.curves.base import MAG_PER_EFOLD
from snplateau.model.fitting.fit import fit as make_fit
from snplateau.model.fitting.recipe import Recipe
from snplateau.model.fitting.refitting import Prepared, curves_of
from snplateau.model.results.contents import model_of
from snplateau.model.results.diagnostics import verdict
from snplateau.model.results.prediction import predict
from snplateau.model.sampling.settings import Report

SPLIT_DAY, LAST_SCORED_DAY = 40.0, 150.0
"""In rest-frame days from the first detection. Later points are not scored: darkness is easy to predict."""
ONE_BAND, EARLY, LATE = PATTERNS = ("one band", f"before day {SPLIT_DAY:g}", f"after day {SPLIT_DAY:g}")
WORST_ERROR = 3.0
"""In mag. A prediction of no light at all counts as this far off."""
MOST_SNE = 300
METHOD = (
    f"Each supernova loses one band, everything before day {SPLIT_DAY:g} or everything after it, counted "
    "from its first detection. The rest is fitted again, alone and pooled. The error is the mean over "
    "supernovae of each one's median miss, on hidden points above 5σ."
)
_WAYS = ("alone", "pooled")
_MOST_SCORED = 200  # exposures of one SN


@dataclass(frozen=True, eq=False)
class HiddenTest:
    """What `hide_and_refit` returns: its docstring describes each part."""

    sentence: str
    warnings: tuple[str, ...]
    table: pd.DataFrame
    sne: pd.DataFrame


def hide_and_refit(
    fit: xr.DataTree,
    *,
    rounds: int = 1,
    effort: Literal["quick", "standard"] = "quick",
    progress: Report | None = None,
) -> HiddenTest:
    """Hides part of each light curve, fits the rest alone and pooled, and scores both on what was hidden.

    A third of the SNe lose one band, a third everything before day 40, and a third everything after it. A
    population that the fit learned is learned again without those data.

    Parameters
    ----------
    fit : xarray.DataTree
        A fit that has a population, learned or stored. Of more than 300 SNe, 300 are used.
    rounds : {1, 2, 3}
        How many of the three patterns each SN gets in turn. Each round costs a fit.
    effort : {"quick", "standard"}
        Of those fits.
    progress : callable, optional
        As for `fit`.

    Returns
    -------
    HiddenTest
        ``sentence`` is the result, and ``warnings`` say why to doubt it. ``table`` has a row for each pattern
        and for ``all``: ``n_sn``; ``error_alone`` and ``error_pooled`` in mag; their difference ``gain``,
        with its standard error ``gain_err``; and ``inside_alone`` and ``inside_pooled``, the share of hidden
        points inside the 90% interval. ``sne`` has the errors and shares for each SN and pattern.

    Raises
    ------
    SnplateauError
        If the fit has no population, or no SN has enough detections to hide some.

    Examples
    --------
    >>> from snplateau.model import fit, hide_and_refit, simulate
    >>> result = hide_and_refit(fit(simulate(3, seed=1), effort="quick"))
    >>> result.table.index[-1]
    'all'
    """
    if rounds not in range(1, len(PATTERNS) + 1):
        raise SnplateauError(f"The number of rounds must be 1, 2 or 3, not {rounds!r}.")
    if (alone := model_of(fit).individual()) is None:
        raise SnplateauError("This fit has no population, so there is no pooling to test.")
    curves, own = curves_of(fit), Recipe.of_fit(fit)
    n_sn = curves.constant.sizes["sn"]
    curves = curves.take(np.unique(np.linspace(0, n_sn - 1, MOST_SNE).round().astype(int)))
    recipes = {
        "alone": Recipe(model=alone, population_for_few=None, seed=own.seed),
        "pooled": replace(own, population_for_few=None, engine="native", stan=None, individual=False),
    }
    scores, unconverged = [], set()
    for turn in range(rounds):
        rest, hidden = hide(curves, turn)
        if hidden.empty:
            continue
        found = {}
        for way, recipe in recipes.items():
            refit = make_fit(Prepared(light_curves=rest, by=recipe), effort=effort, progress=progress)
            found[way] = _scores(refit, hidden).add_suffix(f"_{way}")
            unconverged |= set() if verdict(refit).converged else {way}
        scores.append(pd.concat(found.values(), axis=1, join="inner"))
    if not scores:
        raise SnplateauError("No supernova has enough detections to hide some and fit the rest.")
    sne = pd.concat(scores).reset_index()
    groups = {name: sne[sne["hidden"] == name] for name in PATTERNS} | {"all": sne}
    table = pd.DataFrame({name: _totals(rows) for name, rows in groups.items() if len(rows)}).T
    table = table.astype({"n_sn": int}).rename_axis("hidden")
    warnings = [
        f"Fitted {way} at {effort} effort, the rest did not converge: those scores are rough."
        for way in sorted(unconverged)
    ]
    if "population" in fit.attrs:
        warnings.append(
            f"If these supernovae taught the population {fit.attrs['population']}, it saw the hidden data."
        )
    if n_sn > MOST_SNE:
        warnings.append(f"Only {MOST_SNE} of the {n_sn:,} supernovae were fitted again.")
    return HiddenTest(_sentence(table.loc["all"]), tuple(warnings), table, sne)


def hide(curves: LightCurves, turn: int) -> tuple[LightCurves, pd.DataFrame]:
    """The light curves that are left, and the hidden measurements to score, with their pattern in ``hidden``.

    An SN stays whole unless both parts have three points above 5σ. Dates that the hidden data gave are worked
    out again, or dropped.
    """
    rows, constant = curves.observed.to_dataframe().reset_index(drop=True), curves.constant.copy(deep=True)
    reference, sn = constant["reference_mjd"].values, rows["sn_index"].to_numpy()
    rows["day"] = (rows["mjd"] - reference[sn]) / (1 + constant["redshift"].values[sn])
    rows["scored"] = rows["day"].between(-0.5, LAST_SCORED_DAY) & ~rows["is_limit"]
    rows["bright"] = rows["scored"] & (rows["flux_ujy"] >= seasons.SECURE_SIGMA * rows["flux_err_ujy"])
    rows["hidden"], rng = "", np.random.default_rng(turn)
    for position, own in rows.groupby("sn_index"):
        pattern, bright = PATTERNS[(position + turn) % len(PATTERNS)], own["bright"]
        if pattern == ONE_BAND:
            seen = bright.groupby(own["band_index"]).sum().loc[lambda n: n >= seasons.LEAST_SECURE]
            gone = own["band_index"] == (rng.choice(seen.index) if len(seen) else -1)
        else:
            gone = (own["day"] < SPLIT_DAY) == (pattern == EARLY)
        if min(bright[gone].sum(), bright[~gone].sum()) < seasons.LEAST_SECURE:
            continue
        rows.loc[own.index[gone], "hidden"] = pattern
        if pattern != LATE:
            left = own[~gone].sort_values("mjd")[["mjd", "flux_ujy", "flux_err_ujy", "band_index"]]
            points = seasons.Points(*(left[name].to_numpy() for name in left))
            reference[position] = seasons.reference_date(points)
            constant["during_season"].values[position] = seasons.during_season(points, reference[position])
        if pattern == EARLY:
            for name in ("explosion_after", "explosion_before"):
                constant[name].values[position] = np.nan
    is_hidden = (rows["hidden"] != "").to_numpy()
    hidden = rows[is_hidden & rows["scored"]]
    names = {dim: constant[dim].values[hidden[f"{dim}_index"]] for dim in ("sn", "band")}
    return LightCurves(curves.observed.isel(obs=~is_hidden), constant), hidden.assign(**names)


def _scores(refit: xr.DataTree, hidden: pd.DataFrame) -> pd.DataFrame:
    """For each SN and pattern, the median ``error`` in mag and the share ``inside`` the 90% interval."""
    fitted = refit["constant_data"].indexes
    rows = hidden[hidden["sn"].isin(fitted["sn"]) & hidden["band"].isin(fitted["band"])]
    shuffled = rows.sample(frac=1, random_state=0)
    rows = predict(refit, shuffled.groupby("sn").head(_MOST_SCORED))
    ratio = (rows["q50"] / rows["flux_ujy"].where(rows["bright"])).clip(lower=1e-9)
    rows = rows.assign(
        error=(MAG_PER_EFOLD * np.log(ratio)).abs().clip(upper=WORST_ERROR),
        inside=rows["flux_ujy"].between(rows["q05"], rows["q95"]),
    )
    return rows.groupby(["sn", "hidden"]).agg({"error": "median", "inside": "mean"}).dropna()


def _totals(sne: pd.DataFrame) -> dict[str, float]:
    """Each SN counts once, however many points and patterns it has."""
    each = sne.drop(columns="hidden").groupby("sn").mean()
    gain = each["error_alone"] - each["error_pooled"]
    errors, shares = ({f"{x}_{way}": each[f"{x}_{way}"].mean() for way in _WAYS} for x in ("error", "inside"))
    gains = {"gain": gain.mean(), "gain_err": gain.std() / math.sqrt(len(each))}
    return {"n_sn": len(each)} | errors | gains | shares


def _sentence(total: pd.Series) -> str:
    gain, error = total["gain"], total["gain_err"]
    figures = (
        f"On hidden data of {count(int(total['n_sn']), 'SN')}, predictions miss by "
        f"{total['error_alone']:.2f} mag alone and {total['error_pooled']:.2f} mag pooled"
    )
    if not abs(gain) > 2 * error:
        return f"{figures}: these data do not tell the two apart."
    return f"{figures}: pooling {'gains' if gain > 0 else 'loses'} {abs(gain):.3f} ± {error:.3f} mag."
