"""One scalar of a fit, at any level, with its draws."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from snplateau.dashboard.plots.caveats import stored_population, unconverged_curve
from snplateau.dashboard.plots.fits import band_names, own_posterior, per_fit, place_of
from snplateau.dashboard.plots.parameters import (
    Notation,
    describe,
    elements,
    pooled_quantity,
    sn_quantities,
    split_element,
)
from snplateau.data.errors import SnplateauError
from snplateau.model.results.contents import has_model, has_supernovae, population_group
from snplateau.model.results.derived import QUANTITIES
from snplateau.model.results.diagnostics import on_divergences
from snplateau.model.results.estimates import quantity_draws
from snplateau.model.results.population import reference_band

_WIDE = 5.0


@dataclass(frozen=True, eq=False)
class Variable:
    """``draws`` are over (chain, draw). ``sn`` and ``band`` are empty for what does not vary by them.

    ``diverging`` marks the draws at which a trajectory diverged, and ``role`` gives it its colour.
    The draws of a ``stored`` population were not made together with the SNe's.
    """

    name: str
    about: Notation
    sn: str
    band: str
    role: str
    draws: np.ndarray
    diverging: np.ndarray
    warning: str = ""
    stored: bool = False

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
    if name == "plateau" and has_model(fit):
        name = pooled_quantity(fit, name)[0]
    if (group := _group(fit, name, individual)) is not None:
        dims = group.variables[split_element(name)[0]].dims
    elif has_supernovae(fit) and name in sn_quantities(fit):
        dims = ("sn", "band") if QUANTITIES[name].by_band else ("sn",)
    else:
        raise SnplateauError(f"The fit has no parameter {name!r}.")
    if "sn" in dims and sn is None:
        raise SnplateauError(f"Each supernova has its own {name}: say which, with sn=.")
    band = (band or reference_band(fit)) if "band" in dims else ""
    return _variable(fit, name, str(sn) if "sn" in dims else "", band, individual)


def _group(fit: xr.DataTree, name: str, individual: bool) -> xr.DataTree | None:
    """The group that stores its draws. A derived quantity has none."""
    groups, base = [own_posterior(fit, individual=individual).group("posterior")], split_element(name)[0]
    groups += [] if individual else [population_group(fit), *filter(None, [fit.children.get("sample_stats")])]
    for group in groups:
        if base in group.variables and group.variables[base].dims[:2] == ("chain", "draw"):
            if name not in (known := elements(group, base)):
                raise SnplateauError(f"The fit has no parameter {name!r}: name one such as {known[-1]}.")
            return group
    return None


@per_fit
def _variable(fit: xr.DataTree, name: str, sn: str, band: str, individual: bool) -> Variable:
    at = {dim: place_of(fit, dim, label) for dim, label in (("sn", sn), ("band", band)) if label}
    if (group := _group(fit, name, individual)) is None:
        derived = quantity_draws(fit, name, at.pop("sn"), individual=individual)
        draws = np.array(derived.isel(at).values, float)  # type: ignore[union-attr]
    else:
        base = split_element(name)[0]
        every = group.variables[base].isel(at).values
        draws = np.array(every.reshape(*every.shape[:2], -1)[..., elements(group, base).index(name)], float)
    diverging = np.zeros(draws.shape, bool)
    if not individual and "sample_stats" in fit.children and "diverging" in fit["sample_stats"]:
        diverging = fit["sample_stats"].variables["diverging"].values.astype(bool)
        if sn and "sn_diverging" in fit["sample_stats"]:
            diverging = fit["sample_stats"].variables["sn_diverging"].isel(sn=place_of(fit, "sn", sn)).values
    posterior, stored = own_posterior(fit, individual=individual), not sn and "population" in fit.attrs
    warning = stored_population(fit) if stored else ""
    if sn:
        warning = unconverged_curve([posterior], sn, band or None)
    about, short_band = describe(fit, name), band_names(fit).get(band, "")
    if not has_model(fit):
        about, warning = replace(about, log=_is_scale(draws)), on_divergences(fit)
    return Variable(name, about, sn, short_band, posterior.role, draws, diverging, warning, stored)


def _is_scale(draws: np.ndarray) -> bool:
    """Whether they are positive and span a wide range, as those of a standard deviation often do."""
    return bool((draws > 0).all() and np.quantile(draws, 0.95) > _WIDE * np.quantile(draws, 0.05))
