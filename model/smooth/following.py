"""Hamiltonian Monte Carlo for the population's means, covariance and dust, with the SNe following.

Given the SNe, the population can hardly move in what their data say little of, since the SNe then only echo
it. So here they move with it, as they would if every posterior were normal: an SN that its data pin stays,
and one that they say nothing of keeps its place in the population. That is a partly non-centred
parametrisation (Papaspiliopoulos, Roberts & Sköld 2003), chosen for each SN and direction.

The covariance and the dust's scale are written as a *strain* A of a reference population: the deviation v of
a free SN from the reference's mean becomes (1 + A) v. An SN's effects are then

    y + F (the shift of the mean + A v),     where v = y − the reference's mean,

and y stays fixed during the move. F, the share of its posterior's precision that is the prior's, is fixed
too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from snplateau.model.smooth.kernels import moves
from snplateau.model.smooth.kernels.linear import solve_near_identity
from snplateau.model.smooth.kernels.structures import DUST, DUST_UNKNOWN, N_CORE, Data, Density, Scratch
from snplateau.model.smooth.mixture import Component
from snplateau.model.smooth.packing import dust_scale, pack_density, put_packed, replace_population, zeros
from snplateau.model.smooth.population import Population
from snplateau.model.smooth.population_moves import weigh_kinds
from snplateau.model.smooth.prior import SmoothPrior
from snplateau.model.smooth.sightlines import MEAN_PER_SCALE, SPREAD_PER_SCALE, WALL

LEAPFROGS = 6
STRAINED = np.array([*range(N_CORE), DUST])
"""The effects on which the strain acts."""


class Following(NamedTuple):
    """What the move needs of the posterior. It decides how fast the chains mix, and nothing else."""

    matrices: np.ndarray  # (sn, 2, effect, effect): see `moves.shifted_density`
    corners: np.ndarray  # (sn, 11, 11): F among the `STRAINED` effects
    by_means: np.ndarray  # (sn, 11, mean): how those follow the means
    bound: np.ndarray  # (sn, 11): how far each of those belongs to the population that is strained
    means: np.ndarray  # the reference's
    root: np.ndarray  # of its covariance: Cholesky's factor, with the effects in ``order``
    dust: np.ndarray
    order: np.ndarray  # the best-measured effect first, so that a strain moves the others
    entries: np.ndarray  # (2, entry): the row and column of each entry of A that is not 0
    factor: np.ndarray  # G, where Gᵀ G is the covariance that the means and those entries would have

    @classmethod
    def of(
        cls, prior: SmoothPrior, data: Data, reference: Population, of_each_sn: Sequence[Sequence[Component]]
    ) -> "Following":
        layout, (n_sn, length), density = prior.layout, data.position.shape, pack_density(prior, reference)
        matrices, corners = zeros(n_sn, 2, length, length), np.zeros((n_sn, len(STRAINED), len(STRAINED)))
        bound = np.tile(data.sightline[:, [DUST_UNKNOWN]].astype(float), len(STRAINED))
        of_means, resistance = np.diag(layout.doubt**-2.0), np.zeros_like(corners)
        crossed, by_means = np.zeros(len(layout.doubt)), np.zeros((n_sn, len(STRAINED), len(layout.doubt)))
        for sn, components in enumerate(of_each_sn):
            # A minor mode counts for more than its weight: an SN that lingers there would stall the move.
            weights = np.sqrt([each.weight for each in components])
            weights /= weights.sum()
            of_data = np.tensordot(weights, [each.information for each in components], 1)
            of_prior = np.tensordot(weights, [each.prior_curvature for each in components], 1)
            matrix = np.linalg.solve(of_data + of_prior, of_prior)
            put_packed(matrix.T, matrices[sn, 0])
            put_packed(matrix, matrices[sn, 1])
            centres = np.array([each.centre for each in components])
            odds = data.kind_odds[[sn] * len(centres)]
            bound[sn, :N_CORE] = weigh_kinds(density, odds, centres).chance[0] @ weights
            information, design = of_data @ matrix, layout.design[:, data.position[sn, : len(matrix)]]
            of_means += design @ information @ design.T
            by_means[sn] = matrix[STRAINED] @ design.T
            crossed += design @ information[:, DUST] * bound[sn, -1]
            corners[sn], resistance[sn] = matrix[STRAINED][:, STRAINED], information[STRAINED][:, STRAINED]

        order = np.argsort(np.einsum("sii,si->i", corners, bound)[:N_CORE], kind="stable")
        root = np.empty((N_CORE, N_CORE))
        root[order] = np.linalg.cholesky(reference.covariance[np.ix_(order, order)])
        rows, columns = order[np.array(np.tril_indices(N_CORE))]
        of_strain = _strain_information(prior, reference, corners, resistance, bound, rows, columns)
        precision = scipy.linalg.block_diag(of_means, of_strain)
        mean_dust = dust_scale(reference.dust) * MEAN_PER_SCALE
        precision[-1, : len(crossed)] = precision[: len(crossed), -1] = crossed * mean_dust
        # The information was summed in single precision, so it may fall just short of positive.
        scale = precision.diagonal() ** -0.5
        values, axes = np.linalg.eigh(precision * scale * scale[:, None])
        factor = (axes / np.sqrt(np.maximum(values, 1e-6))).T * scale
        entries = np.array([[*rows, N_CORE], [*columns, N_CORE]])
        return cls(
            matrices, corners, by_means, bound, reference.means, root, reference.dust, order, entries, factor
        )


def _strain_information(
    prior: SmoothPrior,
    reference: Population,
    corners: np.ndarray,
    resistance: np.ndarray,
    bound: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
) -> np.ndarray:
    """Roughly the curvature in the entries of A. ``resistance`` is each SN's information about a shift."""
    core, covariance, count = slice(N_CORE), reference.covariance, prior.covariance_count + N_CORE + 1
    about_shift = np.tensordot(bound[:, 0], resistance[:, core, core], 1) + count * np.linalg.inv(covariance)
    pinned = (np.eye(N_CORE) - corners[:, core, core])[:, columns[:, None], rows]
    transposed = np.einsum("s,sab,sba->ab", bound[:, 0], pinned, pinned)
    transposed += count * ((rows[:, None] == columns) & (columns[:, None] == rows))
    of_covariance = about_shift[np.ix_(rows, rows)] * covariance[np.ix_(columns, columns)] + transposed
    square = dust_scale(reference.dust) ** 2 * (MEAN_PER_SCALE**2 + SPREAD_PER_SCALE**2)
    return scipy.linalg.block_diag(
        of_covariance, square * bound[:, -1] @ resistance[:, -1, -1] + prior.dust.doubt**-2
    )


