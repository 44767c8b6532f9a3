"""How likely an SN's stored draws are under each draw of the smooth model's population."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.observation import Samples
from snplateau.model.smooth.design import Design, SumOfTerms
from snplateau.model.smooth.population import from_named
from snplateau.model.smooth.terms.explosion import windows_of


class PopulationDensity:
    """For `Model.density_of_sn`: the density of the correlated effects, and of the wait for a detection.

    ``odds`` are `SmoothModel.kind_odds`.
    """

    def __init__(self, model: SumOfTerms, hypers: xr.Dataset, curves: LightCurves, odds: np.ndarray) -> None:
        self.model, self.odds, self.population = model, odds, from_named(model, hypers)
        self.design, self.windows = Design(model, curves), windows_of(curves, model.layout.explosion)
        offsets, spreads = model.layout.correlated.kind_tables
        self.offsets = np.vstack([np.zeros(model.layout.n_correlated), offsets])
        self.scales = [self.population.covariance, *(np.diag(spread**2)[None] for spread in spreads)]

    def __call__(self, position: int, draws: Samples) -> np.ndarray:
        design, n, dof = self.design.only(position), len(self.offsets.T), self.model.layout.correlated.dof
        means = design.mean(self.population.means)[:, 0]
        effects = self._effects(design, means.mean(axis=0), draws)[:, :n]
        density = np.zeros((len(means), len(effects)))
        for centre, precision, height in self._kinds(position, design):
            density += height[:, None] * (1 + _chi2(effects, centre, precision) / dof) ** (-(dof + n) / 2)
        if self.windows.waits[position]:
            days = self.windows.latest[position] - draws["t0"][:, 0]
            late_wait = self.model.layout.explosion.late_wait
            wait, late = self.population.discovery.T[..., None]
            density *= (1 - late) / wait * np.exp(-days / wait) + late / late_wait * np.exp(-days / late_wait)
        return np.log(density)

    def gains(self, position: int, draws: Samples) -> dict[str, float]:
        """By covariate: ln p(the SN's data | the other SNe, its value), less that without its value.

        ``draws`` pair with the population's. The ratio of the two is then the posterior mean of the ratio of
        the priors, since the likelihood is the same. So nothing is fitted again.
        """
        design, term = self.design.only(position), self.model.layout.covariates
        assert term is not None
        effects = self._effects(design, design.mean(self.population.means.mean(axis=0))[0], draws)
        with_value, gains = self._paired(position, design, effects), {}
        for each in term.covariates:
            blind, rows = design.copy(), term.rows(each.column)
            blind.scores, blind.doubts = design.scores.copy(), design.doubts.copy()
            blind.scores[:, rows], blind.doubts[:, rows] = 0.0, 1.0
            blind.use_scores(blind.scores)
            gains[each.column] = -float(np.log(np.mean(self._paired(position, blind, effects) / with_value)))
        return gains

    def _paired(self, position: int, design: Design, effects: np.ndarray) -> np.ndarray:
        """The density of each draw of the effects under its own draw of the population."""
        n, dof, density = len(self.offsets.T), self.model.layout.correlated.dof, np.zeros(len(effects))
        for centre, precision, height in self._kinds(position, design):
            deviation = effects[:, :n] - centre
            chi2 = np.sum((precision @ deviation[..., None])[..., 0] * deviation, axis=1)
            density += height * (1 + chi2 / dof) ** (-(dof + n) / 2)
        return density

    @cached_property
    def _inverses(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return [_inverse(scale) for scale in self.scales]

    def _kinds(self, position: int, design: Design) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For one SN, each kind's centre, precision, and height times share, by draw of the population."""
        odds, means = self.odds[position], self.population.means
        shares, centre = self.population.shares * odds[0] + np.append(0, odds[1:]), design.mean(means)[:, 0]
        inverses = self._inverses
        if design.doubts.any():
            inverses = [_inverse(design.scale_matrix(means, scale)) for scale in self.scales]
        for offset, (precision, height), share in zip(self.offsets, inverses, shares.T, strict=True):
            yield centre[:, : len(offset)] + offset, precision, share * height

    def _effects(self, design: Design, mean: np.ndarray, draws: Samples) -> np.ndarray:
        """Effects over (draw, effect) that add up to the stored parameters.

        A fit stores only the sums, which leave a little freedom between the SN's effects and its bands'. That
        is drawn from the normal prior, by conditioning a draw of it on the sums (Matheron's rule).
        """
        model, layout = self.model, self.model.layout
        names = dict.fromkeys(each.parameter for each in layout.correlated.variations)
        totals = np.hstack([model.total_of(name, draws[name][:, 0].astype(float)) for name in names])
        loadings = np.hstack([design.weights(name)[0] for name in names])
        deviates = np.random.default_rng(0).standard_normal((len(totals), layout.size))
        guess = mean + layout.spread * deviates
        correction = (totals - guess @ loadings) @ np.linalg.pinv(layout.spread[:, None] * loadings, 1e-9)
        effects = guess + layout.spread * correction
        if model.spectrum:  # Which stores most of them as they are.
            effects[:, [layout.names.index(name) for name in model.spectrum_effects]] = draws["spectrum"][
                :, 0
            ]
        return effects


def _inverse(scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.linalg.inv(scale), np.linalg.det(scale) ** -0.5


def _chi2(points: np.ndarray, centres: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Over (centre, point). The square is multiplied out, so that the work is two products of matrices."""
    pull = (precision @ centres[..., None])[..., 0]
    squares = (points[:, :, None] * points[:, None, :]).reshape(len(points), -1)
    of_points = precision.reshape(len(precision), -1) @ squares.T
    return of_points - 2 * pull @ points.T + (pull * centres).sum(axis=1, keepdims=True)
