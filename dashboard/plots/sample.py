"""The whole sample: a row and a point for each supernova."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.chart import (
    Box,
    Chart,
    Frame,
    Layer,
    Points,
    crosshair,
    framing,
    outline,
    segments,
)
from snplateau.dashboard.charts.table import Cells, Column, Estimate, ResultTable, cell_of, rhat_text
from snplateau.dashboard.plots.caveats import HOLLOW, UNUSUAL, unconverged_among
from snplateau.dashboard.plots.fits import (
    band_names,
    inherits,
    labels,
    link,
    own_posterior,
    per_fit,
    place_of,
    rows_of,
)
from snplateau.dashboard.plots.own_variables import own_columns, stored_variable
from snplateau.dashboard.plots.parameters import Notation, lowered, sn_quantities
from snplateau.dashboard.plots.regions import read_region, write_region
from snplateau.dashboard.plots.registry import named
from snplateau.dashboard.reviews import Marks
from snplateau.data.errors import SnplateauError
from snplateau.data.review import is_disputed, together
from snplateau.data.wording import count
from snplateau.model.results.derived import MAGNITUDES, QUANTITIES
from snplateau.model.results.diagnostics import SN_RHAT
from snplateau.model.results.population import reference_band


@dataclass(frozen=True)
class Property:
    """A column of `sn_table`. ``heading`` names it in the table, and ``label`` on an axis.

    ``meaning`` explains a heading that is not in plain words.
    """

    heading: str
    label: str
    format: str | Callable[[float], str] = ".3g"
    log: bool = False
    unit: str = ""
    meaning: str = ""

    def column(self, key: str, cells: Cells) -> Column:
        return Column(key, self.heading, cells, self.format, unit=self.unit, meaning=self.meaning)

    @property
    def short(self) -> str:
        return self.heading.split(" (")[0]


_OWN = {
    "redshift": Property("z", "Redshift", ".4f"),
    "points": Property("Points", "Points", ",d"),
    "detections": Property("Detections", "Detections", ",d"),
    "plateau": Property("Plateau (d)", "Plateau duration (d)", unit="d"),
    "plateau_individual": Property(
        "Alone (d)", "Plateau duration, fitted alone (d)", unit="d", meaning="the plateau, fitted alone"
    ),
    "narrowed": Property(
        "Narrowed", "Times that pooling narrows tPT", ".1f", log=True,
        meaning="the interval of tPT when fitted alone, over that when pooled",
    ),
    "influence": Property(
        "Influence (d)", "Pull on the population's tPT (d)", "+z.1f", unit="d",
        meaning="the population's centre of tPT with this supernova, less that without it",
    ),
    "peak_mag": Property("Peak (mag)", "Peak magnitude (mag)", unit="mag", meaning="absolute AB magnitude"),
    "misfit": Property(
        "Misfit (mag)", "Misfit of the curve (mag)", ".2f", unit="mag",
        meaning="90% of bright points lie this near the curve"
    ),
    "chi2": Property("χ²/point", "χ² per point", ".2f", log=True),
    "rhat": Property("Worst R̂", "Worst R̂", rhat_text, meaning="1 if the chains agree"),
    "p_typical": Property(
        "Unusual (p)", "Chance of looking this unusual", ".2g", log=True,
        meaning="the chance that an ordinary supernova would look as unusual",
    ),
    "t0": Property("Explosion (MJD)", "Explosion date (MJD)", unit="MJD"),
}  # fmt: skip
_MOST_BARRED = 400  # SNe, past which error bars would hide the points
_ON_PAGE = (
    "sn", "mark", "note", "type", "redshift", "detections", "plateau", "t_pt", "narrowed", "influence",
    "influence_note", "peak_mag", "s2", "p_plateau", "p_typical", "misfit", "chi2", "rhat",
)  # fmt: skip


def every_property() -> dict[str, Property]:
    """The columns of `sn_table`: its own, and then the other derived quantities."""
    found = dict(_OWN)
    for name, quantity in QUANTITIES.items():
        about = Notation.of(quantity)
        is_word = about.name == about.meaning
        heading = about.short[0].upper() + about.short[1:] if is_word else about.short
        meaning = lowered(about.meaning) + ", absolute and AB" * about.is_magnitude
        found.setdefault(name, Property(heading, about.label, ".2f", unit=about.unit, meaning=meaning))
    return found


@per_fit
def properties(fit: xr.DataTree, band: str) -> dict[str, Property]:
    """Those that this fit has, in the table's order."""
    rows, known = rows_of(fit, band), every_property()
    return {key: known[key] for key in rows.columns if key in known and rows[key].notna().any()}


