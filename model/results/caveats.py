"""What a finished fit must say of itself: the points that it misses, and the facts that it ignored."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from snplateau.data.wording import count, listing
from snplateau.model.results.contents import model_of
from snplateau.model.results.inheritance import seen_too_late

POOR_MISFIT = 0.25
"""In mag. Real SNe scatter from night to night by up to half of this."""
FEWEST_POINTS = 3
HEAVY_DUST = 0.4
"""In mag of E(B−V): over a magnitude in r, where one law for all hosts no longer serves."""
FEW_STRAYS = 0.1
"""Past this share of an SN's points, it is the curve that is wrong."""

_MOST_NAMED = 10


def caveats(fit: xr.DataTree) -> list[str]:
    """Sentences for the fit's notes."""
    estimates = fit["estimates"].to_dataset()
    found = [
        *_poorly_followed(fit),
        *_unexplained_points(estimates),
        *_heavy_dust(fit),
        *_without_plateau(estimates),
    ]
    constant = fit["constant_data"].to_dataset()
    found += [note for covariate in model_of(fit).covariates for note in covariate.notes(constant)]
    return [*found, *_unused_columns(fit)]


def _about(
    estimates: xr.Dataset, which: np.ndarray, opening: str, detail: Callable[[int], str] | None = None
) -> list[str]:
    """A sentence that lists these SNe, if there are any. Their number goes into the ``opening``."""
    names, positions = estimates["sn"].values, np.flatnonzero(which) if which.dtype == bool else which
    listed = [f"{names[i]} ({detail(i)})" if detail else names[i] for i in positions.tolist()]
    return [f"{opening.format(count(len(listed), 'SN'))}: {listing(listed, _MOST_NAMED)}."] if listed else []


def _poorly_followed(fit: xr.DataTree) -> list[str]:
    estimates = fit["estimates"].to_dataset()
    if "band_misfit" not in estimates:
        return []
    misfit = np.where(estimates["points"].values >= FEWEST_POINTS, estimates["band_misfit"].values, 0)
    misfit = np.nan_to_num(misfit)
    worst, bands = misfit.max(axis=1), estimates["band"].values
    said = _about(
        estimates,
        np.argsort(-worst, kind="stable")[: np.sum(worst > POOR_MISFIT)],
        f"The curve misses {{}} by over {POOR_MISFIT} mag in some band",
        lambda i: f"{', '.join(bands[misfit[i] > POOR_MISFIT])}: {worst[i]:.2f} mag",
    )
    advice = "Unless another note gives the cause, doubt the type, and leave such SNe out with --exclude."
    if model_of(fit).curve.phases:
        other = "--population snii" if "population" in fit.attrs else "--model smooth"
        advice = f"Try {other}, whose curve can bend."
    return [f"{sentence} {advice}" for sentence in said]


def _unexplained_points(estimates: xr.Dataset) -> list[str]:
    if "stray_points" not in estimates:
        return []
    early, first, stray, worst = (
        estimates[f"{kind}_{what}"].values for kind in ("early", "stray") for what in ("points", "mjd")
    )
    return [
        *_about(
            estimates,
            early > 0,
            "Took sure light before the explosion of {} for a precursor, or a poor subtraction",
            lambda i: f"{count(int(early[i]), 'point')} from MJD {first[i]:.1f}",
        ),
        *_about(
            estimates,
            (stray > 0) & (stray <= np.maximum(FEW_STRAYS * estimates["points"].values.sum(axis=1), 1)),
            "Single points of {} lie far from the curve, as bad points do",
            lambda i: f"{count(int(stray[i]), 'point')}, the worst on MJD {worst[i]:.2f}",
        ),
    ]


def _heavy_dust(fit: xr.DataTree) -> list[str]:
    estimates, constant = fit["estimates"].to_dataset(), fit["constant_data"].variables
    if "host_ebv" not in estimates or "host_ebv" not in constant:
        return []
    ebv = estimates["host_ebv"].sel(quantile=0.5).values
    return _about(
        estimates,
        (ebv > HEAVY_DUST) & np.isnan(constant["host_ebv"].values),
        "Found heavy host dust in {}, whose magnitudes then rest on the law that was assumed",
        lambda i: f"E(B−V) = {ebv[i]:.2f}",
    )


def _without_plateau(estimates: xr.Dataset) -> list[str]:
    late = seen_too_late(estimates) if "inherited" in estimates else np.zeros(estimates.sizes["sn"], bool)
    chance = np.where(late, 1.0, estimates.get("p_plateau", 1.0))
    return [
        *_about(
            estimates,
            np.argsort(chance, kind="stable")[: np.sum(chance < 0.5)],
            "Probably no plateau in {} (p_plateau under 0.5), so plateau, t_pt and s2 describe the curve and "
            "not a plateau",
        ),
        *_about(estimates, late, "Seen too late to tell whether there was a plateau, in {}"),
    ]


def _unused_columns(fit: xr.DataTree) -> list[str]:
    constant, model = fit["constant_data"].to_dataset(), model_of(fit)
    bounds = ("explosion_after", "explosion_before")  # Distance and dust reach the results of every model.
    given = [name for name in bounds if name in constant and np.isfinite(constant[name].values).any()]
    unused = [name for name in given if name not in model.object_columns]
    return [f"The model {model.name} makes no use of {listing(unused, None)}."] if unused else []
