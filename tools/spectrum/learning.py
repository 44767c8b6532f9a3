"""The spectrum is learned in rounds. Each finds every SN's mode and makes its light curves a linear model.

With the SNe's own effects integrated out of that, the continuum follows by generalised least squares, and the
features' spreads and what they follow by maximising the marginal likelihood (empirical Bayes). The optical
population is meanwhile held at that of snii@1.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import scipy

from snplateau.data.lightcurves import LightCurves
from snplateau.data.physics.passbands import built_in_passband
from snplateau.model.io.populations import Population, load_population
from snplateau.model.smooth.definition import RISE, smooth
from snplateau.model.smooth.model import SmoothModel
from snplateau.model.smooth.population import PopulationState, from_named
from snplateau.model.smooth.synthetic import LINEAR
from snplateau.model.smooth.terms.spectrum import Feature, Spectrum
from tools.spectrum import start
from tools.spectrum.linear import Linear, linearised, shared_effects
from tools.spectrum.lines import Observed, with_lines

ROUNDS = 8
SPREAD_WIDTH = 0.5
"""Of the lognormal prior of a feature's spread, about its first guess."""
FOLLOWING_WIDTH = 0.4
"""Of the normal prior of a slope, in first guesses at the feature's spread for each spread of the effect."""
WIDENING = 1.5
"""Of the spreads beyond the optical. The likeliest ones take the continuum and the slopes for exact, and
their intervals were too narrow for the SNe that benchmarks/spectrum/left_out.py leaves out."""
ALIKE_TO = 0.003  # mag
EARLY_DAYS, EARLY_CURVATURE = (3.0, 8.0), 2.0
"""A young SN is close to a blackbody, whose magnitude bends by about so much in ln wavelength."""


def optical_population(model: SmoothModel) -> PopulationState:
    """The mean of snii@1, about the mean SN of this model."""
    draws = population_with(model.synthetic.spectrum).draws
    return from_named(model, model.typical_population(draws))


def population_with(spectrum: Spectrum) -> Population:
    """snii@1 with this spectrum: one that only the SNe which taught the two have had a say in."""
    first = load_population("snii@1")
    model, draws = smooth(first.wavelength.values, spectrum), first.draws.drop_dims(["band_effect", "shape"])
    moved = {
        f"{name}_mean": draws[f"{name}_mean"] - draws[f"{name}_mean"].mean() + value
        for name, value in spectrum.reference.items()
        if f"{name}_mean" in draws
    }
    moved |= {each.name: 0 * draws["wait"] for each in RISE.coefficients()}
    level = ("draw", "feature"), np.zeros((draws.sizes["draw"], len(spectrum.features)))
    draws = draws.assign(moved | {spectrum.name: level}).assign_coords(feature=model.coords["feature"])
    return Population("unpooled", model, draws, first.wavelength, first.sed)


def first_spectrum() -> Spectrum:
    first = load_population("snii@1")
    layout, hypers = first.model.layout, first.model.typical_population(first.draws)
    means = {
        name: float(hypers.get(f"{name}_mean", x))
        for name, x in zip(layout.names, layout.fixed_mean, strict=False)
    }
    means |= {each.name: each.centre for each in RISE.variations}
    return start.first_guess(
        {name: round(x, 4) for name, x in means.items() if x and name not in ("error_factor", "scatter")}
    )


def model_with(spectrum: Spectrum, curves: LightCurves) -> SmoothModel:
    return smooth(curves.constant["wavelength"].values, spectrum).for_bands(curves.constant)


def learn(curves: LightCurves, spectra: Sequence[Observed], report: Callable[[str], None]) -> Spectrum:
    spectrum = first_spectrum()
    for turn in range(ROUNDS):
        model = model_with(spectrum, curves)
        sne = linearised(curves, model, optical_population(model))
        # The lines stand still in the last rounds, so that the continuum ends in agreement with them.
        spectrum = improved(model, sne, spectra if 0 < turn < ROUNDS - 2 else ())
        moved = np.subtract(spectrum.continuum["m_plateau"], model.synthetic.spectrum.continuum["m_plateau"])
        report(
            f"Round {turn + 1}: {len(sne)} SNe moved the continuum by up to {np.abs(moved).max():.3f} mag."
        )
    return spectrum


