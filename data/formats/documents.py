"""JSON: the Open Supernova Catalog, and the lists of alerts or points that brokers and SkyPortal give."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from snplateau.data.errors import NotPhotometry, SnplateauError
from snplateau.data.formats.generic import read_table
from snplateau.data.formats.layouts import Failures, Layout, layout_of
from snplateau.data.formats.naming import name_from_file
from snplateau.data.formats.reading import Context, Reading
from snplateau.data.reading import limits
from snplateau.data.reading.objects import distmod_of, is_redshift
from snplateau.data.reading.sources import Source
from snplateau.data.tables.cells import clean, plain
from snplateau.data.tables.dates import JD_OF_MJD_ZERO
from snplateau.data.tables.header import MAX_COLUMNS
from snplateau.data.tables.headings import ALIASES, heading
from snplateau.data.tables.table import Column, Table

Record = dict[str, Any]

_ALERTS: tuple[str, ...] = (
    "candidates",
    "candidate",
    "prvcandidates",
    "detections",
    "nondetections",
    "photometry",
    "lightcurve",
)
_ALERTS += ("diasource", "diasources", "prvdiasources", "diasourceslist")
_FORCED = ("forcedphot", "forcedphotometry", "fphists", "prvdiaforcedsources", "diaforcedsourceslist")
_NOT_OBSERVED = {
    "host": "of the host galaxy",
    "model": "of a model",
    "realization": "of a model",
    "kcorrected": "that are already K-corrected",
    "mcorrected": "that are already corrected for dust",
    "scorrected": "that are already corrected for dust",
    "lowerlimit": "that are lower limits",
}


def is_json(data: bytes) -> bool:
    return re.match(rb'(\s|```.*\n|//.*\n)*(\{\s*["}]|\[\s*[\[{\]])', data[:4096]) is not None


def read_json(source: Source, data: bytes, context: Context) -> list[Reading]:
    limits.check_document(source.label, len(data))
    try:
        # Numbers stay text, so that a long identifier keeps every digit.
        document = json.loads(data, parse_float=str, parse_int=str, parse_constant=str)
        readings = list(_walk(source, document, "", context))
    except json.JSONDecodeError as error:
        raise SnplateauError(
            f"{source.label}, line {error.lineno}: the JSON is damaged or cut short."
        ) from None
    except RecursionError:
        raise NotPhotometry(source.label, "is JSON that is nested too deeply") from None
    if not readings:
        raise NotPhotometry(source.label, "is JSON with no photometry")
    return readings


def _walk(source: Source, node: Any, key: str, context: Context) -> Iterator[Reading]:
    """The light curves at or below this part of a document, which its parent calls ``key``."""
    if isinstance(node, dict):
        parts = {heading(name).key: value for name, value in node.items()}
        points = _records(parts.get("photometry"))
        if any("time" in point and ("magnitude" in point or "source" in point) for point in points):
            yield _catalogue_entry(
                source.label, _text(node.get("name")) or key or name_from_file(source.label), node, context
            )
        elif any(_records(parts.get(name)) for name in (*_ALERTS, *_FORCED)):
            yield from _broker_object(source, parts, context)
        else:
            for name, value in node.items():
                yield from _walk(source, value, name, context)
    elif isinstance(node, list) and node:
        if (
            isinstance(node[0], dict)
            and context.vocabulary.score(node[0]) >= 3
            and not _holds_points(node[0])
        ):
            yield read_table(
                _table(source.label, _records(node), context), context, name_from_file(source.label)
            )
        else:
            for item in node:
                yield from _walk(source, item, key, context)


def _holds_points(record: Record) -> bool:
    return any(heading(name).key in _ALERTS and _records(value) for name, value in record.items())


def _records(node: Any) -> list[Record]:
    return [item for item in (node if isinstance(node, list) else [node]) if isinstance(item, dict)]


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value)
    return clean(value.encode(errors="replace").decode()) if isinstance(value, str) else ""


def _table(file: str, records: list[Record], context: Context) -> Table:
    context.opener.budget.charge(file, rows=len(records))
    names = list(dict.fromkeys(name for record in records for name in record))[:MAX_COLUMNS]

    def column(name: str) -> Column:
        return Column(
            _text(name), lambda: pa.array([_text(record.get(name)) for record in records], pa.string())
        )

    return Table(file, [column(name) for name in names], np.arange(1, len(records) + 1), "point")


def _broker_object(source: Source, parts: Record, context: Context) -> Iterator[Reading]:
    """One object's alerts and forced photometry. An exposure with both counts once, as forced."""
    alerts, forced = ([r for key in keys for r in _records(parts.get(key))] for keys in (_ALERTS, _FORCED))
    forced = [r for r in forced if not _number(r.get("forcediffimfluxunc")) <= 0]
    measured = {_exposure(record) for record in forced} - {None}
    name = next((text for key in ALIASES["sn"] if (text := _text(parts.get(key)))), "")
    for records in ([record for record in alerts if _exposure(record) not in measured], forced):
        if records:
            table = _table(source.label, records, context)
            # The object names its points, whose own identifiers may be blank or be those of the points.
            columns = [column for column in table.columns if not (name and column.key in ALIASES["sn"])]
            layout = layout_of(table)
            table = replace(table, columns=columns, meta={"redshift": _text(parts.get("redshift"))})
            reading = read_table(table, context, name or name_from_file(source.label), layout)
            yield replace(reading, named_by_file=reading.named_by_file and not name)


