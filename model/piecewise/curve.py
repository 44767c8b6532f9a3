"""The five-phase light curve of Sanders, Betancourt & Soderberg (2015)."""

from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from snplateau.model.curves.base import (
    MAG_PER_EFOLD,
    NEAR_PEAK,
    Curve,
    Parameter,
    Phase,
    Values,
    absolute_magnitude,
)

PARAMETERS = ("t1", "tp", "t2", "td", "alpha", "beta1", "beta2", "beta_dN", "beta_dC", "Mp", "Yb", "V")
"""The paper's parameters of one SN in one band: the curve's ten, the background and the extra scatter."""

_PARAMETERS = (
    Parameter("t1", "t₁", "Early rise time", "d", (0.1, 15), 5.0,
              "The power-law rise from the explosion to the luminosity M₁."),
    Parameter("tp", "tp", "Rise to peak", "d", (1, 80), 15.0,
              "The slower, exponential rise from M₁ to the peak Mp."),
    Parameter("t2", "t₂", "Peak to plateau's end", "d", (5, 200), 75.0,
              "The slow decline from the peak to M₂, while hydrogen recombines."),
    Parameter("td", "td", "Fall time", "d", (1, 60), 20.0,
              "The drop from the plateau to Md, where the radioactive tail begins.", log=True),
    Parameter("alpha", "α", "Early rise power", "", (0.1, 2.5), 0.4,
              "During t₁ the luminosity grows as time to this power."),
    Parameter("beta1", "β₁", "Rise rate", "d⁻¹", (0, 0.4), 0.03,
              "During tp the luminosity grows by this many e-folds a day.", log=True),
    Parameter("beta2", "β₂", "Plateau decline rate", "d⁻¹", (0, 0.06), 0.005,
              "E-folds lost a day during t₂. Times 108.6, it is mag per 100 days.", log=True),
    Parameter("beta_dN", "βdN", "Fall rate", "d⁻¹", (0, 0.3), 0.06,
              "E-folds lost a day during td, in the fall from the plateau.", log=True),
    Parameter("beta_dC", "βdC", "Tail decline rate", "d⁻¹", (0, 0.04), 0.01,
              "E-folds lost a day on the tail. Cobalt-56 alone gives 0.009.", log=True),
    Parameter("Mp", "Mp", "Peak luminosity", "", (0.02, 10), 1.0,
              "At the end of tp. A luminosity of 1 is absolute AB magnitude −17.5.", log=True),
)  # fmt: skip
_SETS = {
    "main": ("The main five", ("t0", "plateau", "tp", "Mp", "beta2")),
    "times": ("Times", ("t0", "t1", "tp", "t2", "td")),
    "rates": ("Rates", ("alpha", "beta1", "beta2", "beta_dN", "beta_dC")),
    "levels": ("Levels", ("Mp", "Yb", "V")),
    "shape": ("Nine of the shape", ("t0", "tp", "t2", "td", "Mp", "beta1", "beta2", "beta_dN", "beta_dC")),
}


@dataclass(frozen=True)
class PiecewiseCurve(Curve):
    """A power-law rise, then four exponentials. One slope serves from the peak on, so it has no s1."""

    kind = "piecewise"
    label = "The five-phase light curve"
    parameters = _PARAMETERS
    plateau_parameter = Parameter(
        "plateau",
        "tp + t₂",
        "Plateau duration",
        "d",
        help="From the end of the early rise to the start of the fall, in rest-frame days.",
    )
    monotonic_in = MappingProxyType({"peak_mag": "Mp", "s2": "beta2", "s3": "beta_dC"})
    phases = (
        Phase("alpha", "t1", "M₁"),
        Phase("beta1", "tp", "Mp"),
        Phase("beta2", "t2", "M₂"),
        Phase("beta_dN", "td", "Md"),
        Phase("beta_dC"),
    )
    usual_scale = "luminosity"
    parameter_sets = MappingProxyType(_SETS)

    @property
    def summarised(self) -> tuple[str, ...]:
        return ("tp", "td", "beta1", "beta2", "beta_dN", "beta_dC", "Mp")

    def luminosity(self, phase: Any, p: Values) -> Any:
        """Rest-frame luminosity above the background, ``phase`` rest-frame days after the explosion.

        ``p`` holds the durations t1, tp, t2 and td in days, the rates beta1, beta2, beta_dN and beta_dC per
        day, the power alpha and the peak Mp. NumPy and xarray arguments both broadcast.
        """
        past_peak = phase - p["t1"] - p["tp"]
        past_plateau = past_peak - p["t2"]
        early = np.minimum(np.maximum(phase, 0.0) / p["t1"], 1.0) ** p["alpha"]
        exponent = (
            p["beta1"] * np.minimum(np.maximum(past_peak, -p["tp"]), 0.0)
            - p["beta2"] * np.minimum(np.maximum(past_peak, 0.0), p["t2"])
            - p["beta_dN"] * np.minimum(np.maximum(past_plateau, 0.0), p["td"])
            - p["beta_dC"] * np.maximum(past_plateau - p["td"], 0.0)
        )
        return p["Mp"] * early * np.exp(exponent)

    def plateau(self, p: Values) -> Any:
        return p["plateau"] if "plateau" in p else p["tp"] + p["t2"]

    def plateau_end(self, p: Values) -> Any:
        return p["t1"] + self.plateau(p)

    def t_pt(self, p: Values) -> Any:
        return self.plateau_end(p) + p["td"] / 2

    def tail_start(self, p: Values) -> Any:
        return self.plateau_end(p) + p["td"]

    def peak_mag(self, p: Values) -> Any:
        return absolute_magnitude(p["Mp"])

    def peak_phase(self, p: Values) -> Any:
        return p["t1"] + p["tp"]

    def rise(self, p: Values) -> Any:
        spare = NEAR_PEAK / MAG_PER_EFOLD - p["beta1"] * p["tp"]  # The e-folds that are left for t1.
        early = p["t1"] * np.exp(-np.maximum(spare, 0) / p["alpha"])
        return early + np.maximum(-spare, 0) / np.maximum(p["beta1"], 1e-30)

    def s2(self, p: Values) -> Any:
        return _mag_per_100_days(p["beta2"])

    def s3(self, p: Values) -> Any:
        return _mag_per_100_days(p["beta_dC"])

    def drop(self, p: Values) -> Any:
        return MAG_PER_EFOLD * p["beta_dN"] * p["td"]


def _mag_per_100_days(efolds_a_day: Any) -> Any:
    return efolds_a_day * 250 / np.log(10)
