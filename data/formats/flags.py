"""What a table's other columns say of its rows: that they are limits, bad, forced or from a space telescope.

Words such as ``>`` and ``badquality`` are understood in a column of any name. A flag that is not understood
is named in a note, with the option that applies it.
"""

import re
import shlex
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from snplateau.data.errors import SnplateauError
from snplateau.data.formats.labels import SPACE_TELESCOPE, names_a_survey
from snplateau.data.formats.layouts import Layout
from snplateau.data.formats.reading import Context
from snplateau.data.tables import cells
from snplateau.data.tables.cells import Labels
from snplateau.data.tables.table import Column, Finder, Table
from snplateau.data.wording import quoted

LIMIT_WORDS = frozenset(
    {"limit", "lim", "upper", "upper limit", "upperlimit", "upper_limit", "upper-limit", "upperlim", "uplim"}
    | {"ul", "<", ">", "<=", ">=", "≤", "≥", "ztf_upper_limit"}
    | {"non-detection", "nondetection", "non detection", "non_detection", "nondet", "non-det", "not detected"}
)
_BAD_WORDS = frozenset(
    {
        "bad",
        "badquality",
        "bad quality",
        "bad_quality",
        "saturated",
        "rejected",
        "reject",
        "failed",
        "invalid",
    }
)
_FORCED_WORDS = re.compile(r"(?i)(?<!un)(?<!non.)forced|(?<![a-z])z?fps?(?![a-z])|forcedphot")
_ORDINARY_WORDS = frozenset(
    {
        "=",
        "ok",
        "good",
        "valid",
        "det",
        "detection",
        "detected",
        "positive",
        "negative",
        "alert",
        "ztf_candidate",
    }
)
_NOTHING = cells.FALSE | cells.MISSING
_FLAG_NAME = re.compile(r"flag|qual|mask|bad|reject|satur|dubious|outlier|upper|nondet|^(use|used|ok|keep)$")
_LIMIT_NAME = re.compile(r"uplim|upperlim|isupper|nondet|censored")
_TELESCOPE_NAME = re.compile(
    r"^tel|^inst|telescope|instrument|facilit|observator|detector|camera|^(obs|site)$"
)
_REMARK_NAME = re.compile(r"(note|comment|remark|source|origin|ref|reference|kind|phottype|method|section)s?")
_MOST_WORDS = 2000
"""A column with more values than this holds measurements, not words."""

MARKED_LIMIT, MARKED_BAD, MARKED_FORCED = "markedaslimit", "markedasbad", "markedasforced"
MARKED_INSTRUMENT = "markedinstrument"


def with_marks(table: Table, find: Finder, layout: Layout, context: Context) -> Table:
    """The table with a column for each kind of mark that its other columns make."""
    marks: dict[str, np.ndarray] = {}
    instruments: list[Column] = []

    def mark(kind: str, rows: np.ndarray) -> None:
        if rows.any() or kind == MARKED_LIMIT:
            marks[kind] = marks.get(kind, False) | rows

    for role, applies in (("bad", True), ("good", False)):
        if column := find(role):
            values = cells.labels(column)
            if table.given(role, context.vocabulary) or values.among(cells.TRUE | _NOTHING).all():
                mark(MARKED_BAD, values.among(_NOTHING) != applies)
            elif values.among(_BAD_WORDS | _ORDINARY_WORDS | cells.MISSING).all():
                mark(MARKED_BAD, values.among(_BAD_WORDS))
            else:
                note_unread(table, column, context)
    for column, is_flag in _word_columns(table, find, layout, context):
        if (words := _words(column)) is None:
            if is_flag:
                note_unread(table, column, context)
            continue
        limit, bad, forced = (
            words.among(LIMIT_WORDS),
            words.among(_BAD_WORDS),
            _matching(words, _FORCED_WORDS),
        )
        if column.key in ("forced", "isforced"):
            mark(MARKED_FORCED, words.among(cells.TRUE))
            continue
        flagged = _flagged_role(table, column, context)
        true = words.among(cells.TRUE)
        if _LIMIT_NAME.search(column.key) or (flagged and column.name.startswith("l_")):
            limit |= true
        # Whatever it is called, a column that is true of some rows and false of the rest is a flag.
        is_flag |= bool(true.any() and not true.all() and (true | words.among(_NOTHING)).all())
        if flagged == "flux":
            # A flux above some value is no upper limit.
            bad |= words.among({">", ">=", "≥"})
        if limit.any() or (flagged and column.name.startswith("l_")):
            mark(MARKED_LIMIT, limit & ~bad)
        mark(MARKED_BAD, bad)
        mark(MARKED_FORCED, forced)
        if any(map(SPACE_TELESCOPE.search, words.values)):
            instruments.append(Column.of(MARKED_INSTRUMENT, column.cells))
        elif is_flag and not (limit | bad | forced | words.among(_NOTHING | _ORDINARY_WORDS)).all():
            note_unread(table, column, context)
        elif not layout.survey and not find("survey") and _names_telescopes(column, words):
            advice = f"--column survey={shlex.quote(column.name)} would"
            context.notes.about(
                f"Took no telescopes from column {quoted(column.name)} of {{}} ({advice}).", table.file
            )
    added = [Column.of(kind, pa.array(rows)) for kind, rows in marks.items()]
    return replace(table, columns=[*table.columns, *added, *instruments]) if added or instruments else table


