"""What is known of each SN: from a table of objects, or from columns of the photometry."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa

from snplateau.data.constraints import CONSTRAINTS, read_constraint
from snplateau.data.errors import SnplateauError
from snplateau.data.files.sources import Source
from snplateau.data.formats.header_facts import (
    NO_DUST,
    distmod_of,
    facts_in_header,
    is_redshift,
    overruled,
    says_dust_is_removed,
)
from snplateau.data.formats.inline_errors import split_errors
from snplateau.data.formats.plan import Plan
from snplateau.data.formats.reading import Context, Facts
from snplateau.data.options import LARGEST_MWEBV
from snplateau.data.physics.luminosity import R_V
from snplateau.data.sntypes import UNCLASSIFIED
from snplateau.data.survey import OBJECT_DEFAULTS, name_key
from snplateau.data.tables import angles, cells, dates
from snplateau.data.tables.cells import Labels
from snplateau.data.tables.headings import ALIASES, FRAME_KEYS, Vocabulary, error_keys, role_of
from snplateau.data.tables.opening import open_tables
from snplateau.data.tables.table import Column, Finder, Table
from snplateau.data.wording import count, quoted

_ROLES: tuple[str, ...] = (
    "redshift",
    "type",
    "mwebv",
    "av",
    "distmod",
    "distance",
    "reference_mjd",
    "during_season",
)
_ROLES += CONSTRAINTS
_SHORT_NAMES = {
    "distmod": ("dm", "mu"),
    "distance": ("distance", "dist", "dl", "luminositydistance"),
    "redshift_err": ("zerr", "ez", "zerror", "dz"),
    "distmod_err": ("dmerr", "edm", "muerr", "emu"),
    "dec": ("de",),
}
"""In photometry these mean other things, so only a table of objects may use them."""
_AGREEMENT = {"redshift": 1e-3, "mwebv": 1e-2, "distmod": 0.05, "ra": 1e-2, "dec": 1e-2}
_AGREEMENT |= {"redshift_err": 1e-3, "distmod_err": 0.05, "host_ebv": 1e-2, "host_ebv_err": 1e-2}
_AGREEMENT |= {"mwebv_err": 1e-2} | dict.fromkeys(FRAME_KEYS, 1e-3)
_AXES: dict[str, angles.Axis] = {"ra": "ra", "dec": "dec"}

Known = dict[str, tuple[Column, np.ndarray]]
"""For each fact, its column and each row's value, which is NaN where it is unknown."""


def gives_facts(source: Source, context: Context) -> bool:
    """Whether a table of objects has any redshift, type, dust or distance, and not just other columns."""
    return any(map(_finder(_largest(source, context), context.vocabulary), _ROLES))


def _largest(source: Source, context: Context) -> Table:
    vocabulary = context.vocabulary
    tables = open_tables(source, context.opener, vocabulary, context.options.encoding)
    return max(tables, key=lambda table: sum(_finder(table, vocabulary)(role) is not None for role in _ROLES))


def read_objects(
    source: Source, names: Sequence[str], context: Context, *, needs_facts: bool = True
) -> tuple[Facts, bool, pd.DataFrame]:
    """The facts of these SNe, whether the table gives types, and its other columns by SN.

    Any column of names may match, such as the BTS catalogue's ZTFID or IAUID.
    """
    vocabulary, table = context.vocabulary, _largest(source, context)
    columns = [table.given("sn", vocabulary), *(table.find([key]) for key in ALIASES["sn"])]
    has_facts = any(map(_finder(table, vocabulary), _ROLES)) or any(
        key.startswith("host") for key in table.by_key
    )
    if not any(columns) or (needs_facts and not has_facts):
        what, role = ("redshift, type, dust or distance", "redshift") if any(columns) else ("SN's name", "sn")
        raise SnplateauError(
            f"{table.file} has no column for the {what}: its columns are {table.column_names}, "
            f"and --column {role}=NAME picks one."
        )
    positions = {name_key(name): i for i, name in enumerate(names)}
    owner = np.full(len(table), -1)
    for column in filter(None, columns):
        listed = cells.names(table, column)
        match = np.array([positions.get(name_key(name), -1) for name in listed.values], int)[listed.codes]
        owner = np.where((owner < 0) & ~np.isin(match, owner), match, owner)
    types = _finder(table, vocabulary)("type")
    classified = types is not None and not cells.labels(types).among(cells.MISSING).all()
    table, sn = table.take(owner >= 0), Labels(owner[owner >= 0], list(names))
    find = _finder(table, vocabulary)
    known = _numeric(table, find, context)
    facts = _by_sn(table, known, sn)
    for code in np.unique(sn.codes):
        facts.setdefault(names[code], {})
    if classified and (types := find("type")):
        for name, spellings in _types(table, types, sn).items():
            if len(spellings) > 1:
                context.notes.about(
                    f"Took the first of several types that {table.file} gives for {{}}.", name
                )
            facts[name]["type"] = spellings[0] if spellings else UNCLASSIFIED
    used = [next(filter(None, columns)), types, *(column for column, _ in known.values())]
    others = [column for column in table.columns if column.name not in {c.name for c in used if c}]
    return facts, classified, _other_columns(table, others, sn)


