"""Each row's band, and the magnitude system that it is on."""

import re
from collections import Counter

import numpy as np

from snplateau.data.formats.brightness import Brightness
from snplateau.data.formats.layouts import Layout
from snplateau.data.formats.reading import Context
from snplateau.data.physics.bands import Band
from snplateau.data.reading.labels import UNKNOWN, implied_survey
from snplateau.data.tables import cells
from snplateau.data.tables.cells import Labels
from snplateau.data.tables.table import Finder, Table

_BROKER_SURVEYS = {"antsurvey": {"4": "LSST"}, "tid": {"atla": "ATLAS", "lsst": "LSST"}}
"""The columns in which ANTARES and ALeRCE say that an alert is not ZTF's, and how their values start."""


def bands_of(
    table: Table, find: Finder, layout: Layout, sn: Labels, context: Context
) -> tuple[np.ndarray, list[Band]]:
    """Each row's position in a list of bands, or −1 where its band is left out."""
    column = find("band")
    assert column is not None
    labels = cells.labels(column)
    letters = {label for label in labels.values if not context.find_band.is_given(label)}
    if letters <= set("UGRIZY") and letters & set("GZ") and letters & set("RI") and not layout.survey:
        problem = "could be a Cousins band or a Sloan one in capitals: say which, as with --band R=sdssr"
        table.refuse(
            column, np.isin(labels.codes, [labels.values.index(x) for x in letters & set("RI")]), problem
        )
    default = layout.survey or table.meta.get("survey", "") or implied_survey(labels.values, sn.values)
    surveys = _surveys(table, find, layout, default)
    pairs = surveys.codes.astype(np.int64) * len(labels.values) + labels.codes
    present = np.arange(len(labels.values))
    if len(surveys.values) > 1:
        present, pairs = np.unique(pairs, return_inverse=True)
    bands: dict[Band, int] = {}
    positions = np.full(len(present), -1, np.int32)
    for i, (pair, n) in enumerate(zip(present, np.bincount(pairs, minlength=len(present)), strict=True)):
        survey, label = surveys.values[pair // len(labels.values)], labels.values[pair % len(labels.values)]
        coded = layout.coded and len(label) == 1 and not context.find_band.is_given(label)
        if isinstance(band := UNKNOWN if coded else context.find_band(label, survey), Band):
            positions[i] = bands.setdefault(band, len(bands))
        else:
            shown = f"{survey} {label}" if len(surveys.values) > 1 and len(label) == 1 else label
            context.left_out.setdefault(band, Counter())[shown.strip()] += int(n)
    return positions[pairs], list(bands)


def _surveys(table: Table, find: Finder, layout: Layout, default: str) -> Labels:
    """Whose filters each row's label refers to."""
    for key, others in _BROKER_SURVEYS.items():
        if layout.survey and (column := table.find([key])):
            codes = cells.labels(column)
            return codes.renamed(
                [others.get(code.lower().removesuffix(".0")[:4], default) for code in codes.values]
            )
    if not layout.survey and (column := find("survey")):
        named = cells.labels(column)
        return named.renamed([default if name.lower() in cells.MISSING else name for name in named.values])
    return Labels.same(default, len(table))


def to_ab(
    table: Table, find: Finder, light: Brightness, band: np.ndarray, bands: list[Band], context: Context
) -> np.ndarray | float:
    """The factor that puts Vega rows on the AB system."""
    if not light.by_system.any():
        return 1.0
    vega = np.full(len(table), np.nan)
    if column := find("magsys"):
        systems = cells.labels(column)
        kinds = np.array([_system(name) for name in systems.values])[systems.codes]
        if context.options.magsys is None:
            unknown = np.isnan(kinds) & ~systems.among(cells.MISSING)
            table.refuse(column, unknown, "is neither AB nor Vega; --magsys says which it is")
        vega = kinds
    magnitudes = find("mag")
    stated = [magnitudes.unit, magnitudes.key] if magnitudes else []
    for word in (
        *stated,
        table.meta.get("magsys", ""),
        table.meta.get("zpsys", ""),
        context.options.magsys or "",
    ):
        vega = np.where(np.isnan(vega), _system(word), vega)
    unstated = np.isnan(vega) & light.by_system
    for i in np.unique(band[unstated]):
        # A survey's own bands are AB beyond doubt.
        if bands[i].system == "vega" or not re.match(r"ztf|ps1::|lsst|des|atlas", bands[i].name):
            system = {"ab": "AB", "vega": "Vega"}[bands[i].system]
            context.notes.about(
                f"Took {{}} to be on the {system} system (--magsys says otherwise).", bands[i].name
            )
    customary = np.array([b.system == "vega" for b in bands], bool)[band]
    convert = light.by_system & np.where(unstated, customary, vega == 1)
    table.note(context.notes, "Converted {} from Vega to AB", convert)
    return np.where(convert, 10 ** (-0.4 * np.array([b.vega for b in bands], float)[band]), 1.0)


def _system(word: str) -> float:
    """1 for Vega, 0 for AB and the surveys that use it, NaN for anything else."""
    word = re.sub(r"mag(nitude)?s?|[\W_]", "", cells.plain(word))
    if re.fullmatch(r"vega|bd17|johnson.*|cousins|landolt|bessell?|standard", word):
        return 1.0
    return 0.0 if re.fullmatch(r"ab|sdss|sloan|ps1|panstarrs1?", word) else np.nan
