"""The system that each row's magnitude or zero point is on, and its conversion to AB."""

import re

import numpy as np

from snplateau.data.formats.plan import Plan
from snplateau.data.physics.bands import Band
from snplateau.data.tables import cells
from snplateau.data.tables.cells import Labels
from snplateau.data.tables.table import Column

_SPELLINGS = {
    "vega": r"vega(\d|hst)?|bd17.*|johnson.*|cousins|landolt|bessell?|standard",
    "ab": r"ab(b12|jla)?|sdss|sloan|ps1|panstarrs1?",
    "st": r"st",
}
_SOME_BANDS = (
    r"\b([UBVRIJHK]{2,}|([ugrizy]'?){2,}|Sloan|SDSS|Johnson|except|others?|while|respectively|not)\b"
)
"""A description with these words gives the system of only some of a table's bands."""
_MAY_STATE = re.compile(r"sys|type|cal|scale|std|standard|mag|phot|zero|zp|vega")
_AB_IS_ST = 5475.4
"""In Å, the wavelength at which the two systems agree (Koornneef et al. 1986)."""


def system_of(word: str) -> str:
    """One of "ab", "vega" and "st", or a blank if the word names no system."""
    word = re.sub(r"mag(nitude)?s?|[\W_]", "", cells.plain(word))
    return next((system for system, spelling in _SPELLINGS.items() if re.fullmatch(spelling, word)), "")


def described_system(text: str) -> str:
    """The system that some words name, if they name just one and say it of all the bands."""
    named = {word.lower() for word in re.findall(r"\b(AB|[Vv]ega|VEGA)(?:mag)?\b", text)}
    return named.pop() if len(named) == 1 and not re.search(_SOME_BANDS, text) else ""


def stated_system(column: Column) -> str:
    """The system that a column's unit, name or description states."""
    return system_of(column.unit) or system_of(column.key) or described_system(column.description)


def to_ab(
    plan: Plan, by_system: np.ndarray, band: np.ndarray, bands: list[Band]
) -> tuple[np.ndarray | None, np.ndarray]:
    """The factor that puts the rows ``by_system`` on the AB system, if any needs one, and which were Vega."""
    table, notes = plan.table, plan.context.notes
    if not by_system.any():
        return None, by_system
    systems = _systems(plan)
    unstated = by_system & systems.among({""})
    for i in range(len(bands)) if unstated.all() else np.flatnonzero(np.bincount(band[unstated])):
        # A survey's own bands are AB beyond doubt.
        if bands[i].system == "vega" or not re.match(r"ztf|ps1::|lsst|des|atlas", bands[i].name):
            system = {"ab": "AB", "vega": "Vega"}[bands[i].system]
            notes.about(f"Took {{}} to be on the {system} system (--magsys says otherwise).", bands[i].name)
    if {*systems.values, *(one.system for one in bands)} <= {"", "ab"}:
        return None, np.zeros(len(table), bool)
    customary = np.array([one.system == "vega" for one in bands], bool)[band]
    vega, st = (
        by_system & np.where(unstated, customary, systems.among({"vega"})),
        by_system & systems.among({"st"}),
    )
    table.note(notes, "Converted {} from Vega to AB", vega)
    table.note(notes, "Converted {} from ST to AB", st)
    factor = np.where(vega, (10 ** (-0.4 * np.array([one.vega for one in bands], float)))[band], 1.0)
    if st.any():
        factor[st] = ((np.array([_pivot_wavelength(one) for one in bands]) / _AB_IS_ST) ** 2)[band[st]]
    return factor, vega


def _systems(plan: Plan) -> Labels:
    """By a column of systems, else the magnitudes' own column, the header, the service or the user."""
    table, given, magnitudes = plan.table, plan.context.options.magsys, plan("mag")
    if own := stated_system(magnitudes) if magnitudes else "":
        plan.explain("mag", f"on the {own.upper() if own != 'vega' else 'Vega'} system")
    default = own or system_of(plan.stated("magsys", pattern=r"\S+( (?i:mag\w*))?")) or plan.service.magsys
    default = default or (given or "").lower()
    if not (column := plan("magsys") or _column_of_systems(plan)):
        return Labels.same(default, len(table))
    words = cells.labels(column)
    if given is None:
        unknown = ~words.where(system_of) & ~words.among(cells.MISSING)
        table.refuse(column, unknown, "is neither AB, Vega nor ST; --magsys says which it is")
    return words.renamed([system_of(word) or default for word in words.values])


def _column_of_systems(plan: Plan) -> Column | None:
    """One that holds only AB or Vega. Its name must fit too, since AB may be an observer's initials."""
    for column in plan.table.columns:
        if plan.is_used(column) or not _MAY_STATE.search(column.key) or not column.is_text:
            continue
        words = {cells.plain(word) for word in cells.labels(column).values} - cells.MISSING
        if words and all(re.fullmatch(r"(ab|vega)[ _-]?(mags?)?", word) for word in words):
            plan.assign("magsys", column, "since it names magnitude systems")
            return column
    return None


def _pivot_wavelength(band: Band) -> float:
    wave, response = (np.asarray(values, float) for values in band.curve)
    return float(np.sqrt(np.trapezoid(response * wave, wave) / np.trapezoid(response / wave, wave)))
