"""Writing a survey's folder, over nothing but an earlier survey of its kind."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from snplateau.data.errors import SnplateauError
from snplateau.data.filter_curves import FILTERS_FILE, write_curves
from snplateau.data.plaintext import with_text_protected
from snplateau.data.survey import (
    OBJECTS_FILE,
    PHOTOMETRY_COLUMNS,
    PHOTOMETRY_FILE,
    TRUTH_FILE,
    WRITTEN_FILES,
    Survey,
)
from snplateau.data.writing import check_replaceable, first_bytes, replacing_in


def write_survey(survey: Survey, folder: Path, *, force: bool = False) -> None:
    """See `Survey.write`. With ``force``, files of its names are replaced whatever they hold."""
    with replacing_in(folder) as scratch:
        if not force:
            _check(survey, folder)
        _write_files(survey, scratch)
        for name in (TRUTH_FILE, FILTERS_FILE):
            if not (scratch / name).exists():
                (folder / name).unlink(missing_ok=True)


def _write_files(survey: Survey, folder: Path) -> None:
    columns: tuple[str, ...] = (
        PHOTOMETRY_COLUMNS if survey.photometry["is_limit"].any() else PHOTOMETRY_COLUMNS[:5]
    )
    columns += ("telescope",) * survey.has_telescopes
    with_text_protected(survey.photometry[list(columns)]).to_csv(folder / PHOTOMETRY_FILE, index=False)
    objects = survey.objects.assign(simulated=1) if survey.simulated else survey.objects
    unused = [c for c in objects if c != "redshift" and (objects[c].isna() | (objects[c] == "")).all()]
    with_text_protected(objects.drop(columns=unused).reset_index()).to_csv(folder / OBJECTS_FILE, index=False)
    write_curves(survey.bands.values(), folder)
    if survey.truth is not None:  # By way of memory, since HDF5 may crash after a write to a full disk.
        (folder / TRUTH_FILE).write_bytes(survey.truth.to_netcdf(engine="h5netcdf"))


def _check(survey: Survey, folder: Path) -> None:
    kinds: dict[str, Callable[[Path], bool]] = {
        PHOTOMETRY_FILE: _is_photometry,
        OBJECTS_FILE: lambda path: _headings(path)[0] == "sn" and "redshift" in _headings(path),
        TRUTH_FILE: _is_truth,
        FILTERS_FILE: lambda path: _headings(path)[:2] == ("band", "wavelength_angstrom"),
    }
    there = [name for name in (PHOTOMETRY_FILE, OBJECTS_FILE) if (folder / name).exists()]
    if there and survey.simulated and not _is_simulated(folder):
        raise SnplateauError(f"{folder} holds a survey that is not a simulation: choose another folder.")
    for name in WRITTEN_FILES:
        if (folder / name).exists():
            check_replaceable(folder / name, "a survey", kinds[name], survey.files)
    if len(there) == 1:  # We write both, so this one is the user's own.
        raise SnplateauError(f"Will not replace {folder / there[0]}, which is not part of an earlier survey.")


def _headings(path: Path) -> tuple[str, ...]:
    return tuple(first_bytes(path).split(b"\n")[0].decode(errors="replace").strip().split(","))


def _is_photometry(path: Path) -> bool:
    headings = tuple(name for name in _headings(path) if name != "telescope")
    return headings in (PHOTOMETRY_COLUMNS, PHOTOMETRY_COLUMNS[:5])


def _is_truth(path: Path) -> bool:
    import h5py

    with path.open("rb") as stream, h5py.File(stream) as file:
        return "sn" in file and not any(isinstance(each, h5py.Group) for each in file.values())


def _is_simulated(folder: Path) -> bool:
    """Whether every SN of its photometry is marked so. An old truth.nc beside it proves nothing."""
    try:
        objects = pd.read_csv(folder / OBJECTS_FILE, usecols=["sn", "simulated"], dtype={"sn": str})
        names = pd.read_csv(folder / PHOTOMETRY_FILE, usecols=["sn"], dtype=str)["sn"]
    except (OSError, ValueError):
        return False
    return bool((objects["simulated"] == 1).all() and names.isin(objects["sn"]).all())
