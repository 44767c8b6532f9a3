"""The photometry of some supernovae, and what is known of each."""

import os
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from snplateau.data.constraints import with_constraints
from snplateau.data.errors import SnplateauError
from snplateau.data.filter_curves import FILTERS_FILE
from snplateau.data.physics.bands import Band, get_band
from snplateau.data.plans import FilePlan
from snplateau.data.privacy import without_names
from snplateau.data.review import names_to_exclude
from snplateau.data.sntypes import type_key
from snplateau.data.wording import count, listing

if TYPE_CHECKING:
    import xarray as xr

PHOTOMETRY_COLUMNS = ("sn", "band", "mjd", "flux_ujy", "flux_err_ujy", "is_limit", "limit_ujy")
OBJECT_DEFAULTS: dict[str, Any] = {
    "redshift": np.nan,
    "type": "",
    "mwebv": np.nan,
    "distmod": np.nan,
    "reference_mjd": np.nan,
    "during_season": np.nan,
}
DEFAULT_LIMIT_SIGMA = 3.0
ERROR_FLOOR = 0.01
"""The least error that a fit allows, as a share of the flux."""
PHOTOMETRY_FILE, OBJECTS_FILE, TRUTH_FILE = "photometry.csv", "objects.csv", "truth.nc"
WRITTEN_FILES = (PHOTOMETRY_FILE, OBJECTS_FILE, TRUTH_FILE, FILTERS_FILE)
"""The files that `Survey.write` replaces or removes."""