@per_fit
def listed(fit: xr.DataTree, band: str, sort: str, search: str = "", region: str = "") -> pd.DataFrame:
    """The rows in the order of the column ``sort``, or ``-sort``.

    Only those are kept whose name or type holds ``search``, and that lie in ``region``: see `read_region`.
    """
    rows = rows_of(fit, band)
    if search:
        text = rows.index + " " + rows["type"].astype(str)
        rows = rows[text.str.contains(search, case=False, regex=False)]
    for key, (low, high) in read_region(region).items():
        if key in properties(fit, band):
            rows = rows[(low <= _plotted(rows, key)) & (_plotted(rows, key) <= high)]
    if (key := sort.removeprefix("-")) in ("sn", *rows):
        rows = rows.sort_values(key, ascending=key == sort, kind="stable")
    return rows


@named("sample")
def sample_table(
    fit: xr.DataTree, band: str | None = None, *, sort: str = "", search: str = "", marks: Marks | None = None
) -> ResultTable:
    """A row for each SN, with medians and 68% intervals in one band."""
    band = reference_band(fit, band)
    return table_of(fit, band, listed(fit, band, sort, search), sort, marks)


def table_of(
    fit: xr.DataTree, band: str, rows: pd.DataFrame, sort: str, marks: Marks | None = None
) -> ResultTable:
    """Some rows of `listed`, with the reviewers' ``marks`` if there are any."""
    everything = rows_of(fit, band)
    columns = [Column("sn", "Supernova", rows.index.tolist())]
    if everything["type"].nunique() > 1:
        columns.append(Column("type", "Type", rows["type"].tolist()))
    for key, each in properties(fit, band).items():
        interval = [f"{key}_lo", key, f"{key}_hi"]
        # A redshift that was given has a value and no interval.
        fitted = interval[0] in rows and (everything[interval[0]] < everything[interval[2]]).any()
        cells = _Estimates([rows[c].to_numpy() for c in interval], inherits(rows, key)) if fitted else None
        columns.append(each.column(key, rows[key].to_numpy() if cells is None else cells))
        if key == "influence" and everything["influence_note"].any():
            doubts = rows["influence_note"].tolist()
            columns.append(
                Column("influence_note", "", ["unreliable" * bool(x) for x in doubts], tips=doubts)
            )
    arrows = {sort.removeprefix("-"): " ▼" if sort.startswith("-") else " ▲"}
    columns = [
        replace(
            column,
            link=link(sort=f"-{column.key}" if sort == column.key else column.key, first="1"),
            mark=arrows.get(column.key, ""),
        )
        for column in columns
    ]
    columns += mark_columns(marks, rows.index.tolist())
    some = f"{len(rows):,} of " if len(rows) < len(everything) else ""
    title = f"{some}{count(len(everything), 'supernova', 'supernovae')} in {band_names(fit)[band]}"
    stuck = int((rows["rhat"] > SN_RHAT).sum())
    return ResultTable(
        title,
        columns,
        _on_unusualness(everything["p_typical"]),
        _Links(rows.index),
        warning=f"Not converged, with an R̂ above {SN_RHAT}: {count(stuck, 'SN')}." if stuck else "",
        printed=_ON_PAGE,
    )


def mark_columns(marks: Marks | None, names: list[str]) -> list[Column]:
    """The worst mark on each SN, whether its reviewers disagree, and their notes."""
    if not marks:
        return []
    said = [marks.get(name, {}).values() for name in names]
    joined = [together(each) for each in said]
    cells = [last.mark + " (disputed)" * is_disputed(each) for last, each in zip(joined, said, strict=True)]
    return [Column("mark", "Mark", cells), Column("note", "Note", [each.note for each in joined])]


