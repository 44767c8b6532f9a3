"""The way into the sampler of the smooth model."""

from pathlib import Path

import xarray as xr

from snplateau.data.lightcurves import LightCurves
from snplateau.model.io.fitfile import Draws
from snplateau.model.sampling.loop import drive
from snplateau.model.sampling.sampler import Sampler
from snplateau.model.sampling.settings import Report, Settings
from snplateau.model.sampling.simd.compiling import is_cached
from snplateau.model.smooth.sampler.alone import sample_each
from snplateau.model.smooth.sampler.hierarchical import HierarchicalRun


class SmoothSampler(Sampler):
    def sample(self, curves: LightCurves, settings: Settings, report: Report | None = None) -> Draws:
        if not self.model.hierarchical:
            return sample_each(curves, self.model, None, settings, report)
        return drive(HierarchicalRun, curves, self.model, settings, report)

    def sample_under(self, curves: LightCurves, population: xr.Dataset, settings: Settings) -> Draws:
        return sample_each(curves, self.model, population, settings, None)

    def is_compiled(self) -> bool:
        return is_cached(Path(__file__).parent / "kernels")
