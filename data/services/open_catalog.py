"""The JSON of the Open Supernova Catalog (Guillochon et al. 2017), in its schemas of 2016 and after."""

from dataclasses import replace
from typing import Any

import numpy as np

from snplateau.data.formats.generic import read_table
from snplateau.data.formats.header_facts import distmod_of, is_redshift
from snplateau.data.formats.reading import Context, Reading
from snplateau.data.formats.records import Record, as_number, as_records, as_table, as_text
from snplateau.data.formats.service import Failures, Service
from snplateau.data.tables.cells import plain
from snplateau.data.tables.table import Table

_NOT_OBSERVED = {
    "host": "of the host galaxy",
    "includeshost": "that still hold the host galaxy's light",
    "model": "of a model",
    "realization": "of a model",
    "kcorrected": "that are already K-corrected",
    "mcorrected": "that are already corrected for dust",
    "scorrected": "that are already corrected for dust",
    "lowerlimit": "that are lower limits",
}


def is_entry(photometry: Any) -> bool:
    """Whether this list of points is in the catalogue's schema."""
    keys = {"magnitude", "abmag", "source"}
    return any(
        "time" in point and keys & set(point) and "mag" not in point for point in as_records(photometry)
    )


def read_entry(file: str, name: str, entry: Record, context: Context) -> Reading:
    """An SN in the schema of the Open Astronomy Catalogs."""
    points = as_records(entry.get("photometry"))
    table = replace(as_table(file, [_point(point) for point in points], context), header=_header(entry))

    def marked(key: str) -> np.ndarray:
        return np.array([bool(point.get(key)) for point in points])

    def failures(_table: Table) -> Failures:
        yield from ((reason, marked(key)) for key, reason in _NOT_OBSERVED.items())
        units = (plain(as_text(point.get("u_time") or point.get("timeunit"))) for point in points)
        yield "whose time is not in MJD or JD", np.array([unit not in ("", "mjd", "jd") for unit in units])

    reading = read_table(
        table, context, as_text(name), Service(name="Open Supernova Catalog JSON", failures=failures)
    )
    return replace(reading, named_by_file=False)


def _point(point: Record) -> Record:
    # In 2016 every magnitude was called abmag, whatever its system.
    point = (
        {"magnitude": point["abmag"], "e_magnitude": point.get("aberr")} | point
        if "abmag" in point
        else point
    )
    span = point.get("time")
    sides = [
        side for key in ("e_lower_magnitude", "e_upper_magnitude") if (side := as_number(point.get(key))) >= 0
    ]
    system = as_text(point.get("system"))
    owners = (as_text(point.get(key)) for key in ("survey", "instrument", "telescope", "bandset"))
    return {
        "mjd": str(sum(map(as_number, span)) / len(span)) if isinstance(span, list) and span else span,
        "band": point.get("band") if "magnitude" in point else "",
        "mag": point.get("magnitude"),
        "magerr": point.get("e_magnitude") or (str(sum(sides) / len(sides)) if sides else ""),
        "upperlimit": point.get("upperlimit"),
        "upperlimitsigma": point.get("upperlimitsigma"),
        # The catalogue also names filter sets here, which leave the system to the band's custom.
        "magsys": system if system.lower() in ("ab", "vega") else "",
        "survey": " ".join(dict.fromkeys(filter(None, owners))),
    }


def _header(entry: Record) -> dict[str, str]:
    """The catalogue lists each quantity's values with the preferred first."""
    header: dict[str, str] = {}
    for key in ("redshift", "ebv", "lumdist", "claimedtype", "ra", "dec"):
        listed = [{"value": entry[key]}] if isinstance(entry.get(key), str) else as_records(entry.get(key))
        for item in listed:
            value, error = as_number(item.get("value")), as_number(item.get("e_value"))
            if key == "lumdist":
                if 0.01 < value < 1e5 and not item.get("derived"):
                    header.setdefault("distmod", f"{distmod_of(value)} ± {5 / np.log(10) * error / value}")
            elif key != "redshift" or is_redshift(value):
                header.setdefault(
                    key,
                    as_text(item.get("value")) + f" ± {error}" * (error > 0 and key in ("redshift", "ebv")),
                )
    return header
