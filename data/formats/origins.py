"""Which rows are a survey's alerts and which its forced photometry, and against which reference image."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from snplateau.data.formats.flags import MARKED_FORCED, marked
from snplateau.data.formats.layouts import (
    RUBIN,
    ZTF_ALERTS,
    ZTF_FORCED,
    ZTF_FORCED_MAGNITUDES,
    Layout,
    in_forced_list,
    layout_of,
)
from snplateau.data.formats.reading import NO_REFERENCE, Origin
from snplateau.data.tables import cells
from snplateau.data.tables.table import Table

_FORCED_ONLY = ("forcediffimflux", "forcediffimfluxunc", "procstatus", "sciinpseeing", "scisigpix")


def split_alerts_from_forced(table: Table) -> list[tuple[Table, Layout]]:
    """A ZTF table that has both alerts and forced photometry as two, since each has its own rules."""
    # ALeRCE's download has a file for each list of its reply.
    if re.search(r"forced_photometry\.csv$", table.file) and layout_of(table) is ZTF_ALERTS:
        table = replace(table, container="forcedphotometry")
    layout, keys = layout_of(table), table.by_key
    if in_forced_list(table) or layout not in (ZTF_FORCED, ZTF_FORCED_MAGNITUDES):
        return [(table, layout)]
    forced = _filled(table, "forcediffimflux") | _filled(table, "procstatus")
    if layout is ZTF_FORCED:
        # The forced-photometry service's own files may have had magnitudes added.
        of_service = "infobitssci" in keys and not {"isdiffpos", "candid"} & set(keys)
        alert = (_filled(table, "magpsf") | ~forced) & ("magpsf" in keys and not of_service)
    else:
        alert = ~forced & ("procstatus" in keys)
    if not alert.any():
        return [(table, layout)]
    alerts = replace(table, columns=[c for c in table.columns if c.key not in _FORCED_ONLY]).take(alert)
    return [(alerts, ZTF_ALERTS), *([(table.take(forced), layout)] if forced.any() else [])]


def origins(table: Table, layout: Layout, from_flux: np.ndarray, from_vega: np.ndarray) -> np.ndarray:
    """Each row's `Origin`."""
    forced = marked(table, MARKED_FORCED) | in_forced_list(table)
    if layout is RUBIN:
        forced |= (
            _filled(table, "diaforcedsourceid") if "diasourceid" in table.by_key else _rubin_forced(table)
        )
    elif layout.alerts:
        forced |= from_flux & any("forced" in key for key in table.by_key if "unforced" not in key)
    forced |= layout in (ZTF_FORCED, ZTF_FORCED_MAGNITUDES)
    origin = np.full(len(table), Origin.ALERT if layout.alerts else Origin.UNKNOWN, np.int8)
    origin[from_vega], origin[forced] = Origin.VEGA, Origin.FORCED
    return origin


def reference_images(table: Table, layout: Layout) -> np.ndarray | None:
    """For ZTF's forced photometry, a number for each row's reference image; None for any other table."""
    if layout not in (ZTF_FORCED, ZTF_FORCED_MAGNITUDES):
        return None
    # A quadrant of a field has one reference in each band, until it is rebuilt under a new rfid.
    keys = ["rfid"] if _filled(table, "rfid").any() else ["field", "ccdid", "qid", "rcid"]
    columns = [column for key in keys if (column := table.find([key]))]
    if not columns:
        return np.full(len(table), NO_REFERENCE)
    numbers = pd.DataFrame({column.key: cells.parse(table, column)[0] for column in columns})
    digest = pd.util.hash_pandas_object(numbers, index=False).to_numpy() >> np.uint64(2)
    return np.where(numbers.notna().all(axis=1), digest.astype(np.int64) + 1, NO_REFERENCE)


def _rubin_forced(table: Table) -> bool:
    return bool({"psfdiffflux", "diaforcedsourceid"} & set(table.by_key))


def _filled(table: Table, key: str) -> np.ndarray:
    if (column := table.find([key])) is None:
        return np.zeros(len(table), bool)
    values, spelled = cells.parse(table, column)
    return ~np.isnan(values) | spelled