def improved(model: SmoothModel, sne: Sequence[Linear], spectra: Sequence[Observed]) -> Spectrum:
    """The spectrum that these SNe teach. That of ``model`` is only where they were made linear."""
    scatter = _Scatter(model, sne)
    change = _change_of_continuum(model, sne, scatter.covariance(scatter.now))
    found = scatter.most_likely(change)
    change = _change_of_continuum(model, sne, scatter.covariance(found)).reshape(-1, len(start.KNOTS))
    before = model.synthetic.spectrum
    continuum = {
        name: start.with_far_infrared(name, np.array(before.continuum[name][:-1]) + step)
        for name, step in zip(model.synthetic.inputs, change, strict=True)
    }
    spectrum = replace(before, continuum=continuum, features=scatter.features(found))
    return _measured_in_r(with_lines(spectrum, model, sne, spectra) if spectra else spectrum)


def _change_of_continuum(model: SmoothModel, sne: Sequence[Linear], covariance: np.ndarray) -> np.ndarray:
    names, now, guess = model.synthetic.inputs, model.synthetic.spectrum.continuum, first_spectrum().continuum
    normal = scipy.linalg.block_diag(*(np.linalg.inv(start.prior_covariance(name)) for name in names))
    normal[-(n := len(model.noise.orders) * len(start.KNOTS)) :, -n:] += _unlike_the_curve(model)
    pull = normal @ np.concatenate([np.subtract(guess[name], now[name])[:-1] for name in names])
    bending = _early_curvature(model) / EARLY_CURVATURE
    normal += bending.T @ bending
    pull -= bending.T @ bending @ np.concatenate([now[name][:-1] for name in names])
    precision = np.linalg.inv(covariance)
    for sn in sne:
        crossed = sn.by_effects.T @ sn.by_table
        explained = np.linalg.solve(precision + sn.by_effects.T @ sn.by_effects, crossed)
        normal += sn.by_table.T @ sn.by_table - crossed.T @ explained
        pull += sn.by_table.T @ sn.miss - explained.T @ (sn.by_effects.T @ sn.miss)
    return np.linalg.solve(normal, pull)


def _unlike_the_curve(model: SmoothModel) -> np.ndarray:
    """A precision that keeps out of the mean wiggles what s2 and the others are there to describe."""
    of_curve, of_wiggles = np.split(model.synthetic.basis[:, model.synthetic.phases <= 200], [len(LINEAR)])
    alike = np.linalg.lstsq(of_curve.T, of_wiggles.T)[0]
    return np.kron(alike.T @ alike, np.eye(len(start.KNOTS))) / ALIKE_TO**2


def _early_curvature(model: SmoothModel) -> np.ndarray:
    """From the continuum to the second derivative by ln wavelength of the magnitude on `EARLY_DAYS`."""
    synthetic, places = model.synthetic, np.log(start.KNOTS)
    slopes = np.diff(np.eye(len(places)), axis=0) / np.diff(places)[:, None]
    curvatures = 2 * np.diff(slopes, axis=0) / (places[2:] - places[:-2])[:, None]
    by_input = synthetic.basis_at(np.array(EARLY_DAYS), synthetic.shared)
    return np.kron(np.insert(by_input, synthetic.inputs.index("tau"), 0.0, axis=0).T, curvatures)


def _measured_in_r(spectrum: Spectrum) -> Spectrum:
    """So that an SN's own effects remain its values in r, and its tilts its colours."""
    g, r = (built_in_passband(name) for name in ("g", "r"))
    model = smooth(np.array([g.wavelength, r.wavelength]), spectrum)
    synthetic, reference = model.synthetic, dict(spectrum.reference)
    in_g, in_r = (synthetic.of_mean_sn(synthetic.through(band)) for band in (g, r))
    bluer = model.noise.blueness(g.wavelength) - model.noise.blueness(r.wavelength)
    for i, name in enumerate(LINEAR):
        reference[name] = round(reference[name] + in_r[i], 4)
        reference[f"{name}_tilt"] = round((in_g[i] - in_r[i]) / bluer, 4)
    return replace(spectrum, reference={name: float(x) for name, x in reference.items()})


