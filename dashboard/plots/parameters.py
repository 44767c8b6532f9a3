"""Every parameter's symbol, meaning and unit."""

from dataclasses import dataclass

import xarray as xr

from snplateau.dashboard.plots.fits import per_fit
from snplateau.data.errors import SnplateauError
from snplateau.model.io.fitfile import prior_of
from snplateau.model.results.contents import population_group


@dataclass(frozen=True)
class Parameter:
    """``log`` says that its draws are best seen on a log axis."""

    symbol: str
    meaning: str
    unit: str = ""
    log: bool = False

    @property
    def short(self) -> str:
        return f"{self.symbol} ({self.unit})" if self.unit else self.symbol

    @property
    def name(self) -> str:
        return f"{self.meaning} {self.symbol}"

    @property
    def label(self) -> str:
        return f"{self.meaning} {self.short}"


CURVE = {
    "plateau": Parameter("tp + t₂", "Plateau duration", "d"),
    "t0": Parameter("t₀", "Explosion date", "MJD"),
    "Mp": Parameter("Mp", "Peak luminosity", log=True),
    "t1": Parameter("t₁", "Early rise time", "d"),
    "tp": Parameter("tp", "Rise to peak", "d"),
    "t2": Parameter("t₂", "Peak to plateau's end", "d"),
    "td": Parameter("td", "Fall time", "d", log=True),
    "alpha": Parameter("α", "Early rise power"),
    "beta1": Parameter("β₁", "Rise rate", "d⁻¹", log=True),
    "beta2": Parameter("β₂", "Plateau decline rate", "d⁻¹", log=True),
    "beta_dN": Parameter("βdN", "Fall rate", "d⁻¹", log=True),
    "beta_dC": Parameter("βdC", "Tail decline rate", "d⁻¹", log=True),
    "Yb": Parameter("Yb", "Background"),
    "V": Parameter("V", "Extra scatter", log=True),
}
POOLED = tuple(name for name in CURVE if name not in ("t0", "Yb", "V"))
"""The parameters whose population can be drawn in their own units."""
LOG_PROBABILITY = Parameter("lp", "Log probability")
_LOCAL = {"z": ("z", "Standardised deviation of"), "lambda": ("λ", "Local scale of")}
_GREEK = {"tau": "τ", "sigF": "σF", "sn_sd": "σ(SN)", "curve_sd": "σ(curve)"}


def pooled_parameter(name: str) -> Parameter:
    if name not in POOLED:
        raise SnplateauError(f"There is no population of {name!r} to show: choose from {', '.join(POOLED)}.")
    return CURVE[name]


def describe(fit: xr.DataTree, name: str) -> Parameter:
    """Any variable of the fit. One that an edited Stan program added goes by its own name."""
    if name in CURVE or name == "lp":
        return CURVE.get(name, LOG_PROBABILITY)
    for hyper in prior_of(fit).hypers:
        if hyper.name == name:
            meaning = " ".join(_symbol(word) for word in hyper.meaning.split())
            return Parameter(hyper_symbol(name), meaning[0].upper() + meaning[1:], log=hyper.positive)
    base, _, role = name.rpartition("_")
    if role in _LOCAL:
        letter, meaning = _LOCAL[role]
        return Parameter(f"{_symbol(base)} {letter}", f"{meaning} {_symbol(base)}", log=role == "lambda")
    return Parameter(name, name)


def _symbol(name: str) -> str:
    return CURVE[name].symbol if name in CURVE and name != "plateau" else name


def hyper_symbol(name: str) -> str:
    base = next((each for each in CURVE if name.startswith(f"{each}_")), "")
    role = name.removeprefix(f"{base}_")
    for written, greek in _GREEK.items():
        role = role.replace(written, greek)
    return f"{_symbol(base)} {role.replace('_', ' ')}".strip()


@per_fit
def variables_by_level(fit: xr.DataTree, individual: bool = False) -> dict[str, dict[str, str]]:
    """The fit's variables as a menu: for each level, each variable's name and what to call it."""
    levels = {"This supernova": {name: parameter.name for name, parameter in CURVE.items()}}
    if individual:
        return levels
    local = [str(name) for name, v in fit["posterior"].variables.items() if {"draw", "sn"} <= set(v.dims)]
    shared = [
        str(n) for n, v in population_group(fit).variables.items() if "chain" in v.dims[:1] and v.ndim > 1
    ]
    for level, names in (
        ("Population", [name for name in shared if name not in local]),
        ("This supernova's deviation", [name for name in local if name not in CURVE]),
    ):
        levels[level] = {name: "{0.symbol}: {0.meaning}".format(describe(fit, name)) for name in names}
    return levels
