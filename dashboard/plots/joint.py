"""Two parameters at once, and all of one curve's."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import contourpy
import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.chart import (
    Axis,
    Box,
    Boxes,
    Chart,
    Frame,
    Layer,
    Lines,
    Points,
    Texts,
    from_zero,
    outline,
)
from snplateau.dashboard.charts.theme import chain_role
from snplateau.dashboard.plots import densities, foreign
from snplateau.dashboard.plots.caveats import sentences, unconverged_curve
from snplateau.dashboard.plots.fits import band_names, link, per_fit, posteriors
from snplateau.dashboard.plots.parameters import explained, sn_quantities
from snplateau.dashboard.plots.regions import write_region
from snplateau.dashboard.plots.slices import Slice
from snplateau.dashboard.plots.variables import Variable, variable
from snplateau.data.errors import SnplateauError
from snplateau.model.results.contents import has_model, model_of

_BINS, _CORNER_BINS = 32, 24
_MOST_SLICE_POINTS = 250
_CELL = 0.94  # of a corner plot's unit square; the rest parts it from the next


def corner_sets(fit: xr.DataTree) -> dict[str, tuple[str, tuple[str, ...]]]:
    """The sets of variables that a corner plot offers, with their labels. The first is the default."""
    if not has_model(fit):
        return foreign.corner_sets(fit)
    known, curve = sn_quantities(fit), model_of(fit).curve
    measured = tuple(name for name in ("t0", "t_pt", "m50", "s2", "drop") if name in known)
    sets = {"measured": ("Days and magnitudes", measured)}
    if curve.parameter_sets:
        return {key: each for key, each in curve.parameter_sets.items() if set(each[1]) <= set(known)} | sets
    return sets | {"shape": ("The curve's parameters", ("t0", *curve.names)[:9])}


def joint(
    first: Variable,
    second: Variable,
    log_x: bool | None = None,
    log_y: bool | None = None,
    chosen: Slice | None = None,
    by_chain: bool = False,
) -> Chart:
    """A 2-D histogram with its marginals, and the correlation on the axes as drawn.

    The draws of a ``chosen`` slice stand out in all three. ``by_chain`` shows the draws themselves, in each
    chain's colour.
    """
    if first.draws.shape != second.draws.shape or first.stored != second.stored:
        raise SnplateauError(
            "These two were not sampled together: the population was stored, not fitted here."
        )
    x, y = _axis(first, log_x), _axis(second, log_y)
    counts = densities.counts_2d(first.draws, second.draws, (x, y), _BINS)
    xs, ys = densities.edges(x, _BINS), densities.edges(y, _BINS)
    i, j = np.nonzero(counts)
    alpha = 0.08 + 0.92 * (counts[i, j] / counts.max(initial=1)) ** 0.8
    tips = [f"{n} of {first.draws.size:,} draws" for n in counts[i, j]]
    layers: list[Layer] = [
        Boxes("histogram", xs[i], xs[i + 1], ys[j], ys[j + 1], tips, colour=first.role, alpha=alpha)
    ]
    if first.diverging.any():
        where = first.draws[first.diverging], second.draws[first.diverging]
        layers.append(Points("divergences", *where, "x", 8, colour="warning", legend="divergence"))
    (across,), (up,) = (
        densities.counts(v.draws.ravel(), axis, _BINS) for v, axis in ((first, x), (second, y))
    )
    style: dict[str, Any] = {"colour": first.role, "alpha": 0.5}
    above: list[Layer] = [Boxes("x marginal", xs[:-1], xs[1:], 0, across, **style)]
    beside: list[Layer] = [Boxes("y marginal", 0, up, ys[:-1], ys[1:], **style)]
    if by_chain:
        layers[0] = replace(layers[0], alpha=0 * alpha)
        layers[1:1], above, beside = _chains(first, second, x, y, max(across.max(), 1), max(up.max(), 1))
    if chosen is not None and not first.stored:
        inside, style = (
            (first.draws[chosen.kept], second.draws[chosen.kept]),
            {"colour": "slice", "alpha": 0.85},
        )
        above.append(Boxes("x slice", xs[:-1], xs[1:], 0, densities.counts(inside[0], x, _BINS)[0], **style))
        beside.append(Boxes("y slice", 0, densities.counts(inside[1], y, _BINS)[0], ys[:-1], ys[1:], **style))
        sliced = densities.counts_2d(*inside, (x, y), _BINS)
        m, n = np.nonzero(sliced)
        strength = 0.15 + 0.85 * (sliced[m, n] / sliced.max(initial=1)) ** 0.8
        layers[0] = replace(layers[0], alpha=0.4 * layers[0].alpha)
        layers.append(Boxes("slice", xs[m], xs[m + 1], ys[n], ys[n + 1], colour="slice", alpha=strength))
        layers += outline(chosen.of(first), chosen.of(second), (x, y))
    frames = [
        Frame(x, y, layers, row=1, brush=None if first.stored else _brush_both),
        Frame(x, _tally(across), above),
        Frame(_tally(up), y, beside, row=1, column=1),
    ]

    def table() -> pd.DataFrame:
        edges = {"x_low": xs[i], "x_high": xs[i + 1], "y_low": ys[j], "y_high": ys[j + 1]}
        return pd.DataFrame(edges | {"draws": counts[i, j], "x_axis": x.label, "y_axis": y.label})

    pair = pd.DataFrame(
        {"x": densities.fractions(first.draws.ravel(), x), "y": densities.fractions(second.draws.ravel(), y)}
    )
    linear, by_rank = (each.corr().iloc[0, 1] for each in (pair, pair.rank()))
    note = f"Correlation {linear:z.2f} on these axes, and {by_rank:z.2f} by rank.".replace("-", "−")
    title = f"{second.about.symbol} against {first.about.symbol}" + ", fitted alone" * (
        first.role == "individual"
    )
    return Chart(
        title,
        frames,
        heights=(1, 6),
        widths=(6, 1),
        inches=(4.6, 4.6),
        table=table,
        note=sentences(explained([first.about, second.about]), note if np.isfinite(linear) else ""),
        warning=first.warning or second.warning,
    )


def _chains(
    first: Variable, second: Variable, x: Axis, y: Axis, *heights: float
) -> tuple[list[Layer], list[Layer], list[Layer]]:
    """Each chain's draws, and its two marginals, of which the highest reach these ``heights``."""
    (xs, across), (ys, up) = densities.density(first.draws, x, 60), densities.density(second.draws, y, 60)
    across, up = (own * height / (own.max() or 1) for own, height in zip((across, up), heights, strict=True))
    points: list[Layer] = []
    above: list[Layer] = []
    beside: list[Layer] = []
    for chain, pair in enumerate(zip(first.draws, second.draws, strict=True)):
        name, role = f"chain {chain + 1}", chain_role(chain)
        points.append(Points(name, *pair, size=3, colour=role, alpha=0.55, legend=name))
        above.append(Lines(f"{name} x marginal", xs, across[chain], colour=role))
        beside.append(Lines(f"{name} y marginal", up[chain], ys, colour=role))
    return points, above, beside


