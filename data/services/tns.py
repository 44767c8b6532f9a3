"""The Transient Name Server: its API's reply, and the table on an object's page.

One column holds magnitudes or fluxes, and another gives each row's unit.
"""

from snplateau.data.formats.reading import Context
from snplateau.data.formats.service import Service
from snplateau.data.tables.table import Column, Table


def _with_frame(table: Table, _context: Context) -> Table:
    """Its redshifts are as observed."""
    redshift = table.find(["redshift"])
    return table.with_columns(Column("redshift_helio", redshift.load)) if redshift else table


SERVICES = (
    Service(
        name="TNS photometry",
        marks=("limflux fluxunit", "magflux units"),
        prepare=_with_frame,
        not_names=("id",),
        states_limits=True,
        harmless="remarks",
        prefer={
            "mag": "magflux flux",
            "magerr": "fluxerr fluxerror",
            "maglim": "limflux limmagflux",
            "band": "filters",
        },
    ),
)
