"""The unit or zero point of a table's fluxes."""

import re
import unicodedata
import warnings
from functools import lru_cache

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.formats.layouts import Layout
from snplateau.data.formats.reading import Context
from snplateau.data.physics.luminosity import ujy_from_magnitude
from snplateau.data.tables import cells
from snplateau.data.tables.headings import JANSKY
from snplateau.data.tables.table import Column, Finder, Table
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


def flux_calibration(
    table: Table, flux: Column, find: Finder, layout: Layout, context: Context
) -> tuple[np.ndarray, bool] | None:
    """The µJy of a flux of 1, and whether a zero point gave it. The file's word goes before the user's."""
    options = context.options
    if (scale := ujy_per(flux.unit)) is not None:
        return np.array(scale), False
    if (column := find("unit")) and any(map(ujy_per, (units := cells.labels(column)).values)):
        scales = np.array([ujy_per(unit) for unit in units.values], float)[units.codes]
        table.refuse(column, np.isnan(scales) & ~units.among(cells.MISSING), "is not a unit of Fν")
        return scales, False
    if (column := find("zp")) and np.isfinite(zp := cells.numbers(table, column)).any():
        zp = zp[:1] if (zp == zp[0]).all() else zp
        valid = ((zp > 0) & (zp < 60)) | (zp == 0).all() | (zp == -48.6)
        return np.where(valid, ujy_from_magnitude(zp), np.nan), True
    keys = ("zpfluxcal", "fluxcalzpt") if layout.zp else ("zp", "zeropoint", "zpt")
    if stated := next((table.meta[key] for key in keys if re.match(r"-?\d", table.meta.get(key, ""))), None):
        if not re.fullmatch(r"[1-5]?\d(\.\d*)?", stated):
            raise SnplateauError(f"{table.file} gives {quoted(stated)} for its zero point.")
        context.notes.about(f"Took the zero point {float(stated):g} from the header of {{}}.", table.file)
        return ujy_from_magnitude(float(stated)), True
    if layout.unit:
        return np.array(ujy_per(layout.unit)), False
    if layout.zp is not None:
        context.notes.say(
            f"Took SNANA's zero point of {layout.zp:g} for FLUXCAL where no ZP_FLUXCAL is stated."
        )
        return ujy_from_magnitude(layout.zp), True
    if options.flux_unit is not None:
        if (scale := ujy_per(options.flux_unit)) is None:
            raise SnplateauError(
                f"--flux-unit {options.flux_unit} is not a unit of Fν, as uJy, mJy and nJy are."
            )
        context.notes.about(f"Read the fluxes of {{}} as {options.flux_unit}.", table.file)
        return np.array(scale), False
    if options.zp is not None:
        context.notes.about(f"Read the fluxes of {{}} with the zero point {options.zp:g}.", table.file)
        return ujy_from_magnitude(options.zp), True
    return None
