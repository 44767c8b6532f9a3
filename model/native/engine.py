"""The native engine: the sampler of the priors that are made of effects."""

from pathlib import Path

from snplateau.data.lightcurves import LightCurves
from snplateau.model.engine import Draws, Report, Settings
from snplateau.model.native.kernels.compiling import is_cached
from snplateau.model.native.run import Run
from snplateau.model.priors.effects import EffectsPrior
from snplateau.model.sampling.loop import drive


def sample(
    curves: LightCurves, prior: EffectsPrior, settings: Settings, report: Report | None = None
) -> Draws:
    """Draws of one prior's posterior. The attribute ``capped`` says whether the time cap ended the run."""
    return drive(Run, curves, prior, settings, report)


def is_compiled() -> bool:
    return is_cached(Path(__file__).parent / "kernels")
