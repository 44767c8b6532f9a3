"""SkyPortal's tables of photometry (van der Walt et al. 2019). Those with no column of systems are AB."""

from snplateau.data.formats.service import Service

_MARKS = (
    "magsys zp fluxerr",
    "magsys limitingmag",
    "limitingmag instrumentid",
    "limitingmag instrumentname origin",
)
SERVICES = (Service(name="SkyPortal", marks=tuple(f"filter mjd {mark}" for mark in _MARKS), magsys="ab"),)
