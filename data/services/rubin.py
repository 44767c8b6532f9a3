"""Rubin's alerts, and its tables of sources and forced sources."""

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.formats.reading import Context
from snplateau.data.formats.service import Failures, Service, is_filled, values_of
from snplateau.data.tables import cells, dates
from snplateau.data.tables.table import Table

FLAGS = (
    "psfluxflag diffpixelflagsnodatacenter invalidpsfflag pixelflagssaturatedcenter "
    "pixelflagsnodatacenter isdipole"
)
"""With the flux's own flag, the least that Rubin's guidance for its second data preview asks for."""


def _checked(table: Table, context: Context) -> Table:
    if "visit" in table.by_key and dates.time_column(table, context.vocabulary) is None:
        raise SnplateauError(
            f"{table.file} has no column for the date: join it with Rubin's Visit table, "
            "which has expMidptMJD."
        )
    if _holds_host_light(table) and not table.given("flux", context.vocabulary):
        raise SnplateauError(
            f"{table.file}: the psfFlux of Rubin's forced sources includes the host galaxy, so export "
            "psfDiffFlux and psfDiffFluxErr, or give --column flux=psfFlux if it is a difference."
        )
    return table


def _holds_host_light(table: Table) -> bool:
    """Whether psfFlux is the science image's, as in ForcedSource and ForcedSourceOnDiaObject.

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


def _of_no_object(table: Table, keys: tuple[str, ...] = ("diaobjectid",)) -> Failures:
    """The detections of asteroids and the like."""
    if column := table.find(keys):
        names = cells.labels(column)
        orphan = names.among(cells.MISSING | {"0", "0.0", "-1"})
        # A column that is blank throughout says nothing, unless another says that these are asteroids.
        if "ssobjectid" in table.by_key or not names.among(cells.MISSING).all():
            yield f"whose {column.name} is 0 or blank, so that they belong to no object", orphan


def _failures(table: Table) -> Failures:
    yield from _of_no_object(table, ("diaobjectid", "oid", "objectid", "snid"))
    flux = "psfdiffflux" if "psfdiffflux" in table.by_key else "psfflux"
    for key in (f"{flux}flag", *FLAGS.split()):
        if column := table.find([key]):
            yield f"that Rubin flags with {column.name}", cells.flags(table, column) == 1
    yield "that Rubin has withdrawn", values_of(table, "timewithdrawnmjdtai") > 0


def _forced_rows(table: Table) -> np.ndarray | bool:
    if "diasourceid" in table.by_key:
        return is_filled(table, "diaforcedsourceid")
    return bool({"psfdiffflux", "diaforcedsourceid"} & set(table.by_key))


_BESIDE_PSF_FLUX = ("diaobjectid", "diasourceid", "midpointmjdtai", "visit", "expmidptmjd")
SERVICES = (
    Service(
        name="Rubin photometry",
        marks=("psfdiffflux", "psflux", *(f"psfflux {key}" for key in _BESIDE_PSF_FLUX)),
        recognises=lambda table: "psfflux" in table.by_key and table.container.startswith(("dia", "prvdia")),
        priority=3,
        prepare=_checked,
        prefer={"flux": "psfdiffflux psfflux psflux", "sn": "diaobjectid"},
        ignore=("zp", "mag", "maglim", "sign"),
        not_names=("target", "targetname"),
        survey="LSST",
        unit="nJy",
        forced=True,
        alerts=True,
        forced_rows=_forced_rows,
        failures=_failures,
        reads=f"psffluxflag psfdifffluxflag timewithdrawnmjdtai {FLAGS}",
        caveat="Applied only Rubin's minimal flags, where a file has them (--column bad=NAME adds one).",
    ),
    Service(name="a table of Rubin's objects", marks=("diaobjectid",), priority=-1, failures=_of_no_object),
)
