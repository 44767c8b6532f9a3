"""One browser's page: the header, the sidebar and the view that is chosen.

The controls are Panel's widgets. Each asks the `Selection` for a URL query; the page's `show()` then
recomputes the cards whose inputs changed, and refills the data sources of Bokeh figures that it built in
Python. A card also takes any Panel or HoloViews object, which is built anew at each change. Building figures
costs several times as much as refilling them, so a page has few cards, and the first page and the last two
stay in the browser, hidden. After a step, the server computes the next SN's plots (those that a page draws
with `draw_sn`) while the browser paints.

One script, `wire.js`, does what Panel has no widget for: the keys, the address bar, buttons inside HTML,
marks, saving files, and mending a lost connection. It overrides one private part of Bokeh, for a bug that
freezes a plot after the browser stalls; a test fails once Bokeh has mended it. Three savings use private
parts without changing them: `server.py` turns off the socket's delay, and `wire.js` takes a plot's empty
elements out of the page and slows the idle loop of the library behind Panel's `FileDropper`. Bokeh and Panel
have upper bounds, to be raised when the browser tests pass.
"""

import contextlib
import logging
from collections.abc import Callable
from typing import Any
from urllib.parse import parse_qsl

import panel as pn

from snplateau.dashboard.charts.theme import css_variables
from snplateau.dashboard.gate import visitor
from snplateau.dashboard.header import list_header, list_verdict, offered_pages, pages_html
from snplateau.dashboard.jobs.fits import Runs
from snplateau.dashboard.library import Library
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.chooser import list_band, list_supernova
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.markup import box, fill, markup, paragraph, restyle, reveal
from snplateau.dashboard.ui.review import list_review
from snplateau.dashboard.ui.widgets import respond
from snplateau.dashboard.ui.wire import Wire
from snplateau.dashboard.views import TAB_OF, VIEWS
from snplateau.dashboard.views.base import View
from snplateau.dashboard.views.tours import tour_html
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
_SENT_MILLISECONDS = 10  # by when an answer has left the server
_TEMPLATE = """{% block preamble %}{{ super() }}
<script>__framePainter = {readers: [], writers: []}</script>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
@page { size: landscape; margin: 8mm }
@keyframes appear { from { visibility: hidden } }
#waiting { position: absolute; margin: 2em; font: 15px sans-serif; animation: appear 6s step-end }
body:has(.page) #waiting { display: none }
</style>{% endblock %}
{% block contents %}<p id="waiting">Still connecting to snplateau. If this stays, a proxy between you and the
server is not passing on its WebSocket.</p>{{ super() }}{% endblock %}"""


def create_app(library: Library) -> Any:
    """The page for the visitor now arriving, on what their URL names."""
    # Not through `pn.state.location`, which would read the SN 000123 as a number.
    query = {key: values[-1].decode("utf-8", "replace") for key, values in pn.state.session_args.items()}
    query = {key: value for key, value in query.items() if not key.startswith("bokeh-")}
    if not {"fit", "view"} & set(query) and ((running := Runs.of(library).active()) or not library.names()):
        query["view"] = "runs" if running else "fit"
    if (document := pn.state.curdoc) is None or document.session_context is None:
        return Page(library, query).panel
    # Panel reads ?theme= too, and would keep those colours for the whole visit.
    pn.config.theme = "default"  # type: ignore[misc]
    pn.extension(*["filedropper"] * (not library.read_only))
    document.template = _TEMPLATE  # type: ignore[assignment]
    page = Page(library, query)
    pn.state.on_session_destroyed(page.close)
    return page.panel


