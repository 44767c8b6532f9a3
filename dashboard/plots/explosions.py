"""The explosions behind the light curves: nickel masses, and the energies and masses that fit a plateau."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from snplateau.dashboard.charts.chart import (
    SELECTED,
    Area,
    Axis,
    Boxes,
    Chart,
    Frame,
    Layer,
    Lines,
    Points,
    Texts,
    crosshair,
    framing,
    from_zero,
    segments,
    steps,
    vertical,
)
from snplateau.dashboard.charts.table import Column, Estimate, ResultTable
from snplateau.dashboard.plots import densities
from snplateau.dashboard.plots.caveats import HOLLOW, LIKELY, doubts_of_curve, doubts_of_population, sentences
from snplateau.dashboard.plots.fits import (
    band_names,
    cells_of,
    estimate_of,
    inherits,
    link,
    own_posterior,
    per_fit,
    place_of,
    rows_of,
)
from snplateau.dashboard.plots.parameters import Notation
from snplateau.dashboard.plots.percentile import marked
from snplateau.dashboard.plots.registry import named
from snplateau.dashboard.plots.sample import every_property, sn_numbers
from snplateau.dashboard.plots.volume import new_populations
from snplateau.data.errors import SnplateauError
from snplateau.data.wording import count
from snplateau.model.results import physics_summary as physics
from snplateau.model.results.derived import QUANTITIES, TABULATED_RADII
from snplateau.model.results.physics import plateau
from snplateau.model.results.physics.explosions import LEAST_TAIL_POINTS
from snplateau.model.results.population import reference_band

_BINS = 20
_UNMEASURED = (
    "These are inherited: its own data do not give all of the plateau's length, its light and the nickel."
)
_SEEN = "Tail seen"


def dust_left_in(fit: xr.DataTree) -> str:
    return (
        f"Host dust is left in for {count(left, 'SN')}, whose nickel and luminosity are too low."
        if (left := int(physics.dust_left_in(fit).sum()))
        else ""
    )


def _rows(fit: xr.DataTree, band: str) -> Any:
    if reason := physics.no_nickel(fit):
        raise SnplateauError(reason)
    rows = rows_of(fit, band)
    return rows.assign(seen=rows["tail_points"] >= LEAST_TAIL_POINTS)


def _estimate(row: Any, name: str) -> Estimate:
    low, median, high = (float(row[name + end]) for end in ("_lo", "", "_hi"))
    return Estimate(low, median, high, inherited=name in row["inherited"].split())


def _mass_axis(rows: Any) -> Axis:
    return framing("Nickel mass (M☉)", [rows["ni_mass"].clip(1e-4, 10), [0.01, 0.1]], log=True, pad=0.08)


@named("nickel")
def nickel(fit: xr.DataTree, sn: str | None = None) -> Chart:
    """The SNe's nickel masses and the population's. ``sn`` is marked with its 68% interval and percentile."""
    chart = _nickel(fit)
    if sn is None:
        return chart
    rows = _rows(fit, reference_band(fit))
    row, new = (
        rows.iloc[place_of(fit, "sn", sn)],
        next(iter(new_populations(fit, reference_band(fit)).values()), None),
    )
    others = (rows["ni_mass"] if new is None else new.get("ni_mass")).values
    about, y = Notation.of(QUANTITIES["ni_mass"]), chart.frames[0].y
    marks = marked(sn, _estimate(row, "ni_mass"), about, others, new is not None, y, SELECTED)
    whence = f"{row['tail_points']} points" if row["seen"] else f"not seen: this is {physics.whose_tail(fit)}"
    marks[-1] = replace(marks[-1], legend=marks[-1].legend + "; tail not seen" * (not row["seen"]))
    return replace(chart.with_layers(*marks), facts={sn: f"{_estimate(row, 'ni_mass')} M☉", "Tail": whence})


@per_fit
def _nickel(fit: xr.DataTree) -> Chart:
    band, role = reference_band(fit), own_posterior(fit).role
    rows = _rows(fit, band)
    x = _mass_axis(rows)
    edges = densities.edges(x, _BINS)
    seen, every = (densities.counts(each["ni_mass"], x, _BINS)[0] for each in (rows[rows["seen"]], rows))
    legend = f"{_SEEN} ({rows['seen'].sum():,})"
    layers: list[Layer] = [
        Boxes("tail seen", edges[:-1], edges[1:], 0, seen, colour=role, alpha=0.45, legend=legend),
        steps("all", edges, every, colour="muted", legend=f"All ({len(rows):,})"),
    ]
    heights = [every, [3]]
    for (label, colour), new in new_populations(fit, band).items():
        along, curves = densities.density(new.get("ni_mass").values[::8], x, 60)
        heights.append(curves.mean(axis=0) * len(rows) * np.log(edges[1] / edges[0]))
        layers.append(Lines(label, along, heights[-1], 2.5, colour=colour, legend=label))
    return Chart(
        "Nickel-56",
        [Frame(x, from_zero("Supernovae", heights, 1.18), layers)],
        table=lambda: sn_numbers(fit, band, "ni_mass", "tail_points"),
        note=sentences(*physics.on_nickel(fit, rows["tail_points"].to_numpy())),
        warning=sentences(dust_left_in(fit), doubts_of_population(fit)),
    )


@named("nickel_m50")
def nickel_m50(fit: xr.DataTree, band: str | None = None, *, sn: str | None = None) -> Chart:
    """Nickel mass against the magnitude on day 50, with the population's line and its scatter."""
    band = reference_band(fit, band)
    chart = _nickel_m50(fit, band)
    if sn is None:
        return chart
    row = rows_of(fit, band).iloc[place_of(fit, "sn", sn)]
    return chart.with_layers(*crosshair(sn, float(row["m50"]), float(row["ni_mass"]), chart.frames[0]))


