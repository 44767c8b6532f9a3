"""The unit or zero point of a table's fluxes."""

import re
import unicodedata
import warnings
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.formats.plan import Plan
from snplateau.data.physics.luminosity import ujy_from_magnitude
from snplateau.data.tables import cells
from snplateau.data.tables.headings import JANSKY
from snplateau.data.tables.table import Column
from snplateau.data.wording import quoted

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "mu": 1.0, "micro": 1.0, "n": 1e-3, "nano": 1e-3}


@lru_cache(maxsize=256)
def ujy_per(unit: str) -> float | None:
    """How many µJy a unit is; None if it is no flux density per frequency."""
    text = unicodedata.normalize("NFKC", unit).replace("μ", "u").replace("\u039c", "u").strip()
    if re.fullmatch(JANSKY, text.lower()):
        return _PREFIXES[text.lower().split("j")[0].rstrip("-")]
    if re.fullmatch(r"(?i)nmgy|nanomagg(y|ies)", text):
        return float(ujy_from_magnitude(22.5))
    if not re.search(r"Jy|Hz", text):
        return None
    from astropy import units

    try:
        with warnings.catch_warnings(action="ignore", category=units.UnitsWarning):
            return float(units.Unit(text).to(units.uJy))
    except (ValueError, TypeError, ArithmeticError):
        return None


class Calibration(NamedTuple):
    """The µJy of a flux of 1, for all rows or for each. ``role`` is "zp" or "unit", whichever gave it."""

    scale: np.ndarray
    role: str


def flux_calibration(plan: Plan, flux: Column) -> Calibration | None:
    """The file's word goes before the service's custom, and that before the user's."""
    table, service, options, notes = plan.table, plan.service, plan.context.options, plan.context.notes

    def found(role: str, scale: Any, evidence: str) -> Calibration:
        plan.explain("flux", evidence)
        return Calibration(np.asarray(scale), role)

    if (scale := ujy_per(flux.unit)) is not None:
        return found("unit", scale, f"in {flux.unit}")
    if (column := plan("unit")) and any(map(ujy_per, (units := cells.labels(column)).values)):
        scales = np.array([ujy_per(unit) for unit in units.values], float)[units.codes]
        table.refuse(column, np.isnan(scales) & ~units.among(cells.MISSING), "is not a unit of Fν")
        return found("unit", scales, f"in the units of {quoted(column.name)}")
    if (column := plan("zp")) and np.isfinite(zp := cells.numbers(table, column)).any():
        zp = zp[:1] if (zp == zp[0]).all() else zp
        valid = ((zp > 0) & (zp < 60)) | (zp == 0).all() | (zp == -48.6)
        return found(
            "zp", np.where(valid, ujy_from_magnitude(zp), np.nan), f"at the zero point {quoted(column.name)}"
        )
    keys = ("zpfluxcal", "fluxcalzpt") if service.zp else ("zp", "zeropoint", "zpt")
    if stated := plan.stated("zp", keys, r"-?\d.*").partition(" ")[0]:
        if not re.fullmatch(r"[1-5]?\d(\.\d*)?", stated):
            raise SnplateauError(f"{table.file} gives {quoted(stated)} for its zero point.")
        notes.about(f"Took the zero point {float(stated):g} from the header of {{}}.", table.file)
        return found("zp", ujy_from_magnitude(float(stated)), "at the header's zero point")
    if unit := plan.stated("unit", pattern=rf"(?i){JANSKY}|[µμ]jy") or service.unit:
        return found("unit", ujy_per(unit), f"in {unit}")
    if service.zp is not None:
        notes.say(
            f"Took the usual zero point of {service.zp:g} for {flux.name} where no ZP_FLUXCAL is stated."
        )
        return found("zp", ujy_from_magnitude(service.zp), f"at the usual zero point, {service.zp:g}")
    if options.flux_unit is not None:
        if (scale := ujy_per(options.flux_unit)) is None:
            raise SnplateauError(
                f"--flux-unit {options.flux_unit} is not a unit of Fν, as uJy, mJy and nJy are."
            )
        notes.about(f"Read the fluxes of {{}} as {options.flux_unit}.", table.file)
        return found("unit", scale, "in the unit of --flux-unit")
    if options.zp is not None:
        notes.about(f"Read the fluxes of {{}} with the zero point {options.zp:g}.", table.file)
        return found("zp", ujy_from_magnitude(options.zp), "at the zero point of --zp")
    return None
