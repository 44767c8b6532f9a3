"""Reading a survey from files, folders and archives."""

import io
import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from snplateau.data.carried import other_columns
from snplateau.data.constraints import CONSTRAINTS
from snplateau.data.declaring import takes
from snplateau.data.errors import NoErrorColumn, NotPhotometry, SnplateauError
from snplateau.data.files.sources import Source, expand
from snplateau.data.filter_curves import FILTERS_FILE, read_curves
from snplateau.data.formats.header_facts import overruled
from snplateau.data.formats.objects import gives_facts, read_columns, read_objects
from snplateau.data.formats.reading import Context, Facts, Reading
from snplateau.data.lightcurves import LightCurves
from snplateau.data.options import FilePath, Options
from snplateau.data.physics.frames import FRAMES
from snplateau.data.privacy import with_base_names
from snplateau.data.reading.events import Events, one_event_each
from snplateau.data.reading.merging import merge
from snplateau.data.reading.own_facts import with_own_facts
from snplateau.data.reading.recognition import read_file
from snplateau.data.seasons import FIRST_SEEN
from snplateau.data.sntypes import UNCLASSIFIED
from snplateau.data.survey import OBJECT_DEFAULTS, PHOTOMETRY_FILE, TRUTH_FILE, Survey, name_key
from snplateau.data.wording import clauses, count, listing

if TYPE_CHECKING:
    import xarray as xr

_OBJECTS_FILES = tuple(
    f"objects.{ending}" for ending in ("csv", "tsv", "txt", "ecsv", "xlsx", "fits", "parquet")
)


@takes(Options)
def read_survey(paths: FilePath | Iterable[FilePath], **given: Any) -> Survey:
    """Read photometry from files, folders, archives or globs, in any of the formats of docs/inputs.md.

    Parameters
    ----------
    paths : path or iterable of paths
        The photometry. Each file's format is recognised from its content.
    {options}

    Returns
    -------
    Survey
        Fluxes in µJy. Its ``notes`` say what was dropped and assumed.

    Raises
    ------
    SnplateauError
        If a file is missing, damaged or ambiguous. The message names the line, and the option that settles
        it.

    Examples
    --------
    >>> from pathlib import Path
    >>> from snplateau.data import read_survey
    >>> _ = Path("mine.dat").write_text("59000.2 18.90 0.05\\n59003.2 18.85 0.04\\n")
    >>> read_survey("mine.dat", header="mjd mag magerr", band_of_file="ztfr", redshift=0.03)
    <Survey: 1 SN, 2 points in ztfr>
    """
    return SurveyReader(Options(**given)).read(paths)


def with_columns(curves: LightCurves, path: FilePath) -> LightCurves:
    """Prepared light curves, with the other columns of one more table of objects."""
    context, constant = Context(Options()), curves.constant
    source = context.opener.named(path, "the table of objects")
    added = read_columns(source, constant["sn"].values.astype(str).tolist(), context, needs_facts=False)
    kept = {x.attrs["column"]: x.values for x in constant.variables.values() if "column" in x.attrs}
    columns = pd.DataFrame(kept, added.index).drop(columns=added.columns, errors="ignore").join(added)
    notes = with_base_names(context.notes.sentences(), context.opener.paths)
    if gives_facts(source, context):
        notes = (*notes, "The SNe keep the redshifts, types, dust and distances of the earlier fit.")
    constant = constant.drop_vars([name for name, x in constant.variables.items() if "column" in x.attrs])
    return replace(curves, constant=constant.assign(other_columns(columns)), notes=(*curves.notes, *notes))


