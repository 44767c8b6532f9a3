"""Photometry from any table: plan, convert, check. Every format is made a table and comes through here."""

import numpy as np

from snplateau.data.formats import flags
from snplateau.data.formats.choosing import choose_brightness
from snplateau.data.formats.missing_errors import Epochs
from snplateau.data.formats.naming import names_of
from snplateau.data.formats.objects import facts_in_photometry
from snplateau.data.formats.passbands import LEFT_OUT, bands_of
from snplateau.data.formats.plan import Plan, assign_roles
from snplateau.data.formats.reading import Context, Origin, Reading
from snplateau.data.formats.service import Service
from snplateau.data.formats.shapes import one_measurement_a_row
from snplateau.data.formats.sightings import add_first_seen, sightings
from snplateau.data.formats.status import Light, light_of
from snplateau.data.formats.systems import to_ab
from snplateau.data.seasons import SECURE_SIGMA
from snplateau.data.tables import cells, dates
from snplateau.data.tables.cells import Labels
from snplateau.data.tables.table import Table

LARGEST_FLUX = 1e12
"""In µJy: brighter than Venus. Past it, and below its inverse, squares leave the range of a float."""


def read_table(table: Table, context: Context, name: str, service: Service) -> Reading:
    """``name`` is the SN's, if neither a column nor the header gives one."""
    plan = Plan(table, service, context)
    name = one_measurement_a_row(plan, name)
    kind_of_date = assign_roles(plan)
    flags.read_marks(plan)
    _drop_failures(plan)
    sn, named = names_of(plan, name)
    band, bands, telescope = bands_of(plan, sn)
    seen = sightings(plan, sn, band == LEFT_OUT, kind_of_date) if (band < 0).any() else []
    if (band < 0).any():
        plan.keep(band >= 0)
        sn, telescope, band = Labels(sn.codes[band >= 0], sn.values), telescope[band >= 0], band[band >= 0]
    if not len(table := plan.table):
        none = np.empty(0)
        return Reading(table.file, service.name, sn, band, bands, none, none, none, none)
    calibration = choose_brightness(plan, band)

    time = plan("mjd")
    assert time is not None
    mjd = dates.mjd(table, time, kind_of_date, context.options.date_order, context.notes)
    with np.errstate(all="ignore"):
        light = light_of(plan, calibration, Epochs(sn.codes, band, mjd), bands)
        scale, from_vega = to_ab(plan, light.by_system, band, bands)
    if scale is not None:
        light = light._replace(flux=light.flux * scale, error=light.error * scale, limit=light.limit * scale)
    usable = _usable(plan, mjd, light)
    keep = slice(None) if usable.all() else usable
    facts = facts_in_photometry(plan, sn)
    if seen:
        add_first_seen(
            facts, seen, sn, np.where(usable & (light.flux >= SECURE_SIGMA * light.error), mjd, np.nan)
        )
    reference = service.references(table)
    if service.caveat:
        context.notes.say(service.caveat)
    context.plans.setdefault(plan.summary(), {})[table.file] = None
    return Reading(
        file=table.file,
        format=service.name,
        sn=Labels(sn.codes[keep], sn.values),
        band=band[keep],
        bands=bands,
        mjd=mjd[keep],
        flux=light.flux[keep],
        error=light.error[keep],
        limit=light.limit[keep],
        facts=facts,
        named_by_file=not named,
        named_by_user=context.options.name is not None,
        origin=_origins(plan, light.from_flux, from_vega)[keep],
        reference=0 if reference is None else reference[keep],
        telescope=telescope[keep],
    )


def _drop_failures(plan: Plan) -> None:
    """The rows that have no band, or that a flag or the service's rules void."""
    table, service, context, bands = plan.table, plan.service, plan.context, plan("band")
    assert bands is not None
    blank = {value for value in cells.MISSING if not context.find_band.is_given(value)}
    keep = np.ones(len(table), bool)
    for reason, rows in (
        ("with no band", cells.labels(bands).among(blank)),
        ("that a column marks as bad", flags.marked(plan, flags.BAD)),
        *service.failures(table),
        *(service.poor(table) if context.options.ztf_cuts else ()),
    ):
        table.note(context.notes, f"Dropped {{}} {reason}", rows & keep)
        keep &= ~rows
    plan.keep(keep)


def _usable(plan: Plan, mjd: np.ndarray, light: Light) -> np.ndarray:
    keep = np.ones(len(mjd), bool)
    for reason, failed in (
        ("with no date", ~np.isfinite(mjd)),
        *light.failures.items(),
        ("with no usable flux, magnitude or zero point", ~(np.abs(light.flux) < LARGEST_FLUX)),
        (
            "whose error is 0, negative or missing",
            ~((light.error > 1 / LARGEST_FLUX) & (light.error < LARGEST_FLUX)),
        ),
    ):
        plan.table.note(plan.context.notes, f"Dropped {{}} {reason}", keep & failed)
        keep &= ~failed
    return keep


def _origins(plan: Plan, from_flux: np.ndarray, from_vega: np.ndarray) -> np.ndarray:
    table, service = plan.table, plan.service
    forced = flags.marked(plan, flags.FORCED) | table.in_forced_list | service.forced_rows(table)
    if service.magnitudes == "separate" and (flux := plan("flux")) and "forced" in flux.key:
        forced |= from_flux
    origin = np.full(len(table), Origin.ALERT if service.alerts else Origin.UNKNOWN, np.int8)
    origin[from_vega], origin[forced] = Origin.VEGA, Origin.FORCED
    return origin
