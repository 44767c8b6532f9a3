"""Which of a table's columns of brightness is read, with which errors, and what is left unread."""

import re
import shlex

import numpy as np
import pandas as pd

from snplateau.data.errors import SnplateauError
from snplateau.data.formats.brightness import FAINTEST, SURVEY_LIMIT_SIGMA
from snplateau.data.formats.calibration import Calibration, flux_calibration
from snplateau.data.formats.plan import Plan
from snplateau.data.tables import cells
from snplateau.data.tables.headings import ALIASES, error_keys
from snplateau.data.tables.table import Column, Table
from snplateau.data.wording import quoted

_BRIGHTNESS = re.compile(r"flux|mag|count|cts|ampl|adu|signal|rate")
_OF_THE_IMAGE = re.compile(
    r"(ztf)?(airmass|exp(osure)?(time)?|seeing|fwhm|sky.*|field(id)?|ccd(id)?|[qpn]id|rcid|program.*|index|visit|phase"
    r"|detector|clrco.*|magzp.*|zp.*|n|nexp|night|unnamed\d*|x|y|)"
)
"""What describes an exposure, and is no measurement of the SN."""
_AS_OBSERVED = re.compile(r"(m|mag|magnitude)?(raw|obs|observed|uncorr|uncorrected|nocorr)(m|mag|magnitude)?")
_SAME_OFFSET = 0.025
"""In mag: how far the rounding of two columns lets a constant difference vary."""


def choose_brightness(plan: Plan, band: np.ndarray) -> Calibration | None:
    """Fluxes are read if they have a unit or a zero point, which is returned, and otherwise magnitudes."""
    _check_unread(plan)
    _prefer_observed(plan, band)
    if plan.given("mag") and not plan.given("flux"):
        plan.withdraw("flux", "--column picks the magnitudes")
    flux = plan("flux")
    calibration = flux_calibration(plan, flux) if flux else None
    if flux and calibration is None:
        _check_uncalibrated(plan, flux)
        plan.withdraw("flux", "it has no unit or zero point, so the magnitudes are read")
    for role in ("zp", *(() if plan("magsys") else ("unit",))):
        if calibration is None or calibration.role != role:
            plan.withdraw(role, "no flux needs it")
    for role in ("flux", "mag"):
        if (column := plan(role)) and (errors := errors_of(plan, role, column)):
            plan.assign(f"{role}err", errors, f"the error of {quoted(column.name)}")
    return calibration


def errors_of(plan: Plan, role: str, value: Column) -> Column | None:
    own = plan.given(f"{role}err") or plan.table.find(error_keys(value.key)) or plan.named(f"{role}err")
    # A column called just "error" is the flux's or the magnitude's only if the table has one of them.
    return own or (None if plan.named("flux") and plan.named("mag") else plan.named("error"))


def _prefer_observed(plan: Plan, band: np.ndarray) -> None:
    """Of two columns of magnitudes, the one as observed is read, since a fit removes the dust itself."""
    table, magnitudes = plan.table, plan("mag")
    if magnitudes is None or plan.given("mag") or _AS_OBSERVED.fullmatch(magnitudes.key):
        return
    for raw in (c for c in table.columns if _AS_OBSERVED.fullmatch(c.key) and c.key != "obs"):
        observed, corrected = (cells.parse(table, column)[0] for column in (raw, magnitudes))
        both = (np.abs(observed - corrected) < 10) & (observed > 5) & (observed < FAINTEST)
        if not (np.abs(observed - corrected)[both] > 1e-3).any():
            continue
        offset = pd.Series((observed - corrected)[both]).groupby(band[both])
        if offset.min().min() < 0 or (offset.max() - offset.min()).max() > _SAME_OFFSET:
            raise SnplateauError(
                f"{table.file} has magnitudes in both {quoted(magnitudes.name)} and {quoted(raw.name)}: "
                "--column mag=NAME picks those of the SN alone, with no dust removed."
            )
        errors = errors_of(plan, "mag", magnitudes)
        plan.withdraw(
            "mag", f"it is {quoted(raw.name)} less a constant in each band, as if dust were removed"
        )
        plan.assign("mag", raw, "its name says that it is as observed")
        if errors:
            plan.assign("magerr", errors, f"the error of {quoted(magnitudes.name)}")
        note = f"Read {quoted(raw.name)} of {{}}, since {quoted(magnitudes.name)} seems to be free of dust."
        plan.context.notes.about(note, table.file)
        return


