"""Milky Way dust from a position, by the coarse all-sky map that gdpyc ships."""

import numpy as np
import pandas as pd

from snplateau.data.wording import count, listing

RECALIBRATION = 0.86
"""Of the E(B−V) of Schlegel, Finkbeiner & Davis (1998), by Schlafly & Finkbeiner (2011)."""
LOW_LATITUDE = 20.0
"""In degrees. Nearer the plane the dust changes much within one of the map's 55′ pixels."""


def with_dust(objects: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The table of objects with each missing mwebv taken from ra and dec, and notes that say so."""
    missing = objects["mwebv"].isna().to_numpy()
    placed = missing & objects[["ra", "dec"]].notna().all(axis=1).to_numpy()
    notes = []
    if placed.any():
        from astropy.coordinates import SkyCoord
        from gdpyc import DustMap

        where = SkyCoord(*objects.loc[placed, ["ra", "dec"]].to_numpy(float).T, unit="deg")
        mwebv = objects["mwebv"].to_numpy(float, copy=True)
        mwebv[placed] = np.round(RECALIBRATION * np.asarray(DustMap.ebv(where, dustmap="SFD"), float), 4)
        objects = objects.assign(mwebv=mwebv)
        notes.append(
            f"Took the Milky Way dust of {count(int(placed.sum()), 'SN')} from a coarse map (55′ pixels)."
        )
        if len(low := objects.index[placed][np.abs(where.galactic.b.deg) < LOW_LATITUDE]):
            notes.append(
                f"That map is unsure within {LOW_LATITUDE:.0f}° of the Galactic plane, so give a "
                "better mwebv "
                f"for {listing(low)}."
            )
    if len(unplaced := objects.index[missing & ~placed]):
        notes.append(f"Found no ra and dec from which to take the Milky Way dust of {listing(unplaced)}.")
    return objects, notes
