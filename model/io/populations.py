"""A learned population, kept apart from the supernovae that taught it."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.data.wording import listing
from snplateau.model.curves import spec
from snplateau.model.curves.model import Model
from snplateau.model.curves.prior_changes import describe_changes, recorded_changes
from snplateau.model.io.fitfile import FORMAT_VERSION, read_tree
from snplateau.model.registry import POPULATION_VERSIONS, SHIPPED_POPULATIONS, shipped_population
from snplateau.model.results.consistency import consistent
from snplateau.model.results.contents import model_of
from snplateau.model.results.diagnostics import verdict
from snplateau.model.results.population import has_population, hyper_draws

SAME_BAND = 150.0
"""A band within this many Å of the end of a population's range does not count as an extrapolation."""
_MAX_DRAWS = 1000
_EDITED = " (edited)"

PopulationSource = str | os.PathLike[str] | xr.DataTree


@dataclass(frozen=True)
class Population:
    """A ``model``, ``draws`` of its hyperparameters over (draw, ...), and each band's ``wavelength`` in Å.

    ``sed`` names the spectrum that gave the K-corrections of the SNe that taught it. ``as_loaded`` tells
    `load_population` whether it has been changed since, and so has lost the right to its name.
    """

    name: str
    model: Model
    draws: xr.Dataset
    wavelength: xr.DataArray
    sed: str
    notes: tuple[str, ...] = ()
    as_loaded: str | None = None

    def for_curves(self, curves: LightCurves) -> "Population":
        """The population in the bands of these curves, with a note if their K-corrections are not its own."""
        moved, sed = (
            self.in_bands(curves.constant["wavelength"], curves.constant),
            curves.constant.attrs["sed"],
        )
        for covariate in self.model.covariates:
            covariate.values(curves.constant)  # Words among its numbers are refused before any SN is fitted.
        if sed == self.sed:
            return moved
        note = f"The population {self.name} was learned with other K-corrections: {self.sed}, not {sed}."
        return replace(moved, notes=(*moved.notes, note))

    def in_bands(self, wavelength: xr.DataArray, constant: xr.Dataset | None = None) -> "Population":
        """The population in other bands, perhaps those of a `LightCurves.constant`.

        Unless it has a spectrum, its notes say which are interpolated and which extrapolated.
        """
        borrowed = {
            band: float(value)
            for band, value in zip(wavelength["band"].values, wavelength.values, strict=True)
            if band not in self.wavelength["band"].values and not self.model.spectral
        }
        moved = replace(
            load_population(self),
            model=self.model.for_bands(
                wavelength.to_dataset(name="wavelength") if constant is None else constant
            ),
            draws=self.model.population_in_bands(self.draws, self.wavelength, wavelength),
            wavelength=wavelength,
            notes=(*self.notes, *self._borrowing(borrowed)),
        )
        return _named(moved, moved.name)

    def _borrowing(self, bands: Mapping[str, float]) -> Iterator[str]:
        own, names = self.wavelength.values, self.wavelength["band"].values
        inside = [band for band, value in bands.items() if own[0] - SAME_BAND <= value <= own[-1] + SAME_BAND]
        if inside:
            yield f"Interpolated the population {self.name} in wavelength to {listing(inside, None)}."
        for band, value in bands.items():
            if band not in inside:
                nearest = names[np.abs(own - value).argmin()]
                by_band = any("band" in hyper.dims for hyper in self.model.hypers)
                how = (
                    f"it borrows the effects of {nearest}"
                    if by_band
                    else "it follows the trend, with a wide error"
                )
                yield (
                    f"Extrapolated the population {self.name} to {band} ({value:.0f} Å), outside its "
                    f"{own[0]:.0f} to {own[-1]:.0f} Å: {how}."
                )

    def digest(self) -> str:
        """SHA-256 of the draws."""
        values = (
            np.ascontiguousarray(self.draws[name].values, "<f8") for name in sorted(map(str, self.draws))
        )
        return hashlib.sha256(b"".join(array.tobytes() for array in values)).hexdigest()

    def to_tree(self, **attrs: str | int) -> xr.DataTree:
        """The population alone, laid out as a fit is, so that `load_population` reads either."""
        root = {"format_version": FORMAT_VERSION, "model": self.model.name, "sed": self.sed}
        root |= {"model_spec": spec.dumps(self.model), **attrs}
        posterior = self.draws.astype(np.float32).expand_dims("chain")
        groups = {"posterior": posterior, "constant_data": self.wavelength.to_dataset(name="wavelength")}
        return xr.DataTree.from_dict({"/": xr.Dataset(attrs=root), **groups})


