"""Checking a table's fluxes against its magnitudes, where it gives both."""

import shlex
from contextlib import suppress

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.formats.brightness import FAINTEST, LIMIT_ERRORS, Reported
from snplateau.data.formats.plan import Plan
from snplateau.data.physics.bands import Band
from snplateau.data.physics.luminosity import AB_ZERO_POINT
from snplateau.data.tables import cells
from snplateau.data.wording import quoted

TOLERANCE = 0.15
"""In mag, beyond a row's own error. It allows for rounding, and for tables of Vega's flux that differ."""
LEAST_SNR = 5.0
"""Fainter magnitudes are often limits, or asinh magnitudes."""
STRAY_SHARE = 0.2
"""In a band with more contradictions than this, one of the two columns is wrong throughout."""


def checked(
    plan: Plan, fluxes: Reported, marked: np.ndarray, band: np.ndarray, bands: list[Band]
) -> tuple[Reported, np.ndarray]:
    """The fluxes, mended if the service allows only one reading, and the stray rows that stay in doubt."""
    table, flux, column = plan.table, plan("flux"), plan("mag")
    none = np.zeros(len(table), bool)
    if not (flux and column) or plan.service.magnitudes == "separate" or plan.given("flux"):
        return fluxes, none
    magnitude, is_limit = _magnitudes(plan)
    offset = AB_ZERO_POINT - 2.5 * np.log10(fluxes.value) - magnitude
    # Beside a limit, some services give the limit again as a flux.
    restated = is_limit & (np.abs(offset) < 0.1) & (fluxes.value > 2.5 * fluxes.error)
    fluxes = fluxes._replace(bounded=fluxes.bounded | restated)
    snr = fluxes.value / fluxes.error
    compared = np.isfinite(offset) & ~is_limit & ~marked & (snr >= LEAST_SNR)
    as_vega = offset - np.array([one.vega for one in bands])[band]
    differs = compared & (np.minimum(np.abs(offset), np.abs(as_vega)) > TOLERANCE + 1 / snr)
    plan.explain("mag", f"checked against {quoted(flux.name)}" * bool(compared.any()))
    if not differs.any():
        return fluxes, none
    if plan.service.magnitudes == "right":
        return _rescaled(plan, fluxes, offset, differs, band), none
    share = np.bincount(band, differs) / np.maximum(np.bincount(band, compared), 1)
    if (throughout := differs & (share[band] > STRAY_SHARE)).any():
        row = int(throughout.argmax())
        size = np.median(offset[throughout & (band == band[row])])
        raise SnplateauError(
            f"{table.where(row)}: in {bands[band[row]].name}, column {quoted(flux.name)} is "
            f"{abs(size):.1f} mag {'fainter' if size > 0 else 'brighter'} than column {quoted(column.name)}; "
            "say which is right with "
            f"--column mag={shlex.quote(column.name)} or --column flux={shlex.quote(flux.name)}."
        )
    return fluxes, differs


def _magnitudes(plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """Those that are numbers, and which are limits. Here a cell that is neither does no harm."""
    table, column = plan.table, plan("mag")
    magnitude, is_limit = np.full(len(table), np.nan), np.zeros(len(table), bool)
    assert column is not None
    with suppress(SnplateauError):
        magnitude = cells.parse(table, column)[0]
        magnitude, is_limit = cells.bounds(table, column, "<>≤≥")
        if errors := plan("magerr"):
            is_limit = is_limit | np.isin(cells.parse(table, errors)[0].round(3), LIMIT_ERRORS)
        if depths := plan("maglim"):
            is_limit = is_limit | (magnitude == cells.parse(table, depths)[0])
    return np.where((magnitude > 0) & (magnitude < FAINTEST), magnitude, np.nan), is_limit


def _rescaled(
    plan: Plan, fluxes: Reported, offset: np.ndarray, differs: np.ndarray, band: np.ndarray
) -> Reported:
    """On the magnitudes' scale. A faint row follows the others of its band if its error is of their size."""
    factor = np.where(differs, 10 ** (0.4 * offset), 1.0)
    for own in (band == i for i in np.unique(band[differs])):
        usual, error = np.median(factor[own & differs]), np.median(fluxes.error[own & differs])
        alike = np.abs(np.log(fluxes.error / error)) < np.abs(np.log(fluxes.error / (error * usual)))
        factor[own & ~differs & alike] = usual
    note = "Put {} on the scale of the magnitudes, which their fluxes contradict"
    plan.table.note(plan.context.notes, note, factor != 1)
    return fluxes._replace(value=fluxes.value * factor, error=fluxes.error * factor)
