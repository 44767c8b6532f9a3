"""The terms of `smooth`, with their constants. docs/smooth.md gives the reasons for them."""

from dataclasses import replace
from functools import cache
from math import log

import numpy as np

from snplateau.model.curves import spec
from snplateau.model.curves.model import Standard
from snplateau.model.registry import SHIPPED
from snplateau.model.smooth.curve import SmoothCurve
from snplateau.model.smooth.model import SmoothModel
from snplateau.model.smooth.noise import Blueness, WiggleNoise
from snplateau.model.smooth.terms.explosion import Explosion, Rise
from snplateau.model.smooth.terms.sightlines import Sightline
from snplateau.model.smooth.terms.spectrum import Spectrum
from snplateau.model.smooth.terms.telescopes import Telescopes
from snplateau.model.smooth.terms.variations import (
    BandShapes,
    BandVariation,
    Correlated,
    Independent,
    Kind,
    Variation,
    Wiggles,
)

NOISE = WiggleNoise(
    tilted=(2, 3, 4, 5, 6, 7, 0),
    blueness=Blueness(limits=(-1.2, 2.4)),  # Tilts reach from U to y.
    least_chance=0.2,
    early_days=8.0,
)
SPECTRUM_FILE = SHIPPED / "spectrum.json"

_PLATEAU = (
    Variation("t_pt", "explosion to mid-fall, d", 100.0, 20.0, 17.0),
    Variation("m_plateau", "plateau magnitude in r", -16.9, 1.0, 0.75),
    Variation("s2", "decline on the plateau in r, mag per 100 d", 0.8, 0.7, 0.55),
    Variation("bend", "early excess in r, mag", 0.1, 0.3, 0.22),
    Variation("drop", "depth of the fall in r, mag", 1.5, 0.4, 0.5),
    Variation("width", "width of the fall, d", 4.2, 1.5, 1.4),
    Variation("s3", "decline on the tail in r, mag per 100 d", 1.05, 0.25, 0.3),
    Variation("m_plateau", "plateau colour, about g − r", 0.0, 0.3, 0.15, tilted=True),
    Variation("s2", "reddening on the plateau, about g − r per 100 d", 0.0, 0.4, 0.22, tilted=True),
    Variation("bend", "colour of the early excess, about r − g", 0.0, 0.2, 0.12, tilted=True),
)


def _by_name(*values: float) -> dict[str, float]:
    return {variation.name: value for variation, value in zip(_PLATEAU, values, strict=True)}


PLATEAU = Correlated(
    name="plateau",
    variations=_PLATEAU,
    dof=15,
    covariance_count=12.0,
    spread_widths={},
    plateau_count=17.0,
    other_kinds=(
        Kind(
            "short",  # As the SNe IIb in ZTF's forced photometry: a steep tail, within two months.
            count=2.0,
            offset=_by_name(-68.0, -0.2, 0.9, -0.4, 0.0, 1.8, 1.0, 0.0, 0.0, 0.0),
            spread=_by_name(13.0, 1.0, 1.4, 0.6, 0.75, 2.5, 0.7, 0.3, 0.65, 0.3),
        ),
        Kind(
            "slow",  # As SN 1987A and SNe that interact: long and round, with no clear fall.
            count=1.0,
            offset=_by_name(30.0, -0.8, 0.0, -0.5, 0.0, 6.0, 0.0, -0.1, -0.3, -0.2),
            spread=_by_name(35.0, 1.3, 1.3, 0.8, 1.1, 5.5, 0.55, 0.3, 0.55, 0.27),
        ),
    ),
    individual_spreads=_by_name(35.0, 2.0, 1.4, 0.6, 1.0, 2.5, 0.55, 0.4, 0.6, 0.3),
)

RISE = Rise(
    name="rise",
    variations=(
        Variation("tau", "ln rise time scale in r", log(2.8), 0.25, 0.6),
        Variation("alpha", "shape of the rise", 0.3, 0.3, 0.6),
        Variation("tau", "ln rise time scale, about g − r", -0.22, 0.0, 0.14, tilted=True),
    ),
)

TAIL = Independent(
    name="tail",
    variations=(
        Variation("drop", "depth of the fall, about g − r", 0.0, 0.2, 0.16, tilted=True),
        Variation("s3", "decline on the tail, about g − r", 0.0, 0.15, 0.13, tilted=True),
    ),
)

ERRORS = Independent(
    name="errors",
    variations=(
        Variation("error_factor", "ln error factor", log(0.8), 0.3, 0.3),
        Variation("scatter", "ln fractional scatter", log(0.02), 0.5, 0.65),
    ),
)

WIGGLES = Wiggles(
    name="wiggles",
    variations=(
        *(
            Variation(f"wiggle{k + 1}", "", 0.0, 0.0, round(0.026 * 0.92**k, 4))
            for k in range(NOISE.n_orders)
        ),
        Variation("wiggle0", "", 0.0, 0.0, 0.5),
        *(Variation(f"wiggle{k}", "", 0.0, 0.0, 0.012 if k else 0.2, tilted=True) for k in NOISE.tilted),
    ),
)

BANDS = BandShapes(
    name="bands",
    variations=(BandVariation("m_plateau", 0.0, 0.0, 0.05), BandVariation("Yb", 0.0, 0.0, 1.0)),
)


@cache
def learned_spectrum() -> Spectrum:
    """The one that tools/spectrum learned."""
    return spec.part_from_text(SPECTRUM_FILE.read_text("utf-8"), Spectrum)


def _with_mean_colours(term: Independent, spectrum: Spectrum) -> Independent:
    """The priors of its tilts are centred on the mean spectrum's own."""
    centred = (replace(v, centre=spectrum.reference[v.name]) if v.tilted else v for v in term.variations)
    return replace(term, variations=tuple(centred))


def smooth(wavelengths: np.ndarray, spectrum: Spectrum | None = None) -> SmoothModel:
    """The hierarchical model, for bands of these effective wavelengths in Å."""
    spectrum = spectrum or learned_spectrum()
    plateau, tail = (_with_mean_colours(term, spectrum) for term in (PLATEAU, TAIL))
    explosion, telescopes = Explosion(heeds_first_light=True), Telescopes(spread=0.05)
    terms = (plateau, explosion, Sightline(), RISE, tail, ERRORS, WIGGLES, spectrum, BANDS, telescopes)
    return SmoothModel(
        name="smooth",
        label="A smooth curve, with correlations and room for SNe that have no plateau",
        curve=SmoothCurve(
            onset_days=2.5, onset_power=2.0, as_drawn=("peak_mag", "m50", "s1", "s2", "s3", "drop")
        ),
        noise=NOISE,
        standard=Standard(rhat=1.01, ess=400, sn_share=0.99),
        n_draws=400,
        wavelengths=tuple(np.asarray(wavelengths, float).tolist()),
        terms=terms,
        softness={"t_pt": 8.0, "drop": 0.15, "s3": 0.1, "alpha": 0.5, "width": 1.0},
        longest_tau=10.0,
        hierarchical=True,
    )