def load_population(source: "PopulationSource | Population") -> Population:
    """The population of a fit, of a fit file, or that ships under this name."""
    if isinstance(source, Population):
        return source if source.as_loaded in (None, _fingerprint(source)) else _edited(source, source.name)
    if isinstance(source, xr.DataTree):
        path = Path(source.encoding.get("source", "fit"))
        return _checked(source, path.name if _version_called(path.stem) else path.stem, path)
    if version := _version_called(str(source)):
        return _shipped(version)
    if not Path(source).exists():
        shipped = ", ".join(SHIPPED_POPULATIONS | POPULATION_VERSIONS)
        raise SnplateauError(
            f"There is no population {source}: give a fit file, or one that ships ({shipped})."
        )
    with read_tree(Path(source), lazy=True) as fit:
        return _checked(fit, Path(source).name, Path(source))


def _version_called(name: str) -> str | None:
    """The shipped version that a name such as ``snii`` or ``snii@1`` means."""
    path = shipped_population(name)
    return next((version for version, own in POPULATION_VERSIONS.items() if own == path), None)


@cache
def _shipped(version: str) -> Population:
    with read_tree(POPULATION_VERSIONS[version], lazy=True) as fit:
        return _named(_of_fit(fit, version), version)


def _checked(fit: xr.DataTree, name: str, path: Path) -> Population:
    """The fit's population, under the name of the one that it came from only if it still is that one."""
    found = _of_fit(fit, name)
    if "population_digest" in fit.attrs:
        is_same = fit.attrs["population_digest"] == found.digest()
        return (_named if is_same else _edited)(found, found.name)
    # Before there were versions, a fit knew the first by its bare name.
    versions = (
        v for v, own in POPULATION_VERSIONS.items() if v == f"{found.name}@1" or own.name == path.name
    )
    if version := next(versions, None):
        return (_named if _fingerprint(found) == _shipped(version).as_loaded else _edited)(found, version)
    return _named(found, found.name)


def _fingerprint(population: Population) -> str:
    return population.digest() + spec.digest(population.model)


def _named(population: Population, name: str) -> Population:
    return replace(population, name=name, as_loaded=_fingerprint(population))


def _edited(population: Population, name: str) -> Population:
    return _named(population, name.removesuffix(_EDITED) + _EDITED)


def _of_fit(fit: xr.DataTree, name: str) -> Population:
    if not {"posterior", "constant_data"} <= set(fit.children) or not has_population(fit):
        raise SnplateauError(f"The fit {name} has no population to fit under: it needs a hierarchical model.")
    fit = consistent(fit)
    draws = hyper_draws(fit, _MAX_DRAWS).drop_vars("lp", errors="ignore").rename(sample="draw")
    notes = describe_changes(recorded_changes(fit.attrs))
    if "population" in fit.attrs:
        name = fit.attrs["population"]
    elif "diagnostics" in fit.children and not verdict(fit).converged:
        notes.append(f"The fit that learned the population {name} had not converged.")
    if fit.attrs.get("simulated") and "population" not in fit.attrs:
        notes.append(f"The population {name} was learned from simulated data.")
    wavelength = fit["constant_data"].to_dataset()["wavelength"].load()
    return Population(name, model_of(fit), draws, wavelength, fit.attrs.get("sed", "unknown"), tuple(notes))
