"""One browser's page: the header, the sidebar and the view that is chosen."""

import functools
import logging
from html import escape
from typing import Any
from urllib.parse import parse_qsl

import panel as pn
import param
from panel.custom import JSComponent

from snplateau.dashboard import chrome
from snplateau.dashboard.ahead import Ahead
from snplateau.dashboard.charts.theme import css_variables
from snplateau.dashboard.jobs.fits import Runs
from snplateau.dashboard.library import Library
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.body import Body
from snplateau.dashboard.ui.markup import Markup, asset, box
from snplateau.dashboard.views import view_class
from snplateau.dashboard.views.base import CardsView, View
from snplateau.data.errors import SnplateauError

_log = logging.getLogger(__name__)


def create_app(library: Library) -> Any:
    """The page for the visitor now arriving, on what their URL names."""
    # Not through `pn.state.location`, which would read the SN 000123 as a number.
    query = {key: values[-1].decode("utf-8", "replace") for key, values in pn.state.session_args.items()}
    query = {key: value for key, value in query.items() if not key.startswith("bokeh-")}
    if not {"fit", "view"} & set(query) and (not library.names() or Runs.of(library).active()):
        query["view"] = "fit"
    page = Page(library, query)
    if pn.state.curdoc is not None and pn.state.curdoc.session_context is not None:
        # Panel reads ?theme= too, and would keep those colours for the whole visit.
        pn.config.theme = "default"  # type: ignore[misc]
        pn.state.on_session_destroyed(page.close)
    return page.panel


class Wire(JSComponent):
    """Carries requests from the page's controls and keys, and keeps the URL. It draws nothing."""

    query = param.String()
    title = param.String()
    answered = param.Integer(doc="Counts the requests that have been answered.")
    drawn_ahead = param.Integer(doc="Counts the steps that were taken while the visitor was idle.")
    embedded = param.Boolean(doc="In a notebook, the URL and the keyboard are not ours.")

    _esm = asset("wire.js")


class Page:
    """``panel`` is the whole page. A change redraws only the chosen view."""

    def __init__(self, library: Library, query: dict[str, str], *, embedded: bool = False) -> None:
        self.selection = Selection(library, self._redraw)
        self._views: dict[str, View] = {}
        self._shown: View | None = None
        self._drawing = self._stale = False
        self._wire = Wire(embedded=embedded, margin=0, styles={"position": "absolute"})
        self._wire.on_msg(self._answer)
        self._header, self._notices, self._sidebar, self._apology = (
            Markup(css_classes=[name]) for name in ("header", "notices", "sidebar", "apology")
        )
        self._body = Body()
        self._ahead = Ahead(self.selection, self._views, self._body)
        self.panel = box("page", self._wire, self._header, self._notices, self._sidebar, self._body.panel)
        self.panel.stylesheets = [*self.panel.stylesheets, css_variables()]
        self._height = "760px" if embedded else "100vh"
        self.selection.ask(**query)

    def close(self, session_context: Any) -> None:
        self._switch_to(None)
        self._views.clear()

    def _answer(self, event: Any) -> None:
        """A message is a query, or a null from a page that is idle."""
        # Panel drops the changes that are held before the page has loaded.
        pn.state.onload(
            self._draw_ahead if event.data is None else functools.partial(self._answer_now, str(event.data))
        )

    def _draw_ahead(self) -> None:
        with pn.io.hold():
            self._wire.drawn_ahead += self._ahead.step()

    def _answer_now(self, query: str) -> None:
        Ahead.give_way()
        with pn.io.hold():
            try:
                self.selection.ask(**dict(parse_qsl(query, keep_blank_values=True)))
            finally:
                self._wire.answered += 1

    def _redraw(self) -> None:
        """A view may change the selection while it is drawn: then all is drawn once more."""
        self._stale = True
        if self._drawing:
            return
        self._drawing = True
        try:
            with pn.io.hold():
                while self._stale:
                    self._stale = False
                    self._draw()
        finally:
            self._drawing = False

    def _draw(self) -> None:
        selection = self.selection
        controls: list[str] = []
        try:
            view = self._view()
            if view.needs_fit:
                controls += [chrome.curve_chooser(selection)]
            view.controls.parts.clear()
            view.show()
            controls += [*view.controls.parts, chrome.HINTS * view.needs_fit]
            self._body.show(view.panel, stays=isinstance(view, CardsView))
        except Exception as error:
            self._body.show(self._apologise(error), stays=False)
        self._header.html = chrome.header(selection)
        self._notices.html = chrome.notices(selection)
        self._sidebar.param.update(html="".join(controls), names=chrome.sn_names(selection))
        self._wire.param.update(query=selection.query(), title=chrome.title(selection))
        self.panel.styles = {"color-scheme": selection.theme, "--height": self._height}

    def _view(self) -> View:
        name = self.selection.view
        if name not in self._views:
            self._views[name] = view_class(name)(self.selection)
        self._switch_to(self._views[name])
        return self._views[name]

    def _switch_to(self, view: View | None) -> None:
        if self._shown is not None and self._shown is not view:
            self._shown.hide()
        self._shown = view

    def _apologise(self, error: Exception) -> Markup:
        sentence = str(error)
        if not isinstance(error, SnplateauError):
            _log.error("Could not draw %s", self.selection.query(), exc_info=error)
            sentence = "This view could not be drawn for this fit. The server's log has the cause."
        offer = "" if self.selection.library.read_only else chrome.OFFER_TO_FIT
        self._apology.html = (
            f'<div class="card"><p class="empty" role="alert">{escape(sentence)}</p>{offer}</div>'
        )
        return self._apology
