"""The way into the sampler of the paper's curve."""

from pathlib import Path

import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.model.io.fitfile import Draws
from snplateau.model.piecewise.sampler import conditional
from snplateau.model.piecewise.sampler.gibbs import GibbsRun
from snplateau.model.sampling.loop import drive
from snplateau.model.sampling.sampler import Sampler
from snplateau.model.sampling.settings import Report, Settings
from snplateau.model.sampling.simd.compiling import is_cached


class PiecewiseSampler(Sampler):
    def sample(self, curves: LightCurves, settings: Settings, report: Report | None = None) -> Draws:
        return drive(GibbsRun, curves, self.model, settings, report)

    def sample_under(self, curves: LightCurves, population: xr.Dataset, settings: Settings) -> Draws:
        return conditional.sample_under(curves, self.model, population, settings)

    def is_compiled(self) -> bool:
        return is_cached(Path(__file__).parent / "kernels")
