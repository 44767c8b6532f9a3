"""The model `coupled`: the bands of one supernova share an SN effect, and the end of the plateau.

- All bands share the plateau's end. The effects on `tp` give a time q, and `tp` = q P / (q + P) keeps the
  peak inside the plateau P.
- Band effects are centred on half the paper's values, interpolated in wavelength, so any optical bands will
  do.
- The spread of `Mp` between curves is scaled by 2, 0.8, 0.4, 0.7 and 1.6 in grizy: colour differences move a
  spectrum's ends most.
- `t1` and `alpha` stay within 5% of 1 d and e⁻¹. Left free, `t1` trades places with `tp`.
- Held spreads are those that a survey of this size barely constrains, and that slow the chains most. They are
  round numbers near what PS1 gives when they are free. So are the colour scales. A free spread of `beta_dN`
  also lets the fall pose as a second plateau.
- The delay is not learned. It counts back from the first detection, so a short one never contradicts the
  data, and a learned delay shrinks to hours.
"""

from dataclasses import replace

import numpy as np

from snplateau.model.curves.model import Standard
from snplateau.model.curves.noise import IndependentNoise
from snplateau.model.piecewise.families import Family
from snplateau.model.piecewise.model import Effect, Hyper, PiecewiseModel, grizy
from snplateau.model.piecewise.paper import BASE, band_means

# Per parameter: the prior widths of the top level, of the spread between SNe, of the band effects and of
# the spread between one SN's curves. A width of 0 leaves that level out.
_WIDTHS = {
    "plateau": (0.3, 0.3, 0.0, 0.0),
    "tp": (0.5, 0.5, 0.3, 0.15),
    "td": (0.5, 0.3, 0.0, 0.0),
    "beta1": (1.0, 0.5, 0.3, 0.25),
    "beta2": (1.0, 0.5, 0.3, 0.25),
    "beta_dN": (0.5, 0.3, 0.18, 0.1),
    "beta_dC": (0.3, 0.3, 0.18, 0.0),
    "Mp": (1.0, 1.0, 0.6, 0.5),
}
_BASE = BASE | {"plateau": BASE["t2"], "beta_dC": -np.log(111.3)}  # The mean life of ⁵⁶Co, in days.

_HELD = ("tp_curve_sd", "beta1_curve_sd", "td_sn_sd", "beta_dN_sn_sd", "beta_dN_curve_sd", "beta_dC_sn_sd")
"""Spreads that stay at their width. Curves have too few points on the rise, fall and tail to teach them."""

_DELAYS = {True: (4.0, 0.8), False: (15.0, 1.0)}
"""The median delay in days, and its spread in the log, for explosions during a season and between two.

These are not learned. The delay counts back from the first detection, so a short one never contradicts the
data, and a learned delay shrinks to hours."""

_V_SPREAD = 1.5
"""The spread of ln V between curves. It too is held, since most curves only bound V from above."""


_HEAVY_TAILED = ("tp", "beta1", "beta2")
"""The parameters whose SN effects are Student's t, so that one odd SN does not drag the population. The
fall's are normal: with heavy tails it can flatten out and pose as a second plateau."""

_COLOUR_SPREAD = (2.0, 0.8, 0.4, 0.7, 1.6)
"""Scales the spread of ln Mp in grizy. Dust and temperature tilt a spectrum, which moves its ends most."""

SCATTER_FLOOR = 0.05
"""The least scatter, as a fraction of the SN's light. Five straight lines miss a real curve in the same sense
for weeks on end, so independent points understate the miss, and forecasts made from them are too sure."""

DRIFT = 0.005
"""The fractional error that a prediction gains for each day from the nearest point. A real plateau bends, so
a straight line strays from it the further it runs beyond the data."""


def coupled(wavelengths: np.ndarray) -> PiecewiseModel:
    """x = base + top + band effect + SN effect + curve effect. Heavy tails are Student's t₄."""
    # Left free, t1 trades places with tp, and the posterior has two modes that draw the same curves.
    effects = [Effect(p, "sn", Family.NORMAL, BASE[p], 0.05) for p in ("t1", "alpha")]
    hypers = []

    def add(effect: Effect, spread: str, width: float, between: str) -> None:
        if spread in _HELD:
            effects.append(replace(effect, width=width))
        else:
            effects.append(replace(effect, spread=spread))
            hypers.append(
                Hyper(spread, f"spread of ln {effect.parameter} between {between}", "half_normal", width)
            )

    for p, (top_width, sn_width, band_width, curve_width) in _WIDTHS.items():
        top, sn_sd, band, curve_sd = (f"{p}_{role}" for role in ("top", "sn_sd", "band", "curve_sd"))
        hypers.append(Hyper(top, f"centre of ln {p}", "normal", top_width, _BASE[p]))
        family = Family.STUDENT if p in _HEAVY_TAILED else Family.NORMAL
        add(Effect(p, "sn", family, terms=((top,),)), sn_sd, sn_width, "supernovae")
        if band_width:
            hypers.append(Hyper(band, f"band effect on ln {p}", "normal", band_width, band_means(p) / 2))
        if curve_width:
            shape = grizy(*_COLOUR_SPREAD) if p == "Mp" else 1.0
            add(
                Effect(p, "curve", Family.STUDENT, 0.0, shape, ((band,),)),
                curve_sd,
                curve_width,
                "one SN's bands",
            )
        elif band_width:
            effects.append(Effect(p, "curve", Family.FIXED, terms=((band,),)))
    hypers += [
        Hyper("Yb_curve_sd", "spread of the background, in median errors", "half_normal", 0.5),
        Hyper("V_top", "centre of ln V, in median errors", "normal", 1.0, -1.0),
        Hyper(
            "scatter_fraction", "scatter beyond the floor, as a fraction of the light", "half_normal", 0.05
        ),
    ]
    effects += [
        Effect("Yb", "curve", Family.STUDENT, spread="Yb_curve_sd"),
        Effect("V", "curve", Family.NORMAL, width=_V_SPREAD, terms=(("V_top",),)),
    ]
    effects += [
        Effect("delay", "sn", Family.STUDENT, np.log(days), width, during_season=during)
        for during, (days, width) in _DELAYS.items()
    ]
    noise = IndependentNoise(
        dof=4.0, fraction="scatter_fraction", floor=SCATTER_FLOOR, relative=True, drift=DRIFT
    )
    return PiecewiseModel(
        name="coupled",
        label="The paper's curve, with an SN's bands informing each other",
        wavelengths=tuple(map(float, wavelengths)),
        hyper_table=tuple(hypers),
        effect_table=tuple(effects),
        noise=noise,
        standard=Standard(rhat=1.01, ess=400, sn_share=0.99),
        n_draws=500,
    )
