"""Fits started from the dashboard. They belong to the server, not to a browser, and run one at a time."""

import atexit
import shutil
import tempfile
import threading
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Literal

import tornado.process
import xarray as xr

from snplateau.dashboard.jobs.countdown import Countdown
from snplateau.dashboard.jobs.sources import Source
from snplateau.dashboard.library import Library, safe_name
from snplateau.data.errors import SnplateauError
from snplateau.data.locking import sole_writer
from snplateau.model.sampling.processes import Worker
from snplateau.model.sampling.settings import Progress, Report

MOST_ACTIVE = 5
MOST_REMEMBERED = 7
TRACE_DRAWS = 400
TRACE_GROWTH = 1.1
"""Traces are redrawn when the run is this many times as old. Sooner, they would look the same."""

TRACED = {
    "lp": "Log probability",
    "t_pt_mean": "Mean time to mid-fall",
    "t_pt_spread": "Spread of the time to mid-fall",
    "m_plateau_mean": "Mean plateau magnitude",
    "plateau_top": "Centre of ln plateau",
    "plateau_sn_sd": "Spread of ln plateau between SNe",
    "Mp_top": "Centre of ln peak luminosity",
    "t2_hP": "Offset of ln t₂, the plateau's decline",
    "t2_tau": "Scale of deviations in ln t₂",
    "Mp_hP": "Offset of ln peak luminosity",
}
"""What is drawn while a fit runs, of those that its prior has."""

State = Literal["waiting", "running", "done", "failed", "cancelled"]


class Run:
    """One fit. Its thread writes these attributes; any browser may read them.

    ``result`` is the saved fit's name once ``state`` is done, and ``error`` a sentence once it has failed.
    ``source`` is kept until it is done, so that it can be started again. ``updates`` counts new traces.
    """

    def __init__(self, library: Library, name: str, source: Source, options: Mapping[str, Any]) -> None:
        self.id = uuid.uuid4().hex
        self.name, self.options = name, dict(options)
        self.state: State = "waiting"
        self.progress = Progress("Starting", 0.0)
        self.countdown = Countdown()
        self.updates = 0
        self.result = self.error = ""
        self._library = library
        self._started = self._ended = self._traces_due = 0.0
        self._process: Worker | None = None
        self.cancelled = False
        self._lock = threading.Lock()
        self._unfinished = library.scratch_folder()
        self._scratch = Path(self._unfinished.name)
        self._checkpoint = self._scratch.with_name(f".{safe_name(name)}.checkpoint")
        self._keeps_work = False
        try:
            self._copies = tempfile.TemporaryDirectory(prefix="snplateau-run-")
            self.source: Source | None = source.kept_in(Path(self._copies.name))
        except OSError as error:
            self._unfinished.cleanup()
            cause = error.strerror or "the copy failed"
            raise SnplateauError(f"The server could not keep the photometry: {cause}.") from error

    @property
    def active(self) -> bool:
        return self.state in ("waiting", "running")

    @property
    def seconds(self) -> float:
        """How long it has run, or ran."""
        return (self._ended or time.monotonic()) - self._started if self._started else 0.0

    def cancel(self, *, keep_work: bool = False) -> None:
        """Stop it, and wait until its process has gone. Its checkpoint goes too, unless ``keep_work``."""
        with self._lock:
            self._keeps_work |= keep_work and not self.cancelled
            self.cancelled = True
            process = self._process
        if process is not None:
            process.stop()
            self._unfinished.cleanup()
        if self.state == "waiting":
            self._end("cancelled")

    def forget_source(self) -> None:
        self.source = None
        self._copies.cleanup()

    def execute(self) -> None:
        """Fit, and save the result in the library."""
        with self._lock:
            if self.cancelled:
                return
            self.state, self._started = "running", time.monotonic()
            self._keeps_work = self._checkpoint.exists()  # It is then not this run's alone.
        try:
            self.result = self._fit()
        except SnplateauError as error:
            self.error = str(error).replace(str(self._scratch / "fit.nc"), "the fit")
            self.error = self.error.replace(str(self._checkpoint), "its checkpoint")
        except OSError as error:
            self.error = f"The server could not run or save it: {error.strerror}."
        finally:
            self._end("done" if self.result else "cancelled" if self.cancelled else "failed")

    def _fit(self) -> str:
        output = self._scratch / "fit.nc"
        with self._lock:
            if self.cancelled:
                return ""
            process = self._process = Worker(niceness=10, scratch=self._scratch)
        try:
            options = self.options | {"checkpoint": self._checkpoint}
            process.call(_fit_and_save, self.source, options, output, report=self._note)
            return self._library.add(output, self.name)
        finally:
            process.stop()

    def _note(self, progress: Progress) -> None:
        """The last traces stay until new ones are due. The individual fits have none."""
        if not self.countdown.note(progress.seconds_left, self.seconds):  # The bar goes back only with it.
            progress = replace(progress, fraction=max(progress.fraction, self.progress.fraction))
        if progress.traces and self.seconds >= self._traces_due:
            self.progress, self._traces_due = progress, TRACE_GROWTH * self.seconds
            self.updates += 1
        else:
            self.progress = replace(progress, traces=self.progress.traces)

    def _end(self, state: State) -> None:
        self._unfinished.cleanup()
        if self._started:
            with suppress(SnplateauError), sole_writer(self._checkpoint):  # This clears a killed run's lock.
                if state == "cancelled" and not self._keeps_work:
                    shutil.rmtree(self._checkpoint, ignore_errors=True)
        if state == "done":
            self.forget_source()
        self._ended, self.state = time.monotonic(), state


