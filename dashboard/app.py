"""One browser's page: the header, the sidebar and the view that is chosen."""

import contextlib
import logging
from typing import Any
from urllib.parse import parse_qsl

import panel as pn

from snplateau.dashboard.charts.theme import css_variables
from snplateau.dashboard.header import list_header
from snplateau.dashboard.jobs.fits import Runs
from snplateau.dashboard.library import Library
from snplateau.dashboard.prefetch import Prefetcher
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.chooser import change_mark, list_chooser
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.markup import box, markup, paragraph, restyle, reveal
from snplateau.dashboard.ui.stack import Stack
from snplateau.dashboard.ui.widgets import respond
from snplateau.dashboard.ui.wire import Wire
from snplateau.dashboard.views import VIEWS
from snplateau.dashboard.views.base import View
from snplateau.data.errors import SnplateauError

_log = logging.getLogger(__name__)

KEYS = {
    "ArrowLeft": {"step": "-1"},
    "ArrowRight": {"step": "1"},
    "k": {"step": "-1"},
    "j": {"step": "1"},
    "b": {"band_step": "1"},
    "B": {"band_step": "-1"},
}
"""What each key asks the selection for."""
MARK_KEYS = {"1": "good", "2": "doubtful", "3": "bad", "0": ""}
_SENT_MILLISECONDS = 10  # by when an answer has left the server
_TEMPLATE = """{% block preamble %}{{ super() }}
<meta name="viewport" content="width=device-width, initial-scale=1">{% endblock %}"""


def create_app(library: Library) -> Any:
    """The page for the visitor now arriving, on what their URL names."""
    # Not through `pn.state.location`, which would read the SN 000123 as a number.
    query = {key: values[-1].decode("utf-8", "replace") for key, values in pn.state.session_args.items()}
    query = {key: value for key, value in query.items() if not key.startswith("bokeh-")}
    if not {"fit", "view"} & set(query) and (not library.names() or Runs.of(library).active()):
        query["view"] = "fit"
    if (document := pn.state.curdoc) is None or document.session_context is None:
        return Page(library, query).panel
    # Panel reads ?theme= too, and would keep those colours for the whole visit.
    pn.config.theme = "default"  # type: ignore[misc]
    document.template = _TEMPLATE  # type: ignore[assignment]
    page = Page(library, query)
    pn.state.on_session_destroyed(page.close)
    return page.panel


class Page:
    """``panel`` is the whole page. A change redraws only the chosen view."""

    def __init__(self, library: Library, query: dict[str, str], *, embedded: bool = False) -> None:
        self._wire = Wire(self._requested, embedded=embedded, keys=[*KEYS, *MARK_KEYS])
        self.selection = selection = Selection(library, list(VIEWS), self._redraw, self._wire.send_file)
        self.views: dict[str, View] = {}
        self._attached: set[str] = set()
        self._shown: View | None = None
        self._drawing = self._stale = False
        self._header, self._chooser = Controls(selection, "header"), Controls(selection, "controls chooser")
        self._notices, self._apology = markup(kind="notices"), Controls(selection, "card apology")
        self._body, self._options = Stack("body", [*VIEWS, "apology"]), Stack("options", VIEWS)
        self._prefetcher = Prefetcher(selection, self.views, self._attach)
        sidebar = box("sidebar", self._chooser.panel, self._options.panel)
        self.panel = box("page", self._wire, self._header.panel, self._notices, sidebar, self._body.panel)
        self.panel.stylesheets = [*self.panel.stylesheets, css_variables()]
        restyle(self.panel, **{"--height": "760px" if embedded else "100dvh"})
        selection.ask(**query)

    def close(self, session_context: Any) -> None:
        self._switch_to(None)
        self.views.clear()
        self._body.close()
        self._options.close()

    def _requested(self, kind: str, text: str) -> None:
        respond(lambda: self._answer(kind, text))

    def _answer(self, kind: str, text: str) -> None:
        """One request of the page's script. A ``sync`` wants only to know that all before it is done."""
        if kind == "idle":
            self._wire.drawn_ahead += self._prefetcher.step()
            return
        Prefetcher.give_way()
        query = dict(parse_qsl(text, keep_blank_values=True))
        try:
            if kind == "ask":
                self.selection.ask(**query)
            elif kind == "restore":
                self.selection.restore(query)
            elif kind == "key" and text in KEYS:
                self.selection.ask(**KEYS[text])
            elif kind == "key" and text in MARK_KEYS and self._shown is not None and self._shown.of_one_sn:
                change_mark(self.selection, mark=MARK_KEYS[text])
            elif kind == "piece":
                self._wire.send_piece(int(text))
        except SnplateauError as error:
            self.selection.complain(str(error))
        finally:
            self._wire.answered += kind != "piece"
        if (document := pn.state.curdoc) is not None and document.session_context is not None:
            document.add_timeout_callback(self._prepare, _SENT_MILLISECONDS)

    def _prepare(self) -> None:
        """The server has nothing to do while the browser paints, so it starts on the next step."""
        with contextlib.suppress(Exception):  # That step will meet the same error, and say so.
            if self._shown is not None and (sn := self.selection.likely_next()):
                self._shown.prepare(sn)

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
        selection, name = self.selection, self.selection.view
        if name not in self.views:
            self.views[name] = VIEWS[name](selection)
        view = self.views[name]
        self._switch_to(view)
        try:
            with view.controls.listing():
                view.show()
            if view.of_one_sn:
                with self._chooser.listing():
                    list_chooser(self._chooser, selection)
            self._attach(view)
        except Exception as error:
            self._apologise(error)
            name = "apology"
        self._body.show(name)
        self._options.show(name)
        reveal(self._chooser.panel, name != "apology" and view.of_one_sn)
        with self._header.listing():
            list_header(self._header, selection, describe_fit=view.of_the_fit)
        self._notices.object = "".join(paragraph(notice, "warning") for notice in selection.notices)
        title = " · ".join(filter(None, (selection.shown, view.title, "snplateau")))
        self._wire.param.update(query=selection.query(), title=title)
        restyle(self.panel, color_scheme=selection.theme)

    def _attach(self, view: View) -> None:
        if view.name not in self._attached:
            self._attached.add(view.name)
            with pn.io.hold(freeze=True):  # Bokeh then counts the page's models once, and not for each part.
                self._body.put(view.name, view.panel)
                self._options.put(view.name, view.controls.panel)

    def _switch_to(self, view: View | None) -> None:
        if self._shown is not None and self._shown is not view:
            self._shown.hide()
        self._shown = view

    def _apologise(self, error: Exception) -> None:
        sentence = str(error)
        if not isinstance(error, SnplateauError):
            _log.error("Could not draw %s", self.selection.query(), exc_info=error)
            sentence = "This view could not be drawn for this fit. The server's log has the cause."
        with self._apology.listing():
            self._apology.html(paragraph(sentence, "warning").replace("warning", "empty", 1))
            if not self.selection.library.read_only:
                self._apology.link("offer", "Fit a survey, or upload a fit", {"view": "fit"}, "primary")
        self._body.put("apology", self._apology.panel)
