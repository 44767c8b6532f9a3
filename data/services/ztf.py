"""ZTF: its forced photometry (Masci et al. 2023), and its alerts as ALeRCE, Fink and Lasair give them."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from snplateau.data.formats.brightness import FAILED_MAGNITUDE, SURVEY_LIMIT_SIGMA
from snplateau.data.formats.reading import NO_REFERENCE
from snplateau.data.formats.service import Failures, Service, is_filled, values_of
from snplateau.data.tables import cells
from snplateau.data.tables.table import Table

BAD_CALIBRATION = 2**25
FAILED = {"54", "55", "60", "61", "63", "64", "255"}
"""The values of procstatus that void an epoch. The others, such as 56 and 57, are warnings."""
WORST_SEEING, WORST_NOISE = 4.0, 25.0
"""In pixels and in counts: the cuts that the guide to the forced-photometry service advises."""
_FORCED_ONLY = ("forcediffimflux", "forcediffimfluxunc", "procstatus", "sciinpseeing", "scisigpix")


def _forced_failures(table: Table) -> Failures:
    yield (
        "that ZTF's infobitssci marks as badly calibrated",
        values_of(table, "infobitssci") >= BAD_CALIBRATION,
    )
    if column := table.find(["procstatus"]):
        failed = cells.labels(column).where(lambda status: FAILED & set(re.findall(r"\d+", status)))
        yield "that ZTF's procstatus marks as failed", failed
    if "forcediffimflux" not in table.by_key:
        yield from _alerce_failures(table)


def _alerce_failures(table: Table) -> Failures:
    if "mag" in table.by_key and "emag" in table.by_key:
        missing = [cells.parse(table, table.by_key[key][0])[0] == FAILED_MAGNITUDE for key in ("mag", "emag")]
        yield "whose magnitude is ALeRCE's 100, for one that is missing", missing[0] | missing[1]


def _poor(table: Table) -> Failures:
    keeps = "(--no-ztf-cuts keeps them)"
    yield (
        f"with ZTF seeing over {WORST_SEEING:g} pixels {keeps}",
        values_of(table, "sciinpseeing") > WORST_SEEING,
    )
    yield (
        f"with ZTF sky noise over {WORST_NOISE:g} counts {keeps}",
        values_of(table, "scisigpix") > WORST_NOISE,
    )


def _reference_images(table: Table) -> np.ndarray:
    # A quadrant of a field has one reference in each band, until it is rebuilt under a new rfid.
    keys = ["rfid"] if is_filled(table, "rfid").any() else ["field", "ccdid", "qid", "rcid"]
    columns = [column for key in keys if (column := table.find([key]))]
    if not columns:
        return np.full(len(table), NO_REFERENCE)
    numbers = pd.DataFrame({column.key: cells.parse(table, column)[0] for column in columns})
    digest = pd.util.hash_pandas_object(numbers, index=False).to_numpy() >> np.uint64(2)
    return np.where(numbers.notna().all(axis=1), digest.astype(np.int64) + 1, NO_REFERENCE)


def _alerts_apart(table: Table) -> list[tuple[Table, Service]]:
    """A table that has both alerts and forced photometry as two, since each has its own rules."""
    keys = table.by_key
    service = FORCED_FLUXES if "forcediffimflux" in keys else FORCED_MAGNITUDES
    forced = is_filled(table, "forcediffimflux") | is_filled(table, "procstatus")
    if service is FORCED_FLUXES:
        # The forced-photometry service's own files may have had magnitudes added.
        of_service = "infobitssci" in keys and not {"isdiffpos", "candid"} & set(keys)
        alert = (is_filled(table, "magpsf") | ~forced) & ("magpsf" in keys and not of_service)
    else:
        alert = ~forced & ("procstatus" in keys)
    if _is_forced_list(table) or not alert.any():
        return [(table, service)]
    alerts = replace(table, columns=[c for c in table.columns if c.key not in _FORCED_ONLY]).take(alert)
    return [(alerts, ALERTS), *([(table.take(forced), service)] if forced.any() else [])]


def _is_forced_list(table: Table) -> bool:
    """ALeRCE's download has a file for each list of its reply."""
    return (table.in_forced_list or table.file.endswith("forced_photometry.csv")) and ALERTS.takes(table)


ALERTS = Service(
    name="ZTF alerts",
    marks=("fid", "ztffid", "unforcedmag"),
    prefer={"mag": "magpsf"},
    ignore=("type",),
    survey="ZTF",
    limit_sigma=SURVEY_LIMIT_SIGMA,
    magnitudes="separate",
    alerts=True,
    failures=_alerce_failures,
    harmless="gaiavarflag tooflag fromupper upperrate",
)
FORCED_FLUXES = Service(
    name="ZTF forced photometry",
    marks=("forcediffimflux",),
    priority=3,
    split=_alerts_apart,
    prefer={"flux": "forcediffimflux", "zp": "zpdiff"},
    ignore=("mag", "maglim", "sign"),
    survey="ZTF",
    forced=True,
    forced_rows=lambda _table: True,
    references=_reference_images,
    failures=_forced_failures,
    poor=_poor,
    reads="infobitssci procstatus sciinpseeing scisigpix rfid field ccdid qid rcid",
)
FORCED_MAGNITUDES = replace(
    FORCED_FLUXES,
    marks=("procstatus mag", "sciinpseeing mag isdiffpos"),
    recognises=_is_forced_list,
    priority=2,
    prefer={"mag": "mag"},
    ignore=("maglim", "type"),
)
SERVICES = (ALERTS, FORCED_FLUXES, FORCED_MAGNITUDES)