class _Scatter:
    """The covariance of the SNe's effects, as a function of each feature's ln spread and its slopes."""

    def __init__(self, model: SmoothModel, sne: Sequence[Linear]) -> None:
        self.sne, self.before, names = sne, model.synthetic.spectrum.features, shared_effects(model)
        layout, core = model.layout, slice(model.layout.n_correlated)
        self.fixed = np.diag([layout.spread[layout.names.index(name)] ** 2 for name in names])
        dof = layout.correlated.dof
        self.fixed[core, core] = optical_population(model).covariance * dof / (dof - 2)
        self.own = [names.index(feature.name) for feature in self.before]
        pairs = [(i, effect) for i, feature in enumerate(self.before) for effect in feature.follows]
        self.slopes = tuple(np.array([(self.own[i], names.index(effect)) for i, effect in pairs]).T)
        self.now = np.array(
            [*np.log([x.spread for x in self.before]), *(self.before[i].follows[x] for i, x in pairs)]
        )
        guesses = np.array([feature.spread for feature in start.FEATURES])
        self.centre = np.append(np.log(guesses), np.zeros(len(pairs)))
        of_slopes = (
            FOLLOWING_WIDTH * guesses[[i for i, _ in pairs]] / np.sqrt(self.fixed.diagonal()[self.slopes[1]])
        )
        self.width = np.append(np.full(len(guesses), SPREAD_WIDTH), of_slopes)

    def _parts(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The linear model already holds the slopes of ``now``, so only their change mixes the effects."""
        mixing, unmixed, n = np.eye(len(self.fixed)), self.fixed.copy(), len(self.own)
        unmixed[self.own, self.own], mixing[self.slopes] = np.exp(2 * values[:n]), (values - self.now)[n:]
        return mixing, unmixed

    def covariance(self, values: np.ndarray) -> np.ndarray:
        mixing, unmixed = self._parts(values)
        return mixing @ unmixed @ mixing.T

    def most_likely(self, change_of_continuum: np.ndarray) -> np.ndarray:
        information = np.array([sn.by_effects.T @ sn.by_effects for sn in self.sne])
        pulls = np.array([sn.by_effects.T @ (sn.miss - sn.by_table @ change_of_continuum) for sn in self.sne])

        def loss(scores: np.ndarray) -> tuple[float, np.ndarray]:
            mixing, unmixed = self._parts(self.centre + self.width * scores)
            covariance = mixing @ unmixed @ mixing.T
            widened = np.eye(len(covariance)) + information @ covariance
            solved = np.linalg.solve(widened, np.concatenate([information, pulls[..., None]], axis=-1))
            left = solved[..., -1]
            value = np.linalg.slogdet(widened)[1].sum() - np.sum(pulls @ covariance * left)
            by_covariance = solved[..., :-1].sum(axis=0) - left.T @ left
            by_spreads = (mixing.T @ by_covariance @ mixing * unmixed)[self.own, self.own]
            by_values = np.append(by_spreads, (by_covariance @ mixing @ unmixed)[self.slopes])
            return (value + scores @ scores) / 2, by_values * self.width + scores

        scores = (self.now - self.centre) / self.width
        least = np.full(len(scores), -np.inf)
        least[np.flatnonzero([each.peak > start.INFRARED for each in self.before])] = 0.0
        bounds = scipy.optimize.Bounds(least)
        found = scipy.optimize.minimize(loss, scores, jac=True, bounds=bounds, options={"ftol": 1e-7})
        return self.centre + self.width * found.x

    def features(self, values: np.ndarray) -> tuple[Feature, ...]:
        slopes = iter(values[len(self.own) :].round(4).tolist())
        return tuple(
            replace(
                feature,
                spread=round(float(np.exp(x)) * (WIDENING if feature.follows else 1), 4),
                follows={name: next(slopes) for name in feature.follows},
            )
            for feature, x in zip(self.before, values, strict=False)
        )
