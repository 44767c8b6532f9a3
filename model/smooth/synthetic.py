"""Synthetic photometry: from the model's spectrum to the parameters of a light curve in any band.

The mean SN's spectrum is integrated through the whole redshifted filter, with the dust that is known, on
the term's ``phases``. The smooth curve and its wiggles are fitted to those magnitudes by least squares, with
a ``wiggle_ridge`` that leaves to the curve all that it can describe.

An SN's departures from the mean then enter to first order. On each day they are averaged over the photons
that the band collects, and fitted in the same way. So a K-correction is the SN's own, a red leak takes over
as the SN cools, and the sampler still sees one curve a band. The rise is averaged on ``rise_day`` alone.
An effect that would move a band's parameter by less than ``negligible`` mag is left out of it, and one that
only spills over from another parameter, by less than ``negligible_spill``.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from snplateau.data.physics.passbands import Passband
from snplateau.model.curves.base import MAG_PER_EFOLD
from snplateau.model.curves.sightline import extinction_per_ebv
from snplateau.model.smooth.curve import SmoothCurve
from snplateau.model.smooth.noise import WiggleNoise
from snplateau.model.smooth.terms.base import Loading
from snplateau.model.smooth.terms.spectrum import Spectrum

LINEAR = ("m_plateau", "s2", "bend", "drop", "s3")
"""The parameters in which the curve's magnitude is linear."""
CHROMATIC = (*LINEAR, "tau")
"""The parameters that change with wavelength."""
DUST = "dust"
"""Among the effects here, it is the host's E(B−V) less the value that was given."""
_TYPICAL_DUST = 0.1
_SNE_AT_ONCE = 64


@dataclass(frozen=True)
class Instrument:
    """What the model knows of the photometry that it is given: its filters, and how it was prepared.

    Unless it ``kcorrects``, the user's table of K-corrections takes the place of the SN's own. At most so
    many ``telescopes`` share a band.
    """

    passbands: tuple[Passband, ...] = ()
    kcorrects: bool = True
    removed_dust: bool = True
    telescopes: int = 1

    def passband(self, wavelength: float) -> Passband:
        own = (each for each in self.passbands if abs(each.wavelength - wavelength) < 0.05)
        return next(own, None) or Passband.guessed(wavelength)


class InBands(NamedTuple):
    """A band's `Synthetic.inputs` are ``offsets``, plus `Synthetic.effects` times ``weights``.

    That is besides each parameter's own effect, which has a weight of 1 at every wavelength.
    """

    offsets: np.ndarray  # (..., input)
    weights: np.ndarray  # (..., effect, input)


