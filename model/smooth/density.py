"""How likely an SN's stored draws are under each draw of the smooth model's population."""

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
        scales = [self.population.covariance, *(np.diag(spread**2)[None] for spread in spreads)]
        self.precisions = [np.linalg.inv(scale) for scale in scales]
        self.heights = [np.linalg.det(scale) ** -0.5 for scale in scales]

    def __call__(self, position: int, draws: Samples) -> np.ndarray:
        design, n, dof = self.design.only(position), len(self.offsets.T), self.model.layout.correlated.dof
        means = design.mean(self.population.means)[:, 0]
        effects, odds = self._effects(design, means.mean(axis=0), draws)[:, :n], self.odds[position]
        shares = self.population.shares * odds[0] + np.append(0, odds[1:])
        density = np.zeros((len(means), len(effects)))
        for kind, (precision, height) in enumerate(zip(self.precisions, self.heights, strict=True)):
            chi2 = _chi2(effects, means[:, :n] + self.offsets[kind], precision)
            density += (shares[:, kind] * height)[:, None] * (1 + chi2 / dof) ** (-(dof + n) / 2)
        if self.windows.waits[position]:
            days = self.windows.latest[position] - draws["t0"][:, 0]
            late_wait = self.model.layout.explosion.late_wait
            wait, late = self.population.discovery.T[..., None]
            density *= (1 - late) / wait * np.exp(-days / wait) + late / late_wait * np.exp(-days / late_wait)
        return np.log(density)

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


def _chi2(points: np.ndarray, centres: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Over (centre, point). The square is multiplied out, so that the work is two products of matrices."""
    pull = (precision @ centres[..., None])[..., 0]
    squares = (points[:, :, None] * points[:, None, :]).reshape(len(points), -1)
    of_points = precision.reshape(len(precision), -1) @ squares.T
    return of_points - 2 * pull @ points.T + (pull * centres).sum(axis=1, keepdims=True)
