"""The tabs, and their pages. Each page is a `View`, which wires plots to the selection."""

from snplateau.dashboard.views.base import View
from snplateau.dashboard.views.compare import CompareView
from snplateau.dashboard.views.covariates import CovariatesView, DistancesView
from snplateau.dashboard.views.curves import CurvesView
from snplateau.dashboard.views.fit import FitsView, FitView, RunsView
from snplateau.dashboard.views.forecast import ForecastView
from snplateau.dashboard.views.forecast.listing import ListView, RecoveryView
from snplateau.dashboard.views.help import GlossaryView, HelpView
from snplateau.dashboard.views.joint import JointView, PopulationCornerView
from snplateau.dashboard.views.model import ModelView
from snplateau.dashboard.views.overlay import OverlayView
from snplateau.dashboard.views.paper import PaperView
from snplateau.dashboard.views.physics import DustView, ExplosionView, NickelView, VolumeView
from snplateau.dashboard.views.population import CorrelationsView, PoolingView, PopulationView, PriorView
from snplateau.dashboard.views.sample import RefitView, SampleView
from snplateau.dashboard.views.spectrum import SpectrumView
from snplateau.dashboard.views.traces import HyperparametersView, SamplerView, TracesView
from snplateau.dashboard.views.types import TypesView, TypeView

HELP = "?"
TABS: dict[str, tuple[type[View], ...]] = {
    "Supernova": (CurvesView, SpectrumView, ExplosionView, TypeView, OverlayView),
    "Population": (
        PopulationView,
        PoolingView,
        PriorView,
        CorrelationsView,
        CovariatesView,
        NickelView,
        DustView,
        VolumeView,
        DistancesView,
    ),
    "Traces": (TracesView, HyperparametersView, SamplerView),
    "Joint": (JointView, PopulationCornerView),
    "Sample": (SampleView, TypesView, CompareView, RefitView),
    "Forecast": (ListView, ForecastView, RecoveryView),
    "Fits": (FitsView, FitView, RunsView),
    HELP: (HelpView, PaperView, ModelView, GlossaryView),
}
"""A tab opens on the first of its pages whose needs the chosen file meets."""
VIEWS = {view.name: view for pages in TABS.values() for view in pages}
TAB_OF = {view.name: tab for tab, pages in TABS.items() for view in pages}
