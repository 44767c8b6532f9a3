"""The constants of `smooth`. docs/smooth.md gives the reasons for them."""

from math import log

import numpy as np

from snplateau.model.curves.smooth import SmoothCurve
from snplateau.model.observation.wiggles import N_WIGGLES, TILTED, WiggleNoise
from snplateau.model.priors.base import Standard
from snplateau.model.smooth.description import BandEffect, Discovery, Dust, Effect, Kind
from snplateau.model.smooth.prior import SmoothPrior

CORRELATED = (
    Effect("t_pt", "explosion to mid-fall, d", 100.0, 20.0, 17.0),
    Effect("m_plateau", "plateau magnitude in r", -16.9, 1.0, 0.75),
    Effect("s2", "decline on the plateau in r, mag per 100 d", 0.8, 0.7, 0.55),
    Effect("bend", "early excess in r, mag", 0.1, 0.3, 0.22),
    Effect("drop", "depth of the fall in r, mag", 1.5, 0.4, 0.5),
    Effect("width", "width of the fall, d", 4.2, 1.5, 1.4),
    Effect("s3", "decline on the tail in r, mag per 100 d", 1.05, 0.25, 0.3),
    Effect("m_plateau", "plateau colour, about g − r", 0.42, 0.3, 0.15, tilted=True),
    Effect("s2", "reddening on the plateau, about g − r per 100 d", 0.6, 0.4, 0.22, tilted=True),
    Effect("bend", "colour of the early excess, about r − g", 0.3, 0.2, 0.12, tilted=True),
)

INDEPENDENT = (
    Effect("tau", "ln rise time scale in r", log(3.2), 0.0, 0.6),
    Effect("alpha", "shape of the rise", 0.68, 0.0, 0.27),
    Effect("tau", "ln rise time scale, about g − r", -0.22, 0.0, 0.14, tilted=True),
    Effect("drop", "depth of the fall, about g − r", 0.1, 0.2, 0.16, tilted=True),
    Effect("s3", "decline on the tail, about g − r", -0.15, 0.15, 0.13, tilted=True),
    Effect("error_factor", "ln error factor", log(0.8), 0.3, 0.3),
    Effect("scatter", "ln fractional scatter", log(0.02), 0.5, 0.65),
    *(Effect(f"wiggle{k}", "", 0.0, 0.0, round(0.026 * 0.92 ** (k - 1), 4)) for k in range(1, N_WIGGLES + 1)),
    *(Effect(f"wiggle{k}", "", 0.0, 0.0, 0.012, tilted=True) for k in TILTED),
)

BY_BAND = (
    BandEffect("m_plateau", 0.2, 0.13, 0.055),
    BandEffect("s2", 0.15, 0.16, 0.11),
    BandEffect("bend", 0.15, 0.09, 0.045),
    BandEffect("drop", 0.0, 0.13, 0.12),
    BandEffect("Yb", 0.0, 0.0, 1.0),
)

OTHER_KINDS = (
    Kind(
        "short",  # As SNe IIb: a slower rise, and the tail within two months.
        count=2.0,
        offset=(-62.0, -0.2, 0.9, -0.4, 0.0, 1.8, 0.5, 0.0, 0.0, 0.0),
        spread=(11.0, 1.0, 1.4, 0.6, 0.75, 2.5, 0.5, 0.3, 0.65, 0.3),
    ),
    Kind(
        "slow",  # As SN 1987A and SNe that interact: long and round, with no clear fall.
        count=1.0,
        offset=(30.0, -0.8, 0.0, -0.5, 0.0, 6.0, 0.0, -0.1, -0.3, -0.2),
        spread=(35.0, 1.3, 1.3, 0.8, 1.1, 5.5, 0.55, 0.3, 0.55, 0.27),
    ),
)


def smooth(wavelengths: np.ndarray) -> SmoothPrior:
    """The hierarchical model, for bands of these effective wavelengths in Å."""
    return SmoothPrior(
        name="smooth",
        label="A smooth curve, with correlations and room for SNe that have no plateau",
        curve=SmoothCurve(),
        noise=WiggleNoise(),
        standard=Standard(rhat=1.01, ess=400, sn_share=0.99),
        n_draws=400,
        wavelengths=tuple(np.asarray(wavelengths, float).tolist()),
        correlated=CORRELATED,
        independent=INDEPENDENT,
        by_band=BY_BAND,
        bumps=(4400.0, 5500.0, 7600.0, 9000.0),
        bump_width=0.12,
        softness={"t_pt": 8.0, "drop": 0.15, "s3": 0.1, "alpha": 0.2, "width": 1.0},
        longest_tau=10.0,
        dof=15,
        covariance_count=12.0,
        plateau_count=17.0,
        other_kinds=OTHER_KINDS,
        discovery=Discovery(wait=8.0, wait_count=4.0, late_wait=50.0, late_counts=(2.0, 6.0)),
        dust=Dust(centre=0.07, doubt=0.4),
        individual_spreads=(35.0, 2.0, 1.4, 0.6, 1.0, 2.5, 0.55, 0.4, 0.6, 0.3),
    )