def _check_uncalibrated(plan: Plan, flux: Column) -> None:
    """Magnitudes serve in place of fluxes with no calibration, but a depth does not serve for a detection."""
    table = plan.table
    if not (magnitudes := plan("mag")):
        unit = f"is in {quoted(flux.unit)}, not a unit of Fν" if flux.unit else "has no zero point or unit"
        # Fluxes by wavelength or in magnitudes would be wrong under any one unit of Fν.
        by_wavelength = re.search(r"(?i)(/ ?|\b)(A|AA|Å|angstrom|nm|um)\b|lam", f"{flux.unit} {flux.name}")
        advice = "convert it, or give magnitudes" if by_wavelength else "--zp or --flux-unit gives one"
        raise SnplateauError(f"{table.file}: column {quoted(flux.name)} {unit}; {advice}.")
    values, spelled = cells.parse(table, magnitudes)
    unread = ~spelled & ~((values > 0) & (values < FAINTEST))
    if plan("maglim") and unread.any():
        errors = next((table.by_key[key][0] for key in ALIASES["fluxerr"] if key in table.by_key), None)
        floor = SURVEY_LIMIT_SIGMA * cells.parse(table, errors)[0] if errors else np.inf
        problem = "is a detection with no magnitude, zero point or unit; --zp or --flux-unit gives one"
        table.refuse(flux, unread & (cells.parse(table, flux)[0] > floor), problem)
    plan.context.notes.about(
        "Read the magnitudes of {}, whose fluxes have no zero point or unit.", table.file
    )


def _check_unread(plan: Plan) -> None:
    """Refuse a table whose depths would stand in for a brightness; else name one that is passed over."""
    table, service, role_of = plan.table, plan.service, plan.context.vocabulary.role
    read = [column for column in (plan("flux"), plan("mag")) if column]
    unknown = [
        c for c in table.columns if not (role_of(c.name) or plan.is_used(c) or _OF_THE_IMAGE.fullmatch(c.key))
    ]
    paired = [column for column in unknown if table.by_key.keys() & error_keys(column.key)]
    if (
        (depth := plan("maglim"))
        and not plan.given("maglim")
        and not any(_has_numbers(table, c) for c in read)
    ):
        errors = [c for c in table.columns if role_of(c.name) in ("fluxerr", "magerr", "error")]
        suspect = not service.survey or any(_has_numbers(table, column) for column in errors)
        others = [c for c in unknown if not read and (suspect or _BRIGHTNESS.search(c.key))]
        if column := next((c for c in (*paired, *others) if _has_numbers(table, c)), None):
            name = shlex.quote(column.name)
            raise SnplateauError(
                f"{table.file} has depths but no known column of brightness: if {quoted(column.name)} is "
                f"one, give --column flux={name} or --column mag={name}, and if all rows are limits, "
                f"--column maglim={shlex.quote(depth.name)}."
            )
    for column in paired if not service.survey and not service.forced else ():
        if _BRIGHTNESS.search(column.key):
            note = (
                f"Did not read column {quoted(column.name)} of {{}} (--column flux=NAME or mag=NAME would)."
            )
            plan.context.notes.about(note, table.file)


def _has_numbers(table: Table, column: Column) -> bool:
    try:
        top = Column.of(column.name, column.cells[:100])
        if np.isfinite(cells.parse(table, top)[0]).any():
            return True
        values, spelled = cells.parse(table, column)
    except SnplateauError:
        return False
    bounded = spelled.any() and cells.matches(column.cells.fill_null(""), r"^\s*[<>]\s*\d").any()
    return bool(np.isfinite(values).any() or bounded)
