"""One curve's measurements and parameters under each fit, and how much pooling narrowed them."""

import numpy as np
import xarray as xr

from snplateau.dashboard.charts.table import Column, Estimate, ResultTable
from snplateau.dashboard.plots.caveats import doubts_of_curve, sentences
from snplateau.dashboard.plots.fits import (
    ComparedFit,
    Posterior,
    band_names,
    own_posterior,
    place_of,
    posteriors,
)
from snplateau.dashboard.plots.parameters import measurements, pooled_quantity, sn_quantities
from snplateau.data.errors import SnplateauError
from snplateau.model.curves.model import Model
from snplateau.model.results.contents import has_model, model_of
from snplateau.model.results.derived import QUANTITIES, Supernovae
from snplateau.model.results.population import SHORTEST_PLATEAU

ROWS = {"main": "Five measurements", "measured": "All measurements", "own": "The model's parameters"}
_MAIN = ("plateau", "t_pt", "t0", "m50", "s2")


def parameter_table(
    fit: xr.DataTree, sn: str, band: str, compare: ComparedFit | None = None, rows: str = "all"
) -> ResultTable:
    """Medians with 68% intervals. "Times narrower" is the individual interval over the hierarchical one.

    ``rows`` are the field's main measurements or all of them, the model's own parameters, or all.
    """
    own, known = [each.name for each in model_of(fit).parameters], sn_quantities(fit)
    main = [name for name in _MAIN if name in measurements(fit)]
    choices = {"all": list(known), "main": main, "measured": list(measurements(fit)), "own": own}
    if rows not in choices:
        raise SnplateauError(f"There are no rows called {rows!r}: choose from {', '.join(choices)}.")
    names, shown = choices[rows], posteriors(fit, compare, sn, band)
    if rows == "measured":  # What was given exactly, such as a redshift, was not measured.
        names = [name for name in names if own_posterior(fit).estimate(name, sn, band).width != 0]
    cells = {each.role: [_estimate(each, name, sn, band, fit) for name in names] for each in shown}
    tips = [known[name].help for name in names]
    columns = [Column("parameter", "Parameter", [known[name].label for name in names], tips=tips)]
    columns += [Column(each.role, each.label, cells[each.role], colour=each.role) for each in shown]
    notes = ["Magnitudes are absolute and AB."] * any(known[name].is_magnitude for name in names)
    if {"individual", "hierarchical"} <= set(cells):
        held = model_of(fit).held  # What the prior alone holds tight was not narrowed by pooling.
        ratios = [
            alone.width / pooled.width if pooled.width and name not in held else np.nan
            for name, alone, pooled in zip(names, cells["individual"], cells["hierarchical"], strict=True)
        ]
        columns.append(Column("narrowed", "Times narrower", ratios, ".1f"))
        notes.append("Times narrower: the interval when fitted alone, over that when pooled.")
    if "true_t0" in fit["constant_data"].variables:
        at = place_of(fit, "sn", sn), place_of(fit, "band", band)
        truth = [float(true_values(fit, name)[at]) for name in names]
        rounded = [
            float(f"{value:.1f}" if known[name].unit == "MJD" else f"{value:.3g}")
            for name, value in zip(names, truth, strict=True)
        ]
        columns.append(Column("truth", "Truth", rounded, "g", "truth"))
    if any("luminosity" in known[name].meaning for name in names):
        notes.append("A luminosity of 1 is −17.5 mag.")
    return ResultTable(
        f"Parameters of {sn} in {band_names(fit)[band]}: medians and 68% intervals",
        columns,
        sentences(*notes),
        parts=2,
        warning=doubts_of_curve(fit, shown, sn, band),
    )


def _estimate(posterior: Posterior, name: str, sn: str, band: str, fit: xr.DataTree) -> Estimate:
    shared = comparable(fit, posterior.fit, name)
    return posterior.estimate(name, sn, band) if shared else Estimate(np.nan, np.nan, np.nan)


def comparable(fit: xr.DataTree, other: xr.DataTree, name: str) -> bool:
    """Whether both fits have it. Two curves may use one name for different parameters."""
    if not has_model(other):
        return False
    same_curve = other is fit or model_of(fit).curve.kind == model_of(other).curve.kind
    return name in (sn_quantities(other) if same_curve else measurements(other))


def true_values(fit: xr.DataTree, name: str) -> np.ndarray:
    """A simulation's true values over (sn, band). They are NaN if it was drawn from another curve."""
    constant, model = fit["constant_data"].to_dataset(), model_of(fit)
    shape = constant.sizes["sn"], constant.sizes["band"]
    true = {
        str(key).removeprefix("true_"): values.values[:, None] if values.ndim == 1 else values.values
        for key, values in constant.variables.items()
        if str(key).startswith("true_")
    }
    values = true.get(name) if name == "t0" else None
    if set(model.curve.names) <= set(true):
        values, quantity = true.get(name), QUANTITIES.get(name)
        is_whole = set(model.sn_variables) - {"telescope_offset"} <= set(true)
        if quantity is not None and (values is None or (quantity.measurement and is_whole)):
            true |= {"redshift": true["redshift"][:, 0]} if "redshift" in true else {}  # It has no bands.
            measurer = model.measurer(true) if is_whole and _has_own_wiggles(model, true) else None
            values = quantity.draws(Supernovae(model.curve, true, constant, measurer=measurer))
    return np.broadcast_to(np.nan if values is None else values, shape)


def _has_own_wiggles(model: Model, true: dict[str, np.ndarray]) -> bool:
    """A simulation from an older population has fewer."""
    return "wiggles" not in true or true["wiggles"].shape[-1] == len(model.coords["wiggle"])


def what_pooling_did(fit: xr.DataTree, sn: str, band: str, compare: ComparedFit | None = None) -> str:
    """A sentence on the plateau under each fit, rounded as the table is."""
    name, about = pooled_quantity(fit, "plateau")
    under = {"individual": "fitted alone", "hierarchical": "pooled with the population"}
    found = {
        under.get(each.role, f"in {each.label}"): estimate
        for each in posteriors(fit, compare, sn, band)
        if np.isfinite((estimate := _estimate(each, name, sn, band, fit)).median)
    }
    if not found:
        return ""
    parts = ", ".join(
        f"{estimate} {about.unit} {how}" + " (inherited)" * estimate.inherited
        for how, estimate in found.items()
    )
    if name != "plateau":
        return f"{about.meaning}: {parts}."
    short = any(estimate.median < SHORTEST_PLATEAU for estimate in found.values())
    short &= np.isnan(own_posterior(fit).number("p_plateau", sn))  # A model with kinds has its own warning.
    doubt = "So short a plateau is doubtful: an early decline may have been read as the fall."
    return sentences(f"The plateau lasts {parts}.", doubt if short else "")
