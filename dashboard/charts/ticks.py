"""Where the ticks of a log axis go. Bokeh's own ticker leaves most of an axis of about a decade bare."""

import math


def log_ticks(start: float, end: float) -> list[float]:
    """Round values between the ends: evenly spaced within a decade, and 1, 2, 5 or fewer over more."""
    low, high = sorted((start, end))
    if not 0 < low < high < math.inf:
        return []
    decades = math.log10(high) - math.log10(low)
    if decades < 0.8:
        unit = 10.0 ** math.floor(math.log10((high - low) / 2))
        step = unit * next(factor for factor in (1, 2, 5) if (high - low) / (unit * factor) <= 6)
        return [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
    digits = (1,) if decades > 3 else (1, 3) if decades > 2 else (1, 2, 5)
    powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    ticks = (digit * 10.0**p for p in powers if p % math.ceil(decades / 6) == 0 for digit in digits)
    return [tick for tick in ticks if low <= tick <= high]