def marked(table: Table, kind: str) -> np.ndarray:
    """The rows that `with_marks` gave this mark."""
    column = table.find([kind])
    return np.zeros(len(table), bool) if column is None else cells.flags(table, column) == 1


def _word_columns(
    table: Table, find: Finder, layout: Layout, context: Context
) -> Iterator[tuple[Column, bool]]:
    """The columns that may hold words about the rows, and whether each is by its name a flag."""
    if status := find("status"):
        yield status, True
    if kind := find("type"):
        yield kind, False
    in_memory = table.place == "line" or table.commas
    for column in table.columns if len(table) else ():
        if context.vocabulary.role(column.name) or column.key in layout.reads.split():
            continue
        flagged = _flagged_role(table, column, context)
        if flagged is not None:
            if flagged in ("mag", "flux"):
                yield column, True
        elif _FLAG_NAME.search(column.key) or _LIMIT_NAME.search(column.key):
            if not layout.caveat:
                yield column, True
        elif _TELESCOPE_NAME.search(column.key) and not layout.survey:
            yield column, False
        elif _REMARK_NAME.fullmatch(column.key) or column.key in ("forced", "isforced"):
            yield column, column.key.startswith(("note", "comment", "remark"))
        elif column.key == "describedinstrument" or (in_memory and not layout.survey and _has_words(column)):
            yield column, False


def _names_telescopes(column: Column, words: Labels) -> bool:
    by_name = _TELESCOPE_NAME.search(column.key) and not words.among(cells.MISSING).all()
    return bool(by_name) or any(map(names_a_survey, words.values))


def _flagged_role(table: Table, column: Column, context: Context) -> str | None:
    """For a journal's l_mag, f_mag or n_MJD, the role of the column that it flags, or a blank."""
    if re.match(r"[lfnuq]_", column.name) and any(other.name == column.name[2:] for other in table.columns):
        return context.vocabulary.role(column.name[2:]) or ""
    return None


def _has_words(column: Column) -> bool:
    try:
        return column.is_text and not re.match(
            r"(?!\s*[01]\s*$)\s*[-+]?[.,]?\d+([.,]\d*)?\s*$", column.cells[0].as_py() or ""
        )
    except SnplateauError:
        return False


def _words(column: Column) -> Labels | None:
    try:
        return cells.labels(column) if len(column.cells.unique()) <= _MOST_WORDS else None
    except (SnplateauError, pa.ArrowException):
        return None


def _matching(words: Labels, pattern: re.Pattern[str]) -> np.ndarray:
    return np.array([pattern.search(word) is not None for word in words.values], bool)[words.codes]


def note_unread(table: Table, column: Column, context: Context) -> None:
    name = shlex.quote(column.name)
    context.notes.about(
        f"Did not understand the flags in column {quoted(column.name)} of {{}}: --column bad={name} "
        "drops the "
        f"rows that it marks, good= keeps only those, and limit= reads them as limits.",
        table.file,
    )
