"""Each SN by itself under a prior that stays as it is: a stored population, or that of the individual fits.

An SN's draws depend on the seed, its name and its data, and not on the other SNe.
"""

import hashlib
import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.model.io.fitfile import Draws
from snplateau.model.results.mixing import rhat_and_ess
from snplateau.model.sampling import cluster
from snplateau.model.sampling.sampler import sampler_of
from snplateau.model.sampling.settings import COMPILING, Progress, Report, Settings
from snplateau.model.sampling.shrinking import n_draws_for
from snplateau.model.smooth import readout
from snplateau.model.smooth.model import SmoothModel
from snplateau.model.smooth.population import PopulationState, from_named, prior_centre
from snplateau.model.smooth.sampler.kernels import moves
from snplateau.model.smooth.sampler.kernels.structures import Gaussians
from snplateau.model.smooth.sampler.population_moves import weigh_kinds
from snplateau.model.smooth.sampler.proposals import fit_components, pack_gaussians
from snplateau.model.smooth.sampler.supernova import Packed, Supernova


class Plan(NamedTuple):
    """``searches`` sets of explorers, and then as many ``rounds`` a draw as it takes to mix: least, most."""

    searches: int
    rounds: tuple[int, int]
    most_rhat: float
    least_ess: float


class Known(NamedTuple):
    """A new SN's prior is the mean ``population``, widened by the covariance of its means."""

    population: PopulationState
    uncertainty: np.ndarray


QUICK = Plan(1, (1, 4), 1.05, 80)
UNDER_POPULATION = Plan(2, (2, 200), 1.025, 300)
INDIVIDUAL = Plan(2, (2, 25), 1.035, 120)

PILOT_DRAWS, FITTED_DRAWS = 80, 150
"""Of each chain: the draws before those that count, and the most to which components are fitted."""
GROWTH, WARMUP_SHARE = (1.3, 2.5), 0.1
"""The least and most by which a run that has not mixed grows; and the share of it that is then left out."""
BATCH = 4


def sample_each(
    curves: LightCurves,
    model: SmoothModel,
    population: xr.Dataset | None,
    settings: Settings,
    report: Report | None,
) -> Draws:
    """Under the ``population``, or else under the prior's own centre. Past the time cap, SNe get `QUICK`."""
    known, plan = _known(model, population), INDIVIDUAL if population is None else UNDER_POPULATION
    plan = QUICK if settings.effort == "quick" else plan
    if population is None:
        parts, capped = _in_batches(curves, model, known, plan, settings, report or (lambda progress: None))
    else:
        with ThreadPoolExecutor(1) as pool:  # In the main thread a Ctrl-C can be lost while Numba compiles.
            task = pool.submit(_sample_batch, curves, model, known, plan, settings.seed, settings.chains, 1)
            parts, capped = task.result(), False
    effects, lp, p_plateau = (np.stack(each, axis=2) for each in zip(*parts, strict=True))
    dims = ("chain", "draw", "sn")
    statistics = xr.Dataset({"lp": (dims[:2], lp.sum(axis=2)) if population is None else (dims, lp)})
    if model.layout.correlated.other_kinds:
        statistics["p_plateau"] = (dims, p_plateau.astype(np.float32))
    groups = {"posterior": readout.supernovae(curves, model, effects), "sample_stats": statistics}
    return Draws(groups, {"capped": int(capped)} if population is None else {})


def _known(model: SmoothModel, population: xr.Dataset | None) -> Known:
    if population is None:
        return Known(prior_centre(model), np.diag(model.layout.width**2))
    draws = PopulationState(*(x.reshape(-1, *x.shape[2:]) for x in from_named(model, population)))
    mean = PopulationState(*(x.mean(axis=0) for x in draws))
    return Known(mean, np.cov(draws.means, rowvar=False, bias=True))


def _in_batches(
    curves: LightCurves, model: SmoothModel, known: Known, plan: Plan, settings: Settings, report: Report
) -> tuple[list[tuple[np.ndarray, ...]], bool]:
    began, positions, cap = time.monotonic(), range(curves.constant.sizes["sn"]), settings.max_seconds
    done: dict[int, list[tuple[np.ndarray, ...]]] = {}
    plans, every = set(), model.n_draws // n_draws_for(len(positions), model, settings.chains)

    def tasks() -> Iterator[tuple[int, tuple[Any, ...]]]:
        for start in positions[::BATCH]:
            plans.add(own := QUICK if cap is not None and time.monotonic() - began > cap else plan)
            some = curves.take(positions[start : start + BATCH])
            yield start, (some, model, known, own, settings.seed, settings.chains, every)

    def show_progress() -> None:
        fraction = sum(map(len, done.values())) / len(positions)
        left = (time.monotonic() - began) * (1 / fraction - 1) if fraction else None
        stage = "Fitting each supernova alone" if done or sampler_of(model).is_compiled() else COMPILING
        report(Progress(stage, fraction, left))

    for start, batch in cluster.as_finished(_sample_batch, tasks(), settings.client, show_progress):
        done[start] = batch
    return [each for start in sorted(done) for each in done[start]], plans != {plan}


