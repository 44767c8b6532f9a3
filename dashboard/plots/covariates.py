"""What the population depends on: a quantity against a covariate, and the table of its effects."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.chart import (
    Area,
    Axis,
    Boxes,
    Chart,
    Frame,
    Layer,
    Lines,
    Points,
    framing,
    segments,
)
from snplateau.dashboard.charts.table import Column, Estimate, ResultTable
from snplateau.dashboard.plots.caveats import HOLLOW, LIKELY, doubts_of_population, sentences
from snplateau.dashboard.plots.fits import (
    band_names,
    estimate_of,
    inherits,
    labels,
    link,
    own_posterior,
    per_fit,
    rows_of,
)
from snplateau.dashboard.plots.parameters import Notation, pooled_quantities
from snplateau.dashboard.plots.registry import named
from snplateau.data.covariates import Covariate
from snplateau.data.errors import SnplateauError
from snplateau.model.results.contents import has_supernovae
from snplateau.model.results.covariates import changes, covariate_called, predictive_gains
from snplateau.model.results.derived import QUANTITIES
from snplateau.model.results.population import NewSupernovae, reference_band
from snplateau.model.results.summary import covariate_quantities

_DRAWS, _NEW_SNE, _LINES, _STEPS = 200, 200, 40, 5
_SHRUNK = "Each supernova's value has been drawn towards the relation, so the points are no test of it."


@per_fit
def quantities(fit: xr.DataTree) -> dict[str, Notation]:
    """Those that a covariate can move."""
    known = pooled_quantities(fit) | {"ni_mass": Notation.of(QUANTITIES["ni_mass"])}
    return {name: known[name] for name in covariate_quantities(fit) if name in known}


@per_fit
def _changes(fit: xr.DataTree, covariate: Covariate, band: str) -> xr.Dataset:
    return changes(fit, covariate, band, tuple(quantities(fit)))


@per_fit
def _gains(fit: xr.DataTree) -> dict[str, dict[str, Any]]:
    return predictive_gains(fit)


@per_fit
def _new_sne(fit: xr.DataTree, covariate: Covariate, value: float | str, band: str) -> NewSupernovae:
    return NewSupernovae(fit, band, max_draws=_DRAWS, n_sn=_NEW_SNE, given=(covariate, value))


@named("covariate_effects")
def effects_table(fit: xr.DataTree, column: str | None = None, band: str | None = None) -> ResultTable:
    """What a covariate does to each quantity: per unit, or from the first group."""
    covariate, band = covariate_called(fit, column), reference_band(fit, band)
    found, known = _changes(fit, covariate, band), quantities(fit)
    columns = [Column("parameter", "Parameter", [known[str(name)].label for name in found])]
    for i, level in enumerate(found["level"].values.tolist()):
        draws = [each.values[i] for each in found.values()]
        label = f"{level} less {covariate.groups[0]}" if covariate.groups else "Change per unit"
        clear = ["yes" if np.prod(np.nanquantile(each, [0.05, 0.95])) > 0 else "no" for each in draws]
        key = level if covariate.groups else "change"
        columns.append(Column(key, label, [estimate_of(each) for each in draws]))
        columns.append(Column(f"{key}_clear", "90% excludes 0", clear))
    return ResultTable(
        f"What {covariate.column} changes, in {band_names(fit)[band]}",
        columns,
        note=_gains(fit).get(covariate.column, {}).get("sentence", ""),
        warning=doubts_of_population(fit),
    )


@named("covariate")
def relation(
    fit: xr.DataTree, column: str | None = None, parameter: str = "t_pt", band: str | None = None
) -> Chart:
    """The population against a covariate, with its SNe. Groups stand side by side."""
    covariate, band = covariate_called(fit, column), reference_band(fit, band)
    if parameter not in _changes(fit, covariate, band):
        raise SnplateauError(
            f"This fit has no population of {parameter!r} to set against {covariate.column}."
        )
    about, sne = quantities(fit)[parameter], _supernovae(fit, covariate, parameter, band)
    if covariate.groups:
        at = np.arange(len(covariate.groups), dtype=float)
        x = Axis(covariate.column, -0.6, at[-1] + 0.6, ticks=dict(zip(at, covariate.groups, strict=True)))
    else:
        usual = covariate.centre + covariate.spread * np.array([-1.0, 1.0]) * (1 if len(sne) else 2)
        x = framing(covariate.column, [sne["x"], usual])
        at = np.linspace(max(x.start, covariate.limits[0]), min(x.end, covariate.limits[1]), _STEPS)
    new = [_new_sne(fit, covariate, value, band).get(parameter) for value in covariate.groups or at.tolist()]
    low, centre, high = np.nanquantile(np.array(new, float), [0.16, 0.5, 0.84], axis=-1)  # (value, draw)
    low, high, role = np.median(low, axis=1), np.median(high, axis=1), own_posterior(fit).role
    spread: dict[str, Any] = {"colour": role, "alpha": 0.14, "legend": "The central 68% of SNe"}
    drawn: dict[str, Any] = {"colour": role, "alpha": 0.25, "width": 1, "legend": "Draws of the centre"}
    some = centre.T[:: max(centre.shape[1] // _LINES, 1)]
    layers: list[Layer] = [Area("spread", at, low, high, **spread), Lines("centre", at, some, **drawn)]
    if covariate.groups:
        left, right = (np.tile(at + side, len(some)) for side in (-0.4, 0.4))
        lines = segments("centre", left, some.ravel(), right, some.ravel(), **drawn)
        layers = [Boxes("spread", at - 0.4, at + 0.4, low, high, **spread), lines]
    y = framing(about.label_in(band_names(fit)[band]), [low, high, sne["y"]], log=parameter == "ni_mass")
    change = _changes(fit, covariate, band)[parameter]
    facts = {
        f"{level} less {covariate.groups[0]}" if covariate.groups else "Change per unit": _with_unit(
            estimate_of(draws), about
        )
        for level, draws in zip(change["level"].values, change.values, strict=True)
    }
    left_out = len(labels(fit, "sn")) - len(sne)
    return Chart(
        f"{about.name} against {covariate.column}",
        [Frame(x, Axis(y.label, y.end, y.start) if about.is_magnitude else y, [*layers, *_points(sne)])],
        note=sentences(
            _SHRUNK * bool(len(sne)), f"Not drawn: {left_out:,} with no value or no plateau." * bool(left_out)
        ),
        warning=doubts_of_population(fit),
        facts=facts,
    )


def _with_unit(estimate: Estimate, about: Notation) -> str:
    return f"{estimate} {about.unit}".strip()


def _supernovae(fit: xr.DataTree, covariate: Covariate, name: str, band: str) -> pd.DataFrame:
    """Those that have a value and a plateau. The members of a group are spread across its width."""
    if not has_supernovae(fit):
        return pd.DataFrame(columns=["x", "x_err", "low", "y", "high", "inherited"], dtype=float)
    constant, own = fit["constant_data"].to_dataset(), own_posterior(fit)
    x, rows = covariate.values(constant), rows_of(fit, band)
    if covariate.groups:
        x = x.map(covariate.groups.index, na_action="ignore").astype(float)
        x += np.random.default_rng(0).uniform(-0.3, 0.3, len(x))
    low, y, high = own.intervals(name, band)
    columns = {"x": x, "x_err": covariate.errors(constant), "low": low, "y": y, "high": high}
    table = pd.DataFrame(columns | {"inherited": inherits(rows, name)})
    return table[~(rows["p_plateau"] < LIKELY).to_numpy()].dropna()


def _points(sne: pd.DataFrame) -> list[Layer]:
    layers, hollow, size = list[Layer](), sne["inherited"].astype(bool), 6 if len(sne) < 200 else 4
    if 0 < len(seen := sne[~hollow]) < 200:
        x, x_err, low, y, high = seen.drop(columns="inherited").to_numpy().T
        layers.append(segments("68%", x, low, x, high, alpha=0.3, width=1))
        layers.append(segments("error", x - x_err, y, x + x_err, y, alpha=0.3, width=1))
    for legend, some in ((HOLLOW, sne[hollow]), ("Supernovae", seen)):
        if len(some):
            style: dict[str, Any] = {
                "tips": list(some.index),
                "links": [link(sn=name) for name in some.index],
            }
            style |= {
                "filled": legend != HOLLOW,
                "colour": "muted" if legend == HOLLOW else "ink",
                "alpha": 0.7,
            }
            layers.append(
                Points(legend, some["x"].to_numpy(), some["y"].to_numpy(), size=size, legend=legend, **style)
            )
    return layers
