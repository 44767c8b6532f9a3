"""The fits that a server offers: found on disk, known by name, loaded once and shared by every browser.

A folder that holds any fit is served for its fits; any other is read as photometry. A fit goes by its file's
name. One that was made or imported through a server is offered again when the same command is next run; a
hidden file `.made-….txt` beside it records that. A file that appears in a served folder is offered at the
next click, and one that changes is read again. Fits are loaded once for all browsers; past 500 MB, the one
used longest ago is let go.
"""

import contextlib
import copy
import hashlib
import os
import re
import shutil
import tempfile
import threading
from collections import OrderedDict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import platformdirs
import xarray as xr

from snplateau.dashboard.reviews import Review, ancestors
from snplateau.data.errors import SnplateauError
from snplateau.data.locking import sole_writer
from snplateau.data.review import REVIEW_SUFFIX
from snplateau.model.registry import DEFAULT_POPULATION, SHIPPED, SHIPPED_POPULATIONS
from snplateau.model.shipped.examples import example_path

__all__ = ["Library"]

EXAMPLES = {"example-smooth": example_path("smooth"), "example": example_path("coupled")}
EXAMPLES[DEFAULT_POPULATION] = SHIPPED_POPULATIONS[DEFAULT_POPULATION]
"""By their names in the URL. With no fit of the user's own, the page opens on the first."""
MEMORY_BUDGET = 500_000_000
"""Bytes of fits to keep loaded. Past it, the fit that was used longest ago is let go."""


class Library:
    """Fit files and folders of them (``paths``), the saved fits in ``folder``, and the examples.

    A browser knows a fit only by its name, never by a path. New fits are saved in ``folder``; with no
    folder, or with ``read_only``, nothing can be added. ``list_saved=False`` hides what the folder held
    before, so that a server started on one fit shows nothing else of its owner's. It still lists what was
    made through a server with the same ``paths`` and ``audience``.
    Those ``paths`` that are in ``called`` go by that name, and not by their file's.
    """

    def __init__(
        self,
        paths: Iterable[str | Path] = (),
        folder: str | Path | None = None,
        read_only: bool = False,
        *,
        example: bool = False,
        list_saved: bool = True,
        called: Mapping[str, Path] | None = None,
        audience: str = "",
    ) -> None:
        self.folder = None if folder is None else Path(folder).absolute()
        self.read_only = read_only or folder is None
        if folder is not None and not read_only:
            _keep_private(Path(folder))
        self._sources = [Path(path).absolute() for path in paths]
        served = hashlib.sha256(repr((sorted(map(str, self._sources)), audience)).encode()).hexdigest()
        self._ledger = f".made-{served[:12]}.txt"
        if self.folder is not None and list_saved:
            self._sources.append(self.folder)
        self._paths = {name: path.absolute() for name, path in (called or {}).items()}
        self._last: list[Path] = []
        self._loaded = _LoadedFits()
        self._reviews: dict[Path, tuple[int, list[Path], Review]] = {}
        self._lock = threading.RLock()
        if example:
            self._last, self._paths = list(EXAMPLES.values()), dict(EXAMPLES)

    def names(self) -> list[str]:
        """The fits that exist now: those given, then each folder's from the newest, then the examples."""
        with self._lock:
            files = [
                file for source in [*self._sources, *self._made(), *self._last] for file in fit_files(source)
            ]
            return [self._name(file) for file in dict.fromkeys(files)]

    def path(self, name: str) -> Path:
        """Where the fit called ``name`` is kept."""
        with self._lock:
            known = name in self._paths and self._paths[name].is_file()
            if not known and name not in self.names():
                raise SnplateauError(f"This server has no fit called {name!r}.")
            return self._paths[name]

    def get(self, name: str) -> xr.DataTree:
        """The fit called ``name``. It is shared: do not change it, and ask again rather than keep it."""
        path = self.path(name)
        try:
            return self._loaded.get(path)
        except SnplateauError as error:
            raise SnplateauError(str(error).replace(str(path), path.name)) from error

    def review(self, name: str) -> Review | None:
        """The marks on a fit's survey."""
        return self._lineage(name)[1]

    def parent(self, name: str) -> str:
        """The fit whose photometry this one took, if any."""
        known = {path: other for other, path in self._paths.items()}
        return next((known.get(path, path.stem) for path in self._lineage(name)[0]), "")

    def add(self, file: Path, name: str) -> str:
        """Move a finished file from a `scratch_folder` in, never over another. Return its new name."""
        folder = self._writable_folder()
        with self._lock:
            taken = {*self.names(), *self._paths, "truth"}
            taken |= {path.stem for path in folder.glob("*.nc")}
            while True:
                target = folder / f"{_first_free(safe_name(name), taken)}.nc"
                # Another server may save into this folder at the same moment.
                with suppress(SnplateauError), sole_writer(target):
                    if not target.exists():
                        file.rename(target)
                        break
                taken.add(target.stem)
            if folder not in self._sources:
                with (folder / self._ledger).open("a", encoding="utf-8") as ledger:
                    ledger.write(f"{target.name}\n")
            review = self._lineage(self._name(target))[1]
            if review.survey.parent != folder and review.survey.exists() and not review.own.exists():
                shutil.copyfile(review.survey, review.own)  # For a server that does not have its parent.
            return self._name(target)

    def where_saved(self) -> str:
        """For a visitor, who is told no path."""
        if self.folder == saved_fits_folder():
            return "New fits are saved in the data folder of whoever started the server."
        return f"New fits are saved in the server's folder “{self._writable_folder().name}”."

    def scratch_folder(self) -> tempfile.TemporaryDirectory[str]:
        """A new hidden folder beside the saved fits, from which a file joins them whole."""
        folder = self._writable_folder()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            return tempfile.TemporaryDirectory(dir=folder, prefix=".unfinished-", ignore_cleanup_errors=True)
        except OSError as error:
            raise SnplateauError(f"The folder for saved fits cannot be written: {error.strerror}.") from error

    def for_reading(self) -> "Library":
        """The same fits, loaded only once between the two, for a visitor who may not add any."""
        twin = copy.copy(self)
        twin.read_only = True
        return twin

    def _writable_folder(self) -> Path:
        if self.read_only or self.folder is None:
            raise SnplateauError("This server is read-only, so it cannot start a fit or keep a file.")
        return self.folder

    def _made(self) -> list[Path]:
        if self.folder is None or not (self.folder / self._ledger).is_file():
            return []
        names = (self.folder / self._ledger).read_text("utf-8").splitlines()
        return [self.folder / Path(name).name for name in reversed(names) if name]

    def _lineage(self, name: str) -> tuple[list[Path], Review]:
        with self._lock:
            version = (fit := self.path(name)).stat().st_mtime_ns
            if fit not in self._reviews or self._reviews[fit][0] != version:
                earlier = ancestors(fit, [*self._paths.values(), *EXAMPLES.values()])
                first = [fit, *filter(Path.exists, earlier)][-1]
                review = Review(
                    self._review_file(fit), self._review_file(first), map(self._review_file, earlier)
                )
                self._reviews[fit] = version, earlier, review
            return self._reviews[fit][1:]

    def _review_file(self, fit: Path) -> Path:
        """It is beside the fit, or with the saved fits for an example or a folder that cannot be written."""
        path, shipped = fit.with_name(fit.stem + REVIEW_SUFFIX), fit.parent.resolve() == SHIPPED.resolve()
        if self.folder is not None and (shipped or not (path.exists() or os.access(fit.parent, os.W_OK))):
            origin = "shipped" if shipped else hashlib.sha256(bytes(fit.parent)).hexdigest()[:8]
            return self.folder / "reviews" / f"{fit.stem}-{origin}{REVIEW_SUFFIX}"
        return path

    def _name(self, file: Path) -> str:
        """A file keeps its name while the server runs, so that a copied URL stays true."""
        for name, path in self._paths.items():
            if path == file:
                return name
        name = _first_free(file.stem, self._paths)
        self._paths[name] = file
        return name


