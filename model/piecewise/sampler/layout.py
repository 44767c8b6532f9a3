"""A model's description as the numbers that the kernels read."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from snplateau.model.piecewise.families import Family
from snplateau.model.piecewise.model import PiecewiseModel
from snplateau.model.piecewise.sampler.kernels.blocks import COLUMNS, column_of
from snplateau.model.piecewise.sampler.kernels.population_moves import HYPER, SLOT


class Tables(NamedTuple):
    """Each effect's location and scale, (..., during season, row, column), and the fractional scatter."""

    location: np.ndarray
    scale: np.ndarray
    fraction: np.ndarray


class PopulationLayout:
    """A model's population parameters as one vector, which ends in a 0 and a 1, and its effects as slots."""

    def __init__(self, model: PiecewiseModel) -> None:
        self.model = model
        self.positions: dict[str, list[int]] = {}
        records: list[tuple[float, float, bool, bool]] = []
        for hyper in model.hypers:
            self.positions[hyper.name] = list(range(len(records), len(records) + np.size(hyper.centre)))
            records += [
                (c, hyper.width, hyper.positive, hyper.family == "half_cauchy")
                for c in np.ravel(hyper.centre)
            ]
        self.hypers = np.array(records, HYPER)
        self.zero, self.one = len(records), len(records) + 1
        self.names = [name for name, places in self.positions.items() for _ in places]
        self.fraction = self.positions[model.noise.fraction][0] if model.noise.fraction else self.zero
        self.slots, self.is_fixed = self._slots()

    def _slots(self) -> tuple[np.ndarray, list[bool]]:
        slots, is_fixed = [], []
        for effect in self.model.effects:
            for row in range(self.model.n_bands) if effect.level == "curve" else [self.model.n_bands]:
                terms = [self._factors(term, row, 3) for term in effect.terms]
                terms += [[self.zero] * 3] * (2 - len(terms))
                base, width = (
                    x[row] if isinstance(x, np.ndarray) else x for x in (effect.base, effect.width)
                )
                kind = -1 if effect.during_season is None else int(effect.during_season)
                gains = self._factors(effect.gains, row, 2)
                (spread,) = self._factors((effect.spread,) if effect.spread else (), row, 1)
                slots.append((row, column_of(effect.parameter), kind, base, width, terms, gains, spread))
                is_fixed.append(effect.family == Family.FIXED)
        return np.array(slots, SLOT), is_fixed

    def _factors(self, names: tuple[str, ...], row: int, length: int) -> list[int]:
        places = [self.positions[name] for name in names]
        return [p[row] if len(p) > 1 else p[0] for p in places] + [self.one] * (length - len(names))

    def slots_using(self, *positions: int) -> list[int]:
        used = np.column_stack(
            [self.slots["terms"].reshape(-1, 6), self.slots["gains"], self.slots["spread"]]
        )
        return np.flatnonzero(np.isin(used, positions).any(axis=1)).tolist()

    def tables(self, value: np.ndarray) -> Tables:
        """The prior that vectors (..., parameter) give to SNe of both kinds."""
        slots = self.slots
        locations = slots["base"] + value[..., slots["terms"]].prod(axis=-1).sum(axis=-1)
        locations += np.log(value[..., slots["gains"]]).sum(axis=-1)
        scales = slots["width"] * value[..., slots["spread"]]
        shape = (*value.shape[:-1], 2, self.model.n_bands + 1, len(COLUMNS))
        location, scale = np.zeros(shape, np.float32), np.ones(shape, np.float32)
        for kind in (0, 1):
            own = slots["during_season"] != 1 - kind
            place = (..., kind, slots["row"][own], slots["column"][own])
            location[place], scale[place] = locations[..., own], scales[..., own]
        return Tables(location, scale, value[..., self.fraction])

    def vectors(self, population: Mapping[Any, Any], shape: tuple[int, ...] = ()) -> np.ndarray:
        """Parameters by name, each over ``shape`` and perhaps band, as vectors."""
        value = np.zeros((*shape, self.one + 1))
        value[..., self.one] = 1
        for name, places in self.positions.items():
            value[..., places] = np.reshape(np.asarray(population[name]), (*shape, -1))
        return value

    def dispersed(self, rng: np.random.Generator) -> np.ndarray:
        """A starting vector, scattered over half the width of the hyperpriors (for a scale, in its log)."""
        hypers, deviate = self.hypers, 0.5 * rng.standard_normal(self.zero)
        starts = np.array([h.start or h.width for h in self.model.hypers for _ in np.ravel(h.centre)])
        scattered = hypers["centre"] + hypers["width"] * deviate
        return np.append(np.where(hypers["positive"], starts * np.exp(deviate), scattered), [0, 1])

    def named(self, value: np.ndarray) -> xr.Dataset:
        """Vectors (chain, draw, parameter) as a variable for each population parameter."""
        return xr.Dataset(
            {
                h.name: (("chain", "draw", "band"), value[..., places])
                if h.by_band
                else (("chain", "draw"), value[..., places[0]])
                for h, places in zip(self.model.hypers, self.positions.values(), strict=True)
            }
        )

    def log_density(self, value: np.ndarray) -> float:
        """The log density of one vector under the hyperpriors, up to a constant."""
        squared = ((value[: self.zero] - self.hypers["centre"]) / self.hypers["width"]) ** 2
        return -float(np.where(self.hypers["cauchy"], np.log1p(squared), squared / 2).sum())
