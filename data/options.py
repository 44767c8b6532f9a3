"""Which supernovae to read, and what the user says about files that do not say it themselves."""

import codecs
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from snplateau.data.declaring import Declared, option
from snplateau.data.errors import SnplateauError

FilePath = str | os.PathLike[str]

CHOOSING, PLACING, _UNUSUAL = "Choosing supernovae", "Distance, dust and K-corrections", "Unusual files"
"""Headings in a command's help."""

LARGEST_BLUESHIFT = -0.005
"""A nearby galaxy may be coming towards us, but at no more than about 1,000 km/s."""
LARGEST_MWEBV = 3.0
"""In mag. It would dim an SN by over 9 mag in V, so a larger value is some other quantity."""

SELECTING = ("types", "sn", "exclude", "exclude_from")
"""The options that `Survey.select` takes."""


@dataclass(frozen=True, kw_only=True)
class Options(Declared):
    """The options of `read_survey`, and of every command that reads photometry."""

    # fmt: off
    objects: FilePath | None = option(
        "file", "A table of each SN's redshift, type, dust and distance. Default: objects.csv beside them, "
        "to which a table with none of those adds its columns.",
        label="Objects table", example="find it")
    redshift: float | None = option(
        "number", "The redshift of a single SN, in place of what its file says.",
        label="Redshift", example="of a single SN", metavar="Z", within=(LARGEST_BLUESHIFT, 9.0))
    sn: Iterable[str] | None = option(
        "names", "Keep only the SNe of these names.",
        group=CHOOSING, label="Only these SNe", example="names, with commas")
    types: Iterable[str] | None = option(
        "names", "Keep only these types.",
        group=CHOOSING, label="Only these types", example="II, IIP", flag="--type", metavar="T")
    exclude: Iterable[str] | None = option("names", "Leave out the SNe of these names.", group=CHOOSING)
    exclude_from: FilePath | None = option(
        "file", "Leave out a list of names, or the SNe that a review file marks bad.", group=CHOOSING)
    distmod: float | None = option(
        "number", "The distance modulus of a single SN.",
        group=PLACING, label="Distance modulus", example="mag", metavar="MAG", within=(15.0, 50.0))
    mwebv: float | None = option(
        "number", "The Milky Way E(B-V) of a single SN.",
        group=PLACING, label="Milky Way E(B−V)", example="mag", metavar="MAG", within=(0.0, LARGEST_MWEBV))
    dust_map: bool = option(
        "switch", "Take missing Milky Way dust from a map, by the SN's position. On by default.", True,
        group=PLACING, label="Missing dust from the map")
    name: str | None = option(
        "text", "Read all the files as one SN of this name.",
        group=_UNUSUAL, label="One SN's name", example="for all the files")
    columns: Mapping[str, str] = option(
        "pairs", "The column for a role, as in mjd=epoch. For a flag, add its value, as in limit=flag:U.",
        group=_UNUSUAL, label="Columns", example="mjd=epoch, flux=f", flag="--column", metavar="ROLE=COLUMN")
    bands: Mapping[str, str] = option(
        "pairs", "The band that a label means, as in R=ztfr. The band none leaves its rows out.",
        group=_UNUSUAL, label="Bands", example="R=ztfr, G=ztfg", flag="--band", metavar="LABEL=BAND")
    filters: Mapping[str, FilePath] = option(
        "pairs", "For a label, a file of wavelength (Å, nm or µm) and transmission, as in w=w.dat.",
        group=_UNUSUAL, label="Filter curves", example="label=uploaded file", flag="--filter",
        metavar="LABEL=FILE")
    zp: float | None = option(
        "number", "The zero point of fluxes that state none.",
        group=_UNUSUAL, label="Zero point", example="mag", metavar="MAG", within=(-60.0, 60.0))
    flux_unit: str | None = option(
        "text", "The unit of fluxes that state none, such as uJy.",
        group=_UNUSUAL, label="Flux unit", example="uJy", metavar="UNIT")
    magsys: str | None = option(
        "choice", "The system of magnitudes that state none. Default: each band's customary one.",
        group=_UNUSUAL, label="Magnitudes", example="as stated", choices={"ab": "AB", "vega": "Vega"})
    limit_sigma: float | None = option(
        "number", "How many σ the upper limits are, where the file does not say.",
        group=_UNUSUAL, label="Limits' σ", example="3", metavar="N", within=(0.5, 100.0))
    date_order: str | None = option(
        "choice", "How to read a date such as 03/04/2021.",
        group=_UNUSUAL, label="Dates", example="as stated", choices={"dmy": "D/M/Y", "mdy": "M/D/Y"})
    encoding: str | None = option(
        "text", "The code page of text that is not Unicode, such as cp1251.",
        group=_UNUSUAL, label="Text encoding", example="cp1252")
    band_of_file: str | None = option(
        "text", "The band of files with no column for it. The word filename takes V from sn_V.dat.",
        group=_UNUSUAL, label="Band of the file", example="V, or filename", metavar="BAND")
    header: str | Sequence[str] | None = option(
        "text", 'The names of the columns of files with no header, as in "mjd mag magerr".',
        group=_UNUSUAL, label="Header", example="mjd mag magerr", metavar="NAMES",
        python_type="str or sequence of str")
    mag_error: float | None = option(
        "number", "The error of detections that have none. Without it they are left out.",
        group=_UNUSUAL, label="Missing errors", example="mag", metavar="MAG", within=(1e-4, 2.0))
    ztf_cuts: bool = option(
        "switch", "Drop ZTF's forced photometry in poor seeing or a noisy sky. On by default.", True,
        group=_UNUSUAL, label="ZTF's cuts")
    ztf_baseline: bool = option(
        "switch", "Subtract baselines, and leave out flux far below zero. On by default.", True,
        group=_UNUSUAL, label="Baselines")
    until: float | None = option(
        "object", "An MJD. Later rows are hidden before anything, such as a baseline, is worked out.",
        python_type="float")
    skip_bad: bool = option(
        "object", "Leave out, with a note, a file or an SN among several that would be refused.",
        False, python_type="bool")
    # fmt: on

    @property
    def selection(self) -> dict[str, Any]:
        """The arguments of `Survey.select`."""
        return {name: getattr(self, name) for name in SELECTING}

    @property
    def header_names(self) -> list[str]:
        header = self.header or ()
        return re.findall(r"[^\s,;]+", header) if isinstance(header, str) else list(header)

    def __post_init__(self) -> None:
        super().__post_init__()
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
