"""A fit's likelihood point by point, one SN at a time, since all of it would not fit in memory."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.flux import pooled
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

    def at(self, points: pd.DataFrame) -> Pointwise:
        """For measurements of this SN, laid out as `Model.points`."""
        band, mjd, value, error = (points[name].to_numpy() for name in ("band", "mjd", "value", "error"))
        rows, noise = Rows(self.constant, np.zeros_like(band), band, mjd), self.model.noise
        expected = self.model.observe(self.draws, rows).astype(float)
        return Pointwise(
            expected,
            noise.log_likelihood(value, expected, error, self.draws, rows),
            noise.measure(expected, error, self.draws, rows, self.rng),
        )
