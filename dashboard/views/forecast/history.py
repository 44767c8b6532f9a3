"""One supernova's forecasts from more and more of its data, made as they are wanted."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from snplateau.dashboard.jobs.background import BackgroundTask
from snplateau.dashboard.jobs.forecasts import FORECASTER, summarise_forecast
from snplateau.dashboard.plots.forecast import EVENT_DAYS, ForecastSummary
from snplateau.data.lightcurves import LightCurves

_SURVEYED_DAYS = (0, 10, 30, 60, 90, 120, 160)
_MOST_KEPT = 60


class History:
    """Days count from the first detection. ``made`` has each day's forecast, or why there is none."""

    def __init__(
        self, curves: LightCurves, population: str | Path, task: BackgroundTask, on_news: Callable[[], None]
    ) -> None:
        self.curves, self.population, self._on_news = curves, population, on_news
        self._mjd = curves.observed["mjd"].values
        self.first = float(curves.constant["reference_mjd"].values[0])
        self.last_day = int(np.clip(math.ceil(self._mjd.max() - self.first), 0, EVENT_DAYS))
        self.made: dict[int, ForecastSummary | str] = {}
        self._task = task
        self._making: int | None = None

    def summaries(self) -> list[ForecastSummary]:
        return [each for each in list(self.made.values()) if isinstance(each, ForecastSummary)]

    def want(self, day: int) -> None:
        """Make this day's forecast, and after it enough others to show how the forecast sharpens."""
        spread = [each for each in _SURVEYED_DAYS if each < self.last_day - 5] + [self.last_day]
        wanted = [day] if isinstance(self.made.get(day), str) else [day, *spread]
        missing = next((each for each in wanted if each not in self.made), None)
        if missing is None or self._making is not None:
            return
        if len(self.made) >= _MOST_KEPT:
            del self.made[next(each for each in self.made if each not in wanted)]
        self._making = missing
        # The last day stands for all the data, so that a later season does not stretch the slider.
        until = self.first + missing if missing < self.last_day else max(float(self._mjd.max()), self.first)
        self._task.run(
            lambda: FORECASTER.call(summarise_forecast, self.curves, until, self.population),
            self._keep,
            self._keep,
        )

    def _keep(self, outcome: ForecastSummary | str) -> None:
        assert self._making is not None
        self.made[self._making], self._making = outcome, None
        self._on_news()
