"""The download of YSE-PZ (Coulter et al. 2023): SNANA's text, with the SN's facts in comments.

It puts some surveys' fluxes on the wrong zero point, and leaves their magnitudes right.
"""

import re
from dataclasses import replace

from snplateau.data.files.sources import Source
from snplateau.data.formats.generic import read_table
from snplateau.data.formats.naming import name_from_file
from snplateau.data.formats.reading import Context, Reading
from snplateau.data.formats.service import Failures, TextFormat
from snplateau.data.services import snana
from snplateau.data.tables import cells
from snplateau.data.tables.header import metadata
from snplateau.data.tables.table import Table


def _failures(table: Table) -> Failures:
    yield "that YSE-PZ's DQ marks", ~cells.labels(table.by_key["dq"][0]).among(cells.MISSING | {"0", "good"})


YSE_PZ = replace(
    snana.SNANA,
    name="YSE-PZ's download",
    prefer={"flux": "fluxcal", "sn": "name"},
    magnitudes="right",
    failures=_failures,
    reads="dq",
)


def _is_text(data: bytes) -> bool:
    return re.search(rb"(?m)^VARLIST:.* FLUXCAL .* TELESCOPE +INSTRUMENT +DQ\s*$", data[: 2**17]) is not None


def _read_text(source: Source, data: bytes, context: Context) -> list[Reading]:
    table = snana.text_table(source.label, data, context)
    table = replace(table, header=metadata(data.partition(b"VARLIST")[0].decode().split("\n")) | table.header)
    service = YSE_PZ if "dq" in table.by_key else snana.SNANA
    return [read_table(table, context, name_from_file(source.label), service)]


TEXT_FORMATS = (TextFormat(_is_text, _read_text, priority=1),)
