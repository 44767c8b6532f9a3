"""Each row's telescope, and the band that its label means there."""

import re
from collections import Counter

import numpy as np

from snplateau.data.formats.flags import MARKED_INSTRUMENT
from snplateau.data.formats.labels import (
    SPACE_TELESCOPE,
    UNKNOWN,
    UNWANTED,
    built_in,
    implied_survey,
    names_a_survey,
)
from snplateau.data.formats.plan import Plan
from snplateau.data.formats.reading import Context
from snplateau.data.formats.service import Service
from snplateau.data.physics.bands import Band, get_band
from snplateau.data.tables import cells
from snplateau.data.tables.cells import Labels
from snplateau.data.tables.table import Table

_BROKER_SURVEYS = {"antsurvey": {"4": "LSST"}, "tid": {"atla": "ATLAS", "lsst": "LSST"}}
"""The columns in which ANTARES and ALeRCE say that an alert is not ZTF's, and how their values start."""
_TELESCOPE_KEYS = ("telescope", "telescopename", "telescop", "tel")
_SPELLED = dict.fromkeys(cells.MISSING, "") | {"ztf": "ZTF", "lsst": "LSST", "atlas": "ATLAS"}
"""Brokers write these in either case."""
LEFT_OUT, NOT_WANTED = -1, -2
"""For a band with no curve, and for one that the user leaves out."""
_MIXED_TITLE = r"(?i)\band\b|&|,|ground"
"""A table's title that names Swift among other telescopes."""


