"""One date as a person types it, and as they read it."""

from datetime import UTC, date, datetime, timedelta
from typing import Any

from snplateau.data.errors import SnplateauError
from snplateau.data.wording import quoted

MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)
LIVE_DAYS = 60.0
"""A survey with no point for so long is taken to be over."""
_JD_OF_MJD_ZERO = 2_400_000.5
_MJDS = (15_000, 100_000)


def calendar_date(mjd: float) -> str:
    """In UTC."""
    day = MJD_ZERO + timedelta(days=min(max(float(mjd), -6e5), 2e6))
    return f"{day.day} {day:%b %Y}"


def usual_date(last: float) -> float:
    """The date on which to forecast from data that end on this MJD: this hour, unless the survey is over."""
    now = as_mjd(datetime.now(UTC).replace(minute=0, second=0, microsecond=0))
    return now if last < now < last + LIVE_DAYS else last


def check_not_before(mjds: Any, until: float) -> None:
    if len(mjds) and not (first := float(mjds.min())) <= until:
        raise SnplateauError(
            f"The data begin on {calendar_date(first)}, MJD {first:.1f}, so nothing was known on "
            f"{calendar_date(until)}."
        )


def as_mjd(when: float | str | date) -> float:
    """An MJD, a JD, or a date in ISO's form. A time is UTC unless it says so, and a day means its end."""
    if isinstance(when, datetime):
        return (when.replace(tzinfo=when.tzinfo or UTC) - MJD_ZERO) / timedelta(days=1)
    if isinstance(when, date):
        return as_mjd(datetime.combine(when, datetime.max.time().replace(microsecond=0)))
    for parse in (_plausible_mjd, date.fromisoformat, datetime.fromisoformat):
        try:
            found = parse(str(when).strip())
        except ValueError:
            continue
        return found if isinstance(found, float) else as_mjd(found)
    raise SnplateauError(f"{quoted(when)} is not a date: write an MJD, or as in 2021-03-04.")


def _plausible_mjd(text: str) -> float:
    for mjd in (float(text), float(text) - _JD_OF_MJD_ZERO):
        if _MJDS[0] < mjd < _MJDS[1]:
            return mjd
    raise ValueError(text)
