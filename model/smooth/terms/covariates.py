"""The term by which the population's mean depends on columns of the table of objects.

- A column `NAME_err` or `NAME_error` gives errors. They are taken out of the column's spread, and each true
  value is sampled, as is each missing one. Columns are taken to be independent for that, and a missing group
  is a normal score.
- A number beyond about 5σ, or a placeholder such as −99, counts as missing, and a note names its SN. So does
  a new SN's group that the population lacks.
- A slope's prior is a normal of the effect's whole spread, times 1 / √(1 + (slope / c)²), where c is 0.8 of
  that spread over the root of the number of SNe. So noise is drawn to zero, and a clear effect hardly at all.
- The spread of `m_plateau` gets a wider prior, within a factor of two, since a velocity can explain most of
  it.
- Words and numbers in one column, one value for all, a group of one and over 12 groups are refused.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from snplateau.data.covariates import Covariate
from snplateau.data.lightcurves import LightCurves
from snplateau.model.smooth.terms.base import Coefficient, Column, Sample, Term
from snplateau.model.smooth.terms.variations import Correlated

SLOPES = "covariate_effect"
"""Its variable in a posterior, over (chain, draw, covariate, effect): the change for a score of 1."""
CORE = 0.8
"""The width of the prior's peak, in standard errors of a well-measured slope."""
LOOSER_SPREADS = {"m_plateau": 0.7}
"""Widths in ln for `Correlated.spread_widths`. A velocity can explain most of the spread in brightness, and
the usual prior, which is worth twelve SNe with all of it, would put much of that back."""


@dataclass(frozen=True, kw_only=True)
class Covariates(Term):
    """Each correlated effect gains a slope times each of an SN's scores (`snplateau.data.covariates`).

    Most columns explain nothing, and a few explain much. So the prior of a slope is a normal of the effect's
    whole spread, in ``widths``, with a peak at 0 that is ``core`` times as wide. As in the regularised
    horseshoe (Piironen & Vehtari 2017), the peak narrows as the root of the number of SNe.
    """

    kind = "covariates"

    name: str = "covariates"
    covariates: tuple[Covariate, ...]
    effect_names: tuple[str, ...]
    widths: tuple[float, ...]
    core: float

    @classmethod
    def of(cls, covariates: tuple[Covariate, ...], correlated: Correlated, n_sn: int) -> Self:
        return cls(
            covariates=covariates,
            effect_names=tuple(correlated.names),
            widths=tuple(correlated.spreads.tolist()),
            core=CORE / n_sn**0.5,
        )

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(label for each in self.covariates for label in each.labels)

    def rows(self, column: str) -> slice:
        """Where a column's scores stand among all."""
        owners = [each.column for each in self.covariates for _ in each.labels]
        return slice(first := owners.index(column), first + owners.count(column))

    def scores(self, curves: LightCurves | None) -> tuple[np.ndarray, np.ndarray]:
        """The expected scores and their doubts, over (sn, score). A typical SN has no values."""
        if curves is None:
            return np.zeros((1, len(self.labels))), np.ones((1, len(self.labels)))
        scores, doubts = zip(*(each.scores(curves.constant) for each in self.covariates), strict=True)
        return np.hstack(scores), np.hstack(doubts)

    def coefficients(self) -> Iterator[Coefficient]:
        widths = self.widths * len(self.labels)
        yield Coefficient(
            SLOPES,
            "Change in the mean for one standard deviation of a covariate",
            centre=(0.0,) * len(widths),
            width=widths,
            labels={"covariate": self.labels, "effect": self.effect_names},
        )

    def columns(self, sample: Sample) -> Iterator[Column]:
        for row, scores in enumerate(self.scores(sample.curves)[0].T):
            for i, effect in enumerate(self.effect_names):
                yield Column(SLOPES, effect, scores[:, None], (row, i))
