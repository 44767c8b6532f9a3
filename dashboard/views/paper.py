"""The paper's sample, fetched and fitted by one button, and the way into its figures."""

from snplateau.dashboard.jobs.fits import Runs
from snplateau.dashboard.jobs.sources import PS1Sample
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.markup import paragraph
from snplateau.dashboard.views import tours
from snplateau.dashboard.views.base import CardsView

NAME = "ps1-paper"
OPTIONS = {"model": "paper", "seed": 1}
"""Those of the fit in docs/paper.md."""
_ABOUT = (
    "Sanders, Betancourt & Soderberg (2015, ApJ 800, 36) fitted the Type IIP supernovae of the Pan-STARRS1 "
    "Medium Deep Survey with a hierarchical model. The button downloads the 75 that they released, and fits "
    "them with that model until the chains converge. A tour then leads through the paper's eleven figures."
)
_COST = "It takes about ten minutes on two cores. You can look at other fits meanwhile."


def fit_the_papers_sample(selection: Selection) -> None:
    """Start it, unless it is running, and watch it."""
    runs = Runs.of(selection.library)
    run = next((each for each in runs.active() if each.name == NAME), None)
    run = run or runs.start(selection.library, NAME, PS1Sample(), OPTIONS)
    selection.location.change(view="runs", run=run.id, tour="paper-1")


class PaperView(CardsView):
    name, title = "paper", "The paper"
    needs = ()
    of_one_sn = of_one_band = of_the_fit = False
    forms = ("paper",)
    grid = '"paper" max-content / minmax(0, 46em)'

    def show(self) -> None:
        selection = self.selection
        candidates = [selection.fit_name, *(name for name in selection.fit_names if name.startswith(NAME))]
        fitted = next((name for name in candidates if tours.is_papers_fit(selection, name)), None)
        with self.form["paper"].listing() as form:
            form.html("<h2>The paper, reproduced</h2>" + paragraph(_ABOUT, ""))
            if fitted is not None:
                form.link(
                    "figures", "Go through its figures", tours.start("paper") | {"fit": fitted}, "primary"
                )
            elif selection.library.read_only:
                form.html(paragraph("This server is read-only, so it cannot start that fit."))
            else:
                text = "Fetch and fit the paper's sample"
                form.action("paper", text, lambda: fit_the_papers_sample(selection), primary=True)
                form.html(paragraph(_COST))
