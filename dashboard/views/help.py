"""What the page is, and how to use it."""

from pathlib import Path

from snplateau.dashboard.plots.glossary import parameter_glossary, term_glossary
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.markup import box, markup
from snplateau.dashboard.views.base import CardsView, View
from snplateau.dashboard.views.model import chosen_model


class HelpView(View):
    name, title = "help", "How to use it"
    needs = ()
    of_one_sn = of_one_band = False

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        text = Path(__file__).with_name("help.html").read_text("utf-8")
        self.panel = box("cards", box("card", markup(text)), grid_template="max-content / 100%")


class GlossaryView(CardsView):
    name, title = "glossary", "Glossary"
    needs = ()
    of_one_sn = of_one_band = False
    grid = '"terms parameters" minmax(400px, 1fr) / minmax(0, 5fr) minmax(0, 6fr)'

    def show(self) -> None:
        self.draw("terms", term_glossary)
        self.draw("parameters", parameter_glossary, chosen_model(self))