def _brush_both(box: Box | None) -> str:
    return link(slice=write_region(dict(zip("xy", box, strict=True))) if box else "")


def _axis(of: Variable, log: bool | None) -> Axis:
    log = (of.about.log if log is None else log) and bool((of.draws > 0).all())
    return replace(densities.bulk(of.label, [of.draws], log=log), name=of.name)


def _tally(counts: np.ndarray) -> Axis:
    return Axis("Draws", 0, from_zero("", [counts]).end, ticks={})


def corner(
    fit: xr.DataTree, sn: str, band: str, parameters: Sequence[str] | None = None, chosen: Slice | None = None
) -> Chart:
    """Each fit's 68% and 95% contours for every pair of one curve's parameters, and the draws of a slice.

    It is one frame, with a unit square for each pair: a browser draws that many times faster than a grid.
    """
    parameters = tuple(parameters or next(iter(corner_sets(fit).values()))[1])
    chart, axes = _corner(fit, sn, band, parameters)
    if chosen is None:
        return chart
    individual = chosen.bounds[0][0].role == "individual" and "posterior_individual" in fit.children
    variables = [variable(fit, name, sn, band, individual=individual) for name in parameters]
    (frame,) = chart.frames
    return replace(chart, frames=[replace(frame, layers=[*frame.layers, *_sliced(variables, axes, chosen)])])


