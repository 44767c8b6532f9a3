"""The views. Each wires plots to the selection."""

from snplateau.dashboard.views.base import View
from snplateau.dashboard.views.compare import CompareView
from snplateau.dashboard.views.curves import CurvesView
from snplateau.dashboard.views.fit import FitView
from snplateau.dashboard.views.forecast import ForecastView
from snplateau.dashboard.views.help import HelpView
from snplateau.dashboard.views.joint import JointView
from snplateau.dashboard.views.model import ModelView
from snplateau.dashboard.views.overlay import OverlayView
from snplateau.dashboard.views.physics import PhysicsView
from snplateau.dashboard.views.population import PopulationView
from snplateau.dashboard.views.sample import SampleView
from snplateau.dashboard.views.traces import TracesView
from snplateau.dashboard.views.types import TypesView

VIEWS: dict[str, type[View]] = {
    view.name: view
    for view in (
        CurvesView,
        OverlayView,
        PopulationView,
        PhysicsView,
        TypesView,
        TracesView,
        JointView,
        SampleView,
        CompareView,
        ModelView,
        FitView,
        ForecastView,
        HelpView,
    )
}
"""By their names in the URL, in the order of their tabs. The page opens on the first."""
