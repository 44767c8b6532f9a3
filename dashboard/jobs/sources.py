"""Where a fit's photometry comes from. A source is read in a worker."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import platformdirs

from snplateau.data.errors import SnplateauError
from snplateau.model.registry import DEFAULT_POPULATION

if TYPE_CHECKING:
    from snplateau.data import Survey
    from snplateau.model.fitting.refitting import Refit

PS1_MIRROR = "SNPLATEAU_PS1_FROM"
"""The environment variable that says where a copy of the PS1 authors' files is."""


class Source:
    """A recipe for a survey, small enough to send to a worker."""

    def read(self) -> Any:
        """A `Survey`, or a fit to be made again."""
        raise NotImplementedError

    def fit_files(self) -> dict[str, Path]:
        """The options of `fit` that name files which came with it."""
        return {}

    def kept_in(self, folder: Path) -> "Source":
        """The same source, with a copy in ``folder`` of any file that may not last as long as a fit."""
        return self


@dataclass(frozen=True)
class Given(Source):
    """A survey that has been read already."""

    survey: "Survey"

    def read(self) -> "Survey":
        return self.survey


@dataclass(frozen=True)
class EarlierFit(Source):
    """A fit file, to be fitted again without the SNe to ``exclude``, or with the columns of ``objects``."""

    path: Path
    exclude: tuple[str, ...] = ()
    objects: Path | None = None

    def read(self) -> "Refit":
        from snplateau.model.fitting.refitting import Refit

        return Refit(self.path, {"exclude": self.exclude}, self.objects)

    def kept_in(self, folder: Path) -> "EarlierFit":
        return replace(self, objects=Path(shutil.copy(self.objects, folder))) if self.objects else self


def columns_of(source: EarlierFit) -> tuple[dict[str, str], str]:
    """The `column_problems` of a fit with a table joined, the table's first, and a note of how it joined."""
    from snplateau.data.covariates import column_problems
    from snplateau.data.reading.read import with_columns
    from snplateau.model.fitting.refitting import curves_of

    assert source.objects is not None
    before = replace(curves_of(source.path), notes=())
    with contextlib.chdir(source.objects.parent):  # So that no message names a path on the server.
        after = with_columns(before, source.objects.name)
    problems, old = column_problems(after.constant), column_problems(before.constant)
    return dict(sorted(problems.items(), key=lambda each: each[0] in old)), " ".join(after.notes)


@dataclass(frozen=True)
class Simulation(Source):
    n_sn: int
    seed: int
    population: str = DEFAULT_POPULATION

    def read(self) -> "Survey":
        from snplateau.model import simulate

        return simulate(self.n_sn, self.seed, population=self.population)


@dataclass(frozen=True)
class PS1Sample(Source):
    """The paper's sample, fetched once into the user's cache. ``options`` are `read_survey`'s."""

    options: Mapping[str, Any] = field(default_factory=dict)
    folder: Path = field(default_factory=lambda: platformdirs.user_cache_path("snplateau") / "ps1-sample")
    mirror: str | None = field(default_factory=lambda: os.environ.get(PS1_MIRROR) or None)

    @property
    def fetched(self) -> bool:
        return all((self.folder / name).is_file() for name in ("photometry.csv", "objects.csv"))

    def read(self) -> "Survey":
        from snplateau.data.ps1 import fetch_ps1

        if not self.fetched:
            try:
                fetch_ps1(self.folder, source=self.mirror)
            except SnplateauError as error:
                raise SnplateauError(_BAD_MIRROR if self.mirror else _OFFLINE) from error
        return Uploaded(self.folder, self.options).read()


_OFFLINE = (
    "The server could not download the PS1 sample from github.com/nesanders/sniip_hierarchical_2014: "
    "try again online, or copy that repository to the server and start it with --ps1-from FOLDER."
)
_BAD_MIRROR = (
    "The place that this server was given with --ps1-from does not hold the PS1 authors' files: "
    "snplateau fetch ps1 --from that place says what is wrong with it."
)


@dataclass(frozen=True)
class Uploaded(Source):
    """Every file in ``folder``. ``options`` are `read_survey`'s, and can name no file but these.

    ``for_fit`` names those files that are no photometry but options of `fit`, such as its ``sed``.
    """

    folder: Path
    options: Mapping[str, Any] = field(default_factory=dict)
    for_fit: Mapping[str, str] = field(default_factory=dict)

    def read(self) -> "Survey":
        from snplateau.data import read_survey

        files = {file.name for file in self.folder.iterdir()}
        named = {self.options.get("objects", ""), *self.options.get("filters", {}).values()} - {""}
        if missing := {*named, *self.for_fit.values()} - files:
            raise SnplateauError(f"No uploaded file is called {min(missing)!r}.")
        if self.for_fit:
            with tempfile.TemporaryDirectory() as name:
                rest = Uploaded(self.folder, self.options).kept_in(Path(name))
                for file in set(self.for_fit.values()):
                    (rest.folder / file).unlink()
                return rest.read()
        # From inside the folder, no message or note names a path on the server.
        with contextlib.chdir(self.folder):
            survey = read_survey(sorted(files) if len(files) == 1 else ".", **self.options)
            for band in survey.bands.values():
                _ = band.curve  # A user's filter is read on first use.
        return survey

    def fit_files(self) -> dict[str, Path]:
        return {option: self.folder / name for option, name in self.for_fit.items()}

    def kept_in(self, folder: Path) -> "Uploaded":
        return replace(
            self, folder=shutil.copytree(self.folder, folder / "uploads", copy_function=link_or_copy)
        )


def link_or_copy(source: str, target: str) -> None:
    """A link costs no time, and serves since an uploaded file is never changed in place."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copy(source, target)