class Synthetic:
    """For a model with these parts. ``natural`` turns a parameter's sum into its value.

    ``loadings`` are those that change with wavelength, and ``spreads`` those of the model's effects.
    """

    def __init__(
        self,
        spectrum: Spectrum,
        curve: SmoothCurve,
        noise: WiggleNoise,
        natural: Callable[[str, Any], Any],
        loadings: Sequence[Loading],
        spreads: Mapping[str, float],
    ) -> None:
        self.spectrum, self.curve, self.noise, self.natural = spectrum, curve, noise, natural
        self.inputs, grid = (*CHROMATIC, *noise.orders), spectrum.grid
        self.extinction = extinction_per_ebv(grid, noise.r_v)
        self.shapes: dict[tuple[str, str], np.ndarray] = {(DUST, "m_plateau"): self.extinction}
        """By effect and parameter, the effect's weight at each wavelength."""
        for effect, parameter, weight, by_wavelength in loadings:
            assert by_wavelength is not None
            self.shapes[effect, parameter] = self.shapes.get((effect, parameter), 0) + weight * by_wavelength(
                grid
            )

        self.phases = np.concatenate([np.arange(*span) for span in spectrum.phases])
        self.shared = {name: natural(name, spectrum.reference[name]) for name in ("t_pt", "width", "alpha")}
        self.basis = self.basis_at(self.phases, self.shared)
        ridge = np.diag([1e-6] * len(LINEAR) + [spectrum.wiggle_ridge] * len(noise.orders))
        self._projection = np.linalg.solve(self.basis @ self.basis.T + ridge, self.basis).T
        self.mean_flux = self.mean_flux_at(self.phases)

        self.effects = list(dict.fromkeys(effect for effect, _ in self.shapes))
        self.at_reference = np.array([spectrum.reference.get(effect, 0.0) for effect in self.effects])
        self._own = np.array([spectrum.reference.get(name, 0.0) for name in self.inputs])
        self._places = tuple(
            np.array([(self.effects.index(x), self.inputs.index(y)) for x, y in self.shapes]).T
        )
        least = np.full((len(self.effects), len(self.inputs)), spectrum.negligible_spill)
        least[self._places] = spectrum.negligible
        self._least = least / np.array([[spreads[effect] or _TYPICAL_DUST] for effect in self.effects])
        table = spectrum.continuum_on_grid
        self._averaged = np.array([*self.shapes.values(), *(table[x] for x in ("tau", *noise.orders))]).T
        self._rise_day = np.abs(self.phases - spectrum.rise_day).argmin()

    def basis_at(self, phase: Any, shared: Mapping[str, Any]) -> np.ndarray:
        """The magnitudes that one unit of each of `LINEAR`, and of each wiggle, adds: over (input, ...)."""
        none = {**shared, "tau": 1.0, **dict.fromkeys(LINEAR, 0.0)}
        rise = self.curve.magnitude(phase, none)
        of_curve = [self.curve.magnitude(phase, none | {name: 1.0}) - rise for name in LINEAR]
        return np.array([*of_curve, *(-MAG_PER_EFOLD * shape for shape in self.noise.shapes(phase))])

    def rise_at(self, phase: Any, shared: Mapping[str, Any], tau_sum: Any) -> Any:
        """The rest of the magnitude."""
        tau = self.natural("tau", tau_sum)
        return self.curve.magnitude(phase, {**shared, "tau": tau, **dict.fromkeys(LINEAR, 0.0)})

    def mean_flux_at(self, phase: np.ndarray) -> np.ndarray:
        """The mean SN's 10^(−0.4 M_AB) over (phase, wavelength)."""
        table, lines = self.spectrum.continuum_on_grid, self.spectrum.lines_on_grid
        linear = np.array([table[name] + lines.get(name, 0.0) for name in (*LINEAR, *self.noise.orders)])
        rise = self.rise_at(phase[:, None], self.shared, table["tau"])
        return np.exp((self.basis_at(phase, self.shared).T @ linear + rise) / -MAG_PER_EFOLD)

    def transmission(self, passband: Passband, redshift: Any, mwebv: Any, host_ebv: Any) -> np.ndarray:
        """Over (..., wavelength): the weights that give a band's luminosity from the rest-frame spectrum.

        The luminosities were freed of the Milky Way's dust as if the SN were flat in F_ν. This has the rest.
        """
        grid, redshift = self.spectrum.grid, np.asarray(redshift, float)
        shares = passband.on_grid(grid, redshift)
        dimming = np.multiply.outer(host_ebv, self.extinction)
        if np.any(mwebv):
            ours = np.interp(
                np.log(grid) + np.log1p(redshift)[..., None], np.log(grid), extinction_per_ebv(grid)
            )
            dimming = dimming + np.asarray(mwebv)[..., None] * (
                ours - np.sum(shares * ours, -1, keepdims=True)
            )
        return (1 + redshift)[..., None] * shares * np.exp(dimming / -MAG_PER_EFOLD)

    def through(
        self, passband: Passband, redshift: Any = 0.0, mwebv: Any = 0.0, host_ebv: Any = 0.0
    ) -> InBands:
        """For SNe at these redshifts and behind this dust, which are numbers or arrays over sn."""
        transmission = self.transmission(passband, redshift, mwebv, host_ebv)
        each = np.atleast_2d(transmission)
        parts = map(self._fitted, np.array_split(each, len(each) // _SNE_AT_ONCE + 1))
        offsets, weights = (np.concatenate(x) for x in zip(*parts, strict=True))
        return InBands(offsets, weights) if transmission.ndim > 1 else InBands(offsets[0], weights[0])

    def _fitted(self, transmission: np.ndarray) -> InBands:
        """For weights over (sn, wavelength)."""
        seen, n_shapes, rise = transmission.any(axis=0), len(self.shapes), self.inputs.index("tau")
        photons = transmission[:, None, seen] * self.mean_flux[:, seen]
        flux = np.maximum(photons.sum(axis=-1), 1e-30)
        averages = (photons @ self._averaged[seen] / flux[..., None]).mT  # (sn, what is averaged, phase)

        by_phase = np.zeros((len(flux), len(self.effects), len(self.phases)))
        basis = np.insert(self.basis, rise, 0.0, axis=0)
        for i, (effect, moved) in enumerate(zip(*self._places, strict=True)):
            by_phase[:, effect] += averages[:, i] * basis[moved]
        weights = np.insert(by_phase @ self._projection, rise, 0.0, axis=-1)
        of_rise = np.flatnonzero(self._places[1] == rise)
        weights[:, self._places[0][of_rise], rise] = averages[:, of_rise, self._rise_day]
        weights[np.abs(weights) < self._least] = 0.0

        tau = averages[:, n_shapes, [self._rise_day]]
        rest = -2.5 * np.log10(flux) - self.rise_at(self.phases, self.shared, tau)
        wiggles = averages[:, n_shapes + 1 :].mean(axis=-1)  # What the ridge draws them towards.
        mean = (rest - wiggles @ self.basis[len(LINEAR) :]) @ self._projection
        mean = np.hstack([mean[:, : len(LINEAR)], tau, mean[:, len(LINEAR) :] + wiggles])
        return InBands(mean - self._own - self.at_reference @ weights, weights)

    def arriving(
        self, passband: Passband, facts: Mapping[Any, Any], sne: Any, instrument: Instrument
    ) -> tuple[InBands, np.ndarray]:
        """For the SNe at these positions among ``facts``, and the offsets' derivative by the redshift.

        That is the secant over the redshift's error, and is 0 for one that is exact.
        """
        redshift = np.asarray(facts["redshift"], float)[sne]
        error, mwebv, host_ebv = (
            np.nan_to_num(np.asarray(facts[name], float)[sne]) if name in facts else 0 * redshift
            for name in ("redshift_err", "mwebv", "host_ebv")
        )
        dust, step = (mwebv * instrument.removed_dust, host_ebv), np.minimum(error, redshift / 2)
        found = self.through(passband, redshift, *dust)
        if not step.any():
            return found, np.zeros_like(found.offsets)
        nearer, farther = (
            self.of_mean_sn(self.through(passband, redshift + s * step, *dust)) for s in (-1, 1)
        )
        return found, (farther - nearer) / np.maximum(2 * step, 1e-12)[..., None]

    def of_mean_sn(self, found: InBands) -> np.ndarray:
        """The mean SN's inputs, less each parameter's own effect."""
        return found.offsets + self.at_reference @ found.weights
