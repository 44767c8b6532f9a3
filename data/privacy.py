"""Keeping folders, and the names of SNe that were not chosen, out of notes.

Fits and reports are sent to other people, and a survey's other SNe may be unpublished. A fit stores its notes
as sentences, so these functions work on sentences.
"""

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import PurePath

from snplateau.data.wording import count

_DESIGNATION = (
    r"(?i:(?:SN|AT)[ _]?)?(?:19|20)\d\d(?:[a-z]{1,4}|[A-Z])"
    r"|(?i:ZTF|ATLAS|PS1-|PS|ASASSN-|i?PTF|LSQ|DLT|Gaia)\d\d[a-z]{1,7}"
)
# A folder's name may have spaces, but it cannot run on past the end of a file's name or of a clause.
_FOLDERS = re.compile(
    r"(?<![^\s('\"])(?:[A-Za-z]:|~|\.\.)?[/\\](?:(?:(?![.,:]\w* )[^/\\])*[^\s/\\][/\\])+(?=[^\s.,])"
)
_LISTS_OF_SNE = re.compile(
    r"(?:\d (?:SNe?|objects?)\b[^:]*:|no (?:usable )?row for|same SN:|SN each:"
    r"|several types that .* gives for|disagree on the redshift of|photometric redshift for)"
    r" (.*?)(?: and [\d,]+ more)?(?:: the first.*)?\.$"
)
_EXCLUDED = re.compile(r"(.*?Excluded [\d,]+ SNe?): (.*)\.")
_ALSO_EXCLUDED = re.compile(r"(?<= also excludes )(?![\d,]+ SNe?,)(.*?)(?: and ([\d,]+) more)?(?=, of which)")
_SELECTED = re.compile(r"Selected [\d,]+ of [\d,]+ SNe?\.$")
_GAP = "\0"


def with_base_names(notes: Sequence[str], paths: Iterable[str]) -> tuple[str, ...]:
    """Each of these paths as its file's name. Files that share a name keep their last folder."""
    text = "\n".join(notes)
    mentioned = sorted((path for path in paths if path in text), key=len, reverse=True)
    uses = Counter(PurePath(path).name for path in mentioned)
    for path in map(PurePath, mentioned):
        short = path.name if uses[path.name] == 1 else f"{path.parent.name}{os.sep}{path.name}".lstrip(os.sep)
        notes = [note.replace(str(path), short) for note in notes]
    return tuple(notes)


def without_names(
    notes: Iterable[str], kept: Iterable[str], gone: Iterable[str] = (), *, only_kept: bool = False
) -> tuple[str, ...]:
    """The notes with the SNe that are ``gone`` counted and not named. A note about them alone is dropped.

    With ``only_kept``, so is any other SN that a note names, such as one that had no usable photometry.
    """
    from snplateau.data.survey import name_key

    kept, gone = set(kept), set(gone)
    if not gone and not only_kept:
        return tuple(notes)
    kept_keys, gone_keys = set(map(name_key, kept)), set(map(name_key, gone))

    def is_gone(name: str) -> bool:
        if name in gone or name_key(name) in kept_keys:
            return name in gone
        return only_kept or name_key(name) in gone_keys

    def rewritten(note: str) -> str:
        listed = _LISTS_OF_SNE.search(note)
        names = {name for name in kept | gone if name in note}
        names |= set(re.split(", | = ", listed[1])) if listed and only_kept else set()
        pattern = _mentions(names)
        found = [is_gone(match["name"]) for match in pattern.finditer(note)]
        if not any(found):
            return note
        gapped = pattern.sub(lambda match: _GAP if is_gone(match["name"]) else match[0], note)
        gapped = re.sub(f"{_GAP}(?:(?:, | = ){_GAP})+", lambda run: _GAP * run[0].count(_GAP), gapped)
        concerns_others = re.search(rf"{_GAP}(?:, | and \d)|, {_GAP}|first in {_GAP}", gapped)
        if all(found) and not concerns_others:
            return ""
        gapped = gapped.replace(f"first in {_GAP}", "first in another file")
        return re.sub(rf"({_GAP}+)(?: and ([\d,]+) more)?", _as_others, gapped)

    return tuple(filter(None, map(rewritten, notes)))


def for_storing(notes: Iterable[str]) -> list[str]:
    """The notes as a fit keeps them: with no folders, and with the excluded SNe counted and not named."""

    def counted(names: re.Match[str]) -> str:
        return count(len(names[1].split(", ")) + _number(names[2]), "SN")

    return [_ALSO_EXCLUDED.sub(counted, _EXCLUDED.sub(r"\1.", _FOLDERS.sub("", note))) for note in notes]


def for_showing(notes: Sequence[str], kept: Iterable[str], gone: Iterable[str] = ()) -> list[str]:
    """A fit's notes for a report or a page. Those of a fit from snplateau 0.1 may name any SN or folder."""
    kept = list(kept)
    excluded = [name for note in notes if (found := _EXCLUDED.match(note)) for name in found[2].split(", ")]
    selected = max((i for i, note in enumerate(notes) if _SELECTED.search(note)), default=0)
    notes = for_storing(notes)
    notes = [*without_names(notes[:selected], kept, only_kept=True), *notes[selected:]]
    return list(without_names(notes, kept, [*gone, *(set(excluded) - set(kept))]))


def _mentions(names: Iterable[str]) -> re.Pattern[str]:
    """Matches a name, with the rest of the file's name that it is part of, and a remark in brackets."""

    def alone(name: str) -> str:
        if re.search(r"[^\W\d]", name) and re.search(r"\d", name):
            return re.escape(name)
        # A name such as 3 or B could be a count or a band, unless it stands where a list does.
        before = "|".join(
            f"(?<={word} )" for word in (":", ",", "=", " of", " for", " in", "place", "Skipped")
        )
        return rf"(?:{before}){re.escape(name)}(?=[,:] |\.$|\.[a-z]| and \d| from z| over | [=(])"

    either = "|".join([*map(alone, sorted(filter(None, names), key=len, reverse=True)), _DESIGNATION])
    return re.compile(
        rf"(?<![^\s(])(?:[^\s(]*?[_./\\-])??(?P<name>{either})(?![^\W_])"
        r"(?:[\w./\\-]*[\w/\\])?(?: \([^()]*\))?"
    )


def _as_others(gap: re.Match[str]) -> str:
    return count(len(gap[1]) + _number(gap[2]), "other")


def _number(digits: str | None) -> int:
    return int((digits or "0").replace(",", ""))
