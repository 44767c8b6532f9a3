"""Gibbs draws of the population, given the SNe. Each leaves the joint posterior unchanged."""

from typing import NamedTuple

import numpy as np

from snplateau.model.smooth.design import Design
from snplateau.model.smooth.sampler.kernels.structures import Density
from snplateau.model.smooth.terms.explosion import Explosion
from snplateau.model.smooth.terms.variations import Correlated


class Kinds(NamedTuple):
    """Over (kind, sn): the correlated effects less the kind's centre, their χ², and its probability.

    ``member`` is the chance that an SN of that kind is an SN II, and so counts towards the kinds' shares.
    """

    deviation: np.ndarray
    chi2: np.ndarray
    chance: np.ndarray
    member: np.ndarray


def weigh_kinds(density: Density, odds: np.ndarray, correlated: np.ndarray) -> Kinds:
    """For `SmoothModel.kind_odds`, and the ``correlated`` effects over (sn, effect)."""
    n = correlated.shape[1]
    deviation = correlated - (density.mean[:, :n] + density.kind_offset[:, None, :n])
    pull = deviation @ density.kind_precision[:, :n, :n]
    chi2 = np.einsum("kse,kse->ks", pull, deviation).astype(float)
    as_member = density.kind_share[:, None] * odds[:, 0]
    share = as_member + np.vstack([np.zeros(len(odds)), odds.T[1:]])
    weight = share * density.kind_height[:, None] * (1 + chi2 / density.dof) ** (-(density.dof + n) / 2)
    return Kinds(deviation, chi2, weight / weight.sum(axis=0), as_member / share)


def _draw_kinds(kinds: Kinds, rng: np.random.Generator) -> np.ndarray:
    return (rng.random(kinds.chi2.shape[1]) > np.cumsum(kinds.chance[:-1], axis=0)).sum(axis=0)


def draw_scores(
    design: Design,
    density: Density,
    kinds: Kinds,
    slopes: np.ndarray,
    scores: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Gibbs draws of the covariates' true scores, given a fresh draw of each SN's kind and Student's weight.

    ``scores`` are over (sn, score), and ``slopes`` over (score, effect).
    """
    kind, sn, n = _draw_kinds(kinds, rng), np.arange(len(scores)), slopes.shape[1]
    weight = rng.chisquare(density.dof + n, len(sn)) / (density.dof + kinds.chi2[kind, sn])
    deviation, scores = kinds.deviation[kind, sn].astype(float), scores.copy()
    for i in np.flatnonzero(design.doubts.any(axis=0)):
        expected, doubt = design.scores[:, i], design.doubts[:, i]
        pull = (density.kind_precision[:, :n, :n] @ slopes[i])[kind] * weight[:, None]
        deviation += np.outer(scores[:, i] - expected, slopes[i])
        variance = doubt**2 / (1 + doubt**2 * (pull @ slopes[i]))
        miss = rng.normal(variance * np.sum(pull * deviation, axis=1), np.sqrt(variance))
        deviation -= np.outer(miss, slopes[i])
        scores[:, i] = expected + miss
    return scores


def draw_shares_and_covariance(
    term: Correlated, kinds: Kinds, covariance: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Gibbs draws, given a fresh draw of each SN's kind and of its weight in Student's scale mixture.

    Where a spread has a prior of its own, the draw of the ``covariance`` is a Metropolis–Hastings proposal.
    """
    kind = _draw_kinds(kinds, rng)
    members = kind[rng.random(len(kind)) < kinds.member[kind, np.arange(len(kind))]]
    shares = rng.dirichlet(term.kind_counts + np.bincount(members, minlength=len(kinds.chance)))
    deviation, n = kinds.deviation[0, kind == 0], len(covariance)
    weight = rng.chisquare(term.dof + n, len(deviation)) / (term.dof + kinds.chi2[0, kind == 0])
    scale = np.diag(term.covariance_count * term.spreads**2) + (deviation.T * weight) @ deviation
    drawn = _inverse_wishart(term.covariance_count + n + 1 + len(deviation), scale, rng)
    if (
        term.spread_widths
        and rng.exponential() < term.reweighting(covariance)[0] - term.reweighting(drawn)[0]
    ):
        return shares, covariance
    return shares, drawn


def _inverse_wishart(dof: float, scale: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """By Bartlett's decomposition. SciPy's takes longer than a sweep of a small survey."""
    bartlett = np.tril(rng.standard_normal(scale.shape))
    np.fill_diagonal(bartlett, np.sqrt(rng.chisquare(dof - np.arange(len(scale)))))
    root = np.linalg.solve(bartlett, np.linalg.cholesky(scale).T)
    return root.T @ root


def draw_discovery(
    term: Explosion, discovery: np.ndarray, waits: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Gibbs draws of the mean wait and the late share, given a fresh draw of which SNe were found late."""
    mean_wait, late_share = discovery
    prompt = (1 - late_share) / mean_wait * np.exp(-waits / mean_wait)
    late = late_share / term.late_wait * np.exp(-waits / term.late_wait)
    is_prompt = rng.random(len(waits)) * (prompt + late) < prompt
    n_prompt = int(is_prompt.sum())
    total = term.wait * term.wait_count + waits[is_prompt].sum()
    return np.array(
        [
            total / rng.gamma(term.wait_count + 1 + n_prompt),
            rng.beta(term.late_counts[0] + len(waits) - n_prompt, term.late_counts[1] + n_prompt),
        ]
    )
