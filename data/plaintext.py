"""Text in the tables that we write stays text, and our reader gets it back unchanged.

A spreadsheet runs a cell that begins with = + - or @ as a formula, and many readers take a row that begins
with # for a comment. Such a cell gets a leading apostrophe, as does one that already looks so protected.
"""

import re
from typing import Any

import pandas as pd

_RISKY = re.compile(r"'* *[=+\-@#\t\r\n]")


def protected(cell: Any) -> Any:
    """The cell as it is written. Numbers, negative ones too, are left alone."""
    return f"'{cell}" if isinstance(cell, str) and _RISKY.match(cell) else cell


def is_protected(text: str) -> bool:
    """Whether the first character is the apostrophe that `protected` added."""
    return text.startswith("'") and _RISKY.match(text) is not None


def with_text_protected(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its text and headings `protected`. Make the index a column first, if it is written."""
    texts = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    return table.assign(**{name: table[name].map(protected) for name in texts}).rename(columns=protected)
