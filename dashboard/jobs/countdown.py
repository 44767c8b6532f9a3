"""The time left in a step of a fit, steadied for someone who watches it."""

LOWER, HIGHER = 0.8, 1.5
"""A sampler's estimate is taken up when it is under, or over, so many times the figure that is shown."""
SLACK_SECONDS = 5.0


class Countdown:
    """It falls with the clock. A run goes on until it converges, so it can also rise, but then it says so."""

    def __init__(self) -> None:
        self._end: float | None = None
        self._raised_at: float | None = None

    def note(self, seconds_left: float | None, now: float) -> bool:
        """Take the sampler's estimate, and say whether the count starts afresh. A new step has none yet."""
        if seconds_left is None or self._end is None:
            self._end, self._raised_at = None if seconds_left is None else now + seconds_left, None
            return True
        left = self._end - now
        if raised := seconds_left > (HIGHER * left + SLACK_SECONDS if left >= 1 else 1):
            self._raised_at = now
        if raised or seconds_left < LOWER * left:
            self._end = now + seconds_left
        return raised

    def words(self, now: float) -> str:
        end, raised_at = self._end, self._raised_at
        if end is None:
            return "time left not known yet"
        if end - now < 1:
            return "nearly there" if now - end < SLACK_SECONDS else "taking longer than estimated"
        raised = "" if raised_at is None else f" (estimate raised at {clock(raised_at)})"
        return f"about {clock(end - now)} left{raised}"


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if minutes >= 60 else f"{minutes}:{second:02}"
