"""The requests to ALeRCE (Förster et al. 2021) and Fink (Möller et al. 2021), and their replies."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from string import ascii_lowercase
from typing import Any

from snplateau.data.brokers.client import Client, Query, Service, ServiceError
from snplateau.data.brokers.names import IAU_PREFIXES, Name, parse_name, recognised
from snplateau.data.formats.header_facts import is_redshift
from snplateau.data.formats.records import Record, as_number, as_records, as_text
from snplateau.data.tables.cells import MISSING

ALERCE = Service("ALeRCE", "SNPLATEAU_ALERCE_URL", "https://api-lsst.alerce.online")
ALERCE_LEGACY = Service("ALeRCE's legacy service", "SNPLATEAU_ALERCE_LEGACY_URL", "https://api.alerce.online")
FINK_ZTF = Service("Fink", "SNPLATEAU_FINK_ZTF_URL", "https://api.ztf.fink-portal.org")
FINK_RUBIN = Service("Fink", "SNPLATEAU_FINK_RUBIN_URL", "https://api.lsst.fink-portal.org")
SERVICES = (ALERCE, ALERCE_LEGACY, FINK_ZTF, FINK_RUBIN)

_MOST_MATCHES = 100
"""The resolver matches by prefix, in the order of its keys, which puts the exact name first."""
_MOST_ALERTS = 10_000
"""A Rubin id is resolved from its alerts, oldest first, and only those since its discovery name it."""
_ALERCE_CUT = 10
"""ALeRCE's query for a single object gives only so many forced points and limits, and does not say so."""
_MOST_SURVEY_NAMES = 4
_LISTS = ("detections", "non_detections", "forced_photometry")

LightCurve = dict[str, list[Record]]
"""A broker's points under the keys of `_LISTS`, which the reader knows."""


@dataclass(frozen=True)
class Entry:
    """What Fink's copy of the Transient Name Server says of an object."""

    iau_name: str
    survey_names: tuple[Name, ...]
    facts: dict[str, Any]


def look_up(client: Client, name: Name) -> Entry | None:
    """The entry of exactly this name; None if there is none."""
    if name.kind == "iau":
        return _by_iau_name(client, name)
    if name.kind == "ztf":
        rows = _resolve(client, FINK_ZTF, name.text, reverse=True)
        return _entry([row for row in rows if name in _survey_names(row)])
    rows = _resolve(client, FINK_RUBIN, name.text, reverse=True, most=_MOST_ALERTS)
    return _entry([row for row in rows[::-1] if as_text(row.get("diaObjectId")) == name.text])


def brought_up_to_date(client: Client, entry: Entry) -> Entry:
    """A Rubin id's entry is what was known at its alerts, and the redshift and type often came later."""
    newer = _by_iau_name(client, parse_name(entry.iau_name))
    return replace(newer, facts=entry.facts | newer.facts) if newer else entry


def _by_iau_name(client: Client, name: Name) -> Entry | None:
    """The prefix is part of the key, and an AT becomes an SN once it is classified, so each is tried."""
    failure = None
    for service in (FINK_ZTF, FINK_RUBIN):
        try:
            for prefix in IAU_PREFIXES:
                rows = _resolve(client, service, f"{prefix} {name.text}", reverse=False)
                if entry := _entry([row for row in rows if recognised(as_text(row.get("fullname"))) == name]):
                    return entry
        except ServiceError as error:
            failure = failure or error
    if failure is not None:
        raise failure
    return None


def _resolve(
    client: Client, service: Service, text: str, *, reverse: bool, most: int = _MOST_MATCHES
) -> list[Record]:
    """The resolver's rows, with keys such as d:redshift and f:xm_tns_redshift as redshift."""
    body = {"resolver": "tns", "name" if service is FINK_ZTF else "name_or_id": text, "nmax": most}
    reply = client.ask(service, "/api/v1/resolver", body=body | ({"reverse": True} if reverse else {}))
    return [
        {re.sub(r"^\w:(xm_tns_)?", "", key): value for key, value in row.items()}
        for row in _rows(service, reply)
    ]


def _survey_names(row: Record) -> list[Name]:
    names = map(recognised, as_text(row.get("internalname")).split(","))
    return [name for name in names if name and name.kind != "iau"]


def _entry(rows: list[Record]) -> Entry | None:
    """A service's text is checked like a user's, since it goes into further requests and into files."""
    rows = [row for row in rows if (name := recognised(as_text(row.get("fullname")))) and name.kind == "iau"]
    if not rows:
        return None
    facts: dict[str, Any] = {}
    for row in reversed(rows):
        if is_redshift(redshift := as_number(row.get("redshift"))):
            facts["redshift"] = facts["redshift_helio"] = redshift  # The TNS gives them as observed.
        kind = as_text(row.get("type"))
        if re.fullmatch(r"[A-Za-z][\w /\[\].+-]{0,39}", kind) and kind.lower() not in MISSING | {"unknown"}:
            facts["type"] = kind
        facts |= _position(row.get("ra"), row.get("declination"))
    survey_names = tuple(dict.fromkeys(name for row in rows for name in _survey_names(row)))
    return Entry("".join(as_text(rows[0]["fullname"]).split()), survey_names[:_MOST_SURVEY_NAMES], facts)