def _in_cells(variables: list[Variable], axes: list[Axis], kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where some of the ``kept`` draws lie in every cell below the diagonal."""
    n, thinned = len(axes), slice(None, None, -(-int(kept.sum()) // _MOST_SLICE_POINTS))
    along = np.array(
        [densities.fractions(v.draws[kept][thinned], axis) for v, axis in zip(variables, axes, strict=True)]
    )
    along = _CELL * np.where((along >= 0) & (along <= 1), along, np.nan)
    i, j = np.triu_indices(n, 1)
    return (i[:, None] + along[i]).ravel(), (n - 1 - j[:, None] + along[j]).ravel()


def _sliced(variables: list[Variable], axes: list[Axis], chosen: Slice) -> list[Layer]:
    """The slice's draws in every cell, and its marginals on the diagonal."""
    n, inside = len(axes), [v.draws[chosen.kept] for v in variables]
    if not chosen.kept.any():
        return []
    profiles = np.array([densities.density(v, axis, 60)[1][0] for v, axis in zip(inside, axes, strict=True)])
    profiles *= 0.9 * _CELL / (profiles.max(axis=1, keepdims=True) + 1e-300)
    diagonal = np.arange(n)[:, None]
    bins = diagonal + _CELL * (np.arange(60) + 0.5) / 60
    return [
        Points("slice", *_in_cells(variables, axes, chosen.kept), size=1.6, colour="slice", alpha=0.45),
        Lines("slice marginals", bins, n - 1 - diagonal + profiles, 1.8, colour="slice", legend="slice"),
    ]


def _brush_cell(parameters: Sequence[str], axes: list[Axis], box: Box | None) -> str:
    """The slice that a box makes in the cell under its centre. On the diagonal only its width counts."""
    if box is None:
        return link(slice="")
    n, (across, up) = len(axes), box
    column, floor = int(np.clip(np.mean(across), 0, n - 1)), int(np.clip(np.mean(up), 0, n - 1))
    row = n - 1 - floor
    spans = {column: np.subtract(across, column)} | ({row: np.subtract(up, floor)} if row > column else {})
    bounds = {
        parameters[k]: (axes[k].at(max(low / _CELL, 0)), axes[k].at(min(high / _CELL, 1)))
        for k, (low, high) in spans.items()
    }
    return link(slice=write_region(bounds) if row >= column else "")


@per_fit
def _corner(fit: xr.DataTree, sn: str, band: str, parameters: tuple[str, ...]) -> tuple[Chart, list[Axis]]:
    shown, n = posteriors(fit), len(parameters)
    sets = [
        [variable(fit, name, sn, band, individual=each.individual) for name in parameters] for each in shown
    ]
    axes = [
        densities.bulk(each[0].about.short, [v.draws for v in each], log=each[0].about.log, tail=0.005)
        for each in zip(*sets, strict=True)
    ]
    pairs = list(combinations(range(n), 2))
    left, bottom = np.transpose([(i, n - 1 - j) for i, j in pairs + [(k, k) for k in range(n)]])
    square = np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]]) * _CELL
    layers: list[Layer] = [
        Lines("cells", left[:, None] + square[0], bottom[:, None] + square[1], 1, colour="rule")
    ]
    profiles = np.array(
        [
            [densities.density(v.draws.ravel(), axis, 60)[1][0] for v, axis in zip(each, axes, strict=True)]
            for each in sets
        ]
    )
    profiles = 0.9 * _CELL * profiles / (profiles.max(axis=(0, 2), keepdims=True) + 1e-300)
    for posterior, each, profile in zip(shown, sets, profiles, strict=True):
        role, diagonal = posterior.role, np.arange(n)[:, None]
        along = diagonal + _CELL * (np.arange(60) + 0.5) / 60
        layers.append(
            Lines(
                f"{role} marginals",
                along,
                n - 1 - diagonal + profile,
                1.8,
                colour=role,
                legend=posterior.label,
            )
        )
        contours = [_contours(each[i], each[j], (axes[i], axes[j])) for i, j in pairs]
        for level, (share, width) in enumerate((("68%", 1.8), ("95%", 0.8))):
            moved = [
                lines[level] * _CELL + (i, n - 1 - j) for lines, (i, j) in zip(contours, pairs, strict=True)
            ]
            vertices = np.concatenate([*moved, np.empty((0, 2))])
            layers.append(Lines(f"{role} {share}", vertices[:, 0], vertices[:, 1], width, colour=role))
    if (diverging := sets[-1][0].diverging).any():
        where = _in_cells(sets[-1], axes, diverging)
        layers.append(Points("divergences", *where, "x", 5, colour="warning", legend="divergence"))
    names = [axis.label for axis in axes]
    layers.append(
        Texts(
            "names",
            np.arange(n) + _CELL / 2,
            n - np.arange(n) - 0.04,
            names,
            baseline="bottom",
            size=12 if n < 7 else 10,
        )
    )
    ticks = [_ticks(axis, crowded=n > 5) for axis in axes]
    x = Axis("", -0.02, n, ticks={k + at: text for k in range(n) for at, text in ticks[k].items()})
    y = Axis(
        "",
        -0.02,
        n + 0.045 * n,
        ticks={n - 1 - k + at: text for k in range(1, n) for at, text in ticks[k].items()},
    )

    def table() -> pd.DataFrame:
        parts = [
            pd.DataFrame({"fit": each[0].role} | {v.name: v.draws.ravel() for v in each}) for each in sets
        ]
        return pd.concat(parts, ignore_index=True)

    title = f"Corner plot of {sn} in {band_names(fit)[band]}" if sn else "Corner plot"
    note = sentences("Contours hold 68% and 95% of the draws.", explained(each.about for each in sets[0]))
    frame = Frame(x, y, layers, brush=partial(_brush_cell, parameters, axes))
    warning = unconverged_curve(shown, sn, band) if sn else sets[-1][0].warning
    return Chart(title, [frame], inches=(7.0, 7.0), table=table, note=note, warning=warning), axes


