"""Hamiltonian Monte Carlo for the population's means, covariance and dust, partly non-centred.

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

from snplateau.model.sampling.simd.linear import solve_near_identity
from snplateau.model.smooth.design import Design
from snplateau.model.smooth.layout import Layout
from snplateau.model.smooth.population import PopulationState
from snplateau.model.smooth.sampler.kernels import moves
from snplateau.model.smooth.sampler.kernels.structures import DUST_UNKNOWN, Data, Density, Scratch
from snplateau.model.smooth.sampler.packing import pack_density, put_packed, replace_population, zeros
from snplateau.model.smooth.sampler.population_moves import weigh_kinds
from snplateau.model.smooth.sampler.proposals import Component

LEAPFROGS = 10


def _strained(layout: Layout) -> np.ndarray:
    """The effects on which the strain acts: the correlated ones, and last the dust."""
    return np.array([*range(layout.n_correlated), layout.dust])


class NonCentring(NamedTuple):
    """What the move needs of the posterior. It decides how fast the chains mix, and nothing else."""

    matrices: np.ndarray  # (sn, 2, effect, effect): see `moves.shifted_density`
    corners: np.ndarray  # (sn, strained, strained): F among the `_strained` effects
    by_means: np.ndarray  # (sn, strained, mean): how those follow the means
    bound: np.ndarray  # (sn, strained): how far each of those belongs to the population that is strained
    means: np.ndarray  # the reference's
    root: np.ndarray  # of its covariance: Cholesky's factor, with the effects in ``order``
    dust: np.ndarray
    order: np.ndarray  # the best-measured effect first, so that a strain moves the others
    entries: np.ndarray  # (2, entry): the row and column of each entry of A that is not 0
    factor: np.ndarray  # G, where Gᵀ G is the covariance that the means and those entries would have

    @classmethod
    def of(
        cls, design: Design, data: Data, reference: PopulationState, of_each_sn: Sequence[Sequence[Component]]
    ) -> "NonCentring":
        layout, (n_sn, length) = design.layout, data.position.shape
        strained, n, sightline = _strained(layout), layout.n_correlated, layout.sightline
        matrices, corners = zeros(n_sn, 2, length, length), np.zeros((n_sn, len(strained), len(strained)))
        bound = np.tile(data.sightline[:, [DUST_UNKNOWN]].astype(float), len(strained))
        of_peaks = layout.sharpness**2 / (4 + (reference.means * layout.sharpness) ** 2)  # A mean curvature.
        of_means, resistance = np.diag(layout.width**-2.0 + of_peaks), np.zeros_like(corners)
        crossed, by_means = np.zeros(len(layout.width)), np.zeros((n_sn, len(strained), len(layout.width)))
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
            odds, own = data.kind_odds[[sn] * len(centres)], design.only(sn)
            bound[sn, :n] = (
                weigh_kinds(pack_density(own, reference), odds, centres[:, :n]).chance[0] @ weights
            )
            information, loads = of_data @ matrix, own.matrix[:, 0][:, data.position[sn, : len(matrix)]]
            of_means += loads @ information @ loads.T
            by_means[sn] = matrix[strained] @ loads.T
            crossed += loads @ information[:, layout.dust] * bound[sn, -1]
            corners[sn], resistance[sn] = matrix[strained][:, strained], information[strained][:, strained]

        order = np.argsort(np.einsum("sii,si->i", corners, bound)[:n], kind="stable")
        root = np.empty((n, n))
        root[order] = np.linalg.cholesky(reference.covariance[np.ix_(order, order)])
        rows, columns = order[np.array(np.tril_indices(n))]
        of_strain = _strain_information(layout, reference, corners, resistance, bound, rows, columns)
        precision = scipy.linalg.block_diag(of_means, of_strain)
        mean_dust = sightline.dust_scale(reference.dust) * sightline.mean_per_scale
        precision[-1, : len(crossed)] = precision[: len(crossed), -1] = crossed * mean_dust
        # The information was summed in single precision, so it may fall just short of positive.
        scale = precision.diagonal() ** -0.5
        values, axes = np.linalg.eigh(precision * scale * scale[:, None])
        factor = (axes / np.sqrt(np.maximum(values, 1e-6))).T * scale
        entries = np.array([[*rows, n], [*columns, n]])
        return cls(
            matrices, corners, by_means, bound, reference.means, root, reference.dust, order, entries, factor
        )

    def with_scores(self, layout: Layout, scores: np.ndarray) -> "NonCentring":
        """For a design with these scores of the covariates, over (sn, score)."""
        by_means = self.by_means.copy()
        by_means[..., layout.slopes] = self.corners[:, :, None, :-1] * scores[:, None, :, None]
        return self._replace(by_means=by_means)


def _strain_information(
    layout: Layout,
    reference: PopulationState,
    corners: np.ndarray,
    resistance: np.ndarray,
    bound: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
) -> np.ndarray:
    """Roughly the curvature in the entries of A. ``resistance`` is each SN's information about a shift."""
    term, sightline, n = layout.correlated, layout.sightline, layout.n_correlated
    core, covariance, count = slice(n), reference.covariance, term.covariance_count + n + 1
    about_shift = np.tensordot(bound[:, 0], resistance[:, core, core], 1) + count * np.linalg.inv(covariance)
    pinned = (np.eye(n) - corners[:, core, core])[:, columns[:, None], rows]
    transposed = np.einsum("s,sab,sba->ab", bound[:, 0], pinned, pinned)
    transposed += count * ((rows[:, None] == columns) & (columns[:, None] == rows))
    of_covariance = about_shift[np.ix_(rows, rows)] * covariance[np.ix_(columns, columns)] + transposed
    for i in np.flatnonzero(term.lognormal_widths):  # A spread's own prior may be narrower than Wishart's.
        of_spread = (rows == i) * covariance[i, columns] / covariance[i, i]
        stiffness = max(term.lognormal_widths[i] ** -2 - term.wishart_width**-2, 0.0)
        of_covariance += stiffness * np.outer(of_spread, of_spread)
    square = sightline.dust_scale(reference.dust) ** 2 * (
        sightline.mean_per_scale**2 + sightline.spread_per_scale**2
    )
    return scipy.linalg.block_diag(
        of_covariance, square * bound[:, -1] @ resistance[:, -1, -1] + sightline.dust_width**-2
    )


