"""The symbols that the page writes flat, such as tPT and M₅₀, as TeX's mathematics for figures and tables."""

import re
import unicodedata

_FLAT = {
    "tPT": r"t_\mathrm{PT}", "tp": r"t_\mathrm{p}", "td": r"t_\mathrm{d}", "Yb": r"Y_\mathrm{b}",
    "Mp": r"M_\mathrm{p}", "Md": r"M_\mathrm{d}", "Mpl": r"M_\mathrm{pl}", "Mpeak": r"M_\mathrm{peak}",
    "MNi": r"M_\mathrm{Ni}", "Mej": r"M_\mathrm{ej}", "βdN": r"\beta_\mathrm{dN}",
    "βdC": r"\beta_\mathrm{dC}", "hP": r"h_\mathrm{P}", "hF": r"h_\mathrm{F}", "σF": r"\sigma_\mathrm{F}",
    "χ²": r"\chi^2", "R̂": r"\hat{R}", "M☉": r"\mathrm{M}_\odot", "R☉": r"\mathrm{R}_\odot",
    "E(B−V)": "E(B-V)",
}  # fmt: skip
SYMBOL = re.compile(rf"(?<![\w-])({'|'.join(map(re.escape, _FLAT))}|[A-Za-zβ][₀-₉]+)(?![\w-])")
"""Splitting a text by it puts the symbols at the odd places."""


def mathematics(symbol: str) -> str:
    """A match of `SYMBOL`, between dollar signs."""
    letter, digits = symbol[0].replace("β", r"\beta"), unicodedata.normalize("NFKD", symbol[1:])
    return "$" + _FLAT.get(symbol, f"{letter}_{{{digits}}}") + "$"