def _sample_batch(
    curves: LightCurves, model: SmoothModel, known: Known, plan: Plan, seed: int, n_chains: int, every: int
) -> list[tuple[np.ndarray, ...]]:
    """For each SN its effects, log density and chance of a plateau, over (chain, ``every``-th draw, ...)."""
    packed, odds = Packed.of(curves, model), model.kind_odds(curves)
    results: list[tuple[np.ndarray, ...]] = []
    for i, name in enumerate(curves.constant["sn"].values):
        rng = np.random.default_rng([seed, *hashlib.sha256(str(name).encode()).digest()])
        sn = Supernova(packed.only(i), known.population, rng, known.uncertainty)
        states, lp = (x[:, ::every] for x in sample_one(sn, plan, n_chains, model.n_draws))
        density = sn.whole_density
        spread = np.maximum(density.precision[:-1], 1e-6) ** -0.5  # Of the effects that stand alone.
        effects = sn.packed.effects(states[:, :, None], density.mean[:, :-1], spread, rng)[:, :, 0]
        correlated = effects.reshape(lp.size, -1)[:, : model.layout.n_correlated]
        kinds = weigh_kinds(density, odds[[i] * lp.size], correlated)
        results.append((effects, lp, kinds.chance[0].reshape(lp.shape)))
    return results


def sample_one(sn: Supernova, plan: Plan, n_chains: int, n_draws: int) -> tuple[np.ndarray, np.ndarray]:
    """States over (chain, draw, state), and their log densities.

    The chains run on until they mix, and the draws that are kept are evenly spread over the run. The
    proposals are fitted anew whenever it has doubled, which is ever more rarely, as adaptive MCMC needs.
    """
    explored = sn.search(plan.searches)
    starts = np.array([explored[i % len(explored), -1] for i in range(n_chains)])
    pilot, _ = _run(sn, _proposals(sn, starts[:, None][:, :0], explored), starts, PILOT_DRAWS, 1)
    gaussians, (least, most) = _proposals(sn, pilot[:, PILOT_DRAWS // 8 :], explored), plan.rounds
    draws, lp = _run(sn, gaussians, pilot[:, -1], n_draws, least)
    ages, refit_at = least * np.arange(1, n_draws + 1), 0
    while ages[-1] < most * n_draws and (shortfall := _shortfall(sn, draws, plan)) > 1:
        if ages[-1] >= refit_at:
            gaussians, refit_at = _proposals(sn, draws, explored), 2 * ages[-1]
        end = min(ages[-1] * np.clip(shortfall, *GROWTH), most * n_draws)
        rounds = max(int(end * (1 - WARMUP_SHARE) / n_draws), 1)
        more, more_lp = _run(sn, gaussians, draws[:, -1], n := math.ceil((end - ages[-1]) / rounds), rounds)
        ages = np.append(ages, ages[-1] + rounds * np.arange(1, n + 1))
        kept = _evenly(ages, n_draws)
        ages, draws, lp = ages[kept], np.hstack([draws, more])[:, kept], np.hstack([lp, more_lp])[:, kept]
    return draws, lp


def _shortfall(sn: Supernova, draws: np.ndarray, plan: Plan) -> float:
    """Roughly how many times as long the run must be."""
    rhat, ess = rhat_and_ess(np.moveaxis(draws[..., : sn.layout.n_leading + 1], -1, 0), tail=False)
    of_rhat = np.nan_to_num((rhat - 1) / (plan.most_rhat - 1)).max()
    return float(max(of_rhat, plan.least_ess * len(draws) / 4 / ess.min()))


def _evenly(ages: np.ndarray, n: int) -> np.ndarray:
    """The positions of so many different draws, as evenly spread as may be after the `WARMUP_SHARE`."""
    nearest = np.searchsorted(ages, np.linspace(WARMUP_SHARE * ages[-1], ages[-1], n))
    spare = np.maximum.accumulate(nearest - np.arange(n))
    return np.minimum(spare, len(ages) - n) + np.arange(n)


def _proposals(sn: Supernova, draws: np.ndarray, explored: np.ndarray) -> Gaussians:
    fitted = draws[:, :: max(draws.shape[1] // FITTED_DRAWS, 1)]
    return pack_gaussians([fit_components(sn, fitted, explored)], sn.layout.n_leading)


def _run(
    sn: Supernova, gaussians: Gaussians, starts: np.ndarray, n_draws: int, rounds: int
) -> tuple[np.ndarray, np.ndarray]:
    paths = np.empty((len(starts), n_draws, 1, starts.shape[1]), np.float32)
    paths[:, 0, 0], densities, counts = starts, np.empty(paths.shape[:3]), np.zeros((len(moves.MOVES), 2))
    each, diverged = np.array([rounds]), np.zeros(1, bool)
    for path, own in zip(paths, densities, strict=True):
        moves.update_supernovae(
            sn.data, sn.whole_density, gaussians, each, path, own, counts, diverged, sn.stream, sn.scratch
        )
    return paths[:, :, 0], densities[:, :, 0]
