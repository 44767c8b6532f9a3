"""The fields that say how to read uploaded photometry: the options of ``snplateau inspect``, in a browser."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.markup import paragraph
from snplateau.data.errors import SnplateauError
from snplateau.data.wording import count, listing


def number(text: str, label: str) -> float:
    try:
        value = float(text.replace("−", "-").replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise SnplateauError(f"“{label}” must be a number, not {text!r}.")
    return value


def whole_number(text: str, label: str, least: int, most: int) -> int:
    if not (re.fullmatch("[0-9]{1,12}", text) and least <= int(text) <= most):
        raise SnplateauError(f"“{label}” must be a whole number from {least} to {most:,}, not {text!r}.")
    return int(text)


def _text(text: str, _label: str) -> str:
    return text


def _yes(text: str, _label: str) -> bool:
    return text == "yes"


def _names(text: str, _label: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _pairs(text: str, label: str) -> dict[str, str]:
    pairs = [
        (left.strip(), right.strip()) for left, _, right in (p.partition("=") for p in _names(text, label))
    ]
    if not all(map(all, pairs)):
        raise SnplateauError(f"Write “{label}” as pairs such as a=b, with commas between them.")
    return dict(pairs)


@dataclass(frozen=True)
class _Field:
    """``flag`` is the command's option. With ``options`` it is a menu."""

    flag: str
    label: str
    hint: str = ""
    parse: Callable[[str, str], Any] = _text
    options: Mapping[str, str] | None = None


FIELDS = {
    "objects": _Field("objects", "Objects table", options={"": "find it"}),
    "redshift": _Field("redshift", "Redshift", "of a single SN", number),
    "sn": _Field("sn", "Only these SNe", "names, with commas", _names),
    "types": _Field("type", "Only these types", "II, IIP", _names),
    "name": _Field("name", "One SN's name", "for all the files"),
    "mwebv": _Field("mwebv", "Milky Way E(B−V)", "mag", number),
    "distmod": _Field("distmod", "Distance modulus", "mag", number),
    "columns": _Field("column", "Columns", "mjd=epoch, flux=f", _pairs),
    "bands": _Field("band", "Bands", "R=ztfr, G=ztfg", _pairs),
    "filters": _Field("filter", "Filter curves", "label=uploaded file", _pairs),
    "zp": _Field("zp", "Zero point", "mag", number),
    "flux_unit": _Field("flux-unit", "Flux unit", "uJy"),
    "magsys": _Field("magsys", "Magnitudes", options={"": "as stated", "ab": "AB", "vega": "Vega"}),
    "limit_sigma": _Field("limit-sigma", "Limits' σ", "3", number),
    "encoding": _Field("encoding", "Text encoding", "cp1252"),
    "date_order": _Field("date-order", "Dates", options={"": "as stated", "dmy": "D/M/Y", "mdy": "M/D/Y"}),
    "header": _Field("header", "Header", "mjd mag magerr"),
    "band_of_file": _Field("band-of-file", "Band of the file", "V, or filename"),
    "mag_error": _Field("mag-error", "Missing errors", "mag", number),
    "ztf_cuts": _Field("no-ztf-cuts", "ZTF's cuts", parse=_yes, options={"": "apply", "no": "do not apply"}),
    "ztf_baseline": _Field(
        "no-ztf-baseline", "ZTF's baseline", parse=_yes, options={"": "subtract", "no": "keep"}
    ),
    "dust_map": _Field("no-dust-map", "Missing dust", parse=_yes, options={"": "from the map", "no": "none"}),
}
"""By the names of `read_survey`'s arguments."""


def add_fields(controls: Controls, names: Iterable[str], files: Iterable[str] = ()) -> None:
    """Put these fields among the controls. ``files`` may be chosen as the objects table."""
    for name in names:
        field, key = FIELDS[name], f"read_{name}"
        if field.options is None:
            controls.text(key, field.label, field.hint)
        else:
            controls.menu(key, field.label, {**field.options, **{f: f for f in files if name == "objects"}})


def add_folded_fields(
    controls: Controls, choices: dict[str, str], names: Iterable[str], files: Sequence[str]
) -> None:
    """The names of the uploaded files, and a switch that opens these fields."""
    if choices.get("read_objects") not in files:
        choices.pop("read_objects", None)
    if files:
        controls.html(paragraph(f"{count(len(files), 'file')}: {listing(files, 4)}", "files"))
        if controls.switch("how", "How to read them", False):
            with controls.group("reading", "fields"):
                add_fields(controls, names, files)


def reading_options(choices: Mapping[str, str], names: Iterable[str] = FIELDS) -> dict[str, Any]:
    """The arguments of `read_survey` that these fields give."""
    given = {name: text for name in names if (text := choices.get(f"read_{name}", "").strip())}
    return {name: FIELDS[name].parse(text, FIELDS[name].label) for name, text in given.items()}


def forget_files(choices: dict[str, str]) -> None:
    """Empty the fields that were true of the last files only: an old redshift would misplace a new SN."""
    for name in ("objects", "redshift", "sn", "name", "mwebv", "distmod", "header", "band_of_file"):
        choices.pop(f"read_{name}", None)


def in_page_terms(sentence: str) -> str:
    """A reader's sentence, naming the page's fields where it named the command's options."""
    labels = {field.flag: f"“{field.label}”" for field in FIELDS.values()}
    return re.sub(r"(?<![\w-])--([a-z-]+)", lambda match: labels.get(match[1], match[0]), sentence)


def paragraphs(sentences: Iterable[str], kind: str = "note") -> str:
    """The reader's sentences as HTML, in the page's terms."""
    return "".join(paragraph(in_page_terms(text), kind) for text in sentences)