def _position(ra: Any, dec: Any) -> dict[str, float]:
    found = {"ra": as_number(ra), "dec": as_number(dec)}
    return found if 0 <= found["ra"] <= 360 and abs(found["dec"]) <= 90 else {}


def light_curve(client: Client, name: Name, warnings: list[str]) -> LightCurve:
    """From the first service that has it. A clause is added to ``warnings`` for each part that is missing."""
    sources = {ALERCE.name: _from_alerce, ALERCE_LEGACY.name: _from_legacy, "Fink": _from_fink}
    if name.kind != "ztf":
        del sources[ALERCE_LEGACY.name]
    failures: list[str] = []
    for service, source in sources.items():
        try:
            curve = source(client, name, warnings)
        except ServiceError as error:
            failures.append(str(error))
            continue
        warnings += [f"{service} served, since {', and '.join(failures)}"] if failures else []
        return curve
    raise ServiceError(", and ".join(failures))


def _from_alerce(client: Client, name: Name, warnings: list[str]) -> LightCurve:
    # Named twice, the object goes to the query for several, which is whole and takes ZTF's names too.
    query: Query = {"survey_id": "ztf" if name.kind == "ztf" else "lsst", "oid": [name.text, name.text]}
    curve = _alerce_lists(client, ALERCE, "/lightcurve_api/lightcurve", query, name)
    if name.kind == "rubin" and len(curve["forced_photometry"]) == _ALERCE_CUT:
        try:
            curve["forced_photometry"] = max(curve["forced_photometry"], _finks_forced(client, name), key=len)
        except ServiceError as error:
            warnings.append(f"its {_ALERCE_CUT} forced points may be only some, since {error}")
    return curve


def _from_legacy(client: Client, name: Name, warnings: list[str]) -> LightCurve:
    curve = _alerce_lists(client, ALERCE_LEGACY, f"/ztf/v1/objects/{name.text}/lightcurve", None, name)
    with _optional_forced_photometry(warnings):
        reply = client.ask(ALERCE_LEGACY, f"/v2/lightcurve/forced-photometry/{name.text}")
        curve["forced_photometry"] = _own(_rows(ALERCE_LEGACY, reply), "oid", name)
    return curve


def _alerce_lists(client: Client, service: Service, path: str, query: Query | None, name: Name) -> LightCurve:
    try:
        reply = client.ask(service, path, query=query)
    except ServiceError as error:
        if error.status == 404:
            raise ServiceError(f"{service.name} knows no {name.text} (HTTP 404)") from None
        raise
    if not isinstance(reply, dict) or (reply and "detections" not in reply):
        raise ServiceError(f"the reply of {service.name} was not a light curve")
    curve = {key: _own(list(map(_with_ztf_name, as_records(reply.get(key)))), "oid", name) for key in _LISTS}
    if not curve["detections"] and not curve["forced_photometry"]:
        raise ServiceError(f"{service.name} has no photometry of {name.text}")
    return curve


def _with_ztf_name(row: Record) -> Record:
    """ALeRCE numbers a ZTF object as 2⁵⁵, plus its year and its seven letters as digits in base 26."""
    if row.get("survey_id") != "ztf" or not re.fullmatch(r"[0-9]{17}", oid := as_text(row.get("oid"))):
        return row
    year, number = divmod(int(oid) - 2**55, 26**7)
    letters = "".join(ascii_lowercase[number // 26**place % 26] for place in range(6, -1, -1))
    return row | {"oid": f"ZTF{year:02}{letters}"}


def _from_fink(client: Client, name: Name, warnings: list[str]) -> LightCurve:
    if name.kind == "ztf":
        service, path, key = FINK_ZTF, "/api/v1/objects", "i:objectId"
        body = {"objectId": name.text, "withupperlim": "True", "output-format": "json"}
    else:
        service, path, key = FINK_RUBIN, "/api/v1/sources", "r:diaObjectId"
        body = {"diaObjectId": name.text, "output-format": "json"}
    curve = {"detections": _own(_rows(service, client.ask(service, path, body=body)), key, name)}
    if not curve["detections"]:
        raise ServiceError(f"Fink has no photometry of {name.text}")
    if name.kind == "rubin":
        with _optional_forced_photometry(warnings):
            curve["forced_photometry"] = _finks_forced(client, name)
    return curve


def _finks_forced(client: Client, name: Name) -> list[Record]:
    reply = client.ask(FINK_RUBIN, "/api/v1/fp", body={"diaObjectId": name.text, "output-format": "json"})
    return _own(_rows(FINK_RUBIN, reply), "r:diaObjectId", name)


@contextmanager
def _optional_forced_photometry(warnings: list[str]) -> Iterator[None]:
    """The alerts are worth having without it, so a failure is only a warning."""
    try:
        yield
    except ServiceError as error:
        if error.status != 404:
            warnings.append(f"its forced photometry is missing, since {error}")


def _rows(service: Service, reply: Any) -> list[Record]:
    if not isinstance(reply, list):
        raise ServiceError(f"the reply of {service.name} was not a table")
    return as_records(reply)


def _own(rows: list[Record], key: str, name: Name) -> list[Record]:
    """Without the rows of other objects, which a match by prefix brings. Some replies name no object."""
    return [row for row in rows if as_text(row.get(key)) in ("", name.text)]
