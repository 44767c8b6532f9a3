"""The one table for a paper: every SN in every band, with the columns of ``summary --csv --band all``."""

import xarray as xr

from snplateau.dashboard.charts.table import Column, ResultTable, cell_of
from snplateau.dashboard.plots.caveats import sentences, stored_population
from snplateau.dashboard.plots.explosions import dust_left_in, on_physical_columns
from snplateau.dashboard.plots.fits import all_rows
from snplateau.dashboard.plots.registry import named
from snplateau.dashboard.plots.sample import Property, every_property
from snplateau.data.wording import count
from snplateau.model.results.derived import QUANTITIES
from snplateau.model.results.diagnostics import SN_RHAT

_OF_SN = ("type", "redshift", "points", "detections", "t0", "chi2", "rhat", "p_typical")
_OTHERS = {
    "sn": Property("Supernova", ""),
    "band": Property("Band", ""),
    "type": Property("Type", ""),
    "band_points": Property("Points in band", "", ",d"),
    "tail_points": Property("Tail points", "", "g"),
    "band_misfit": Property("Misfit in band (mag)", "", ".2f"),
}
_UNITS = {"t0": "MJD", "plateau": "d", "plateau_individual": "d", "band_misfit": "mag"}


@named("paper_table")
def paper_table(fit: xr.DataTree) -> ResultTable:
    """In print, what holds for all of an SN's bands comes first, once, and then what is known by band."""
    rows, known = all_rows(fit).reset_index(), every_property() | _OTHERS
    columns = []
    for key in (key for key in rows if not key.endswith(("_lo", "_hi"))):
        cells = rows[key].tolist()
        if f"{key}_lo" in rows:
            cells = list(map(cell_of, rows[f"{key}_lo"], cells, rows[f"{key}_hi"]))
        about = known.get(key, Property(key, ""))
        unit = QUANTITIES[key].unit if key in QUANTITIES else _UNITS.get(key, "")
        columns.append(Column(key, about.heading, cells, about.format, unit=unit))
    physical = [name for name, quantity in QUANTITIES.items() if quantity.physical]
    of_sn = [*_OF_SN, *(name for name, each in QUANTITIES.items() if not (each.by_band or each.physical))]
    others = ("sn", "band", "physics_note", *of_sn, *physical)
    by_band = [column.key for column in columns if column.key not in others]
    stuck = rows["rhat"] > SN_RHAT
    warning = f"Not converged, with an R̂ above {SN_RHAT}: {count(rows['sn'][stuck].nunique(), 'SN')}."
    return ResultTable(
        f"{count(rows['sn'].nunique(), 'supernova', 'supernovae')} under the {fit.attrs['model']} model",
        columns,
        sentences(
            "Medians and 68% intervals. Durations are in the rest frame.",
            stored_population(fit),
            on_physical_columns(fit),
            dust_left_in(fit),
        ),
        warning=warning if stuck.any() else "",
        doubted=stuck.tolist(),
        sections=[
            (("sn",), of_sn),
            (("sn",), physical[:3]),
            (("sn",), physical[3:]),
            (("sn", "band"), by_band),
        ],
        exact=rows,
    )