@per_fit
def _nickel_m50(fit: xr.DataTree, band: str) -> Chart:
    rows, role = _rows(fit, band), own_posterior(fit).role
    label = Notation.of(QUANTITIES["m50"]).label_in(band_names(fit)[band])
    x = framing(label, [rows["m50"].clip(-24, -10)], pad=0.08)
    x, layers, note = replace(x, start=x.end, end=x.start), list[Layer](), ""
    if new := next(iter(new_populations(fit, band).values()), None):
        line = physics.nickel_against_m50(new.get("ni_mass").values, new.get("m50").values)
        along = np.array([x.start, x.end])
        at, slope, scatter = (np.median(line[name]) for name in ("at_pivot", "slope", "scatter"))
        middle = at + slope * (along - physics.PIVOT_M50)
        layers.append(
            Area(
                "scatter", along, 10 ** (middle - scatter), 10 ** (middle + scatter), colour=role, alpha=0.12
            )
        )
        layers.append(
            Lines("population", along, 10**middle, 2, colour=role, legend="Population, and its scatter")
        )
        note = f"The slope is {estimate_of(line['slope'])} dex per mag, and the scatter {scatter:.2f} dex."
    hollow = inherits(rows, "m50", "ni_mass")
    seen, size = rows[~hollow], 7 if len(rows) < 200 else 4.5
    if 0 < len(seen) < 200:
        ends = seen["m50"], seen["ni_mass_lo"], seen["m50"], seen["ni_mass_hi"]
        layers.append(segments("68%", *ends, colour=role, alpha=0.5, width=1))
    for legend, some, colour in ((HOLLOW, rows[hollow], "muted"), (_SEEN, seen, role)):
        if len(some):
            style: dict[str, Any] = {"size": size, "filled": legend == _SEEN, "colour": colour, "alpha": 0.8}
            style |= {"tips": list(some.index), "links": [link(sn=name) for name in some.index]}
            layers.append(
                Points(legend, some["m50"].to_numpy(), some["ni_mass"].to_numpy(), legend=legend, **style)
            )
    unseen = "" if not hollow.any() else f"Open points are {physics.whose_tail(fit)}, and no evidence for it."
    return Chart(
        "Nickel against the plateau's brightness",
        [Frame(x, _mass_axis(rows), layers)],
        table=lambda: sn_numbers(fit, band, "m50", "ni_mass", "tail_points"),
        note=sentences(note, unseen if note else ""),
        warning=sentences(dust_left_in(fit), doubts_of_population(fit)),
    )