def _exposure(record: Record) -> int | None:
    times = (_number(record.get(key)) for key in ("mjd", "midpointMjdTai", "jd"))
    time = next((time for time in times if 0 < time < 1e7), None)
    return None if time is None else round((time - JD_OF_MJD_ZERO * (time > JD_OF_MJD_ZERO)) * 5000)


def _catalogue_entry(file: str, name: str, entry: Record, context: Context) -> Reading:
    """An SN in the schema of the Open Astronomy Catalogs."""
    points = _records(entry.get("photometry"))
    table = _table(file, [_catalogue_point(point) for point in points], context)

    def marked(key: str) -> np.ndarray:
        return np.array([bool(point.get(key)) for point in points])

    def failures(_table: Table) -> Failures:
        yield from ((reason, marked(key)) for key, reason in _NOT_OBSERVED.items())
        units = (plain(_text(point.get("u_time"))) for point in points)
        yield "whose time is not in MJD or JD", np.array([unit not in ("", "mjd", "jd") for unit in units])

    table.note(context.notes, "The host's light is still in {}", marked("includeshost"))
    reading = read_table(
        table, context, _text(name), Layout("Open Supernova Catalog JSON", failures=failures)
    )
    return replace(
        reading, facts={sn: _catalogue_facts(entry) for sn in reading.sn.values}, named_by_file=False
    )


def _catalogue_point(point: Record) -> Record:
    span = point.get("time")
    sides = [
        side for key in ("e_lower_magnitude", "e_upper_magnitude") if (side := _number(point.get(key))) >= 0
    ]
    system = _text(point.get("system"))
    owners = (_text(point.get(key)) for key in ("survey", "instrument", "telescope", "bandset"))
    return {
        "mjd": str(sum(map(_number, span)) / len(span)) if isinstance(span, list) and span else span,
        "band": point.get("band") if "magnitude" in point else "",
        "mag": point.get("magnitude"),
        "magerr": point.get("e_magnitude") or (str(sum(sides) / len(sides)) if sides else ""),
        "upperlimit": point.get("upperlimit"),
        "upperlimitsigma": point.get("upperlimitsigma"),
        # The catalogue also names filter sets here, which leave the system to the band's custom.
        "magsys": system if system.lower() in ("ab", "vega") else "",
        "survey": " ".join(dict.fromkeys(filter(None, owners))),
    }


def _catalogue_facts(entry: Record) -> dict[str, Any]:
    """The catalogue lists each quantity's values with the preferred first."""

    def values(key: str) -> list[Any]:
        return [
            item.get("value")
            for item in _records(entry.get(key))
            if not (key == "lumdist" and item.get("derived"))
        ]

    known: dict[str, list[Any]] = {
        "redshift": [z for z in map(_number, values("redshift")) if is_redshift(z)],
        "mwebv": [ebv for ebv in map(_number, values("ebv")) if 0 <= ebv < 9],
        "distmod": [float(distmod_of(mpc)) for mpc in map(_number, values("lumdist")) if 0.01 < mpc < 1e5],
        "type": [text for text in map(_text, values("claimedtype")) if text],
    }
    return {name: found[0] for name, found in known.items() if found}


def _number(value: Any) -> float:
    try:
        return float(value) if isinstance(value, str) else np.nan
    except ValueError:
        return np.nan
