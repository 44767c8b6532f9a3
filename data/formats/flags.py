"""What a table's other columns say of its rows: that they are limits, bad, forced or from some telescope.

Words such as ``>`` and ``badquality`` are understood in a column of any name. A flag that is not understood
is named in a note, with the option that applies it.
"""

import re
import shlex
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from snplateau.data.errors import SnplateauError
from snplateau.data.formats.labels import SPACE_TELESCOPE, names_a_survey
from snplateau.data.formats.plan import Plan
from snplateau.data.plans import UNUSED
from snplateau.data.tables import cells
from snplateau.data.tables.cells import Labels
from snplateau.data.tables.table import Column
from snplateau.data.wording import listing, quoted

LIMIT, UNDETECTED, BAD, FORCED = "limit", "undetected", "bad", "forced"
"""The kinds of mark. Being undetected makes a limit of a magnitude, but not of a forced flux."""
MARKED_INSTRUMENT = "markedinstrument"

_LIMIT_WORDS = frozenset(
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
_FORCED_WORDS = re.compile(r"(?i)(?<!un)(?<!non.)forced|(?<![a-z])z?fps?(?![a-z])|forcedphot")
_NOTHING = cells.FALSE | cells.MISSING
_LIMIT_LETTERS = frozenset({"u", "l"})
_ANSWERS = {
    "limit": (_LIMIT_WORDS | _LIMIT_LETTERS, _ORDINARY_WORDS | {"d", "p"}),
    "detected": (_ORDINARY_WORDS | {"d", "p"}, _LIMIT_WORDS | _LIMIT_LETTERS),
    "bad": (_BAD_WORDS | {"b"}, _ORDINARY_WORDS | {"g"}),
    "good": (_ORDINARY_WORDS | {"g"}, _BAD_WORDS | {"b"}),
}
"""For each role that asks something of a row, what says yes and what says no, beside true and false."""

_FLAG_NAME = re.compile(r"flag|qual|mask|bad|reject|satur|dubious|outlier|upper|nondet|^(use|used|ok|keep)$")
_LIMIT_NAME = re.compile(r"uplim|upperlim|isupper|nondet|censored")
_TELESCOPE_NAME = re.compile(
    r"^tel|^inst|telescope|instrument|facilit|observator|detector|camera|^(obs|site)$"
)
_REMARK_NAME = re.compile(r"(note|comment|remark|source|origin|ref|reference|kind|phottype|method|section)s?")
_ROW_NUMBERS = ("", "index", "unnamed0")
_MOST_WORDS = 2000
"""A column with more values than this holds measurements, not words."""


def read_marks(plan: Plan) -> None:
    """Fill in the plan's ``marks``, and add a column for each other one that names telescopes."""
    for role, kind, answer in (
        ("limit", LIMIT, 1),
        ("detected", UNDETECTED, 0),
        ("bad", BAD, 1),
        ("good", BAD, 0),
    ):
        if (column := plan(role)) and (answers := _answers(plan, role, column)) is not None:
            _mark(plan, kind, answers == answer)
    for column, is_flag in list(_word_columns(plan)):
        if (words := _words(column)) is not None:
            _read_words(plan, column, words, is_flag)
        elif is_flag:
            _note_unread(plan, column)


def marked(plan: Plan, kind: str) -> np.ndarray:
    return plan.marks[kind] if kind in plan.marks else np.zeros(len(plan.table), bool)


def _mark(plan: Plan, kind: str, rows: np.ndarray) -> None:
    plan.marks[kind] = marked(plan, kind) | rows


def _answers(plan: Plan, role: str, column: Column) -> np.ndarray | None:
    """Each row's yes or no, as 1 or 0; NaN for a blank that is neither. None if not understood."""
    words, given = cells.labels(column), plan.given(role)
    if chosen := plan.context.vocabulary.marking.get(role):
        if not (yes := words.among(chosen)).any():
            note = f"No row of {{}} has {listing(sorted(chosen))} in column {quoted(column.name)}."
            plan.context.notes.about(note, plan.table.file)
        return yes * 1.0
    blank = words.among(cells.MISSING)
    yes, no = words.among(cells.TRUE | _ANSWERS[role][0]), words.among(cells.FALSE | _ANSWERS[role][1])
    if (unknown := ~(yes | no | blank)).any():
        others = [words.values[code] for code in np.unique(words.codes[unknown])]
        # One mark among blanks can mean only yes, and so can any bit of a mask of faults.
        are_numbers = all(re.fullmatch(r"[-+\d.,e]+", word) for word in others)
        is_mask = role == "bad" and are_numbers
        if given and (no | blank).any() and (is_mask or (len(others) == 1 and not yes.any())):
            yes |= unknown
        elif given or (role in ("limit", "detected") and not are_numbers):
            advice = f"--column {shlex.quote(f'{role}={column.name}:VALUE')} says which values mean yes"
            plan.table.refuse(column, unknown, f"is neither true nor false: {advice}")
        else:
            plan.withdraw(role, "its flags are not understood")
            _note_unread(plan, column, others)
            return None
    if role == "detected" and not yes.any() and not given and _has_error(plan).all():
        # Rows that are all undetected, and all measured, show that the column is some code.
        plan.withdraw(role, "it is never true, although every row is measured")
        return None
    return np.where(blank & (role == "detected"), np.nan, yes * 1.0)


def _has_error(plan: Plan) -> np.ndarray:
    """Which magnitudes have the error of a clear detection."""
    errors = plan.named("magerr") or plan.named("error")
    values = cells.parse(plan.table, errors)[0] if errors else np.zeros(len(plan.table))
    return (values > 0) & (values < 0.2)


def _read_words(plan: Plan, column: Column, words: Labels, is_flag: bool) -> None:
    true = words.among(cells.TRUE)
    if column.key in ("forced", "isforced"):
        _mark(plan, FORCED, true)
        plan.use(column, "flag", "it marks forced photometry")
        return
    flagged = _flagged_role(plan, column)
    of_limits = bool(_LIMIT_NAME.search(column.key) or (flagged and column.name.startswith("l_")))
    limit, bad = words.among(_LIMIT_WORDS) | (true & of_limits), words.among(_BAD_WORDS)
    ordinary = words.among(_NOTHING | _ORDINARY_WORDS)
    if is_flag and words.among(cells.MISSING | {"g", "b"}).all() and "qual" in column.key:
        bad, ordinary = words.among({"b"}), words.among(cells.MISSING | {"g"})
    if is_flag and (letters := words.among(_LIMIT_LETTERS)).any() and not (letters & _has_error(plan)).any():
        limit, ordinary = limit | letters, ordinary | words.among({"d", "p"})
    if flagged == "flux":
        # A flux above some value is no upper limit.
        bad |= words.among({">", ">=", "≥"})
    marks = {LIMIT: limit & ~bad, BAD: bad, FORCED: words.where(_FORCED_WORDS.search)}
    for kind, rows in marks.items():
        if rows.any() or (kind == LIMIT and flagged and of_limits):
            _mark(plan, kind, rows)
            if kind == LIMIT and not plan("limit"):
                plan.assign("limit", column, "since its cells mark limits")
            else:
                plan.use(column, "flag", f"since its cells mark {kind} rows")
    # Whatever it is called, a column that is true of some rows and false of the rest is a flag.
    is_flag |= bool(true.any() and not true.all() and (true | words.among(_NOTHING)).all())
    unread = ~(limit | bad | marks[FORCED] | ordinary)
    if telescopes := _telescopes(plan, column, words):
        plan.table = plan.table.with_columns(telescopes)
        plan.use(column, "survey", "since it names telescopes")
    elif is_flag and unread.any():
        _note_unread(plan, column, [words.values[code] for code in np.unique(words.codes[unread])])
    elif is_flag and not plan.is_used(column):
        plan.use(column, "flag", "it marks no row")


def _telescopes(plan: Plan, column: Column, words: Labels) -> Column | None:
    """The known telescopes that a column of another name gives. A remark may only mention a survey."""
    if any(map(SPACE_TELESCOPE.search, words.values)):
        return Column.of(MARKED_INSTRUMENT, column.cells)
    names = [word if len(word.split()) < 3 and names_a_survey(word) else "" for word in words.values]
    if (
        plan.service.survey
        or plan("survey")
        or not any(names)
        or column.key.startswith(("note", "comm", "rem"))
    ):
        return None
    return Column.of(MARKED_INSTRUMENT, pa.array(names).take(words.codes))


def _word_columns(plan: Plan) -> Iterator[tuple[Column, bool]]:
    """The columns that may hold words about the rows, and whether each is by its name a flag."""
    table, service = plan.table, plan.service
    if status := plan("status"):
        yield status, True
    if kind := plan("type"):
        yield kind, False
    in_memory = table.place == "line" or table.commas
    for column in table.columns:
        if (
            plan.context.vocabulary.role(column.name)
            or plan.is_used(column)
            or column.key in service.harmless.split()
        ):
            continue
        flagged = _flagged_role(plan, column)
        if flagged is not None:
            if flagged in ("mag", "flux"):
                yield column, True
        elif _FLAG_NAME.search(column.key) or _LIMIT_NAME.search(column.key):
            if not service.caveat:
                yield column, True
        elif _TELESCOPE_NAME.search(column.key) and not service.survey:
            yield column, False
        elif _REMARK_NAME.fullmatch(column.key) or column.key in ("forced", "isforced"):
            yield column, column.key.startswith(("note", "comment", "remark"))
        elif in_memory and not service.survey and column.key not in _ROW_NUMBERS and _has_words(column):
            yield column, False


def _flagged_role(plan: Plan, column: Column) -> str | None:
    """For a journal's l_mag, f_mag or n_MJD, the role of the column that it flags, or a blank."""
    if re.match(r"[lfnuq]_", column.name) and any(
        other.name == column.name[2:] for other in plan.table.columns
    ):
        return plan.context.vocabulary.role(column.name[2:]) or ""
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


def _note_unread(plan: Plan, column: Column, values: list[str] | None = None) -> None:
    """The advice names a value, since a flag's other values may mean the opposite."""
    if not plan.is_used(column):
        plan.use(column, UNUSED, "its flags are not understood")
    example = (
        values[0] if values and len(values) == 1 and re.fullmatch(r"[\w.]{1,20}", values[0]) else "VALUE"
    )
    plan.context.notes.about(
        f"Did not understand the flags in column {quoted(column.name)} of {{}}: --column "
        f"{shlex.quote(f'bad={column.name}:{example}')} drops the rows that hold {example}, good= keeps only "
        "those, and limit= reads them as limits.",
        plan.table.file,
    )
