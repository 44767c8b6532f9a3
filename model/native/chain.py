"""One Markov chain: its start, its warm-up and its sweeps."""

import numpy as np

from snplateau.data.lightcurves import LightCurves
from snplateau.model.native import blocks as at
from snplateau.model.native import population_schedule, supernova_schedule
from snplateau.model.native.blocks import CURRENT, TRIAL
from snplateau.model.native.lanes import WIDTH
from snplateau.model.native.likelihood import evaluate
from snplateau.model.native.packing import group_by_size, pack
from snplateau.model.native.population_moves import update_population
from snplateau.model.native.supernova_moves import update_supernovae
from snplateau.model.priors.description import Prior
from snplateau.model.priors.families import Family

N_STATES = 64


class Chain:
    def __init__(self, curves: LightCurves, prior: Prior, seed, n_warmup: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.prior, self.n_warmup, self.age = prior, n_warmup, 0
        self.members = group_by_size(curves)
        self.layout = population_schedule.Layout(prior)
        self.s = s = pack(curves, prior, self.members, self.rng)
        n = len(self.members)
        self.sn_schedule = supernova_schedule.schedule(s.family)
        self.moves = supernova_schedule.compile_moves(self.sn_schedule, s.family, n, N_STATES)
        self.pop_schedule = population_schedule.schedule(self.layout)
        self.pop = population_schedule.compile_moves(self.pop_schedule, self.layout, n)
        if prior.hypers:
            self.pop.value[:, :-2] = np.concatenate([np.ravel(h.draw(self.rng)) for h in prior.hypers])
        value = np.broadcast_to(self.pop.value[0], (n, WIDTH, self.pop.value.shape[1]))
        s.location[:], s.scale[:], s.fraction[:] = self.layout.tables(value, s.sn_facts[:, at.DURING_SEASON])
        s.effect[:] = s.scale[0] * self.rng.standard_normal(s.scale[0].shape) * (s.family != 0)[..., None]
        self.moves.history[:] = s.scale[0][:, None] * self.rng.standard_normal(self.moves.history.shape)
        evaluate(s, CURRENT)
        self.n_measured = 0

    def sweep(self) -> None:
        s = self.s
        t = self.age / self.n_warmup
        rate = 0.0
        if t < 1:
            s.sn_facts[:, at.HEAT] = 1e-3 ** max(1 - t / 0.4, 0) ** 1.5
            rate = 0.3 if t < 0.5 else 0.3 * 0.05 ** (2 * t - 1)
        update_supernovae(s, self.moves, 0, len(self.members), rate)
        if self.prior.hypers:
            update_population(s, self.pop, rate)
        self.age += 1
        if t < 1:
            every = max(self.n_warmup // (2 * N_STATES), 1)
            if self.prior.hypers and (self.age % (2 * every) == 0 or self.age == 1):
                self.measure()
            if self.age % every == 0:
                firm = self.pop.precision * self.pop.local_variance * s.scale[0] ** 2
                self.moves.history[:, self.age // every % N_STATES] = s.effect[0] + s.location[0] * firm / (1 + firm)
        if self.age == self.n_warmup:
            self.moves.accepted[:] = 0
            self.pop.accepted[:] = 0

    def measure(self) -> None:
        s = self.s
        t = self.age / self.n_warmup
        self.n_measured = 1 if t < 0.45 else self.n_measured + 1
        if t < 0.45:
            self.curv = np.zeros_like(self.pop.precision)
        for rows in (slice(-1), slice(-1, None)):
            for c in np.flatnonzero(s.family[rows][0]):
                d = np.clip(0.3 * s.scale[0, :, rows, c], 0.02, 0.3)
                bend = 2 * s.loglik[0].astype(float)
                for sign in (1, -1):
                    s.effect[1, :, rows, c] = s.effect[0, :, rows, c] + sign * d
                    evaluate(s, TRIAL)
                    bend -= s.loglik[1]
                s.effect[1, :, rows, c] = s.effect[0, :, rows, c]
                if rows.start:
                    bend = bend.sum(axis=1, keepdims=True)
                self.curv[:, rows, c] += (bend * s.sn_facts[:, None, at.HEAT] / d**2 - self.curv[:, rows, c]) / self.n_measured
        self.pop.precision[:] = np.clip(self.curv, 0, 1e10)
