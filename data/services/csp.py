"""The Carnegie Supernova Project's releases: a column for each band, each followed by one called +/-."""

from snplateau.data.formats.naming import named_by_title
from snplateau.data.formats.service import Service
from snplateau.data.tables.table import Table


def _is_release(table: Table) -> bool:
    return " data for " in table.meta.get("title", "") and any(
        column.name == "+/-" for column in table.columns
    )


SERVICES = (Service(name="a CSP release", recognises=_is_release, prepare=named_by_title),)