class Proposal(NamedTuple):
    """A population, every SN's effects, the probability of accepting them, and whether the path diverged."""

    population: PopulationState
    effects: np.ndarray
    chance: float
    diverged: bool


class Path:
    """The posterior along the moves from one state. It leaves ``density`` at the last population tried."""

    def __init__(
        self,
        design: Design,
        data: Data,
        density: Density,
        population: PopulationState,
        effects: np.ndarray,
        noncentring: NonCentring,
        scratch: Scratch,
    ) -> None:
        self.design, self.data, self.density, self.noncentring = design, data, density, noncentring
        self.layout, self.strained = design.layout, _strained(design.layout)
        strained, n = self.strained, self.layout.n_correlated
        self.population, self.effects, self.scratch = population, effects, scratch
        self.moved, self.n_means, order = np.empty_like(effects), len(population.means), noncentring.order

        root, self.strain = np.empty((n, n)), np.zeros((len(strained),) * 2)
        root[order] = np.linalg.cholesky(population.covariance[np.ix_(order, order)])
        self.strain[:n, :n] = root @ np.linalg.inv(noncentring.root) - np.eye(n)
        self.strain[-1, -1] = population.dust / noncentring.dust - 1
        self.start = np.concatenate([population.means, self.strain[*noncentring.entries]])

        deviations = effects[:, strained] - noncentring.by_means @ (population.means - noncentring.means)
        deviations -= design.mean(noncentring.means)[:, strained]
        self.responses, self.solved = zeros(2, len(effects), len(strained), 16)
        self.responses[..., : len(strained)] = noncentring.corners * noncentring.bound[:, None, :]
        self.responses[..., -1] = deviations
        self._spare = zeros(2, len(strained), 16)
        self._of_jacobians(self.strain)
        self.deviations = self.solved[..., -1].astype(float)

    def _of_jacobians(self, strain: np.ndarray) -> tuple[float, np.ndarray]:
        """The sum over the SNe of ln det(1 + F A), and its gradient."""
        padded, scratch = self._spare
        padded[:, : len(strain)], scratch[:] = strain, 0.0
        total = solve_near_identity(self.responses, padded, self.solved, scratch)
        return total, self.solved.sum(axis=0)[:, : len(strain)].T

    def _density_of_sne(
        self, shift: np.ndarray, strained: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """`moves.shifted_density`, and its gradients by the shift and by each SN's strained deviation."""
        padded, by_shift = np.zeros((2, *self.density.mean.shape), np.float32)
        leading = np.zeros((2, len(strained), 16), np.float32)
        padded[:, :-1], leading[0][:, self.strained] = shift, strained
        arrays = (self.effects, self.noncentring.matrices, padded, leading, self.moved, by_shift)
        total = moves.shifted_density(self.data, self.density, *arrays, self.scratch)
        return total, by_shift[:, :-1], leading[1][:, self.strained]

    def at(self, position: np.ndarray) -> tuple[float, np.ndarray, PopulationState]:
        """The log density, the force and the population."""
        noncentring, layout, core = self.noncentring, self.layout, slice(self.layout.n_correlated)
        means, strain = position[: self.n_means], np.zeros_like(self.strain)
        strain[*noncentring.entries] = position[self.n_means :]
        if not (np.abs(strain).max() < 1e6 and strain.diagonal().min() > -0.99):
            raise FloatingPointError
        root = noncentring.root + strain[core, core] @ noncentring.root
        growth = 1 + strain[-1, -1]
        population = self.population._replace(
            means=means, covariance=root @ root.T, dust=noncentring.dust * growth
        )
        replace_population(self.density, layout, population)
        shift = self.design.shift(means - self.population.means)
        total, by_shift, by_strained = self._density_of_sne(
            shift, self.deviations @ (strain - self.strain).T * noncentring.bound
        )
        of_jacobians, by_strain = self._of_jacobians(strain)
        by_strain = by_strain + (by_strained * noncentring.bound).T @ self.deviations
        of_root, by_root = self._of_root(root, shift)
        by_strain[core, core] += by_root @ noncentring.root.T
        of_dust, by_log_dust = self._of_dust(population.dust)
        by_strain[-1, -1] += by_log_dust / growth
        of_means, by_means = layout.log_prior(means)
        by_means = self.design.matrix.reshape(self.n_means, -1) @ by_shift.ravel() + by_means
        force = np.concatenate([by_means, by_strain[*noncentring.entries]])
        total += of_jacobians + of_root + of_dust + of_means
        return total, noncentring.factor @ force, population

    def _of_root(self, root: np.ndarray, shift: np.ndarray) -> tuple[float, np.ndarray]:
        """The prior of Cholesky's factor, and the gradient of that and the SNe's priors."""
        term, density, order, n = self.layout.correlated, self.density, self.noncentring.order, len(root)
        kinds = weigh_kinds(density, self.data.kind_odds, self.moved[:, :n] - shift[:, :n])
        weight = kinds.chance[0] * (term.dof + n) / (term.dof + kinds.chi2[0])
        scale = np.diag(term.covariance_count * term.spreads**2)
        inverse, diagonal = np.linalg.inv(root), root[order, np.arange(n)]
        precision, squares = inverse.T @ inverse, scale + (kinds.deviation[0].T * weight) @ kinds.deviation[0]
        powers = term.covariance_count + n + 2 + np.arange(n)
        gradient = precision @ squares @ inverse.T
        gradient[order, np.arange(n)] -= (powers + kinds.chance[0].sum()) / diagonal
        value = -powers @ np.log(diagonal) - np.sum(scale * precision) / 2
        if term.spread_widths:
            covariance = root @ root.T
            more, slopes = term.reweighting(covariance)
            return value + more, gradient + root * (slopes / covariance.diagonal())[:, None]
        return value, gradient

    def _of_dust(self, mean_ebv: np.ndarray) -> tuple[float, float]:
        """The prior of the dust's mean, and the derivative by its log of that and of the SNe's priors."""
        term = self.layout.sightline
        x = self.moved[self.noncentring.bound[:, -1] > 0, self.layout.dust] / self.density.dust_scale[0]
        score = np.log(mean_ebv / term.dust_centre) / term.dust_width
        of_sne = np.sum(x * (1 - scipy.special.expit(-x / term.wall) / term.wall) - 1)
        return -(score**2) / 2 - np.log(mean_ebv), of_sne - score / term.dust_width - 1

    def propose(self, step: float, rng: np.random.Generator) -> Proposal:
        position, momentum = self.start, rng.standard_normal(len(self.start))
        try:
            with np.errstate(all="raise", under="ignore"):
                log_density, force, population = self.at(position)
                energy = momentum @ momentum / 2 - log_density
                for _ in range(LEAPFROGS):
                    momentum = momentum + step / 2 * force
                    position = position + step * momentum @ self.noncentring.factor
                    log_density, force, population = self.at(position)
                    momentum = momentum + step / 2 * force
                log_ratio = energy - (momentum @ momentum / 2 - log_density)
        except (FloatingPointError, np.linalg.LinAlgError):
            return Proposal(self.population, self.effects, 0.0, diverged=True)
        chance = float(np.exp(np.minimum(log_ratio, 0.0))) if log_ratio > -50 else 0.0
        return Proposal(population, self.moved, chance, diverged=not log_ratio > -moves.DIVERGENT)
