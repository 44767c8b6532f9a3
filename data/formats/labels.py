"""Which band a file means by a label such as ``r``, ``R``, ``r'``, ``ZTF_r`` or ``2``."""

import re
import unicodedata
from collections.abc import Iterable
from functools import partial

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.filter_curves import same_curve
from snplateau.data.notes import Notes
from snplateau.data.options import FilePath, Options
from snplateau.data.physics.bands import OPTICAL, Band, known_bands
from snplateau.data.tables.opening import read_numbers

# What a survey or instrument is called, and the prefix of its bands' names.
_FAMILIES = {
    r"ztf|p48|zwicky": "ztf",
    r"ps1(md)?|ps2|ps|p1|pan-?starrs\d?|gpc\d|yse|foundation": "ps1::",
    r"lsst(cam|comcam)?|rubin": "lsst",
    r"sdss|sloan": "sdss",
    r"des|decam": "des",
    r"hsc": "hsc::",
    r"atlas|acam\d?": "atlas",
    r"bessell?|johnson|cousins|standard|landolt": "bessell",
}
_SPELLINGS = {"zg": "ztfg", "zr": "ztfr", "zi": "ztfi", "cyan": "atlasc", "orange": "atlaso"}
_SPELLINGS |= {"Rc": "bessellr", "Ic": "besselli", "RC": "bessellr", "IC": "besselli"}
_SPELLINGS |= {"bessellux": "bessellu", "ux": "bessellu"}
# SNooPy's names for the standard Bessell and Sloan bands.
_SPELLINGS |= {f"{letter}s": f"bessell{letter.lower()}" for letter in "UBVRI"}
_SPELLINGS |= {f"{letter}_s": f"sdss{letter}" for letter in "ugriz"}
_OWN_LETTERS = {
    "ztf": {"1": "ztfg", "2": "ztfr", "3": "ztfi"},
    "yse": {"X": "ztfg", "Y": "ztfr"},
    "lsst": {str(i): f"lsst{letter}" for i, letter in enumerate("ugrizyu")},
}
_UNUSABLE = re.compile(
    r"(?i)(2mass|csp)?(j|h|k|ks|k')s?|(uv)?[wm][12]|w[34]?|i[1-4]|[nf]uv.*|galex.*|(swift|uvot)\W*.*|wise.*"
    r"|clear|c[vr]?|open|white|unfiltered|l|ps1\W*(w|open)|tess|kepler|gaia.*"
    r"|(des|csp|skymapper|megacam6?|keplercam|4shooter2|swope2?|hsc)\W*us?|(csp|swope2?\W*|euclid)[yjhk][sd]?"
    r"|[yjhk](rc\d?|dw)|gotol|ultrasat|euclidvis"
    # The ultraviolet and infrared filters of HST, JWST and Roman, which are named for their wavelengths.
    r"|(nic|uv)?f(1\d\d|2\d\d|3[0-4]\d|35[06]|360|390|4[13468]0(?=m)|444|560|770|\d{4})(w|m|n|x|c|lp)?"
)
SPACE_TELESCOPE = re.compile(r"(?i)swift|uvot|xmm|\bgaia\b")
"""Those whose B, V or G is far from the one on the ground."""
_INFRARED_CAMERA = re.compile(
    r"(?i)\b(csp|retrocam|wirc|fourstar|ukirt|wfcam|vista|vircam|notcam|sofi|ratir)\b"
)
LEAVE_OUT = ("none", "skip", "drop")
UNUSABLE = "that the model cannot use (ultraviolet, infrared, unfiltered or Swift's)"
UNKNOWN = "that are not known (--band LABEL=BAND or --filter LABEL=FILE says what they are)"
UNWANTED = "that --band leaves out"


