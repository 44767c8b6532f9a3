"""What each service's table means beyond its column names. A new service is a new row of `LAYOUTS`."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from snplateau.data.tables import cells
from snplateau.data.tables.table import Table

Failures = Iterator[tuple[str, np.ndarray]]
"""Reasons to drop rows, each with the rows that it holds for."""

ZTF_BAD_CALIBRATION = 2**25
ZTF_FAILED = {"54", "55", "60", "61", "63", "64", "255"}
"""The values of procstatus that void an epoch. The others, such as 56 and 57, are warnings."""
ZTF_WORST_SEEING, ZTF_WORST_NOISE = 4.0, 25.0
"""In pixels and in counts: the cuts that the guide to ZTF's forced-photometry service advises."""
ALERCE_NO_MAGNITUDE = 100
ATLAS_LARGEST_ERROR = 1e4
RUBIN_FLAGS = ("invalidpsfflag", "pixelflagssaturatedcenter", "pixelflagsnodatacenter", "isdipole")
"""With the flux's own flag, the least that Rubin's guidance for its second data preview asks for."""
SNANA_SATURATED = 1e8


def _nothing(_table: Table) -> Failures:
    yield from ()


@dataclass(frozen=True, eq=False)
class Layout:
    """A table has this layout if it has every key of one of ``marks``.

    ``prefer`` gives keys that go before a role's aliases, and ``ignore`` the roles whose aliases mean
    something else here. ``survey`` owns the bands. ``unit`` or ``zp`` calibrates the flux where the file does
    not. Where ``forced`` is set, a blank flux is a failed measurement and not a limit. Where ``coded`` is, a
    band's letter says nothing of its filter. ``alerts`` says that each row is one exposure of a survey.

    ``failures`` are always dropped, and ``poor`` rows unless the user keeps them. ``reads`` lists the flags
    that those two know, and a ``caveat`` says what becomes of the others. ``not_names`` name no object here.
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
    poor: Callable[[Table], Failures] = _nothing
    alerts: bool = False
    reads: str = ""
    caveat: str = ""
    not_names: tuple[str, ...] = ()


def _values(table: Table, key: str) -> np.ndarray:
    column = table.find([key])
    return np.full(len(table), np.nan) if column is None else cells.numbers(table, column)


def _atlas_failures(table: Table) -> Failures:
    """The cases that the ATLAS server's FAQ calls wrong. Merely poor exposures have large errors."""
    yield "that ATLAS's err marks as failed", np.abs(_values(table, "err")) > 0
    yield "with no ATLAS calibration", _values(table, "mag5sig") < 10
    # A bright SN has large errors too, but stands well above them.
    flux, error = _values(table, "flux"), _values(table, "dflux")
    yield "whose ATLAS error is 10,000 µJy or more", (error >= ATLAS_LARGEST_ERROR) & ~(flux >= 3 * error)


def _ztf_failures(table: Table) -> Failures:
    yield (
        "that ZTF's infobitssci marks as badly calibrated",
        _values(table, "infobitssci") >= ZTF_BAD_CALIBRATION,
    )
    if column := table.find(["procstatus"]):
        status = cells.labels(column)
        failed = {value for value in status.values if ZTF_FAILED & set(re.findall(r"\d+", value))}
        yield "that ZTF's procstatus marks as failed", status.among({cells.plain(value) for value in failed})
    if "forcediffimflux" not in table.by_key:
        yield from _alerce_failures(table)


def _alerce_failures(table: Table) -> Failures:
    if "mag" in table.by_key and "emag" in table.by_key:
        missing = [
            cells.parse(table, table.by_key[key][0])[0] == ALERCE_NO_MAGNITUDE for key in ("mag", "emag")
        ]
        yield "whose magnitude is ALeRCE's 100, for one that is missing", missing[0] | missing[1]


def _ztf_poor(table: Table) -> Failures:
    keeps = "(--no-ztf-cuts keeps them)"
    yield (
        f"with ZTF seeing over {ZTF_WORST_SEEING:g} pixels {keeps}",
        _values(table, "sciinpseeing") > ZTF_WORST_SEEING,
    )
    yield (
        f"with ZTF sky noise over {ZTF_WORST_NOISE:g} counts {keeps}",
        _values(table, "scisigpix") > ZTF_WORST_NOISE,
    )


