"""Supernova types, however a catalogue spells them."""

import re

DEFAULT_TYPES = ("II", "IIP", "IIP/L")
UNCLASSIFIED = "unclassified"
"""The type of an SN whose catalogue classifies others but not it. With no catalogue the type is blank."""


def type_key(spelling: str) -> str:
    """One key for ``SN II-P``, ``SNIIp``, ``Type IIP`` and ``II P``."""
    plain = re.sub(r"[\s_-]", "", spelling.upper())
    return re.sub(r"^(SNE?|SUPERNOVA)?(TYPE)?(?=I)", "", plain)
