"""Review files: a CSV of marks on supernovae, kept beside a fit, and lists of SNe to leave out.

A review file is only ever added to, a row for each change, so that two reviewers cannot undo each other's
work and a crash loses nothing. Each reviewer's last row on an SN holds.
"""

import csv
import io
import os
from collections.abc import Collection, Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from snplateau.data.errors import SnplateauError
from snplateau.data.plaintext import is_protected, protected
from snplateau.data.writing import write_whole

MARKS = ("good", "doubtful", "bad")
REVIEW_SUFFIX = ".review.csv"
_COLUMNS = ("sn", "mark", "note", "reviewer", "time")
_NAME_HEADINGS = ("sn", "name")

FilePath = str | os.PathLike[str]


class Mark(NamedTuple):
    """What a reviewer last said of an SN. ``mark`` is one of `MARKS`, or blank."""

    mark: str = ""
    note: str = ""
    reviewer: str = ""
    time: str = ""


def add_mark(path: Path, sn: str, mark: str, note: str = "", reviewer: str = "") -> None:
    """Append one row, and return once it is on the disk."""
    if mark not in ("", *MARKS):
        raise SnplateauError(f"There is no mark {mark!r}: choose from {', '.join(MARKS)}.")
    now = datetime.now(UTC).isoformat(timespec="seconds")
    row = [protected(cell) for cell in (sn, mark, " ".join(note.split()), reviewer, now)]
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # One write to a file that is open for appending is not interleaved with another process's.
        with path.open("a+b", buffering=0) as file:
            start = _csv_line(_COLUMNS)
            if size := file.seek(0, os.SEEK_END):
                file.seek(-1, os.SEEK_END)
                start = b"" if file.read(1) == b"\n" else b"\n"  # An editor may leave the last line open.
            line = start + _csv_line(row)
            try:
                write_whole(file, line)
                os.fsync(file.fileno())
            except OSError:
                file.seek(size)
                if line.startswith(file.read()):  # Half a row would spoil the file. Another's row must stay.
                    file.truncate(size)
                raise
    except OSError as error:
        raise SnplateauError(f"The mark was not saved in {path.name}: {error.strerror}.") from error


def read_reviewers(path: Path) -> dict[str, dict[str, Mark]]:
    """By SN, each reviewer's last row."""
    rows = _rows(path)
    if rows and not _is_review(rows):
        raise SnplateauError(f"{path.name} is not a review file: its first columns must be sn and mark.")
    return _marks(rows, path)


def read_marks(path: Path) -> dict[str, Mark]:
    """By SN, what its reviewers say `together`."""
    return {sn: together(said.values()) for sn, said in read_reviewers(path).items()}


def together(said: Collection[Mark]) -> Mark:
    """The worst of the marks, so that nobody's "bad" is overruled unseen. The note gives each one's view."""
    standing = [each for each in said if each.mark or each.note]
    if len(standing) < 2:
        return next(iter(standing), Mark())
    views = (f"{each.reviewer or 'No name'}: {', '.join(filter(None, each[:2]))}" for each in standing)
    worst = max((each.mark for each in standing), key=("", *MARKS).index)
    names = ", ".join(each.reviewer for each in standing if each.reviewer)
    return Mark(worst, "; ".join(views), names, max(each.time for each in standing))


def is_disputed(said: Iterable[Mark]) -> bool:
    return len({each.mark for each in said} - {""}) > 1


def names_to_exclude(path: FilePath) -> list[str]:
    """The SNe that any reviewer marks bad, or the names in a list: one a line, where # begins a comment."""
    rows = _rows(Path(path))
    if _is_review(rows):
        return [name for name, last in read_marks(Path(path)).items() if last.mark == "bad"]
    if wide := next((row for row in rows if any(row[1:]) or set(row[0]) & set(";\t")), None):
        raise SnplateauError(
            f"{path} is neither a review file nor a list with one name a line: it has {', '.join(wide)!r}."
        )
    names = [row[0] for row in rows]
    return names[1:] if names and names[0].lower() in _NAME_HEADINGS else names


def _csv_line(cells: Iterable[str]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().encode()


def _rows(path: Path) -> list[list[str]]:
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        lines = [line for line in io.StringIO(text, newline=None) if not line.lstrip().startswith("#")]
        rows = [[cell.strip() for cell in row] for row in csv.reader(lines)]
    except OSError as error:
        raise SnplateauError(f"Cannot read {path}: {error.strerror}.") from error
    except (UnicodeError, csv.Error):
        raise SnplateauError(f"Cannot read {path.name}: it is not text in UTF-8.") from None
    return [[cell[1:] if is_protected(cell) else cell for cell in row] for row in rows if any(row)]


def _is_review(rows: list[list[str]]) -> bool:
    return bool(rows) and tuple(cell.lower() for cell in rows[0][:2]) == _COLUMNS[:2]


def _marks(rows: list[list[str]], path: Path) -> dict[str, dict[str, Mark]]:
    marks: dict[str, dict[str, Mark]] = {}
    for row in rows[1:]:
        if tuple(row) == _COLUMNS:  # Two reviewers began the file at once.
            continue
        sn, mark, *rest = [*row, ""][: len(_COLUMNS)]
        if mark.lower() not in ("", *MARKS):
            raise SnplateauError(f"{path.name} marks {sn} {mark!r}: the marks are {', '.join(MARKS)}.")
        said = Mark(mark.lower(), *rest)
        marks.setdefault(sn, {})[said.reviewer] = said
    return marks
