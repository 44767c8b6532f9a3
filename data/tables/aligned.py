"""Tables whose columns are known by where they stand, since cells may be blank or hold several words."""

import re

import numpy as np
import pyarrow as pa

from snplateau.data.files import limits
from snplateau.data.tables.header import Header, is_filler
from snplateau.data.tables.headings import Vocabulary, role_of
from snplateau.data.tables.table import Column, Table

_DASHES = re.compile(r"\s*[-=]+( +[-=]+)+\s*")
_ONE_WORD = ("band", "mjd", "jd", "mag", "magerr", "flux", "fluxerr", "error", "zp", "maglim", "magsys")
"""The roles whose cells have no second word."""
_MOST_CHARACTERS = 2**27


def dashes_below(lines: list[str], header: Header) -> str | None:
    """The line with a run of dashes for each column, below the names and perhaps their units."""
    return next(filter(_DASHES.fullmatch, lines[header.line + 1 : header.line + 4]), None)


def read_ruled(file: str, data: bytes, header: Header) -> Table | None:
    """Cut at the dashes, by astropy's reader. None if a row runs across a gap between them."""
    from astropy.io import ascii

    limits.check_document(file, len(data))
    lines = _lines(data)
    places = [i for i in range(header.line + 1, len(lines)) if not is_filler(lines[i])]
    if not places or (dashes := dashes_below(lines, header)) is None:
        return None
    rows = [_uncommented(lines[header.line]), *(lines[i] for i in places)]
    if (ink := _ink([*rows, dashes])) is None:
        return None
    # The outer columns reach to the margins.
    inside = ink[-1].copy()
    inside[: inside.argmax()] = inside[len(inside) - inside[::-1].argmax() :] = True
    if ink[:, ~inside].any():
        return None
    spans = _runs(inside)
    read = ascii.read(
        rows,
        format="fixed_width_no_header",
        col_starts=spans[:, 0].tolist(),
        col_ends=(spans[:, 1] - 1).tolist(),
        converters={"*": str},
        fill_values=None,
        guess=False,
    )
    if len(read) != len(rows):
        return None
    columns = [
        Column.of(str(cells[0]), pa.array(cells[1:].tolist(), pa.string())) for cells in read.itercols()
    ]
    return Table(file, columns, np.array(places) + 1, "line", commas=b"," in data)


def read_aligned(file: str, data: bytes, header: Header) -> Table | None:
    """Cut at the gutters that run through every row. None if the rows are not lined up."""
    lines = _lines(data)
    top = _uncommented(lines[header.line])
    places = [i for i in range(header.line + 1, len(lines)) if not is_filler(lines[i])]
    if (ink := _ink([top, *(lines[i] for i in places)])) is None:
        return None
    spans = _spans(ink, top)
    names = [top[start:stop].strip() for start, stop in spans]
    # Two columns' names in one span mean that the rows are not lined up after all.
    if not all(names) or any(Vocabulary().score(name.split()) > 1 and not role_of(name) for name in names):
        return None
    columns = [
        Column.of(name, pa.array([lines[i][start:stop].strip() for i in places], pa.string()))
        for name, (start, stop) in zip(names, spans, strict=True)
    ]
    return Table(file, columns, np.array(places) + 1, "line", commas=b"," in data)


def _lines(data: bytes) -> list[str]:
    return data.decode().expandtabs().split("\n")


def _uncommented(line: str) -> str:
    return re.sub(r"^\s*[#%]+", lambda marks: " " * len(marks[0]), line)


def _ink(lines: list[str]) -> np.ndarray | None:
    """Which characters are not blank, over (line, position); None if there are too many to hold."""
    width = max(map(len, lines))
    if width * len(lines) > _MOST_CHARACTERS:
        return None
    return np.array(lines, f"U{width}").view(np.uint32).reshape(-1, width) > ord(" ")


def _runs(mask: np.ndarray) -> np.ndarray:
    """Where each run of true values starts and stops."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _spans(ink: np.ndarray, top: str) -> list[list[int]]:
    """Where each column starts and stops, from the ink of the header and the rows."""
    spans: list[list[int]] = []

    def whole(start: int, stop: int) -> bool:
        return bool(ink[0, start:stop].any() and ink[1:, start:stop].any())

    for start, stop in _runs(np.asarray(ink.any(axis=0))):
        # A word with no heading, or a heading with no cells, belongs to what is one space from it.
        joins = bool(spans) and start == spans[-1][1] + 1 and not (whole(start, stop) and whole(*spans[-1]))
        if joins and not ink[0, start:stop].any() and whole(*spans[-1]):
            begins_next = stop + 1 < ink.shape[1] and ink[:, stop + 1].any()
            joins = not (begins_next and role_of(top[slice(*spans[-1])]) in _ONE_WORD)
        if joins:
            spans[-1][1] = stop
        else:
            spans.append([start, stop])
    return spans
