"""The ultraviolet, the infrared and spectra of SNe that were left out of the learning, beside a blackbody.

    python -m benchmarks.spectrum.left_out DATA [--folds 5] [--effort quick]

The spectrum is learned again without each fold of SNe. The optical population is that of snii@1, which saw no
ultraviolet, infrared or spectrum. The blackbody goes through the fit's own g and r on the same date.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data import Survey
from snplateau.data.physics.passbands import Passband, built_in_passband
from snplateau.data.prepare import prepare
from snplateau.model import predict
from snplateau.model.io.populations import Population
from snplateau.model.sampling.batches.scheduling import fit_under
from snplateau.model.sampling.settings import Settings
from snplateau.model.smooth.definition import learned_spectrum
from tools.spectrum import learning
from tools.spectrum.linear import linearised
from tools.spectrum.lines import read_spectra
from tools.spectrum.sample import LEAST_GROUND_POINTS, teachers

GROUPS = {"Ultraviolet": ("uvot::uvw2", "uvot::uvm2", "uvot::uvw1"), "JHK": ("2massj", "2massh", "2massks")}
EDGES = np.arange(4200.0, 8701, 300)
GRID, TEMPERATURES = np.geomspace(1000, 30000, 700), np.geomspace(2500, 80000, 300)
PLANCK = GRID**-3 / np.expm1(1.4388e8 / np.outer(TEMPERATURES, GRID))


def magnitudes(ratio: np.ndarray) -> np.ndarray:
    return -2.5 * np.log10(np.maximum(ratio, 1e-4))


def blackbody(fit: xr.DataTree, sn: str, mjd: np.ndarray, passbands: list[Passband]) -> np.ndarray:
    """µJy over (date, passband)."""
    g, r = (
        predict(fit, pd.DataFrame({"sn": sn, "band": band, "mjd": mjd}))["q50"].to_numpy() for band in "gr"
    )
    in_g, in_r, *others = (PLANCK @ x.on_grid(GRID) for x in (*map(built_in_passband, "gr"), *passbands))
    return np.column_stack(
        [r * np.interp(g / np.maximum(r, 1e-9), in_g / in_r, each / in_r) for each in others]
    )


def fitted(survey: Survey, rows: pd.DataFrame, population: Population, effort: str) -> xr.DataTree:
    own = replace(survey, photometry=rows, objects=survey.objects[survey.objects.index.isin(rows["sn"])])
    return fit_under(prepare(own, free_redshift=True), population, Settings(effort=effort))


def photometry_misses(optical: xr.DataTree, whole: xr.DataTree, rows: pd.DataFrame) -> pd.DataFrame:
    """For the detections in `GROUPS` from the explosion to day 200."""
    t0 = whole["estimates"]["t0"].sel(quantile=0.5).to_series()
    group = rows["band"].astype(str).map({band: name for name, bands in GROUPS.items() for band in bands})
    days = rows["mjd"] - rows["sn"].astype(str).map(t0)
    rows = rows.assign(group=group)[
        group.notna() & (rows["flux_ujy"] > 3 * rows["flux_err_ujy"]) & days.between(0, 200)
    ]
    asked, flux = rows[["sn", "band", "mjd", "flux_err_ujy"]], rows["flux_ujy"]
    guess, of_blackbody = predict(optical, asked), pd.Series(np.nan, rows.index)
    for sn, own in rows.groupby("sn", observed=True):
        which, bands = own["band"].factorize()
        each = blackbody(optical, sn, own["mjd"].to_numpy(), [built_in_passband(band) for band in bands])
        of_blackbody[own.index] = each[np.arange(len(own)), which]
    return rows[["sn", "group", "band"]].assign(
        predicted=np.abs(magnitudes(guess["q50"] / flux)),
        inside=flux.between(guess["q05"], guess["q95"]),
        blackbody=np.abs(magnitudes(of_blackbody / flux)),
        fitted=np.abs(magnitudes(predict(whole, asked)["q50"] / flux)),
    )


def spectrum_misses(fit: xr.DataTree, folder: Path) -> list[dict]:
    """The rms in mag over bins of the rest frame, about their mean."""
    index, rows, found = pd.read_csv(folder / "index.csv"), pd.read_csv(folder / "spectra.csv.gz"), []
    redshifts = fit["constant_data"]["redshift"].to_series()
    for each in index[(index["good"] == 1) & index["sn"].isin(redshifts.index)].itertuples():
        own = rows[rows["spectrum"] == each.spectrum]
        own = own.assign(bin=pd.cut(own["wavelength"] / (1 + redshifts[each.sn]), EDGES)).dropna().iloc[::2]
        asked = pd.DataFrame({"sn": each.sn, "wavelength": own["wavelength"], "mjd": each.mjd})
        lengths = [Passband(x, x / 1.01, x * 1.01, (1.0,)) for x in own["wavelength"]]
        own = own.assign(
            predicted=predict(fit, asked)["q50"] / own["wavelength"] ** 2,
            blackbody=blackbody(fit, each.sn, np.array([each.mjd]), lengths)[0] / own["wavelength"] ** 2,
        )
        binned = own.groupby("bin", observed=True)[["flux", "predicted", "blackbody"]].mean()
        misses = {x: np.std(np.log10(binned[x] / binned["flux"])) * 2.5 for x in ("predicted", "blackbody")}
        found.append({"sn": each.sn, **misses})
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--folds", type=int, default=5)
    parser.add_argument("--effort", default="quick")
    given = parser.parse_args()
    survey = teachers(given.data)
    curves, rows = prepare(survey, free_redshift=True), survey.photometry
    model = learning.model_with(learned_spectrum(), curves)
    sne = linearised(curves, model, learning.optical_population(model))
    spectra = list(read_spectra(given.data / "spectra", learned_spectrum()))
    is_optical = rows["band"].map({name: band.usable for name, band in survey.bands.items()}).astype(bool)
    enough = rows[is_optical]["sn"].value_counts().loc[lambda n: n >= LEAST_GROUND_POINTS].index
    beyond = rows[rows["band"].isin(sum(GROUPS.values(), ()))]["sn"]
    names = sorted(
        set(enough) & set(curves.constant["sn"].values) & {*beyond, *(each.sn for each in spectra)}
    )
    points, shapes = [], []
    for fold in range(given.folds):
        left_out = names[fold :: given.folds]
        spectrum = learning.improved(model, [sn for sn in sne if sn.name not in left_out], spectra)
        population, own = learning.population_with(spectrum), rows["sn"].isin(left_out)
        optical, whole = (fitted(survey, rows[x], population, given.effort) for x in (own & is_optical, own))
        points.append(photometry_misses(optical, whole, rows[own]))
        shapes += spectrum_misses(whole, given.data / "spectra")
    misses = {"predicted": "median", "inside": "mean", "blackbody": "median", "fitted": "median"}
    print("The median over SNe of each one's median miss in mag, and the mean share inside the 90% interval:")
    for by in ("group", "band"):
        by_sn = pd.concat(points).groupby([by, "sn"], observed=True).agg(misses).groupby(by, observed=True)
        print(by_sn.agg(misses).assign(sne=by_sn.size()).round(3))
    table = pd.DataFrame(shapes)
    print(f"The median rms of {len(table)} spectra of {table['sn'].nunique()} SNe:")
    print(table[["predicted", "blackbody"]].median().round(3).to_string())


if __name__ == "__main__":
    main()
