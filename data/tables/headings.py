"""Column names: the one table of aliases, and the unit that a name may carry."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from snplateau.data.errors import SnplateauError


class Heading(NamedTuple):
    """``Flux err (µJy)`` and ``flux_err_ujy`` have the key ``fluxerr``; ``unit`` is as written."""

    key: str
    unit: str


JANSKY = r"(?:micro|milli|nano|mu|[umn])?-?(?:jy|janskys?|janskies)"
DESIGNATION = (
    r"ZTF\d\d[a-z]{7}|ATLAS\d\d[a-z]+|PS1-\d\d[a-z]+|(?i:SN|AT)[ _]?(?:19|20)\d\d(?:[a-z]{2,4}|[A-Z])"
    r"|ASASSN-\d\d[a-z]{2,3}|i?PTF\d\d[a-z]+|LSQ\d\d[a-z]+|DLT\d\d[a-z]+|Gaia\d\d[a-z]{3}"
)
"""A name that can only be a transient's."""
OWN_IDENTIFIERS = ("diaobjectid", "objectid", "ztfobjectid", "ztfid", "oid", "objid", "snid")
"""Keys that identify an object, where a `name` or an `id` may be a list's, a sky field's or a point's."""
_QUALIFIED = re.compile(r"(e?(?:ebv|av|z|redshift))(err|error|unc|)")
_QUALIFIERS = {
    "host": r"host|int|galaxy",
    "mw": r"mw|gal|milky|foreground",
    "total": r"tot",
    "spec": r"spec",
    "phot": r"phot",
    "helio": r"hel",
    "cmb": r"cmb",
}
"""After dust or a redshift, these words in brackets are no unit: E(B−V) (host) is not the Milky Way's."""


@lru_cache(maxsize=4096)
def heading(name: str) -> Heading:
    text = unicodedata.normalize("NFKC", name).replace("μ", "u").replace("\u039c", "u").replace("−", "-")
    text = re.sub(r"(?i)e\s*\(\s*b\s*-\s*v\s*\)", "ebv", re.sub(r"^[idr]:", "", text.strip()))
    unit = ""
    if bracket := re.search(r"(?<=.)[(\[]([^(\[]*)[)\]]$", text):
        text, unit = text[: bracket.start()], bracket[1].strip()
    # S/N must not become the SN's name.
    words = re.findall(r"[^\W_]+", re.sub(r"^s\s*/\s*n", "snr", text.lower()))
    if (fact := _QUALIFIED.fullmatch("".join(words))) and (whose := _qualifier(unit)):
        return Heading(fact[1] + whose + fact[2], "")
    if len(words) > 1 and words[-1] == "mmag":
        unit = words.pop()
    for i, word in enumerate(words):
        if found := re.fullmatch(rf"(d|e|err|flux(?:err|error)?)?({JANSKY})", word):
            unit, words[i] = found[2], found[1] or ""
            if not any(other in ("f", "fe", "fnu") or "flux" in other for other in words):
                words[i] += "flux"
            break
    return Heading("".join(words) + "mpc" * (unit.lower() == "mpc" and "mpc" not in words), unit)


def _qualifier(bracket: str) -> str:
    return next((key for key, form in _QUALIFIERS.items() if re.match(form, bracket.lower())), "")


def error_keys(key: str) -> list[str]:
    """The names that the error of this column goes by."""
    after = ("err", "error", "errors", "unc", "uncert", "uncertainty", "sigma", "sig", "e")
    return [key + word for word in after] + [
        word + key for word in ("e", "d", "err", "error", "sigma", "sig")
    ]


def _with_errors(role: str, keys: str, irregular: str) -> dict[str, list[str]]:
    errors = [error for key in keys.split() for error in error_keys(key)]
    return {role: keys.split(), f"{role}err": [*irregular.split(), *errors]}


