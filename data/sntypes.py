"""Supernova types, however a catalogue spells them."""

import re

DEFAULT_TYPES = ("II", "IIP", "IIL", "IIP/L")
"""The ordinary SNe II. Those with a plateau and those that decline are one family (Anderson et al. 2014)."""
UNCLASSIFIED = "unclassified"
"""The type of an SN whose catalogue classifies others but not it. With no catalogue the type is blank."""

_ORDINARY = re.compile(r"(?:II|2)(P|L|PLATEAU|LINEAR)?(?:[/,]?(?:OR)?(?:SN)?(?:II)?(P|L)?)")
_REMARKS = re.compile(r"[?:().*]|NORM(AL)?|LIKE|YOUNG|EARLY|LATE$|CANDIDATE|PROBABLE|LOWLUM\w*|^LL")


def type_key(spelling: str) -> str:
    """One key for ``SN II-P``, ``SNIIp``, ``Type IIP``, ``IIP?`` and ``II-plateau``."""
    plain = re.sub(r"[\s_‐–—-]", "", spelling.upper().replace("Ⅱ", "II"))
    prefix = r"^(TYPE|SNE?|SUPERNOVA)+(?=[I2])"
    bare = re.sub(prefix, "", _REMARKS.sub("", re.sub(r"(SNE?|SUPERNOVA|LIKELY)$|^LIKELY", "", plain)))
    if ordinary := _ORDINARY.fullmatch(bare):
        return "II" + "/".join(sorted({kind[0] for kind in ordinary.groups() if kind}, reverse=True))
    return re.sub(prefix, "", plain)
