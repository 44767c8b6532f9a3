"""Columns of brightness that the reader does not know by name."""

import re
import shlex

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.formats.layouts import Layout
from snplateau.data.formats.reading import Context
from snplateau.data.tables import cells
from snplateau.data.tables.headings import error_keys
from snplateau.data.tables.table import Column, Finder, Table
from snplateau.data.wording import quoted

_BRIGHTNESS = re.compile(r"flux|mag|count|cts|ampl|adu|signal|rate")
_OF_THE_IMAGE = re.compile(
    r"(ztf)?(airmass|exp(osure)?(time)?|seeing|fwhm|sky.*|field(id)?|ccd(id)?|[qpn]id|rcid|program.*|index|visit|phase"
    r"|detector|clrco.*|magzp.*|zp.*|n|nexp|night|unnamed\d*|x|y|)"
)
"""What describes an exposure, and is no measurement of the SN."""


def check_unread(table: Table, find: Finder, layout: Layout, context: Context) -> None:
    """Refuse a table whose depths would stand in for a brightness; else name one that is passed over."""
    read = [column for column in (find("flux"), find("mag")) if column]
    unknown = [
        c for c in table.columns if not context.vocabulary.role(c.name) and not c.key.startswith("marked")
    ]
    unknown = [column for column in unknown if not _OF_THE_IMAGE.fullmatch(column.key)]
    paired = [column for column in unknown if any(key in table.by_key for key in error_keys(column.key))]
    only_depths = find("maglim") and not any(_has_numbers(table, column) for column in read)
    if only_depths and not table.given("maglim", context.vocabulary):
        has_errors = any(
            _has_numbers(table, c) for role in ("fluxerr", "magerr", "error") if (c := find(role))
        )
        others = [
            c for c in unknown if not read and (has_errors or not layout.survey or _BRIGHTNESS.search(c.key))
        ]
        if column := next((c for c in (*paired, *others) if _has_numbers(table, c)), None):
            name, depth = shlex.quote(column.name), find("maglim")
            assert depth is not None
            raise SnplateauError(
                f"{table.file} has depths but no known column of brightness: if {quoted(column.name)} "
                "is one, "
                f"give --column flux={name} or --column mag={name}, and if all rows are limits, "
                f"--column maglim={shlex.quote(depth.name)}."
            )
    for column in paired if not layout.survey and layout.zp is None else ():
        if _BRIGHTNESS.search(column.key):
            context.notes.about(
                f"Did not read column {quoted(column.name)} of {{}} (--column flux=NAME or mag=NAME would).",
                table.file,
            )


def _has_numbers(table: Table, column: Column) -> bool:
    try:
        values, spelled = cells.parse(table, column)
    except SnplateauError:
        return False
    bounded = spelled.any() and cells.matches(column.cells.fill_null(""), r"^\s*[<>]\s*\d").any()
    return bool(np.isfinite(values).any() or bounded)
