"""The terms' columns and loadings for some SNe, as the arrays that every engine takes."""

import copy
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.smooth.terms.base import Sample

if TYPE_CHECKING:
    from snplateau.model.smooth.model import SmoothPrior


class Design:
    """For the SNe of these ``curves``, or else a typical SN. An axis of SNe has length 1 if all are alike.

    The mean of an SN's effects is ``layout.fixed_mean + means @ matrix[:, sn]``. Each of ``loadings`` has its
    weight over (sn, band). Those in ``summed`` add up to variables of the posterior.
    """

    def __init__(self, prior: "SmoothPrior", curves: LightCurves | None = None) -> None:
        self.prior, self.layout = prior, prior.layout
        layout, sample = prior.layout, Sample(np.array(prior.wavelengths), prior.noise, curves)
        targets = dict.fromkeys([*prior.parameter_names, *prior.noise.orders])
        self.loadings, self.summed = [], []
        for term in prior.terms:
            for each in term.loadings(sample):
                _find(each.effect, layout.position, "effect", term.name)
                self.loadings.append(each._replace(weight=self._by_sn_and_band(each.weight)))
                if not term.applied_by_noise:
                    _find(each.parameter, targets, "parameter", term.name)
                    self.summed.append(self.loadings[-1])

        columns = [(term, each) for term in prior.terms for each in term.columns(sample)]
        n_rows = max(len(self._by_sn_and_band(each.values)) for _, each in columns)
        self.matrix = np.zeros((len(layout.centre), n_rows, layout.size))
        for term, each in columns:
            row = self.matrix[_find(each.coefficient, layout.place, "coefficient", term.name)[each.index]]
            position = _find(each.effect, layout.position, "effect", term.name)
            if each.effect in layout.names and np.shape(each.values)[-1:] not in ((), (1,)):
                raise SnplateauError(f"The term {term.name} cannot give {each.effect} a mean for each band.")
            row[:, position] += self._by_sn_and_band(each.values)

    def _by_sn_and_band(self, values: Any) -> np.ndarray:
        return np.asarray(values, float) * np.ones((1, self.prior.n_bands))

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
        return list(dict.fromkeys([*self.prior.parameter_names, *(each.parameter for each in self.summed)]))

    def weights(self, variable: str) -> np.ndarray:
        """How much of each effect that variable has, over (sn, effect, band)."""
        own, bands = [each for each in self.summed if each.parameter == variable], range(self.prior.n_bands)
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
        wiggles = effects[..., [self.layout.names.index(name) for name in self.prior.noise.labels]]
        return self.prior.natural(totals) | {"wiggles": np.ascontiguousarray(wiggles)}


def _find(name: str, known: Mapping[str, Any], noun: str, term: str) -> Any:
    if name not in known:
        raise SnplateauError(f"The term {term} names the {noun} {name!r}: choose from {', '.join(known)}.")
    return known[name]
