"""VOTables, through astropy's reader, once it is certain that they are safe to give it."""

import io
import math
import re
from xml.parsers import expat

import numpy as np

from snplateau.data.errors import NotPhotometry, SnplateauError
from snplateau.data.files import limits
from snplateau.data.tables.standard import from_astropy, library_errors
from snplateau.data.tables.table import Table

_BYTES = {"short": 2, "int": 4, "long": 8, "float": 4, "double": 8, "unicodeChar": 2}


def is_votable(data: bytes) -> bool:
    top = data[:8192]
    return (
        re.match(rb"\s*(```.*\s*)?<", top) is not None and re.search(rb"<(\w+:)?VOTABLE\b", top) is not None
    )


def read_votable(file: str, data: bytes, budget: limits.Budget) -> list[Table]:
    from astropy.io import votable

    limits.check_document(file, len(data))
    # The text is UTF-8 by now, whatever its declaration says.
    body = re.sub(rb"^<\?xml[^>]*\?>", b"", data[data.index(b"<") : data.rfind(b">") + 1])
    data = b'<?xml version="1.0" encoding="utf-8"?>' + body
    tables = []
    with library_errors(file, "VOTable"):
        _SizeCheck(file, len(data), budget).take(data)
        document = votable.parse(io.BytesIO(data), verify="ignore")
        found = list(document.iter_tables())
        for number, element in enumerate(found, 1):
            read, name = element.to_table(use_names_over_ids=True), element.name or f"table {number}"
            header = {param.name: str(param.value) for param in element.params}
            label = file if len(found) == 1 else f"{file}, {name}"
            places = np.arange(1, len(read) + 1)
            tables.append(Table(label, from_astropy(label, read), places, header=header, part=name))
    if not tables:
        raise NotPhotometry(file, "is a VOTable with no table")
    return tables


class _SizeCheck:
    """Counts what a VOTable declares. astropy allocates all of that, and follows a stream's address."""

    def __init__(self, file: str, size: int, budget: limits.Budget) -> None:
        self._file, self._size, self._budget = file, size, budget
        self._rows = self._fields = self._row_items = self._least_row_bytes = self._stream_start = 0
        self._declared = self._items = 0
        self._parser = expat.ParserCreate()

    def take(self, data: bytes) -> None:
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._parser.EntityDeclHandler = lambda *_: self._refuse("defines XML entities")
        self._parser.Parse(data, True)

    def _refuse(self, what: str) -> None:
        raise SnplateauError(f"{self._file} {what}, which is not read: save it as a plain VOTable or as CSV.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        attributes = {name.rpartition(":")[2]: value for name, value in attributes.items()}
        if tag == "TR":
            self._rows += 1
        elif tag == "TABLE":
            self._rows, self._declared = 0, max(int(attributes.get("nrows", 0)), 0)
            if "ref" in attributes:
                self._refuse("has a table whose columns are another's")
            self._fields = self._row_items = self._least_row_bytes = 0
        elif tag in ("FIELD", "PARAM"):
            shape = attributes.get("arraysize", "")
            items = max(math.prod(map(int, re.findall(r"\d+", shape))), 1)
            self._allocate(items)
            if tag == "FIELD":
                self._fields, self._row_items = self._fields + 1, self._row_items + items
                self._least_row_bytes += 4 if "*" in shape else _BYTES.get(attributes.get("datatype", ""), 1)
        elif tag in ("FITS", "PARQUET") or (tag == "STREAM" and "href" in attributes):
            self._refuse("keeps its rows in another file or at another address")
        elif tag == "STREAM":
            self._stream_start = self._parser.CurrentByteIndex

    def _end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "STREAM":
            # Base64 holds three bytes in four, so this many rows is the most that there can be.
            length = (self._parser.CurrentByteIndex - self._stream_start) * 3 // 4
            self._rows += length // max(self._least_row_bytes, 1)
        elif tag == "TABLE":
            limits.check_columns(self._file, self._fields)
            if self._declared > self._rows:
                raise SnplateauError(f"{self._file} declares more rows than it holds: it may be cut short.")
            self._budget.charge(self._file, rows=self._rows)
            self._allocate(self._rows * self._row_items)

    def _allocate(self, items: int) -> None:
        self._items += items
        limits.check_cells(self._file, self._items, self._size)
