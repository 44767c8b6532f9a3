"""What every plot asks of a fit: the posteriors to set side by side, names, and remembered results."""

import functools
import re
import weakref
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Concatenate, ParamSpec, TypeVar
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.table import Estimate, cell_of
from snplateau.data.errors import SnplateauError
from snplateau.model.results.contents import has_model, light_curves, model_of, population_group, position_of
from snplateau.model.results.diagnostics import Verdict, verdict
from snplateau.model.results.estimates import estimates_of
from snplateau.model.results.inheritance import is_inherited
from snplateau.model.results.summary import ALL_BANDS, sn_table

_P = ParamSpec("_P")
_T = TypeVar("_T")
_REMEMBERED = 64
_MOST_READ_AT_ONCE = 300  # SNe
_UNKNOWN: Any = object()


def per_fit(
    function: Callable[Concatenate[xr.DataTree, _P], _T],
) -> Callable[Concatenate[xr.DataTree, _P], _T]:
    """Remembers a function's latest results, for every browser, for as long as their fit is in memory."""
    results: dict[int, OrderedDict[Any, _T]] = {}

    @functools.wraps(function)
    def remembering(fit: xr.DataTree, /, *args: _P.args, **options: _P.kwargs) -> _T:
        if id(fit) not in results:
            results[id(fit)] = OrderedDict()
            weakref.finalize(fit, results.pop, id(fit))
        known, key = results[id(fit)], (args, tuple(options.items()))
        if (result := known.pop(key, _UNKNOWN)) is _UNKNOWN:  # One step, since an export runs in a thread.
            result = function(fit, *args, **options)
        known[key] = result
        if len(known) > _REMEMBERED:
            known.popitem(last=False)
        return result

    return remembering


@per_fit
def labels(fit: xr.DataTree, dim: str) -> pd.Index:
    """The names of the fit's SNe or bands. A redrawing asks a hundred times, and xarray is slow to answer.

    A stored population has no SNe, and another program's posterior has no bands either.
    """
    constant = fit.children.get("constant_data")
    return constant.indexes[dim] if constant is not None and dim in constant.dims else pd.Index([], str)


@per_fit
def sample_constants(fit: xr.DataTree) -> xr.Dataset:
    """As ``constant_data``, with the objects that a `mixture` fit left out of its posterior."""
    return light_curves(fit, whole=True).constant


def place_of(fit: xr.DataTree, dim: str, name: str) -> int:
    """As `position_of`, which words the error."""
    names = labels(fit, dim)
    return int(names.get_loc(name)) if name in names else position_of(fit, dim, name)


@dataclass(frozen=True, eq=False)
class ComparedFit:
    """Another fit of the same survey, to compare with."""

    name: str
    fit: xr.DataTree

    @property
    def posterior(self) -> "Posterior":
        """Its label carries its caveat into every legend, heading and sentence."""
        return Posterior("compared", self.name + caveat(self.fit), self.fit)

    def mismatch(self, fit: xr.DataTree, sn: str | None) -> str:
        """A refusal, if its SN of this name is another object: one with under half of the same points."""
        if sn is None or sn not in labels(self.fit, "sn"):
            return ""
        own, other = _points(fit, sn), _points(self.fit, sn)
        if 2 * len(own & other) >= min(len(own), len(other)):
            return ""
        return f"{sn} has other photometry in {self.name}, so the two cannot be compared."


def _points(fit: xr.DataTree, sn: str) -> set[tuple[float, str]]:
    rows = fit["observed_data"].variables
    own = rows["sn_index"].values == place_of(fit, "sn", sn)
    dates, fluxes = rows["mjd"].values[own], rows["flux_ujy"].values[own]
    return {(round(float(mjd), 2), f"{flux:.3g}") for mjd, flux in zip(dates, fluxes, strict=True)}


