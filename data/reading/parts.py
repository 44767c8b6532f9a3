"""A large survey, a few hundred supernovae at a time, so that its photometry is never in memory whole."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.data.notes import Notes
from snplateau.data.options import FilePath, Options
from snplateau.data.prepare import prepare
from snplateau.data.reading import spilling
from snplateau.data.reading.events import one_event_each
from snplateau.data.reading.merging import merge
from snplateau.data.selection import NOTHING_TO_FIT, PeakSelection, select_by_peak
from snplateau.data.survey import Survey, name_key
from snplateau.data.wording import count

_COUNTED = re.compile(r"(\D+ )([\d,]+) ((?:exact )?\w+?)(?:s|(?<=SN)e)? (.*?)(?:: ([^:]*))?\.")


@dataclass(frozen=True)
class SurveyParts:
    """``outline`` has the objects, bands and notes of the whole survey, and ``spill`` its rows."""

    outline: Survey
    spill: spilling.Spill
    telescopes: list[str]
    options: Options

    def __iter__(self) -> Iterator[Survey]:
        def part_of(name: str) -> int:
            return self.spill.numbers[name_key(name)] // spilling.PART_SNE

        for _, group in groupby(self.outline.objects.index, part_of):
            names, notes = list(group), Notes()
            merged = merge([self.spill.reading(names)], self.telescopes, notes, self.options)
            objects = self.outline.objects.loc[names]
            part = replace(
                self.outline, photometry=merged.photometry, objects=objects, notes=tuple(notes.sentences())
            )
            yield one_event_each(part, merged.events, refuse=False)


def read_in_parts(paths: FilePath | Iterable[FilePath], **given: Any) -> Survey | SurveyParts:
    """As `read_survey`, but the rows of a large survey wait on disk."""
    options = Options(**given)
    reader = spilling.SpillingReader(options)
    survey = reader.read(paths)
    if reader.spill is None:
        return survey
    return SurveyParts(survey, reader.spill, list(reader.context.telescopes), options)


class CurveParts:
    """Each part as `prepare` makes it. ``n_sn`` falls, and the ``notes`` grow, as SNe are left out."""

    def __init__(self, parts: SurveyParts, selection: PeakSelection | None = None, **options: Any) -> None:
        self._parts, self._selection, self._options = parts, selection, options
        self._notes: list[str] = []
        self.n_sn = len(parts.outline.objects)

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self._parts.outline.notes, *combined(self._notes))

    def __iter__(self) -> Iterator[LightCurves]:
        for part in self._parts:
            self.n_sn -= len(part.objects)
            try:
                curves = prepare(part, all_bands=True, telescopes=self._parts.telescopes, **self._options)
                curves = select_by_peak(curves, self._selection) if self._selection else curves
            except SnplateauError as error:
                if not str(error).startswith(NOTHING_TO_FIT):
                    raise
                which = f"From {part.objects.index[0]} to {part.objects.index[-1]}, t"
                self._notes += [*part.notes, which + str(error)[1:]]
                if not self.n_sn:
                    raise SnplateauError(self._notes[-1]) from None
                continue
            self.n_sn += curves.constant.sizes["sn"]
            self._notes += curves.notes
            yield replace(curves, notes=())


def combined(notes: Iterable[str]) -> list[str]:
    """The notes of several parts. Sentences that differ only in a count and a closing list become one."""
    groups: dict[Any, list[Any]] = {}
    for note in notes:
        found = _COUNTED.fullmatch(note)
        groups.setdefault(found.group(1, 3, 4) if found else note, []).append(found)
    return [key if isinstance(key, str) else _summed(found) for key, found in groups.items()]


def _summed(notes: list[re.Match[str]]) -> str:
    if len(notes) == 1:
        return notes[0][0]
    start, noun, rest = notes[0].group(1, 3, 4)
    total = sum(int(note[2].replace(",", "")) for note in notes)
    ending = ", ".join(dict.fromkeys(note[5] for note in notes if note[5]))
    return f"{start}{count(total, noun)} {rest}{': ' * bool(ending)}{ending}."
