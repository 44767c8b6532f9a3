"""The prior of the paper's appendix: horseshoe deviations of each curve about its band's centre."""

import numpy as np

from snplateau.model.observation.noise import Noise
from snplateau.model.priors.description import Effect, Hyper, Prior, by_wavelength
from snplateau.model.priors.families import Family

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


def band_means(parameter: str, wavelengths: np.ndarray) -> np.ndarray:
    """The prior mean of hF in each band."""
    return by_wavelength(_BAND_MEANS.get(parameter, (0, 0, 0, 0, 0)), wavelengths)


def paper(wavelengths: np.ndarray) -> Prior:
    """x = base + hP + τ (hF σF + λ z), with the local scale λ integrated out."""
    zeros = np.zeros(len(wavelengths))
    hypers, effects = [], []
    for p, base in BASE.items():
        hP, tau, hF, sigF = (f"{p}_{role}" for role in ("hP", "tau", "hF", "sigF"))
        start = _WIDE_START if p == "Mp" else _START
        hypers += [
            Hyper(hP, "normal", 0.1 if p.startswith("t") else 1.0, f"top-level offset of ln {p}"),
            Hyper(tau, "half_cauchy", LOCAL_SCALE, f"global scale of deviations in ln {p}", start=start),
            Hyper(
                hF, "normal", 1.0 if p == "Mp" else 0.1, f"band effect on ln {p}", band_means(p, wavelengths)
            ),
            Hyper(
                sigF,
                "half_cauchy",
                LOCAL_SCALE,
                f"scale of the band effect on ln {p}",
                zeros,
                tamed=p in _FALL,
            ),
        ]
        terms = ((hP,), (tau, hF, sigF))
        effects.append(Effect(p, "curve", Family.HORSESHOE, base, LOCAL_SCALE, terms, spread=tau))
    hypers += [
        Hyper("Yb_hP", "normal", 0.1, "centre of the background"),
        Hyper("Yb_tau", "half_cauchy", 0.01, "global scale of the background", start=0.1),
        Hyper("V_hP", "half_cauchy", 0.001, "top-level factor of the extra scatter", start=1.0),
        Hyper("V_hF", "half_cauchy", LOCAL_SCALE, "band factor of the extra scatter", zeros),
    ]
    effects += [
        Effect("Yb", "curve", Family.HORSESHOE, 0.0, LOCAL_SCALE, (("Yb_hP",),), spread="Yb_tau"),
        Effect("V", "curve", Family.LOG_HALF_CAUCHY, np.log(LOCAL_SCALE), gains=("V_hP", "V_hF")),
    ]
    for kind, centre, width in (("during", 0.0, 0.5), ("between", np.log(100), 1.0)):
        hP, tau, when = f"delay_{kind}_hP", f"delay_{kind}_tau", f"for explosions {kind} seasons"
        hypers += [
            Hyper(hP, "normal", width, f"centre of ln delay {when}", centre),
            Hyper(tau, "half_cauchy", LOCAL_SCALE, f"global scale of ln delay {when}", start=_WIDE_START),
        ]
        effects.append(
            Effect("delay", "sn", Family.HORSESHOE, 0.0, LOCAL_SCALE, ((hP,),), (), tau, kind == "during")
        )
    return Prior("paper", len(wavelengths), tuple(hypers), tuple(effects), Noise(corrects_background=True))
