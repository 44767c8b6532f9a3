"""Which band a file means by a label such as ``r``, ``R``, ``r'``, ``ZTF_r`` or ``2``."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache, partial

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.filter_curves import same_curve
from snplateau.data.notes import Notes
from snplateau.data.options import FilePath, Options
from snplateau.data.physics.bands import OPTICAL, Band, known_bands
from snplateau.data.tables import cells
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
    r"swift|uvot": "uvot::",
    r"2?mass": "2mass",
    r"csp(dr\d)?": "csp",
    r"galex": "galex::",
    r"euclid|nisp": "euclid::",
}
_OTHER_NAMES = {
    "atlascyan": "atlasc",
    "atlasorange": "atlaso",
    "bessellu": "bessellux",
    "2massk": "2massks",
    "cspv": "cspv9844",
    **{f"csp{letter}": f"csp{letter}s" for letter in "yjh"},
    **{f"bessell{letter}": f"2mass{name}" for letter, name in zip("jhk", ("j", "h", "ks"), strict=True)},
    **{f"uvot::{name}": f"uvot::uv{name}" for name in ("w1", "m2", "w2")},
    **{f"uvot::{letter * 2}": f"uvot::{letter}" for letter in "ubv"},
    **{f"sdss{letter}{prime}": f"sdss{letter}" for letter in "ugriz" for prime in ("p", "prime")},
}
"""What a family's prefix and a filter's name may spell, where that is not the band's name."""
_SPELLINGS = {"zg": "ztfg", "zr": "ztfr", "zi": "ztfi", "cyan": "atlasc", "orange": "atlaso", "zs": "sdssz"}
_SPELLINGS |= {"Rc": "bessellr", "Ic": "besselli", "RC": "bessellr", "IC": "besselli", "ux": "bessellux"}
_SPELLINGS |= {"js": "2massj", "ks": "2massks", "k'": "2massks", "kp": "2massks"}
_SPELLINGS |= {"fuv": "galex::fuv", "nuv": "galex::nuv"}
# SNooPy's names for CSP's filters.
_SPELLINGS |= {"V0": "cspv3014", "V1": "cspv3009", "Jrc2": "cspjs"} | {
    f"{x}dw": f"csp{x.lower()}d" for x in "YJH"
}
# SNooPy's names for the standard Bessell and Sloan bands, and the AAVSO's for Sloan's.
_SPELLINGS |= {f"{letter}s": f"bessell{letter.lower()}" for letter in "UBVRI"}
_SPELLINGS |= {form: f"sdss{x}" for x in "ugriz" for form in (f"{x}_s", f"S{x.upper()}", f"{x}'", f"{x}p")}
_LETTERS = {letter: f"bessell{letter.lower()}" for letter in "UBVRIJHK"} | {"u": "sdssu", "Y": "y"}
_SVO_NAME = re.compile(r"([\w-]+/[\w-]+)\.(\w+?)(?:_filter|_fil|_trn)?|(.+) - (\S+)")
"""The Spanish Virtual Observatory's facility/instrument.filter, and YSE-PZ's instrument - filter."""
_OWN_LETTERS = {
    "ztf": {"1": "ztfg", "2": "ztfr", "3": "ztfi"},
    "yse": {"X": "ztfg", "Y": "ztfr"},
    "lsst": {str(i): f"lsst{letter}" for i, letter in enumerate("ugrizyu")},
}
_UNUSABLE = re.compile(
    r"(?i)(j|h|k)s?|(uv)?[wm][12]|w[34]?|i[1-4]|[nf]uv.*|(swift|uvot)\W*.*|wise.*"
    r"|clear|c[vr]?|open|white|unfiltered|l|ps1\W*open|tess|kepler|gaia.*"
    r"|(skymapper|megacam6?|keplercam|4shooter2|swope2?|hsc)\W*us?|swope2?\W*[yjhk][sd]?"
    r"|[yjhk](rc\d?|dw)|gotol|ultrasat|euclidvis"
    # The ultraviolet and infrared filters of HST, JWST and Roman, which are named for their wavelengths.
    r"|(nic|uv)?f(1\d\d|2\d\d|3[0-4]\d|35[06]|360|390|4[13468]0(?=m)|444|560|770|\d{4})(w|m|n|x|c|lp)?"
)
SPACE_TELESCOPE = re.compile(r"(?i)swift|uvot|xmm|(?<![a-z])(gaia|tess|uvit)(?![a-z])")
"""Those whose B, V, R or G is far from the one on the ground."""
_INFRARED_CAMERA = re.compile(r"(?i)\b(retrocam|wirc|fourstar|ukirt|wfcam|vista|vircam|notcam|sofi|ratir)\b")
_EITHER_UNIT = (1400, 2500)
"""Between these, a number is as likely to be Å in the ultraviolet as nm in the infrared."""
LEAVE_OUT = ("none", "skip", "drop")
UNUSABLE = "that the model cannot use and that have no built-in curve (such as unfiltered ones)"
UNKNOWN = "that are not known (--band LABEL=BAND or --filter LABEL=FILE says what they are)"
UNWANTED = "that --band leaves out"


