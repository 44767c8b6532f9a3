"""Which of several fits of the same photometry predicts it better."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.wording import count, listing
from snplateau.model.results.consistency import consistent
from snplateau.model.results.contents import require_supernovae
from snplateau.model.results.diagnostics import verdict
from snplateau.model.results.validation import coverage, cross_validate, stacked_residuals

LEFT_OUT = (
    "Left out in turn: one night of one SN in one band. Its other nights stay in, so this tests how a "
    "model fills gaps, not how it forecasts or how it suits a new SN."
)
CLEAR_ERRORS, CLEAR_DIFFERENCE = 2.0, 4.0
"""A difference is clear if it exceeds both so many standard errors and so many nats."""
FEW_SNE = 10
_POINT = ["sn", "band", "mjd", "flux_ujy"]


@dataclass(frozen=True)
class Comparison:
    """What `compare` returns: its docstring describes each part."""

    sentence: str
    warnings: tuple[str, ...]
    table: pd.DataFrame
    sne: pd.DataFrame
    coverage: pd.DataFrame
    residuals: pd.DataFrame


def compare(fits: Mapping[str, xr.DataTree]) -> Comparison:
    """Which fit predicts the same photometry better, by cross-validation, with each one's predictive checks.

    One night of one SN in one band is left out at a time (docs/diagnostics.md). A score, ``elpd``, is the sum
    over nights of the log predictive density of the flux in µJy. Only its differences have meaning.

    Parameters
    ----------
    fits : dict of str to xarray.DataTree
        Fits by name, under any models. SNe that are not in all of them are not scored. One fit alone gives
        its checks.

    Returns
    -------
    Comparison
        ``sentence`` is the result, and ``warnings`` say why to doubt it. The rest are DataFrames. ``table``
        has a row for each fit, best first: ``elpd``, its ``difference`` from the best, ``difference_err``,
        ``nights`` and ``unreliable_nights``. ``sne`` has those for each fit and SN. ``coverage`` has the
        share of left-out points ``inside`` each central ``interval``, by band. ``residuals`` has measured
        minus predicted magnitudes, by band and by phase in rest-frame days.

    Raises
    ------
    SnplateauError
        If the fits have no SN in common, or differ in an SN's photometry.

    Examples
    --------
    >>> from snplateau.model import compare, example_path, load_fit
    >>> result = compare({"example": load_fit(example_path())})
    >>> result.coverage.query("band == 'all'")["interval"].tolist()
    [0.5, 0.68, 0.9, 0.95]
    """
    return compare_with(fits, cross_validate)


def compare_with(
    fits: Mapping[str, xr.DataTree], validate: Callable[[xr.DataTree], pd.DataFrame]
) -> Comparison:
    """As `compare`, for a caller that keeps the results of `cross_validate`."""
    if (
        not isinstance(fits, Mapping)
        or not fits
        or not all(isinstance(f, xr.DataTree) for f in fits.values())
    ):
        raise SnplateauError('Give the fits by name, as in compare({"a": load_fit("a.nc"), "b": other}).')
    for fit in fits.values():
        require_supernovae(fit)
    fits = {name: consistent(fit) for name, fit in fits.items()}
    names = [set(fit["constant_data"].indexes["sn"]) for fit in fits.values()]
    if not (common := set.intersection(*names)):
        raise SnplateauError("The fits have no supernova in common, so they cannot be compared.")
    points = _aligned({name: validate(fit) for name, fit in fits.items()}, common)
    nights = {name: _by_night(rows) for name, rows in points.items()}
    ranked = sorted(nights, key=lambda name: -nights[name]["elpd"].sum())
    nights = {n: nights[n].assign(difference=nights[n]["elpd"] - nights[ranked[0]]["elpd"]) for n in ranked}
    table = pd.DataFrame([_totals(rows) for rows in nights.values()], pd.Index(ranked, name="fit"))
    table.insert(0, "model", [fits[name].attrs["model"] for name in ranked])
    sne = [{"fit": n, "sn": sn} | _totals(rows) for n in ranked for sn, rows in nights[n].groupby("sn")]

    warnings = [f"{name} has not converged, so its score is provisional." for name in _unconverged(fits)]
    if others := sorted(set.union(*names) - common):
        warnings.append(f"Not scored, since not in every fit: {listing(others)}.")
    if len(fits) > 1 and len(common) < FEW_SNE:
        warnings.append(f"With {count(len(common), 'SN')}, the error of a difference is itself rough.")
    return Comparison(
        _sentence(table, len(common)),
        (*warnings, *_unreliable(nights)),
        table,
        pd.DataFrame(sne),
        _stacked({name: coverage(points[name]) for name in ranked}),
        _stacked({name: stacked_residuals(points[name]) for name in ranked}),
    )


def _unconverged(fits: Mapping[str, xr.DataTree]) -> list[str]:
    return [name for name, fit in fits.items() if not verdict(fit).converged]


def _aligned(validated: Mapping[str, pd.DataFrame], common: set[str]) -> dict[str, pd.DataFrame]:
    """The common SNe's points, in one order and with one numbering of the nights."""
    points = {
        name: rows[rows["sn"].isin(common)].sort_values(_POINT, ignore_index=True)
        for name, rows in validated.items()
    }
    (first, expected), *others = points.items()
    for name, rows in others:
        counts = [each.groupby(_POINT).size() for each in (expected, rows)]
        excess = counts[0].sub(counts[1], fill_value=0)
        if differing := sorted(set(excess[excess != 0].index.get_level_values("sn"))):
            raise SnplateauError(
                f"{first} and {name} differ in the photometry or the reference date of "
                f"{listing(differing, 3)}: to compare models, fit the first one's file again."
            )
    return {name: rows.assign(night=expected["night"]) for name, rows in points.items()}


