"""No pooling: fixed priors, so that each supernova is fitted alone.

Two things date an explosion that was not seen. A red band that brightens for weeks must be before its peak,
under this curve, and the K-correction changes with phase (benchmarks/pooling/alone.py). So where the
explosion was not seen, a fit alone under this curve can be too sure.
"""

import numpy as np

from snplateau.model.curves.model import Standard
from snplateau.model.curves.noise import IndependentNoise
from snplateau.model.piecewise.families import Family
from snplateau.model.piecewise.model import Effect, PiecewiseModel, grizy


def individual(wavelengths: np.ndarray) -> PiecewiseModel:
    """Normal priors on the logs.

    Those of the shape are inferred from the least constrained published fits of Sanders et al. (2015, ApJ
    799, 208). Those of Mp, Yb, V and the delay cannot be, and are weak.
    """
    centres_and_widths: dict[str, tuple[float | np.ndarray, float | np.ndarray]] = {
        "t1": (0.0, 0.3),
        "tp": (grizy(*np.log([5, 8, 14, 20, 30])), 0.3),
        "t2": (np.log(100), 0.3),
        "td": (np.log(10), 0.5),
        "alpha": (-1.0, 0.3),
        "beta1": (grizy(-2.1, -2.3, -3.3, -3.8, -4.0), grizy(0.6, 0.8, 1.2, 1.5, 2.0)),
        "beta2": (grizy(-3.3, -4.0, -4.2, -4.5, -4.9), grizy(0.9, 0.9, 1.1, 1.5, 1.5)),
        "beta_dN": (-3.0, 0.5),
        "beta_dC": (-5.0, 1.0),
        "Mp": (0.0, 1.5),
        "Yb": (0.0, 1.0),
        "V": (-0.5, 1.0),
    }
    effects = [Effect(p, "curve", Family.NORMAL, *prior) for p, prior in centres_and_widths.items()]
    effects += [
        Effect("delay", "sn", Family.NORMAL, np.log(4), 1.0, during_season=True),
        Effect("delay", "sn", Family.NORMAL, np.log(30), 1.0, during_season=False),
    ]
    return PiecewiseModel(
        name="individual",
        label="The paper's curve, with each SN fitted alone",
        wavelengths=tuple(map(float, wavelengths)),
        hyper_table=(),
        effect_table=tuple(effects),
        noise=IndependentNoise(relative=True),
        standard=Standard(rhat=np.inf, ess=0, sn_share=0.97),
        n_draws=250,
    )
