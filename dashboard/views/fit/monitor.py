"""Watching runs: one in full, with its traces, and the recent ones in a list."""

import threading
from html import escape
from typing import Any

from snplateau.dashboard.jobs.countdown import clock
from snplateau.dashboard.jobs.fits import Run, Runs
from snplateau.dashboard.plots.fits import link
from snplateau.dashboard.plots.running import growing_traces
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.card import Card
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.markup import box, reveal
from snplateau.dashboard.views.forms import paragraphs
from snplateau.dashboard.views.models import usual_prior

_STATES = {
    "waiting": "Waiting for the fit before it",
    "done": "Finished and saved",
    "failed": "The fit failed, and nothing was saved",
    "cancelled": "Cancelled: nothing was saved",
}
_NEXT_STEP = "The time is for this step. After it, each supernova is fitted alone, for comparison."
_READING_TRACES = "Chains that have forgotten where they started overlap, and look like noise."


class Monitor:
    """``panel`` shows one run, and ``recent`` lists them all."""

    def __init__(self, selection: Selection, runs: Runs) -> None:
        self._selection, self._runs = selection, runs
        self._status, self._recent = Controls(selection, "card status"), Controls(selection, "card")
        self._traces = Card(selection, "traces")
        grid = '"status" max-content "traces" minmax(380px, 1fr) / 100%'
        self.panel = box("cards inner", self._status.panel, self._traces.panel, grid_template=grid)
        self.recent = self._recent.panel
        self._drawn: Any = None

    def show(self, run: Run | None) -> None:
        rows = "".join(_listed(each) for each in reversed(self._runs.all))
        with self._recent.listing():
            self._recent.html(f'<section data-card="runs"><h2>Runs</h2>{rows}</section>')
        reveal(self.recent, bool(rows))
        if run is None:
            return
        with self._status.listing():
            self._status.html(f'<section data-card="run" data-state="{run.state}">{_account(run)}</section>')
            with self._status.group("run", "row"):
                self._list_buttons(run)
        if (drawing := (run.id, run.updates, run.active, self._selection.location.theme)) == self._drawn:
            return
        self._drawn = drawing
        if (traces := run.progress.traces) is not None:
            self._traces.show(growing_traces(traces), _READING_TRACES)
        else:
            self._traces.say("Traces so far", _why_no_traces(run))

    def _list_buttons(self, run: Run) -> None:
        controls = self._status
        if run.state == "done":
            controls.link("result", "Open the result", {"fit": run.result, "view": "curves"})
        if self._selection.library.read_only:
            return
        controls.link("another", "Set up another fit", {"run": ""})
        if run.active:
            controls.action("cancel", "Cancel", lambda: _cancel(run), enabled=not run.cancelled)
        elif run.source is not None:
            controls.action("again", "Start again", lambda: self._start_again(run), primary=True)

    def _start_again(self, run: Run) -> None:
        if run.source is not None:
            again = self._runs.start(self._selection.library, run.name, run.source, run.options)
            self._selection.location.choices["run"] = again.id


def _cancel(run: Run) -> None:
    run.cancelled = True
    threading.Thread(target=run.cancel, daemon=True).start()


def _account(run: Run) -> str:
    how = ", ".join(
        f"{key.replace('_', ' ')} {getattr(value, 'name', value)}" for key, value in run.options.items()
    )
    doing = "Cancelling" if run.cancelled and run.active else _STATES.get(run.state, run.progress.stage)
    times, bar = [f"{clock(run.seconds)} elapsed"] if run.seconds else [], ""
    if run.state == "running":
        if run.progress.fraction and not run.cancelled:
            doing += f": {run.progress.fraction:.0%}"
        if not run.cancelled:
            times.append(run.countdown.words(run.seconds))
        bar = f'<progress value="{run.progress.fraction:.3f}"></progress>'
        bar += paragraphs(
            [_NEXT_STEP] if run.progress.stage.startswith(("Warming up", "Sampling")) else [], "note"
        )
    return (
        f'<h2>{escape(run.name)}</h2><p class="note">{escape(how)}</p>'
        f'<p class="spread"><b>{escape(doing)}</b><span>{", ".join(times)}</span></p>{bar}'
        + paragraphs([run.error] if run.state == "failed" else [], "warning")
    )


def _listed(run: Run) -> str:
    state = f"{run.progress.fraction:.0%}" if run.state == "running" else run.state
    query = link(fit=run.result, view="curves") if run.result else link(run=run.id)
    name = f'<button class="plain" data-ask="{escape(query)}">{escape(run.result or run.name)}</button>'
    return f'<p class="spread">{name}<span class="note">{state}</span></p>'


def _why_no_traces(run: Run) -> str:
    if not run.active:
        return "This run left no traces to show."
    model = run.options.get("model")
    if "population" in run.options or (model and not usual_prior(model).hypers):
        return "Each supernova is sampled by itself, so there is no population to trace."
    return "They appear once the chains have begun to draw, if a population is being learned."
