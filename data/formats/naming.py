"""Which SN each row belongs to.

With no column of names, the file names the SN: `ZTF21aaqjmps_phot.csv` is ZTF21aaqjmps, and `job01088.txt` is
job01088. `--name` joins several files as one SN. Two files of one name that place it over 1′ apart, or at
different redshifts, are refused, unless the name is a transient's designation.

In JSON and nested Parquet a point belongs to its own `diaObjectId` or `objectId`, or else to the nearest name
around it. A Rubin alert's `target_name` is a sky field, and names nothing. Light curves that no identifier
tells apart are refused, unless `--name` joins them.
"""

import re
import shlex
from dataclasses import replace

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.formats.labels import built_in, is_unusable
from snplateau.data.formats.plan import Plan
from snplateau.data.formats.reading import Context
from snplateau.data.survey import name_key
from snplateau.data.tables import angles, cells
from snplateau.data.tables.cells import Labels
from snplateau.data.tables.headings import ALIASES, DESIGNATION, OWN_IDENTIFIERS
from snplateau.data.tables.nested import NESTED_PLACE
from snplateau.data.tables.table import Column, Table
from snplateau.data.wording import listing, quoted

NO_NAME = {"photometry", "phot", "lc", "lightcurve", "light_curve", "data", "table", "output"}
NO_NAME |= {"detections", "non_detections", "forced_photometry"}
"""File names that say nothing of the SN."""
_ENDINGS = (
    r"(?i)(\.(e?csv|tsv|txt|dat|fits?|parquet|parq|pq|xls[xm]|jsonl?|snana|lc|tab|tbl|asc"
    r"|mrt|vot|xml|tex|gz|bz2|xz))+$"
)
TRANSIENT = rf"{DESIGNATION}|(?i:SN|AT)? ?(?:19|20)\d\d[A-Za-z]{{1,4}}"
"""A name that is a transient's own, with or without its prefix."""
BY_FILE_NAME = "filename"
"""The value of --band-of-file that takes each file's band from the end of its name."""
_NO_IDENTITY = frozenset({"", "-", "--", "nan", "null", "none", "<na>"})
_MAY_IDENTIFY = re.compile(
    r"(source|src|star|obj|object|event|candidate|target|sn)(id|no|num|name)|candidate|star"
)
_FARTHEST, _WIDEST_FIELD = 10 / 3600, 8.0
"""In degrees. A survey's positions of one object agree far better, and no camera sees farther."""


def name_from_file(path: str) -> str:
    """``ZTF21aaqjmps_phot.csv`` and ``ZTF21aaqjmps/detections.csv`` name ZTF21aaqjmps; others, their stem."""
    *folders, name = re.split(r"[/\\]", path.encode(errors="replace").decode())
    stem = re.sub(_ENDINGS, "", name)
    for part in (stem, *(folders[-1:] if stem.lower() in NO_NAME else ())):
        if found := re.match(rf"({DESIGNATION})($|[_. -])", part):
            return found[1]
    return cells.clean(stem) or "unnamed"


def named_by_title(table: Table, _context: Context) -> Table:
    """With the one SN that its title names as a fact of its header."""
    names = set(re.findall(DESIGNATION, table.meta.get("title", "")))
    return replace(table, header={"sn": names.pop()} | table.header) if len(names) == 1 else table


def whole(identifier: str) -> str:
    """Without the .0 of a number that has been a float. One that is too long for a float keeps it."""
    return (
        identifier[:-2]
        if identifier.endswith(".0") and identifier[:-2].isdigit() and len(identifier) < 18
        else identifier
    )


def band_of_file(file: str, name: str, context: Context, *, stated: bool) -> tuple[str, str]:
    """The band that the user gives a file, and the SN's name without that band at its end.

    A file whose header has ``stated`` its band needs none.
    """
    given = context.options.band_of_file or ""
    stem = re.sub(_ENDINGS, "", re.split(r"[/\\]", file)[-1])
    ending = re.split(r"[_. -]", stem)[-1]
    is_band = bool(built_in(ending) or is_unusable(ending) or context.find_band.is_given(ending))
    is_band &= not ending.isdigit()
    if stated and not (is_band and given.lower() == BY_FILE_NAME):
        return "", name
    if given.lower() == BY_FILE_NAME:
        if not is_band:
            raise SnplateauError(
                f"{file} does not end in a band's name, as sn_V.dat does for --band-of-file {given}."
            )
        return ending, re.sub(rf"[_. -]{re.escape(ending)}$", "", name) if name != ending else "unnamed"
    if is_band and context.band_ending not in ("", ending):
        raise SnplateauError(
            f"--band-of-file {given} would serve files that end in both {context.band_ending} and "
            f"{ending}: --band-of-file {BY_FILE_NAME} takes each file's band from its name."
        )
    context.band_ending = ending if is_band else context.band_ending
    context.notes.about(f"Read all rows of {{}} as band {given}, as --band-of-file asks.", file)
    return given, name


