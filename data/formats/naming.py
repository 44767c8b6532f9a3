"""Which SN each row belongs to."""

import re
import shlex

from snplateau.data.errors import SnplateauError
from snplateau.data.formats.layouts import Layout
from snplateau.data.formats.reading import Context
from snplateau.data.tables import cells
from snplateau.data.tables.cells import Labels
from snplateau.data.tables.table import Column, Table
from snplateau.data.wording import listing, quoted

NO_NAME = {"photometry", "phot", "lc", "lightcurve", "light_curve", "data", "table", "output"}
NO_NAME |= {"detections", "non_detections", "forced_photometry"}
"""File names that say nothing of the SN."""
_ENDINGS = r"(?i)(\.(e?csv|tsv|txt|dat|fits?|parquet|parq|pq|xls[xm]|json|snana|lc|tab|tbl|asc|gz|bz2|xz))+$"
_DESIGNATION = (
    r"ZTF\d\d[a-z]{7}|ATLAS\d\d[a-z]+|PS1-\d\d[a-z]+|(?i:SN|AT)[ _]?(?:19|20)\d\d(?:[a-z]{2,4}|[A-Z])"
)


def name_from_file(path: str) -> str:
    """``ZTF21aaqjmps_phot.csv`` and ``ZTF21aaqjmps/detections.csv`` name ZTF21aaqjmps; others, their stem."""
    *folders, name = re.split(r"[/\\]", path.encode(errors="replace").decode())
    stem = re.sub(_ENDINGS, "", name)
    for part in (stem, *(folders[-1:] if stem.lower() in NO_NAME else ())):
        if found := re.match(rf"({_DESIGNATION})($|[_. -])", part):
            return found[1]
    return cells.clean(stem) or "unnamed"


def names_of(table: Table, layout: Layout, default: str, context: Context) -> tuple[Labels, bool]:
    """Each row's SN, and whether it was named by something other than ``default``."""
    names = _from_column(table, layout, context)
    if context.options.name is not None:
        if names is not None and len(names.values) > 1:
            context.notes.about("Read {} as one SN, as --name asks.", listing(names.values, 3))
        return Labels.same(cells.clean(context.options.name) or default, len(table)), True
    if names is None:
        _check_unnamed(table, context)
        return Labels.same(default, len(table)), False
    return names, True


def _from_column(table: Table, layout: Layout, context: Context) -> Labels | None:
    given = table.given("sn", context.vocabulary)
    candidates = table.candidates("sn", context.vocabulary, layout.prefer.get("sn", "").split())
    for column in [given] if given else candidates:
        names = cells.names(table, column)
        if column is not given and _counts_rows(column, names):
            note = f"Took no names from column {quoted(column.name)} of {{}} (--column sn=NAME would)."
            context.notes.about(note, table.file)
        elif any(names.values):
            if context.options.name is None:
                table.refuse(column, names.among({""}), "is blank, where each row needs its SN's name")
            return names
    return None


def _counts_rows(column: Column, names: Labels) -> bool:
    """Whether an ``id`` numbers the rows, or an ``SN`` is their signal-to-noise ratio."""
    if column.key == "id":
        return 1 < len(names.values) == len(names.codes)
    ratios = sum(bool(re.fullmatch(r"-?\d+[.,]\d+", name)) for name in names.values[:100])
    return column.key == "sn" and len(names.values) > 1 and ratios > len(names.values[:100]) / 2


def _check_unnamed(table: Table, context: Context) -> None:
    """Several SNe under a heading that is no alias must not be read as one."""
    for column in table.columns if table.place == "line" or table.commas else ():
        if len(table) and not context.vocabulary.role(column.name):
            first = column.cells[0].as_py().strip()
            if re.fullmatch(_DESIGNATION, first) and len(names := cells.labels(column).values) > 1:
                raise SnplateauError(
                    f"{table.file}: column {quoted(column.name)} seems to name several SNe "
                    f"({listing(names, 2)}); give --column sn={shlex.quote(column.name)} or --name."
                )