def built_in(label: str, survey: str = "") -> Band | None:
    """The built-in band of this label. A letter alone is the survey's, if that is known to have it."""
    bands = known_bands()
    label = re.sub(
        r"(?<=.)/.$|\.0?$", "", unicodedata.normalize("NFKC", label).replace("’", "'").replace("′", "'")
    )
    words = re.findall(r"[a-z]+\d*(?:md)?", survey.lower().replace("pan-", "pan"))
    for word in words:
        if label in _OWN_LETTERS.get(word, ()):
            return bands[_OWN_LETTERS[word][label]]
    if len(label) == 1:
        return _letter(label, words)
    if name := _SPELLINGS.get(label) or _SPELLINGS.get(label.lower()):
        return bands[name]
    if re.fullmatch(r"(?i:[ugriz]')|[ugriz]p", label):
        return bands[f"sdss{label[0].lower()}"]
    plain = re.sub(r"[\s_:.'-]+", "", label.lower())
    for spelling, prefix in _FAMILIES.items():
        if found := re.fullmatch(rf"(?:{spelling})(?P<last>[a-z])|(?P<first>[a-z])(?:{spelling})", plain):
            return bands.get(prefix + (found["last"] or found["first"]))
    return bands.get(plain)


def _letter(letter: str, survey: list[str]) -> Band | None:
    bands = known_bands()
    words = " ".join(survey)
    if SPACE_TELESCOPE.search(words) or (letter == "Y" and _INFRARED_CAMERA.search(words)):
        return None
    prefixes = [prefix for word in survey for name, prefix in _FAMILIES.items() if re.fullmatch(name, word)]
    for prefix in prefixes:
        if (name := prefix + letter.lower()) in bands and (prefix != "bessell" or letter.isupper()):
            return bands[name]
    if letter in "UBVRI":
        return bands[f"bessell{letter.lower()}"]
    if letter in "co" and not survey:
        return bands[f"atlas{letter}"]
    return bands.get({"u": "sdssu", "Y": "y"}.get(letter, letter))


def is_unusable(label: str) -> bool:
    """Whether a label is that of an ultraviolet, infrared or unfiltered band with no built-in curve."""
    return _UNUSABLE.fullmatch(label) is not None


def names_a_survey(text: str) -> bool:
    """Whether the text names a survey or a telescope whose bands are known."""
    words = re.findall(r"[a-z]+\d*(?:md)?", text.lower().replace("pan-", "pan"))
    return bool(SPACE_TELESCOPE.search(text)) or any(
        re.fullmatch("|".join(_FAMILIES), word) for word in words
    )


def implied_survey(labels: Iterable[str], names: Iterable[str]) -> str:
    """The survey that discovered all these SNe, if the labels are just its letters."""
    letters = set(labels)
    for survey, designation, sets in (
        ("ZTF", r"ZTF\d\d", ("gri", "gRi", "123")),
        ("PS1", r"PS1-\d\d", ("grizy",)),
    ):
        if any(letters <= set(own) for own in sets) and all(re.match(f"(?i){designation}", n) for n in names):
            return survey
    return ""


