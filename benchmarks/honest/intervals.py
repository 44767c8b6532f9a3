"""How often 90% intervals hold the truth, in simulated surveys whose explosions are uniform in time.

    python -m benchmarks.honest.intervals DATA/model_sed [--n-sn 200]

The truth has the smooth curve (`snii`), the paper's curve (`ps1`), or the spectra of one radiative-transfer
model. Those start on day 11, so its rise is invented: the light of day 11, times 1 − exp(−t / 2 d). Each
survey is fitted hierarchically at `quick`, with every forced flux and with its 5σ detections alone. All is in
r.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from snplateau.data import Survey
from snplateau.data.physics.bands import get_band
from snplateau.data.physics.luminosity import LIGHT_SPEED, distance_modulus
from snplateau.model import fit, simulate
from snplateau.model.io.populations import load_population
from snplateau.model.results.estimates import estimates_of

RED, MEASURED = "ps1::r", ("t_pt", "s2", "rise")
DAYS = np.arange(0.05, 420, 0.05)


def from_population(name: str, n_sn: int, seed: int) -> tuple[Survey, pd.DataFrame]:
    survey = simulate(n_sn, seed, population=name)
    assert survey.truth is not None
    bands = survey.truth.indexes["band"]
    model = (
        load_population(name)
        .in_bands(xr.DataArray([get_band(x).wavelength for x in bands], {"band": bands}))
        .model
    )
    measure = model.measurer({key: values.values for key, values in survey.truth.items()})
    truth = {each: measure(each)[:, bands.get_loc(RED)] for each in MEASURED}
    return survey, pd.DataFrame(truth | {"t0": survey.truth["t0"].values}, survey.objects.index)


def from_spectra(folder: Path, n_sn: int, seed: int) -> tuple[Survey, pd.DataFrame]:
    """At the dates, redshifts and depths of a simulation of `snii`."""
    survey, truth = from_population("snii", n_sn, seed)
    spectra = pd.read_csv(folder / "dessart2013_m15mlt3.csv.gz").pivot(
        index="phase", columns="wavelength", values="flux"
    )
    wave = spectra.columns.to_numpy()
    at_10_pc = spectra.to_numpy() * wave**2 / LIGHT_SPEED * 1e29 * 100**2  # µJy, from 1 kpc

    def light(band: str, redshift: float, phase: np.ndarray) -> np.ndarray:
        weights = np.interp(wave * (1 + redshift), *get_band(band).curve, 0, 0) * np.gradient(np.log(wave))
        curve = scipy.interpolate.PchipInterpolator(spectra.index, np.log(at_10_pc @ weights / weights.sum()))
        return np.exp(curve(np.clip(phase, *spectra.index[[0, -1]]))) * -np.expm1(-np.maximum(phase, 0) / 2)

    rows, rng = survey.photometry.copy(), np.random.default_rng(seed)
    for (sn, band), own in rows.groupby(["sn", "band"]):
        z = survey.objects["redshift"][sn]
        flux = light(band, z, (own["mjd"].to_numpy() - truth["t0"][sn]) / (1 + z))
        flux *= (1 + z) * 10 ** (-0.4 * distance_modulus(z))
        rows.loc[own.index, "flux_ujy"] = rng.normal(flux, np.hypot(own["flux_err_ujy"], 0.02 * flux))
    found = (rows["flux_ujy"] > 5 * rows["flux_err_ujy"]).groupby(rows["sn"]).sum() >= 3
    survey = replace(survey, photometry=rows, truth=None).select(sn=found.index[found])
    return survey, truth.assign(**measured(-2.5 * np.log10(light(RED, 0.0, DAYS))))


def measured(magnitudes: np.ndarray) -> dict[str, float]:
    """Of a curve on `DAYS`. Mid-fall is halfway between the lines through its plateau and its tail."""
    steepest = DAYS[DAYS > 50][np.gradient(magnitudes)[DAYS > 50].argmax()]
    plateau, tail = (
        np.polyfit(DAYS[own], magnitudes[own], 1)
        for own in (
            (0.3 * steepest < DAYS) & (steepest - 25 > DAYS),
            (steepest + 20 < DAYS) & (steepest + 100 > DAYS),
        )
    )
    past = (DAYS > 50) & (magnitudes > np.polyval((plateau + tail) / 2, DAYS))
    risen = magnitudes < magnitudes.min() + 0.1
    return {"t_pt": DAYS[past][0], "s2": 100 * plateau[0], "rise": DAYS[risen][0]}


def detections(survey: Survey) -> Survey:
    rows = survey.photometry
    return replace(survey, photometry=rows[rows["flux_ujy"] >= 5 * rows["flux_err_ujy"]])


def scores(result: xr.DataTree, truth: pd.DataFrame) -> dict[str, str]:
    """The share that holds the truth, and the median error."""
    estimates = estimates_of(result).sel(band=RED, quantile=[0.05, 0.5, 0.95])
    found = {"SNe": str(estimates.sizes["sn"])}
    for name in ("t0", *MEASURED):
        (low, middle, high), true = estimates[name].values, truth[name][estimates["sn"].values].to_numpy()
        found[name] = f"{np.mean((low <= true) & (true <= high)):.0%} ({np.median(middle - true):+.2f})"
    return found


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--n-sn", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    given, rows = parser.parse_args(), {}
    truths = {name: from_population(name, given.n_sn, given.seed) for name in ("snii", "ps1")}
    truths["model_sed"] = from_spectra(given.folder, given.n_sn, given.seed)
    for name, (survey, truth) in truths.items():
        for label, data in (("forced", survey), ("detections", detections(survey))):
            rows[name, label] = scores(fit(data, effort="quick", individual=False, seed=given.seed), truth)
    print(pd.DataFrame(rows).T.rename_axis(["Truth", "Rows"]).to_string())


if __name__ == "__main__":
    main()
