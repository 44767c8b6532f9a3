"""Watching runs: one in full, with its traces, and the recent ones in a list."""

from collections.abc import Sequence
from html import escape
from typing import Any

from snplateau.dashboard.jobs.fits import Run
from snplateau.dashboard.plots.running import growing_traces
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.card import Card
from snplateau.dashboard.ui.controls import button
from snplateau.dashboard.ui.markup import Markup, box
from snplateau.dashboard.views.actions import Actions
from snplateau.dashboard.views.reading import paragraphs

_ROW = "display:flex;justify-content:space-between;align-items:center;gap:8px"
_LISTED = "display:grid;grid-template-columns:1fr auto;align-items:center;gap:8px;margin-top:3px"
_BAR = "width:100%;accent-color:var(--hierarchical)"
_STATES = {
    "waiting": "Waiting for the fit before it",
    "done": "Finished and saved",
    "failed": "The fit failed, and nothing was saved",
    "cancelled": "Cancelled: nothing was saved",
}
_READING_TRACES = "Chains that have forgotten where they started overlap, and look like noise."


class Monitor:
    """``panel`` shows one run, and ``recent`` lists them all."""

    def __init__(self, selection: Selection, actions: Actions) -> None:
        self._selection, self._actions = selection, actions
        self._status, self._traces = Markup(styles={"grid-area": "status"}), Card(name="traces")
        grid = '"status" max-content "traces" minmax(380px, 1fr) / 100%'
        parts = self._status, self._traces.panel
        self.panel = box("cards", *parts, grid_template=grid, grid_area="main", align_self="stretch")
        self.recent = Markup()
        self._drawn: Any = None

    def show(self, run: Run | None, runs: Sequence[Run]) -> None:
        rows = "".join(_listed(each) for each in reversed(runs))
        self.recent.html = f'<section class="card" data-card="runs"><h2>Runs</h2>{rows}</section>' * bool(
            runs
        )
        if run is None:
            return
        self._status.html = (
            f'<section class="card" data-card="run" data-state="{run.state}">{self._account(run)}</section>'
        )
        traces, theme = run.progress.traces, self._selection.theme
        if (drawing := (run.id, run.updates, run.active, theme)) == self._drawn:
            return
        self._drawn = drawing
        if traces is not None:
            self._traces.show(growing_traces(traces), theme, _READING_TRACES)
        else:
            self._traces.say("Traces so far", _why_no_traces(run))

    def _account(self, run: Run) -> str:
        how = ", ".join(f"{key.replace('_', ' ')} {value}" for key, value in run.options.items())
        head = f'<div><h2>{escape(run.name)}</h2><p class="note">{escape(how)}</p></div>'
        head += f'<div style="display:flex;gap:6px;white-space:nowrap">{self._buttons(run)}</div>'
        doing = "Cancelling" if run.cancelled and run.active else _STATES.get(run.state, run.progress.stage)
        times, bar = [f"{_clock(run.seconds)} elapsed"] * bool(run.seconds), ""
        if run.state == "running":
            doing += f": {run.progress.fraction:.0%}" * bool(run.progress.fraction and not run.cancelled)
            if (left := run.progress.seconds_left) is not None:
                times.append(f"about {_clock(left)} left")
            bar = f'<progress value="{run.progress.fraction:.3f}" style="{_BAR}"></progress>'
        line = f'<p style="{_ROW};margin-top:6px"><b>{escape(doing)}</b><span>{", ".join(times)}</span></p>'
        return f'<div style="{_ROW}">{head}</div>{line}{bar}' + paragraphs(
            [run.error] * (run.state == "failed"), "warning"
        )

    def _buttons(self, run: Run) -> str:
        buttons = button("Open the result", {"fit": run.result, "view": "curves"}) * (run.state == "done")
        if self._selection.library.read_only:
            return buttons
        buttons += button("Set up another fit", {"run": ""})
        if run.active:
            return buttons + self._actions.button("Cancel", "cancel", enabled=not run.cancelled)
        return buttons + self._actions.button("Start again", "again", primary=True) * (run.source is not None)


def _listed(run: Run) -> str:
    state = f"{run.progress.fraction:.0%}" if run.state == "running" else run.state
    name = f'{escape(run.result or run.name)} <span class="note">{state}</span>'
    go = (
        button("Open", {"fit": run.result, "view": "curves"})
        if run.result
        else button("Show", {"run": run.id})
    )
    return f'<p style="{_LISTED}"><span style="overflow-wrap:anywhere">{name}</span>{go}</p>'


def _why_no_traces(run: Run) -> str:
    if not run.active:
        return "This run left no traces to show."
    if "population" in run.options or run.options.get("model") == "individual":
        return "Each supernova is sampled by itself, so there is no population to trace."
    return "They appear once the chains have begun to draw."


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if minutes >= 60 else f"{minutes}:{second:02}"
