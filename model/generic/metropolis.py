"""Random-walk Metropolis within Gibbs, for all chains and all supernovae at once."""

import json
import math
from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.noise import background_unit, likelihood_points, noise_unit
from snplateau.model.curves.observation import Rows, student_log_density
from snplateau.model.generic.prior import Law, NormalPrior
from snplateau.model.io.fitfile import Draws
from snplateau.model.results.diagnostics import judge
from snplateau.model.sampling.loop import drive
from snplateau.model.sampling.record import Draw, Record
from snplateau.model.sampling.run import MOST_SWEEPS, Run, State, joined, part
from snplateau.model.sampling.sampler import Sampler
from snplateau.model.sampling.settings import Report, Settings

WARMUP = {"quick": 400, "standard": 2000}
"""Sweeps. The first check of the draws comes after as many again."""

WARMUP_EVERY = 8
TARGET_ACCEPTANCE = 0.44  # The best for a random walk in one dimension.
DELAY_WIDTH = 1.0


class MetropolisRun(Run):
    """A run of a `NormalPrior`.

    ``now`` holds the population's parameters over chain, ln delay over (chain, sn, 1), and each other
    parameter, on its law's scale, over (chain, sn, band). Each SN's own value is integrated out.
    """

    def __init__(self, curves: LightCurves, model: NormalPrior, settings: Settings) -> None:
        self.warmup = WARMUP[settings.effort]
        record = Record(model.n_draws, [hyper.name for hyper in model.hypers], WARMUP_EVERY)
        super().__init__(curves, model, settings, record, first_check=self.warmup)
        self.laws: tuple[Law, ...] = (*model.laws, *model.noise_laws)
        self.rng = np.random.default_rng(settings.seed)
        constant = {name: variable.values for name, variable in curves.constant.variables.items()}
        self.rows = Rows(constant, *(curves.observed[n].values for n in ("sn_index", "band_index", "mjd")))
        self.value, self.error = likelihood_points(curves)
        self.is_limit = curves.observed["is_limit"].values
        self.units = {"Yb": background_unit(curves), "V": noise_unit(curves)}
        self.log_delay = np.log(model.delays)[constant["during_season"].astype(int), None]
        self.shape = (settings.chains, *self.units["V"].shape)
        self.now = self._dispersed()
        self.loglik = self._log_likelihood(self.now)
        self.steps: dict[str, np.ndarray] = {}

    def _dispersed(self) -> dict[str, np.ndarray]:
        normal, (n_chains, n_sn, n_bands) = self.rng.standard_normal, self.shape
        now = {"delay": self.log_delay + DELAY_WIDTH / 2 * normal((n_chains, n_sn, 1))}
        for law in self.laws:
            sn_value = law.location + law.width / 2 * normal((n_chains, n_sn, 1))
            now[law.parameter] = np.repeat(sn_value, n_bands, axis=-1)
        for law in self.model.laws if self.model.hypers else ():
            now[law.top] = law.location + law.width / 2 * normal(n_chains)
            now[law.spread] = law.width * np.exp(normal(n_chains) / 2)
        return now

    def _natural(self, state: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        p = {law.parameter: law.natural(state[law.parameter]) for law in self.laws}
        p |= {name: p[name] * unit for name, unit in self.units.items()}
        return p | {"t0": self.rows.constant["reference_mjd"] - np.exp(state["delay"][..., 0])}

    def _log_likelihood(self, state: Mapping[str, np.ndarray]) -> np.ndarray:
        """The log likelihood of each curve, over (chain, sn, band)."""
        p, rows, noise = self._natural(state), self.rows, self.model.noise
        expected = self.model.observe(p, rows)
        scale = noise.scale(self.error, rows.of(p["V"]), expected - rows.of(p["Yb"]), 0.0)
        residual = np.where(self.is_limit, np.minimum(self.value - expected, 0), self.value - expected)
        by_row = student_log_density(residual, np.where(self.is_limit, self.error, scale), noise.dof)
        curve, n_curves = rows.sn * self.shape[2] + rows.band, math.prod(self.shape[1:])
        return np.reshape([np.bincount(curve, chain, n_curves) for chain in by_row], self.shape)

    def _log_prior(self, law: Law | None, state: Mapping[str, np.ndarray]) -> np.ndarray:
        """The log prior of one law's parameter, or with None of the delay, over (chain, sn)."""
        if law is None:
            return -(((state["delay"] - self.log_delay)[..., 0] / DELAY_WIDTH) ** 2) / 2
        values, top, spread = state[law.parameter], np.array(law.location), np.array(law.width)
        if law.top in state:
            top, spread = state[law.top][:, None], state[law.spread][:, None]
        mean, variance = values.mean(axis=-1), spread**2 + law.band_scatter**2 / self.shape[2]
        between_bands = ((values - mean[..., None]) ** 2).sum(axis=-1) / law.band_scatter**2
        return -(between_bands + (mean - top) ** 2 / variance + np.log(variance)) / 2

    def _log_hyperprior(self, law: Law, state: Mapping[str, np.ndarray]) -> np.ndarray:
        return -((state[law.top] - law.location) ** 2 + state[law.spread] ** 2) / (2 * law.width**2)

    def _step(self, move: str, shape: tuple[int, ...]) -> np.ndarray:
        return self.steps.setdefault(move, np.full(shape, 0.1)) * self.rng.standard_normal(shape)

    def _accepts(self, move: str, log_ratio: np.ndarray) -> np.ndarray:
        """The Metropolis test. During the warm-up it also tunes the move's step."""
        accepted = np.log(self.rng.random(log_ratio.shape)) < log_ratio
        if self.progress < 1:
            rate = 0.5 * (1 - 0.9 * self.progress)
            self.steps[move] = np.minimum(self.steps[move] * np.exp(rate * (accepted - TARGET_ACCEPTANCE)), 3)
        return accepted

    def _move_supernovae(self, law: Law | None, band: int | None) -> None:
        """A step in one parameter of every SN: in one band, or with None in all together."""
        name = "delay" if law is None else law.parameter
        move, values = f"{name}.{band}", self.now[name].copy()
        values[..., slice(None) if band is None else [band]] += self._step(move, self.shape[:2])[..., None]
        trial = self.now | {name: values}
        loglik = self._log_likelihood(trial)
        # The likelihood is annealed in over the first half of the warm-up, so that chains find the main mode.
        inverse_temperature = 1e-3 ** max(1 - 2 * self.progress, 0)
        log_ratio = inverse_temperature * (loglik - self.loglik).sum(axis=-1)
        log_ratio += self._log_prior(law, trial) - self._log_prior(law, self.now)
        accepted = self._accepts(move, log_ratio)[..., None]
        self.now[name] = np.where(accepted, values, self.now[name])
        self.loglik = np.where(accepted, loglik, self.loglik)

    def _move_population(self, law: Law, name: str) -> None:
        value = self.now[name] + self._step(name, self.shape[:1])
        trial = self.now | {name: np.abs(value) if name == law.spread else value}  # Reflection is symmetric.
        new, old = (
            self._log_prior(law, s).sum(axis=1) + self._log_hyperprior(law, s) for s in (trial, self.now)
        )
        self.now[name] = np.where(self._accepts(name, new - old), trial[name], self.now[name])

    def _sweep(self, progress: float) -> None:
        self.progress = progress  # Through the warm-up, which ends at 1.
        self._move_supernovae(None, None)
        for law in self.laws:
            for band in (*([None] if law.width else []), *range(self.shape[2])):
                self._move_supernovae(law, band)
            for name in 4 * (law.top, law.spread) if law.top in self.now else ():  # They cost little.
                self._move_population(law, name)

    @property
    def sweeps(self) -> int:
        return self.total - self.warmup

    def legs(self, n: int, every: int, waiting: Callable[[], None]) -> list[list[Draw]]:
        legs: list[list[Draw]] = [[] for _ in range(self.settings.chains)]
        with np.errstate(all="ignore"):  # A wild proposal may overflow. Its NaN is then refused.
            for age in range(self.total + 1, self.total + n + 1):
                self._sweep(progress=(age - 1) / self.warmup)
                if age % every == 0:
                    draw = self.now | {"lp": self._log_posterior()}
                    for i, leg in enumerate(legs):
                        leg.append({"age": age} | {name: values[i] for name, values in draw.items()})
        return legs

    def _log_posterior(self) -> np.ndarray:
        by_sn = self.loglik.sum(axis=-1) + sum(self._log_prior(law, self.now) for law in (None, *self.laws))
        hyperprior = sum(self._log_hyperprior(law, self.now) for law in self.laws if law.top in self.now)
        return by_sn.sum(axis=1) + hyperprior

    def judge(self) -> None:
        is_fixed = self.settings.effort == "quick" or self.settings.chains == 1 or self.sweeps >= MOST_SWEEPS
        self.finished = is_fixed or judge(self.diagnostics(), self.model).converged
        if not self.finished:
            self.check_later(shortfall=1.0)

    def supernovae(self) -> xr.Dataset:
        p = self._natural({name: self.record.draws(name) for name in self.now})
        if self.model.curve.gives("plateau"):
            p["plateau"] = self.model.curve.plateau(p)
        dims, labels = ("chain", "draw", "sn", "band"), {d: self.rows.constant[d] for d in ("sn", "band")}
        return xr.Dataset({name: (dims[: values.ndim], values) for name, values in p.items()}, labels)

    def population(self, draws: Mapping[str, np.ndarray]) -> xr.Dataset:
        return xr.Dataset({hyper.name: (("chain", "draw"), draws[hyper.name]) for hyper in self.model.hypers})

    def own_state(self) -> dict[str, np.ndarray]:
        rng = np.array(json.dumps(self.rng.bit_generator.state))
        return joined(now=self.now, steps=self.steps) | {"rng": rng}

    def restore_own(self, state: State) -> None:
        self.rng.bit_generator.state = json.loads(str(state["rng"]))
        self.now, self.steps = part(state, "now"), part(state, "steps")
        self.loglik = self._log_likelihood(self.now)


class MetropolisSampler(Sampler):
    def sample(self, curves: LightCurves, settings: Settings, report: Report | None = None) -> Draws:
        if settings.client is not None:
            raise SnplateauError(f"The model {self.model.name} does not run on a scheduler.")
        return drive(MetropolisRun, curves, self.model, settings, report)