@dataclass(frozen=True, eq=False)
class Posterior:
    """One of the posteriors that a plot compares. Its ``role`` gives it its colour."""

    role: str
    label: str
    fit: xr.DataTree
    individual: bool = False

    def group(self, name: str) -> xr.DataTree:
        """Its ``posterior``, ``estimates`` or ``diagnostics``."""
        return self.fit.children[name + "_individual" * self.individual]

    def has(self, sn: str | None, band: str | None) -> bool:
        return all(
            name is None or name in labels(self.fit, dim) for dim, name in (("sn", sn), ("band", band))
        )

    def intervals(self, name: str, band: str) -> np.ndarray:
        """The 16th, 50th and 84th percentiles of a parameter or derived quantity, over (3, sn)."""
        values = _intervals(self.fit, self.individual, name)
        return values[..., place_of(self.fit, "band", band)] if values.ndim == 3 else values

    def estimate(self, name: str, sn: str, band: str) -> Estimate:
        estimates, position = self._holding(name, sn)
        values = estimates[name].values[_interval_rows(estimates), position]
        place = place_of(self.fit, "band", band)
        low, median, high = map(float, values[:, place] if values.ndim == 2 else values)
        estimates, position = self._holding("inherited", sn)
        return Estimate(
            low,
            median,
            high,
            inherited=bool(is_inherited(estimates["inherited"].values[position, place], name)),
        )

    def inherits(self, name: str, band: str) -> np.ndarray:
        """Which SNe have that quantity mostly from the population or the prior."""
        stored = self.group("estimates").variables
        flags = (stored if "inherited" in stored else _estimates(self.fit, self.individual))["inherited"]
        return is_inherited(flags.values[:, place_of(self.fit, "band", band)], name)

    def number(self, name: str, sn: str) -> float:
        """A figure of the whole SN, such as its misfit, or NaN if the fit has none."""
        estimates, position = self._holding(name, sn)
        return float(estimates[name].values[position]) if name in estimates else np.nan

    def of_one(self, name: str, sn: str) -> dict[str, np.ndarray]:
        """The variables of this SN that have no quantiles, from estimates that have the one named."""
        estimates, position = self._holding(name, sn)
        return {key: x.values[[position]] for key, x in estimates.items() if x.dims[:1] == ("sn",)}

    def _holding(self, name: str, sn: str) -> tuple[Any, int]:
        """Estimates that have this quantity, and the SN's place in them.

        An older file lacks the derived quantities. To show one SN of a large one, only its draws are read.
        """
        stored, position = self.group("estimates").variables, place_of(self.fit, "sn", sn)
        if name in stored:
            return stored, position
        cheap = "inherited" in stored or self.individual in _completed(self.fit)
        if cheap or len(labels(self.fit, "sn")) <= _MOST_READ_AT_ONCE:
            return _estimates(self.fit, self.individual).variables, position
        return _estimates_of_one(self.fit, self.individual, position).variables, 0


@per_fit
def _completed(fit: xr.DataTree) -> dict[bool, xr.Dataset]:
    return {}


def all_estimates(fit: xr.DataTree) -> xr.Dataset:
    """`estimates_of`, remembered."""
    return _estimates(fit, False)


def _estimates(fit: xr.DataTree, individual: bool) -> xr.Dataset:
    if individual not in _completed(fit):
        _completed(fit)[individual] = estimates_of(fit, individual=individual)
    return _completed(fit)[individual]


@per_fit
def _estimates_of_one(fit: xr.DataTree, individual: bool, position: int) -> xr.Dataset:
    curves = light_curves(fit).take([position])
    groups = {"observed_data": curves.observed, "constant_data": curves.constant}
    for name in ("posterior", "estimates", "diagnostics"):
        group = name + "_individual" * individual
        groups[group] = fit.children[group].to_dataset().isel(sn=[position])
    groups["population"] = population_group(fit).to_dataset().drop_dims("sn", errors="ignore")
    one = xr.DataTree.from_dict({"/": xr.Dataset(attrs=fit.attrs), **groups})
    return estimates_of(one, individual=individual)


def _interval_rows(estimates: Any) -> np.ndarray:
    return np.searchsorted(estimates["quantile"].values, [0.16, 0.5, 0.84])


