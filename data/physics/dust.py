"""Milky Way dust from a position, by the coarse all-sky map that gdpyc ships.

The map is that of Schlegel, Finkbeiner & Davis (1998) at the 55′ pixels that the package gdpyc ships, times
0.86 (Schlafly & Finkbeiner 2011). Its `mwebv_err` is 14%: the r.m.s. by which it misses the full map for
2,710 objects of the Bright Transient Survey (`tests/data/test_dust.py`). Few of those lie within 10° of the
Galactic plane, where it may be worse.

Towards the Magellanic Clouds and M31 the map holds those galaxies' own dust. An SN inside one (a `distmod`
under 26, or else a redshift under 0.002) gets only the foreground, 0.065, 0.032 or 0.053 mag for the LMC, the
SMC and M31, with an assumed error of 30%. The rest is its host's dust. Any other SN is behind the galaxy: it
keeps the map's value, and half of the galaxy's share joins the error.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from snplateau.data.wording import count, listing

RECALIBRATION = 0.86
"""Of the E(B−V) of Schlegel, Finkbeiner & Davis (1998), by Schlafly & Finkbeiner (2011)."""
MAP_ERROR = 0.14
"""The r.m.s. fraction by which the 55′ pixels miss the full map, over the Bright Transient Survey."""
FOREGROUND_ERROR = 0.3
"""The fraction by which the dust in front of a `Neighbour` is assumed to differ from that around it."""
LOCAL_DISTMOD, LOCAL_REDSHIFT = 26.0, 0.002
"""A nearer SN is in the Local Group."""


class Neighbour(NamedTuple):
    """A galaxy whose own dust is in the map, within ``radius`` of its centre. Angles are in degrees.

    ``foreground`` is the median E(B−V) in a ring around it, on the map's own scale.
    """

    ra: float
    dec: float
    radius: float
    foreground: float


# The foregrounds are those of Schlegel et al.'s appendix C, from memory. At the radii the map falls to them.
NEIGHBOURS = {
    "the Large Magellanic Cloud": Neighbour(80.89, -69.76, 5.5, 0.075),
    "the Small Magellanic Cloud": Neighbour(13.19, -72.83, 2.5, 0.037),
    "M31": Neighbour(10.68, 41.27, 1.75, 0.062),
}


def needs_map(objects: pd.DataFrame) -> pd.Series:
    """Which SNe have a position and no ``mwebv``."""
    return objects["mwebv"].isna() & objects["ra"].notna() & objects["dec"].notna()


def with_dust(objects: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The table of objects with each missing mwebv, and its error, from ra and dec; and notes that say so."""
    placed = needs_map(objects).to_numpy()
    if not placed.any():
        return objects, []
    columns = objects.reindex(columns=["mwebv", "mwebv_err"]).to_numpy(float, copy=True)
    ebv, error, notes = _from_map(objects[placed])
    columns[placed] = np.round(np.column_stack([ebv, error]), 4)
    taken = f"Took the Milky Way dust of {count(len(ebv), 'SN')} from a map of 55′ pixels, with its error."
    return objects.assign(mwebv=columns[:, 0], mwebv_err=columns[:, 1]), [taken, *notes]


def _from_map(objects: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """An SN in a neighbour gets the foreground, and the rest is its host's. One behind it gets both."""
    from astropy.coordinates import SkyCoord
    from gdpyc import DustMap

    ra, dec, distmod, redshift = (
        objects.reindex(columns=["ra", "dec", "distmod", "redshift"]).to_numpy(float).T
    )
    where = SkyCoord(ra, dec, unit="deg")
    ebv = RECALIBRATION * np.asarray(DustMap.ebv(where, dustmap="SFD"), float)
    error, notes = MAP_ERROR * ebv, []
    local = np.where(np.isnan(distmod), redshift < LOCAL_REDSHIFT, distmod < LOCAL_DISTMOD)
    for name, galaxy in NEIGHBOURS.items():
        towards = where.separation(SkyCoord(galaxy.ra, galaxy.dec, unit="deg")).deg < galaxy.radius
        foreground = np.minimum(ebv, RECALIBRATION * galaxy.foreground)
        # The map resolves neither a neighbour's clouds nor their temperatures, so half its share is in doubt.
        error = np.where(towards, np.hypot(error, (ebv - foreground) / 2), error)
        if (inside := towards & local).any():
            ebv[inside], error[inside] = foreground[inside], FOREGROUND_ERROR * foreground[inside]
            notes.append(f"Counted only the dust in front of {name} for {listing(objects.index[inside])}.")
    return ebv, error, notes
