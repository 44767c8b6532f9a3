"""The names that can be fetched. Only what these patterns match is ever put into a request."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

from snplateau.data.errors import SnplateauError
from snplateau.data.wording import quoted

IAU_PREFIXES = ("SN", "AT", "TDE")
_PATTERNS: dict[Literal["ztf", "rubin", "iau"], str] = {
    "ztf": r"ZTF ?(\d\d[a-z]{7})",
    "rubin": r"(?:LSST-[A-Z]{1,3}-DO-)?([1-9]\d{14,18})",
    "iau": rf"(?:{'|'.join(IAU_PREFIXES)})?[ _]?((?:19|20)\d\d[a-z]{{1,4}})",
}


class Name(NamedTuple):
    """``text`` is ZTF21aaqjmps, Rubin's diaObjectId, or an IAU name without its prefix, such as 2023ixf."""

    kind: Literal["ztf", "rubin", "iau"]
    text: str


def recognised(written: str) -> Name | None:
    for kind, pattern in _PATTERNS.items():
        if found := re.fullmatch(pattern, " ".join(written.split()), re.ASCII | re.IGNORECASE):
            text = found[1].lower()
            # The first 26 of a year have a capital, as SN 1987A does.
            return Name(kind, f"ZTF{text}" if kind == "ztf" else text.upper() if len(text) == 5 else text)
    return None


def parse_name(written: str) -> Name:
    if (name := recognised(written)) is None:
        raise SnplateauError(
            f"{quoted(written)} is not a ZTF, Rubin or IAU name, as ZTF21aaqjmps, 170587116732416143 and "
            "SN2023ixf are."
        )
    return name


def split_names(words: Iterable[str]) -> list[str]:
    """The names in words such as ``SN``, ``2023ixf,`` and ``ZTF21aaqjmps``, each once."""
    text = re.sub(rf"(?i)(?<![^\s,;])({'|'.join(IAU_PREFIXES)})\s+(?=\d{{4}}[a-z])", r"\1", " ".join(words))
    return list(dict.fromkeys(re.findall(r"[^\s,;]+", text)))