def of_no_object(table: Table, layout: "Layout") -> Failures:
    """Rubin's detections of asteroids and the like, in a table of any layout."""
    keys = ["diaobjectid", "oid", "objectid", "snid"] if layout is RUBIN else ["diaobjectid"]
    if column := table.find(keys):
        names = cells.labels(column)
        orphan = names.among(cells.MISSING | {"0", "0.0", "-1"})
        # A column that is blank throughout says nothing, unless another says that these are asteroids.
        if "ssobjectid" in table.by_key or not names.among(cells.MISSING).all():
            yield f"whose {column.name} is 0 or blank, so that they belong to no object", orphan


def _rubin_failures(table: Table) -> Failures:
    flux = "psfdiffflux" if "psfdiffflux" in table.by_key else "psfflux"
    for key in (f"{flux}flag", "psfluxflag", "diffpixelflagsnodatacenter", *RUBIN_FLAGS):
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
ZTF_FORCED = Layout(
    "ZTF forced photometry",
    ("forcediffimflux",),
    prefer={"flux": "forcediffimflux", "zp": "zpdiff"},
    ignore=("mag", "maglim", "sign"),
    survey="ZTF",
    forced=True,
    failures=_ztf_failures,
    poor=_ztf_poor,
)
ZTF_FORCED_MAGNITUDES = replace(
    ZTF_FORCED,
    marks=("procstatus mag", "sciinpseeing mag isdiffpos"),
    prefer={"mag": "mag"},
    ignore=("maglim", "type"),
)
ZTF_ALERTS = Layout(
    "ZTF alerts",
    ("fid", "ztffid", "unforcedmag"),
    prefer={"mag": "magpsf"},
    ignore=("type",),
    survey="ZTF",
    failures=_alerce_failures,
    alerts=True,
    reads="gaiavarflag tooflag fromupper upperrate",
)
RUBIN = Layout(
    "Rubin photometry",
    (
        "psfdiffflux",
        "psflux",
        *(
            f"psfflux {key}"
            for key in ("diaobjectid", "diasourceid", "midpointmjdtai", "visit", "expmidptmjd")
        ),
    ),
    prefer={"flux": "psfdiffflux psfflux psflux", "sn": "diaobjectid"},
    ignore=("zp", "mag", "maglim", "sign"),
    survey="LSST",
    unit="nJy",
    forced=True,
    failures=_rubin_failures,
    alerts=True,
    caveat="Applied only Rubin's minimal flags, where a file has them (--column bad=NAME adds one).",
    not_names=("target", "targetname"),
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
    ZTF_FORCED,
    RUBIN,
    ZTF_FORCED_MAGNITUDES,
    Layout(
        "ANTARES alerts", ("antmjd", "antpassband"), prefer={"band": "antpassband"}, survey="ZTF", alerts=True
    ),
    ZTF_ALERTS,
    Layout("SkyPortal", ("filter mjd magsys zp fluxerr", "filter mjd magsys limitingmag")),
)


def layout_of(table: Table) -> Layout:
    keys = set(table.by_key)
    layout = next((one for one in LAYOUTS if any(set(mark.split()) <= keys for mark in one.marks)), TABLE)
    if layout is TABLE and "psfflux" in keys and table.container.startswith(("dia", "prvdia")):
        return RUBIN
    return ZTF_FORCED_MAGNITUDES if layout is ZTF_ALERTS and in_forced_list(table) else layout


def in_forced_list(table: Table) -> bool:
    """Whether the rows stood under a key such as forced_photometry, fp_hists or prvDiaForcedSources."""
    return re.search(r"(?<!un)forced|^fp(hists?)?$", table.container) is not None


def holds_host_light(table: Table) -> bool:
    """Whether Rubin's psfFlux is the science image's, as in ForcedSource and ForcedSourceOnDiaObject.

    In DiaSource and DiaForcedSource it is the difference's. Those have their own dates, and need no Visit
    table.
    """
    keys = set(table.by_key)
    if "psfflux" not in keys or keys & {"psfdiffflux", "diasourceid", "diaforcedsourceid", "scienceflux"}:
        return False
    marks = {"forcedsourceondiaobjectid", "forcedsourceid", "parentobjectid", "diffpixelflagsnodatacenter"}
    marks |= {"invalidpsfflag", "psfdifffluxflag", "psfdifffluxerr"}
    joined = "midpointmjdtai" not in keys and bool(keys & {"expmidptmjd", "obsstartmjd"})
    return bool(keys & marks) or joined or table.container.endswith("objectforcedsource")
