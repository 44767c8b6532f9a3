"""The smooth model as the Stan engine runs it: smooth.stan."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import scipy
import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.data.options import FilePath
from snplateau.model.curves.noise import background_unit
from snplateau.model.smooth import readout
from snplateau.model.smooth.design import Design
from snplateau.model.smooth.model import SmoothModel
from snplateau.model.smooth.population import PopulationState, from_named, prior_centre
from snplateau.model.smooth.sampler import tuning
from snplateau.model.smooth.sampler.supernova import Packed
from snplateau.model.smooth.synthetic import CHROMATIC
from snplateau.model.smooth.terms.explosion import windows_of
from snplateau.model.smooth.terms.sightlines import sightlines_of
from snplateau.model.smooth.terms.telescopes import OFFSETS
from snplateau.model.stan.program import StanProgram, earlier_draws, source

_NAMES_GO_HERE = "// snplateau writes the names of the terms' coefficients and spreads here."


class SmoothProgram(StanProgram):
    model: SmoothModel

    def source(self, stan_file: FilePath | None = None) -> str:
        """With a line for each of the terms' coefficients and spreads, which names it in the output."""
        layout, lines = self.model.layout, []
        for name, place in layout.place.items():
            if np.ndim(place) == 0:
                lines.append(f"real {name} = means[{place + 1}];")
                continue
            lines.append(f"array[{', '.join(map(str, place.shape))}] real {name};")
            for index, at in np.ndenumerate(place):
                lines.append(f"{name}[{', '.join(str(i + 1) for i in index)}] = means[{at + 1}];")
        lines += [f"real {name}_spread = spreads[{i}];" for i, name in enumerate(layout.correlated.names, 1)]
        return source("smooth", stan_file).replace(_NAMES_GO_HERE, "\n  ".join(lines))

    def data(self, curves: LightCurves) -> dict[str, Any]:
        return self._photometry(curves) | self._design(curves) | self._priors()

    def _photometry(self, curves: LightCurves) -> dict[str, Any]:
        rows, constant, layout = self.model.points(curves), curves.constant, self.model.layout
        windows, sightlines = windows_of(curves, layout.explosion), sightlines_of(curves, layout.sightline)
        n_sn, n_bands = shape = constant.sizes["sn"], constant.sizes["band"]
        sn = rows["sn"].to_numpy()
        n_points = np.bincount(sn * n_bands + rows["band"].to_numpy(), minlength=n_sn * n_bands)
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
            "threshold": self.model.thresholds(curves),
            "T": layout.of_telescope.shape[1],
            "telescope_effect": layout.of_telescope + 1,
            "telescope_weight": rows.filter(like="weight_").to_numpy(float),
            "Yb_unit": background_unit(curves).astype(float),
            "window": windows.length,
            "stretch": windows.stretch,
            "waits": windows.waits.astype(int),
            **{
                x: getattr(sightlines, x).astype(float) for x in ("z_slope", "z_curve", "free", "z_sharpness")
            },
            "dust_unknown": sightlines.dust_unknown.astype(int),
        }

    @property
    def _inputs(self) -> list[str]:
        return list(dict.fromkeys([*self.model.parameter_names, *self.model.noise.orders, "wiggle0"]))

    def _design(self, curves: LightCurves) -> dict[str, Any]:
        design, layout, inputs = Design(self.model, curves), self.model.layout, self._inputs
        effect, weight = design.sparse_loadings(curves.constant.sizes["sn"])
        shape = weight.shape[:2]
        return {
            **{
                name: np.stack([np.broadcast_to(own.get(each, 0.0), shape) for each in inputs], axis=-1)
                for name, own in (("offsets", design.offsets), ("offset_slopes", design.offset_slopes))
            },
            "P": len(inputs),
            "W": self.model.noise.n_orders,
            **{f"at_{name}": inputs.index(name) + 1 for name in self.model.parameter_names},
            "at_wiggle": np.array(
                [inputs.index(f"wiggle{k + 1}") + 1 for k in range(self.model.noise.n_orders)]
            ),
            "at_early": inputs.index("wiggle0") + 1,
            "C": layout.n_correlated,
            "D": layout.size,
            "M": len(layout.centre),
            "L": len(design.loadings),
            "R": design.matrix.shape[1],
            "loading_effect": effect + 1,
            "loading_weight": weight,
            "loading_input": np.array(
                [[each.parameter == name for each in design.loadings] for name in inputs], float
            ),
            "design": design.matrix.transpose(1, 2, 0),
            "fixed_mean": layout.fixed_mean,
            "Q": len(layout.slopes),
            "at_slope": layout.slopes + 1,
            "doubt": np.broadcast_to(design.doubts, (shape[0], len(layout.slopes))),
        }

    def _priors(self) -> dict[str, Any]:
        model, layout = self.model, self.model.layout
        correlated, explosion, sightline = layout.correlated, layout.explosion, layout.sightline
        return {
            "centre": layout.centre,
            "prior_width": layout.width,
            "sharpness": layout.sharpness,
            "spread": layout.spread,
            "spread_width": correlated.lognormal_widths,
            "K": len(correlated.kind_counts),
            "kind_offset": correlated.kind_tables[0],
            "kind_spread": correlated.kind_tables[1],
            "kind_count": correlated.kind_counts,
            "dof": float(correlated.dof),
            "covariance_count": correlated.covariance_count,
            "wait_centre": explosion.wait,
            "wait_count": explosion.wait_count,
            "late_wait": explosion.late_wait,
            "late_counts": np.array(explosion.late_counts),
            "edge_days": explosion.edge_days,
            "dust_centre": sightline.dust_centre,
            "dust_width": sightline.dust_width,
            "wall": sightline.wall,
            "dust_scale_per_mean": sightline.dust_scale(1.0),
            "softness": np.array([model.softness.get(name, 0.0) for name in self._inputs]),
            "bend_days": model.curve.bend_days,
            "onset_days": model.curve.onset_days,
            "onset_power": model.curve.onset_power,
            "least_chance": model.noise.least_chance,
            "wiggle_days": model.noise.wiggle_days,
            "early_days": model.noise.early_days or 1.0,
            "longest_tau": model.longest_tau,
            "noise_dof": model.noise.dof,
        }

    def parameters(self, design: Design, population: PopulationState, effects: np.ndarray) -> dict[str, Any]:
        """The program's parameters for one population, and ``effects`` over (sn, effect)."""
        layout, effects = self.model.layout, effects.astype(float)
        rest = layout.normal
        return {
            "means": population.means,
            "root": np.linalg.cholesky(population.covariance),
            "kind_share": population.shares,
            "wait": float(population.discovery[0]),
            "late_share": float(population.discovery[1]),
            "host_ebv_mean": float(population.dust),
            "correlated": effects[:, : layout.n_correlated],
            "delay_effect": effects[:, layout.delay],
            "distance_effect": effects[:, layout.distance],
            "dust_effect": effects[:, layout.dust],
            "rest_z": (effects - design.mean(population.means))[:, rest] / layout.spread[rest],
            "score_z": np.zeros(len(effects) * len(layout.slopes)),
        }

    def starts(
        self, curves: LightCurves, chains: int, seed: int, init: FilePath | None = None
    ) -> list[dict[str, Any]]:
        """Without ``init``, the SNe start in their modes, as in the native sampler."""
        design, layout, rng = Design(self.model, curves), self.model.layout, np.random.default_rng(seed)
        if init is not None:
            with earlier_draws(init, curves, self.model) as posterior:
                n_chains, n_draws = posterior.sizes["chain"], posterior.sizes["draw"]
                draws = [
                    posterior.isel(chain=i % n_chains, draw=rng.integers(n_draws)) for i in range(chains)
                ]
                return [
                    self.parameters(
                        design, from_named(self.model, x), self.effects_of(x, design, curves, rng)
                    )
                    for x in draws
                ]
        centre, packed = prior_centre(self.model), Packed.of(curves, self.model)
        explored = tuning.search(packed, centre, (seed,))
        states = np.array([tuning.starts(packed, explored, i) for i in range(chains)])
        effects = packed.effects(states, design.mean(centre.means), layout.spread, rng)
        return [self.parameters(design, centre, each) for each in effects]

    def effects_of(
        self, draw: xr.Dataset, design: Design, curves: LightCurves, rng: np.random.Generator
    ) -> np.ndarray:
        """Many sets of effects add up to a draw's curves, so they are drawn from the prior given that sum."""
        model, layout, population = self.model, self.model.layout, from_named(self.model, draw)
        totals = {name: model.total_of(name, draw[name].values.astype(float)) for name in design.variables}
        totals["Yb"] /= background_unit(curves)
        weights = np.concatenate(np.broadcast_arrays(*map(design.weights, totals)), axis=-1)
        root, core = np.diag(layout.spread), slice(layout.n_correlated)
        root[core, core] = np.linalg.cholesky(population.covariance)
        effects = (
            design.mean(population.means) + rng.standard_normal((draw.sizes["sn"], layout.size)) @ root.T
        )
        if model.spectrum:
            stored = [layout.names.index(name) for name in model.spectrum_effects]
            effects[:, stored], root[stored] = draw["spectrum"].values, 0.0
            totals |= {name: totals[name] - design.fixed[name] for name in CHROMATIC}
        missing = np.hstack(list(totals.values()))[:, None] - effects[:, None] @ weights
        effects += (missing @ np.linalg.pinv(root.T @ weights))[:, 0] @ root.T
        effects[:, [layout.names.index(name) for name in model.noise.labels]] = draw["wiggles"].values
        if model.n_telescopes > 1:
            effects[:, layout.of_telescope] = draw[OFFSETS].values
        effects[:, layout.delay] = windows_of(curves, layout.explosion).effect_of(draw["t0"].values)
        effects[:, layout.distance], effects[:, layout.dust] = sightlines_of(
            curves, layout.sightline
        ).effects_of(draw)
        return effects

    def sn_shapes(self, curves: LightCurves) -> dict[str, tuple[int, ...]]:
        n_sn = curves.constant.sizes["sn"]
        return {
            "effects": (n_sn, self.model.layout.size),
            "log_kind": (n_sn, len(self.model.layout.correlated.kind_counts)),
        }

    def supernovae(
        self, read: Callable[[str], np.ndarray], written: Collection[str], curves: LightCurves
    ) -> xr.Dataset:
        return readout.supernovae(curves, self.model, read("effects").astype(np.float32))

    def sn_statistics(self, read: Callable[[str], np.ndarray]) -> dict[str, np.ndarray]:
        return {"p_plateau": scipy.special.softmax(read("log_kind"), axis=-1)[..., 0].astype(np.float32)}
