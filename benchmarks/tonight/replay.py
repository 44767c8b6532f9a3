"""Is the chance of a fall calibrated? Real surveys are replayed on random past dates.

python -m benchmarks.tonight.replay DATA/forced_ii DATA/bts --population PS1_FIT.nc [--dates 3]

The population must not have learned from these SNe. Each SN is forecast on dates that are uniform in the 130
days after its first detection, with the reader told to hide the rest. The outcome is whether the mid-fall of
the fit of all its data comes within 21 days. It counts if that fit is 90% sure of it and the SN was observed
after those days, or else if its mid-fall is measured and not inherited.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from snplateau.data import Survey, read_survey
from snplateau.model import derived_draws, fit, forecasts, sn_table
from snplateau.model.tonight.surprise import SURPRISING

DAYS, SPAN = 21.0, 130.0
EDGES = (0, 0.05, 0.2, 0.4, 0.6, 0.8, 1)
TODAY = 60_000.0


def on_one_night(survey: Survey, dates: pd.Series) -> Survey:
    """Each SN is moved in time, so that its own date becomes `TODAY`."""
    survey, shift = survey.select(sn=dates.index), TODAY - dates
    rows, dated = survey.photometry, ["reference_mjd", "explosion_after", "explosion_before"]
    objects = survey.objects.assign(**{name: survey.objects[name] + shift for name in dated})
    return replace(
        survey, photometry=rows.assign(mjd=rows["mjd"] + rows["sn"].map(shift).astype(float)), objects=objects
    )


def replayed(folder: Path, population: Path, n_dates: int, scratch: Path) -> pd.DataFrame:
    """A row for each forecast: ``p_fall``, whether it ``fell`` in time, and whether that is ``known``."""
    survey, rng = read_survey(folder, ztf_baseline=False), np.random.default_rng(0)
    whole = fit(read_survey(folder), population=population)
    table, first = sn_table(whole), whole["constant_data"]["reference_mjd"].to_series()
    falls = derived_draws(whole)["mid_fall"].isel(band=0)
    is_measured = ~table["inherited"].str.contains("mid_fall")
    last, rows = survey.photometry.groupby("sn", observed=True)["mjd"].max()[first.index], []
    for _ in range(n_dates):
        dates = first + rng.uniform(0, SPAN, len(first))
        listed = forecasts(
            on_one_night(survey, dates).write(scratch), as_of=TODAY, population=population, effort="quick"
        )
        chance = (
            ((falls > dates.to_numpy()) & (falls <= dates.to_numpy() + DAYS))
            .mean(("chain", "draw"))
            .to_series()
        )
        is_sure = ((chance - 0.5).abs() > 0.4) & (last > dates + DAYS)
        outcome = {"fell": chance > 0.5, "measured": is_measured, "known": is_measured | is_sure}
        rows.append(
            listed[["p_fall", "p_fallen", "surprise_sigma"]]
            .join(pd.DataFrame(outcome))
            .dropna(subset="p_fall")
        )
    return pd.concat(rows)


def scores(rows: pd.DataFrame) -> str:
    fell = rows["fell"].astype(float)
    bins = pd.DataFrame({"p": rows["p_fall"], "fell": fell}).groupby(
        pd.cut(rows["p_fall"], EDGES, include_lowest=True), observed=True
    )
    means, sizes = bins.mean(), bins.size()
    error = np.average((means["p"] - means["fell"]).abs(), weights=sizes)
    skill = 1 - np.mean((rows["p_fall"] - fell) ** 2) / fell.var(ddof=0)
    listed = ", ".join(
        f"{p:.2f} → {x:.2f} ({n})" for p, x, n in zip(means["p"], means["fell"], sizes, strict=True)
    )
    return (
        f"{len(rows)}, base rate {fell.mean():.2f}, miscalibration {error:.3f}, skill {skill:.2f}\n  {listed}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--population", type=Path, required=True)
    parser.add_argument("--dates", type=int, default=3)
    given = parser.parse_args()
    for folder in given.folders:
        with tempfile.TemporaryDirectory() as scratch:
            rows = replayed(folder, given.population, given.dates, Path(scratch))
        for which in ("known", "measured"):
            print(f"{folder.name}, {which}: {scores(rows[rows[which].astype(bool)])}", flush=True)
        sigma = rows["surprise_sigma"].dropna()
        print(f"    {np.mean(sigma.abs() > SURPRISING):.1%} of {len(sigma)} latest points were a surprise.")


if __name__ == "__main__":
    main()
