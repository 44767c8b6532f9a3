"""What the page is, and how to use it."""

from pathlib import Path

from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.markup import box, markup
from snplateau.dashboard.views.base import View


class HelpView(View):
    name, title = "help", "Help"
    of_one_sn = False

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        text = Path(__file__).with_name("help.html").read_text("utf-8")
        self.panel = box("cards", box("card", markup(text)), grid_template="max-content / 100%")
