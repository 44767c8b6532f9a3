"""The moves of the population. Each leaves the joint posterior unchanged."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from snplateau.model.smooth.kernels import moves
from snplateau.model.smooth.kernels.structures import N_CORE, Data, Density, Scratch
from snplateau.model.smooth.mixture import Component
from snplateau.model.smooth.packing import put_packed, zeros
from snplateau.model.smooth.population import kind_counts
from snplateau.model.smooth.prior import SmoothPrior

LEAPFROGS = 2


class Kinds(NamedTuple):
    """Over (kind, sn): the correlated effects less the kind's centre, their χ², and its probability."""

    deviation: np.ndarray
    chi2: np.ndarray
    chance: np.ndarray


def weigh_kinds(density: Density, effects: np.ndarray) -> Kinds:
    """For ``effects`` over (sn, effect)."""
    deviation = effects[:, :N_CORE] - (density.mean[:N_CORE] + density.kind_offset[:, None, :N_CORE])
    pull = deviation @ density.kind_precision[:, :N_CORE, :N_CORE]
    chi2 = np.einsum("kse,kse->ks", pull, deviation).astype(float)
    weight = density.kind_weight[:, None] * (1 + chi2 / density.dof) ** (-(density.dof + N_CORE) / 2)
    return Kinds(deviation, chi2, weight / weight.sum(axis=0))


def draw_shares_and_covariance(
    prior: SmoothPrior, kinds: Kinds, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Gibbs draws, given a fresh draw of each SN's kind and of its weight in Student's scale mixture."""
    kind = (rng.random(kinds.chi2.shape[1]) > np.cumsum(kinds.chance[:-1], axis=0)).sum(axis=0)
    shares = rng.dirichlet(kind_counts(prior) + np.bincount(kind, minlength=len(kinds.chance)))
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


class Following(NamedTuple):
    """How the SNe follow the population's means, as they would if every posterior were normal.

    An SN that its data pin stays, and one that they say nothing of moves with the mean. That is a partly
    non-centred parametrisation (Papaspiliopoulos, Roberts & Sköld 2003), chosen for each SN and direction.
    """

    matrices: np.ndarray  # (sn, 2, effect, effect): see `moves.shifted_density`
    factor: np.ndarray  # F, where Fᵀ F is the covariance that the means would then have

    @classmethod
    def of(cls, prior: SmoothPrior, data: Data, of_each_sn: Sequence[Sequence[Component]]) -> "Following":
        layout, (n_sn, length) = prior.layout, data.position.shape
        matrices, information = zeros(n_sn, 2, length, length), np.zeros((len(layout.doubt),) * 2)
        for sn, components in enumerate(of_each_sn):
            of_data = np.sum([each.weight * each.information for each in components], axis=0)
            of_prior = np.sum([each.weight * each.prior_curvature for each in components], axis=0)
            matrix = np.linalg.solve(of_data + of_prior, of_prior)
            put_packed(matrix.T, matrices[sn, 0])
            put_packed(matrix, matrices[sn, 1])
            design = layout.doubt[:, None] * layout.design[:, data.position[sn, : len(matrix)]]
            information += design @ of_data @ matrix @ design.T
        values, axes = np.linalg.eigh(information)
        return cls(matrices, (axes / np.sqrt(1 + np.maximum(values, 0))).T * layout.doubt)


class MeanMove(NamedTuple):
    """A proposal for the means and every SN's effects, and its probability of acceptance."""

    means: np.ndarray
    effects: np.ndarray
    chance: float


def propose_means(
    prior: SmoothPrior,
    data: Data,
    density: Density,
    means: np.ndarray,
    effects: np.ndarray,
    *,
    following: Following,
    step: float,
    rng: np.random.Generator,
    scratch: Scratch,
) -> MeanMove:
    """Hamiltonian Monte Carlo for the means, with the SNe following. A shift keeps volumes."""
    layout, moved, (matrices, factor) = prior.layout, np.empty_like(effects), following

    def density_and_force(at: np.ndarray) -> tuple[float, np.ndarray]:
        shift, by_shift = np.zeros((2, len(density.mean)), np.float32)
        shift[: layout.size] = (at - means) @ layout.design
        of_sne = moves.shifted_density(data, density, effects, matrices, shift, moved, by_shift, scratch)
        scores = (at - layout.centre) / layout.doubt
        return of_sne - scores @ scores / 2, factor @ (
            layout.design @ by_shift[: layout.size] - scores / layout.doubt
        )

    position, momentum = means, rng.standard_normal(len(means))
    log_density, force = density_and_force(position)
    energy = momentum @ momentum / 2 - log_density
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(LEAPFROGS):
            momentum = momentum + step / 2 * force
            position = position + step * momentum @ factor
            log_density, force = density_and_force(position)
            momentum = momentum + step / 2 * force
        log_ratio = energy - (momentum @ momentum / 2 - log_density)
    return MeanMove(
        position, moved, float(np.exp(np.minimum(log_ratio, 0.0))) if np.isfinite(log_ratio) else 0.0
    )
