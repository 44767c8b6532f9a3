"""Watching runs: one in full, with its traces, and the recent ones in a list."""

import threading
from dataclasses import replace
from html import escape

from snplateau.dashboard.charts.chart import Chart
from snplateau.dashboard.jobs.countdown import clock
from snplateau.dashboard.jobs.fits import Run, Runs
from snplateau.dashboard.plots.fits import link
from snplateau.dashboard.plots.running import growing_traces
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.views.base import CardsView
from snplateau.dashboard.views.forms import paragraphs
from snplateau.dashboard.views.models import usual_prior
from snplateau.data.errors import SnplateauError

_STATES = {
    "waiting": "Waiting for the fit before it",
    "done": "Finished and saved",
    "failed": "The fit failed, and nothing was saved",
    "cancelled": "Cancelled: nothing was saved",
}
_NEXT_STEP = "The time is for this step. After it, each supernova is fitted alone, for comparison."
_FORGOTTEN = (
    "The server knows of no such run, perhaps because it was restarted. If the fit is not among those "
    "that can be opened, start it again with the same name and options, and it continues from where it was."
)
_READING_TRACES = "Chains that have forgotten where they started overlap, and look like noise."


class RunsView(CardsView):
    """It shows the run that the URL names, or else the latest. It opens a result as soon as it is saved."""

    name, title = "runs", "Runs"
    needs = ()
    of_one_sn = of_one_band = of_the_fit = False
    forms = ("status",)
    grid = '"status" max-content "traces" minmax(380px, 1fr) / 100%'

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self._runs = Runs.of(selection.library)
        self._awaited: Run | None = None

    def show(self) -> None:
        runs = {run.id: run for run in (*self._runs.active(), *reversed(self._runs.all))}
        if (asked := self.location.text("run")) and asked not in runs:
            self.location.change(run="")
            self.selection.notices.append(_FORGOTTEN)
        if not runs:
            raise SnplateauError("No fit has been started on this server yet.")
        run = runs.get(asked) or next(iter(runs.values()))
        self.location.change(run=run.id)
        self._awaited = run if run.active else None
        rows = "".join(_listed(each) for each in reversed(self._runs.all))
        self.controls.html(f'<section data-card="runs"><h3>Recent runs</h3>{rows}</section>')
        with self.form["status"].listing() as form:
            form.html(f'<section data-card="run" data-state="{run.state}">{_account(run)}</section>')
            with form.group("run", "row"):
                self._list_buttons(form, run)
        if run.progress.traces is None:
            self.say("traces", _why_no_traces(run))
        else:
            self.draw("traces", _traces, run, run.updates)

    def poll(self) -> None:
        if self._awaited is not None and self._awaited.state == "done":
            self.location.change(run="")
            self.selection.ask(fit=self._awaited.result, view="curves")
        elif self._awaited is not None or self._runs.active():
            self.selection.refresh()

    def hide(self) -> None:
        self._awaited = None

    def _list_buttons(self, form: Controls, run: Run) -> None:
        if run.state == "done":
            form.link("result", "Open the result", {"fit": run.result, "view": "curves"}, "primary")
        elif not self.selection.library.read_only and run.active:
            form.action("cancel", "Cancel", lambda: _cancel(run), enabled=not run.cancelled)
        elif not self.selection.library.read_only and run.source is not None:
            form.action("again", "Start again", lambda: self._start_again(run), primary=True)

    def _start_again(self, run: Run) -> None:
        if run.source is not None:
            again = self._runs.start(self.selection.library, run.name, run.source, run.options)
            self.location.change(run=again.id)


def _traces(run: Run, updates: int) -> Chart:
    """``updates`` is an argument so that they are drawn again when it changes."""
    assert run.progress.traces is not None
    return replace(growing_traces(run.progress.traces), note=_READING_TRACES)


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
