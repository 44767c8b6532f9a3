"""The colours. A plot names a role, such as ``"hierarchical"``, and the theme gives the role its colour."""

from collections.abc import Sequence

import numpy as np

THEMES = ("light", "dark")
FONT = "'Segoe UI', 'Helvetica Neue', Helvetica, Roboto, Arial, sans-serif"

# Role: (light, dark). The fits' colours are Okabe and Ito's, the bands' follow Paul Tol's muted scheme and
# the chains' follow viridis. Bands also differ by marker, so that no reading rests on hue alone.
_COLOURS = {
    "page": ("#f3f5f8", "#0e1319"),
    "card": ("#ffffff", "#171e27"),
    "wash": ("#e9edf2", "#232c38"),
    "rule": ("#d5dbe3", "#323d4b"),
    "grid": ("#edf0f4", "#212a35"),
    "ink": ("#1b2430", "#e6ebf1"),
    "muted": ("#5d6877", "#9aa6b5"),
    "good": ("#0b7a5b", "#4cc9a2"),
    "warning": ("#b3261e", "#ff8f87"),
    "hierarchical": ("#0072b2", "#56b4e9"),
    "individual": ("#d97706", "#f0a830"),
    "compared": ("#b5509c", "#e08fc8"),
    "truth": ("#009e73", "#3ddba9"),
    "slice": ("#c2185b", "#ff7aa8"),
    "band0": ("#332288", "#a99bf5"),
    "band1": ("#2f9c8a", "#5cc9b6"),
    "band2": ("#cc4c62", "#f08797"),
    "band3": ("#8f8f22", "#d9d06a"),
    "band4": ("#6b1d4b", "#c9a2e8"),
    "band5": ("#555555", "#c4c4c4"),
    "band6": ("#2f63d0", "#7fa6f5"),
    "band7": ("#5c9e1f", "#9ad45c"),
    "band8": ("#e0762b", "#f7a868"),
    "band9": ("#85562b", "#cfa377"),
    "band10": ("#9b2fd6", "#d08cf7"),
    "band11": ("#d6469e", "#f590cd"),
    "band12": ("#b8860b", "#e8bc4f"),
    "band13": ("#a32a12", "#f2876f"),
    "band14": ("#3d2b1f", "#e0cdbd"),
    "class0": ("#d55e00", "#f5934f"),
    "class1": ("#0072b2", "#56b4e9"),
    "class2": ("#009e73", "#3ddba9"),
    "class3": ("#b5509c", "#e08fc8"),
    "class4": ("#7d7410", "#d9d06a"),
    "chain0": ("#46196e", "#a583e0"),
    "chain1": ("#39608c", "#6f9fc9"),
    "chain2": ("#1f9e89", "#35c5a4"),
    "chain3": ("#a3b817", "#dde35a"),
    "level0": ("#b9a900", "#fff3a3"),
    "level1": ("#e8952a", "#fbd45c"),
    "level2": ("#dd6440", "#faa646"),
    "level3": ("#bd3f62", "#ef7b62"),
    "level4": ("#8e2480", "#d65f90"),
    "level5": ("#55168c", "#a95cc4"),
    "level6": ("#120a4a", "#7166d9"),
}
LEVELS = 7
"""The roles ``level0`` and on are a ramp, for what has an order."""
# Å, of the roles band0 and on: ugrizy, BVRI, two in the ultraviolet, and JHK.
_BAND_WAVELENGTHS = (
    3700.0,
    4850.0,
    6270.0,
    7700.0,
    8690.0,
    9650.0,
    4300.0,
    5550.0,
    6700.0,
    8250.0,
    2150.0,
    2700.0,
    12400.0,
    16500.0,
    21600.0,
)
_MARKERS = ("circle", "square", "diamond", "hex", "plus", "star")


def colour(role: str, theme: str = "light") -> str:
    """The role's colour, as ``#rrggbb``."""
    return _COLOURS[role][THEMES.index(theme)]


def chain_role(chain: int) -> str:
    return f"chain{chain % 4}"


def band_styles(wavelengths: Sequence[float]) -> list[tuple[str, str]]:
    """A role and a marker for each band. The colour follows the wavelength, in every fit alike."""
    nearest = [int(np.argmin(np.abs(np.subtract(_BAND_WAVELENGTHS, wave)))) for wave in wavelengths]
    return [(f"band{i}", _MARKERS[position % len(_MARKERS)]) for position, i in enumerate(nearest)]


def css_variables() -> str:
    """Every role as a CSS variable that follows the page's ``color-scheme``."""
    roles = "".join(f"--{role}:light-dark({light},{dark});" for role, (light, dark) in _COLOURS.items())
    return f":root,:host{{{roles}--font:{FONT}}}"