def read_columns(
    source: Source, names: Sequence[str], context: Context, *, needs_facts: bool
) -> pd.DataFrame:
    """A table's other columns, with a row for each of these SNe."""
    rows, _, columns = read_objects(source, names, context, needs_facts=needs_facts)
    if not rows:
        raise SnplateauError(
            f"{source.label} has a row for none of these SNe: name them as the photometry does, such as "
            f"{names[0]}."
        )
    context.notes.say(f"Joined the columns of {source.label} to {len(rows):,} of {count(len(names), 'SN')}.")
    return columns.reindex(names)


def _other_columns(table: Table, columns: list[Column], sn: Labels) -> pd.DataFrame:
    """Each SN's first row. A column is of numbers if all its cells are, unless they are identifiers."""
    rows, kept = _first_rows(sn, np.arange(len(table))), {}
    for column in columns:
        name = cells.clean(column.name)
        if not column.key or name in (*OBJECT_DEFAULTS, *CONSTRAINTS, *FRAME_KEYS, "sn", "simulated"):
            continue
        with suppress(SnplateauError, pa.ArrowException):  # A column of lists has no place in a table.
            words = cells.labels(column)
            texts = [word * (word.lower() not in cells.MISSING) for word in words.values]
            kept[name] = np.array(texts, object)[words.codes[rows]]
            if role_of(name) != "sn" and not any(re.fullmatch(r"0\d+|\d{16,}", text) for text in texts):
                kept[name] = cells.decimals(table, column)[rows]
    return pd.DataFrame(kept, index=pd.Index([sn.values[code] for code in sn.codes[rows]], dtype=str))


def facts_in_photometry(plan: Plan, sn: Labels) -> Facts:
    """From columns that repeat an SN's facts on each row, or from the lines above the table."""
    table, context = plan.table, plan.context
    known = _numeric(table, lambda role: None if role in _AXES else plan(role), context)
    for fact, (column, _) in known.items():
        if not plan.is_used(column):
            plan.use(column, fact, "by its name")
    facts = _by_sn(table, known, sn)
    for name, position in _measured_positions(table, plan, sn).items():
        facts.setdefault(name, {}).update(position)
    if kinds := plan("type"):
        types = _types(table, kinds, sn)
        # A type that changes from row to row, or that no SN has, is the type of the measurement.
        if any(
            len(found) > 1 or re.search(r"(?i)det|lim|phot|forced", "".join(found))
            for found in types.values()
        ):
            plan.use(kinds, "flag", "it gives the type of each measurement, and not of the SN")
        else:
            for name, found in types.items():
                facts.setdefault(name, {}).update({"type": found[0]} if found else {})
    if len(sn.values) == 1 and table.meta:
        stated = facts_in_header(table.file, table.meta, sn.values[0], context.notes)
        facts[sn.values[0]] = overruled(stated.facts, by=facts.get(sn.values[0], {}))
        for key, fact in stated.keys.items():
            plan.use_fact(key, fact)
    brightness = plan("flux") or plan("mag")
    if says_dust_is_removed(table.meta.get("title", "")) or (
        brightness and says_dust_is_removed(f"{brightness.description} {brightness.key}")
    ):
        context.notes.about(
            "Removed no more Milky Way dust from {}, which says that it is free of it.", table.file
        )
        facts |= {name: overruled(facts.get(name, {}), by=NO_DUST) for name in sn.values}
    return facts


def _finder(table: Table, vocabulary: Vocabulary) -> Finder:
    def find(role: str) -> Column | None:
        in_parts = angles.joined(table, _AXES[role]) if role in _AXES else None
        return table.role(role, vocabulary) or in_parts or table.find(_SHORT_NAMES.get(role, ()))

    return find


def _measured_positions(table: Table, find: Finder, sn: Labels) -> Facts:
    """Each SN's first position. In photometry each row has its own, and one that is damaged does no harm."""
    positions: Facts = {}
    with suppress(SnplateauError):
        if not ((ra_column := find("ra")) and (dec_column := find("dec"))):
            return {}
        # Each SN's first row nearly always serves, so the others are read only where it does not.
        rows = _first_rows(sn, np.arange(len(table)))
        for _ in range(2):
            ra, dec = (
                angles.degrees(table, Column.of(c.name, c.cells.take(rows), c.unit), axis, strict=False)
                for c, axis in zip((ra_column, dec_column), _AXES.values(), strict=True)
            )
            known = np.isfinite(ra + dec) & ((ra != 0) | (dec != 0))
            for i in np.searchsorted(rows, _first_rows(sn, rows[known])):
                positions[sn.values[sn.codes[rows[i]]]] = {"ra": float(ra[i]), "dec": float(dec[i])}
            if known.all():
                break
            rows = np.flatnonzero(np.isin(sn.codes, sn.codes[rows[~known]]))
    return positions