@per_fit
def _intervals(fit: xr.DataTree, individual: bool, name: str) -> np.ndarray:
    stored = fit.children["estimates" + "_individual" * individual].variables
    estimates = stored if name in stored else _estimates(fit, individual).variables
    return estimates[name].values[_interval_rows(estimates)].astype(float)


@per_fit
def all_rows(fit: xr.DataTree) -> pd.DataFrame:
    """`sn_table` in every band."""
    whole = fit.copy()
    whole["estimates"] = _estimates(fit, False)  # So that an older file's draws are read only once.
    return sn_table(whole, ALL_BANDS)


@per_fit
def rows_of(fit: xr.DataTree, band: str) -> pd.DataFrame:
    """`sn_table` in one band."""
    return all_rows(fit).iloc[place_of(fit, "band", band) :: len(labels(fit, "band"))]


def inherits(rows: pd.DataFrame, *names: str) -> np.ndarray:
    """Which rows of `sn_table` have inherited any of these columns."""
    return rows["inherited"].map(lambda own: not set(names).isdisjoint(own.split())).to_numpy(bool)


def cells_of(rows: pd.DataFrame, name: str) -> list[Estimate | float]:
    """A column of `sn_table` that has an interval."""
    return list(
        map(cell_of, rows[f"{name}_lo"], rows[name], rows[f"{name}_hi"], inherits(rows, name).tolist())
    )


@per_fit
def verdict_of(fit: xr.DataTree, individual: bool) -> Verdict:
    return verdict(fit, individual=individual)


def own_posterior(fit: xr.DataTree, *, individual: bool = False) -> Posterior:
    if has_model(fit) and not model_of(fit).hypers:
        return Posterior("individual", "Individual", fit)
    if not individual:
        return Posterior("hierarchical", "Hierarchical" if has_model(fit) else "Posterior", fit)
    if "posterior_individual" not in fit.children:
        raise SnplateauError("This fit was made without the individual fits.")
    return Posterior("individual", "Individual", fit, individual=True)


def posteriors(
    fit: xr.DataTree, compare: ComparedFit | None = None, sn: str | None = None, band: str | None = None
) -> list[Posterior]:
    """The individual fits if any, the fit itself, and the compared fit if that has this SN and band."""
    found = [own_posterior(fit, individual=True)] if "posterior_individual" in fit.children else []
    found.append(own_posterior(fit))
    if compare is not None and (refusal := compare.mismatch(fit, sn)):
        raise SnplateauError(refusal)
    if compare is not None and (other := compare.posterior).has(sn, band):
        found.append(other)
    return found


def missing_comparison(compare: ComparedFit | None, shown: list[Posterior], what: str) -> str:
    """A sentence for a compared fit that `posteriors` left out."""
    return f"{compare.name} has no {what} to compare. " if compare and shown[-1].role != "compared" else ""


@per_fit
def band_names(fit: xr.DataTree) -> dict[str, str]:
    """``r`` for ``ps1::r`` and ``ztfr``, unless two bands would then share a name."""
    bands = list(labels(fit, "band"))
    short = [re.sub(r"^(.*::|lsst|sdss|des|ztf|atlas)(?=.)", "", band) for band in bands]
    short = [name[-1].upper() if name.startswith("bessell") else name for name in short]
    return dict(zip(bands, short if len(set(short)) == len(bands) else bands, strict=True))


@per_fit
def caveat(fit: xr.DataTree) -> str:
    """What the title of a figure or table must add once it leaves the page, whose header says it."""
    doubts = {"simulated": fit.attrs.get("simulated"), "not converged": not verdict_of(fit, False).converged}
    words = [word for word, applies in doubts.items() if applies]
    return f" ({', '.join(words)})" if words else ""


def link(**query: str) -> str:
    """The query that a click asks the selection for."""
    return urlencode(query, safe=":;")


def estimate_of(draws: Any) -> Estimate:
    return Estimate(*map(float, np.nanquantile(draws, [0.16, 0.5, 0.84])))
