"""How many SNe does it take before their own population predicts hidden data as well as `snii` does?

python benchmarks/smooth/fewest.py DATA/bts --taught DATA/forced_ii

SNe within 2″ of one in --taught are left out, so that none taught `snii`. Every second SN loses its points
after day 40. The SNe are then cut into samples of each size, each sample learns its population, and the
hidden points are predicted. The score is the quantile loss of the 5%, 50% and 95% predictions, in mag
(Gneiting & Raftery 2007), averaged over each SN's points and then over SNe. The answer is the least size
from which on learning loses no more than `snii`, to within one standard error of the paired difference.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from astropy.coordinates import SkyCoord

from snplateau.data import Survey, read_survey
from snplateau.data.lightcurves import LightCurves
from snplateau.data.prepare import prepare
from snplateau.model import fit, predict

CUT, END = 40.0, 150.0
"""Days after the first detection: the points between them are hidden."""
LEAST_HIDDEN = 3
QUANTILES = {"q05": 0.05, "q50": 0.5, "q95": 0.95}


def without_taught(survey: Survey, taught: Survey) -> Survey:
    own, other = (each.objects[["ra", "dec"]].dropna() for each in (survey, taught))
    places = [SkyCoord(each["ra"], each["dec"], unit="deg") for each in (own, other)]
    _, apart, _ = places[0].match_to_catalog_sky(places[1])
    return survey.select(exclude=list(own.index[apart.arcsec < 2]))


def hide(survey: Survey, n_sn: int, rng: np.random.Generator) -> tuple[LightCurves, np.ndarray, pd.DataFrame]:
    """The light curves, an order in which cut and whole SNe alternate, and the points that were cut."""
    first = prepare(survey, kcorrect=False).constant["reference_mjd"].to_series()
    rows = survey.photometry.astype({"sn": str, "band": str})
    days = rows["mjd"] - rows["sn"].map(first)
    late = days.between(CUT, END, inclusive="right") & (rows["flux_ujy"] > 5 * rows["flux_err_ujy"])
    n_late = rows["sn"][late].value_counts().sort_index()
    cut = rng.choice(n_late.index[n_late >= LEAST_HIDDEN], n_sn // 2, replace=False)
    whole = rng.choice(first.index.difference(cut), n_sn // 2, replace=False)
    names = np.column_stack([cut, whole]).ravel()
    known = replace(survey, photometry=rows[~(rows["sn"].isin(cut) & (days > CUT))])
    curves = prepare(known.select(sn=list(names)), all_bands=True)
    order = curves.constant.indexes["sn"].get_indexer(names)
    return curves, order[order >= 0], rows[late & rows["sn"].isin(cut)]


def score(curves: LightCurves, hidden: pd.DataFrame, **options: str) -> pd.DataFrame:
    """For each SN that has hidden points: its loss, and the share of them in the 90% interval."""
    result = fit(curves, effort="quick", chains=2, individual=False, **options)
    hidden = hidden[hidden["sn"].isin(curves.constant["sn"].values)]
    found = predict(result, hidden[["sn", "band", "mjd", "flux_err_ujy"]])
    loss = 0
    for name, level in QUANTILES.items():
        # A prediction below the point's error says only that it would not be seen.
        miss = 2.5 * np.log10(hidden["flux_ujy"] / np.maximum(found[name], hidden["flux_err_ujy"]))
        loss += np.maximum(level * miss, (level - 1) * miss) / len(QUANTILES)
    inside = hidden["flux_ujy"].between(found["q05"], found["q95"])
    return pd.DataFrame({"loss": loss, "inside": inside}).groupby(hidden["sn"]).mean()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--taught", type=Path, required=True)
    parser.add_argument("--n-sn", type=int, default=240)
    parser.add_argument("--sizes", type=int, nargs="+", default=[6, 12, 20, 30, 60])
    given = parser.parse_args()
    survey = without_taught(read_survey(given.folder), read_survey(given.taught))
    curves, order, hidden = hide(survey, given.n_sn, np.random.default_rng(0))
    stored = score(curves, hidden, population="snii")
    print(f"{len(stored)} SNe with {len(hidden):,} hidden points")
    print(f"snii: loss {stored['loss'].mean():.4f} mag, {stored['inside'].mean():.1%} inside", flush=True)
    fewest = None
    for size in given.sizes:
        samples = (curves.take(np.sort(order[start : start + size])) for start in range(0, len(order), size))
        learned = pd.concat(score(sample, hidden, model="smooth") for sample in samples)
        excess = (learned["loss"] - stored["loss"]) / stored["loss"].mean()
        fewest = (fewest or size) if excess.mean() <= excess.sem() else None
        print(
            f"{size} SNe: loss {learned['loss'].mean():.4f} mag, {excess.mean():+.1%} ± {excess.sem():.1%}, "
            f"{learned['inside'].mean():.1%} inside",
            flush=True,
        )
    print(f"Learning is as good from {fewest} SNe." if fewest else "snii is better at the largest size.")


if __name__ == "__main__":
    main()
