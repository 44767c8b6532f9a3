"""The ``fit`` view: choose photometry, see what was read, start a fit and watch it."""

from snplateau.dashboard.views.fit.view import FitView

__all__ = ["FitView"]
