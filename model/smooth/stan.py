"""The smooth model as the Stan engine runs it: stan/programs/smooth.stan."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import scipy
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.base import MAG_PER_EFOLD
from snplateau.model.io.fitfile import load_fit
from snplateau.model.observation.noise import background_unit
from snplateau.model.observation.sightline import extinction_per_ebv
from snplateau.model.observation.wiggles import N_WIGGLES, WIGGLES
from snplateau.model.results.contents import prior_of
from snplateau.model.smooth import readout, tuning
from snplateau.model.smooth.effects import LEAST_POSITIVE
from snplateau.model.smooth.explosion import EDGE_DAYS, windows_of
from snplateau.model.smooth.kernels.structures import DISTANCE, DUST
from snplateau.model.smooth.packing import dust_scale, pack_density
from snplateau.model.smooth.points import merged_points
from snplateau.model.smooth.population import Population, from_named, kind_counts, kind_tables, prior_centre
from snplateau.model.smooth.prior import SmoothPrior
from snplateau.model.smooth.sightlines import WALL, sightlines_of
from snplateau.model.smooth.supernova import Packed
from snplateau.model.stan.model import PathLike, StanModel

_SOFTENED = ("t_pt", "drop", "s3", "alpha", "width")


class SmoothStanModel(StanModel):
    prior: SmoothPrior

    def data(self, curves: LightCurves) -> dict[str, Any]:
        return self._photometry(curves) | self._constants()

    def _photometry(self, curves: LightCurves) -> dict[str, Any]:
        rows, windows, constant = merged_points(curves), windows_of(curves), curves.constant
        n_sn, n_bands = shape = constant.sizes["sn"], constant.sizes["band"]
        sn, sightlines = rows["sn"].to_numpy(), sightlines_of(curves)
        n_points = np.bincount(sn * n_bands + rows["band"].to_numpy(), minlength=n_sn * n_bands)
        of_sightline = ("distmod_unit", "z_slope", "z_curve", "free", "z_sharpness", "ebv", "ebv_unit")
        return {
            "S": n_sn,
            "B": n_bands,
            "N": len(rows),
            "first": (np.cumsum(n_points) - n_points + 1).reshape(shape),
            "n_points": n_points.reshape(shape),
            "day": (rows["mjd"].to_numpy() - windows.latest[sn]) / windows.stretch[sn],
            "lum": rows["value"].to_numpy(),
            "lum_err": rows["error"].to_numpy(),
            "measured": 1.0 - rows["is_limit"].to_numpy(),
            "Yb_unit": background_unit(curves).astype(float),
            "kcorrection": self._as_terms(constant["kcorrection"].values),
            "kcorrection_slope": self._as_terms(
                constant.get("kcorrection_slope", 0 * constant["kcorrection"]).values
            ),
            "window": windows.length,
            "stretch": windows.stretch,
            "waits": windows.waits.astype(int),
            **{name: getattr(sightlines, name).astype(float) for name in of_sightline},
            "dust_unknown": sightlines.dust_unknown.astype(int),
            "per_ebv": extinction_per_ebv(constant["wavelength"].values / windows.stretch[:, None]),
        }

    def _as_terms(self, kcorrection: np.ndarray) -> np.ndarray:
        series, n_parameters = (
            self.prior.noise.kcorrection_series(kcorrection),
            len(self.prior.layout.parameters),
        )
        terms = np.zeros((*series.shape[:-1], n_parameters + N_WIGGLES))
        terms[..., 0], terms[..., n_parameters:] = -MAG_PER_EFOLD * series[..., 0], series[..., 1:]
        return terms

    def _constants(self) -> dict[str, Any]:
        prior, layout, discovery = self.prior, self.prior.layout, self.prior.discovery
        terms = [*(parameter.name for parameter in layout.parameters), *WIGGLES[:N_WIGGLES]]
        offsets, spreads = kind_tables(prior)
        return {
            "C": layout.n_core,
            "D": layout.size,
            "M": len(layout.centre),
            "K": len(offsets) + 1,
            "loadings": np.array([layout.loadings(name) for name in terms]).transpose(2, 0, 1),
            "design": layout.design.T,
            "fixed_mean": layout.fixed_mean,
            "centre": layout.centre,
            "doubt": layout.doubt,
            "spread": layout.spread,
            "kind_offset": offsets,
            "kind_spread": spreads,
            "kind_count": kind_counts(prior),
            "dof": float(prior.dof),
            "covariance_count": prior.covariance_count,
            "discovery": np.array(
                [discovery.wait, discovery.wait_count, discovery.late_wait, *discovery.late_counts]
            ),
            "softness": np.array([prior.softness[name] for name in _SOFTENED]),
            "days": np.array(
                [prior.curve.bend_days, prior.curve.onset_days, prior.noise.wiggle_days, prior.longest_tau]
            ),
            "edge_days": EDGE_DAYS,
            "dust": np.array([prior.dust.centre, prior.dust.doubt, WALL, dust_scale(np.array(1.0))]),
        }

    def parameters(self, population: Population, effects: np.ndarray) -> dict[str, Any]:
        """The program's parameters for one population, and ``effects`` over (sn, effect)."""
        layout, effects = self.prior.layout, effects.astype(float)
        rest = layout.normal
        return {
            "means": population.means,
            "root": np.linalg.cholesky(population.covariance),
            "kind_share": population.shares,
            "wait": float(population.discovery[0]),
            "late_share": float(population.discovery[1]),
            "host_ebv_mean": float(population.dust),
            "correlated": effects[:, : layout.n_core],
            "delay_effect": effects[:, layout.n_core],
            "distance_effect": effects[:, DISTANCE],
            "dust_effect": effects[:, DUST],
            "rest_z": (effects[:, rest] - layout.mean(population.means)[rest]) / layout.spread[rest],
        }

    def starts(
        self, curves: LightCurves, chains: int, seed: int, init: PathLike | None = None
    ) -> list[dict[str, Any]]:
        """Without ``init``, the SNe start in their modes, as in the native sampler."""
        if init is not None:
            return [self.parameters(*each) for each in self._draws_of(init, curves, chains, seed)]
        centre, packed = prior_centre(self.prior), Packed.of(curves, self.prior)
        explored = tuning.search(self.prior, packed, pack_density(self.prior, centre), (seed,))
        layout, rng = self.prior.layout, np.random.default_rng(seed)
        states = np.array([tuning.starts(packed, explored, i) for i in range(chains)])
        effects = packed.effects(states, layout.mean(centre.means), layout.spread, rng)
        return [self.parameters(centre, each) for each in effects]

    def _draws_of(
        self, path: PathLike, curves: LightCurves, chains: int, seed: int
    ) -> list[tuple[Population, np.ndarray]]:
        with load_fit(path, lazy=True) as fit:
            posterior = fit["posterior"].to_dataset()
            if prior_of(fit).name != self.prior.name or "wait" not in posterior:
                raise SnplateauError(f"{path} is not a hierarchical fit of the model {self.prior.name}.")
            for dim, noun in (("sn", "supernovae"), ("band", "bands")):
                if list(posterior[dim].values) != list(curves.constant[dim].values):
                    raise SnplateauError(
                        f"{path} is a fit of other {noun}, so the chains cannot start from it."
                    )
            rng, sizes = np.random.default_rng(seed), posterior.sizes
            draws = [
                posterior.isel(chain=i % sizes["chain"], draw=rng.integers(sizes["draw"]))
                for i in range(chains)
            ]
            return [(from_named(self.prior, draw), self._effects_of(draw, curves, rng)) for draw in draws]

    def _effects_of(self, draw: xr.Dataset, curves: LightCurves, rng: np.random.Generator) -> np.ndarray:
        """Effects that add up to one draw's curves.

        Many do, so they are drawn from the prior given that sum.
        """
        layout, population = self.prior.layout, from_named(self.prior, draw)
        totals = []
        for parameter in layout.parameters:
            values = draw[parameter.name].values.astype(float)
            if parameter.name == "tau":
                values = values / np.sqrt(np.maximum(1 - (values / self.prior.longest_tau) ** 2, 1e-6))
            if scale := self.prior.softness.get(parameter.name):
                values = np.maximum(values - LEAST_POSITIVE, 1e-6)
                totals.append(values + scale * np.log(-np.expm1(-values / scale)))
            else:
                totals.append(np.log(values) if parameter.log else values)
        totals[[parameter.name for parameter in layout.parameters].index("Yb")] /= background_unit(curves)
        loadings = np.hstack([layout.loadings(parameter.name) for parameter in layout.parameters])
        root = np.diag(layout.spread)
        root[: layout.n_core, : layout.n_core] = np.linalg.cholesky(population.covariance)
        effects = (
            layout.mean(population.means) + rng.standard_normal((draw.sizes["sn"], layout.size)) @ root.T
        )
        effects += (np.hstack(totals) - effects @ loadings) @ np.linalg.pinv(root.T @ loadings) @ root.T
        effects[:, [layout.names.index(name) for name in WIGGLES]] = draw["wiggles"].values
        effects[:, layout.n_core] = windows_of(curves).effect_of(draw["t0"].values)
        effects[:, DISTANCE], effects[:, DUST] = sightlines_of(curves).effects_of(draw)
        return effects

    def sn_shapes(self, curves: LightCurves) -> dict[str, tuple[int, ...]]:
        n_sn = curves.constant.sizes["sn"]
        return {
            "effects": (n_sn, self.prior.layout.size),
            "log_kind": (n_sn, len(self.prior.other_kinds) + 1),
        }

    def supernovae(
        self, read: Callable[[str], np.ndarray], written: Collection[str], curves: LightCurves
    ) -> xr.Dataset:
        return readout.supernovae(curves, self.prior, read("effects").astype(np.float32))

    def sn_statistics(self, read: Callable[[str], np.ndarray]) -> dict[str, np.ndarray]:
        return {"p_plateau": scipy.special.softmax(read("log_kind"), axis=-1)[..., 0].astype(np.float32)}