class Runs:
    """The recent runs that save into one folder, oldest first."""

    _by_folder: ClassVar[dict[Path | None, "Runs"]] = {}

    def __init__(self) -> None:
        self.all: list[Run] = []
        self._lock = threading.Lock()
        self._turn: threading.Thread | None = None
        atexit.register(self.stop)

    @classmethod
    def of(cls, library: Library) -> "Runs":
        if library.folder not in cls._by_folder:
            cls._by_folder[library.folder] = cls()
        return cls._by_folder[library.folder]

    def active(self) -> list[Run]:
        return [run for run in self.all if run.active]

    def check_may_start(self, library: Library) -> None:
        if library.read_only:
            raise SnplateauError("This server is read-only: it shows fits, and starts none.")
        if tornado.process.task_id() is not None:
            raise SnplateauError(
                "This server runs as several processes, and a fit started in one could not be watched or "
                "cancelled from another. To fit from the page, start it without --num-procs."
            )

    def start(self, library: Library, name: str, source: Source, options: Mapping[str, Any]) -> Run:
        """Fit ``source`` with these options of `snplateau.model.fit`, after the runs before it."""
        with self._lock:
            if len(self.active()) >= MOST_ACTIVE:
                raise SnplateauError(
                    f"{MOST_ACTIVE} fits are running or waiting: let one finish, or cancel it."
                )
            run = Run(library, name, source, options)
            old = [other for other in self.all[:-MOST_REMEMBERED] if not other.active]
            for other in old:
                other.forget_source()
            self.all = [*(other for other in self.all if other not in old), run]
            self._turn = threading.Thread(target=_execute_after, args=(self._turn, run), daemon=True)
            self._turn.start()
        return run

    def stop(self) -> None:
        """Cancel every run, and wait for the last to tidy up. Its checkpoint stays, for the next server."""
        for run in reversed(self.active()):
            run.cancel(keep_work=True)
        if self._turn is not None:
            self._turn.join()
        for run in self.all:
            run.forget_source()


def _execute_after(previous: threading.Thread | None, run: Run) -> None:
    if previous is not None:
        previous.join()
    run.execute()


def _fit_and_save(source: Source, options: Mapping[str, Any], output: Path, *, report: Report) -> None:
    """The worker's side of a run."""
    from snplateau.model.fitting.fit import fit

    def relay(progress: Progress) -> None:
        report(replace(progress, traces=_thinned(progress.traces) if progress.traces else None))

    report(Progress("Reading the photometry", 0.0))
    fit(source.read(), progress=relay, output=output, **options, **source.fit_files()).close()


def _thinned(traces: xr.Dataset) -> xr.Dataset:
    scalars = [str(name) for name, trace in traces.items() if set(trace.dims) == {"chain", "draw"}]
    names = [name for name in TRACED if name in scalars]
    names += [name for name in scalars if name not in names]
    n_draws = traces.sizes["draw"]
    numbered = traces[names[:4]].assign_coords(draw=range(n_draws))
    for name, trace in numbered.items():
        trace.attrs["long_name"] = TRACED.get(str(name), name)
    return numbered.isel(draw=slice(None, None, n_draws // TRACE_DRAWS + 1))
