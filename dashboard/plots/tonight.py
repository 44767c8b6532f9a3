"""Tonight's list: the supernovae that are about to fall, first."""

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.table import Column, Estimate, ResultTable
from snplateau.dashboard.plots.caveats import sentences
from snplateau.dashboard.plots.fits import link
from snplateau.dashboard.plots.registry import named
from snplateau.data.dates import calendar_date


@named("tonight")
def tonight(fit: xr.DataTree, as_of: float | str | None = None, days: float = 21.0) -> ResultTable:
    """The rows of `snplateau.model.forecasts`."""
    from snplateau.model.tonight.forecasts import forecasts

    return list_table(forecasts(fit, as_of=as_of, days=days))


def list_table(rows: pd.DataFrame) -> ResultTable:
    """For the table that `forecasts` gave. A row opens its SN's light curve."""
    today, days, population = (rows.attrs[name] for name in ("as_of", "days", "population"))
    is_inherited = {name: rows["inherited"].str.contains(name).tolist() for name in ("phase", "mid_fall")}
    ahead, bright = (rows[[f"{name}_lo", name, f"{name}_hi"]].to_numpy() for name in ("mid_fall", "mag_next"))
    falls = [
        Estimate(*ends, inherited=x) for ends, x in zip(ahead - today, is_inherited["mid_fall"], strict=True)
    ]
    phases = [
        f"{x:.0f}" + "*" * marked for x, marked in zip(rows["phase"], is_inherited["phase"], strict=True)
    ]
    surprises = [
        f"{sigma:+.1f}σ".replace("-", "−") * flag
        for sigma, flag in zip(rows["surprise_sigma"], rows["surprise"], strict=True)
    ]
    columns = [
        Column("sn", "Supernova", rows.index.tolist()),
        Column(
            "p_fall",
            f"Falls within {days:g} d",
            rows["p_fall"].to_numpy(),
            ".0%",
            meaning="the chance that the middle of the fall comes in that time",
        ),
        Column(
            "p_fallen", "Has fallen", rows["p_fallen"].to_numpy(), ".0%", meaning="the chance that it is past"
        ),
        Column("mid_fall", "Days to mid-fall", falls),
        Column("phase", "Phase (d)", phases, meaning="rest-frame days since the explosion"),
        Column("band", "Band", rows["band"].tolist()),
        Column("mag_next", "Next night (AB mag)", [Estimate(*ends) for ends in bright]),
        Column("last", "Last point (d ago)", np.round(today - rows["last_mjd"].to_numpy()), ".0f"),
        Column(
            "surprise",
            "Surprise",
            surprises,
            meaning="how much brighter its latest points are than the earlier ones predict",
        ),
        Column("note", "Note", rows["note"].tolist()),
    ]
    return ResultTable(
        f"The list for {calendar_date(today)}, MJD {today:.1f}",
        columns,
        note=sentences(f"Under the population {population}." * bool(population), *rows.attrs["notes"]),
        links=[link(view="curves", sn=str(sn), band=band) for sn, band in rows["band"].items()],
        exact=rows.round(3).reset_index(),
        hint="Click a row for its light curve.",
    )
