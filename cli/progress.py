"""A fit's progress on standard error: a bar in a terminal, and occasional lines in a log."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

if TYPE_CHECKING:
    from snplateau.model.sampling import settings as engine

_LOG_SECONDS = 30


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.{int(seconds < 10)}f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def _time_left(state: "engine.Progress") -> str:
    return "" if state.seconds_left is None else f"about {duration(state.seconds_left)} left"


@contextmanager
def reporting() -> Iterator["engine.Report"]:
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _Log()
        return
    stage, left = (TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[left]}"))
    columns = stage, BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), left
    with Progress(*columns, console=console, transient=True, refresh_per_second=2) as bar:
        task = bar.add_task("Preparing", total=1.0001, left="")  # Never quite done, or its clock would stop.
        yield lambda state: bar.update(
            task, description=state.stage, completed=state.fraction, left=_time_left(state)
        )


class _Log:
    """A line for each new stage, and one every half minute."""

    def __init__(self) -> None:
        self._stage, self._time = "", 0.0

    def __call__(self, state: "engine.Progress") -> None:
        stage = "".join(filter(str.isalpha, state.stage))  # A stage may count its own steps.
        if stage != self._stage or time.monotonic() > self._time + _LOG_SECONDS:
            self._stage, self._time = stage, time.monotonic()
            click.echo(
                ", ".join(filter(None, [f"{state.stage}: {state.fraction:.0%}", _time_left(state)])), err=True
            )