@dataclass(frozen=True)
class _Estimates:
    """A column that makes each `Estimate` when it is asked for: a page shows a dozen of perhaps 10,000."""

    intervals: list[np.ndarray]
    inherited: np.ndarray

    def __len__(self) -> int:
        return len(self.intervals[0])

    def __getitem__(self, row: int) -> Estimate | float:
        low, median, high = (float(values[row]) for values in self.intervals)
        return cell_of(low, median, high, bool(self.inherited[row]))

    def __iter__(self) -> Iterator[Estimate | float]:
        return (self[row] for row in range(len(self)))


@dataclass(frozen=True)
class _Links:
    """The same for the query that selects each row's SN."""

    names: pd.Index

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, row: int) -> str:
        return link(sn=self.names[row])

    def __iter__(self) -> Iterator[str]:
        return (link(sn=name) for name in self.names)


def _on_unusualness(p: pd.Series) -> str:
    if p.isna().all():
        return ""
    return f"{(p < UNUSUAL).sum():,} have p below {UNUSUAL}, where chance gives {UNUSUAL * len(p):,.1f}."


def default_axes(fit: xr.DataTree, band: str) -> tuple[str, str]:
    """Duration and brightness, in whichever terms the fit's curve has them."""
    known = properties(fit, band)
    x = next(key for key in ("plateau", "t_pt", "redshift") if key in known)
    return x, next(key for key in (*MAGNITUDES, "chi2") if key in known)


@named("scatter")
def scatter(
    fit: xr.DataTree,
    x: Any = "plateau",
    y: Any = "peak_mag",
    band: str | None = None,
    *,
    sn: str | None = None,
    region: str = "",
    errors: bool = True,
) -> Chart:
    """Any two `properties`, a point for each SN. The unusual ones stand out, and ``sn`` is marked.

    An axis may also be the user's own: a variable of the fit by its name, or values for `own_columns`.
    ``errors`` are the 68% intervals, in samples of up to 400.
    """
    band = reference_band(fit, band)
    rows, known = rows_of(fit, band), properties(fit, band)
    given = [
        usual if isinstance(each, str) and each == default else each
        for each, default, usual in zip((x, y), ("plateau", "peak_mag"), default_axes(fit, band), strict=True)
    ]
    if all(isinstance(each, str) and each in known for each in given):
        x, y = given
        chart = _of_properties(fit, x, y, band, errors)
    else:
        rows, known, x = _with_own(fit, rows, known, given[0], "x", band)
        rows, known, y = _with_own(fit, rows, known, given[1], "y", band)
        chart = _scatter(fit, rows, known, (x, y), band, errors)
    (frame,), marks = chart.frames, []
    if bounds := read_region(region):
        marks += outline(bounds.get(x), bounds.get(y), (frame.x, frame.y))
    if sn is not None:
        row = rows.iloc[place_of(fit, "sn", sn)]
        marks += crosshair(sn, float(_plotted(row, x)), float(_plotted(row, y)), frame)
    return chart.with_layers(*marks)


def _plotted(rows: pd.DataFrame | pd.Series, key: str) -> np.ndarray:
    """A p-value can be too small for any axis."""
    values = np.asarray(rows[key], float)
    return np.maximum(values, 1e-6) if key == "p_typical" else values


def _with_own(
    fit: xr.DataTree, rows: pd.DataFrame, known: dict[str, Property], given: Any, axis: str, band: str
) -> tuple[pd.DataFrame, dict[str, Property], str]:
    """The table and its properties with what was ``given`` for an axis, and the key of that."""
    if isinstance(given, str):
        if given in known:
            return rows, known, given
        if (stored := stored_variable(fit, given)) is None:
            raise SnplateauError(f"The sample has no property {given!r}: choose from {', '.join(known)}.")
        given = stored
    name, about = str(getattr(given, "name", None) or axis), getattr(given, "attrs", {})
    key = f"{name}_{axis}" if name in rows else name  # What is made from m50 keeps its name, and is not m50.
    unit = str(about.get("units", ""))
    own = Property(name, name + f" ({unit})" * bool(unit), unit=unit)
    return rows.join(own_columns(fit, given, key, band)), known | {key: own}, key


