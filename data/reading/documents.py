"""JSON: finding the lists of points that brokers and SkyPortal give, and the object that each belongs to."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from snplateau.data.errors import NotPhotometry, SnplateauError
from snplateau.data.files import limits
from snplateau.data.files.sources import Source
from snplateau.data.formats.labels import built_in, is_unusable, names_a_survey
from snplateau.data.formats.naming import name_from_file, whole
from snplateau.data.formats.reading import Context, Reading
from snplateau.data.formats.records import Record, as_records, as_table, as_text, flattened, parse_json
from snplateau.data.services import open_catalog
from snplateau.data.services.registry import read_photometry
from snplateau.data.tables.cells import MISSING
from snplateau.data.tables.headings import (
    ALIASES,
    DESIGNATION,
    OWN_IDENTIFIERS,
    heading,
    holds_photometry,
    role_of,
)

_POINT_LISTS = re.compile(
    r"(prv)?candidates?|(non)?detections|photometry|lightcurve|alerts|(upper)?limits|fp(hists)?"
    r"|(prv)?dia(object)?(forced)?sources?(list)?|(prv)?dianondetectionlimits|forced(phot(ometry)?)?"
)
"""The keys under which an object keeps its points."""
_WRAPPERS = ("data", "alert", "result", "results", "items")
"""Keys that say nothing of what lies under them."""
_FACTS = {"redshift": ["redshift"]} | {fact: ALIASES[fact][::-1] for fact in ("redshift_err", "ra", "dec")}
"""What an object says of itself, by its keys, with the preferred last."""


@dataclass(frozen=True)
class _Owner:
    """The object of the part of a document that is being read.

    ``name`` is its nearest enclosing name, and ``certain`` says that this can only be an object's. ``path``
    leads to it through the keys and positions that could tell two objects apart. ``labels`` are the band and
    the survey that the keys above the points give them.
    """

    name: str = ""
    certain: bool = False
    path: tuple[object, ...] = ()
    facts: dict[str, str] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Points:
    """A list of points under the key ``container``."""

    owner: _Owner
    container: str
    records: list[Record]


def is_json(data: bytes) -> bool:
    return re.match(rb'(\s|```.*\n|//.*\n)*(\{\s*["}]|\[\s*[\[{\]])', data[:4096]) is not None


def read_json(source: Source, data: bytes, context: Context) -> list[Reading]:
    limits.check_document(source.label, len(data))
    try:
        found = list(_walk(source.label, _parsed(data), "", _Owner(), context))
    except json.JSONDecodeError as error:
        raise SnplateauError(
            f"{source.label}, line {error.lineno}: the JSON is damaged or cut short."
        ) from None
    except RecursionError:
        raise NotPhotometry(source.label, "is JSON that is nested too deeply") from None
    readings = [item for item in found if isinstance(item, Reading)]
    readings += _read_lists(source.label, [item for item in found if isinstance(item, _Points)], context)
    if not readings:
        raise NotPhotometry(source.label, "is JSON with no photometry")
    return readings


def _parsed(data: bytes) -> Any:
    """One document, or a list of those that stand one on a line, as in a saved stream of alerts."""
    try:
        return parse_json(data)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data" or error.lineno == 1:
            raise
        try:
            return [parse_json(line) for line in data.split(b"\n") if line.strip()]
        except json.JSONDecodeError:
            raise error from None


def _walk(file: str, node: Any, key: str, owner: _Owner, context: Context) -> Iterator[Reading | _Points]:
    """The light curves at or below this part of a document, which its parent calls ``key``."""
    if isinstance(node, list):
        if _are_points(records := [flattened(record) for record in as_records(node)], context):
            yield _Points(owner, heading(key).key, records)
            return
        for position, item in enumerate(node):
            yield from _walk(file, item, key, replace(owner, path=(*owner.path, position)), context)
    if not isinstance(node, dict):
        return
    if (rows := _as_frame(node)) is not None:
        yield from _walk(file, rows, key, owner, context)
        return
    parts = {heading(name).key: value for name, value in node.items()}
    if open_catalog.is_entry(parts.get("photometry")):
        name = as_text(node.get("name")) or (key if heading(key).key not in _WRAPPERS else "")
        if name or owner.name or not owner.path:
            yield open_catalog.read_entry(file, name or owner.name or name_from_file(file), node, context)
            return
    owner = _named(owner, parts)
    lists = {name: _as_points(value) for name, value in parts.items() if _POINT_LISTS.fullmatch(name)}
    if any(lists.values()):
        yield from (_Points(owner, name, records) for name, records in lists.items() if records)
    elif records := _transposed(node):
        yield _Points(owner, heading(key).key, records)
    elif "attributes" not in node and _are_points([node], context) and _is_point(node):
        yield _Points(owner, heading(key).key, [flattened(node)])
    else:
        inner = {name: value for name, value in node.items() if isinstance(value, dict | list)}
        by_band = any(built_in(name) or is_unusable(name) for name in inner)
        for name, value in inner.items():
            yield from _walk(file, value, name, _under(owner, name, by_band), context)


def _are_points(records: list[Record], context: Context) -> bool:
    if not records or context.vocabulary.score(records[0]) < 3:
        return False
    # An object's summary may have as many known keys as a point, but it has its points below it.
    return not any(_holds_points(value) for value in records[0].values())


def _is_point(record: Record) -> bool:
    keys = {heading(name).key for name in record}
    return holds_photometry(record) and not keys.isdisjoint(ALIASES["band"])


def _holds_points(node: Any) -> bool:
    records = as_records(node)[:1]
    return any(holds_photometry(one) or any(map(_holds_points, one.values())) for one in records)


def _as_points(node: Any) -> list[Record]:
    """The points of a list, a single point or a record of lists; none if this is a wrapper around lists."""
    if isinstance(node, dict) and (records := _as_frame(node) or _transposed(node)):
        return records
    records = [flattened(record) for record in as_records(node)]
    if not records or holds_photometry(records[0]):
        return records
    # Points with unknown keys are handed on, so that the refusal can name those.
    return records if any(map(role_of, records[0])) and not _holds_points(node) else []


def _as_frame(node: Record) -> list[Record] | None:
    """The rows of a table that pandas has saved by columns, which is its default, by index, or split."""
    columns, rows = node.get("columns"), node.get("data", [])
    names = list(map(as_text, columns)) if isinstance(columns, list) and isinstance(rows, list) else []
    if holds_photometry(names) and all(isinstance(row, list) and len(row) == len(names) for row in rows):
        return [dict(zip(names, row, strict=True)) for row in rows]
    if not node or not all(isinstance(value, dict) for value in node.values()):
        return None
    first = next(iter(node.values()))
    if holds_photometry(node) and all(value.keys() == first.keys() for value in node.values()):
        return [{name: value[index] for name, value in node.items()} for index in first]
    # A longer number may be an object's identifier.
    numbered = all(re.fullmatch(r"\d{1,8}", index) for index in node)
    is_flat = not any(isinstance(value, dict | list) for value in first.values())
    return list(node.values()) if numbered and is_flat and holds_photometry(first) else None


def _transposed(node: Record) -> list[Record]:
    """The points of a record that has a list for each column."""
    lists = {
        name: value for name, value in node.items() if isinstance(value, list) and not as_records(value[:1])
    }
    if not holds_photometry(lists) or len({len(value) for value in lists.values()}) != 1:
        return []
    shared = {name: value for name, value in node.items() if heading(name).key in ALIASES["band"]}
    return [shared | dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def _named(owner: _Owner, parts: Record) -> _Owner:
    """The owner of what lies in this record, which may name it."""
    for inner in ("diaobject", "objectdata"):
        if isinstance(summary := parts.get(inner), dict):
            parts = {heading(name).key: value for name, value in summary.items()} | parts
    facts = {
        fact: text
        for fact, keys in _FACTS.items()
        for key in keys
        if _is_number(text := as_text(parts.get(key)))
    }
    if isinstance(kind := parts.get("objecttype"), dict) and (spelling := as_text(kind.get("name"))):
        facts["type"] = spelling
    # In a Rubin alert, target_name is the field on the sky.
    is_rubin = any(key.startswith(("dia", "prvdia", "observationreason")) for key in parts)
    for key in ALIASES["sn"]:
        name = whole(as_text(parts.get(key)))
        if name.lower() in MISSING or (is_rubin and key in ("target", "targetname", "id")):
            continue
        certain = key in OWN_IDENTIFIERS or re.fullmatch(DESIGNATION, name) is not None
        if certain or not owner.certain:
            return _Owner(name, certain, (), facts)
    return replace(owner, facts=owner.facts | facts)


def _under(owner: _Owner, key: str, by_band: bool) -> _Owner:
    """The owner of what lies under this key, which may be an object's name, a survey or a kind of point.

    Where ``by_band`` says that one of the keys beside it is a band, so is any other.
    """
    if re.fullmatch(rf"{DESIGNATION}|\d{{15,19}}|(19|20)\d\d[a-z]{{2,4}}", key):
        return _Owner(key, certain=True)
    plain = heading(key).key
    if plain in _WRAPPERS or _POINT_LISTS.fullmatch(plain):
        return owner
    if by_band or names_a_survey(key):
        return replace(owner, labels=owner.labels | {"band" if by_band else "survey": key})
    return replace(owner, path=(*owner.path, key))


def _read_lists(file: str, lists: list[_Points], context: Context) -> list[Reading]:
    """Lists with the same columns are read as one table, so that a stream of alerts is read at once."""
    tables: dict[tuple[str, frozenset[str], bool], list[Record]] = {}
    for points, names in zip(lists, _names(file, lists, context), strict=True):
        keys = frozenset(key for record in points.records for key in record)
        spelled = {key for key in keys if heading(key).key in ALIASES["sn"]}
        roles = {context.vocabulary.role(key) for key in keys} | ({"band"} if "filters" in keys else set())
        facts = {
            fact: text
            for fact, text in (points.owner.facts | points.owner.labels).items()
            if fact not in roles
        }
        group = tables.setdefault((points.container, keys.union(points.owner.labels), names is None), [])
        for i, record in enumerate(points.records):
            # A point's own name or id may be that of the point, so the name that was found replaces them.
            named = {} if names is None else dict.fromkeys((*spelled, "snid"), names[i])
            group.append(facts | record | named)
    readings = []
    for (container, *_), records in tables.items():
        table = replace(as_table(file, records, context), container=container)
        if container.endswith("dianondetectionlimits"):
            context.notes.about("Did not read the noise levels in prvDiaNondetectionLimits of {}.", file)
            continue
        readings += read_photometry(table, context, name_from_file(file))
    return readings


def _is_number(text: str) -> bool:
    return re.fullmatch(r"-?\d*\.?\d+([eE][-+]?\d+)?", text) is not None


def _names(file: str, lists: list[_Points], context: Context) -> Iterator[list[str] | None]:
    """Each point's object: by its own identifier, else by those of its siblings, else by the nearest name.

    None stands for a list that nothing names. Two of those are never taken for one object.
    """
    own = [[_identifier(record) for record in points.records] for points in lists]
    siblings: dict[tuple[object, ...], set[str]] = {}
    for points, identifiers in zip(lists, own, strict=True):
        siblings.setdefault((points.owner.name, points.owner.path), set()).update(
            set(identifiers) - {"", "0"}
        )
    unnamed: dict[str, set[tuple[object, ...]]] = {}
    for points, identifiers in zip(lists, own, strict=True):
        owner = points.owner
        known = siblings[owner.name, owner.path]
        if owner.certain and len(known) < 2 and not (known and (owner.path or owner.name.isdigit())):
            yield [identifier if identifier == "0" else owner.name for identifier in identifiers]
        elif known or any(identifiers):
            default = next(iter(known)) if len(known) == 1 else owner.name if owner.certain else ""
            yield [identifier or default for identifier in identifiers]
        elif _names_itself(points, context):
            yield None
        else:
            (paths := unnamed.setdefault(owner.name, set())).add(owner.path)
            if len(paths) > 1 and context.options.name is None:
                raise SnplateauError(
                    f"{file} holds several light curves that no identifier tells apart: give each an "
                    "objectId, "
                    "or read all as one SN with --name."
                )
            yield [owner.name] * len(identifiers) if owner.name else None


def _identifier(record: Record) -> str:
    found = {heading(key).key: value for key, value in record.items() if heading(key).key in OWN_IDENTIFIERS}
    names = (whole(as_text(found[key])) for key in OWN_IDENTIFIERS if key in found)
    # Rubin writes 0, or nothing, for the object of an asteroid's detection.
    of_asteroid = as_text(record.get("ssObjectId")) not in ("", "0")
    return next((name for name in names if name.lower() not in MISSING), "0" if of_asteroid else "")


def _names_itself(points: _Points, context: Context) -> bool:
    """Whether the points have a column of names, such as sn or name, as the rows of any table may."""
    for key in points.records[0]:
        if context.vocabulary.role(key) == "sn" and heading(key).key not in ("id", "target", "targetname"):
            names = {as_text(record.get(key)) for record in points.records}
            # Inside a named object, a name that every point has for itself is the point's.
            of_points = points.owner.name and len(names) == len(points.records)
            if any(names) and (not of_points or any(re.fullmatch(DESIGNATION, name) for name in names)):
                return True
    return False
