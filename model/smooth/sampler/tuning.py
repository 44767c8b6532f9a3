"""Fits the proposals of the hierarchical fit to the draws so far, and shares out the effort among the SNe."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from snplateau.model.results.mixing import rhat_and_ess
from snplateau.model.sampling import cluster
from snplateau.model.smooth.population import PopulationState
from snplateau.model.smooth.sampler.chain import Proposals
from snplateau.model.smooth.sampler.kernels.hamiltonian import MOST_LEAPFROGS
from snplateau.model.smooth.sampler.noncentring import NonCentring
from snplateau.model.smooth.sampler.proposals import fit_components, pack_gaussians
from snplateau.model.smooth.sampler.supernova import Packed, Supernova

Result = TypeVar("Result")

FITTED_DRAWS = 600
"""The most draws of an SN to which its components are fitted."""

EASY_ROUNDS = 10.0
"""An SN that gives an effective draw in so many rounds needs no more than one in each sweep."""
SLOWEST_SWEEPS = 120.0
"""Every SN should give an effective draw in so many sweeps, or its own R-hat will be what a run waits for."""
MOST_ROUNDS = 30


def _each_sn(
    function: Callable[[int, Supernova], Result],
    packed: Packed,
    population: PopulationState,
    seed: Iterable[int],
) -> list[Result]:
    def of_sn(i: int) -> Result:
        return function(i, Supernova(packed.only(i), population, np.random.default_rng([*seed, i])))

    with ThreadPoolExecutor(cluster.threads()) as pool:
        return list(pool.map(of_sn, range(len(packed.reference))))


def search(packed: Packed, population: PopulationState, seed: tuple[int, ...]) -> list[np.ndarray]:
    """`Supernova.search` for each SN."""
    return _each_sn(lambda _, sn: sn.search(), packed, population, seed)


def starts(packed: Packed, explored: list[np.ndarray], chain: int) -> np.ndarray:
    """States over (sn, state). Each chain starts an SN in another of its modes, if it has several."""
    states = np.zeros(packed.data.position.shape, np.float32)
    for state, paths in zip(states, explored, strict=True):
        state[: paths.shape[-1]] = paths[chain % len(paths), -1 - chain % paths.shape[1]]
    return states


def fit_proposals(
    packed: Packed,
    population: PopulationState,
    seed: tuple[int, ...],
    *,
    draws: np.ndarray,
    explored: list[np.ndarray],
    rounds: np.ndarray,
) -> Proposals:
    """``draws`` are over (chain, draw, sn, effect), and ``explored`` is from `search`."""
    thinned = draws[:, :: max(draws.shape[0] * draws.shape[1] // FITTED_DRAWS, 1)]
    components = _each_sn(
        lambda i, sn: fit_components(sn, thinned[:, :, i], explored[i]), packed, population, seed
    )
    return Proposals(
        pack_gaussians(components, packed.design.layout.n_leading),
        rounds,
        NonCentring.of(packed.design, packed.data, population, components),
    )


def rounds_wanted(draws: np.ndarray, spacing: int, proposals: Proposals, n_leading: int) -> np.ndarray:
    """More rounds for the SNe that mixed slowly in these ``draws``, which are ``spacing`` sweeps apart.

    The population mixes as the mean of the SNe's autocorrelation times does. For a given cost, that is least
    when an SN's rounds go as the root of its autocorrelation time over the cost of a round.
    """
    (n_chains, n_draws, n_sn, _), rounds, gaussians = draws.shape, proposals.rounds, proposals.gaussians
    core = np.moveaxis(draws[..., :n_leading].reshape(n_chains, n_draws, -1), -1, 0)
    ess = np.concatenate([rhat_and_ess(block)[1] for block in np.array_split(core, n_sn // 8 + 1)])
    least = np.nan_to_num(ess.reshape(n_sn, -1).min(axis=1), nan=1.0)
    rounds_per_draw = rounds * spacing * n_chains * n_draws / least
    leapfrogs = np.minimum(gaussians.leapfrog[:, 1] / gaussians.leapfrog[:, 0], MOST_LEAPFROGS) + 3
    cost = np.add.reduceat(leapfrogs * gaussians.share, gaussians.first[:-1])
    slowness = rounds_per_draw / max(EASY_ROUNDS, float(np.median(rounds_per_draw)))
    wanted = np.maximum(np.sqrt(slowness * np.median(cost) / cost), rounds_per_draw / SLOWEST_SWEEPS)
    # Draws that are far apart cannot show how much faster than them an SN mixes.
    wanted = np.where(least > n_chains * n_draws / 3, np.minimum(wanted, rounds), wanted)
    return np.clip(np.round(wanted), 1, MOST_ROUNDS).astype(int)
