"""The smooth model as a `Model`: its priors, its individual fits and its new SNe."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from snplateau.data.constraints import CONSTRAINING
from snplateau.data.covariates import Covariate
from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.data.physics.passbands import Passband, passbands_of
from snplateau.model.curves.base import Values
from snplateau.model.curves.model import DensityOfSupernova, GainsOfSupernova, Hyperprior, Spectral, Standard
from snplateau.model.curves.observation import Rows, Samples
from snplateau.model.smooth import hyperprior, mangling, new_supernovae
from snplateau.model.smooth.arriving import as_observed
from snplateau.model.smooth.density import PopulationDensity
from snplateau.model.smooth.design import SumOfTerms
from snplateau.model.smooth.measuring import Drawn
from snplateau.model.smooth.synthetic import Instrument
from snplateau.model.smooth.terms.covariates import LOOSER_SPREADS, Covariates
from snplateau.model.smooth.terms.telescopes import OFFSETS


@dataclass(frozen=True, kw_only=True, eq=False)
class SmoothModel(SumOfTerms):
    """`snplateau.model.smooth.definition` has its terms."""

    kind = "smooth"
    takes_covariates = True
    work_limit = 12_000_000
    object_columns = CONSTRAINING

    def hyperpriors(self) -> dict[str, Hyperprior]:
        terms = self.terms if self.hierarchical else ()
        return {name: own for term in terms for name, own in term.hyperpriors().items()}

    def with_hyperprior(self, name: str, new: Hyperprior) -> Self:
        terms = (
            term.with_hyperprior(name, new) if name in term.hyperpriors() else term for term in self.terms
        )
        return replace(self, terms=tuple(terms))

    def marginal_priors(self) -> dict[str, Any]:
        return hyperprior.marginals(self) if self.hierarchical else {}

    def draw_from_prior(self, n_samples: int, rng: np.random.Generator) -> xr.Dataset:
        return hyperprior.draw(self, n_samples, rng)

    @property
    def held(self) -> frozenset[str]:
        return frozenset({"Yb", *(x for x in ("tau", "alpha") if f"{x}_shift" not in self.layout.place)})

    def individual(self) -> "SmoothModel | None":
        if not self.hierarchical:
            return None
        return replace(
            self,
            name=f"{self.name}-individual",
            label="Each supernova alone, with the smooth curve under a wide fixed prior",
            standard=Standard(rhat=np.inf, ess=0, sn_share=0.97),
            n_draws=200,
            terms=tuple(term.individual() for term in self.terms if not isinstance(term, Covariates)),
            hierarchical=False,
        )

    @property
    def assumed_alone(self) -> str:
        t_pt = next(each for each in self.layout.correlated.variations if each.name == "t_pt")
        return (
            f"Alone, a supernova is still assumed to be an SN II. Its tPT has the fixed prior "
            f"{t_pt.centre:g} ± {t_pt.spread:g} d, and its brightness, slopes and colours have wide ones "
            "about typical values. The shape of its rise, and how its bands follow each other, are "
            "taken from earlier surveys."
        )

    @property
    def finest_needed(self) -> dict[str, float]:
        return {
            **dict.fromkeys(("m_plateau", "bend", "drop", "distmod", "spectrum", OFFSETS), 2**-9),
            **dict.fromkeys(("s2", "s3", "tau", "alpha", "t0"), 2**-8),
            **dict.fromkeys(("t_pt", "width", "plateau"), 2**-6),
            **dict.fromkeys(("host_ebv", "wiggles"), 2**-11),
            "redshift": 2**-16,
        }

    # Its covariates

    @property
    def covariates(self) -> tuple[Covariate, ...]:
        return self.layout.covariates.covariates if self.layout.covariates else ()

    def with_covariates(self, covariates: tuple[Covariate, ...], n_sn: int) -> Self:
        correlated, terms = self.layout.correlated, [x for x in self.terms if not isinstance(x, Covariates)]
        if covariates:
            loosened = replace(correlated, spread_widths=LOOSER_SPREADS | correlated.spread_widths)
            terms = [loosened if term is correlated else term for term in terms]
            terms.append(Covariates.of(covariates, correlated, n_sn))
        return replace(self, terms=tuple(terms))

    def population_at(self, population: xr.Dataset, covariate: Covariate, value: float | str) -> xr.Dataset:
        return new_supernovae.given(self, population, covariate, value)

    def covariate_gains(self, population: xr.Dataset, curves: LightCurves) -> GainsOfSupernova:
        return PopulationDensity(self, population, curves, self.kind_odds(curves)).gains

    # Its spectrum

    @property
    def spectral(self) -> Spectral | None:
        if self.spectrum is None:
            return None
        return Spectral(self.spectrum.covers, self.spectrum.grid, self.synthetic.extinction, self.passbands)

    def for_bands(self, constant: xr.Dataset) -> Self:
        if self.spectrum is None:
            return super().for_bands(constant)
        facts = constant.attrs
        instrument = Instrument(
            passbands=passbands_of(constant),
            kcorrects=facts.get("sed", "built-in") == "built-in",
            removed_dust=bool(facts.get("dust", True)),
            telescopes=int(facts.get("telescopes", 1)),
        )
        return replace(self, wavelengths=tuple(constant["wavelength"].values.tolist()), instrument=instrument)

    def with_constants(self, draws: Samples) -> Samples:
        """The mean SN's wiggles in each band. In the optical, an SN's colours hardly add to them."""
        if self.spectrum is None:
            return draws
        like, means = draws["s2"], {name: self.typical.fixed[name][0] for name in self.noise.orders}
        own = {name: draws.get(name, 0) + mean.astype(like.dtype) for name, mean in means.items()}
        return {**draws, **{name: np.broadcast_to(values, like.shape) for name, values in own.items()}}

    def measurer(self, p: Values) -> Drawn:
        return Drawn(self.curve, self.noise, p, self._wiggles_by_band(p) if "wiggles" in p else p)

    def _wiggles_by_band(self, p: Values) -> dict[str, np.ndarray]:
        """The multiple of each wiggle in the rest frame, over (..., sn, band)."""
        noise, own = self.noise, dict(zip(self.noise.labels, np.moveaxis(p["wiggles"], -1, 0), strict=True))
        found = {name: own[name][..., None] + p.get(name, 0) for name in noise.orders}
        if self.spectrum is None:
            blueness = noise.blueness(self.wavelengths).astype(p["wiggles"].dtype)
            return found | {
                name: found[name] + own[f"{name}_tilt"][..., None] * blueness
                for name in noise.orders
                if f"{name}_tilt" in own
            }
        effects, (offsets, weights) = self.effects_by_name(p), self.at_rest
        values = np.stack([effects.get(name, 0 * effects["s2"]) for name in self.synthetic.effects], axis=-1)
        for name in noise.orders:
            i, flat = self.synthetic.inputs.index(name), values.reshape(-1, values.shape[-1])
            gain = flat @ weights[..., i].T.astype(values.dtype) + offsets[:, i].astype(values.dtype)
            found[name] = found[name] + gain.reshape(*values.shape[:-1], -1)
        return found

    def observe(self, draws: Samples, rows: Rows) -> np.ndarray:
        expected = super().observe(*(as_observed(self, draws, rows) if self.spectrum else (draws, rows)))
        if rows.telescopes is None or not rows.telescopes.size:
            return expected
        offset = np.sum(rows.of(draws[OFFSETS]) * rows.telescopes, axis=-1)
        background = self.noise.background(draws, rows)
        return background + (expected - background) * 10 ** (-0.4 * offset)

    def spectra(
        self, draws: Samples, constant: Mapping[str, Any], bands: Sequence[int], phase: np.ndarray
    ) -> np.ndarray:
        return mangling.luminosities(self, draws, constant, bands, phase)

    def through(self, passband: Passband, draws: Samples) -> Samples:
        synthetic, effects = self.synthetic, self.effects_by_name(draws)
        offsets, weights = synthetic.through(passband)
        values = np.stack([effects.get(name, 0 * effects["s2"]) for name in synthetic.effects], axis=-1)
        shifts = (offsets + values @ weights).astype(values.dtype)
        sums = {name: effects[name] + shifts[..., i] for i, name in enumerate(synthetic.inputs)}
        own = {name: self.natural_of(name, total)[..., None] for name, total in sums.items()}
        shared = {name: draws[name][..., :1] for name in synthetic.shared}
        return shared | own | {"wiggles": np.zeros_like(draws["wiggles"])}

    # The population

    def draw_sne(
        self, population: xr.Dataset, during_season: np.ndarray, rng: np.random.Generator
    ) -> xr.Dataset:
        return new_supernovae.of_all_kinds(self, population, len(during_season), rng)

    def new_sne(self, population: xr.Dataset, band: int, n_sn: int) -> Mapping[str, np.ndarray]:
        """Of the kind that has a plateau."""
        return new_supernovae.plateaus(self, population, band, n_sn)

    def density_of_sn(self, population: xr.Dataset, curves: LightCurves) -> DensityOfSupernova:
        return PopulationDensity(self, population, curves, self.kind_odds(curves))

    def typical_population(self, population: xr.Dataset) -> xr.Dataset:
        """The mean, since the medians of correlations need not form a correlation matrix."""
        return population.astype(float).mean("draw")

    def with_plateau(self, population: xr.Dataset, centre: float | None, spread: float | None) -> xr.Dataset:
        if spread is not None and not 5 <= spread <= 50:
            raise SnplateauError(
                f"Under {self.name}, the plateau's spread must be 5 to 50 days, not {spread:g}."
            )
        return new_supernovae.with_plateau(self, population, centre, spread)

    def population_in_bands(
        self, population: xr.Dataset, own: xr.DataArray, other: xr.DataArray
    ) -> xr.Dataset:
        """The population is a function of wavelength, so it serves any bands as it is."""
        return population

    # What it says of each SN

    @property
    def feature_names(self) -> tuple[str, ...]:
        return tuple(name for name in self.curve.names if name != "alpha")

    def features(self, draws: Samples) -> np.ndarray:
        """The mean of each parameter over the bands, and the colour between the outermost bands."""
        means, magnitudes = super().features(draws), draws["m_plateau"]
        colour = magnitudes[..., :1] - magnitudes[..., -1:]
        return means if self.n_bands == 1 else np.concatenate([means, colour], axis=-1)

    def sn_facts(self, groups: Mapping[str, xr.Dataset]) -> dict[str, np.ndarray]:
        chances = groups.get("sample_stats", xr.Dataset()).get("p_plateau")
        return {} if chances is None else {"p_plateau": chances.astype(float).mean(("chain", "draw")).values}
