"""A model as a sum of terms, and its design for some SNe: the arrays that every engine takes."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.data.physics.passbands import Passband
from snplateau.model.curves.base import MAG_PER_EFOLD
from snplateau.model.curves.model import Hyperparameter, Model
from snplateau.model.curves.sightline import extinction_per_ebv
from snplateau.model.smooth.curve import LEAST_POSITIVE, SmoothCurve, softplus
from snplateau.model.smooth.layout import Layout
from snplateau.model.smooth.noise import WiggleNoise
from snplateau.model.smooth.points import detection_thresholds, merged_points
from snplateau.model.smooth.synthetic import CHROMATIC, DUST, InBands, Instrument, Synthetic
from snplateau.model.smooth.terms.base import Loading, Sample, Term
from snplateau.model.smooth.terms.spectrum import Spectrum
from snplateau.model.smooth.terms.telescopes import OFFSETS

LAST_DIMENSION = {"wiggles": "wiggle", "spectrum": "spectrum_effect"}
"""Of the variables that `Design.curves` gives. For the others it is band."""


@dataclass(frozen=True, kw_only=True, eq=False)
class SumOfTerms(Model):
    """The sum of its ``terms`` gives each parameter of each light curve, by way of `natural`.

    A parameter in ``softness`` is kept positive by a softplus of that scale, and tau levels off at
    ``longest_tau`` days. Unless it is ``hierarchical`` it learns nothing, and fits each SN alone.
    """

    curve: SmoothCurve
    noise: WiggleNoise
    terms: tuple[Term, ...]
    softness: dict[str, float]
    longest_tau: float
    hierarchical: bool
    instrument: Instrument = field(default_factory=Instrument)

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.typical, self.layout.correlated.kind_tables  # Terms that do not fit together fail here.

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.terms, self.n_bands, self.instrument.telescopes)

    @cached_property
    def typical(self) -> "Design":
        """The design of an SN of which nothing is known."""
        return Design(self)

    @cached_property
    def spectrum(self) -> Spectrum | None:
        """With none, a band is known by its wavelength alone and K-corrections come from a table."""
        return next((term for term in self.terms if isinstance(term, Spectrum)), None)

    @cached_property
    def synthetic(self) -> Synthetic:
        assert self.spectrum is not None
        sample = Sample(np.array(self.wavelengths), self.noise, None, {})
        loadings = [each for term in self.terms for each in term.loadings(sample) if each.by_wavelength]
        spreads = dict(zip(self.layout.names, self.layout.spread, strict=False))
        for each in loadings:
            _find(each.effect, spreads, "effect", "that changes with wavelength")
            _find(each.parameter, self.spectrum.continuum, "parameter", "that changes with wavelength")
        return Synthetic(self.spectrum, self.curve, self.noise, self.natural_of, loadings, spreads)

    @cached_property
    def passbands(self) -> list[Passband]:
        return [self.instrument.passband(wavelength) for wavelength in self.wavelengths]

    @cached_property
    def at_rest(self) -> InBands:
        """Each band in the rest frame, over (band, ...)."""
        return InBands(*map(np.array, zip(*map(self.synthetic.through, self.passbands), strict=True)))

    @cached_property
    def spectrum_effects(self) -> list[str]:
        """The effects that a posterior keeps in ``spectrum``, since the SN's spectrum is made of them."""
        if self.spectrum is None:
            return []
        names = dict.fromkeys([*CHROMATIC, *self.synthetic.effects])
        return [name for name in names if name not in (DUST, *self.noise.labels)]

    def effects_by_name(self, draws: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Those that the variables ``spectrum`` and ``wiggles`` hold along their last axis."""
        return {
            name: draws[variable][..., i]
            for variable, names in (("spectrum", self.spectrum_effects), ("wiggles", self.noise.labels))
            for i, name in enumerate(names)
        }

    @property
    def parameter_names(self) -> list[str]:
        return [each.name for each in (*self.curve.parameters, *self.noise.parameters)]

    @property
    def sn_variables(self) -> tuple[str, ...]:
        spectrum = ["spectrum"] if self.spectrum else []
        offsets = [OFFSETS] if self.n_telescopes > 1 else []
        return tuple(dict.fromkeys([*super().sn_variables, *self.typical.variables, *spectrum, *offsets]))

    @property
    def n_telescopes(self) -> int:
        return self.layout.n_telescopes

    @property
    def telescope_spread(self) -> float:
        return float(self.layout.spread[self.layout.of_telescope].max(initial=0))

    def points(self, curves: LightCurves) -> pd.DataFrame:
        return merged_points(curves, self.n_telescopes, precursors=self.layout.explosion.heeds_first_light)

    def thresholds(self, curves: LightCurves) -> np.ndarray:
        """For each SN, the detection threshold in σ for which the likelihood allows, or 0."""
        return detection_thresholds(curves) * (self.noise.least_chance < 1)

    @property
    def hypers(self) -> Sequence[Hyperparameter]:
        """The single coefficients come first, as menus and files list them."""
        hypers = [hyper for term in self.terms for hyper in term.hypers()] if self.hierarchical else []
        return tuple(
            sorted(hypers, key=lambda hyper: bool(hyper.dims) or hyper.name not in self.layout.place)
        )

    @property
    def coords(self) -> dict[str, Sequence[Any]]:
        labels: dict[str, Sequence[Any]] = {"wiggle": list(self.noise.labels)}
        if self.spectrum:
            labels["spectrum_effect"] = self.spectrum_effects
        if self.n_telescopes > 1:
            labels["telescope"] = list(range(self.n_telescopes))
        if self.hierarchical:
            correlated = self.layout.correlated
            labels |= {"effect": correlated.names, "other_effect": correlated.names}
            labels |= {dim: list(x) for each in self.layout.coefficients for dim, x in each.labels.items()}
            labels["kind"] = ["plateau", *(kind.name for kind in correlated.other_kinds)]
        return labels

    def kind_odds(self, curves: LightCurves) -> np.ndarray:
        """Over (sn, kind): the chance that it is an SN II, and then that it is not but is like each kind."""
        return np.tile(np.eye(len(self.layout.correlated.kind_counts))[0], (curves.constant.sizes["sn"], 1))

    def natural(self, totals: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The parameters and ``plateau``, from the sum of each parameter's effects. Yb stays in its unit."""
        values = {name: self.natural_of(name, total) for name, total in totals.items()}
        return values | {"plateau": self.curve.plateau(values)}

    def natural_of(self, name: str, total: Any) -> Any:
        if name in self.softness:
            total = softplus(total, self.softness[name]) + LEAST_POSITIVE
        elif self._is_log(name):
            total = np.exp(total)
        # A rise that lasted into the plateau would trade with its slope and bend, along a curved ridge.
        return total / np.sqrt(1 + (total / self.longest_tau) ** 2) if name == "tau" else total

    def total_of(self, name: str, values: np.ndarray) -> np.ndarray:
        """The inverse of `natural`: the sum of the effects that gives a parameter these values."""
        if name == "tau":
            values = values / np.sqrt(np.maximum(1 - (values / self.longest_tau) ** 2, 1e-6))
        if name in self.softness:
            softened, scale = np.maximum(values - LEAST_POSITIVE, 1e-9), self.softness[name]
            return softened + scale * np.log(-np.expm1(-softened / scale))
        return np.log(values) if self._is_log(name) else values

    def _is_log(self, name: str) -> bool:
        return any(p.name == name and p.log for p in (*self.curve.parameters, *self.noise.parameters))


class Design:
    """For the SNe of these ``curves``, or else a typical SN. An axis of SNe has length 1 if all are alike.

    The mean of an SN's effects is ``layout.fixed_mean + means @ matrix[:, sn]``. The light that arrives has
    the ``offsets``, with their ``offset_slopes`` by the redshift, plus the ``loadings``. The rest-frame
    variables of the posterior have ``fixed``, plus the loadings in ``summed``. All are over (sn, band).
    The matrix is for the covariates' expected ``scores``, which have ``doubts``, both over (sn, score).
    """

    def __init__(self, model: SumOfTerms, curves: LightCurves | None = None) -> None:
        self.model, self.layout = model, model.layout
        layout, targets = model.layout, dict.fromkeys([*model.parameter_names, *model.noise.orders])
        at_rest = InBands(*(each[None] for each in model.at_rest)) if model.spectrum else None
        self.fixed = _by_input(model, at_rest.offsets) if at_rest else {}
        self.offsets, self.offset_slopes = dict(self.fixed), dict[str, np.ndarray]()
        arriving, extinction = (at_rest, {}) if curves is None else self._on_the_way(curves, at_rest)

        sample = Sample(np.array(model.wavelengths), model.noise, curves, extinction)
        self.loadings, self.summed = self._of_spectrum(arriving), self._of_spectrum(at_rest, CHROMATIC)
        for term in model.terms:
            for effect, parameter, weight, by_wavelength in term.loadings(sample):
                _find(effect, layout.position, "effect", term.name)
                if by_wavelength and model.spectrum:
                    continue
                weight = weight * by_wavelength(sample.wavelengths) if by_wavelength else weight
                self.loadings.append(Loading(effect, parameter, self._by_sn_and_band(weight)))
                if not term.applied_by_noise:
                    _find(parameter, targets, "parameter", term.name)
                    self.summed.append(self.loadings[-1])

        no_scores: tuple[np.ndarray, np.ndarray] = np.empty((1, 0)), np.empty((1, 0))
        self.scores, self.doubts = layout.covariates.scores(curves) if layout.covariates else no_scores
        columns = [(term, column) for term in model.terms for column in term.columns(sample)]
        n_rows = max(len(self._by_sn_and_band(column.values)) for _, column in columns)
        self.matrix = np.zeros((len(layout.centre), n_rows, layout.size))
        for term, column in columns:
            row = self.matrix[
                _find(column.coefficient, layout.place, "coefficient", term.name)[column.element]
            ]
            position = _find(column.effect, layout.position, "effect", term.name)
            if column.effect in layout.names and np.shape(column.values)[-1:] not in ((), (1,)):
                raise SnplateauError(
                    f"The term {term.name} cannot give {column.effect} a mean for each band."
                )
            row[:, position] += self._by_sn_and_band(column.values)

    def _on_the_way(
        self, curves: LightCurves, at_rest: InBands | None
    ) -> tuple[InBands | None, dict[str, np.ndarray]]:
        """Sets the offsets, with K and the dust that was given. It also gives `Sample.extinction`."""
        model, constant, noise = self.model, curves.constant, self.model.noise
        if model.spectrum and model.instrument.kcorrects:
            facts, synthetic = constant.variables, model.synthetic
            found = [synthetic.arriving(x, facts, slice(None), model.instrument) for x in model.passbands]
            offsets, weights, slopes = (
                np.stack(each, axis=1)
                for each in zip(*((*bands, slope) for bands, slope in found), strict=True)
            )
            self.offsets, self.offset_slopes = _by_input(model, offsets), _by_input(model, slopes)
            by_input = _by_input(model, weights[:, :, synthetic.effects.index(DUST)])
            dust = {name: values for name, values in by_input.items() if values.any()}
            return InBands(offsets, weights), dust

        for name, inputs in (("kcorrection", self.offsets), ("kcorrection_slope", self.offset_slopes)):
            if name in constant:
                series = noise.kcorrection_series(constant[name].values, constant["phase"])
                series[..., 0] *= -MAG_PER_EFOLD
                for i, each in enumerate(("m_plateau", *noise.orders)):
                    inputs[each] = inputs.get(each, 0.0) + series[..., i]
        in_host = np.array(model.wavelengths) / (1 + constant["redshift"].values[:, None])
        per_ebv = extinction_per_ebv(in_host, noise.r_v)
        given = np.nan_to_num(constant["host_ebv"].values)[:, None] * per_ebv
        self.offsets["m_plateau"] = self.offsets["m_plateau"] + given
        return at_rest, {"m_plateau": per_ebv}

    def _of_spectrum(self, bands: InBands | None, parameters: Sequence[str] | None = None) -> list[Loading]:
        """The loadings that change with wavelength, less those that no band feels."""
        if bands is None:
            return []
        effects, inputs = self.model.synthetic.effects, self.model.synthetic.inputs
        return [
            Loading(effects[i], inputs[j], bands.weights[..., i, j])
            for i, j in np.argwhere(bands.weights.any(axis=(0, 1)))
            if effects[i] != DUST and inputs[j] in (parameters or inputs)
        ]

    def _by_sn_and_band(self, values: Any) -> np.ndarray:
        return np.asarray(values, float) * np.ones((1, self.model.n_bands))

    def only(self, sn: int) -> "Design":
        """That of the SN at this position."""
        own = copy.copy(self)
        own.matrix = self.matrix.take([sn], axis=1, mode="clip")
        own.scores, own.doubts = (x.take([sn], axis=0, mode="clip") for x in (self.scores, self.doubts))
        own.loadings, own.summed = (
            [each._replace(weight=each.weight.take([sn], axis=0, mode="clip")) for each in loadings]
            for loadings in (self.loadings, self.summed)
        )
        return own

    def copy(self) -> "Design":
        """One whose matrix may be changed by `use_scores`."""
        own = copy.copy(self)
        own.matrix = self.matrix.copy()
        return own

    def use_scores(self, scores: np.ndarray) -> None:
        """Puts a draw of the covariates' scores in the matrix."""
        self.matrix[self.layout.slopes, :, range(self.layout.n_correlated)] = scores.T[:, None]

    def doubt_of_mean(self, means: np.ndarray) -> np.ndarray:
        """For one SN, the covariance that its scores' doubts give its correlated effects' mean."""
        slopes = means[..., self.layout.slopes] * self.doubts[0, :, None]
        return slopes.mT @ slopes

    def scale_matrix(self, means: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        """A scale matrix of one SN's Student distribution, widened for `doubt_of_mean`."""
        return covariance + self.doubt_of_mean(means) * (1 - 2 / self.layout.correlated.dof)

    def sparse_loadings(self, n_sn: int) -> tuple[np.ndarray, np.ndarray]:
        """Each loading's effect by its place, over (band, loading), and weight over (sn, band, loading)."""
        source = np.column_stack([self.layout.position[each.effect] for each in self.loadings])
        weights = [np.broadcast_to(each.weight, (n_sn, len(source))) for each in self.loadings]
        return source, np.stack(weights, axis=-1)

    def shift(self, means: np.ndarray) -> np.ndarray:
        """What these coefficients add to the effects, over (..., sn, effect)."""
        flat = means @ self.matrix.reshape(len(self.matrix), -1)
        return flat.reshape(*means.shape[:-1], *self.matrix.shape[1:])

    def mean(self, means: np.ndarray) -> np.ndarray:
        """The mean effects of SNe that have a plateau, over (..., sn, effect)."""
        return self.layout.fixed_mean + self.shift(means)

    @property
    def variables(self) -> list[str]:
        """What the effects add up to in each band: the parameters, and any wiggle that a term moves."""
        return list(dict.fromkeys([*self.model.parameter_names, *(each.parameter for each in self.summed)]))

    def weights(self, variable: str) -> np.ndarray:
        """How much of each effect that variable has, over (sn, effect, band)."""
        own, bands = [each for each in self.summed if each.parameter == variable], range(self.model.n_bands)
        weights = np.zeros((max((len(each.weight) for each in own), default=1), self.layout.size, len(bands)))
        for each in own:
            weights[:, self.layout.position[each.effect], bands] += each.weight
        return weights

    def curves(self, effects: np.ndarray) -> dict[str, np.ndarray]:
        """From (..., sn, effect): the `variables` and ``plateau`` over (..., sn, band), and the rest
        of `LAST_DIMENSION`.
        """
        totals = {}
        for name in self.variables:
            weights = self.weights(name).astype(effects.dtype)
            used = np.flatnonzero(weights.any(axis=(0, 2)))
            if len(weights) == 1:
                totals[name] = np.tensordot(effects[..., used], weights[0, used], 1)
            else:
                totals[name] = np.einsum("...se,seb->...sb", effects[..., used], weights[:, used])
            if name in CHROMATIC and name in self.fixed:
                totals[name] += self.fixed[name].astype(effects.dtype)
        kept = {"wiggles": self.model.noise.labels, "spectrum": self.model.spectrum_effects}
        return self.model.natural(totals) | {
            variable: np.ascontiguousarray(effects[..., [self.layout.names.index(name) for name in names]])
            for variable, names in kept.items()
            if names
        }


def _by_input(model: SumOfTerms, values: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(model.synthetic.inputs, np.moveaxis(values, -1, 0).copy(), strict=True))


def _find(name: str, known: Mapping[str, Any], noun: str, term: str) -> Any:
    if name not in known:
        raise SnplateauError(f"The term {term} names the {noun} {name!r}: choose from {', '.join(known)}.")
    return known[name]