def _by_night(points: pd.DataFrame) -> pd.DataFrame:
    """A night counts once, however many exposures it has."""
    return points.groupby("night").agg({"sn": "first", "elpd": "mean", "unreliable": "any"})


def _totals(nights: pd.DataFrame) -> dict[str, float]:
    """An SN's nights go together, so the error is from the scatter between SNe, if there are several."""
    parts = nights.groupby("sn")["difference"].sum() if nights["sn"].nunique() > 1 else nights["difference"]
    return {
        "elpd": nights["elpd"].sum(),
        "difference": parts.sum(),
        "difference_err": math.sqrt(len(parts)) * parts.std(),
        "nights": len(nights),
        "unreliable_nights": int(nights["unreliable"].sum()),
    }


def _sentence(table: pd.DataFrame, n_sn: int) -> str:
    scope = f"{count(int(table['nights'].iloc[0]), 'night')} of {count(n_sn, 'SN')}"
    if len(table) == 1:
        return f"Checked {table.index[0]} on {scope}."
    best, second = table.index[:2]
    lead, error = table.loc[second, ["difference", "difference_err"]].abs()
    figures = f"{lead:.1f} ± {error:.1f} in log predictive density, over {scope}"
    if lead > CLEAR_ERRORS * error and lead > CLEAR_DIFFERENCE:
        return f"{best} predicts better than {second}, by {figures}."
    return f"These data do not tell {best} from {second}: the first leads by {figures}."


def _unreliable(nights: Mapping[str, pd.DataFrame]) -> list[str]:
    """Says how much of the result rests on nights for which importance sampling fails."""
    doubted = np.any([rows["unreliable"] for rows in nights.values()], axis=0)
    if not doubted.any():
        return []
    sentence = (
        f"The score is unreliable, and probably too high, for {doubted.sum():,} of {len(doubted):,} nights, "
        "each of which sways a fit too much (a high Pareto k)."
    )
    if len(nights) > 1 and not doubted.all():
        best, second = list(nights)[:2]
        rest = _totals(nights[second][~doubted])
        lead = f"{-rest['difference']:z.1f} ± {rest['difference_err']:.1f}"
        sentence += f" Without them, {best} minus {second} is {lead}."
    return [sentence]


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["fit"]).reset_index("fit").reset_index(drop=True)
