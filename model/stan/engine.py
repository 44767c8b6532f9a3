"""The Stan engine: NUTS on a model's program."""

import hashlib
import json
import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.model import Model
from snplateau.model.io.fitfile import Draws
from snplateau.model.sampling.checkpoint import Keeper, digests_of, identity_of
from snplateau.model.sampling.settings import Progress, Report, Settings
from snplateau.model.stan import groups
from snplateau.model.stan.backends import Backend, find_backend, runnable
from snplateau.model.stan.nuts import Problem, StanRun
from snplateau.model.stan.options import Nuts, StanOptions
from snplateau.model.stan.output import StanChain, usable
from snplateau.model.stan.processes import scratch
from snplateau.model.stan.program import stan_program_of

_SECONDS_PER_POINT = {True: 2e-7, False: 6e-7}
"""What a point adds to a gradient, compiled or not. It sets the estimate until the chains show their pace."""


def sample(
    curves: LightCurves,
    model: Model,
    settings: Settings,
    report: Report | None,
    options: StanOptions | None = None,
) -> Draws:
    """With no population each SN has a run of its own, so that none moves at the pace of the worst."""
    options, report = options or StanOptions(), report or (lambda progress: None)
    if settings.client is not None:
        raise SnplateauError("The Stan engine does not run on a scheduler: use `snplateau export-stan`.")
    backend, nuts = find_backend(options.backend), Nuts.of(options, settings.effort)
    stan_program = stan_program_of(model)
    code = stan_program.source(options.stan_file)
    # A time cap on runs made in turn would leave the last SNe with no draws.
    apart = not model.hypers and options.stan_file is None and settings.max_seconds is None
    parts = [curves.take([i]) for i in range(curves.constant.sizes["sn"])] if apart else [curves]
    starts = stan_program.starts(curves, settings.chains, settings.seed, options.init)
    problems = [
        Problem(stan_program.data(part), _one_sn(starts, i) if apart else starts)
        for i, part in enumerate(parts)
    ]
    keeper = _keeper(curves, model, settings, nuts, record(curves, backend.label, nuts, options, code, []))
    with scratch() as folder:
        run = StanRun(problems, nuts, settings.seed, folder)
        run.restore(keeper.load() or {})
        watch = _Watch(run, parts, model, settings, backend, report)
        program = runnable(code, backend, folder, threads=nuts.threads, tick=watch.compiling)

        def tick() -> bool:
            keeper.save_if_due(run.state)
            return watch.sampling()

        run.sample(program, backend, tick)
        capped = not all(chain.complete for chain in run.chains())
        keeper.save(run.state)
        if apart:
            found = groups.side_by_side(
                [groups.to_groups(run.chains(i), p, model) for i, p in enumerate(parts)]
            )
            notes: list[str] = []
        else:
            chains, notes = _past_warmup(run.chains(), nuts)
            found = groups.to_groups(chains, curves, model)
    notes += [backend.note] if backend.note else []
    notes += groups.nuts_warnings(found["sample_stats"], nuts.max_depth)
    return Draws(found, record(curves, backend.label, nuts, options, code, notes) | {"capped": int(capped)})


def record(
    curves: LightCurves, backend: str, nuts: Nuts, options: StanOptions, code: str, warnings: Sequence[str]
) -> dict[str, Any]:
    """What the fit file says of a NUTS run."""
    attrs = {"stan_backend": backend, "stan_settings": json.dumps(asdict(nuts)), "stan_program": code}
    notes = [*curves.notes, f"Sampled by NUTS in {backend}.", *warnings]
    if options.init is not None:
        attrs["stan_init"] = name = Path(options.init).name
        notes.append(
            f"The chains started from draws of {name}, not from dispersed points, so R-hat proves less."
        )
    if options.stan_file is not None:
        attrs["stan_file"] = name = Path(options.stan_file).name
        notes.append(f"The program was {name}, but predictions and new SNe follow the unedited model.")
    return attrs | {"notes": json.dumps(notes, ensure_ascii=False)}


def _keeper(
    curves: LightCurves, model: Model, settings: Settings, nuts: Nuts, attrs: Mapping[str, Any]
) -> Keeper:
    """The checkpoint has every chain that has finished its warm-up. ``attrs`` are from `record`.

    Stan gives out the step size and the metric only once they are tuned, so a warm-up cannot be continued.
    """
    own = {
        "engine": "stan",
        **digests_of(curves),
        "Stan": attrs["stan_backend"],
        "Stan program": hashlib.sha256(attrs["stan_program"].encode()).hexdigest(),
        "choice of Stan's options": f"{asdict(nuts)} {attrs.get('stan_init')}",
    }
    return Keeper(settings, model.name, identity_of(model, settings, **own))


def _one_sn(starts: Sequence[dict[str, Any]], i: int) -> list[dict[str, Any]]:
    return [{name: value[i : i + 1] for name, value in start.items()} for start in starts]


def _past_warmup(chains: list[StanChain], nuts: Nuts) -> tuple[list[StanChain], list[str]]:
    """The chains that have draws, and what the time cap cost."""
    if all(chain.complete for chain in chains):
        return chains, []
    if not (kept := usable(chains)):
        raise SnplateauError(
            "The time cap came before Stan had finished its warm-up: raise it or shorten --warmup."
        )
    draws = min(chain.n_draws for chain in kept)
    return kept, [
        f"The time cap left {len(kept)} of {len(chains)} chains with {draws} of {nuts.draws} draws."
    ]


class _Watch:
    """Reports on a run, and says when its time is up."""

    def __init__(
        self,
        run: StanRun,
        parts: Sequence[LightCurves],
        model: Model,
        settings: Settings,
        backend: Backend,
        report: Report,
    ) -> None:
        self.run, self.parts, self.model, self.backend, self.report = run, parts, model, backend, report
        self.cap = settings.max_seconds
        self.total = len(parts) * (run.nuts.warmup + run.nuts.draws)
        points = np.mean([part.observed.sizes["obs"] for part in parts])
        crowding = max(settings.chains / (os.cpu_count() or 1), 1 / run.nuts.threads)
        self.guessed_pace = float(
            points * _SECONDS_PER_POINT[backend.compiled] * 2**run.nuts.max_depth * crowding
        )
        self.began: float | None = None
        self.done_before = float(np.mean(run.iterations()))

    def compiling(self) -> None:
        stage = f"Compiling with {self.backend.label}, once"
        self.report(Progress(stage, 0.0, self.total * self.guessed_pace))

    def sampling(self) -> bool:
        self.began = self.began or time.monotonic()
        elapsed, done = time.monotonic() - self.began, float(np.mean(self.run.iterations()))
        # The first iterations are short, so the guess counts as twenty more.
        left = (self.total - done) * (elapsed + 20 * self.guessed_pace) / (done - self.done_before + 20)
        chains = self.run.chains()
        if chains[0].columns:
            groups.check_variables(chains[0], self.parts[0], self.model)
        traces = groups.traces(chains, self.parts[0], self.model) if self.model.hypers else None
        doing = "Warming up" if done < self.run.nuts.warmup else "Sampling"
        stage = f"{doing if self.model.hypers else 'Fitting each supernova alone'} with {self.backend.label}"
        self.report(Progress(stage, min(done / self.total, 1.0), max(left, 0.0), traces))
        return self.cap is not None and elapsed >= self.cap
