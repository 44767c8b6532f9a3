"""The light curves of the CfA's Supernova Archive: a column for each band, and dates as JD − 2400000."""

from snplateau.data.formats.naming import named_by_title
from snplateau.data.formats.service import Service
from snplateau.data.tables.table import Table


def _is_archived(table: Table) -> bool:
    dated = table.by_key.keys() & {"jd2400000", "hjd2400000"}
    return bool(dated) and "photometry of" in table.meta.get("title", "").lower()


SERVICES = (Service(name="a CfA light curve", recognises=_is_archived, prepare=named_by_title),)
