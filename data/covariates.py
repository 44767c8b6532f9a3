"""A column of the table of objects on which a population may depend, and each SN's standard scores in it.

A column of numbers has one score, and one of K groups has K − 1. Over the sample they have a mean of 0 and a
variance of 1, and those of one column are uncorrelated. An SN's score is known to within a *doubt*: 0 for an
exact value, and 1 for a missing one.
"""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.constraints import PLACEHOLDERS
from snplateau.data.errors import SnplateauError
from snplateau.data.wording import count, listing, quoted

MOST_GROUPS = 12
_OWN_COLUMNS = ("redshift", "type", "mwebv", "distmod", "host_ebv", "ra", "dec")
_ERROR_ENDINGS = ("_err", "_error")


@dataclass(frozen=True)
class Covariate:
    """Numbers whose true values are ``centre`` ± ``spread``, or ``groups`` with their ``shares``.

    A number beyond the ``limits``, or the name of another group, counts as missing.
    """

    column: str
    centre: float = 0.0
    spread: float = 1.0
    limits: tuple[float, float] = (-inf, inf)
    groups: tuple[str, ...] = ()
    shares: tuple[float, ...] = ()

    @property
    def labels(self) -> list[str]:
        """One for each of its scores, without the marks that set off the labels of an array's entry."""
        labels = [f"{self.column}={group}" for group in self.groups[1:]] or [self.column]
        return [label.translate(str.maketrans(",[]", ";()")) for label in labels]

    def scores_at(self, value: float | str) -> np.ndarray:
        """Those of an SN that has exactly this value."""
        if not self.groups:
            return np.array([(float(value) - self.centre) / self.spread])
        shares = np.array(self.shares[1:])
        root = np.linalg.cholesky(np.diag(shares) - np.outer(shares, shares))
        return np.linalg.solve(root, (np.array(self.groups[1:]) == value) - shares)

    def values(self, constant: xr.Dataset) -> pd.Series:
        """By SN, from a `LightCurves.constant`. NaN is a value that is missing."""
        given = _column(constant, self.column)
        if not self.groups:
            return (numbers := _as_numbers(given)).where(numbers.between(*self.limits))
        return given.map(_key).map({_key(group): group for group in self.groups})

    def errors(self, constant: xr.Dataset) -> np.ndarray:
        return _errors(constant, self.column)

    def scores(self, constant: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
        """The expected scores and their doubts, each over (sn, score)."""
        values = self.values(constant)
        known = values.notna().to_numpy()
        scores = np.zeros((len(values), len(self.labels)))
        if self.groups:
            for group in self.groups:
                scores[(values == group).to_numpy()] = self.scores_at(group)
            return scores, np.broadcast_to(1.0 - known[:, None], scores.shape)
        trust = known / (1 + (self.errors(constant) / self.spread) ** 2)
        scores[:, 0] = trust * np.nan_to_num(values.to_numpy() - self.centre) / self.spread
        return scores, np.sqrt(1 - trust)[:, None]

    def notes(self, constant: xr.Dataset) -> list[str]:
        """Which SNe have no value that can be used."""
        absent, unused = _column(constant, self.column).isna(), self.values(constant).isna()
        notes = []
        if absent.any():
            notes.append(f"Inferred the {self.column} of {count(int(absent.sum()), 'SN')} with none.")
        if len(odd := unused.index[unused & ~absent]):
            usual = listing(self.groups, None) or "{:.3g} to {:.3g}".format(*self.limits)
            notes.append(
                f"Inferred the {self.column} of {count(len(odd), 'SN')} whose value is outside {usual}: "
                f"{listing(odd)}."
            )
        return notes


def column_names(constant: xr.Dataset) -> dict[str, str]:
    """From the name of each column of the table of objects to that of its variable."""
    own = {name: name for name in constant.variables if str(name).removesuffix("_err") in _OWN_COLUMNS}
    others = {x.attrs["column"]: name for name, x in constant.variables.items() if "column" in x.attrs}
    return {str(column): str(name) for column, name in (others | own).items()}


def column_problems(constant: xr.Dataset) -> dict[str, str]:
    """For each column that these SNe have values in, why it cannot be a covariate, or "" if it can."""
    problems = {}
    for column in column_names(constant):
        if not column.endswith(_ERROR_ENDINGS) and _column(constant, column).notna().any():
            try:
                problems[_covariate(constant, column).column] = ""
            except SnplateauError as error:
                problems[column] = str(error)
    return problems


def covariates_of(constant: xr.Dataset, columns: Iterable[str]) -> tuple[Covariate, ...]:
    """These columns, as the SNe of a `LightCurves.constant` have them."""
    known = column_names(constant)
    spelt = {name.casefold(): name for name in known} | {name: name for name in known}
    chosen = {}
    for column in columns:
        if (name := spelt.get(column) or spelt.get(column.strip().casefold())) is None:
            close = difflib.get_close_matches(column, list(known), n=1)
            offer = f"did you mean {close[0]}?" if close else f"choose from {listing(known, 20)}."
            raise SnplateauError(f"The table of objects has no column {quoted(column)}: {offer}")
        chosen[name] = _covariate(constant, name)
    return tuple(chosen.values())


def numbers_in(constant: xr.Dataset, column: str) -> np.ndarray:
    """By SN, with NaN for whatever is no number, and for all if there is no such column."""
    numbers = pd.to_numeric(_column(constant, column), errors="coerce").astype(float)
    return numbers.mask(numbers.isin(PLACEHOLDERS)).to_numpy()


def _column(constant: xr.Dataset, column: str) -> pd.Series:
    name = column_names(constant).get(column)
    values = constant.variables[name].values if name else np.nan
    given = pd.Series(values, constant["sn"].values.astype(str), name=column)
    return given.replace([np.inf, -np.inf], np.nan) if given.dtype.kind == "f" else given.mask(given == "")


def _errors(constant: xr.Dataset, column: str) -> np.ndarray:
    """A value that was given with no error is exact."""
    errors = np.fmax(*(numbers_in(constant, column + ending) for ending in _ERROR_ENDINGS))
    return np.nan_to_num(np.abs(errors))


def _key(word: object) -> str:
    return " ".join(str(word).split()).casefold()


def _as_numbers(given: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(given, errors="coerce").astype(float)
    if len(words := given[given.notna() & numbers.isna()]):
        raise SnplateauError(
            f"The column {given.name} mixes numbers and words, such as {quoted(str(words.iloc[0]))} for "
            f"{words.index[0]}: use only one sort, and leave unknown values empty."
        )
    return numbers


def _covariate(constant: xr.Dataset, column: str) -> Covariate:
    given = _column(constant, column)
    if given.isna().all():
        raise SnplateauError(
            f"None of these SNe has a {column}: the table needs values in it, in rows that are named as "
            f"they are, such as {given.index[0]}."
        )
    if pd.to_numeric(given, errors="coerce").isna().all():
        return _of_groups(column, given.dropna())
    return _of_numbers(column, _as_numbers(given).to_numpy(), _errors(constant, column))


def _of_groups(column: str, words: pd.Series) -> Covariate:
    """In alphabetical order, each under its commonest spelling."""
    by_key = words.groupby(words.map(_key))
    groups, sizes = by_key.agg(lambda own: str(own.mode().iloc[0])), by_key.size()
    if len(groups) == 1:
        raise _constant(column, quoted(groups.iloc[0]))
    if len(groups) > MOST_GROUPS:
        raise SnplateauError(
            f"The column {column} names {len(groups)} groups, and a covariate can have {MOST_GROUPS}: "
            "merge some."
        )
    if len(alone := groups[sizes == 1]):
        raise SnplateauError(
            f"The group {quoted(alone.iloc[0])} of the column {column} has only one SN: merge it with "
            "another, or leave its cell empty."
        )
    return Covariate(column, groups=tuple(groups), shares=tuple((sizes / sizes.sum()).tolist()))


def _of_numbers(column: str, values: np.ndarray, errors: np.ndarray) -> Covariate:
    """The limits are about 5σ for normal values. One wild value would otherwise decide the slope."""
    known = np.isfinite(values)
    plain = values[known & ~np.isin(values, PLACEHOLDERS)]
    low, high = np.quantile(plain if len(plain) else values[known], [0.05, 0.95], method="nearest")
    if low == high and len(plain):  # As for a flag that few SNe have.
        low, high = plain.min(), plain.max()
    limits = float(2 * low - high), float(2 * high - low)
    known &= (values >= limits[0]) & (values <= limits[1])
    values, errors = values[known], errors[known]
    if not np.ptp(values):
        raise _constant(column, f"{values[0]:g}")
    centre, variance = values.mean(), values.var()
    for _ in range(100):  # The errors are taken out by expectation–maximisation (Bovy, Hogg & Roweis 2011).
        trust = variance / (variance + errors**2)
        expected = centre + trust * (values - centre)
        centre, variance = expected.mean(), expected.var() + variance * np.mean(1 - trust)
    return Covariate(column, float(centre), float(np.sqrt(variance)), limits)


def _constant(column: str, value: str) -> SnplateauError:
    return SnplateauError(
        f"The column {column} is {value} for every SN that has it, so it can explain nothing."
    )
