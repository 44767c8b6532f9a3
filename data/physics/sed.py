"""The spectrum of a Type IIP supernova through time: our own, or a template from a file.

Our own was fitted to the grizy K-corrections of Nugent's SN IIP template, and it reproduces them to
0.043 mag rms (z = 0.02 to 0.26, days 0 to 200; `tests/data/test_physics.py`). In the ZTF bands, which it was
not fitted to, the figure is 0.030. Both are against that same template, so neither tests it on real SNe, and
no script repeats the fit.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import KCORRECTION_PHASES

LOG_STEP = 0.001
WAVELENGTHS = np.exp(np.arange(np.log(900.0), np.log(26000.0), LOG_STEP))
"""In Å, evenly spaced in the log, so that a redshift is a shift along the grid."""
COVERAGE = (4000, 8000)
"""The least that a template must cover, in Å. Past its ends, F_λ is taken to be flat."""

# Day, temperature (K), blanketing, Hα emission, Ca II absorption, Ca II emission. Each row is a least-squares
# fit to the grizy K-corrections, for z up to 0.3, of the template of Gilliland, Nugent & Phillips (1999).
_EPOCHS = np.array(
    [
        (0, 25000, 0.00, 0.00, 0.00, 0.00),
        (3, 9900, 0.07, 1.05, 0.26, 0.19),
        (6, 9800, 0.08, 1.05, 0.26, 0.19),
        (10, 9000, 0.35, 0.77, 0.56, 0.37),
        (20, 7700, 0.54, 0.52, 0.70, 0.93),
        (40, 6800, 0.95, 0.60, 0.43, 1.90),
        (50, 6600, 1.03, 0.65, 0.33, 1.92),
        (65, 5800, 1.10, 0.64, 0.39, 1.79),
        (80, 4700, 1.03, 0.54, 0.88, 1.33),
        (95, 4400, 1.14, 0.55, 1.01, 1.16),
    ]
)


@dataclass(frozen=True, eq=False)
class Sed:
    """F_λ over (`KCORRECTION_PHASES`, `WAVELENGTHS`), to any scale at each phase."""

    name: str
    flux: np.ndarray


def spectrum(
    temperature: float, blanketing: float, halpha: float, calcium_dip: float, calcium_peak: float
) -> np.ndarray:
    """A blackbody, dimmed below 4600 Å by metal lines, with Hα and the Ca II triplet's P-Cygni profile."""
    wave = WAVELENGTHS

    def line(centre: float, width: float) -> np.ndarray:
        return np.exp(-0.5 * ((wave - centre) / width) ** 2)

    blackbody = (wave / 5000) ** -5 / np.expm1(1.4388e8 / (wave * temperature))
    continuum = blackbody * np.exp(-blanketing * np.maximum(4600 - wave, 0) / 1000)
    emission = 1 + halpha * line(6563, 90) + calcium_peak * line(8650, 130)
    return continuum * emission * np.exp(-calcium_dip * line(8350, 130))


@cache
def builtin_sed() -> Sed:
    columns = [np.interp(KCORRECTION_PHASES, _EPOCHS[:, 0], column) for column in _EPOCHS.T[1:]]
    return Sed("built-in", np.array([spectrum(*row) for row in zip(*columns, strict=True)]))


def load_sed(sed: "str | Path | Sed | None") -> Sed:
    """The built-in spectrum, or a file of days since explosion, Å and F_λ."""
    if sed is None or sed == "built-in":
        return builtin_sed()
    if isinstance(sed, Sed):
        return sed
    if not Path(sed).is_file():
        raise SnplateauError(f"The spectral template {sed} does not exist.")
    return _read_template(Path(sed).resolve(), Path(sed).stat().st_mtime_ns)


@lru_cache(maxsize=4)
def _read_template(path: Path, _modified: int) -> Sed:
    from snplateau.data.tables.opening import read_numbers

    columns = read_numbers(path, "a spectral template", ("day", "wavelength in Å", "F_λ"))
    day, wave, flux = columns[:, np.lexsort((columns[1], columns[0]))]
    days = np.unique(day)
    if days[0] < -1:
        raise SnplateauError(f"{path.name} starts on day {days[0]:g}: count its days from the explosion.")
    for d in days:
        if wave[day == d].min() > COVERAGE[0] or wave[day == d].max() < COVERAGE[1]:
            raise SnplateauError(
                f"{path.name} must cover {COVERAGE[0]} to {COVERAGE[1]} Å, and does not on day {d:g}."
            )
    # Templates often start with a spectrum of zeros, which has no colour.
    days = np.array([d for d in days if flux[day == d].max() > 0])
    if not len(days):
        raise SnplateauError(f"{path.name} holds no flux.")
    flux = np.maximum(flux / flux.max(), 1e-30)
    spectra = np.array([np.interp(WAVELENGTHS, wave[day == d], flux[day == d]) for d in days])
    weights = np.array([np.interp(KCORRECTION_PHASES, days, row) for row in np.eye(len(days))])
    return Sed(path.name, weights.T @ spectra)
