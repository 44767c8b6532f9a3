"""What the user says about files that do not say it themselves."""

import codecs
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from snplateau.data.errors import SnplateauError

FilePath = str | os.PathLike[str]

_RANGES = {
    "redshift": (1e-6, 9.0),
    "distmod": (15.0, 50.0),
    "mwebv": (0.0, 9.0),
    "zp": (-60.0, 60.0),
    "limit_sigma": (0.5, 100.0),
    "mag_error": (1e-4, 2.0),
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
    band_of_file: str | None = None
    header: str | Sequence[str] | None = None
    mag_error: float | None = None
    ztf_cuts: bool = True
    ztf_baseline: bool = True
    dust_map: bool = True

    @property
    def header_names(self) -> list[str]:
        header = self.header or ()
        return re.findall(r"[^\s,;]+", header) if isinstance(header, str) else list(header)

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not (math.isfinite(value) and least <= value <= most):
                raise SnplateauError(f"{_flag(name)} must be from {least:g} to {most:g}, not {value:g}.")
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) is not None and value.lower() not in choices:
                raise SnplateauError(f"{_flag(name)} must be {' or '.join(choices)}, not {value!r}.")
        if self.band_of_file is not None and not self.band_of_file.strip():
            raise SnplateauError("--band-of-file needs a band, such as V or ztfr.")
        if self.header is not None and len(self.header_names) < 2:
            raise SnplateauError('--header needs a name for each column, as in "mjd mag magerr".')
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
