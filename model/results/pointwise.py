"""A fit's likelihood point by point, one SN at a time, since all of it would not fit in memory."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.data.telescopes import offset_weights
from snplateau.model.curves.flux import blocks, pooled
from snplateau.model.curves.model import Model, exposures
from snplateau.model.curves.nights import EARLY, LATE, days_from_reference
from snplateau.model.curves.observation import OF_EACH_SN, Rows
from snplateau.model.results.contents import model_of, population_group, posterior_of


class Pointwise(NamedTuple):
    """Over (sample, point), in luminosity: the curve, ln p(value), and a simulated measurement."""

    expected: np.ndarray
    log_likelihood: np.ndarray
    replicated: np.ndarray


def near_the_event(curves: LightCurves, model: Model) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The measurements that test a curve, as exposures and as the likelihood sees them.

    Years of blank sky would only test the error bars.
    """
    rows, days, points = exposures(curves), days_from_reference(curves), model.points(curves)
    if model.n_telescopes > 1:
        rows = rows.join(pd.DataFrame(offset_weights(curves, model.n_telescopes)).add_prefix("weight_"))
    rows = rows[(days >= EARLY) & (days <= LATE) & ~rows["is_limit"]]
    return rows, points[points["night"].isin(rows["night"])]


class SupernovaDraws:
    """At most ``max_draws`` of the draws of the SN at this ``position``."""

    def __init__(self, fit: xr.DataTree, position: int, max_draws: int | None) -> None:
        self.model, self.rng = model_of(fit), np.random.default_rng(position)
        self.draws = pooled(posterior_of(fit), self.model.sn_variables, max_draws, position)
        constant = fit["constant_data"].variables
        self.constant = {name: constant[name][[position]].values for name in OF_EACH_SN if name in constant}
        self.constant |= {name: constant[name].values for name in ("wavelength", "phase")}
        names = self.model.noise.population_variables
        if names and "population" in fit.children:  # Each draw went with one of the stored population's.
            which = pooled(fit.children["sample_stats"], ["population_draw"], max_draws, position)[
                "population_draw"
            ]
            places = population_group(fit).indexes["draw"].get_indexer(which[:, 0])
            if (places < 0).any():
                raise SnplateauError(
                    "This fit was cut to fewer of the stored population's draws than its SNe used, so its "
                    "likelihood cannot be computed: cut the group posterior alone."
                )
            self.draws |= {name: x[places] for name, x in pooled(population_group(fit), names).items()}
        else:
            self.draws |= pooled(population_group(fit), names, max_draws)

    def in_blocks(self, points: pd.DataFrame) -> list[pd.DataFrame]:
        """The points in parts that `at` can take without filling the memory."""
        return [points.iloc[block] for block in blocks(len(points), len(self.draws["t0"]))]

    def at(self, points: pd.DataFrame) -> Pointwise:
        """For measurements of this SN, laid out as `Model.points`."""
        rows, expected, log_likelihood = self._likelihood(points)
        error = points["error"].to_numpy()
        replicated = self.model.noise.measure(expected, error, self.draws, rows, self.rng)
        return Pointwise(expected, log_likelihood, replicated)

    def by_night(self, points: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The nights of these points, in order, and the log likelihood of each over (night, sample)."""
        nights = np.unique(points["night"])
        total = np.zeros((len(nights), len(self.draws["t0"])))
        for block in self.in_blocks(points):
            own, starts = np.unique(block["night"], return_index=True)
            total[np.searchsorted(nights, own)] += np.add.reduceat(
                self._likelihood(block)[2], starts, axis=1
            ).T
        return nights, total

    def _likelihood(self, points: pd.DataFrame) -> tuple[Rows, np.ndarray, np.ndarray]:
        band, mjd, value, error = (points[name].to_numpy() for name in ("band", "mjd", "value", "error"))
        rows = Rows(self.constant, np.zeros_like(band), band, mjd, points.filter(like="weight_").to_numpy())
        expected = self.model.observe(self.draws, rows).astype(float)
        return rows, expected, self.model.noise.log_likelihood(value, expected, error, self.draws, rows)
