"""Gibbs draws of the population, given the SNe. Each leaves the joint posterior unchanged."""

from typing import NamedTuple

import numpy as np

from snplateau.model.smooth.kernels.structures import N_CORE, Density
from snplateau.model.smooth.population import kind_counts
from snplateau.model.smooth.prior import SmoothPrior


class Kinds(NamedTuple):
    """Over (kind, sn): the correlated effects less the kind's centre, their χ², and its probability.

    ``member`` is the chance that an SN of that kind is an SN II, and so counts towards the kinds' shares.
    """

    deviation: np.ndarray
    chi2: np.ndarray
    chance: np.ndarray
    member: np.ndarray


def weigh_kinds(density: Density, odds: np.ndarray, effects: np.ndarray) -> Kinds:
    """For `SmoothPrior.kind_odds`, and ``effects`` over (sn, effect)."""
    deviation = effects[:, :N_CORE] - (density.mean[:N_CORE] + density.kind_offset[:, None, :N_CORE])
    pull = deviation @ density.kind_precision[:, :N_CORE, :N_CORE]
    chi2 = np.einsum("kse,kse->ks", pull, deviation).astype(float)
    as_member = density.kind_share[:, None] * odds[:, 0]
    share = as_member + np.vstack([np.zeros(len(odds)), odds.T[1:]])
    weight = share * density.kind_height[:, None] * (1 + chi2 / density.dof) ** (-(density.dof + N_CORE) / 2)
    return Kinds(deviation, chi2, weight / weight.sum(axis=0), as_member / share)


def draw_shares_and_covariance(
    prior: SmoothPrior, kinds: Kinds, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Gibbs draws, given a fresh draw of each SN's kind and of its weight in Student's scale mixture."""
    kind = (rng.random(kinds.chi2.shape[1]) > np.cumsum(kinds.chance[:-1], axis=0)).sum(axis=0)
    members = kind[rng.random(len(kind)) < kinds.member[kind, np.arange(len(kind))]]
    shares = rng.dirichlet(kind_counts(prior) + np.bincount(members, minlength=len(kinds.chance)))
    deviation = kinds.deviation[0, kind == 0]
    weight = rng.chisquare(prior.dof + N_CORE, len(deviation)) / (prior.dof + kinds.chi2[0, kind == 0])
    scale = (
        np.diag(prior.covariance_count * prior.layout.spread[:N_CORE] ** 2)
        + (deviation.T * weight) @ deviation
    )
    return shares, _inverse_wishart(prior.covariance_count + N_CORE + 1 + len(deviation), scale, rng)


def _inverse_wishart(dof: float, scale: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """By Bartlett's decomposition. SciPy's takes longer than a sweep of a small survey."""
    bartlett = np.tril(rng.standard_normal(scale.shape))
    np.fill_diagonal(bartlett, np.sqrt(rng.chisquare(dof - np.arange(len(scale)))))
    root = np.linalg.solve(bartlett, np.linalg.cholesky(scale).T)
    return root.T @ root


def draw_discovery(
    prior: SmoothPrior, discovery: np.ndarray, waits: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Gibbs draws of the mean wait and the late share, given a fresh draw of which SNe were found late."""
    own, (mean_wait, late_share) = prior.discovery, discovery
    prompt = (1 - late_share) / mean_wait * np.exp(-waits / mean_wait)
    late = late_share / own.late_wait * np.exp(-waits / own.late_wait)
    is_prompt = rng.random(len(waits)) * (prompt + late) < prompt
    n_prompt = int(is_prompt.sum())
    total = own.wait * own.wait_count + waits[is_prompt].sum()
    return np.array(
        [
            total / rng.gamma(own.wait_count + 1 + n_prompt),
            rng.beta(own.late_counts[0] + len(waits) - n_prompt, own.late_counts[1] + n_prompt),
        ]
    )
