"""The prior of the paper's appendix: horseshoe deviations of each curve about its band's centre."""

import numpy as np

from snplateau.model.curves.model import Standard
from snplateau.model.curves.noise import IndependentNoise
from snplateau.model.piecewise.families import Family
from snplateau.model.piecewise.model import Effect, Hyper, PiecewiseModel, grizy

BASE = {
    "t1": 0.0, "tp": np.log(10), "t2": np.log(100), "td": np.log(10),
    "alpha": -1.0, "beta1": -4.0, "beta2": -4.0, "beta_dN": -3.0, "beta_dC": -5.0, "Mp": 0.0,
}  # fmt: skip
"""The log of each parameter when every effect is zero."""

_BAND_MEANS = {"tp": (-1, -0.5, 0, 0.5, 1), "beta1": (2, 1, 0, -0.5, -1), "beta2": (1, 0.3, 0, -1, -1)}
LOCAL_SCALE = 0.1
"""The half-Cauchy scale of τ, σF and every local λ."""

_START, _WIDE_START = 3.0, 10.0
"""Chains start τ about these, where curves differ by 0.3 and by 1 in the log. Started as narrow as its prior,
τ forces every curve into the horseshoe's far tails, from which they take 10⁴ sweeps to return."""

_FALL = ("t2", "td", "beta_dN", "beta_dC")
"""Free to differ by band from the start, these let a whole band read its plateau as the fall, and stay so."""


def band_means(parameter: str) -> np.ndarray:
    """The prior mean of hF in each band."""
    return grizy(*_BAND_MEANS.get(parameter, (0, 0, 0, 0, 0)))


def paper(wavelengths: np.ndarray) -> PiecewiseModel:
    """x = base + hP + τ (hF σF + λ z), with the local scale λ integrated out."""
    zeros = grizy(0, 0, 0, 0, 0)
    hypers, effects = [], []
    for p, base in BASE.items():
        hP, tau, hF, sigF = (f"{p}_{role}" for role in ("hP", "tau", "hF", "sigF"))
        start = _WIDE_START if p == "Mp" else _START
        hypers += [
            Hyper(hP, f"top-level offset of ln {p}", "normal", 0.1 if p.startswith("t") else 1.0),
            Hyper(tau, f"global scale of deviations in ln {p}", "half_cauchy", LOCAL_SCALE, start=start),
            Hyper(hF, f"band effect on ln {p}", "normal", 1.0 if p == "Mp" else 0.1, band_means(p)),
            Hyper(
                sigF,
                f"scale of the band effect on ln {p}",
                "half_cauchy",
                LOCAL_SCALE,
                zeros,
                tamed=p in _FALL,
            ),
        ]
        terms = ((hP,), (tau, hF, sigF))
        effects.append(Effect(p, "curve", Family.HORSESHOE, base, LOCAL_SCALE, terms, spread=tau))
    hypers += [
        Hyper("Yb_hP", "centre of the background", "normal", 0.1),
        Hyper("Yb_tau", "global scale of the background", "half_cauchy", 0.01, start=0.1),
        Hyper("V_hP", "top-level factor of the extra scatter", "half_cauchy", 0.001, start=1.0),
        Hyper("V_hF", "band factor of the extra scatter", "half_cauchy", LOCAL_SCALE, zeros),
    ]
    effects += [
        Effect("Yb", "curve", Family.HORSESHOE, 0.0, LOCAL_SCALE, (("Yb_hP",),), spread="Yb_tau"),
        Effect("V", "curve", Family.LOG_HALF_CAUCHY, np.log(LOCAL_SCALE), gains=("V_hP", "V_hF")),
    ]
    for kind, centre, width in (("during", 0.0, 0.5), ("between", np.log(100), 1.0)):
        hP, tau, when = f"delay_{kind}_hP", f"delay_{kind}_tau", f"for explosions {kind} seasons"
        hypers += [
            Hyper(hP, f"centre of ln delay {when}", "normal", width, centre),
            Hyper(tau, f"global scale of ln delay {when}", "half_cauchy", LOCAL_SCALE, start=_WIDE_START),
        ]
        effects.append(
            Effect("delay", "sn", Family.HORSESHOE, 0.0, LOCAL_SCALE, ((hP,),), (), tau, kind == "during")
        )
    return PiecewiseModel(
        name="paper",
        label="The model of Sanders, Betancourt & Soderberg (2015), exactly",
        wavelengths=tuple(map(float, wavelengths)),
        hyper_table=tuple(hypers),
        effect_table=tuple(effects),
        noise=IndependentNoise(corrects_background=True),
        standard=Standard(rhat=1.05, ess=100, sn_share=0.97),
        n_draws=300,
        tempering="warmup",
    )
