"""When a survey looks at the sky, and how deep: from a table of visits, OpSim, or a survey's photometry."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import scipy

from snplateau.data.errors import SnplateauError
from snplateau.data.formats.reading import Context
from snplateau.data.options import FilePath, Options
from snplateau.data.physics.bands import known_bands
from snplateau.data.physics.luminosity import AB_ZERO_POINT
from snplateau.data.reading.read import read_survey
from snplateau.data.survey import Survey
from snplateau.data.tables import cells, dates
from snplateau.data.tables.opening import open_tables
from snplateau.data.tables.table import Table
from snplateau.data.wording import quoted
from snplateau.data.writing import first_bytes

DEPTH_SIGMA = 5.0
DEPTHS = (5.0, 35.0)
"""In AB mag. A depth outside is a placeholder."""
FIELD_RADIUS = 1.75
"""Of Rubin's camera, in degrees. The gaps between its chips are ignored."""
POSITIONS, _TRIED_POSITIONS = 300, 200_000
"""The places on the sky at which an OpSim database is sampled."""

_DEPTH_KEYS = ("m5", "fivesigmadepth")
_PIXEL, _NOISE_AREA, _READ_NOISE = 0.2, 2.266, 8.8
"""Arcsec; in squares of the seeing; and electrons. From memory of Ivezić et al. (2019, ApJ 873, 111)."""


def read_cadence(source: FilePath | Survey) -> tuple[pd.DataFrame, list[str]]:
    """The columns field, mjd, band and m5, in order of the first two; and notes on how they were read."""
    if isinstance(source, Survey):
        return _usable(_of_survey(source), "The survey", [_OWN_DATES])
    path, context = Path(source), Context(Options())
    if path.is_file() and first_bytes(path).startswith(b"SQLite format 3"):
        note = f"Took the visits of {path.name} at up to {POSITIONS} random places in its footprint."
        return _usable(_of_opsim(path), path.name, [note])
    if path.is_file() and (table := _table_of_visits(path, context)) is not None:
        visits = _of_table(table, context)
        return _usable(visits, path.name, context.notes.sentences())
    return _usable(_of_survey(read_survey(os.fspath(source), dust_map=False)), path.name, [_OWN_DATES])


_OWN_DATES = "Took each SN's dates and errors for the visits of one field."


def _usable(visits: pd.DataFrame, name: str, notes: list[str]) -> tuple[pd.DataFrame, list[str]]:
    usable = visits["m5"].between(*DEPTHS) & np.isfinite(visits["mjd"]) & (visits["band"] != "")
    if not usable.any():
        raise SnplateauError(f"{name} has no usable visit: each needs a date, a band and a 5σ depth in mag.")
    notes += [f"Left out {(~usable).sum():,} of the visits, which lack a date, a band or a depth."] * (
        not usable.all()
    )
    return visits[usable].sort_values(["field", "mjd"], kind="stable", ignore_index=True), notes


def _table_of_visits(path: Path, context: Context) -> Table | None:
    """None for a file that may be photometry."""
    try:
        source = context.opener.named(path, "the cadence")
        tables = open_tables(source, context.opener, context.vocabulary, None)
    except SnplateauError:  # The reader of photometry knows more formats, and says what is wrong.
        return None
    bright = any(table.role(role, context.vocabulary) for table in tables for role in ("flux", "mag"))
    found = next((table for table in tables if table.find(_DEPTH_KEYS)), None)
    if found is None and not bright and tables and tables[0].find(["field"]):
        raise SnplateauError(f"{path.name} has no column m5, for each visit's 5σ depth in AB mag.")
    return found


def _of_table(table: Table, context: Context) -> pd.DataFrame:
    when, band = dates.time_column(table, context.vocabulary), table.role("band", context.vocabulary)
    depth, field = table.find(_DEPTH_KEYS), table.find(["field", "fieldid"])
    if when is None or band is None or depth is None:
        raise SnplateauError(f"{table.file} needs the columns mjd, band and m5: it has {table.column_names}.")
    labels = cells.labels(band)
    names = np.array([_band_called(label, table.file) for label in labels.values], object)
    return pd.DataFrame(
        {
            "field": cells.labels(field).codes if field else 0,
            "mjd": dates.mjd(table, *when, None, context.notes),
            "band": names[labels.codes],
            "m5": cells.decimals(table, depth),
        }
    )


