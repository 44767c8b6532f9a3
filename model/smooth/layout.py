"""Where the terms' effects and coefficients stand in the two vectors that the samplers move."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.model.smooth.terms.base import RandomEffect, Term
from snplateau.model.smooth.terms.covariates import SLOPES, Covariates
from snplateau.model.smooth.terms.explosion import Explosion, Rise
from snplateau.model.smooth.terms.sightlines import Sightline
from snplateau.model.smooth.terms.telescopes import Telescopes
from snplateau.model.smooth.terms.variations import Correlated

Sort = TypeVar("Sort", bound=Term)

CIRCUMSTANCES = ("delay", "distance", "dust")
"""The effects for which each SN has a prior of its own: see `Explosion` and `Sightline`."""


class Layout:
    """The vector of one SN's effects, and that of the population's coefficients, which is called ``means``.

    Whatever the order of the terms, the effects in which an SN's modes differ come first, so that the kernels
    hold them in one register: the correlated ones, the `CIRCUMSTANCES`, and the rise's. Then come the SN's
    other effects, then each band's, and last those ``of_telescope``, over (band, telescope). ``position`` has
    each effect's place in each band. ``slopes`` has the places of the covariates' coefficients, over (score,
    correlated effect).
    """

    def __init__(self, terms: Sequence[Term], n_bands: int, n_telescopes: int = 1) -> None:
        self.correlated, self.explosion = _only(terms, Correlated), _only(terms, Explosion)
        self.sightline = _only(terms, Sightline)
        effects = [effect for term in terms for effect in term.effects()]
        _check_unique("term", [term.name for term in terms])
        _check_unique("effect", [effect.name for effect in effects])
        _check_unique("parameter", [hyper.name for term in terms for hyper in term.hypers()])

        shape = ["alpha"] * any(isinstance(term, Rise) for term in terms)
        leading = dict.fromkeys([*self.correlated.names, *CIRCUMSTANCES, "tau", *shape])
        of_sn = {effect.name: effect for effect in effects if not effect.by_band}
        self.names, by_band = list(leading | of_sn), [effect for effect in effects if effect.by_band]
        self.n_correlated, self.n_leading = len(self.correlated.names), len(leading)
        self.delay, self.distance, self.dust = map(self.names.index, CIRCUMSTANCES)
        ordered = [of_sn[name] for name in self.names] + by_band * n_bands
        self.of_curve = np.arange(len(of_sn), len(ordered)).reshape(n_bands, len(by_band))
        offsets = [RandomEffect(term.name, term.spread) for term in terms if isinstance(term, Telescopes)]
        self.n_telescopes = n_telescopes if offsets else 1
        offsets = offsets[:1] * n_telescopes * (n_telescopes > 1)
        self.of_telescope = len(ordered) + np.arange(n_bands * len(offsets)).reshape(n_bands, len(offsets))
        ordered += offsets * n_bands
        self.size = len(ordered)
        self.normal = slice(self.n_correlated + len(CIRCUMSTANCES), self.size)  # Those that stand alone.
        self.position = {name: np.full(n_bands, i) for i, name in enumerate(self.names)}
        self.position |= {effect.name: self.of_curve[:, j] for j, effect in enumerate(by_band)}
        self.spread = np.array([effect.spread for effect in ordered], float)
        self.fixed_mean = np.array([effect.centre for effect in ordered], float)

        self.coefficients = [each for term in terms for each in term.coefficients()]
        self.place: dict[str, np.ndarray] = {}  # Of each coefficient among the means, in its own shape.
        priors: list[tuple[float, float]] = []
        for each in self.coefficients:
            self.place[each.name] = len(priors) + np.arange(math.prod(each.shape)).reshape(each.shape)
            priors += zip(np.ravel(each.centre), np.ravel(each.width), strict=True)
        self.centre, self.width = np.array(priors, float).T

        self.covariates = next((term for term in terms if isinstance(term, Covariates)), None)
        self.slopes = self.place.get(SLOPES, np.empty((0, self.n_correlated), int))
        self.sharpness = np.zeros_like(self.width)  # 1 / the width of the peak in a coefficient's prior
        if self.covariates:
            self.sharpness[self.slopes] = 1 / (self.covariates.core * self.width[self.slopes])

    def log_prior(self, means: np.ndarray) -> tuple[float, np.ndarray]:
        """The log density of the coefficients, up to a constant, and its gradient."""
        scores, squares = (means - self.centre) / self.width, (means * self.sharpness) ** 2
        slope = scores / self.width + means * self.sharpness**2 / (1 + squares)
        return -(scores @ scores + np.log1p(squares).sum()) / 2, -slope


def _only(terms: Sequence[Term], sort: type[Sort]) -> Sort:
    found = [term for term in terms if isinstance(term, sort)]
    if len(found) != 1:
        raise SnplateauError(f"A smooth model needs one term of the kind {sort.kind}, not {len(found)}.")
    return found[0]


def _check_unique(noun: str, names: list[str]) -> None:
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise SnplateauError(f"The model has more than one {noun} called {twice[0]!r}.")
