"""One scalar of a fit, at any level, with its draws."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from snplateau.dashboard.plots.fits import band_names, own_posterior, per_fit, place_of
from snplateau.dashboard.plots.parameters import Parameter, describe
from snplateau.data.errors import SnplateauError
from snplateau.model.results.contents import population_group
from snplateau.model.results.population import reference_band


@dataclass(frozen=True, eq=False)
class Variable:
    """``draws`` are over (chain, draw). ``sn`` and ``band`` are empty for what does not vary by them.

    ``diverging`` marks the draws at which Stan's trajectory diverged, and ``role`` gives it its colour.
    """

    name: str
    about: Parameter
    sn: str
    band: str
    role: str
    draws: np.ndarray
    diverging: np.ndarray

    @property
    def where(self) -> str:
        return f" of {self.sn}" * bool(self.sn) + f" in {self.band}" * bool(self.band)

    @property
    def title(self) -> str:
        return self.about.name + self.where + ", fitted alone" * (self.role == "individual")

    @property
    def label(self) -> str:
        return self.about.short + self.where


def variable(
    fit: xr.DataTree, name: str, sn: str | None = None, band: str | None = None, *, individual: bool = False
) -> Variable:
    """``sn`` and ``band`` are ignored where the variable has none. The same question gets the same object."""
    dims = _stored(fit, name, individual).dims
    if "sn" in dims and sn is None:
        raise SnplateauError(f"Each supernova has its own {name}: say which, with sn=.")
    return _variable(
        fit,
        name,
        str(sn) if "sn" in dims else "",
        (band or reference_band(fit)) if "band" in dims else "",
        individual,
    )


def _stored(fit: xr.DataTree, name: str, individual: bool) -> xr.Variable:
    groups = [own_posterior(fit, individual=individual).group("posterior")]
    groups += [] if individual else [population_group(fit), *filter(None, [fit.children.get("sample_stats")])]
    for group in groups:
        if name in group.variables and group.variables[name].dims[:2] == ("chain", "draw"):
            return group.variables[name]
    raise SnplateauError(f"The fit has no parameter {name!r}.")


@per_fit
def _variable(fit: xr.DataTree, name: str, sn: str, band: str, individual: bool) -> Variable:
    at = {dim: place_of(fit, dim, label) for dim, label in (("sn", sn), ("band", band)) if label}
    draws = np.array(_stored(fit, name, individual).isel(at).values, float)
    diverging = np.zeros(draws.shape, bool)
    if not individual and "sample_stats" in fit.children and "diverging" in fit["sample_stats"]:
        diverging = fit["sample_stats"].variables["diverging"].values.astype(bool)
    role = own_posterior(fit, individual=individual).role
    return Variable(name, describe(fit, name), sn, band_names(fit).get(band, ""), role, draws, diverging)