def _band_called(label: str, file: str) -> str:
    """A lone letter will not do, since the surveys' filters of that letter differ."""
    if label.lower() in known_bands() and len(label) > 1:
        return known_bands()[label.lower()].name
    if label.lower() in cells.MISSING:
        return ""
    raise SnplateauError(
        f"{file} has the unknown band {quoted(label)}: name each in full, as lsstr, ztfg or ps1::i."
    )


def _of_survey(survey: Survey) -> pd.DataFrame:
    rows = survey.photometry
    if unknown := [name for name in survey.bands if name not in known_bands()]:
        raise SnplateauError(
            f"The band {unknown[0]} has a curve of its own, and only built-in bands are simulated."
        )
    depth = AB_ZERO_POINT - 2.5 * np.log10(DEPTH_SIGMA * rows["flux_err_ujy"])
    return pd.DataFrame({"field": survey.positions(), "mjd": rows["mjd"], "band": rows["band"], "m5": depth})


def _of_opsim(path: Path) -> pd.DataFrame:
    """A row of the table ``observations`` is a pointing, which covers the places within `FIELD_RADIUS`."""
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro&immutable=1", uri=True)) as database:
            has = {row[1] for row in database.execute("PRAGMA table_info(observations)")}
            wanted = {
                role: next((name for name in names if name in has), "NULL") for role, names in _OPSIM.items()
            }
            query = ", ".join(f"{name} AS {role}" for role, name in wanted.items())
            rows = pd.read_sql_query(f"SELECT {query} FROM observations", database)
    except (sqlite3.Error, pd.errors.DatabaseError):
        raise SnplateauError(
            f"{path.name} is damaged, or is no OpSim database: it needs a table observations."
        ) from None
    letters = rows.pop("band").fillna("").astype(str).str.partition("_").get(0, "")  # As g_6 names a filter.
    rows = (
        rows.apply(pd.to_numeric, errors="coerce")
        .astype(float)
        .assign(band=letters)
        .dropna(subset=["ra", "dec"])
    )
    rows["band"] = rows["band"].map({x: x and _band_called(f"lsst{x}", path.name) for x in set(rows["band"])})
    rows["m5"] = rows["m5"].fillna(_depth_from_sky(rows))
    ra, dec = np.radians(rows[["ra", "dec"]].to_numpy().T)
    pointings = scipy.spatial.KDTree(
        np.column_stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
    )
    places, chord = (
        np.random.default_rng(0).normal(size=(_TRIED_POSITIONS, 3)),
        2 * np.sin(np.radians(FIELD_RADIUS / 2)),
    )
    places /= np.linalg.norm(places, axis=1, keepdims=True)
    places = places[np.isfinite(pointings.query(places, distance_upper_bound=chord)[0])][:POSITIONS]
    covering = [np.array(own, int) for own in pointings.query_ball_point(places, chord)]
    visits = rows[["mjd", "band", "m5"]].iloc[np.concatenate([np.empty(0, int), *covering])]
    return visits.assign(field=np.repeat(np.arange(len(covering)), list(map(len, covering))))


_OPSIM = {
    "mjd": ("observationStartMJD", "exp_midpt_mjd"),
    "ra": ("fieldRA",),
    "dec": ("fieldDec",),
    "band": ("band", "filter"),
    "m5": ("fiveSigmaDepth",),
    "sky": ("skyBrightness",),
    "seeing": ("seeingFwhmEff",),
    "njy_per_electron": ("zp_nJy",),
    "exposures": ("numExposures",),
}
"""The columns that may have each role, the best first. The last four give a depth that is not stated."""


def _depth_from_sky(rows: pd.DataFrame) -> pd.Series:
    ujy_per_electron = rows["njy_per_electron"] / 1000
    sky = 10 ** (0.4 * (AB_ZERO_POINT - rows["sky"])) * _PIXEL**2 / ujy_per_electron
    variance = (
        _NOISE_AREA * (rows["seeing"] / _PIXEL) ** 2 * (sky + _READ_NOISE**2 * rows["exposures"].fillna(1))
    )
    return AB_ZERO_POINT - 2.5 * np.log10(DEPTH_SIGMA * np.sqrt(variance) * ujy_per_electron)
