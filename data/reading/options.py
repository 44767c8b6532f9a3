"""What the user says about files that do not say it themselves."""

import codecs
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field

from snplateau.data.errors import SnplateauError

FilePath = str | os.PathLike[str]

_RANGES = {
    "redshift": (1e-6, 9.0),
    "distmod": (15.0, 50.0),
    "mwebv": (0.0, 9.0),
    "zp": (-60.0, 60.0),
    "limit_sigma": (0.5, 100.0),
}
_CHOICES = {"magsys": ("ab", "vega"), "date_order": ("dmy", "mdy")}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `read_survey`, which describes them."""

    redshift: float | None = None
    distmod: float | None = None
    mwebv: float | None = None
    name: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    bands: Mapping[str, str] = field(default_factory=dict)
    filters: Mapping[str, FilePath] = field(default_factory=dict)
    zp: float | None = None
    flux_unit: str | None = None
    magsys: str | None = None
    limit_sigma: float | None = None
    date_order: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not (math.isfinite(value) and least <= value <= most):
                raise SnplateauError(f"{_flag(name)} must be from {least:g} to {most:g}, not {value:g}.")
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) is not None and value.lower() not in choices:
                raise SnplateauError(f"{_flag(name)} must be {' or '.join(choices)}, not {value!r}.")
        if self.zp is not None and self.flux_unit is not None:
            raise SnplateauError("--zp and --flux-unit both calibrate the fluxes: give one of them.")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise SnplateauError(f"There is no text encoding {self.encoding!r}; cp1251 is one.") from None


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