def _contours(first: Variable, second: Variable, axes: tuple[Axis, Axis]) -> list[np.ndarray]:
    """For 68% and 95%, vertices in the unit square, with NaN after each loop."""
    smooth = densities.smoothed_2d(densities.counts_2d(first.draws, second.draws, axes, _CORNER_BINS), 0.9)
    meant = np.isfinite(first.draws + second.draws).sum()
    ordered = np.sort(smooth, axis=None)[::-1]
    positions = np.searchsorted(np.cumsum(ordered), np.multiply([0.68, 0.95], meant))
    centres = (np.arange(_CORNER_BINS) + 0.5) / _CORNER_BINS
    generator = contourpy.contour_generator(centres, centres, smooth.T, line_type="Separate")
    gap = np.full((1, 2), np.nan)
    loops: list[Any] = [generator.lines(level) for level in ordered[positions.clip(max=ordered.size - 1)]]
    return [np.concatenate([gap, *(np.vstack([loop, gap]) for loop in level)]) for level in loops]


def _ticks(axis: Axis, crowded: bool) -> dict[float, str]:
    """Round values near a quarter and three quarters of a cell, or if it is ``crowded`` near its middle."""
    ticks = {}
    for along in (0.5,) if crowded else (0.24, 0.76):
        value = axis.at(along)
        places = -int(np.floor(np.log10(abs(axis.at(along + 0.16) - value) or 1)))
        places = max(places, -int(np.floor(np.log10(value)))) if axis.log else places
        rounded = round(value, places)
        text = f"{rounded:z.{max(places, 0)}f}" if places < 6 else f"{rounded:z.3g}"
        ticks[_CELL * float(densities.fractions(rounded, axis))] = text.replace("-", "−")
    return ticks
