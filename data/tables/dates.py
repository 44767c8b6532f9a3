"""Dates as MJD, from MJD, JD or the calendar. UTC and TAI, under a minute apart, are taken alike."""

import re
import shlex
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from snplateau.data.notes import Notes
from snplateau.data.tables import cells
from snplateau.data.tables.headings import Vocabulary
from snplateau.data.tables.table import Cells, Column, Table

JD_OF_MJD_ZERO = 2400000.5
UNIX_EPOCH = 40587
EARLIEST, LATEST = 9000.0, 150_000.0
"""From before S Andromedae to the year 2269."""
LAST_SERIAL = 50_000.0
"""Spreadsheets count days from 1900, so their dates up to 2036 look like the MJDs up to 1995."""
MJD_AS_DATE = 68_000.0
"""For the same reason, an MJD since 2004 that is formatted as a date falls after 2045."""

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_CALENDAR = (
    r"^(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>[-/., ]+)(?P<b>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?"
    r"[-/., ]+(?P<c>\d{1,4})(?P<fraction>\.\d+)?"
    r"(?:[t_, ]+(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?)?"
    r" ?(?:z|utc?|gmt|(?P<zone>[+-]\d\d):?(?P<zone_minute>\d\d)?)?$"
)


def time_column(table: Table, vocabulary: Vocabulary) -> tuple[Column, str] | None:
    """The column that dates the rows, and its role."""
    roles = sorted(("mjd", "jd", "time", "date"), key=lambda role: table.given(role, vocabulary) is None)
    found = {role: column for role in roles if (column := table.role(role, vocabulary))}
    if list(found) == ["time", "date"] and len(table) and not table.given("time", vocabulary):
        time, date = found.values()
        first = str(time.cells[0].cast(pa.large_string())).strip()
        if re.match(r"\d\d?:\d\d", first):
            parts = [cells.tidy(column.cells.cast(pa.string())) for column in (date, time)]
            parts[0] = pc.replace_substring_regex(parts[0], r"[t ]00:00:00$", "")
            return Column.of(date.name, pc.binary_join_element_wise(*parts, " ")), "date"
        if not re.match(r"\d{5}|\d+[-/]", first):
            return date, "date"
    return next(((column, role) for role, column in found.items()), None)


def mjd(table: Table, column: Column, role: str, order: str | None, notes: Notes) -> np.ndarray:
    """Each row's MJD; NaN where it has no date."""
    values = _converted(table, column, role, order, notes)
    if column.key == "mjd" and (late := values > MJD_AS_DATE).any():
        late &= cells.matches(column.cells.cast(pa.string()), r"\d[-/.]\w+[-/.]\d")
        table.refuse(column, late, "looks like an MJD that a spreadsheet has formatted as a date")
    return values


