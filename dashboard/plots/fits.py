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

from snplateau.dashboard.charts.table import Estimate
from snplateau.data.errors import SnplateauError
from snplateau.model.io.fitfile import position_of
from snplateau.model.results.diagnostics import verdict

_P = ParamSpec("_P")
_T = TypeVar("_T")
_REMEMBERED = 64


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
        known[key] = result = known.pop(key) if key in known else function(fit, *args, **options)
        if len(known) > _REMEMBERED:
            known.popitem(last=False)
        return result

    return remembering


@per_fit
def labels(fit: xr.DataTree, dim: str) -> pd.Index:
    """The names of the fit's SNe or bands. A redrawing asks a hundred times, and xarray is slow to answer."""
    return fit["constant_data"].indexes[dim]


def place_of(fit: xr.DataTree, dim: str, name: str) -> int:
    """As `position_of`, which words the error."""
    names = labels(fit, dim)
    return int(names.get_loc(name)) if name in names else position_of(fit, dim, name)


@dataclass(frozen=True, eq=False)
class ComparedFit:
    """Another fit of the same survey, to compare with."""

    name: str
    fit: xr.DataTree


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
        """The 16th, 50th and 84th percentiles of a parameter, over (3, sn)."""
        values = _intervals(self.fit, "estimates" + "_individual" * self.individual, name)
        return values[..., place_of(self.fit, "band", band)] if values.ndim == 3 else values

    def estimate(self, name: str, sn: str, band: str) -> Estimate:
        return Estimate(*self.intervals(name, band)[:, place_of(self.fit, "sn", sn)])


@per_fit
def _intervals(fit: xr.DataTree, group: str, name: str) -> np.ndarray:
    estimates = fit.children[group].variables
    rows = np.searchsorted(estimates["quantile"].values, [0.16, 0.5, 0.84])
    return estimates[name].values[rows].astype(float)


def own_posterior(fit: xr.DataTree, *, individual: bool = False) -> Posterior:
    if fit.attrs["model"] == "individual":
        return Posterior("individual", "Individual", fit)
    if not individual:
        return Posterior("hierarchical", "Hierarchical", fit)
    if "posterior_individual" not in fit.children:
        raise SnplateauError("This fit was made without the individual fits.")
    return Posterior("individual", "Individual", fit, individual=True)


def posteriors(
    fit: xr.DataTree, compare: ComparedFit | None = None, sn: str | None = None, band: str | None = None
) -> list[Posterior]:
    """The individual fits if any, the fit itself, and the compared fit if that has this SN and band."""
    found = [own_posterior(fit, individual=True)] if "posterior_individual" in fit.children else []
    found.append(own_posterior(fit))
    if compare is not None and (other := Posterior("compared", compare.name, compare.fit)).has(sn, band):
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
    words = ["simulated"] * bool(fit.attrs.get("simulated")) + ["not converged"] * (
        not verdict(fit).converged
    )
    return f" ({', '.join(words)})" * bool(words)


def link(**query: str) -> str:
    """The query that a click asks the selection for."""
    return urlencode(query, safe=":")


def estimate_of(draws: Any) -> Estimate:
    return Estimate(*map(float, np.quantile(draws, [0.16, 0.5, 0.84])))