def names_of(plan: Plan, default: str) -> tuple[Labels, bool]:
    """Each row's SN, and whether it was named by something other than ``default``."""
    context, n = plan.context, len(plan.table)
    names = _from_column(plan)
    if context.options.name is not None:
        if names is not None and len(names.values) > 1:
            context.notes.about("Read {} as one SN, as --name asks.", listing(names.values, 3))
        return Labels.same(cells.clean(context.options.name) or default, n), True
    if names is not None:
        return names, True
    _check_unnamed(plan.table, context)
    _check_one_object(plan)
    # Under a key such as NAME or OBJECT a header may give a table's name or a sky field's.
    own_keys = [*plan.service.prefer.get("sn", "").split(), *OWN_IDENTIFIERS]
    stated = plan.stated("sn", own_keys) or plan.stated("sn", ALIASES["sn"], TRANSIENT)
    name = default if name_key(stated) in ("", name_key(default)) else cells.clean(stated)
    return Labels.same(name, n), bool(stated)


def _from_column(plan: Plan) -> Labels | None:
    table, service, context, given = plan.table, plan.service, plan.context, plan.given("sn")
    candidates = table.candidates("sn", context.vocabulary, service.prefer.get("sn", "").split())
    for column in [given] if given else (c for c in candidates if c.key not in service.not_names):
        names = cells.names(table, column)
        if service.alerts:
            names = names.renamed([whole(name) for name in names.values])
            rounded = names.where(lambda name: name.endswith(".0"))
            table.refuse(column, rounded, "is a long name rounded as a number: save the column as integers")
        # In a column that is called as ours is, nan is a name like any other.
        nameless = _NO_IDENTITY - {"nan"} if given or column.name == "sn" else _NO_IDENTITY
        if not given and _counts_rows(column, names):
            note = f"Took no names from column {quoted(column.name)} of {{}} (--column sn=NAME would)."
            context.notes.about(note, table.file)
        elif not {value.lower() for value in names.values} <= nameless:
            if context.options.name is None:
                table.refuse(column, names.among(nameless), "names no SN, where each row needs its SN's name")
            plan.assign("sn", column)
            return names
    return None


def _counts_rows(column: Column, names: Labels) -> bool:
    """Whether an ``id`` numbers the rows, or an ``SN`` is their signal-to-noise ratio."""
    if column.key == "id":
        return 1 < len(names.values) == len(names.codes)
    ratios = sum(bool(re.fullmatch(r"-?\d+[.,]\d+", name)) for name in names.values[:100])
    return column.key == "sn" and len(names.values) > 1 and ratios > len(names.values[:100]) / 2


def _check_one_object(plan: Plan) -> None:
    """Light curves in rows of their own, or a survey's points far apart on the sky, are not one SN's."""
    table, context = plan.table, plan.context
    if table.place.endswith(NESTED_PLACE) and len(np.unique(table.places)) > 1:
        raise SnplateauError(
            f"{table.file} has light curves in several rows and no column that names their objects: "
            "--column sn=NAME picks one, and --name reads all as one SN."
        )
    if (ra := plan("ra")) and (dec := plan("dec")):
        x, y = angles.degrees(table, ra, "ra", strict=False), angles.degrees(table, dec, "dec", strict=False)
        if (known := np.isfinite(x + y) & ((x != 0) | (y != 0))).any():
            first = known.argmax()
            across = ((x - x[first] + 180) % 360 - 180) * np.cos(np.radians(y))
            problem = "is far from the first row's, and no column names the objects: add one, or give --name"
            distance = np.where((x != 0) | (y != 0), np.hypot(across, y - y[first]), 0)
            far = distance > _FARTHEST
            # In other tables the position may be where the telescope pointed.
            table.refuse(ra, (far & plan.service.alerts) | (distance > _WIDEST_FIELD), problem)
            table.note(context.notes, "Found {} over 10″ from the first, which may be of other objects", far)


def _check_unnamed(table: Table, context: Context) -> None:
    """Several SNe under a heading that is no alias must not be read as one."""
    for column in table.columns if table.place == "line" or table.commas else ():
        if len(table) and not context.vocabulary.role(column.name):
            first = str(column.cells[0].as_py()).strip()
            may_identify = _MAY_IDENTIFY.fullmatch(column.key) and len(column.cells.unique()) < len(table)
            if (may_identify or re.fullmatch(DESIGNATION, first)) and len(
                names := cells.labels(column).values
            ) > 1:
                raise SnplateauError(
                    f"{table.file}: column {quoted(column.name)} seems to name several SNe "
                    f"({listing(map(quoted, names), 2)}); give --column sn={shlex.quote(column.name)}, "
                    "or --name if all rows are one SN's."
                )