def _first_rows(sn: Labels, rows: np.ndarray) -> np.ndarray:
    """Each SN's first, of these increasing rows."""
    first = np.full(len(sn.values), -1)
    first[sn.codes[rows[::-1]]] = rows[::-1]
    return np.sort(first[first >= 0])


def _numeric(table: Table, find: Finder, context: Context) -> Known:
    known: Known = {}

    def add(fact: str, column: Column, values: np.ndarray) -> None:
        first, earlier = known.get(fact, (column, values))
        known[fact] = first, np.where(np.isnan(earlier), values, earlier)

    def add_error(fact: str, errors: Column | None, used: np.ndarray) -> None:
        if errors:
            values = read_constraint(table, errors, f"{fact}_err", None, context.notes)
            add(f"{fact}_err", errors, np.where(used, values, np.nan))

    def with_error(column: Column) -> tuple[np.ndarray, Column | None]:
        """A column's numbers, and the errors that its own cells or a column named after it give."""
        values, errors = split_errors(table, column, context.notes) or (
            column,
            table.find(error_keys(column.key)),
        )
        paired.append(errors.name if errors else "")
        return cells.decimals(table, values), errors

    paired: list[str] = []
    if column := find("redshift"):
        others = (table.find([key]) for key in ALIASES["redshift"] if key not in (column.key, "z"))
        for source in (column, *filter(None, others)):
            values, errors = with_error(source)
            # Many such values are velocities. A stray one is a slip, which costs its SN the redshift.
            huge = (values > 99.999) & ~np.isin(values, (999, 9999))
            if huge.sum() >= is_redshift(values).sum():
                table.refuse(source, huge, "is not a redshift")
            unknown = np.isnan(known["redshift"][1]) if "redshift" in known else True
            add("redshift", source, np.where(is_redshift(values), values, np.nan))
            add_error("redshift", errors, unknown & is_redshift(values))
    for fact, keys in FRAME_KEYS.items():
        if "redshift" in known and (column := table.find(keys)):
            values = with_error(column)[0]
            add(fact, column, np.where(is_redshift(values), values, np.nan))
    for role, per_ebv in (("mwebv", 1.0), ("av", R_V)):
        if column := find(role):
            values = cells.decimals(table, column) / per_ebv
            problem = f"is too much dust for the Milky Way, where E(B−V) is at most {LARGEST_MWEBV:g}"
            table.refuse(column, (values > LARGEST_MWEBV) & (values < 9), problem)
            add("mwebv", column, np.where((values >= 0) & (values < 9), values, np.nan))
    for role in ("distmod", "distance"):
        if column := find(role):
            if role == "distance" and not re.search(r"(?i)mpc|^lumdist$", column.name + column.unit):
                raise SnplateauError(
                    f"{table.file}: if {quoted(column.name)} is in Mpc, name it distance_mpc."
                )
            values, errors = with_error(column)
            values = np.where(values > 0, values, np.nan)
            if errors and role == "distance":
                in_mag = 5 / np.log(10) * cells.decimals(table, errors) / values
                errors = Column.of(
                    errors.name, pa.array(np.where((in_mag > 0) & (in_mag < 5), in_mag, np.nan))
                )
            add_error("distmod", errors, np.isfinite(values) & ("distmod" not in known))
            values = distmod_of(values) if role == "distance" else values
            meaning = "a distance in Mpc" if role == "distance" else "a distance modulus"
            table.refuse(column, (values < 15) | (values > 50), f"is not {meaning}")
            add("distmod", column, values)
    if column := find("reference_mjd"):
        add(
            "reference_mjd",
            column,
            dates.mjd(table, column, "mjd", context.options.date_order, context.notes),
        )
    for fact in CONSTRAINTS:
        if (column := find(fact)) and column.name not in paired:
            add(fact, column, read_constraint(table, column, fact, context.options.date_order, context.notes))
    for fact in ("during_season", "simulated"):
        if column := find(fact):
            add(fact, column, cells.flags(table, column))
    return known


def _by_sn(table: Table, known: Known, sn: Labels) -> Facts:
    facts: Facts = {}
    for fact, (column, values) in known.items():
        rows = np.flatnonzero(~np.isnan(values))[::-1]
        first = np.full(len(sn.values), np.nan)
        first[sn.codes[rows]] = values[rows]
        differs = np.abs(values - first[sn.codes]) > _AGREEMENT.get(fact, 0)
        table.refuse(column, differs, "differs from an earlier row of the same SN")
        for code in np.flatnonzero(~np.isnan(first)):
            facts.setdefault(sn.values[code], {})[fact] = float(first[code])
    return facts


def _types(table: Table, column: Column, sn: Labels) -> dict[str, list[str]]:
    """Each SN's types, in the order of their rows."""
    types = cells.names(table, column)
    pairs, rows = np.unique(sn.codes.astype(np.int64) * len(types.values) + types.codes, return_index=True)
    found: dict[str, list[str]] = {}
    for pair in pairs[np.argsort(rows)]:
        name, spelling = sn.values[pair // len(types.values)], types.values[pair % len(types.values)]
        found.setdefault(name, []).extend([spelling] * (spelling.lower() not in cells.MISSING))
    return found
