"""What a model's own sampler provides. A model does not know its sampler: `SAMPLERS` pairs them."""

from abc import ABC, abstractmethod
from typing import Any

import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.model import Model
from snplateau.model.io.fitfile import Draws
from snplateau.model.registry import SAMPLERS
from snplateau.model.sampling.settings import Report, Settings


class Sampler(ABC):
    """The native engine of one model."""

    def __init__(self, model: Any) -> None:
        self.model = model

    def choose(
        self, curves: LightCurves, settings: Settings, report: Report
    ) -> tuple[LightCurves, dict[str, xr.Dataset]]:
        """The SNe that `sample` is to get, and groups for the fit file that tell of the whole sample."""
        return curves, {}

    @abstractmethod
    def sample(self, curves: LightCurves, settings: Settings, report: Report | None = None) -> Draws:
        """The posterior of these SNe and of their population.

        The group ``posterior`` has the model's `sn_variables` and `hypers`, and ``sample_stats`` has ``lp``.
        The attribute ``capped`` says whether the time cap or `most_sweeps` ended the run.
        """

    def sample_under(self, curves: LightCurves, population: xr.Dataset, settings: Settings) -> Draws:
        """The posterior of each SN under a ``population`` over (chain, draw, ...), which stays as it is.

        An SN's draws must depend on the seed, its name and its data alone, and every SN must get as many.
        """
        raise SnplateauError(f"The model {self.model.name} cannot fit under a stored population.")

    def is_compiled(self) -> bool:
        """False while it has yet to compile its kernels, so that the wait can be explained."""
        return True


def sampler_of(model: Model) -> Sampler:
    return SAMPLERS.find(model.kind)(model)
