"""Types and redshifts for a survey of any size: the one call behind ``snplateau classify``."""

import contextlib
import hashlib
import json
import logging
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from snplateau.data.errors import SnplateauError
from snplateau.data.physics.luminosity import named_cosmology
from snplateau.data.plaintext import with_text_protected
from snplateau.data.reading.parts import SurveyParts, read_in_parts
from snplateau.data.survey import Survey
from snplateau.data.writing import WriteError, check_writable, replacing
from snplateau.model import cluster
from snplateau.model.classes.stored import load_classes
from snplateau.model.classes.table import Options, as_table, classify_survey
from snplateau.model.engine import Progress, Report
from snplateau.model.io.rescue import save_somewhere
from snplateau.model.sampling.checkpoint import make_folder, remove_folder

PathLike = str | os.PathLike[str]
Rows = dict[str, dict[str, Any]]

BATCH = 100


def classify(
    data: Survey | SurveyParts | PathLike | Iterable[PathLike],
    *,
    population: Any = None,
    shares: Mapping[str, float] | None = None,
    use_redshifts: bool = True,
    first_days: float | None = None,
    dust: bool = True,
    cosmology: str | None = None,
    checkpoint: PathLike | None = None,
    resume: bool = False,
    scheduler: Any = None,
    progress: Report | None = None,
    output: PathLike | None = None,
) -> pd.DataFrame:
    """Gives each light curve the probabilities of five classes of supernova, and a redshift.

    Nothing in it is random, and the objects' own ``type`` is never evidence.

    Parameters
    ----------
    data : Survey, path or list of paths
        The photometry. Paths are read as `snplateau.data.read_survey` reads them, a part at a time.
    population : path or xarray.DataTree, optional
        A fit of the model ``mixture``, whose classes replace those that ship.
    shares : mapping, optional
        Of some or all of Ia, II, Ibc, IIn and SLSN in this sample. The rest keep their proportions.
    use_redshifts : bool
        Whether to take the redshifts and distances that come with the data.
    first_days : float, optional
        Uses only so many observed days after each first detection.
    dust : bool
        Whether to remove Milky Way dust.
    cosmology : str, optional
        One of astropy's, as for `fit`.
    checkpoint : path, optional
        A folder for the finished batches, which is removed at the end.
    resume : bool
        Whether to take those that ``checkpoint`` has of the same data and options.
    scheduler : str or distributed.Client, optional
        A Dask cluster on which to work.
    progress : callable, optional
        As for `fit`.
    output : path, optional
        A CSV file in which to save the table too. If that fails, the error says where the work is kept.

    Returns
    -------
    pandas.DataFrame
        A row for every SN, by name: ``type``, the likeliest; ``p_Ia``, ``p_II``, ``p_Ibc``, ``p_IIn`` and
        ``p_SLSN``; ``p_typical``, under the likeliest class; ``redshift``, with its 68% interval if it was
        fitted; and ``note``. One that cannot be classified has only a note.

    Raises
    ------
    SnplateauError
        If the data cannot be read, an option is out of range, or ``output`` cannot be written.

    Examples
    --------
    >>> from snplateau.model import classify, simulate
    >>> types = classify(simulate(2, seed=1, population="snii"))
    >>> types.filter(regex="p_(I|S)").sum(axis=1).round(6).tolist()
    [1.0, 1.0]
    """
    if first_days is not None and not first_days > 0:
        raise SnplateauError(f"The number of first days must be positive, not {first_days:g}.")
    if resume and checkpoint is None:
        raise SnplateauError("To resume, name the checkpoint.")
    if output is not None:
        check_replaceable(Path(output))
    classes = load_classes(population).with_shares(shares or {})
    options = Options(dust, named_cosmology(cosmology).name if cosmology else None, use_redshifts, first_days)
    survey = data if isinstance(data, Survey | SurveyParts) else read_in_parts(data)
    names = [
        str(name) for name in (survey.outline if isinstance(survey, SurveyParts) else survey).objects.index
    ]
    identity = f"{version('snplateau')} {classes.digest()} {options}"
    store, rows = _Checkpoint(None if checkpoint is None else Path(checkpoint), identity, resume), Rows()
    began, n_fresh = time.monotonic(), 0

    def tasks() -> Iterator[tuple[str, tuple[Any, ...]]]:
        for batch in _batches(survey):
            if (earlier := store.find(key := store.key(batch))) is None:
                yield key, (batch, classes, options)
            else:
                rows.update(earlier)

    def report() -> None:
        left = (time.monotonic() - began) / n_fresh * (len(names) - len(rows)) if n_fresh else None
        if progress is not None:
            progress(Progress(f"Classifying ({len(rows):,} of {len(names):,})", len(rows) / len(names), left))

    with cluster.connect(scheduler) as client:
        for key, found in cluster.as_finished(classify_survey, tasks(), client, report):
            store.keep(key, found)
            rows.update(found)
            n_fresh += len(found)
    table = as_table({name: rows[name] for name in names})
    if output is not None:
        _save(table, Path(output), store)
    store.clear()
    return table


