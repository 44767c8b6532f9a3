"""The vector of one SN's effects: its order, its mean, and the curves that it adds up to."""

from typing import TYPE_CHECKING, Any

import numpy as np

from snplateau.model.observation.wiggles import REFERENCE_WAVELENGTH, WIGGLES, blueness
from snplateau.model.smooth.description import Effect

if TYPE_CHECKING:
    from snplateau.model.smooth.prior import SmoothPrior

CIRCUMSTANCES = (
    Effect("delay", "rest-frame days from the explosion to its latest possible date", 0.0, 0.0, 0.0),
    Effect("distance", "the distance modulus, and with it an uncertain redshift", 0.0, 0.0, 0.0),
    Effect("dust", "the host's E(B−V)", 0.0, 0.0, 0.0),
)
"""Each SN has its own priors for these: see `smooth.explosion` and `smooth.sightlines`."""

LEAST_POSITIVE = 1e-4
"""Added to what a softplus gives, so that nothing is divided by 0."""


def softplus(x: Any, scale: float) -> Any:
    """Close to x where that is well above ``scale``, and always positive."""
    return np.maximum(x, 0) + scale * np.log1p(np.exp(-np.abs(x) / scale))


class Effects:
    """The order is: the correlated effects, the `CIRCUMSTANCES`, the independent ones, and each band's own.

    The population's mean of that vector is ``means @ design``, where ``means`` has the ``learned`` effects'
    means and then the coefficients of the `BandEffect`s. Their normal prior is ``centre`` ± ``doubt``.
    """

    def __init__(self, prior: "SmoothPrior") -> None:
        self.of_sn = (*prior.correlated, *CIRCUMSTANCES, *prior.independent)
        self.by_band, self.n_core = prior.by_band, len(prior.correlated)
        self.curve, self.softness, self.longest_tau = prior.curve, prior.softness, prior.longest_tau
        self.parameters = (*prior.curve.parameters, *prior.noise.parameters)
        self.names = [effect.name for effect in self.of_sn]
        self.blueness = blueness(prior.wavelengths)
        self.size = len(self.of_sn) + prior.n_bands * len(prior.by_band)
        self.normal = slice(self.n_core + len(CIRCUMSTANCES), self.size)  # Those that stand alone.
        self.of_curve = np.arange(len(self.of_sn), self.size).reshape(prior.n_bands, -1)
        self.spread = np.array(
            [e.spread for e in self.of_sn] + [e.spread for e in prior.by_band] * prior.n_bands
        )

        self.learned = [effect for effect in self.of_sn if effect.doubt]
        self.fixed_mean = np.zeros(self.size)
        self.fixed_mean[: len(self.of_sn)] = [0 if e.doubt else e.centre for e in self.of_sn]
        rows = [np.eye(self.size)[self.names.index(effect.name)] for effect in self.learned]
        priors = [(effect.centre, effect.doubt) for effect in self.learned]
        for j, effect in enumerate(prior.by_band):
            for k, shape in enumerate(_band_shapes(prior) if effect.doubt else ()):
                rows.append(self._spread_over_effects(j, shape))
                priors.append((0.0 if k else effect.curvature, effect.doubt))
        self.design = np.array(rows)
        self.centre, self.doubt = np.array(priors).T

    def _spread_over_effects(self, j: int, shape: np.ndarray) -> np.ndarray:
        """A function of the band, as a vector of effects that adds up to it in the j-th `BandEffect`.

        The SN's own effects take the best straight line through it, and each band's the remainder. The curves
        are the same however it is divided, but so the bands' narrow priors need not move when the line does.
        """
        line = np.column_stack([np.ones_like(self.blueness), self.blueness])
        ridge = np.diag([0.0, 0.05])  # One band, or two that are alike, give no slope.
        straight = np.linalg.solve(line.T @ line + ridge, line.T @ shape)
        name, vector = self.by_band[j].parameter, np.zeros(self.size)
        vector[[self.names.index(name), self.names.index(f"{name}_tilt")]] = straight
        vector[self.of_curve[:, j]] = shape - line @ straight
        return vector

    def mean(self, means: np.ndarray) -> np.ndarray:
        """The mean effects of a plateau SN, over (..., effect)."""
        return self.fixed_mean + means @ self.design

    def loadings(self, parameter: str) -> np.ndarray:
        """How much of each effect the parameter has in each band, over (effect, band)."""
        loadings = np.zeros((self.size, len(self.blueness)))
        for i, effect in enumerate(self.of_sn):
            if effect.parameter == parameter:
                loadings[i] = self.blueness if effect.tilted else 1.0
        for j, band_effect in enumerate(self.by_band):
            if band_effect.parameter == parameter:
                loadings[self.of_curve[:, j]] = np.eye(len(self.blueness))
        return loadings

    def natural(self, totals: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The parameters and ``plateau``, from the sum of each parameter's effects. Yb stays in its unit."""
        values = dict(totals)
        for parameter in self.parameters:
            if parameter.name in self.softness:
                softened = softplus(totals[parameter.name], self.softness[parameter.name])
                values[parameter.name] = softened + LEAST_POSITIVE
            elif parameter.log:
                values[parameter.name] = np.exp(totals[parameter.name])
        # A rise that lasted into the plateau would trade with its slope and bend, along a curved ridge.
        values["tau"] = values["tau"] / np.sqrt(1 + (values["tau"] / self.longest_tau) ** 2)
        return values | {"plateau": self.curve.plateau(values)}

    def curves(self, effects: np.ndarray) -> dict[str, np.ndarray]:
        """From (..., effect): the parameters and ``plateau`` over (..., band), and ``wiggles``."""
        totals = {}
        for name in (parameter.name for parameter in self.parameters):
            loadings = self.loadings(name).astype(effects.dtype)
            used = np.flatnonzero(loadings.any(axis=1))
            totals[name] = np.tensordot(effects[..., used], loadings[used], 1)
        wiggles = effects[..., [self.names.index(name) for name in WIGGLES]]
        return self.natural(totals) | {"wiggles": np.ascontiguousarray(wiggles)}


def _band_shapes(prior: "SmoothPrior") -> np.ndarray:
    """The curvature and the bumps, over (shape, band). Each is 0 at the reference wavelength."""
    wavelengths = np.array([*prior.wavelengths, REFERENCE_WAVELENGTH])
    bumps = np.exp(-0.5 * (np.log(np.divide.outer(prior.bumps, wavelengths)) / prior.bump_width) ** 2)
    return np.vstack([blueness(prior.wavelengths) ** 2, bumps[:, :-1] - bumps[:, -1:]])