@named("energy_and_mass")
def energy_and_mass(fit: xr.DataTree, sn: str) -> Chart | ResultTable:
    """The explosion energies and ejected masses that give an SN's plateau, against the radius assumed.

    Where the relations do not apply, it is a table of what would have gone into them.
    """
    if reason := physics.no_nickel(fit) or physics.no_luminosity(fit):
        raise SnplateauError(reason)
    row, own = rows_of(fit, reference_band(fit)).iloc[place_of(fit, "sn", sn)], own_posterior(fit)
    if np.isnan(row["ejecta_r500"]):
        names, known = ("ni_mass", "log_l50", "t_pt"), every_property()
        columns = [
            Column("parameter", "Quantity", [known[name].label for name in names]),
            Column("value", "Median and 68% interval", [_estimate(row, name) for name in names]),
        ]
        return ResultTable(f"What is known of the explosion of {sn}", columns, warning=row["physics_note"])
    x, radii = Axis("Assumed radius (R☉)", *plateau.RADII), np.linspace(*plateau.RADII, 36)
    tabulated, frames = TABULATED_RADII[0], list[Frame]()
    labels = {"energy": "Energy (10⁵¹ erg)", "ejecta": "Ejected mass (M☉)"}
    for (name, label), factor in zip(labels.items(), plateau.scaled_to(radii, tabulated), strict=True):
        at = _estimate(row, f"{name}_r{tabulated}")
        y = from_zero(label, [np.minimum(at.high, 3 * at.median) * factor], 1.15)
        values = [f" {_estimate(row, f'{name}_r{radius}')}" for radius in TABULATED_RADII]
        layers: list[Layer] = [
            Area(
                f"{name} 68%",
                radii,
                at.low * factor,
                at.high * factor,
                colour=own.role,
                alpha=0.25,
                legend="68%",
            ),
            Lines(name, radii, at.median * factor, 2, colour=own.role, legend="median"),
            vertical("tabulated radii", TABULATED_RADII, y, colour="muted", width=1, dash="dotted"),
            Texts("values", TABULATED_RADII, y.at(0.96), values, "left", "top"),
        ]
        frames.append(Frame(x, y, layers, row=len(frames)))
    facts = {}
    for radius in TABULATED_RADII:
        energy, mass = (_estimate(row, f"{name}_r{radius}") for name in labels)
        facts[f"If the radius was {radius} R☉"] = f"{energy} × 10⁵¹ erg, {mass} M☉"
    facts["Nickel"] = f"{_estimate(row, 'ni_mass')} M☉"
    facts["Luminosity on day 50 (log erg/s)"] = str(_estimate(row, "log_l50"))
    return Chart(
        f"Explosions that fit {sn}",
        frames,
        note="The light curve cannot tell which radius is right. The relations are those of Goldberg et al. "
        "(2019), whose models ejected about 9 to 21 M☉.",
        warning=sentences(
            row["physics_note"],
            _UNMEASURED * _estimate(row, "ejecta_r500").inherited,
            doubts_of_curve(fit, [own], sn, None),
        ),
        facts=facts | {"Explosion to mid-fall": f"{_estimate(row, 't_pt')} d"},
    )


def best_tail(fit: xr.DataTree, among: Collection[str]) -> str:
    """The SN whose explosion is best known: of those that inherit nothing, that with most tail points."""
    rows = rows_of(fit, reference_band(fit))
    points = rows["tail_points"].fillna(0).where(~inherits(rows, "ejecta_r500"), -0.5)
    points = points.where(rows["ejecta_r500"].notna() & ~(rows["p_plateau"] < LIKELY), -1)
    return str(points.where(rows.index.isin(list(among)), -2).idxmax())


@named("explosions")
def explosion_table(fit: xr.DataTree, sne: Collection[str] | None = None) -> ResultTable:
    """A row for each SN: its nickel, its luminosity, and its energy and ejected mass under each radius."""
    rows, known = rows_of(fit, reference_band(fit)), every_property()
    rows = rows if sne is None else rows[rows.index.isin(list(sne))]
    columns = [Column("sn", "Supernova", rows.index.tolist())]
    for key in (name for name, each in QUANTITIES.items() if each.physical or name == "host_ebv"):
        cells = rows[key].tolist()
        if f"{key}_lo" in rows:
            cells = cells_of(rows, key)
        columns.append(replace(known[key], format="g").column(key, cells))
    shown = [column for column in columns if not column.is_blank()]
    return ResultTable(
        "Each supernova's explosion", shown, on_physical_columns(fit), warning=dust_left_in(fit)
    )


def on_physical_columns(fit: xr.DataTree) -> str:
    """What the caption of a table with these columns must say."""
    if reason := physics.no_nickel(fit):
        return reason
    return sentences(
        f"With under {LEAST_TAIL_POINTS} tail points, the nickel mass is {physics.whose_tail(fit)}.",
        physics.no_luminosity(fit)
        or "The relations for energy and mass come from models with a plateau and at least "
        f"{plateau.LEAST_NICKEL} M☉ of nickel, so they do not apply to other supernovae.",
    )