class Page:
    """``panel`` is the whole page. A change redraws only the chosen view, and then calls ``on_drawn``.

    Without ``tabs`` it keeps to the view that it opens on.
    """

    def __init__(
        self, library: Library, query: dict[str, str], *, embedded: bool = False, tabs: bool = True
    ) -> None:
        self.on_drawn: Callable[[], None] = lambda: None
        self._tabs = tabs
        self._wire = Wire(self._requested, embedded=embedded, keys=list(KEYS))
        self.selection = selection = Selection(library, TAB_OF, self._redraw, self._wire.send_file)
        self._login = selection.reviewer = visitor()
        self._reviewed: object = None
        self.views: dict[str, View] = {}
        self._shown: View | None = None
        self._drawing = self._stale = False
        self._header, self._chooser = Controls(selection, "header"), Controls(selection, "controls chooser")
        self._notices, self._apology = markup(kind="notices"), Controls(selection, "card apology")
        self._review, self._pages = Controls(selection, "controls review"), markup(kind="pages")
        self._options, self._body, self._recent = box("options"), box("body"), list[View]()
        self._sidebar = box("sidebar", self._chooser.panel, self._options, self._review.panel)
        parts = self._header.panel, self._notices, self._pages, self._sidebar, self._body
        self.panel = box("page", self._wire, *parts)
        self.panel.stylesheets = [*self.panel.stylesheets, css_variables()]
        restyle(self.panel, **{"--height": "760px" if embedded else "100dvh"})
        try:
            selection.ask(**query)
        except Exception as error:  # Panel would show the visitor a traceback, with the server's paths.
            self._apologise(error)

    def close(self, session_context: Any) -> None:
        self._switch_to(None)
        self.views.clear()
        self.selection.exporters.clear()
        self._recent.clear()

    def _requested(self, kind: str, text: str) -> None:
        respond(lambda: self._answer(kind, text))

    def _answer(self, kind: str, text: str) -> None:
        """One request of the page's script. A ``sync`` wants only to know that all before it is done."""
        selection, query = self.selection, dict(parse_qsl(text, keep_blank_values=True))
        try:
            match kind:
                case "ask":
                    selection.ask(**query)
                case "key" if text in KEYS:
                    selection.ask(**KEYS[text])
                case "restore":
                    selection.restore(query)
                case "theme":
                    selection.location.change(theme=text)
                    selection.refresh()
                case "mark":
                    self._mark(query)
                case "reviewer":
                    selection.reviewer = self._login or " ".join(text.split())
                    selection.refresh()
                case "dropped" if self._shown is not None and not selection.library.read_only:
                    self._shown.dropped(int(text))
                    selection.ask()
                case "save":
                    number, _, entry = text.partition(" ")
                    selection.exporters[int(number)](entry)
                case "piece":
                    self._wire.send_piece(int(text))
                case "ping":
                    self._keep_up(typing=bool(text))
        except SnplateauError as error:
            selection.complain(str(error))
        finally:
            self._wire.answered += kind not in ("piece", "ping")
        if kind in ("ask", "key", "sync") and (document := pn.state.curdoc) and document.session_context:
            document.add_timeout_callback(self._prepare, _SENT_MILLISECONDS)

    def _mark(self, query: dict[str, str]) -> None:
        """A mark that a tab kept through a lost connection may be of someone who has since logged out."""
        if self._login and query["by"] != self._login:
            raise SnplateauError(
                f"A mark on {query['sn']} was made under another login, so it was not saved."
            )
        self.selection.mark(**query)

    def _keep_up(self, *, typing: bool) -> None:
        """Once a second: show the browser that the server is there, and what others have marked meanwhile."""
        self._wire.send_sign_of_life()
        if self._shown is not None:
            self._shown.poll()
        if not typing and self._review_version() != self._reviewed:
            self.selection.refresh()

    def _review_version(self) -> object:
        with contextlib.suppress(SnplateauError):
            return (review := self.selection.library.review(self.selection.fit_name)) and review.version()
        return None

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
            # While it is frozen, Bokeh counts the page's models once, and not for each new part.
            with pn.io.hold(freeze="view" in self.selection.location.changed):
                while self._stale:
                    self._stale = False
                    self._draw()
        finally:
            self._drawing = False
        self.on_drawn()

    def _draw(self) -> None:
        selection, location = self.selection, self.selection.location
        view, self._reviewed = self._chosen_view(), self._review_version()
        try:
            with view.controls.listing():
                view.show()
                view.controls.html(paragraph(view.about) * bool(view.about), "about")
            self._list_sidebar(view)
            location.refuse_unread()
            self._bring_forward(view)
        except Exception as error:
            self._apologise(error)
        with self._header.listing():
            if self._tabs:
                list_header(self._header, selection, describe_fit=view.of_the_fit)
            else:
                list_verdict(self._header, selection, describe_fit=view.of_the_fit)
        self._pages.object = tour_html(selection) + pages_html(selection) if self._tabs else ""
        notices = dict.fromkeys([*selection.unsaved.values(), *location.notices])
        self._notices.object = "".join(paragraph(each, "warning") for each in notices)
        title = " · ".join(filter(None, (selection.shown * view.of_one_sn, view.title, "snplateau")))
        self._wire.param.update(query=location.query(), title=title)
        restyle(self.panel, color_scheme=location.theme)
        location.changed.clear()

    def _chosen_view(self) -> View:
        """If the file cannot fill the page that was asked for, the nearest one that it can."""
        selection, location = self.selection, self.selection.location
        if not self._tabs and self._shown is not None:
            location.change(view=self._shown.name)
        if (fit := selection.fit_if_any()) is not None and (reason := VIEWS[location.view].unmet_need(fit)):
            if location.view != next(iter(VIEWS)) or location.changed & {"view", "fit"} == {"view"}:
                location.notices.append(f"The page “{VIEWS[location.view].title}” cannot be shown. {reason}")
            offered = offered_pages(selection)
            asked = dict(location.choices) if self._shown is None else {}  # An address may name no view.
            location.change(view=offered.get(TAB_OF[location.view], next(iter(offered.values())))[0].name)
            location.change(**asked)
        if location.view not in self.views:
            self.views[location.view] = VIEWS[location.view](selection)
            for introduction in getattr(self.views[location.view], "above", ()):
                introduction.visible = self._tabs  # It leads to other pages.
        self._switch_to(view := self.views[location.view])
        return view

    def _list_sidebar(self, view: View) -> None:
        selection = self.selection
        of_one_sn = view.of_one_sn and bool(selection.sn)
        with self._chooser.listing() as chooser:
            if of_one_sn:
                list_supernova(chooser, selection)
            if view.of_one_band and selection.band:
                list_band(chooser, selection)
        with self._review.listing() as review:
            reviewed = of_one_sn and selection.shown == selection.sn
            self._wire.subject = (
                list_review(review, selection, logged_in=bool(self._login)) if reviewed else ""
            )
        for part in (self._chooser.panel, self._review.panel):
            reveal(part, bool(part.objects))
        reveal(self._sidebar, bool(self._chooser.panel.objects or view.controls.panel.objects))

    def _bring_forward(self, view: View | None) -> None:
        """The first page and the last two stay, hidden, as sending figures costs more than painting them."""
        if view is not None and view not in self._recent:
            kept = [
                each for each in self._recent if each.name == next(iter(VIEWS)) or each in self._recent[-2:]
            ]
            self._recent = [*(each for each in kept if each.may_stay_hidden), view]
        for each in self._recent:
            reveal(each.panel, each is view)
            reveal(each.controls.panel, each is view and bool(each.controls.panel.objects))
        reveal(self._apology.panel, view is None)
        fill(self._body, [self._apology.panel, *(each.panel for each in self._recent)])
        fill(self._options, [each.controls.panel for each in self._recent])

    def _switch_to(self, view: View | None) -> None:
        if self._shown is not None and self._shown is not view:
            self._shown.hide()
        self._shown = view

    def _apologise(self, error: Exception) -> None:
        sentence = str(error)
        if not isinstance(error, SnplateauError):
            _log.error("Could not draw %s", self.selection.location.query(), exc_info=error)
            sentence = "This page could not be drawn for this fit. The server's log has the cause."
        with self._apology.listing():
            self._apology.html(paragraph(sentence, "warning").replace("warning", "empty", 1))
            if not (self.selection.library.read_only or self.selection.fit_names):
                self._apology.links("", {"Fit a survey": {"view": "fit"}, "Import a fit": {"view": "fits"}})
        self._bring_forward(None)
        reveal(self._sidebar, False)
        self._wire.subject = ""