class BandFinder:
    """Turns labels into bands by the user's options and the built-in spellings, and notes each assumption."""

    def __init__(self, options: Options, notes: Notes) -> None:
        self._notes = notes
        self._used: set[str] = set()
        self._own = {label: read_filter(label, path) for label, path in options.filters.items()}
        self._stored: dict[str, Band] = {}
        self._mapped = {label: self._target(name) for label, name in options.bands.items()}
        self._found: dict[tuple[str, str], Band | str] = {}

    def __call__(self, label: str, survey: str) -> Band | str:
        """The band, or why its rows are left out."""
        if (label, survey) not in self._found:
            band = self._find(label, survey)
            self._found[label, survey] = band if isinstance(band, str) or band.usable else UNUSABLE
        return self._found[label, survey]

    def is_given(self, label: str, survey: str = "") -> bool:
        return any(_key(one, [*self._mapped, *self._own]) for one in _spellings(label, survey))

    def add_stored(self, bands: list[Band], file: str) -> None:
        """Take in the curves that were written beside some photometry, unless --filter gives others."""
        for band in bands:
            if (earlier := self._stored.get(band.name)) and not same_curve(band, earlier):
                raise SnplateauError(
                    f"{file} has another curve for {band.name} than an earlier folder: rename one of "
                    "the bands."
                )
            if band.name not in self._own:
                self._own[band.name] = self._stored[band.name] = band
                self._used.add(band.name)
                self._notes.about(f"Took the filter curves of {{}} from {file}.", band.name)
        self._found.clear()

    def finish(self) -> None:
        for label in sorted({*self._mapped, *self._own} - self._used):
            self._notes.about("No row has the label {}, which --band or --filter names.", repr(label))

    def _find(self, label: str, survey: str) -> Band | str:
        for spelling in _spellings(label, survey):
            if (key := _key(spelling, self._mapped)) is not None:
                self._used.add(key)
                return self._mapped[key]
            if (key := _key(spelling, self._own)) is not None:
                self._used.add(key)
                return self._own[key]
        if (band := built_in(label, survey)) is None:
            elsewhere = SPACE_TELESCOPE.search(survey) or (label == "Y" and _INFRARED_CAMERA.search(survey))
            return UNUSABLE if is_unusable(label) or is_unusable(survey) or elsewhere else UNKNOWN
        if band.usable and len(band.name) == 1 and band.name not in self._own:
            self._notes.about(
                "Took {} for Sloan-like filters of no named survey (--band r=ps1::r names one).", label
            )
        elif band.usable and band.name != label.lower():
            self._notes.about("Read the bands {} (--band says otherwise).", f"{label} as {band.name}")
        return self._with_own_curve(band)

    def _target(self, name: str) -> Band | str:
        if name.lower() in LEAVE_OUT:
            return UNWANTED
        if (key := _key(name, self._own)) is not None:
            self._used.add(key)
            return self._own[key]
        if (band := built_in(name)) is None:
            if is_unusable(name):
                return UNUSABLE
            raise SnplateauError(
                f"--band names no known band in {name!r}; they are {', '.join(known_bands())}."
            )
        return self._with_own_curve(band)

    def _with_own_curve(self, band: Band) -> Band:
        if (key := _key(band.name, self._own)) is None:
            return band
        self._used.add(key)
        return self._own[key]


def _spellings(label: str, survey: str) -> list[str]:
    """The ways in which an option can name a row's label, the most particular first."""
    return [*(f"{owner} {label}" for owner in (survey, *survey.split(" / ")) if owner), label]


def _key(label: str, given: Iterable[str]) -> str | None:
    """The user's spelling of this label. Case tells single letters apart, and nothing longer."""
    same = [key for key in given if key == label or (len(label) > 2 and key.lower() == label.lower())]
    return label if label in same else next(iter(same), None)


def read_filter(name: str, path: FilePath) -> Band:
    """A band from a file of wavelength, in Å, nm or µm, and the share of photons that pass."""
    wave, response = read_numbers(path, "a filter curve", ("wavelength", "transmission"))
    order = np.argsort(wave)
    wave, response = wave[order], np.maximum(response[order], 0)
    if wave[0] <= 0 or wave[-1] > 1e7 or not 0 < response.max() < 1e9 or np.trapezoid(response, wave) <= 0:
        raise SnplateauError(f"{path} is not a filter curve: it must pass light, at wavelengths above 0.")
    middle = np.average(wave, weights=response)
    wave = wave * (1e4 if middle < 30 else 10.0 if middle < 1400 else 1.0)
    curve = partial(tuple, (wave, response))
    wavelength = Band(name, curve).wavelength
    if not OPTICAL[0] <= wavelength <= OPTICAL[1]:
        raise SnplateauError(
            f"The filter in {path} is centred on {wavelength:.0f} Å, and the model holds from "
            f"{OPTICAL[0]:.0f} to {OPTICAL[1]:.0f} Å."
        )
    if (like := built_in(name)) is not None:
        return Band(name, curve, like.vega, like.system)
    known = np.array(sorted((band.wavelength, band.vega) for band in known_bands().values() if band.usable))
    return Band(name, curve, float(np.interp(wavelength, known[:, 0], known[:, 1])))
