"""From a table of any shape to one with a row for each measurement, and columns for its band and error."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from snplateau.data.formats.calibration import ujy_per
from snplateau.data.formats.inline_errors import split_errors, with_mean_errors
from snplateau.data.formats.labels import built_in, is_unusable, names_a_survey
from snplateau.data.formats.naming import band_of_file
from snplateau.data.formats.plan import Plan
from snplateau.data.formats.systems import system_of
from snplateau.data.formats.wide import to_long_format
from snplateau.data.tables import cells, dates
from snplateau.data.tables.headings import ALIASES, error_keys
from snplateau.data.tables.table import Column


def one_measurement_a_row(plan: Plan, name: str) -> str:
    """Reshapes the plan's table. Returns the SN's ``name``, less the band if the file's name ends in that."""
    if dates.time_column(plan.table, plan.context.vocabulary) is None:
        return name
    _survey_from_header(plan)
    with_mean_errors(plan)
    if not plan.named("band"):
        if to_long_format(plan):
            return name
        name = _one_band(plan, name)
    for role in ("mag", "flux"):
        column, errors = (
            plan.named(role),
            plan.table.by_key.keys() & {*ALIASES[f"{role}err"], *ALIASES["error"]},
        )
        if (
            column
            and not errors
            and (parts := split_errors(plan.table, column, plan.context.notes, is_flux=role == "flux"))
        ):
            plan.table = plan.table.with_columns(*parts, without=[column])
    _split_by_unit(plan)
    return name


def _survey_from_header(plan: Plan) -> None:
    table = plan.table
    if keys := [key for key in ALIASES["survey"] if names_a_survey(table.meta.get(key, ""))]:
        names = " / ".join(plan.stated("survey", [key]) for key in keys)
        plan.table = (
            table if "survey" in table.meta else replace(table, header=table.header | {"survey": names})
        )


def _one_band(plan: Plan, name: str) -> str:
    """The header's word for the band goes before the user's, if it is understood."""
    table, context = plan.table, plan.context
    if not (plan.named("mag") or plan.named("flux")):
        return name
    band = plan.stated("band", pattern=r"\S+")
    known = built_in(band) or is_unusable(band) or context.find_band.is_given(band)
    if context.options.band_of_file is not None:
        given, name = band_of_file(table.file, name, context, stated=bool(band and known))
        band = band if band and known else given
    if band:
        plan.table = table.with_columns(Column.of("band", pa.repeat(band, len(table))))
    return name


def _split_by_unit(plan: Plan) -> None:
    """One column may hold magnitudes in some rows and fluxes in others, as a column of units says."""
    table = plan.table
    roles = [role for role in ("mag", "flux") if plan.named(role)]
    if not (units := plan.named("unit")) or not roles:
        return
    words = cells.labels(units)
    is_magnitude = words.where(lambda word: bool(system_of(word)) or cells.plain(word).startswith("mag"))
    is_flux = words.where(lambda word: ujy_per(word) is not None)
    made = []
    if is_magnitude.any() and not plan.named("magsys"):
        made.append(
            Column.of("magsys", pa.array([system_of(word) for word in words.values]).take(words.codes))
        )
        plan.use(units, "magsys", "since it names magnitude systems")
    if (roles == ["flux"] and is_magnitude.any()) or (roles == ["mag"] and is_flux.any()):
        table.refuse(
            units,
            ~(is_magnitude | is_flux | words.among(cells.MISSING)),
            "is not a magnitude or a unit of Fν",
        )
        value = plan.named(roles[0])
        assert value is not None
        error = table.find(error_keys(value.key)) or plan.named(f"{roles[0]}err") or plan.named("error")
        sources = {
            ("mag", "fnu"): value,
            ("magerr", "fnuerr"): error,
            ("maglim", "limitflux"): plan.named("maglim"),
        }
        for (as_magnitude, as_flux), column in sources.items():
            if column:
                plan.use(column, as_magnitude, f"or its like in flux, row by row as {units.name!r} says")
                made += [_only(as_magnitude, column, ~is_flux)] + [_only(as_flux, column, is_flux)] * int(
                    is_flux.any()
                )
        table = table.with_columns(without=[units, *filter(None, sources.values())])
        made.append(_only(units.name, units, is_flux))
    elif roles == ["mag"]:
        plain = words.among(cells.MISSING)
        table.refuse(units, ~is_magnitude & ~plain & is_magnitude.any(), "is not a magnitude or a unit of Fν")
    plan.table = table.with_columns(*made)


def _only(name: str, column: Column, rows: np.ndarray) -> Column:
    return Column.of(name, pc.if_else(rows, column.cells, None))
