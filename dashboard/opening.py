"""From the paths that a server is started on to its library, with a fit under way if any are photometry."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from snplateau.dashboard.jobs.fits import Runs
from snplateau.dashboard.jobs.previews import intake_of
from snplateau.dashboard.jobs.sources import Given
from snplateau.dashboard.jobs.vetting import join_chains
from snplateau.dashboard.library import Library, fit_files, safe_name, saved_fits_folder
from snplateau.data.errors import SnplateauError
from snplateau.data.wording import count
from snplateau.model.opening import stan_files
from snplateau.model.registry import SHIPPED, shipped_population
from snplateau.model.stan.exchange import EXPORTED_CURVES


def open_paths(
    paths: Sequence[Path],
    folder: Path | None,
    reading: Mapping[str, Any],
    fitting: Mapping[str, Any],
    *,
    shared: bool,
) -> tuple[Library, list[str]]:
    """The library, and sentences for the user. A bad file is an error now, before anything is served.

    ``reading`` and ``fitting`` are options of `read_survey` and of `fit`, for the paths that are photometry.
    A server that is ``shared`` with other machines lists the saved fits only if their ``folder`` was named.
    """
    called = {str(path): file for path in paths if (file := shipped_population(str(path)))}
    paths = [called.get(str(path), path) for path in paths]
    if chains := [path for path in paths if stan_files(path) and not _has_fits(path)]:
        paths = [path for path in paths if path not in chains]
    fits = [path for path in paths if holds_fits(path)]
    list_saved = not (paths or chains) and (folder is not None or not shared)
    library = Library(
        [_as_one_file(chains), *fits] if chains else fits,
        folder or _folder_of(fits) or saved_fits_folder(),
        example=not (paths or chains),
        list_saved=list_saved,
        called=called,
        audience="shared" * shared,
    )
    for path in fits:
        if not path.exists():
            raise SnplateauError(f"There is no file {path}.")
    for name in library.names():
        if library.path(name) in [path.absolute() for path in fits]:
            library.get(name)
    photometry = [path for path in paths if path not in fits]
    return library, _start_fit(library, photometry, reading, fitting) if photometry else []


def _has_fits(path: Path) -> bool:
    """Whether it is a folder with fits in it, besides the light curves that export-stan left there."""
    return path.is_dir() and any(file.name != EXPORTED_CURVES for file in fit_files(path))


def _as_one_file(chains: list[Path]) -> Path:
    """The library knows a posterior by one file, which lasts as long as the server."""
    folder = Path(tempfile.mkdtemp(prefix="snplateau-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return join_chains(chains, folder)


def _folder_of(fits: list[Path]) -> Path | None:
    """New fits go with those that are served, where a group or the next server will look for them."""
    folders = (path.absolute() if path.is_dir() else path.absolute().parent for path in fits)
    return next((each for each in folders if os.access(each, os.W_OK) and each != SHIPPED), None)


def holds_fits(path: Path) -> bool:
    """A folder that has fits is taken for them, and so is an empty one: fits may yet be written there."""
    if path.is_dir():
        return bool(fit_files(path)) or not any(path.glob("[!.]*"))
    if path.suffix.lower() == ".nc":
        return True
    try:
        with path.open("rb") as file:
            return file.read(4) == b"\x89HDF"
    except OSError:
        return False


def _start_fit(
    library: Library, paths: list[Path], reading: Mapping[str, Any], fitting: Mapping[str, Any]
) -> list[str]:
    from snplateau.data import read_survey

    survey = read_survey(paths, **reading)
    curves = intake_of(fitting["model"]).prepare(survey)
    name = safe_name("-".join(filter(None, [paths[0].resolve().stem, fitting["model"]])))
    Runs.of(library).start(library, name, Given(survey), fitting)
    sne = count(curves.constant.sizes["sn"], "SN")
    return [*curves.notes, f"Fitting {sne}."]
