"""The quantities that are derived from a fit. Tables, menus and exports list `QUANTITIES`.

Most are the measurements by which the field describes SNe II (Anderson et al. 2014; Valenti et al. 2016).
Each `Curve` says what they are for its own shape.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.base import Curve, Values
from snplateau.model.curves.model import Model
from snplateau.model.registry import Registry
from snplateau.model.results.physics.explosions import Explosions
from snplateau.model.results.physics.sightline_errors import magnitude_offsets

TABULATED_RADII = (500, 800)
"""In solar radii. Tables give the energy and the ejected mass under each."""
OF_EXPLOSION = tuple(f"{name}_r{radius}" for radius in TABULATED_RADII for name in ("energy", "ejecta"))
MAGNITUDES = ("peak_mag", "m50")
"""The measurements of brightness, of which more is fainter."""


@dataclass(frozen=True, eq=False)
class Supernovae:
    """What a quantity is computed from.

    For fitted SNe, ``p`` has the model's parameters over (chain, draw, sn, band), where t0 has one band, and
    ``constant`` is their ``constant_data``. For new SNe of the population, ``p`` is over (sample, sn) and has
    no t0, and there is no ``constant``. `explosions` needs the ``model`` and the ``observed`` data too.
    """

    curve: Curve
    p: Values
    constant: Any = None
    observed: Any = None
    model: Model | None = None
    measurer: Callable[[str], Any] | None = None

    def measure(self, name: str) -> Any:
        """As the `Curve` method of that name, but of the drawn curve where there is a ``measurer``."""
        return self.measurer(name) if self.measurer else getattr(self.curve, name)(self.p)

    @cached_property
    def explosions(self) -> Explosions:
        assert self.model is not None
        curves = LightCurves(self.observed, self.constant)
        return Explosions(self.model, self.p, curves, self.offsets)

    @cached_property
    def offsets(self) -> np.ndarray | None:
        """For fitted SNe, draws of the errors of distance and dust that ``p`` lacks, in mag."""
        return None if self.model is None else magnitude_offsets(self.constant, *self.p["t0"].shape[:2])

    def date_of(self, phase: Any) -> Any:
        """The MJD so many rest-frame days after the explosion."""
        if phase is None:
            return None
        redshift = self.p["redshift"] if "redshift" in self.p else self.constant["redshift"].values
        return self.p["t0"] + phase * (1 + redshift[..., None].astype(float))


@dataclass(frozen=True)
class Quantity:
    """A column of the table of SNe, with its 68% interval in ``name_lo`` and ``name_hi``.

    ``function`` gives its draws, or None for a model under which it has no meaning. One that rests on all of
    an SN's bands is not ``by_band``, and drops that axis. ``in_population`` adds it to population summaries.
    ``measurement`` names the method of `Curve` that it equals, if there is one. A quantity with no
    ``function`` has no interval: it is one number for each SN, which the fit stores. A ``physical`` one is
    inferred from the curve by a published relation, and is not a measurement of it.
    """

    name: str
    symbol: str
    meaning: str
    unit: str
    help: str
    function: Callable[[Supernovae], Any] | None = None
    by_band: bool = True
    in_population: bool = False
    measurement: str | None = None
    physical: bool = False
    needs_spectrum: bool = False

    @property
    def has_interval(self) -> bool:
        return self.function is not None

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.name, f"{self.name}_lo", f"{self.name}_hi") if self.has_interval else (self.name,)

    def draws(self, sne: Supernovae) -> np.ndarray | None:
        return None if self.function is None else self.function(sne)


def _measured(
    name: str, symbol: str, meaning: str, unit: str, help: str, *, in_population: bool = False
) -> Quantity:
    """The quantity that the curve's method of this name gives."""

    def function(sne: Supernovae) -> Any:
        values = sne.measure(name)
        if name in MAGNITUDES and values is not None and sne.offsets is not None:
            return values + sne.offsets
        return values

    return Quantity(
        name, symbol, meaning, unit, help, function, in_population=in_population, measurement=name
    )


def _physical(
    name: str, symbol: str, meaning: str, unit: str, help: str, function: Callable[[Supernovae], Any] | None
) -> Quantity:
    return Quantity(name, symbol, meaning, unit, help, function, by_band=False, physical=True)


def _nickel_mass(sne: Supernovae) -> Any:
    return None if sne.explosions.log_nickel is None else 10**sne.explosions.log_nickel


def _under_radius(radius: int) -> tuple[Quantity, Quantity]:
    assumed = f"if the star's radius was {radius} R☉"
    return (
        _physical(
            f"energy_r{radius}",
            f"E at {radius} R☉",
            "Explosion energy",
            "10⁵¹ erg",
            f"From L₅₀, tPT and the nickel mass, {assumed}.",
            lambda sne: sne.explosions.energy_and_mass(radius)[0],
        ),
        _physical(
            f"ejecta_r{radius}",
            f"Mej at {radius} R☉",
            "Ejected mass",
            "M☉",
            f"From L₅₀, tPT and the nickel mass, {assumed}.",
            lambda sne: sne.explosions.energy_and_mass(radius)[1],
        ),
    )