def built_in(label: str, survey: str = "") -> Band | None:
    """The built-in band of this label. A filter's name alone is the survey's, if that is known to have it."""
    if len(label) > 1 and label in known_bands():
        return known_bands()[label]
    return _built_in(label, survey) if len(label) < 100 else None


@lru_cache(maxsize=4096)
def _built_in(label: str, survey: str) -> Band | None:
    label, survey = (unicodedata.normalize("NFKC", text) for text in (label, survey))
    label = label.replace("’", "'").replace("′", "'")
    label = re.sub(r"(?<=.)/.$|\.(0|0000\d)?$", "", label)
    if found := _SVO_NAME.fullmatch(label):
        owner, label = found[1] or found[3], found[2] or found[4]
        # Under an unknown name, such as Generic/Stromgren.y, a letter may be quite another band.
        if found[1] and len(label) == 1 and not names_a_survey(owner):
            return None
        survey = f"{owner} {survey}"
    plain, words = re.sub(r"[\s_:.'/-]+", "", label.lower()), _words(survey)
    for word in words:
        if label in _OWN_LETTERS.get(word, ()):
            return _named(_OWN_LETTERS[word][label])
    for name, prefix in _FAMILIES.items():
        for form in (rf"(?:{name})+(?P<filter>.+)", rf"(?P<filter>.+?)(?:{name})+"):
            if (found := re.fullmatch(form, plain)) and (band := _named(prefix + found["filter"])):
                return band
    prefixes = [prefix for word in words for name, prefix in _FAMILIES.items() if re.fullmatch(name, word)]
    if SPACE_TELESCOPE.search(survey) and re.fullmatch(r"(?i).|(uv)?[wm][12]|[nf]uv|uu|bb|vv", label):
        return _named(f"uvot::{plain}") if "uvot::" in prefixes else None
    if name := _SPELLINGS.get(label) or _SPELLINGS.get(label.lower(), ""):
        return _named(name)
    for prefix in prefixes:
        if (prefix != "bessell" or label.isupper()) and (band := _named(prefix + plain)):
            return band
    if label == "Y" and _INFRARED_CAMERA.search(survey):
        return _named("cspys")
    if label in ("c", "o") and not survey:
        return _named(f"atlas{label}")
    if label in ("J", "H", "K") and set(prefixes) - {"bessell"}:
        return None  # An optical survey's H is Hα.
    if len(label) == 1:
        return _named(_LETTERS.get(label, label))
    plain = re.sub(r"^(roman|wfi|hst|wfc3|ir|uvis|jwst|nircam)+(?=f\d)", "", plain)
    return _named(f"uvot::{plain}" if re.fullmatch(r"uv[wm][12]|m2", plain) else plain * (len(plain) > 1))


def _named(name: str) -> Band | None:
    return known_bands().get(_OTHER_NAMES.get(name, name))


def _words(text: str) -> list[str]:
    return re.findall(r"[a-z]+\d*(?:md)?", cells.plain(text).replace("pan-", "pan"))


def is_unusable(label: str) -> bool:
    """Whether a label is that of an ultraviolet, infrared or unfiltered band with no built-in curve."""
    return _UNUSABLE.fullmatch(label) is not None


def names_a_survey(text: str) -> bool:
    """Whether the text names a survey or a telescope whose bands are known."""
    return bool(SPACE_TELESCOPE.search(cells.plain(text))) or any(
        re.fullmatch("|".join(_FAMILIES), word) for word in _words(text)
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
            self._found[label, survey] = self._find(label, survey)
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
            elsewhere = SPACE_TELESCOPE.search(f"{survey} {label}")
            return UNUSABLE if is_unusable(label) or is_unusable(survey) or elsewhere else UNKNOWN
        if len(band.name) == 1 and band.name not in self._own:
            self._notes.about(
                "Took {} for Sloan-like filters of no named survey (--band r=ps1::r names one).", label
            )
        elif band.name != label.lower():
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
    like = built_in(name)
    if like is None and _EITHER_UNIT[0] <= middle < _EITHER_UNIT[1]:
        raise SnplateauError(f"The wavelengths in {path} could be in Å or in nm: give them in µm.")
    in_nm = middle < _EITHER_UNIT[0] or (middle < _EITHER_UNIT[1] and like and like.wavelength > OPTICAL[1])
    curve = partial(tuple, (wave * (1e4 if middle < 30 else 10.0 if in_nm else 1.0), response))
    if like is not None:
        return Band(name, curve, like.vega, like.system, like.held_back)
    wavelength = Band(name, curve).wavelength
    known = np.array(sorted((band.wavelength, band.vega) for band in known_bands().values()))
    return Band(name, curve, float(np.interp(wavelength, known[:, 0], known[:, 1])))