class SurveyReader:
    """Visits the files, and gathers their rows and the tables of objects beside them."""

    def __init__(self, options: Options) -> None:
        context, objects = Context(options), options.objects
        self.context, self.opener = context, context.opener
        self.readings: list[Reading] = []
        self.skipped: list[NotPhotometry] = []
        self.refused: list[SnplateauError] = []
        self.truths: list[Source] = []
        self._events: Events = {}
        self._beside: dict[str, set[str]] = defaultdict(set)
        """For each table of objects, the SNe whose photometry lies in its folder."""
        given = [] if objects is None else [self.opener.named(objects, "the table of objects")]
        context.seen |= {*(each.identity for each in given), *map(os.path.realpath, options.filters.values())}
        self.catalogues = {each.identity: each for each in given if gives_facts(each, context)}
        self.own_objects = bool(self.catalogues)
        self._joined = [] if self.own_objects else given
        """A table that has only other columns adds them, and the one beside the photometry still counts."""
        if options.exclude_from is not None:
            context.seen.add(os.path.realpath(options.exclude_from))

    def read(self, paths: FilePath | Iterable[FilePath]) -> Survey:
        """The SNe of these files that the options choose."""
        if hasattr(paths, "columns"):
            raise SnplateauError(
                "A table in memory is no path: save it, as with to_csv, or make a Survey of it."
            )
        self.paths([paths] if isinstance(paths, str | os.PathLike) else list(paths))
        return self.chosen_survey()

    def paths(self, paths: list[FilePath]) -> None:
        for given in paths:
            matches = expand(given)
            for path in matches:
                if path.is_dir():
                    self.folder(path)
                else:
                    self.file(
                        self.opener.on_disk(path), named=matches == [Path(given)], alone=len(paths) == 1
                    )
        if not self.readings:
            if self.refused:
                raise self.refused[0]
            if len(self.skipped) == 1:
                raise self.skipped[0]
            why = f": {listing((f'{e.file} {e.reason}' for e in self.skipped), 3)}" if self.skipped else ""
            raise SnplateauError(
                f"Found no photometry in {listing(paths, 3) or 'an empty list of paths'}{why}."
            )

    def folder(self, folder: Path) -> None:
        """Its files; and its folders only if those hold no photometry, since they often hold older copies."""
        if (identity := os.path.realpath(folder)) in self.context.seen:
            return
        self.context.seen.add(identity)
        entries, before = self.opener.entries(folder), len(self.readings)
        for path in entries:
            if path.is_file():
                self.file(self.opener.on_disk(path))
        found = len(self.readings) > before
        for path in filter(Path.is_dir, entries):
            if found:
                self.context.notes.about("Did not look inside {}.", f"{path.name}{os.sep}")
            else:
                self.folder(path)

    def file(self, source: Source, *, named: bool = False, alone: bool = False) -> None:
        """A file that the user ``named`` must be photometry, though one of several may be empty."""
        try:
            self._file(source, named=named, alone=alone)
        except SnplateauError as error:
            if not self.context.options.skip_bad or (named and alone):
                raise
            self.refused.append(error)

    def _file(self, source: Source, *, named: bool, alone: bool) -> None:
        if source.identity in self.context.seen:
            return
        self.context.seen.add(source.identity)
        if source.name.lower() in (*_OBJECTS_FILES, TRUTH_FILE, FILTERS_FILE) and not (named and alone):
            if source.name.lower() in _OBJECTS_FILES and not self.own_objects:
                self.catalogues.setdefault(source.identity, source)
            return
        data, before = self.opener.content(source), len(self.readings)
        if (members := self.opener.members(source, data)) is not None:
            for member in members:
                self.file(member)
        else:
            if source.name == PHOTOMETRY_FILE and (curves := source.beside().get(FILTERS_FILE)):
                self.context.find_band.add_stored(
                    read_curves(curves.label, self.opener.content(curves)), curves.label
                )
            try:
                self.readings += read_file(source, data, self.context)
            except NoErrorColumn:
                if named or source.name == PHOTOMETRY_FILE or PHOTOMETRY_FILE not in source.beside():
                    raise
                self.skipped.append(NotPhotometry(source.label, "has no column of errors"))
                return
            except NotPhotometry as error:
                if named and (alone or error.reason != "has no rows"):
                    raise
                self.skipped.append(error)
                return
        self._look_beside(source, self.readings[before:])

    def _look_beside(self, source: Source, readings: list[Reading]) -> None:
        beside = source.beside()
        if not self.own_objects and (table := next(filter(None, map(beside.get, _OBJECTS_FILES)), None)):
            self.catalogues.setdefault(table.identity, table)
            self._beside[table.identity].update(name for reading in readings for name in reading.sn.values)
        if source.name == PHOTOMETRY_FILE and TRUTH_FILE in beside:
            self.truths.append(beside[TRUTH_FILE])

    def survey(self) -> Survey:
        context = self.context
        photometry, bands, facts, self._events = merge(
            self.readings, list(context.telescopes), context.notes, context.options
        )
        self._note_leftovers()
        if photometry.empty:
            why = clauses(note for note in context.notes.sentences() if note.startswith(("Dropped", "Left")))
            names = listing(dict.fromkeys(reading.file for reading in self.readings), 3)
            raise SnplateauError(f"No usable row is left of {names}: {why}.")
        others = self._add_catalogues(facts)
        for source in self._joined:  # If nothing else gives a redshift, its column has likely been missed.
            lacking = not any(known.keys() & {"redshift", "distmod"} for known in facts.values())
            added = read_columns(source, list(facts), context, needs_facts=lacking)
            others = added.join(others.drop(columns=added.columns, errors="ignore"))
        for role in context.vocabulary.given.keys() - context.vocabulary.used:
            raise SnplateauError(
                f"No table has the column {context.vocabulary.given[role]!r}, which --column names."
            )
        objects = pd.DataFrame(list(facts.values()), index=pd.Index(list(facts), dtype=str))
        optional = [name for name in ("simulated", FIRST_SEEN, *FRAMES) if name in objects]
        others = others.drop(columns=optional, errors="ignore")
        objects = objects.reindex(columns=[*OBJECT_DEFAULTS, *optional, *CONSTRAINTS]).join(others)
        objects = objects.fillna(
            {name: "" for name in others if not pd.api.types.is_float_dtype(others[name])}
        )
        objects["type"] = [known.get("type", "") for known in facts.values()]
        one_file = len({reading.file for reading in self.readings}) == 1
        truth = _read_truth(self.truths[0]) if self.truths and one_file else None
        notes = with_base_names([*self._formats(), *context.notes.sentences()], self.opener.paths)
        files = frozenset(context.seen - {os.path.realpath(error.file) for error in self.skipped})
        plans = tuple(
            plan._replace(file=with_base_names([next(iter(own))], self.opener.paths)[0], n_files=len(own))
            for plan, own in context.plans.items()
        )
        return Survey(photometry, objects, bands, notes, truth, files=files, plans=plans)

    def chosen_survey(self) -> Survey:
        """The SNe that the options choose, with the facts that they give."""
        options = self.context.options
        survey = self.survey().select(**options.selection)
        return with_own_facts(one_event_each(survey, self._events, refuse=True), options)

    def _formats(self) -> list[str]:
        files: dict[str, dict[str, None]] = {}
        for reading in self.readings:
            files.setdefault(reading.format, {})[reading.file] = None
        return [
            f"Read {next(iter(own)) if len(own) == 1 else count(len(own), 'file')} as {kind}."
            for kind, own in files.items()
        ]

    def _note_leftovers(self) -> None:
        notes = self.context.notes
        self.context.find_band.finish()
        for reason, rows in self.context.left_out.items():
            labels = listing((f"{label} ({n:,})" for label, n in rows.most_common()), 15)
            notes.say(f"Left out {count(rows.total(), 'row')} in bands {reason}: {labels}.")
        for refusal in self.refused:
            notes.say(f"Left out a file. {refusal}")
        for error in self.skipped:
            notes.about("Skipped {}.", f"{error.file} (it {error.reason})")

    def _add_catalogues(self, facts: Facts) -> pd.DataFrame:
        """Adds to the facts, and returns the catalogues' other columns.

        A catalogue of types leaves unclassified the SNe that it could have listed and does not.
        """
        others = [pd.DataFrame(index=pd.Index([], dtype=str))]
        listed: set[str] = set()
        expected: set[str] = set()
        for source in self.catalogues.values():
            rows, has_types, own = read_objects(source, list(facts), self.context)
            others.append(own.drop(list(listed & rows.keys())))
            for name, known in rows.items():
                first, second = (facts[name], known) if name in listed else (known, facts[name])
                facts[name] = overruled(second, by=first)
            listed |= rows.keys()
            if has_types and (self.own_objects or rows):
                expected |= set(map(name_key, facts if self.own_objects else self._beside[source.identity]))
            self.context.notes.about("Took the facts of the SNe from {}.", source.label)
        for name in (name for name in facts if self.catalogues and name not in listed):
            self.context.notes.about("The table of objects has no row for {}.", name)
            if name_key(name) in expected:
                facts[name].setdefault("type", UNCLASSIFIED)
        return pd.concat(others[1:] or others)


def _read_truth(source: Source) -> "xr.Dataset":
    import xarray as xr

    try:
        return xr.load_dataset(io.BytesIO(source.load()), engine="h5netcdf")
    except (OSError, ValueError, KeyError, RuntimeError):
        raise SnplateauError(f"{source.label}, a simulation's true values, is damaged.") from None