@per_fit
def _of_properties(fit: xr.DataTree, x: str, y: str, band: str, errors: bool) -> Chart:
    return _scatter(fit, rows_of(fit, band), properties(fit, band), (x, y), band, errors)


def _scatter(
    fit: xr.DataTree,
    rows: pd.DataFrame,
    known: dict[str, Property],
    keys: tuple[str, str],
    band: str,
    errors: bool,
) -> Chart:
    x, y = keys
    axes = []
    for key in (x, y):
        label = _axis_label(fit, key, band) if key in properties(fit, band) else known[key].label
        axis = replace(framing(label, [_plotted(rows, key)], log=known[key].log, pad=0.07), name=key)
        axes.append(replace(axis, start=axis.end, end=axis.start) if key in MAGNITUDES else axis)
    unusual, names = (rows["p_typical"] < UNUSUAL).to_numpy(), labels(fit, "sn")
    size, alpha = (7, 0.75) if len(rows) < 200 else (4.5, 0.55) if len(rows) < 2000 else (2.5, 0.3)

    def points(name: str, kept: np.ndarray, **style: Any) -> list[Layer]:
        across, up, tips = _plotted(rows, x)[kept], _plotted(rows, y)[kept], names[kept]
        return (
            [Points(name, across, up, tips=list(tips), links=list(_Links(tips)), **style)]
            if len(tips)
            else []
        )

    def brush(box: Box | None) -> str:
        return link(region=write_region(dict(zip((x, y), box, strict=True))) if box else "")

    layers, role = list[Layer](), own_posterior(fit).role
    for key in (x, y) if errors and len(rows) <= _MOST_BARRED else ():
        if f"{key}_lo" in rows:
            ends = [_plotted(rows, each + end * (each == key)) for end in ("_lo", "_hi") for each in (x, y)]
            style: dict[str, Any] = {"colour": role, "alpha": 0.3, "width": 1, "legend": "68% interval"}
            layers.append(segments(f"{key} 68%", *ends, **style))
    lacking = int(rows[[x, y]].isna().any(axis=1).sum())
    legend = count(len(rows) - lacking, "SN") + f" (no value for {lacking:,} more)" * bool(lacking)
    hollow, odd = inherits(rows, x, y), f"unlike the population (p < {UNUSUAL})"
    layers += points("ordinary", ~unusual & ~hollow, size=size, colour=role, alpha=alpha, legend=legend)
    layers += points("inherited", ~unusual & hollow, size=size, colour=role, filled=False, legend=HOLLOW)
    for name, kept in (("unusual", ~hollow), ("unusual, inherited", hollow)):
        style = {"marker": "diamond", "size": 1.5 * size, "filled": name == "unusual"}
        layers += points(name, unusual & kept, colour="warning", legend=odd, **style)
    return Chart(
        f"{known[y].short} against {lowered(known[x].short) if known[x].short.istitle() else known[x].short}",
        [Frame(axes[0], axes[1], layers, brush=brush)],
        table=lambda: _numbers(rows, known, keys, band),
        warning=unconverged_among(fit, list(names)),
        hint="Drag a box to list those in it.",
    )


def _axis_label(fit: xr.DataTree, key: str, band: str) -> str:
    about = sn_quantities(fit).get(key)
    by_band = QUANTITIES[key].by_band if key in QUANTITIES else key == "plateau"
    return about.label_in(band_names(fit)[band]) if about and by_band else properties(fit, band)[key].label


def sn_numbers(fit: xr.DataTree, band: str, *keys: str) -> pd.DataFrame:
    """The CSV of a chart with a point for each SN: its name, and these columns with their ends and units."""
    return _numbers(rows_of(fit, band), every_property(), keys, band)


def _numbers(
    rows: pd.DataFrame, known: dict[str, Property], keys: tuple[str, ...], band: str
) -> pd.DataFrame:
    columns = dict[str, Any]()
    for key in keys:
        columns |= {key + end: rows[key + end] for end in ("", "_lo", "_hi") if key + end in rows}
        columns |= {f"{key}_unit": known[key].unit} if known[key].unit else {}
    inherited = rows["inherited"].map(lambda own: " ".join(key for key in keys if key in own.split()))
    return pd.DataFrame(columns).assign(band=band, inherited=inherited).reset_index()
