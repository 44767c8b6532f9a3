"""The tabs, and their pages. Each page is a `View`, which wires plots to the selection.

A page is a subclass of `CardsView`, as in `physics`. It gives:

- `name`, `title`, `about`: its `view=` in the URL, the text of its button, and a sentence or two in the
  sidebar on what it is for.
- `needs`: functions from `dashboard/views/needs.py`, each of which says why a file cannot fill the page. It
  is then not offered, and a link to it says why. By default it needs supernovae.
- `of_one_sn`, `of_one_band`: whether the sidebar has the choice of SN with its review, and the choice of
  band.
- `grid`: a CSS grid, whose areas name its cards. To add a card, add an area. `arrange` changes the grid for
  one fit. Keep to about three cards, so that a first visit is quick.
- `show()`: lists the controls, and calls `draw(area, plot, ...)` for each card. A card is computed again only
  when those arguments change.

A control, such as `self.controls.menu("parameter", ...)`, is a key of the URL, and returns its value. The
pages of a tab share their keys. Controls inside `with self.controls.fold("Display")` are folded away, and the
areas named in `forms` hold controls or text among the cards.

State has three owners, and a page keeps none of its own:

- `Location`, in `dashboard/location.py`: what is in the URL. It gives a notice for a value that a page cannot
  use or does not read, and knows which keys are forgotten when another changes. `Selection` looks up the fit
  and SN that it names.
- `Upload`, in `dashboard/jobs/uploads.py`: dropped files or fetched names, and what was typed about how to
  read them. It is replaced whole.
- `Library`, in `dashboard/library.py`: the served fits, each one's parent, and the marks by survey, SN and
  reviewer.

Its tests go in `tests/dashboard/`: `views/` for a page of a fit in a browser, `fitting/` for the pages that
read photometry and start fits, `server/` for access, proxies and the connection, and `plots/`, `jobs/` and
`report/` for those folders' code. The fixture `url` is one server that they share.
"""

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
