"""What a file's header says of its SN: the redshift, type, dust, distance and position."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.notes import Notes
from snplateau.data.options import LARGEST_BLUESHIFT, LARGEST_MWEBV
from snplateau.data.sntypes import type_key
from snplateau.data.tables import cells
from snplateau.data.tables.angles import sexagesimal
from snplateau.data.tables.headings import ALIASES, FRAME_KEYS, error_keys

PHOTOMETRIC_REDSHIFTS = ("hostgalphotoz", "hostgalaxyphotoz", "photoz")
NO_DUST = {"mwebv": 0.0, "dust_removed": True}
"""The facts of an SN whose photometry is free of Milky Way dust already, which no catalogue overrules."""
_TYPES = ("specclass", "bestspecclass", "tnsspecclass", "simtypename", "claimedtype", "classification")
"""Other keys, such as SNANA's SNTYPE, may hold a survey's own codes."""
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_WITH_ERROR = re.compile(rf"\s*({_NUMBER})(?![\d,:])(?:\s*(?:±|\+/?-|\+_)\s*({_NUMBER}))?")


def is_redshift(value: Any) -> Any:
    """Catalogues write −1, −9, −99, 0 or 99 for one that is unknown."""
    return (value > LARGEST_BLUESHIFT) & (value != 0) & (value < 9)


def distmod_of(megaparsecs: Any) -> Any:
    return 5 * np.log10(megaparsecs) + 25


def leading_number(text: str | None) -> float:
    """The number that a value such as ``0.0713 +- 0.0010 (CMB)`` starts with, or NaN."""
    return float(found[1]) if (found := _WITH_ERROR.match(text or "")) else np.nan


class Stated(NamedTuple):
    """``facts`` go by the names of `Survey.objects`, and ``keys`` says which fact each key gave."""

    facts: dict[str, Any]
    keys: dict[str, str]


_MEASURED = {
    "redshift": ((*ALIASES["redshift"], *PHOTOMETRIC_REDSHIFTS), is_redshift, 1.0),
    "mwebv": (ALIASES["mwebv"], lambda ebv: 0 <= ebv < 9, 5.0),
    "distmod": (ALIASES["distmod"], lambda distmod: 15 < distmod < 50, 5.0),
    "host_ebv": (ALIASES["host_ebv"], lambda ebv: -0.3 <= ebv <= 5, 5.0),
}
"""For each fact that may have an error: its keys, which values are no placeholders, and the largest error."""


def facts_in_header(file: str, meta: Mapping[str, str], name: str, notes: Notes) -> Stated:
    """``meta`` has the header's values by key. Of several redshifts the first that is known is taken."""
    stated = Stated({}, {})

    def take(fact: str, key: str, value: Any) -> None:
        stated.facts[fact], stated.keys[key] = value, stated.keys.get(key, fact)

    for fact, (keys, is_known, largest) in _MEASURED.items():
        key = next((key for key in keys if key in meta and is_known(leading_number(meta[key]))), None)
        if key and (found := _WITH_ERROR.match(meta[key])):
            take(fact, key, float(found[1]))
            errors = {key: found[2]} | {own: meta.get(own) for own in error_keys(key)}
            if own := next(
                (own for own, text in errors.items() if 0 < leading_number(text) <= largest), None
            ):
                take(f"{fact}_err", own, leading_number(errors[own]))
    for fact, frame_keys in FRAME_KEYS.items():
        # SNANA's text may name the frame after the value, as in 0.07 +- 0.001 (HELIO).
        word = "(?i)helio" if fact == "redshift_helio" else "(?i)cmb"
        told = [key for key in ALIASES["redshift"] if re.search(word, meta.get(key, ""))]
        untold = [key for key in frame_keys if not re.search("(?i)helio|cmb", meta.get(key, ""))]
        if key := next((key for key in (*told, *untold) if is_redshift(leading_number(meta.get(key)))), None):
            take(fact, key, leading_number(meta[key]))
    if stated.keys.keys() & PHOTOMETRIC_REDSHIFTS:
        notes.about("Found only a photometric redshift for {}.", name)
    if leading_number(meta.get("mwebvapplyflag")) == 1:
        notes.about("The fluxes of {} are already free of Milky Way dust (MWEBV_APPLYFLAG).", name)
        stated.facts.pop("mwebv_err", None)
        for fact, value in NO_DUST.items():
            take(fact, "mwebvapplyflag", value)
    if leading_number(meta.get("fake")) > 0 or meta.get("datatype", "").startswith("SIM"):
        take("simulated", "fake" if "fake" in meta else "datatype", 1)
    if stated.facts.get("mwebv", 0) > LARGEST_MWEBV:
        raise SnplateauError(
            f"{file} gives the Milky Way an E(B−V) of {stated.facts['mwebv']:g}, which is too much."
        )
    for key in (*_TYPES, *ALIASES["type"]):
        spelling = cells.clean(meta.get(key, ""))
        is_type = key in _TYPES or re.match(r"I[ABCI]|SLSN", type_key(spelling))
        if is_type and spelling.lower() not in cells.MISSING and "type" not in stated.facts:
            take("type", key, spelling)
    ra_key, dec_key = (next((key for key in ALIASES[axis] if key in meta), "") for axis in ("ra", "dec"))
    if ra_key and dec_key:
        ra, dec = _degrees(meta[ra_key], "ra"), _degrees(meta[dec_key], "dec")
        if -180 <= ra <= 360 and abs(dec) <= 90 and (ra or dec):
            take("ra", ra_key, ra % 360)
            take("dec", dec_key, dec)
    return stated


def _degrees(text: str, axis: Any) -> float:
    in_parts = re.match(r"\s*[-+]?\d+[:hd° ] ?\d", text)
    return sexagesimal(text, axis) if in_parts else leading_number(text)


def says_dust_is_removed(text: str) -> bool:
    dust = "(extinction|reddening)"
    removed = (
        rf"de-?reddened|dered\b|(ext|dust)corr\b|{dust}[- ]corrected|corrected for (the )?(\w+ ){{0,2}}{dust}"
    )
    doubt = r"\b(not?|without|before|nor|neither|host|atmospheric|airmass)\b|n't|uncorrected|non-"
    return bool(re.search(removed, text, re.IGNORECASE)) and not re.search(doubt, text, re.IGNORECASE)


def overruled(facts: Mapping[str, Any], by: Mapping[str, Any]) -> dict[str, Any]:
    """One SN's facts with others in their place. An error or a frame goes with its own value."""
    if facts.get("dust_removed"):
        by = {fact: value for fact, value in by.items() if not fact.startswith("mwebv")}
    replaced = {f"{fact}_err" for fact in _MEASURED if fact in by and by[fact] != facts.get(fact, by[fact])}
    replaced |= FRAME_KEYS.keys() if "redshift_err" in replaced else set()
    return {fact: value for fact, value in facts.items() if fact not in replaced} | dict(by)
