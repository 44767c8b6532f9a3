"""The requests to ALeRCE (Förster et al. 2021) and Fink (Möller et al. 2021), and their replies."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from snplateau.data.brokers.client import Client, Service, ServiceError
from snplateau.data.brokers.names import IAU_PREFIXES, Name, recognised
from snplateau.data.formats.header_facts import is_redshift
from snplateau.data.formats.records import Record, as_number, as_records, as_text
from snplateau.data.tables.cells import MISSING

ALERCE_ZTF = Service("ALeRCE", "https://api.alerce.online")
ALERCE_RUBIN = Service("ALeRCE", "https://api-lsst.alerce.online")
FINK_ZTF = Service("Fink", "https://api.ztf.fink-portal.org")
FINK_RUBIN = Service("Fink", "https://api.lsst.fink-portal.org")

_MOST_MATCHES = 100
"""The resolver matches by prefix, in the order of its keys, which puts the exact name first."""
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
    rows = _resolve(client, FINK_RUBIN, name.text, reverse=True)
    return _entry([row for row in rows if as_text(row.get("diaObjectId")) == name.text])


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


def _resolve(client: Client, service: Service, text: str, *, reverse: bool) -> list[Record]:
    """The resolver's rows, with keys such as d:redshift and f:xm_tns_redshift as redshift."""
    body = {"resolver": "tns", "name" if service is FINK_ZTF else "name_or_id": text, "nmax": _MOST_MATCHES}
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
            facts["redshift"] = redshift
        kind = as_text(row.get("type"))
        if re.fullmatch(r"[A-Za-z][\w /\[\].+-]{0,39}", kind) and kind.lower() not in MISSING | {"unknown"}:
            facts["type"] = kind
        facts |= position(row.get("ra"), row.get("declination"))
    survey_names = tuple(dict.fromkeys(name for row in rows for name in _survey_names(row)))
    return Entry("".join(as_text(rows[0]["fullname"]).split()), survey_names[:_MOST_SURVEY_NAMES], facts)


def position(ra: Any, dec: Any) -> dict[str, float]:
    found = {"ra": as_number(ra), "dec": as_number(dec)}
    return found if 0 <= found["ra"] <= 360 and abs(found["dec"]) <= 90 else {}


def mean_position(client: Client, name: Name) -> dict[str, float]:
    """ALeRCE's, of a ZTF object; nothing if it cannot be had."""
    with suppress(ServiceError):
        for summary in as_records(client.ask(ALERCE_ZTF, f"/ztf/v1/objects/{name.text}"))[:1]:
            return position(summary.get("meanra"), summary.get("meandec"))
    return {}


def light_curve(client: Client, name: Name, warnings: list[str]) -> LightCurve:
    """From ALeRCE, or else from Fink. A clause is added to ``warnings`` for each part that did not arrive."""
    failures = []
    for source in (_from_alerce, _from_fink):
        try:
            curve = source(client, name, warnings)
        except ServiceError as error:
            failures.append(str(error))
            continue
        warnings += [f"Fink served, since {failure}" for failure in failures]
        return curve
    raise ServiceError(", and ".join(failures))


def _from_alerce(client: Client, name: Name, warnings: list[str]) -> LightCurve:
    try:
        if name.kind == "ztf":
            reply = client.ask(ALERCE_ZTF, f"/ztf/v1/objects/{name.text}/lightcurve")
        else:
            query = {"survey_id": "lsst", "oid": name.text}
            reply = client.ask(ALERCE_RUBIN, "/lightcurve_api/lightcurve", query=query)
    except ServiceError as error:
        raise (
            ServiceError(f"ALeRCE knows no {name.text} (HTTP 404)") if error.status == 404 else error
        ) from None
    if not isinstance(reply, dict) or (reply and "detections" not in reply):
        raise ServiceError("the reply of ALeRCE was not a light curve")
    curve = {key: _own(as_records(reply.get(key)), "oid", name) for key in _LISTS}
    if not curve["detections"] and not curve["forced_photometry"]:
        raise ServiceError(f"ALeRCE has no photometry of {name.text}")
    if name.kind == "ztf":
        path = f"/v2/lightcurve/forced-photometry/{name.text}"
        curve["forced_photometry"] = _own(_forced(client, ALERCE_ZTF, path, None, warnings), "oid", name)
    return curve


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
        curve["forced_photometry"] = _own(_forced(client, service, "/api/v1/fp", body, warnings), key, name)
    return curve


def _forced(
    client: Client, service: Service, path: str, body: dict[str, str] | None, warnings: list[str]
) -> list[Record]:
    """The alerts are worth having without these, so a failure is only a warning."""
    try:
        return _rows(service, client.ask(service, path, body=body))
    except ServiceError as error:
        if error.status != 404:
            warnings.append(f"its forced photometry is missing, since {error}")
        return []


def _rows(service: Service, reply: Any) -> list[Record]:
    if not isinstance(reply, list):
        raise ServiceError(f"the reply of {service.name} was not a table")
    return as_records(reply)


def _own(rows: list[Record], key: str, name: Name) -> list[Record]:
    """Without the rows of other objects, which a match by prefix brings. Some replies name no object."""
    return [row for row in rows if as_text(row.get(key)) in ("", name.text)]
