"""Fits the proposals of the hierarchical fit to the draws so far, and shares out the effort among the SNe."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from snplateau.model import cluster
from snplateau.model.results.mixing import rhat_and_ess
from snplateau.model.smooth.chain import Proposals
from snplateau.model.smooth.kernels.structures import N_CORE, Density
from snplateau.model.smooth.mixture import fit_components, pack_mixture
from snplateau.model.smooth.population_moves import Following
from snplateau.model.smooth.prior import SmoothPrior
from snplateau.model.smooth.supernova import Packed, Supernova

Result = TypeVar("Result")

FITTED_DRAWS = 600
"""The most draws of an SN to which its components are fitted."""

EASY_SWEEPS = 12.0
"""An SN that gives an effective draw in so many sweeps needs no more than one round in each."""
MOST_ROUNDS = 40


def _each_sn(
    function: Callable[[int, Supernova], Result],
    prior: SmoothPrior,
    packed: Packed,
    density: Density,
    seed: Iterable[int],
) -> list[Result]:
    def of_sn(i: int) -> Result:
        return function(i, Supernova(packed.only(i), prior, density, np.random.default_rng([*seed, i])))

    with ThreadPoolExecutor(cluster.threads()) as pool:
        return list(pool.map(of_sn, range(len(packed.reference))))


def search(prior: SmoothPrior, packed: Packed, density: Density, seed: tuple[int, ...]) -> list[np.ndarray]:
    """`Supernova.search` for each SN."""
    return _each_sn(lambda _, sn: sn.search(), prior, packed, density, seed)


def starts(packed: Packed, explored: list[np.ndarray], chain: int) -> np.ndarray:
    """States over (sn, state). Each chain starts an SN in another of its modes, if it has several."""
    states = np.zeros(packed.data.position.shape, np.float32)
    for state, paths in zip(states, explored, strict=True):
        state[: paths.shape[-1]] = paths[chain % len(paths), -1 - chain % paths.shape[1]]
    return states


def fit_proposals(
    prior: SmoothPrior,
    packed: Packed,
    density: Density,
    seed: tuple[int, ...],
    *,
    draws: np.ndarray,
    explored: list[np.ndarray],
    rounds: np.ndarray,
) -> Proposals:
    """``draws`` are over (chain, draw, sn, effect), and ``explored`` is from `search`."""
    thinned = draws[:, :: max(draws.shape[0] * draws.shape[1] // FITTED_DRAWS, 1)]
    components = _each_sn(
        lambda i, sn: fit_components(sn, thinned[:, :, i], explored[i]), prior, packed, density, seed
    )
    return Proposals(pack_mixture(components), rounds, Following.of(prior, packed.data, components))


def rounds_wanted(draws: np.ndarray, spacing: int, rounds: np.ndarray) -> np.ndarray:
    """More rounds for the SNe that mixed slowly in these ``draws``, which are ``spacing`` sweeps apart.

    The effort grows more slowly than the need, since the population's mixing depends on the average SN.
    """
    n_chains, n_draws, n_sn, _ = draws.shape
    core = np.moveaxis(draws[..., : N_CORE + 1].reshape(n_chains, n_draws, -1), -1, 0)
    ess = np.concatenate([rhat_and_ess(block)[1] for block in np.array_split(core, n_sn // 8 + 1)])
    least = np.nan_to_num(ess.reshape(n_sn, -1).min(axis=1), nan=1.0)
    rounds_per_draw = rounds * spacing * n_chains * n_draws / least
    # Draws that are far apart cannot show how much faster than them an SN mixes.
    unresolved = least > n_chains * n_draws / 3
    wanted = (rounds_per_draw / max(EASY_SWEEPS, float(np.median(rounds_per_draw)))) ** 0.75
    return np.clip(np.round(np.where(unresolved, np.minimum(wanted, rounds), wanted)), 1, MOST_ROUNDS).astype(
        int
    )
