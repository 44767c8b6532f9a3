"""The tables for a paper: of every SN in every band, as ``summary --csv --band all``, or of one SN."""

import numpy as np
import xarray as xr

from snplateau.dashboard.charts.table import Column, Estimate, ResultTable
from snplateau.dashboard.plots.caveats import doubts_of_curve, sentences, stored_population
from snplateau.dashboard.plots.explosions import dust_left_in, on_physical_columns
from snplateau.dashboard.plots.fits import all_rows, band_names, cells_of, own_posterior, place_of
from snplateau.dashboard.plots.registry import named
from snplateau.dashboard.plots.sample import Property, every_property, mark_columns
from snplateau.dashboard.reviews import Marks
from snplateau.data.wording import count
from snplateau.model.results.derived import QUANTITIES
from snplateau.model.results.diagnostics import SN_RHAT

_OF_SN = ("type", "redshift", "points", "detections", "t0", "chi2", "rhat", "p_typical")
_NOT_PRINTED = ("narrowed", "influence", "influence_note")  # They judge the fit, and not the SN.
_OTHERS = {
    "sn": Property("Supernova", ""),
    "band": Property("Band", ""),
    "type": Property("Type", ""),
    "band_points": Property("Points in band", "", ",d"),
    "tail_points": Property("Tail points", "", "g"),
    "band_misfit": Property("Misfit in band (mag)", "", ".2f", unit="mag"),
}
_MEDIANS = "Medians and 68% intervals. Durations are in the rest frame, and magnitudes are absolute and AB."


@named("paper_table")
def paper_table(fit: xr.DataTree, sn: str | None = None, marks: Marks | None = None) -> ResultTable:
    """In print, what holds for all of an SN's bands comes first, once, and then what is known by band.

    With ``sn`` it is of that one alone, with a row for each quantity and a column for each band.
    """
    rows, known, n_bands = all_rows(fit).reset_index(), every_property() | _OTHERS, len(band_names(fit))
    if sn is not None:
        rows = rows.iloc[n_bands * place_of(fit, "sn", sn) :][:n_bands]
    columns = []
    for key in (key for key in rows if not key.endswith(("_lo", "_hi", "inherited"))):
        cells = (rows[key].map(band_names(fit)) if key == "band" else rows[key]).tolist()
        if f"{key}_lo" in rows:
            cells = cells_of(rows, key)
        columns.append(known.get(key, Property(key, "")).column(key, cells))
    physical = [name for name, quantity in QUANTITIES.items() if quantity.physical]
    of_sn = [*_OF_SN, *(name for name, each in QUANTITIES.items() if not (each.by_band or each.physical))]
    of_sn = [name for name in of_sn if name not in _NOT_PRINTED]
    others = ("sn", "band", "physics_note", *_NOT_PRINTED, *of_sn, *physical)
    by_band = [column.key for column in columns if column.key not in others]
    if sn is not None:
        return _of_one(fit, sn, {column.key: column for column in columns}, [*of_sn, *physical], by_band)
    reviewed = mark_columns(marks, rows["sn"].tolist())
    stuck = rows["rhat"] > SN_RHAT
    warning = f"Not converged, with an R̂ above {SN_RHAT}: {count(rows['sn'][stuck].nunique(), 'SN')}."
    return ResultTable(
        f"{count(rows['sn'].nunique(), 'supernova', 'supernovae')} under the {fit.attrs['model']} model",
        columns + reviewed,
        sentences(
            _MEDIANS,
            stored_population(fit),
            on_physical_columns(fit),
            dust_left_in(fit),
        ),
        warning=warning if stuck.any() else "",
        doubted=stuck.tolist(),
        sections=[
            (("sn",), [*of_sn, *["mark"] * bool(reviewed)]),
            (("sn",), physical),
            (("sn", "band"), by_band),
        ],
        exact=rows.assign(**{column.key: column.cells for column in reviewed}),
    )


def _of_one(
    fit: xr.DataTree, sn: str, columns: dict[str, Column], of_sn: list[str], by_band: list[str]
) -> ResultTable:
    """A value that all bands share stands once, in a column of its own."""
    keys = [key for key in dict.fromkeys([*of_sn, *by_band]) if key in columns and key != "type"]
    rows = [columns[key] for key in keys if not columns[key].is_blank()]
    shared = [len(set(map(row.text, row.cells))) == 1 and row.key != "band_points" for row in rows]
    known = every_property() | _OTHERS
    names = [known.get(row.key, Property("", "")).label or row.label for row in rows]

    def cell(row: Column, band: int) -> Estimate | float:
        """A plain number is rounded as its row would write it."""
        value = row.cells[band]
        if isinstance(value, Estimate) or np.isnan(value):
            return value
        return float(row.text(value).replace("−", "-").replace(",", ""))

    def column(key: str, label: str, band: int, of_all: bool) -> Column:
        cells = [
            cell(row, band) if same == of_all else np.nan for row, same in zip(rows, shared, strict=True)
        ]
        return Column(key, label, cells, "g")

    own = [column(band, short, place, False) for place, (band, short) in enumerate(band_names(fit).items())]
    return ResultTable(
        f"{sn} under the {fit.attrs['model']} model",
        [Column("parameter", "Quantity", names), column("all", "All bands", 0, True), *own],
        sentences(_MEDIANS, stored_population(fit), on_physical_columns(fit)),
        warning=sentences(
            columns["physics_note"].cells[0], doubts_of_curve(fit, [own_posterior(fit)], sn, None)
        ),
        sections=[(("parameter",), ["all"]), (("parameter",), list(band_names(fit)))],
    )