_PHYSICAL = (
    _physical(
        "ni_mass",
        "MNi",
        "Nickel mass",
        "M☉",
        "Nickel-56, from the tail in every band that has a bolometric correction, with γ-ray leakage.",
        _nickel_mass,
    ),
    Quantity(
        "ni_mass_bol",
        "MNi (bol)",
        "Nickel mass from the luminosity",
        "M☉",
        "The same from the tail's luminosity, as the supernova's own spectrum gives it.",
        lambda sne: sne.explosions.bolometric_nickel,
        by_band=False,
        physical=True,
        needs_spectrum=True,
    ),
    _physical(
        "tail_points",
        "tail points",
        "Detections on the tail",
        "",
        "Those that give the nickel mass. With fewer than two, that is only what the population implies.",
        None,
    ),
    _physical(
        "log_l50",
        "log L₅₀",
        "Bolometric luminosity on day 50",
        "erg/s",
        "From a magnitude and a colour, 50 rest-frame days after the explosion.",
        lambda sne: sne.explosions.log_l50,
    ),
    *(quantity for radius in TABULATED_RADII for quantity in _under_radius(radius)),
)


def _fitted(name: str, symbol: str, meaning: str, unit: str, help: str) -> Quantity:
    """A variable that some models have for each SN."""
    return Quantity(name, symbol, meaning, unit, help, lambda sne: sne.p.get(name), by_band=False)


def _host_ebv(sne: Supernovae) -> Any:
    """Unless it was given, the fit lets it stray a little below 0, for the error of the Milky Way's dust."""
    if "host_ebv" not in sne.p or sne.model is None or "host_ebv" not in sne.constant:
        return sne.p.get("host_ebv")
    return np.where(
        np.isnan(sne.constant["host_ebv"].values), np.maximum(sne.p["host_ebv"], 0), sne.p["host_ebv"]
    )


_SLOPE = "mag per 100 d"
_BUILT_IN = (
    Quantity(
        "plateau_end",
        "end",
        "End of the plateau",
        "MJD",
        "The date on which the fall from the plateau begins.",
        lambda sne: sne.date_of(sne.curve.plateau_end(sne.p)),
    ),
    _measured(
        "t_pt",
        "tPT",
        "Explosion to mid-fall",
        "d",
        "Rest-frame days from the explosion to the middle of the fall: most papers' plateau length.",
        in_population=True,
    ),
    Quantity(
        "narrowed",
        "narrowed",
        "Times that pooling narrows tPT",
        "",
        "The 68% interval of tPT when the supernova is fitted alone, over that when it is pooled.",
    ),
    Quantity(
        "influence",
        "influence",
        "Pull on the population's tPT",
        "d",
        "The population's centre of tPT with this supernova, less that without it.",
        by_band=False,
    ),
    Quantity(
        "mid_fall",
        "mid-fall",
        "Middle of the fall",
        "MJD",
        "The date of the middle of the fall from the plateau.",
        lambda sne: sne.date_of(sne.curve.t_pt(sne.p)),
    ),
    _measured(
        "rise",
        "rise",
        "Rise time",
        "d",
        "Rest-frame days from the explosion until the curve is within 0.1 mag of its peak.",
    ),
    Quantity(
        "peak_mjd",
        "peak",
        "Date of the peak",
        "MJD",
        "When the curve is brightest. In red bands that may be far into the plateau.",
        lambda sne: sne.date_of(sne.measure("peak_phase")),
    ),
    _measured("peak_mag", "Mpeak", "Peak magnitude", "mag", "Absolute AB magnitude at the peak."),
    _measured(
        "m50",
        "M₅₀",
        "Magnitude on day 50",
        "mag",
        "Absolute AB magnitude 50 rest-frame days after the explosion, free of given or fitted host dust.",
        in_population=True,
    ),
    _measured("s1", "s₁", "Decline after peak", _SLOPE, "The steeper decline before the plateau."),
    _measured("s2", "s₂", "Decline on the plateau", _SLOPE, "Positive if it fades.", in_population=True),
    _measured("s3", "s₃", "Decline on the tail", _SLOPE, "Cobalt-56 alone gives 0.98."),
    _measured(
        "drop", "drop", "Depth of the fall", "mag", "From the plateau to the tail.", in_population=True
    ),
    Quantity(
        "p_plateau",
        "P(plateau)",
        "Chance of a plateau",
        "",
        "The chance that the supernova is of the kind that has a plateau.",
        by_band=False,
    ),
    Quantity(
        "misfit",
        "misfit",
        "Misfit",
        "mag",
        "The 90th percentile of the distance from the median curve, over points above 15σ in all bands.",
        by_band=False,
    ),
    Quantity(
        "host_ebv",
        "E(B−V)",
        "Host dust",
        "mag",
        "As given, or else as far as the colours tell.",
        _host_ebv,
        by_band=False,
    ),
    _fitted("distmod", "μ", "Distance modulus", "mag", "With the error given, or that of peculiar motion."),
    _fitted("redshift", "z", "Redshift", "", "From the light curve too, where it was uncertain or missing."),
)

QUANTITIES = Registry(
    "derived quantity", **{quantity.name: quantity for quantity in (*_BUILT_IN, *_PHYSICAL)}
)
"""In the order of the table's columns: times, magnitudes, slopes, the sightline and the explosion."""