def _save(table: pd.DataFrame, output: Path, store: "_Checkpoint") -> None:
    """If that fails, the work stays in a whole checkpoint, or else the table goes to another disk."""

    def write(path: Path) -> None:
        with replacing(path) as scratch:
            with_text_protected(table.reset_index()).to_csv(scratch, index=False, float_format="%.9g")

    if store.folder is None or store.has_gaps:
        save_somewhere(write, output, "table")
        return
    try:
        write(output)
    except WriteError as error:
        cause = str(error).removesuffix(".")
        raise WriteError(f"{cause}, but the work is kept in {store.folder}: --resume takes it up.") from error


def check_replaceable(path: Path) -> None:
    """A file that is not a table of types, such as the photometry, is not to be written over."""
    check_writable(path)
    if path.is_file():
        with path.open("rb") as file:
            if not b"sn,type,p_Ia".startswith(file.read(12)):
                raise SnplateauError(
                    f"Will not replace {path} with a table of types: it is another kind of file."
                )


def _batches(survey: Survey | SurveyParts) -> Iterator[Survey]:
    for part in survey if isinstance(survey, SurveyParts) else [survey]:
        positions = part.positions()
        order, starts = np.argsort(positions, kind="stable"), np.arange(0, len(part.objects) + BATCH, BATCH)
        bounds = np.searchsorted(positions[order], starts)
        for start, first, last in zip(starts, bounds, bounds[1:], strict=False):
            photometry, objects = (
                part.photometry.iloc[order[first:last]],
                part.objects.iloc[start : start + BATCH],
            )
            yield replace(part, photometry=photometry, objects=objects, notes=(), truth=None)


class _Checkpoint:
    """A file for each finished batch, named by a hash of all that its rows depend on."""

    def __init__(self, folder: Path | None, identity: str, resume: bool) -> None:
        self.folder, self.identity, self.has_gaps = folder, identity, False
        if folder is not None and folder.exists() and not folder.is_dir():
            raise SnplateauError(f"The file {folder} is in the way of the checkpoint: move it.")
        if not resume:
            self.clear()

    def key(self, batch: Survey) -> str:
        digest = hashlib.sha256(
            f"{self.identity} {[band.wavelength for band in batch.bands.values()]}".encode()
        )
        for table in (batch.photometry.reset_index(drop=True), batch.objects):
            digest.update(pd.util.hash_pandas_object(table).to_numpy().tobytes())
        return f"types-{digest.hexdigest()[:32]}.json"

    def find(self, key: str) -> Rows | None:
        with contextlib.suppress(OSError, ValueError):  # It is then classified again.
            return None if self.folder is None else json.loads((self.folder / key).read_text("utf-8"))
        return None

    def keep(self, key: str, rows: Rows) -> None:
        if self.folder is None:
            return
        try:
            make_folder(self.folder)
            with replacing(self.folder / key) as scratch:
                scratch.write_text(json.dumps(rows), "utf-8")
        except SnplateauError as error:
            if not self.has_gaps:
                logging.getLogger(__name__).warning(f"{error} The work goes on without that checkpoint.")
            self.has_gaps = True

    def clear(self) -> None:
        """Removes our files, and the folder if nothing else is in it."""
        if self.folder is None:
            return
        for path in self.folder.glob("types-*.json"):
            path.unlink()
        remove_folder(self.folder)