@dataclass(frozen=True, eq=False, repr=False)
class Survey:
    """The photometry of some supernovae as read, before any season cut or dust correction.

    Parameters
    ----------
    photometry : pandas.DataFrame
        A row for each point: sn, band, mjd, flux_ujy and flux_err_ujy (µJy), and optionally is_limit,
        limit_ujy and telescope, which is blank if unknown. A limit has flux 0, its 1σ error, and in limit_ujy
        the flux that the SN was below.
    objects : pandas.DataFrame
        A row for each SN, indexed by its name: redshift, type, mwebv and distmod (mag), reference_mjd,
        during_season (0 or 1), explosion_after and explosion_before (MJD), redshift_err, distmod_err,
        host_ebv, host_ebv_err and mwebv_err (mag), ra and dec (degrees). What is unknown is NaN, or a blank
        type, and columns that are left out are filled in. Optional columns redshift_helio and redshift_cmb
        give the redshift in a known frame. Any other column is kept.
    bands : mapping, optional
        The filter of each band's name. Built-in ones need not be given.
    notes : tuple of str, optional
        What was read, dropped and assumed.
    truth : xarray.Dataset, optional
        A simulation's true values.
    chosen : bool, default False
        Whether the user picked the SNe, so that a fit takes them whatever their type.
    files : frozenset of str, optional
        The paths that it was read from, which nothing that is made from it may replace.
    plans : tuple, optional
        For each kind of table that was read, the role of each column and of each fact of its header.

    Raises
    ------
    SnplateauError
        If a column of the photometry is missing, a band is unknown, or a fact of an SN is impossible.

    Examples
    --------
    >>> import pandas as pd
    >>> from snplateau.data import Survey
    >>> points = pd.DataFrame({"sn": "a", "band": "ztfr", "mjd": [59000, 59003], "flux_ujy": [90, 95]})
    >>> Survey(points.assign(flux_err_ujy=5), pd.DataFrame({"redshift": 0.03}, index=["a"]))
    <Survey: 1 SN, 2 points in ztfr>
    """

    photometry: pd.DataFrame
    objects: pd.DataFrame
    bands: Mapping[str, Band] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    truth: "xr.Dataset | None" = None
    chosen: bool = False
    files: frozenset[str] = frozenset()
    plans: tuple[FilePlan, ...] = ()

    def __post_init__(self) -> None:
        photometry = _with_optional_columns(self.photometry)
        missing = {name: value for name, value in OBJECT_DEFAULTS.items() if name not in self.objects}
        names = dict.fromkeys([*self.bands, *photometry["band"].unique()])
        bands = [self.bands.get(name) or get_band(name) for name in names]
        object.__setattr__(self, "photometry", photometry)
        object.__setattr__(
            self, "objects", with_constraints(self.objects.assign(**missing)).rename_axis("sn")
        )
        object.__setattr__(self, "bands", {b.name: b for b in sorted(bands, key=lambda b: b.wavelength)})

    def __repr__(self) -> str:
        sizes = f"{count(len(self.objects), 'SN')}, {count(len(self.photometry), 'point')}"
        return f"<Survey: {sizes} in {listing(self.bands)}{', simulated' * self.simulated}>"

    @property
    def simulated(self) -> bool:
        flags = self.objects.get("simulated")
        return self.truth is not None or (flags is not None and bool((flags == 1).any()))

    @property
    def has_telescopes(self) -> bool:
        """Whether any point names its telescope."""
        return bool((self.photometry["telescope"].fillna("") != "").any())

    def select(
        self,
        *,
        types: Iterable[str] | None = None,
        sn: Iterable[str] | None = None,
        exclude: Iterable[str] | None = None,
        exclude_from: str | os.PathLike[str] | None = None,
    ) -> "Survey":
        """Keep some of the SNe.

        Parameters
        ----------
        types, sn : iterable of str, optional
            The types and the names to keep, in any usual spelling.
        exclude : iterable of str, optional
            Leave out these SNe.
        exclude_from : path, optional
            Leave out those in this file: a list of names, or a review file, of which the bad ones go.

        Returns
        -------
        Survey
            The SNe that are left.

        Raises
        ------
        SnplateauError
            If a name is unknown, or no SN is left.

        Examples
        --------
        >>> from snplateau.model import simulate
        >>> list(simulate(3, seed=1).select(sn=["SIM-002"]).objects.index)
        ['SIM-002']
        """
        keep = np.ones(len(self.objects), bool)
        types, sn, exclude = _as_list(types), _as_list(sn), _as_list(exclude)
        if types:
            keep &= self._of_types(types)
        if sn:
            keep &= self._named(sn)
        if not types and not sn and not exclude and exclude_from is None:
            return self
        if not keep.any():
            raise SnplateauError(f"None of {listing(sn)} is of type {listing(types)}.")
        notes = [f"Selected {keep.sum():,} of {count(len(keep), 'SN')}."] if types or sn else []
        if exclude or exclude_from is not None:
            unwanted, said = self._excluded(exclude, exclude_from)
            keep, notes = keep & ~unwanted, notes + said
            if not keep.any():
                raise SnplateauError("Every SN is excluded, so none is left.")
        names = self.objects.index
        rows = self.photometry[self.photometry["sn"].isin(names[keep])].reset_index(drop=True)
        return replace(
            self,
            photometry=rows,
            bands={name: self.bands[name] for name in rows["band"].unique()},
            objects=self.objects[keep],
            notes=(*without_names(self.notes, names[keep], names[~keep], only_kept=bool(sn)), *notes),
            chosen=self.chosen or bool(types or sn),
        )

    def positions(self) -> np.ndarray:
        """Find each point's SN.

        Returns
        -------
        numpy.ndarray
            For each row of ``photometry``, a position in ``objects``; −1 if its SN is not there.

        Examples
        --------
        >>> from snplateau.model import simulate
        >>> int(simulate(3, seed=1).positions().max())
        2
        """
        codes, names = self.photometry["sn"].factorize()
        return self.objects.index.get_indexer(names)[codes]

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Write the survey as files that `read_survey` reads back, whole or not at all.

        Parameters
        ----------
        folder : path
            Gets photometry.csv and objects.csv; filter_curves.csv if some bands are not built in; and a
            simulation's truth.nc. They may take the place of an earlier survey's, unless this survey was
            read from those, or is simulated and that one is not.

        Returns
        -------
        pathlib.Path
            The folder.

        Raises
        ------
        SnplateauError
            If the files cannot be written, or would take the place of any others.

        Examples
        --------
        >>> from snplateau.model import simulate
        >>> simulate(3, seed=1).write("survey").name
        'survey'
        """
        from snplateau.data.survey_files import write_survey

        write_survey(self, Path(folder))
        return Path(folder)

    def _of_types(self, types: list[str]) -> np.ndarray:
        found = self.objects["type"].map(type_key).isin({type_key(name) for name in types}).to_numpy()
        if not found.any():
            there = sorted(set(self.objects["type"]) - {""})
            hint = f"the types are {listing(there, 20)}" if there else "no types were given (see --objects)"
            raise SnplateauError(f"No SN is of type {listing(types)}: {hint}.")
        return found

    def _excluded(
        self, names: list[str], file: str | os.PathLike[str] | None
    ) -> tuple[np.ndarray, list[str]]:
        """A name that is typed must be there. A file may serve several surveys, so its others get a note."""
        listed, keys = [] if file is None else names_to_exclude(file), set(self.objects.index.map(name_key))
        absent = [name for name in listed if name_key(name) not in keys]
        unwanted = self._named([*names, *(name for name in listed if name_key(name) in keys)])
        gone = self.objects.index[unwanted]
        notes = [
            f"Excluded {count(len(gone), 'SN')}: {listing(gone, None)}." if len(gone) else "Excluded no SN."
        ]
        if absent:
            notes.append(
                f"{Path(str(file)).name} also excludes {listing(absent)}, of which there is no photometry."
            )
        return unwanted, notes

    def _named(self, names: list[str]) -> np.ndarray:
        keys = self.objects.index.map(name_key)
        if unknown := [name for name in names if name_key(name) not in keys]:
            there = listing(self.objects.index, 5)
            raise SnplateauError(f"There is no photometry of {listing(unknown)}; the SNe are {there}.")
        exact = self.objects.index.isin(names)
        return exact | keys.isin([name_key(name) for name in names if name not in self.objects.index])


def name_key(name: str) -> str:
    """One key for ``SN 2013ej``, ``sn2013EJ`` and ``2013ej``."""
    plain = (
        "".join(unicodedata.normalize("NFKC", name).split()).casefold().replace("–", "-").removesuffix(".")
    )
    plain = plain[:2] + plain[3:] if plain[:3] in ("sn_", "at_") and plain[7:].isalpha() else plain
    return plain[2:] if plain[:2] in ("sn", "at") and plain[2:6].isdigit() and plain[6:].isalpha() else plain


def _as_list(names: Iterable[str] | None) -> list[str]:
    return [] if names is None else [names] if isinstance(names, str) else [str(name) for name in names]


def _with_optional_columns(photometry: pd.DataFrame) -> pd.DataFrame:
    if missing := [name for name in PHOTOMETRY_COLUMNS[:5] if name not in photometry]:
        raise SnplateauError(f"The photometry has no column {listing(missing)}.")
    if "is_limit" not in photometry:
        photometry = photometry.assign(is_limit=False)
    if "telescope" not in photometry:
        photometry = photometry.assign(telescope="")
    if "limit_ujy" not in photometry:
        limit = DEFAULT_LIMIT_SIGMA * photometry["flux_err_ujy"]
        photometry = photometry.assign(limit_ujy=limit.where(photometry["is_limit"]))
    return photometry