def bands_of(plan: Plan, sn: Labels) -> tuple[np.ndarray, list[Band], np.ndarray]:
    """Each row's position in a list of bands, negative if it is left out; and its telescope's number."""
    table, service, context, column = plan.table, plan.service, plan.context, plan("band")
    assert column is not None
    labels = cells.labels(column)
    letters = {label for label in labels.values if not context.find_band.is_given(label)}
    if letters <= set("UGRIZY") and letters & set("GZ") and letters & set("RI") and not service.survey:
        problem = "could be a Cousins band or a Sloan one in capitals: say which, as with --band R=sdssr"
        table.refuse(
            column, np.isin(labels.codes, [labels.values.index(x) for x in letters & set("RI")]), problem
        )
    default = service.survey or table.meta.get("survey", "") or implied_survey(labels.values, sn.values)
    title = table.meta.get("title", "")
    if SPACE_TELESCOPE.search(title) and not plan("survey") and not re.search(_MIXED_TITLE, title):
        default = "Swift" if re.search("(?i)swift|uvot", title) else default
    surveys = _surveys(table, service, default, context)
    _note_doubts(table, labels, surveys, context)
    infrared = any(re.fullmatch(r"(J|H|K)(s|'|rc\d|dw)?", label) for label in labels.values)
    present, pairs = np.arange(len(labels.values)), labels.codes
    if len(surveys.values) > 1:
        pairs = surveys.codes.astype(np.int64) * len(labels.values) + labels.codes
        present, pairs = np.unique(pairs, return_inverse=True)
    bands: dict[Band, int] = {}
    positions = np.full(len(present), LEFT_OUT, np.int32)
    for i, (pair, n) in enumerate(zip(present, np.bincount(pairs, minlength=len(present)), strict=True)):
        survey, label = surveys.values[pair // len(labels.values)], labels.values[pair % len(labels.values)]
        coded = service.coded and len(label) == 1 and not context.find_band.is_given(label)
        if label == "Y" and infrared and not _is_optical_y(survey, context):
            band: Band | str = get_band("cspys")
            context.notes.about("Took Y for the infrared cspys in {}, which has J, H or K too.", table.file)
        else:
            band = UNKNOWN if coded else context.find_band(label, survey)
        if isinstance(band, Band):
            positions[i] = bands.setdefault(band, len(bands))
        else:
            positions[i] = NOT_WANTED if band == UNWANTED else LEFT_OUT
            shown = f"{survey} {label}" if len(surveys.values) > 1 and len(label) == 1 else label
            context.left_out.setdefault(band, Counter())[shown.strip()] += int(n)
    return positions[pairs], list(bands), _telescopes(plan, surveys)


def _telescopes(plan: Plan, surveys: Labels) -> np.ndarray:
    """By a column of telescopes; else by the header; else whoever the filters are known to belong to."""

    def numbered(names: Labels) -> np.ndarray:
        known = plan.context.telescopes
        spelled = (_SPELLED.get(cells.plain(name), name) for name in names.values)
        numbers = [known.setdefault(name, len(known)) for name in spelled]
        same = len(numbers) == 1
        return (
            np.broadcast_to(np.int32(numbers[0]), len(names.codes))
            if same
            else np.array(numbers, np.int32)[names.codes]
        )

    if stated := plan.stated("survey", _TELESCOPE_KEYS) * (surveys.values == [""]):
        surveys = surveys.renamed([cells.clean(stated)])
    if plan.given("survey") or not (column := plan.table.find(_TELESCOPE_KEYS)):
        return numbered(surveys)
    plan.use(column, "survey", "by its name")
    own = numbered(cells.labels(column))
    return own if own.all() else np.where(own, own, numbered(surveys))


def _is_optical_y(survey: str, context: Context) -> bool:
    """Whether a Y beside J and H is still the y of a survey such as DES, or one that the user has named."""
    own = built_in("Y", survey)
    return context.find_band.is_given("Y", survey) or (own is not None and own.name != "y")


def _note_doubts(table: Table, labels: Labels, surveys: Labels, context: Context) -> None:
    """Say where a letter was taken for the standard band though the file hints at another."""
    for survey in surveys.values:
        if survey and not names_a_survey(survey) and any(len(label) == 1 for label in labels.values):
            context.notes.about(
                'Know no filters of {}, so took their letters for the standard bands (--band "NAME r=BAND" '
                "says otherwise).",
                survey,
            )
    swift = any(re.fullmatch(r"(?i)(uv)?(w1|w2|m2)", label) for label in labels.values)
    swift |= SPACE_TELESCOPE.search(table.meta.get("title", "")) is not None
    shared = {"U", "B", "V"} & {label for label in labels.values if not context.find_band.is_given(label)}
    if swift and shared and not any(map(SPACE_TELESCOPE.search, surveys.values)):
        context.notes.about(
            "Took U, B and V for Bessell's in {}, which has Swift's photometry too: if they are Swift's, "
            "--band U=uvot::u --band B=uvot::b --band V=uvot::v says so.",
            table.file,
        )


def _surveys(table: Table, service: Service, default: str, context: Context) -> Labels:
    """Whose filters each row's label refers to."""
    for key, others in _BROKER_SURVEYS.items():
        if service.survey and (column := table.find([key])):
            codes = cells.labels(column)
            return codes.renamed(
                [others.get(code.lower().removesuffix(".0")[:4], default) for code in codes.values]
            )
    if service.survey:
        return Labels.same(default, len(table))
    columns = [column] if (column := table.given("survey", context.vocabulary)) else []
    columns += table.candidates("survey", context.vocabulary) if "survey" not in service.ignore else ()
    surveys = Labels.same("", len(table))
    for column in (*columns, *table.by_key.get(MARKED_INSTRUMENT, ())):
        named = cells.labels(column)
        surveys = _joined(
            surveys, named.renamed([name * (name.lower() not in cells.MISSING) for name in named.values])
        )
    return surveys.renamed([name or default for name in surveys.values])


def _joined(one: Labels, other: Labels) -> Labels:
    """Each row's two labels as one, such as "Swift / UVOT"."""
    if one.values == [""]:
        return other
    present, codes = np.unique(
        one.codes.astype(np.int64) * len(other.values) + other.codes, return_inverse=True
    )
    pairs = (divmod(pair, len(other.values)) for pair in present.tolist())
    names = [" / ".join(dict.fromkeys(filter(None, (one.values[i], other.values[j])))) for i, j in pairs]
    return Labels(codes, [str(i) for i in range(len(names))]).renamed(names)
