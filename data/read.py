"""Reading a survey from files."""

from pathlib import Path
from typing import Any

import pandas as pd

from snplateau.data.survey import OBJECTS_FILE, PHOTOMETRY_FILE, TRUTH_FILE, Survey


def read_survey(paths: Any, *, objects: Any = None, types: Any = None, sn: Any = None, **_: Any) -> Survey:
    folder = Path(paths if isinstance(paths, str | Path) else paths[0])
    table = pd.read_csv(folder / PHOTOMETRY_FILE, dtype={"sn": str})
    if "zp" in table:
        scale = 10 ** (-0.4 * (table["zp"] - 23.9))
        table = table.assign(flux_ujy=table["flux"] * scale, flux_err_ujy=table["fluxerr"] * scale)
    facts = pd.read_csv(objects or folder / OBJECTS_FILE, dtype={"sn": str}, index_col="sn")
    truth = None
    if (folder / TRUTH_FILE).exists():
        import xarray as xr

        truth = xr.load_dataset(folder / TRUTH_FILE, engine="h5netcdf")
    return Survey(table[table["flux_err_ujy"] > 0], facts, truth=truth).select(types=types, sn=sn)
