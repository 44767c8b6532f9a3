"""ATLAS (Tonry et al. 2018): the forced-photometry server's table, and lists of difference detections."""

import numpy as np
import pyarrow as pa

from snplateau.data.formats.reading import FIRST_TEMPLATE, Context
from snplateau.data.formats.service import Failures, Service, values_of
from snplateau.data.tables import cells
from snplateau.data.tables.table import Column, Table

LARGEST_ERROR = 1e4
TEMPLATE_CHANGES = (58417, 58882)
"""The MJDs near which, says the server's FAQ, new templates may have put a step in the flux."""
NEGATIVE_DETECTION = 5
"""The value of ``det`` for a source that is fainter than in the template."""


def _failures(table: Table) -> Failures:
    """The cases that the server's FAQ calls wrong. Merely poor exposures have large errors."""
    yield "that ATLAS's err marks as failed", np.abs(values_of(table, "err")) > 0
    yield "with no ATLAS calibration", values_of(table, "mag5sig") < 10
    # A bright SN has large errors too, but stands well above them.
    flux, error = values_of(table, "flux"), values_of(table, "dflux")
    yield "whose ATLAS error is 10,000 µJy or more", (error >= LARGEST_ERROR) & ~(flux / 3 >= error)


def _templates(table: Table) -> np.ndarray | None:
    era = np.searchsorted(TEMPLATE_CHANGES, cells.parse(table, table.by_key["mjd"][0])[0])
    return FIRST_TEMPLATE - era if np.ptp(era) else None


def _signed(table: Table, _context: Context) -> Table:
    return table.with_columns(Column.of("isdiffpos", pa.array(values_of(table, "det") != NEGATIVE_DETECTION)))


SERVICES = (
    Service(
        name="ATLAS forced photometry",
        marks=("flux dflux f mjd",),
        priority=3,
        prefer={"band": "f"},
        ignore=("mag", "maglim", "error"),
        survey="ATLAS",
        forced=True,
        references=_templates,
        failures=_failures,
        reads="err mag5sig",
    ),
    Service(
        name="ATLAS detections",
        marks=("mag dmag mag5sig det", "mag dmag obs det chin"),
        prepare=_signed,
        ignore=("detected",),
        survey="ATLAS",
        reads="det",
    ),
)
