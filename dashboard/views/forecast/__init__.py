"""The ``forecast`` view: one supernova under a learned population, as it stood on any day."""

from snplateau.dashboard.views.forecast.view import ForecastView

__all__ = ["ForecastView"]
