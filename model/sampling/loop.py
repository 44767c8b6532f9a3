"""Drives a sampler to its end, with progress reports, checkpoints and a limit on its work or its time."""

import statistics
import sys
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.model import Model
from snplateau.model.io.fitfile import Draws
from snplateau.model.sampling import checkpoint
from snplateau.model.sampling.run import Run
from snplateau.model.sampling.sampler import sampler_of
from snplateau.model.sampling.settings import COMPILING, Progress, Report, Settings

LEG_SECONDS, CLUSTER_LEG_SECONDS = 0.7, 4.0
"""How long the chains run between two reports."""

LEAST_LEGS, MOST_LEGS = 3, 9
"""Time left goes by the median pace of the last few legs, since a leg may stop to compile a move."""

LEAST_SWEEPS = 500
"""The sweeps after a warm-up for which a time cap waits, so that a fit always has draws."""


def drive(
    start: Callable[[LightCurves, Any, Settings], Run],
    curves: LightCurves,
    model: Model,
    settings: Settings,
    report: Report | None = None,
) -> Draws:
    """Runs ``start(curves, model, settings)`` to its end, or to the time cap or `Model.most_sweeps`."""
    report = report or (lambda progress: None)
    if not sampler_of(model).is_compiled():
        report(Progress(COMPILING, 0.0))
    run = start(curves, model, settings)
    identity = checkpoint.identity_of(model, settings, **checkpoint.digests_of(curves))
    most = model.most_sweeps(curves.constant.sizes["sn"]) if settings.max_seconds is None else sys.maxsize
    _Driver(run, checkpoint.Keeper(settings, model.name, identity), settings, report, most).drive()
    groups = run.groups()
    diagnostics = run.fuller_diagnostics(groups["posterior"])
    return Draws(groups, {"sweeps": run.total, "capped": int(not run.finished)}, diagnostics)


class _Driver:
    def __init__(
        self, run: Run, keeper: checkpoint.Keeper, settings: Settings, report: Report, most_sweeps: int
    ) -> None:
        self.run, self.keeper, self.most_sweeps = run, keeper, most_sweeps
        self.settings, self.report = settings, report
        self.began = time.monotonic()
        self.paces: deque[float] = deque(maxlen=MOST_LEGS)  # Seconds a sweep.
        self.judged = False

    def drive(self) -> None:
        run, settings = self.run, self.settings
        if (state := self.keeper.load()) is not None:
            run.restore(state)
        n, leg = 4, LEG_SECONDS if settings.client is None else CLUSTER_LEG_SECONDS
        while not run.finished and (self._seconds_to_cap() > 0 or run.sweeps < LEAST_SWEEPS):
            self._report()
            if run.sweeps == run.next_check:
                run.judge()
                self.judged = True
                continue
            if run.sweeps >= self.most_sweeps:
                break
            started = time.monotonic()
            done = run.advance(min(n, self.most_sweeps - run.sweeps), self._report)
            self.paces.append(pace := (time.monotonic() - started) / done)
            n = max(min(int(leg / pace), 8 * n), 1)
            self.keeper.save_if_due(run.state)
        if self.paces or self.judged:  # The draws are then safe, whatever befalls the fit file.
            self.keeper.save(run.state)

    def _seconds_to_cap(self) -> float:
        cap = self.settings.max_seconds
        return float("inf") if cap is None else self.began + cap - time.monotonic()

    def _report(self) -> None:
        run = self.run
        to_go, left = min(run.expected, self.most_sweeps) - run.sweeps, None
        if len(self.paces) >= LEAST_LEGS and (pace := statistics.median(self.paces)):
            left = max(min(to_go * pace, self._seconds_to_cap()), 0.0)
            to_go = int(left / pace)
        fraction = run.total / max(run.total + to_go, 1)
        if (stage := run.activity()) == "Sampling" and self.judged:
            stage = "Sampling further, until it converges"
        self.report(Progress(stage, fraction, left, run.traces()))
