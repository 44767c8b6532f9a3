"""One SN under one prior, as the warm-up examines it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.base import absolute_magnitude
from snplateau.model.curves.sightline import extinction_per_ebv
from snplateau.model.smooth.design import Design
from snplateau.model.smooth.model import SmoothModel
from snplateau.model.smooth.population import PopulationState
from snplateau.model.smooth.sampler.kernels import exploring
from snplateau.model.smooth.sampler.kernels.structures import Data
from snplateau.model.smooth.sampler.packing import (
    make_scratch,
    pack_data,
    pack_density,
    padded,
    random_stream,
    zeros,
)
from snplateau.model.smooth.terms.explosion import Windows, windows_of
from snplateau.model.smooth.terms.sightlines import sightlines_of

FIRST_T_PT = (30.0, 45.0, 65.0, 85.0, 100.0, 115.0, 135.0, 150.0)
FIRST_DELAY = (2.0, 3.0, 5.0, 8.0, 12.0, 25.0, 45.0, 80.0)
"""The explorers start from these values of t_pt, each with one of these days until the first sight."""
PATH_LENGTH = 24
NEGLIGIBLE = 12.0
"""An explorer is dropped if the log of its mode's mass is this far below the best."""
_OF_ALL_SNE = ("points", "days", "softness", "constants")


class Packed(NamedTuple):
    """A survey for the sampler. ``reference`` dates and a rough ``magnitude`` place the explorers."""

    data: Data
    design: Design
    windows: Windows
    reference: np.ndarray
    magnitude: np.ndarray

    @classmethod
    def of(cls, curves: LightCurves, model: SmoothModel) -> "Packed":
        rows, windows = curves.observed.variables, windows_of(curves, model.layout.explosion)
        seen = rows["detected"].values
        level = pd.Series(rows["lum"].values[seen]).groupby(rows["sn_index"].values[seen]).quantile(0.7)
        magnitude = absolute_magnitude(level.reindex(range(len(windows.latest))).fillna(0.3).to_numpy())
        sightlines, design = sightlines_of(curves, model.layout.sightline), Design(model, curves)
        magnitude -= extinction_per_ebv(np.mean(model.wavelengths), model.noise.r_v) * sightlines.ebv
        data = pack_data(curves, design, windows, sightlines)
        return cls(data, design, windows, curves.constant["reference_mjd"].values, magnitude)

    def only(self, sn: int) -> "Packed":
        """The survey of the SN at this position. It shares this one's memory."""
        own, data = slice(sn, sn + 1), self.data
        per_sn = {name: array[own] for name, array in data._asdict().items() if name not in _OF_ALL_SNE}
        per_sn["position"] = data.position[own, : padded(data.size[sn])].copy()
        design, windows = self.design.only(sn), self.windows.only(sn)
        return Packed(data._replace(**per_sn), design, windows, self.reference[own], self.magnitude[own])

    def effects(
        self, states: np.ndarray, mean: np.ndarray, spread: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """All effects, for states over (..., sn, state).

        Those of a band that missed the SN are drawn from the prior: ``mean`` (..., sn, effect) ± ``spread``.
        """
        n_sn, size = len(self.reference), len(spread)
        effects = rng.standard_normal((*states.shape[:-2], n_sn, size + 1), np.float32)
        effects[..., :size] *= spread
        effects[..., :size] += mean
        effects[..., np.arange(n_sn)[:, None], self.data.position] = states
        return effects[..., :size]


class Measured(NamedTuple):
    """Of some states: each one's log prior, log likelihood and gradient; and their mean curvatures."""

    log_prior: np.ndarray
    log_likelihood: np.ndarray
    gradient: np.ndarray
    information: np.ndarray
    prior_curvature: np.ndarray


class Supernova:
    """The one SN of ``packed``, under a ``population`` whose means may have an ``uncertainty``.

    Its states have ``size`` effects, and ``length`` with padding. Its prior is ``whole_density`` over all
    effects, and ``density`` over a state.
    """

    def __init__(
        self,
        packed: Packed,
        population: PopulationState,
        rng: np.random.Generator,
        uncertainty: np.ndarray | None = None,
    ) -> None:
        self.packed, self.data, self.layout = packed, packed.data, packed.design.layout
        self.whole_density = density = pack_density(packed.design, population, uncertainty)
        position = self.data.position[0]
        self.size, self.length, self.positions = (
            int(self.data.size[0]),
            len(position),
            position[: self.data.size[0]],
        )
        self.density = density._replace(mean=density.mean[0, position], precision=density.precision[position])
        self.rng, self.stream, self.scratch = rng, random_stream(rng), make_scratch(self.data, density)

    def search(self, repeats: int = 1) -> np.ndarray:
        """The paths (explorer, state, effect) of the explorers that found a real mode, best first."""
        paths = zeros(repeats * len(FIRST_T_PT), PATH_LENGTH, self.length)
        paths[:, 0], scores = np.concatenate([self._starts() for _ in range(repeats)]), np.zeros(len(paths))
        exploring.explore(self.data, self.density, self.size, paths, scores, self.stream, self.scratch)
        scores = np.nan_to_num(scores, nan=-1e300, posinf=-1e300, neginf=-1e300)
        order = np.argsort(-scores)
        return paths[order[scores[order] >= scores.max() - NEGLIGIBLE]]

    def _starts(self) -> np.ndarray:
        rng, layout, windows, n = self.rng, self.layout, self.packed.windows, len(FIRST_T_PT)
        t_pt, magnitude = layout.names.index("t_pt"), layout.names.index("m_plateau")
        starts, offsets = np.tile(self.density.mean, (n, 1)), self.density.kind_offset
        nearest_kind = np.abs(np.subtract.outer(FIRST_T_PT, starts[0, t_pt] + offsets[:, t_pt])).argmin(
            axis=1
        )
        starts[:, : offsets.shape[1]] += offsets[nearest_kind]
        starts[:, : self.size] += 0.4 * layout.spread[self.positions] * rng.standard_normal((n, self.size))
        starts[:, t_pt] = FIRST_T_PT + rng.uniform(-8, 8, n)
        starts[:, magnitude] = self.packed.magnitude + 0.2 * rng.standard_normal(n)
        starts[:, layout.dust] = rng.uniform(0.2, 0.8, n)
        t0 = self.packed.reference - rng.permutation(FIRST_DELAY) * rng.uniform(0.7, 1.3, n)
        anywhere = rng.uniform(np.maximum(windows.earliest, windows.latest - 50), windows.latest, n)
        starts[:, layout.delay] = windows.effect_of(
            np.where((windows.earliest < t0) & (t0 < windows.latest), t0, anywhere)
        )
        return starts

    def measure(self, states: np.ndarray, spacing: int = 1) -> Measured:
        """The curvatures are averaged over every so many states. Nothing in the result is padded."""
        n, size = self.size, states.shape[1]
        densities, gradients = np.zeros((len(states), 2)), zeros(*states.shape)
        information, corner = zeros(size, size), zeros(16, 16)
        exploring.measure_states(
            self.data, self.density, states, densities, gradients, spacing, information, corner, self.scratch
        )
        curvature = np.diag(self.density.precision[:n].astype(float))
        curvature[:16, :16] += corner
        return Measured(
            densities[:, 0], densities[:, 1], gradients[:, :n], information[:n, :n].astype(float), curvature
        )

    def tuned_step(self, states: np.ndarray, factor: np.ndarray) -> float:
        return exploring.tuned_step(self.data, self.density, states, factor, self.stream, self.scratch)
