"""A model as a sum of terms, and its design for some SNe: the arrays that every engine takes."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.model import Hyperparameter, Model
from snplateau.model.smooth.curve import LEAST_POSITIVE, SmoothCurve, softplus
from snplateau.model.smooth.layout import Layout
from snplateau.model.smooth.noise import WiggleNoise
from snplateau.model.smooth.terms.base import Sample, Term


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

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.typical, self.layout.correlated.kind_tables  # Terms that do not fit together fail here.

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.terms, self.n_bands)

    @cached_property
    def typical(self) -> "Design":
        """The design of an SN of which nothing is known."""
        return Design(self)

    @property
    def parameter_names(self) -> list[str]:
        return [each.name for each in (*self.curve.parameters, *self.noise.parameters)]

    @property
    def sn_variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*super().sn_variables, *self.typical.variables]))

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
        values = dict(totals)
        for parameter in (*self.curve.parameters, *self.noise.parameters):
            if parameter.name in self.softness:
                softened = softplus(totals[parameter.name], self.softness[parameter.name])
                values[parameter.name] = softened + LEAST_POSITIVE
            elif parameter.log:
                values[parameter.name] = np.exp(totals[parameter.name])
        # A rise that lasted into the plateau would trade with its slope and bend, along a curved ridge.
        values["tau"] = values["tau"] / np.sqrt(1 + (values["tau"] / self.longest_tau) ** 2)
        return values | {"plateau": self.curve.plateau(values)}

    def total_of(self, name: str, values: np.ndarray) -> np.ndarray:
        """The inverse of `natural`: the sum of the effects that gives a parameter these values."""
        if name == "tau":
            values = values / np.sqrt(np.maximum(1 - (values / self.longest_tau) ** 2, 1e-6))
        if name in self.softness:
            softened, scale = np.maximum(values - LEAST_POSITIVE, 1e-9), self.softness[name]
            return softened + scale * np.log(-np.expm1(-softened / scale))
        return np.log(values) if any(p.name == name and p.log for p in self.parameters) else values


class Design:
    """For the SNe of these ``curves``, or else a typical SN. An axis of SNe has length 1 if all are alike.

    The mean of an SN's effects is ``layout.fixed_mean + means @ matrix[:, sn]``. Each of ``loadings`` has its
    weight over (sn, band). Those in ``summed`` add up to variables of the posterior.
    """

    def __init__(self, model: SumOfTerms, curves: LightCurves | None = None) -> None:
        self.model, self.layout = model, model.layout
        layout, sample = model.layout, Sample(np.array(model.wavelengths), model.noise, curves)
        targets = dict.fromkeys([*model.parameter_names, *model.noise.orders])
        self.loadings, self.summed = [], []
        for term in model.terms:
            for each in term.loadings(sample):
                _find(each.effect, layout.position, "effect", term.name)
                self.loadings.append(each._replace(weight=self._by_sn_and_band(each.weight)))
                if not term.applied_by_noise:
                    _find(each.parameter, targets, "parameter", term.name)
                    self.summed.append(self.loadings[-1])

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

    def _by_sn_and_band(self, values: Any) -> np.ndarray:
        return np.asarray(values, float) * np.ones((1, self.model.n_bands))

    def only(self, sn: int) -> "Design":
        """That of the SN at this position."""
        own = copy.copy(self)
        own.matrix = self.matrix.take([sn], axis=1, mode="clip")
        own.loadings, own.summed = (
            [each._replace(weight=each.weight.take([sn], axis=0, mode="clip")) for each in loadings]
            for loadings in (self.loadings, self.summed)
        )
        return own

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
        """From (..., sn, effect): the `variables` and ``plateau`` over (..., sn, band), and ``wiggles``."""
        totals = {}
        for name in self.variables:
            weights = self.weights(name).astype(effects.dtype)
            used = np.flatnonzero(weights.any(axis=(0, 2)))
            if len(weights) == 1:
                totals[name] = np.tensordot(effects[..., used], weights[0, used], 1)
            else:
                totals[name] = np.einsum("...se,seb->...sb", effects[..., used], weights[:, used])
        wiggles = effects[..., [self.layout.names.index(name) for name in self.model.noise.labels]]
        return self.model.natural(totals) | {"wiggles": np.ascontiguousarray(wiggles)}


def _find(name: str, known: Mapping[str, Any], noun: str, term: str) -> Any:
    if name not in known:
        raise SnplateauError(f"The term {term} names the {noun} {name!r}: choose from {', '.join(known)}.")
    return known[name]
