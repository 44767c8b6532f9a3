"""The supernovae that teach `snii`."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from snplateau.data import Survey, read_survey

OPTICAL_SURVEYS = ("ps1", "forced_ii", "nearby")
LEAST_GROUND_POINTS = 15
"""An SN of uv_nir that no other survey has needs so many, or its plateau would be a guess."""


def sound_uv_nir(data: Path) -> Survey:
    """The SNe of uv_nir that raise no doubt, less Swift's points where the host's light was left in."""
    survey = read_survey(data / "uv_nir")
    objects = pd.read_csv(data / "uv_nir/objects.csv", index_col="sn")
    objects = objects[objects["doubt"].isna() & objects["distmod"].notna()]
    rows = survey.photometry[survey.photometry["sn"].isin(objects.index)]
    with_host = rows["sn"].map(objects["uvot_host_subtracted"]).eq(0) & rows["band"].str.startswith("uvot")
    rows = rows[~with_host]
    return replace(survey, photometry=rows, objects=survey.objects[survey.objects.index.isin(rows["sn"])])


def teachers(data: Path) -> Survey:
    """The optical surveys, with what uv_nir adds to their SNe, and its own well-observed ones."""
    optical, more = read_survey([data / name for name in OPTICAL_SURVEYS]), sound_uv_nir(data)
    ground = more.photometry[~more.photometry["band"].str.startswith(("uvot", "2mass"))]["sn"].value_counts()
    known = more.objects.index.isin(optical.objects.index)
    new = more.objects[~known & more.objects.index.isin(ground.index[ground >= LEAST_GROUND_POINTS])]
    objects = pd.concat([optical.objects, new[new.columns.intersection(optical.objects.columns)]])
    added = more.photometry[more.photometry["sn"].isin(objects.index)]
    # uv_nir repeats the rows of nearby, so a light curve that both have is taken from it alone.
    curves = [
        pd.MultiIndex.from_frame(rows[["sn", "band"]].astype(str)) for rows in (optical.photometry, added)
    ]
    rows = pd.concat([optical.photometry[~curves[0].isin(curves[1])], added], ignore_index=True)
    bands = sorted((optical.bands | more.bands).values(), key=lambda band: band.wavelength)
    return replace(optical, photometry=rows, objects=objects, bands={band.name: band for band in bands})
