"""The photometry that a TOM Toolkit (Street et al. 2018) exports for one target.

It does not name the target: ``source_name`` says where each point came from.
"""

import pyarrow as pa

from snplateau.data.formats.flags import MARKED_INSTRUMENT
from snplateau.data.formats.labels import names_a_survey
from snplateau.data.formats.reading import Context
from snplateau.data.formats.service import Service
from snplateau.data.tables import cells
from snplateau.data.tables.table import Column, Table


def _with_surveys(table: Table, _context: Context) -> Table:
    """A point from a survey's own service may name no telescope but its source."""
    if (column := table.find(["sourcename"])) is None:
        return table
    sources = cells.labels(column)
    surveys = pa.array([name * names_a_survey(name) for name in sources.values], pa.string())
    return table.with_columns(Column.of(MARKED_INSTRUMENT, surveys.take(sources.codes)))


SERVICES = (
    Service(
        name="a TOM Toolkit's export",
        marks=("timestamp sourcename", "timestamp bandpass brightness"),
        prepare=_with_surveys,
        prefer={"mag": "brightness", "magerr": "brightnesserror", "maglim": "limit"},
        states_limits=True,
        not_names=("sourcename",),
    ),
)
