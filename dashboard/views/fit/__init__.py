"""The pages of the tab Fits: open or import a fit, start a new one, and watch it run."""

from snplateau.dashboard.views.fit.files import FitsView
from snplateau.dashboard.views.fit.monitor import RunsView
from snplateau.dashboard.views.fit.view import FitView

__all__ = ["FitView", "FitsView", "RunsView"]
