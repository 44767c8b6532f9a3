"""The last word on each SN's facts: what the options say, the dust map, and what cannot be true together."""

from dataclasses import replace

import numpy as np
import pandas as pd

from snplateau.data.errors import SnplateauError
from snplateau.data.formats.header_facts import overruled
from snplateau.data.options import Options
from snplateau.data.physics.dust import needs_map, with_dust
from snplateau.data.physics.frames import FRAMES
from snplateau.data.survey import Survey
from snplateau.data.wording import count, listing

FAR_FROM_MAP = 0.15
"""In mag of E(B−V). One that differs from the map's by this, and by a factor of two, is named."""
_GALACTIC_POLE = np.radians([192.86, 27.13])
_DUSTY_LATITUDE = np.radians(25)


def with_own_facts(survey: Survey, options: Options) -> Survey:
    given = {
        name: value
        for name in ("redshift", "distmod", "mwebv")
        if (value := getattr(options, name)) is not None
    }
    if given and len(survey.objects) > 1:
        raise SnplateauError(
            f"--{next(iter(given))} serves a single SN, and there are {len(survey.objects):,} "
            f"({listing(survey.objects.index, 3)}): give --objects, pick one with --sn, or join with --name."
        )
    if given:
        own = overruled(survey.objects.iloc[0].dropna().to_dict(), by=given)
        given |= {f"{name}_err": own.get(f"{name}_err", np.nan) for name in given}
        given |= {name: own.get(name, np.nan) for name in FRAMES if name in survey.objects}
    objects, notes = survey.objects.assign(**given), list[str]()
    if (approaching := (objects["redshift"] <= 0) & objects["distmod"].isna()).any():
        if "redshift" in given:
            raise SnplateauError("A redshift of 0 or less gives no distance: add --distmod.")
        objects = objects.assign(redshift=objects["redshift"].mask(approaching))
        notes.append(
            f"Set aside the negative redshift of {listing(objects.index[approaching])}, "
            "which needs a distmod."
        )
    if options.dust_map:
        notes += _far_from_map(objects)
        objects, mapped = with_dust(objects)
        notes += mapped
    elif (placed := needs_map(objects)).any():
        objects = objects.assign(mwebv=objects["mwebv"].mask(placed, 0.0))
        notes.append(
            f"Removed no Milky Way dust from {count(int(placed.sum()), 'SN')}, since the map is off."
        )
    return replace(survey, objects=objects, notes=(*survey.notes, *notes)) if given or notes else survey


def _far_from_map(objects: pd.DataFrame) -> list[str]:
    """The map is slow to load, so it is asked only about much dust, and about places that may have much."""
    ra, dec = np.radians(objects[["ra", "dec"]].to_numpy(float).T)
    sine = np.sin(dec) * np.sin(_GALACTIC_POLE[1]) + np.cos(dec) * np.cos(_GALACTIC_POLE[1]) * np.cos(
        ra - _GALACTIC_POLE[0]
    )
    stated = objects["mwebv"].to_numpy(float)
    # An E(B−V) of exactly 0 asks that no dust be removed.
    asked = (
        np.isfinite(sine)
        & (stated > 0)
        & ((stated > FAR_FROM_MAP) | (np.abs(sine) < np.sin(_DUSTY_LATITUDE)))
    )
    stated, mapped = stated[asked], with_dust(objects[asked].assign(mwebv=np.nan))[0]["mwebv"]
    far = (np.abs(stated - mapped) > FAR_FROM_MAP) & (
        np.maximum(stated, mapped) > 2 * np.minimum(stated, mapped)
    )
    whose = [
        f"{name} ({own:.2f} against {ebv:.2f})"
        for (name, ebv), own in zip(mapped[far].items(), stated[far], strict=True)
    ]
    return [
        f"Check the Milky Way E(B−V) that was given, which is far from the dust map's, for {listing(whose)}."
    ] * bool(whose)