class Proposal(NamedTuple):
    """A population, every SN's effects, and the probability of accepting them."""

    population: Population
    effects: np.ndarray
    chance: float


class Path:
    """The posterior along the moves from one state. It leaves ``density`` at the last population tried."""

    def __init__(
        self,
        prior: SmoothPrior,
        data: Data,
        density: Density,
        population: Population,
        effects: np.ndarray,
        following: Following,
        scratch: Scratch,
    ) -> None:
        self.prior, self.data, self.density, self.following = prior, data, density, following
        self.population, self.effects, self.scratch = population, effects, scratch
        self.moved, self.n_means, order = np.empty_like(effects), len(population.means), following.order

        root, self.strain = np.empty((N_CORE, N_CORE)), np.zeros((len(STRAINED),) * 2)
        root[order] = np.linalg.cholesky(population.covariance[np.ix_(order, order)])
        self.strain[:N_CORE, :N_CORE] = root @ np.linalg.inv(following.root) - np.eye(N_CORE)
        self.strain[-1, -1] = population.dust / following.dust - 1
        self.start = np.concatenate([population.means, self.strain[*following.entries]])

        deviations = effects[:, STRAINED] - following.by_means @ (population.means - following.means)
        deviations -= prior.layout.mean(following.means)[STRAINED]
        self.responses, self.solved = zeros(2, len(effects), len(STRAINED), 16)
        self.responses[..., : len(STRAINED)] = following.corners * following.bound[:, None, :]
        self.responses[..., -1] = deviations
        self._jacobian_terms(self.strain)
        self.deviations = self.solved[..., -1].astype(float)

    def _jacobian_terms(self, strain: np.ndarray) -> tuple[float, np.ndarray]:
        """The sum over the SNe of ln det(1 + F A), and its gradient."""
        padded, scratch = zeros(2, len(strain), 16)
        padded[:, : len(strain)] = strain
        total = solve_near_identity(self.responses, padded, self.solved, scratch)
        return total, self.solved.sum(axis=0)[:, : len(strain)].T

    def _density_of_sne(
        self, shift: np.ndarray, strained: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """`moves.shifted_density`, and its gradients by the shift and by each SN's strained deviation."""
        padded, by_shift = np.zeros((2, len(self.density.mean)), np.float32)
        leading = np.zeros((2, len(strained), 16), np.float32)
        padded[:-1], leading[0][:, STRAINED] = shift, strained
        arrays = (self.effects, self.following.matrices, padded, leading, self.moved, by_shift)
        total = moves.shifted_density(self.data, self.density, *arrays, self.scratch)
        return total, by_shift[:-1], leading[1][:, STRAINED]

    def at(self, position: np.ndarray) -> tuple[float, np.ndarray, Population]:
        """The log density, the force and the population."""
        following, layout, core = self.following, self.prior.layout, slice(N_CORE)
        means, strain = position[: self.n_means], np.zeros_like(self.strain)
        strain[*following.entries] = position[self.n_means :]
        if not (np.abs(strain).max() < 1e6 and strain.diagonal().min() > -0.99):
            raise FloatingPointError
        root = following.root + strain[core, core] @ following.root
        growth = 1 + strain[-1, -1]
        population = self.population._replace(
            means=means, covariance=root @ root.T, dust=following.dust * growth
        )
        replace_population(self.density, population)
        shift = (means - self.population.means) @ layout.design
        total, by_shift, by_strained = self._density_of_sne(
            shift, self.deviations @ (strain - self.strain).T * following.bound
        )
        of_jacobians, by_strain = self._jacobian_terms(strain)
        by_strain = by_strain + (by_strained * following.bound).T @ self.deviations
        of_root, by_root = self._root_terms(root, shift)
        by_strain[core, core] += by_root @ following.root.T
        of_dust, by_log_dust = self._dust_terms(population.dust)
        by_strain[-1, -1] += by_log_dust / growth
        scores = (means - layout.centre) / layout.doubt
        force = np.concatenate(
            [layout.design @ by_shift - scores / layout.doubt, by_strain[*following.entries]]
        )
        total += of_jacobians + of_root + of_dust - scores @ scores / 2
        return total, following.factor @ force, population

    def _root_terms(self, root: np.ndarray, shift: np.ndarray) -> tuple[float, np.ndarray]:
        """The inverse-Wishart prior of Cholesky's factor, and the gradient of that and the SNe's priors."""
        prior, density, order = self.prior, self.density, self.following.order
        kinds = weigh_kinds(density, self.data.kind_odds, self.moved[:, :N_CORE] - shift[:N_CORE])
        weight = kinds.chance[0] * (prior.dof + N_CORE) / (prior.dof + kinds.chi2[0])
        scale = np.diag(prior.covariance_count * prior.layout.spread[:N_CORE] ** 2)
        inverse, diagonal = np.linalg.inv(root), root[order, np.arange(N_CORE)]
        precision, squares = inverse.T @ inverse, scale + (kinds.deviation[0].T * weight) @ kinds.deviation[0]
        powers = prior.covariance_count + N_CORE + 2 + np.arange(N_CORE)
        gradient = precision @ squares @ inverse.T
        gradient[order, np.arange(N_CORE)] -= (powers + kinds.chance[0].sum()) / diagonal
        return -powers @ np.log(diagonal) - np.sum(scale * precision) / 2, gradient

    def _dust_terms(self, mean_ebv: np.ndarray) -> tuple[float, float]:
        """The prior of the dust's mean, and the derivative by its log of that and of the SNe's priors."""
        own, x = (
            self.prior.dust,
            self.moved[self.following.bound[:, -1] > 0, DUST] / self.density.dust_scale[0],
        )
        score = np.log(mean_ebv / own.centre) / own.doubt
        of_sne = np.sum(x * (1 - scipy.special.expit(-x / WALL) / WALL) - 1)
        return -(score**2) / 2 - np.log(mean_ebv), of_sne - score / own.doubt - 1

    def propose(self, step: float, rng: np.random.Generator) -> Proposal:
        position, momentum = self.start, rng.standard_normal(len(self.start))
        try:
            with np.errstate(all="raise", under="ignore"):
                log_density, force, population = self.at(position)
                energy = momentum @ momentum / 2 - log_density
                for _ in range(LEAPFROGS):
                    momentum = momentum + step / 2 * force
                    position = position + step * momentum @ self.following.factor
                    log_density, force, population = self.at(position)
                    momentum = momentum + step / 2 * force
                log_ratio = energy - (momentum @ momentum / 2 - log_density)
        except (FloatingPointError, np.linalg.LinAlgError):  # The trajectory has diverged.
            return Proposal(self.population, self.effects, 0.0)
        return Proposal(
            population, self.moved, float(np.exp(np.minimum(log_ratio, 0.0))) if log_ratio > -50 else 0.0
        )
