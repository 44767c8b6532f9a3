"""The native engine: the sampler of the priors that are made of effects."""

from pathlib import Path

from snplateau.data.lightcurves import LightCurves
from snplateau.model.piecewise.model import EffectsPrior
from snplateau.model.piecewise.sampler.gibbs import Run
from snplateau.model.sampling.loop import drive
from snplateau.model.sampling.settings import Draws, Report, Settings
from snplateau.model.sampling.simd.compiling import is_cached


def sample(
    curves: LightCurves, prior: EffectsPrior, settings: Settings, report: Report | None = None
) -> Draws:
    """Draws of one prior's posterior. The attribute ``capped`` says whether the time cap ended the run."""
    return drive(Run, curves, prior, settings, report)


def is_compiled() -> bool:
    return is_cached(Path(__file__).parent / "kernels")