class _LoadedFits:
    """The fits in memory, within `MEMORY_BUDGET`. A file that has changed is read again."""

    def __init__(self) -> None:
        self._fits: OrderedDict[Path, tuple[tuple[int, int], xr.DataTree]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, path: Path) -> xr.DataTree:
        from snplateau.model.opening import load_posterior

        status = path.stat()
        version = (status.st_mtime_ns, status.st_size)
        with self._lock:
            if path in self._fits and self._fits[path][0] != version:
                self._fits.pop(path)[1].close()  # HDF5 would go on giving the old contents of an open file.
            if path not in self._fits:
                self._fits[path] = (version, load_posterior(path))
                self._fits.move_to_end(path)
                self._trim()
            self._fits.move_to_end(path)
            return self._fits[path][1]

    def _trim(self) -> None:
        """Two always stay, so that they can be compared."""
        while len(self._fits) > 2 and sum(fit.nbytes for _, fit in self._fits.values()) > MEMORY_BUDGET:
            self._fits.popitem(last=False)[1][1].close()


def saved_fits_folder() -> Path:
    """Where fits made or uploaded in the browser are kept, unless the server is told otherwise."""
    return platformdirs.user_data_path("snplateau") / "fits"


def _keep_private(folder: Path) -> None:
    """Close the usual folder of saved fits to other accounts. A chosen one may be meant for a group."""
    if folder == saved_fits_folder():
        with contextlib.suppress(OSError):  # Saving a fit there will say why it cannot be written.
            folder.mkdir(0o700, parents=True, exist_ok=True)
            folder.chmod(0o700)


def safe_name(text: str) -> str:
    """``text`` as the stem of a file name on any system: no folder, no leading dot, nothing unprintable."""
    return re.sub(r"[^\w.+-]+", "-", text.removesuffix(".nc")).strip(".-")[:60] or "fit"


def _first_free(name: str, taken: Iterable[str]) -> str:
    used = {other.casefold() for other in taken}
    candidates = (name if n == 1 else f"{name}-{n}" for n in range(1, len(used) + 2))
    return next(candidate for candidate in candidates if candidate.casefold() not in used)


def fit_files(source: Path) -> list[Path]:
    """The file itself, or a folder's fits from the newest. A simulation's true values are not a fit."""
    if not source.is_dir():
        return [source] if source.is_file() else []
    files = [file for file in source.glob("[!.]*.nc") if file.is_file() and file.name != "truth.nc"]
    return sorted(files, key=lambda file: (-file.stat().st_mtime, file.name))
