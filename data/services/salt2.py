"""SALT2's light curves (Guy et al. 2007): ``@KEY value``, ``#column :``, ``#end``, rows."""

import re

import numpy as np
import pyarrow as pa

from snplateau.data.errors import SnplateauError
from snplateau.data.files import limits
from snplateau.data.files.sources import Source
from snplateau.data.formats.generic import read_table
from snplateau.data.formats.naming import name_from_file
from snplateau.data.formats.reading import Context, Reading
from snplateau.data.formats.service import Service, TextFormat
from snplateau.data.tables.header import is_filler, metadata
from snplateau.data.tables.table import Column, Table
from snplateau.data.wording import count

_COLUMN = r"(?m)^#[ \t]*(\w+)[ \t]*:.*\n"
_END = re.compile(rf"{_COLUMN}#[ \t]*end[ \t]*$".encode())
SALT2 = Service(name="SALT2", prefer={"sn": "sn"}, forced=True)


def _is_text(data: bytes) -> bool:
    return _END.search(data[: 2**14]) is not None


def _read_text(source: Source, data: bytes, context: Context) -> list[Reading]:
    file, end = source.label, _END.search(data)
    assert end is not None
    limits.check_document(file, len(data))
    context.opener.budget.charge(file, rows=data.count(b"\n"))
    top = data[: end.end()].decode()
    names = re.findall(_COLUMN, top[top.rfind("\n@") + 1 :])
    lines = enumerate(data[end.end() :].decode().split("\n"), top.count("\n") + 1)
    rows = {number: line.split() for number, line in lines if not is_filler(line)}
    for number, row in rows.items():
        if len(row) != len(names):
            raise SnplateauError(
                f"{file}, line {number}: the row has {count(len(row), 'cell')} and the header {len(names)}."
            )
    columns = []
    for i, name in enumerate(names):
        values = [row[i] for row in rows.values()]
        if name.lower() == "filter":
            # A filter is written as INSTRUMENT::band.
            instruments, values = ([value.rpartition("::")[part] for value in values] for part in (0, 2))
            columns.append(Column.of("instrument", pa.array(instruments, pa.string())))
        columns.append(Column.of(name, pa.array(values, pa.string()), "MJD" * (name.lower() == "date")))
    header = metadata(line for line in top.split("\n") if line.startswith("@"))
    table = Table(file, columns, np.array(list(rows), int), "line", header)
    return [read_table(table, context, name_from_file(file), SALT2)]


TEXT_FORMATS = (TextFormat(_is_text, _read_text),)