# A role's names, as keys, with the preferred first.
ALIASES: dict[str, list[str]] = {
    role: keys.split()
    for role, keys in {
        "sn": "sn snid snname objid diaobjectid objectid ztfobjectid ztfid oid object objectname objname "
        "name supernova transient transientname transientid target targetname iauid iauname iauc tnsname "
        "starname sourcename event locusid cid id",
        "band": "band filter passband bandpass flt filt filtername filtercode bandname antpassband fid "
        "ztffid filterid photfilter",
        "mjd": "mjd mjdobs obsmjd antmjd midpointmjdtai midpointtai expmidptmjd obsstartmjd mjdtai timemjd "
        "modifiedjuliandate hmjd",
        "jd": "jd jdobs obsjd ztfjd juliandate julianday hjd bjd",
        "time": "time t epoch timeobs obstime",
        "date": "date dateobs obsdate utc ut datetime timestamp utdate dateut dateutc observationdate",
        "error": "err error unc uncertainty sigma",
        "zp": "zp zpt zeropoint zeropt zpdiff magzp zpmag magzpsci",
        "unit": "fluxunit fluxunits unit units",
        "magsys": "magsys zpsys zpmagsys magsystem magnitudesystem system photsys",
        "maglim": "diffmaglim antmaglim ztfdiffmaglim limitingmag limitingmagnitude maglim limmag maglimit "
        "limitmag magnitudelimit",
        "limitflux": "limitflux fluxlimit",
        "limit": "islimit isupperlimit upperlimit uplim limit ul isul lim upperlim nondetection "
        "nondet isnondetection isuplim ulim ulimit limitflag limflag ulflag upperlimitflag fainterthan",
        "bad": "bad isbad badflag rejected isrejected reject saturated issaturated",
        "good": "good isgood valid isvalid",
        "detected": "detected isdetected detection isdetection det isdet",
        "status": "status unforcedmagstatus tag alerttype",
        "limitsigma": "upperlimitsigma limitsigma limitingmagnsigma",
        "sign": "isdiffpos ztfisdiffpos",
        "survey": "survey instrument instrumentname telescope inst instr instrum instrume tel telescop "
        "telescopename telinst telescopeinstrument instrumenttelescope facility observatory camera surveyid",
        "redshift": "redshift redshiftfinal z zcmb redshiftcmb zhel zhelio redshifthelio "
        "heliocentricredshift zspec specz redshiftspec hostz hostredshift zhost redshifthost "
        "hostgalspecz vettedhostgalaxyredshift truez",
        "type": "type sntype specclass spectype classification claimedtype objtype objecttype class",
        "mwebv": "mwebv ebv ebvmw ebvgal ebmv",
        "mwebv_err": "mwebverr mwebverror ebvmwerr emwebv",
        "av": "av mwav avmw avgal",
        "distmod": "distmod distancemodulus",
        "distance": "distancempc distmpc dlmpc dmpc lumdistmpc lumdist luminositydistancempc",
        "reference_mjd": "referencemjd",
        "during_season": "duringseason",
        "simulated": "simulated",
        "explosion_after": "explosionafter explosionaftermjd explosionafterjd",
        "explosion_before": "explosionbefore explosionbeforemjd explosionbeforejd",
        "redshift_err": "redshifterr redshifterror redshiftunc eredshift redshiftfinalerr",
        "distmod_err": "distmoderr distmoderror distmodunc edistmod distancemoduluserr distancemoduluserror",
        "host_ebv": "hostebv ebvhost",
        "host_ebv_err": "hostebverr hostebverror ebvhosterr ebvhosterror ehostebv eebvhost",
        "ra": "ra radeg raj2000 ra2000 rightascension meanra ramean coordra antra",
        "dec": "dec decl decdeg dedeg decj2000 dej2000 dec2000 declination meandec decmean coorddec antdec",
    }.items()
}
ALIASES |= _with_errors(
    "flux", "flux fluxcal psfdiffflux psfflux psflux forcediffimflux forcedflux fluxdensity fnu ampl f", "fe"
)
ALIASES |= _with_errors(
    "mag",
    "antmag magpsf ztfmagpsf mag magnitude unforcedmag abmag magab vegamag magvega apparentmag "
    "apparentmagnitude psfmag omag obsmag appmag m",
    "sigmapsf ztfsigmapsf",
)
FRAME_KEYS = {
    "redshift_helio": ("redshifthelio", "zhel", "zhelio", "heliocentricredshift"),
    "redshift_cmb": ("redshiftcmb", "zcmb", "redshiftfinal"),
}
"""The names of redshifts that state their frame. SNANA's final one is in the CMB's."""
_ROLES = {key: role for role, keys in reversed(ALIASES.items()) for key in keys}
_GIVEN_ROLES = _ROLES | {heading(role).key: role for role in ALIASES}


_PATTERNS = {
    "jd": r"[hb]?jd24\d{5,6}|mjd[4-6]\d{4}",
    "maglim": r"(?=.*(lim|mag|depth))(mag|lim|limit|limiting|depth)*"
    r"\d\d?(p\d)?(sig|sigma|s2n|snr)(mag|lim|limit|depth)*",
}
"""Names that hold a number: a date less an offset, as JD-2450000, and a depth at so many σ, as mag5sig."""


@lru_cache(maxsize=4096)
def role_of(name: str) -> str | None:
    key = heading(name).key if len(name) < 100 else ""
    return _ROLES.get(key) or next(
        (role for role, form in _PATTERNS.items() if re.fullmatch(form, key)), None
    )


def holds_photometry(names: Iterable[str]) -> bool:
    """Whether columns of these names give both a date and a brightness."""
    roles = {role_of(name) for name in names}
    return bool(roles & {"mjd", "jd", "time", "date"} and roles & {"flux", "mag", "maglim"})


class Vocabulary:
    """The aliases, and the columns that the user has given roles with ``--column``.

    ``marking`` has the values that mean yes in a column of flags, where it was given as ``limit=Flag:U,L``.
    """

    def __init__(self, columns: Mapping[str, str] | None = None) -> None:
        self.given: dict[str, str] = {}
        self.units: dict[str, str] = {}
        self.marking: dict[str, set[str]] = {}
        self.used: set[str] = set()
        for left, right in (columns or {}).items():
            # ROLE=COLUMN, but the other order has one meaning too.
            if heading(left).key not in _GIVEN_ROLES and heading(right).key in _GIVEN_ROLES:
                left, right = right, left
            if (role := _GIVEN_ROLES.get(heading(left).key)) is None:
                raise SnplateauError(f"--column knows no role {left!r}; the roles are {', '.join(ALIASES)}.")
            # Fink's columns have names such as d:tag.
            if role in ("limit", "detected", "bad", "good") and (
                found := re.fullmatch(r"(?![idr]:[^:]*$)(.+):([^:]+)", right)
            ):
                right, self.marking[role] = found[1], {word.strip().lower() for word in found[2].split(",")}
            self.given[role], self.units[role] = right, heading(left).unit
        self._roles = {heading(name).key: role for role, name in self.given.items()}

    def role(self, name: str) -> str | None:
        return (self._roles and len(name) < 100 and self._roles.get(heading(name).key)) or role_of(name)

    def score(self, names: Iterable[str]) -> int:
        """How many roles these names have: the mark of a header."""
        return len({self.role(name) for name in names} - {None, "ra", "dec"})
