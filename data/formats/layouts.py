"""What each service's table means beyond its column names. A new service is a new row of `LAYOUTS`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from snplateau.data.tables import cells
from snplateau.data.tables.table import Table

Failures = Iterator[tuple[str, np.ndarray]]
"""Reasons to drop rows, each with the rows that it holds for."""

ZTF_BAD_CALIBRATION = 2**25
ZTF_FAILED = {"54", "55", "60", "61", "63", "64", "255"}
"""The values of procstatus that void an epoch. The others, such as 56 and 57, are warnings."""
SNANA_SATURATED = 1e8


def _nothing(_table: Table) -> Failures:
    yield from ()


@dataclass(frozen=True)
class Layout:
    """A table has this layout if it has every key of one of ``marks``.

    ``prefer`` gives keys that go before a role's aliases, and ``ignore`` the roles whose aliases mean
    something else here. ``survey`` owns the bands. ``unit`` or ``zp`` calibrates the flux where the file does
    not. Where ``forced`` is set, a blank flux is a failed measurement and not a limit. Where ``coded`` is, a
    band's letter says nothing of its filter.
    """

    name: str
    marks: tuple[str, ...] = ()
    prefer: Mapping[str, str] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    survey: str = ""
    unit: str = ""
    zp: float | None = None
    forced: bool = False
    coded: bool = False
    failures: Callable[[Table], Failures] = _nothing
    caveat: str = ""


def _values(table: Table, key: str) -> np.ndarray:
    column = table.find([key])
    return np.full(len(table), np.nan) if column is None else cells.numbers(table, column)


def _atlas_failures(table: Table) -> Failures:
    """The cases that the ATLAS server's FAQ calls wrong. Merely poor exposures have large errors."""
    yield "that ATLAS's err marks as failed", np.abs(_values(table, "err")) > 0
    yield "with no ATLAS calibration", (_values(table, "mag5sig") < 10) | (_values(table, "dflux") >= 1e4)


def _ztf_failures(table: Table) -> Failures:
    yield (
        "that ZTF's infobitssci marks as badly calibrated",
        _values(table, "infobitssci") >= ZTF_BAD_CALIBRATION,
    )
    if column := table.find(["procstatus"]):
        status = cells.labels(column)
        failed = {value for value in status.values if ZTF_FAILED & set(value.replace(" ", "").split(","))}
        yield "that ZTF's procstatus marks as failed", status.among(failed)


def _rubin_failures(table: Table) -> Failures:
    flux = "psfdiffflux" if "psfdiffflux" in table.by_key else "psfflux"
    for key in (f"{flux}flag", "psfluxflag", "invalidpsfflag", "pixelflagssaturatedcenter"):
        if column := table.find([key]):
            yield f"that Rubin flags with {column.name}", cells.flags(table, column) == 1
    yield "that Rubin has withdrawn", _values(table, "timewithdrawnmjdtai") > 0


def _snana_failures(table: Table) -> Failures:
    yield "that SNANA marks as saturated", _values(table, "fluxcalerr") >= SNANA_SATURATED


TABLE = Layout("a table")
SNANA = Layout(
    "SNANA",
    ("fluxcal",),
    prefer={"flux": "fluxcal"},
    ignore=("zp", "mag", "maglim", "type", "survey"),
    zp=27.5,
    forced=True,
    failures=_snana_failures,
)
LAYOUTS = (
    SNANA,
    Layout(
        "ATLAS forced photometry",
        ("flux dflux f mjd",),
        prefer={"band": "f"},
        ignore=("mag", "maglim"),
        survey="ATLAS",
        forced=True,
        failures=_atlas_failures,
    ),
    Layout(
        "ZTF forced photometry",
        ("forcediffimflux",),
        prefer={"flux": "forcediffimflux", "zp": "zpdiff"},
        ignore=("mag", "maglim", "sign"),
        survey="ZTF",
        forced=True,
        failures=_ztf_failures,
        caveat="Subtracted no baseline from ZTF's forced fluxes: a fit has a background for each band.",
    ),
    Layout(
        "Rubin photometry",
        (
            "psfdiffflux",
            "psflux",
            *(f"psfflux {key}" for key in ("diaobjectid", "midpointmjdtai", "visit", "expmidptmjd")),
        ),
        prefer={"flux": "psfdiffflux psfflux psflux", "sn": "diaobjectid"},
        ignore=("zp", "mag", "maglim", "sign"),
        survey="LSST",
        unit="nJy",
        forced=True,
        failures=_rubin_failures,
    ),
    Layout("ANTARES alerts", ("antmjd", "antpassband"), prefer={"band": "antpassband"}, survey="ZTF"),
    Layout(
        "ZTF alerts",
        ("fid", "ztffid", "unforcedmag"),
        prefer={"mag": "magpsf"},
        ignore=("type",),
        survey="ZTF",
    ),
    Layout("SkyPortal", ("filter mjd magsys zp fluxerr", "filter mjd magsys limitingmag")),
)


def layout_of(table: Table) -> Layout:
    keys = set(table.by_key)
    return next((one for one in LAYOUTS if any(set(mark.split()) <= keys for mark in one.marks)), TABLE)
