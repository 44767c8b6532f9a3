"""The native engine: drives a run against the clock, with progress reports and checkpoints."""

import time

from snplateau.data.lightcurves import LightCurves
from snplateau.model.engine import Draws, Progress, Report, Settings
from snplateau.model.io.fitfile import input_hash
from snplateau.model.native import checkpoint
from snplateau.model.native.kernels.compiling import is_cached
from snplateau.model.native.run import Run
from snplateau.model.priors.description import Prior

COMPILING = "Compiling the sampler, once (10 to 30 s)"
LEG_SECONDS, CLUSTER_LEG_SECONDS = 0.7, 4.0
CHECKPOINT_SECONDS, CHECKPOINT_SHARE = 15.0, 0.03
"""Checkpoints are at least this far apart, and take at most this share of the time."""

LEAST_SWEEPS = 500
"""After a warm-up. A time cap waits for these, so that a fit always has draws."""


def sample(curves: LightCurves, prior: Prior, settings: Settings, report: Report | None = None) -> Draws:
    """Draws of one prior's posterior. The attribute ``capped`` says whether the time cap ended the run."""
    report = report or (lambda progress: None)
    if not is_cached():
        report(Progress(COMPILING, 0.0))
    driver = _Driver(Run(curves, prior, settings), report)
    driver.drive()
    run = driver.run
    return Draws(run.groups(), {"sweeps": run.total, "capped": int(not run.finished)})


class _Driver:
    def __init__(self, run: Run, report: Report) -> None:
        self.run, self.report, self.settings = run, report, run.settings
        self.identity = checkpoint.identity_of(run.settings, input=input_hash(run.curves))
        self.began = self.saved = time.monotonic()
        self.pace: float | None = None  # Seconds a sweep.
        self.pause = CHECKPOINT_SECONDS

    def drive(self) -> None:
        run, settings = self.run, self.settings
        if settings.resume and settings.checkpoint is not None:
            state = checkpoint.load(settings.checkpoint, run.prior.name, self.identity)
            if state is not None:
                run.restore(state)
        n, leg = 4, LEG_SECONDS if settings.client is None else CLUSTER_LEG_SECONDS
        while not run.finished and (self._seconds_to_cap() > 0 or run.sweeps < LEAST_SWEEPS):
            self._report()
            if run.sweeps == run.look:
                run.judge()
                continue
            started = time.monotonic()
            done = run.advance(n, self._report)
            pace = (time.monotonic() - started) / done
            self.pace = pace if self.pace is None or pace < self.pace / 2 else 0.7 * self.pace + 0.3 * pace
            n = max(min(int(leg / pace), 8 * n), 1)
            if time.monotonic() - self.saved > self.pause:
                self._save()
        if self.pace is not None and (not run.finished or self.saved > self.began):
            self._save()

    def _seconds_to_cap(self) -> float:
        cap = self.settings.max_seconds
        return float("inf") if cap is None else self.began + cap - time.monotonic()

    def _report(self) -> None:
        run = self.run
        to_go = run.expected - run.sweeps
        left = None if self.pace is None else max(min(to_go * self.pace, self._seconds_to_cap()), 0.0)
        if left is not None and self.pace:
            to_go = int(left / self.pace)
        if not run.prior.hypers:
            stage = "Fitting each supernova alone"
        elif run.sweeps >= 0:
            stage = "Sampling"
        else:
            stage = (
                f"Warming up again, with {len(run.stage.hard)} hard SNe tempered"
                if run.stage.hard
                else "Warming up"
            )
        traces = run.traces() if run.prior.hypers and run.records[0].warmup else None
        self.report(Progress(stage, run.total / max(run.total + to_go, 1), left, traces))

    def _save(self) -> None:
        if self.settings.checkpoint is not None:
            started = time.monotonic()
            checkpoint.save(self.settings.checkpoint, self.run.prior.name, self.identity, self.run.state())
            self.saved = time.monotonic()
            self.pause = max(CHECKPOINT_SECONDS, (self.saved - started) / CHECKPOINT_SHARE)
