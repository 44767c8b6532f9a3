"""Types and redshifts for a survey of any size: the one call behind ``snplateau classify``."""

import contextlib
import hashlib
import json
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from snplateau.data import writing
from snplateau.data.checkpoints import Checkpoint, long_run
from snplateau.data.declaring import takes
from snplateau.data.interrupts import interruptible
from snplateau.data.options import FilePath
from snplateau.data.physics.luminosity import named_cosmology
from snplateau.data.plaintext import with_text_protected
from snplateau.data.reading.parts import SurveyParts, read_in_parts
from snplateau.data.survey import Survey
from snplateau.model.classes.options import ClassifyOptions
from snplateau.model.classes.population import Classes
from snplateau.model.classes.stored import load_classes
from snplateau.model.classes.table import Options, as_table, classify_survey
from snplateau.model.sampling import cluster
from snplateau.model.sampling.settings import Progress, Report

Rows = dict[str, dict[str, Any]]

BATCH = 100


@interruptible()
@takes(ClassifyOptions)
def classify(data: Survey | SurveyParts | FilePath | Iterable[FilePath], **options: Any) -> pd.DataFrame:
    """Gives each light curve the probabilities of five classes of supernova, and a redshift.

    Nothing in it is random, and the objects' own ``type`` is never evidence.

    Parameters
    ----------
    data : Survey, path or list of paths
        The photometry. Paths are read as `snplateau.data.read_survey` reads them, a part at a time.
    {options}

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
    given = ClassifyOptions(**options)
    if (output := given.output) is not None:
        check_replaceable(output)
    classes = load_classes(given.population).with_shares(given.shares)
    cosmology = named_cosmology(given.cosmology).name if given.cosmology else None
    how = Options(given.dust, cosmology, given.use_redshifts, given.first_days)
    with long_run(output, given.checkpoint, given.resume) as kept:
        survey = data if isinstance(data, Survey | SurveyParts) else read_in_parts(data)
        if output is not None:
            check_replaceable(output, _outline(survey).files)
        table = _classified(survey, classes, how, kept, given.scheduler, given.progress)
        if output is not None:
            with writing.replacing(output) as scratch:
                with_text_protected(table.reset_index()).to_csv(scratch, index=False, float_format="%.9g")
        if kept is not None:
            kept.clear()
    return table


def _outline(survey: Survey | SurveyParts) -> Survey:
    return survey.outline if isinstance(survey, SurveyParts) else survey


def _classified(
    survey: Survey | SurveyParts,
    classes: Classes,
    options: Options,
    checkpoint: Checkpoint | None,
    scheduler: Any,
    progress: Report | None,
) -> pd.DataFrame:
    names, rows = [str(name) for name in _outline(survey).objects.index], Rows()
    store = _Finished(checkpoint, f"{version('snplateau')} {classes.digest()} {options}")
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
    return as_table({name: rows[name] for name in names})


def check_replaceable(path: FilePath, inputs: Iterable[FilePath] = ()) -> None:
    """A table of types takes the place of nothing but an earlier one, which is none of its ``inputs``."""
    writing.check_replaceable(
        path, "a table of types", lambda old: writing.first_bytes(old).startswith(b"sn,type,p_Ia"), inputs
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


class _Finished:
    """The rows of each finished batch, in a file of the checkpoint, if there is one."""

    def __init__(self, checkpoint: Checkpoint | None, identity: str) -> None:
        self.checkpoint, self.identity = checkpoint, identity

    def key(self, batch: Survey) -> str:
        digest = hashlib.sha256(
            f"{self.identity} {[band.wavelength for band in batch.bands.values()]}".encode()
        )
        for table in (batch.photometry.reset_index(drop=True), batch.objects):
            digest.update(pd.util.hash_pandas_object(table).to_numpy().tobytes())
        return f"types-{digest.hexdigest()[:32]}.json"

    def find(self, key: str) -> Rows | None:
        if self.checkpoint is not None:
            with contextlib.suppress(OSError, ValueError):  # It is then classified again.
                rows = json.loads(self.checkpoint.own(key).read_text("utf-8"))
                self.checkpoint.take_up()
                return rows
        return None

    def keep(self, key: str, rows: Rows) -> None:
        if self.checkpoint is not None:
            with self.checkpoint.if_there_is_room(), self.checkpoint.writing(key) as scratch:
                scratch.write_text(json.dumps(rows), "utf-8")
