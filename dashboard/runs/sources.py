"""Where a fit's photometry comes from, and what was read there. All of it runs in a worker."""

import contextlib
import os
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snplateau.data.errors import SnplateauError

if TYPE_CHECKING:
    import pandas as pd

    from snplateau.data import Survey


class Source:
    """A recipe for a survey, small enough to send to a worker."""

    def read(self) -> "Survey":
        raise NotImplementedError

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
class Simulation(Source):
    n_sn: int
    seed: int

    def read(self) -> "Survey":
        from snplateau.model.simulate import simulate

        return simulate(self.n_sn, self.seed)


@dataclass(frozen=True)
class PS1Sample(Source):
    """The paper's sample, fetched once into ``folder``. ``mirror`` holds a copy of the authors' files."""

    folder: Path
    mirror: str | None = None

    def read(self) -> "Survey":
        from snplateau.data import read_survey
        from snplateau.data.ps1 import fetch_ps1
        from snplateau.data.survey import OBJECTS_FILE, PHOTOMETRY_FILE

        if not all((self.folder / name).is_file() for name in (PHOTOMETRY_FILE, OBJECTS_FILE)):
            try:
                fetch_ps1(self.folder, source=self.mirror)
            except SnplateauError as error:
                raise error if self.mirror else SnplateauError(_OFFLINE) from error
        return Uploaded(self.folder).read()


_OFFLINE = (
    "The server could not download the PS1 sample from github.com/nesanders/sniip_hierarchical_2014: "
    "try again online, or copy that repository to the server and start it with --ps1-from FOLDER."
)


@dataclass(frozen=True)
class Uploaded(Source):
    """Every file in ``folder``. ``options`` are `read_survey`'s; files that they name are in the folder too."""

    folder: Path
    options: Mapping[str, Any] = field(default_factory=dict)

    def read(self) -> "Survey":
        from snplateau.data import read_survey

        files = sorted(os.listdir(self.folder))  # noqa: PTH208
        named = {self.options.get("objects"), *self.options.get("filters", {}).values()} - {None}
        if missing := named - set(files):
            raise SnplateauError(f"No uploaded file is called {min(missing)!r}.")
        # From inside the folder, no message or note names a path on the server.
        with contextlib.chdir(self.folder):
            survey = read_survey(files if len(files) == 1 else ".", **self.options)
        for band in survey.bands.values():
            _ = band.curve
        return survey

    def kept_in(self, folder: Path) -> "Uploaded":
        return replace(self, folder=shutil.copytree(self.folder, folder / "uploads"))


@dataclass(frozen=True)
class Preview:
    """What a fit of a source would see. ``sne`` has a row for each SN to be fitted."""

    sne: "pd.DataFrame"
    bands: tuple[str, ...]
    notes: tuple[str, ...]
    simulated: bool


def preview(source: Source) -> Preview:
    """Read a source and choose its SNe and seasons, as a fit will."""
    from snplateau.data.prepare import prepare

    curves = prepare(source.read(), kcorrect=False)
    rows = curves.observed.to_dataframe().groupby("sn_index")
    sne = curves.constant[["redshift", "type", "reference_mjd"]].to_dataframe()
    sne["points"] = rows.size().to_numpy()
    sne["detections"] = rows["detected"].sum().to_numpy()
    sne["bands"] = rows["band_index"].nunique().to_numpy()
    bands = tuple(str(band) for band in curves.constant["band"].values)
    return Preview(sne.reset_index(), bands, curves.notes, bool(curves.constant.attrs["simulated"]))