def _converted(table: Table, column: Column, role: str, order: str | None, notes: Notes) -> np.ndarray:
    if pa.types.is_timestamp(column.cells.type) or pa.types.is_date(column.cells.type):
        column = Column.of(column.name, column.cells.cast(pa.string()))
    if (stamped := _iso(column)) is not None:
        return stamped
    values, written = cells.parse(table, column)
    values = np.where(np.isfinite(values) & (values > 0), values, np.nan)
    if offset := _offset(column, role):
        # A description may tell of an offset that the archive has since added back.
        values = np.where(values < offset, values + offset, values)
    julian = (values >= JD_OF_MJD_ZERO + EARLIEST) & (values <= JD_OF_MJD_ZERO + LATEST)
    packed = (values >= 1885_01_01) & (values <= 2269_12_31)
    plain = np.isfinite(values) & ~julian & ~packed
    _check_plain(table, column, role, np.where(plain, values, np.nan), notes)
    values[julian] = np.round(values[julian] - JD_OF_MJD_ZERO, 8)
    if packed.any():
        number = values[packed]
        values[packed] = _from_calendar(number // 10000, number // 100 % 100, number % 100)
    if written.any():
        values[written] = _calendar(table.take(written), column.name, column.cells.filter(written), order)
    table.refuse(column, (packed | written) & ~((values >= EARLIEST) & (values <= LATEST)), "is not a date")
    kinds = {"MJD": plain, "JD": julian, "calendar dates": packed | written}
    if len(mixed := [kind for kind, rows in kinds.items() if rows.any()]) > 1:
        notes.about(f"The dates mix {' and '.join(mixed)} in {{}}: each was converted to MJD.", table.file)
    return values


def _offset(column: Column, role: str) -> float:
    """What a heading such as ``JD-2450000``, or the column's unit or description, says has been taken off."""
    name, words = (text.replace(",", "") for text in (column.name, f"{column.unit} {column.description}"))
    patterns = [
        (r"jd[\s_(\[+−–-]*(24\d{5}(?:\.\d)?)", name),
        (r"mjd\s*[−–-]\s*([45-6]\d{4})\b", f"{name} {words}"),
    ]
    patterns.append((r"(?:jd|julian da[tey]+)\W{0,3}[−–-]\s*(24\d{5}(?:\.\d)?)", words))
    if role in ("mjd", "jd"):
        patterns.append((r"\b(24\d{3}00(?:\.\d)?)(?![\d.]\d)", words))
    found = (re.search(pattern, text, re.IGNORECASE) for pattern, text in patterns)
    return next((float(match[1]) for match in found if match), 0.0)


def _check_plain(table: Table, column: Column, role: str, values: np.ndarray, notes: Notes) -> None:
    """Numbers that are not JD pass for MJD only where nothing else is as likely."""
    table.refuse(column, values > LATEST, "is neither an MJD nor a JD")
    early = values < EARLIEST
    if role == "mjd" or column.unit.lower() == "mjd":
        if (values >= EARLIEST).any():
            table.refuse(column, early, "is not an MJD, as the other dates are")
        elif early.any():
            notes.about("Took the dates in {} for MJD, though they are too small to be.", table.file)
        return
    advice = f"if it is an MJD, say so with --column mjd={shlex.quote(column.name)}"
    if role == "jd":
        advice += ", and if an offset was taken off, name the column as in JD-2450000"
    table.refuse(column, early, f"is neither an MJD nor a JD; {advice}")
    table.refuse(column, values < LAST_SERIAL, f"could be a spreadsheet's count of days from 1900; {advice}")
    if role == "jd" and np.isfinite(values).any():
        notes.about(
            "Took the JD column of {} for MJD: if it is JD − 2400000, it is half a day late.", table.file
        )


def _iso(column: Column) -> np.ndarray | None:
    """The quick way, for a column that is all ISO 8601."""
    if not (column.is_text and len(column.cells) and re.match(r"\d{4}-", str(column.cells[0]))):
        return None
    for zone in (None, "UTC"):
        try:
            column.cells[:100].cast(pa.timestamp("us", zone))
            stamps = column.cells.cast(pa.timestamp("us", zone))
        except pa.ArrowInvalid:
            continue
        values = np.round(cells.floats(stamps.cast(pa.int64())) / 86400e6 + UNIX_EPOCH, 8)
        return None if ((values < EARLIEST) | (values > LATEST)).any() else values
    return None


def _calendar(table: Table, name: str, text: Cells, order: str | None) -> np.ndarray:
    """The MJD of dates such as 2021-03-04T05:16, 4 Mar 2021, 2021 March 4.22 and 04/03/2021."""
    column = Column.of(name, text)
    found = pc.extract_regex(
        pc.replace_substring_regex(cells.tidy(text), r"(:\d\d),(\d)", r"\1.\2"), _CALENDAR
    )
    table.refuse(column, np.asarray(found.is_null(), bool), "is not a date")
    part = {
        field.name: cells.labels(Column.of("", pc.struct_field(found, field.name))) for field in found.type
    }
    a, b, c = (_each(part[key], _number_or_month) for key in "abc")
    named_a, named_b = (_each(part[key], str.isalpha) > 0 for key in "ab")
    year_first = (_each(part["a"], len) == 4) & ~named_a
    short_year = ~year_first & (_each(part["c"], len) <= 2)
    numeric = ~(year_first | named_a | named_b)
    month_first = named_a.copy()
    if numeric.any():
        dotted = part["mark"].among({".", ". "})
        order = order or _order(
            table, column, np.where(numeric, a, 0), np.where(numeric, b, 0), dotted, short_year
        )
        month_first |= numeric & (order.lower() == "mdy")
    year = np.where(year_first, a, c + short_year * np.where(c < 70, 2000, 1900))
    day = np.where(year_first, c, np.where(month_first, b, a))
    return np.round(_from_calendar(year, np.where(month_first, a, b), day) + _time_of_day(part), 8)


def _order(
    table: Table, column: Column, a: np.ndarray, b: np.ndarray, dotted: np.ndarray, short: np.ndarray
) -> str:
    """Whether the day or the month comes first, where the column shows it."""
    advice = "say which with --date-order dmy or mdy"
    table.refuse(column, short & (a > 0), f"has a two-digit year and could be several dates: {advice}")
    if (a > 12).any():
        table.refuse(column, b > 12, "has the month first, while other dates have the day first")
    if (b > 12).any():
        return "mdy"
    if not (a > 12).any():
        table.refuse(column, (a != b) & ~dotted, f"could have the day or the month first: {advice}")
    return "dmy"


def _time_of_day(part: dict[str, cells.Labels]) -> np.ndarray:
    fraction, hour, minute, second, zone, zone_minute = (
        _each(part[key], lambda text: float(text or 0))
        for key in ("fraction", "hour", "minute", "second", "zone", "zone_minute")
    )
    valid = (hour <= 24) & (minute < 60) & (second < 61)
    hour = np.where(part["half"].among({""}), hour, hour % 12 + 12 * part["half"].among({"pm"}))
    hours = hour + minute / 60 + second / 3600 - zone - np.copysign(zone_minute, zone) / 60
    return np.where(valid, fraction + hours / 24, np.nan)


def _each(part: cells.Labels, function: Callable[[str], float]) -> np.ndarray:
    return np.array([function(value) for value in part.values], float)[part.codes]


def _number_or_month(text: str) -> int:
    return int(text) if text.isdigit() else _MONTHS.index(text[:3]) + 1 if text[:3] in _MONTHS else 0


def _from_calendar(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """NaN where there is no such day."""
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    start, end = (
        (months + step).astype("datetime64[D]").astype(float) for step in np.arange(2, dtype="m8[M]")
    )
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day < end - start + 1)
    return np.where(valid, np.round(start + day - 1 + UNIX_EPOCH, 8), np.nan)
