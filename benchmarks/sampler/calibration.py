"""Simulation-based calibration (Talts et al. 2018): a true value's rank among the draws must be uniform.

Each trial draws a population and a small survey from the prior, and runs one chain, tempered where the engine
would temper it. The baseline is the same test with errors stated five times too small, which must fail.

python benchmarks/sampler/calibration.py --trials 200
"""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from snplateau.data.lightcurves import LightCurves
from snplateau.data.prepare import prepare
from snplateau.model import simulate
from snplateau.model.curves.model import get_model
from snplateau.model.curves.noise import noise_unit
from snplateau.model.curves.observation import Rows
from snplateau.model.piecewise.curve import PARAMETERS
from snplateau.model.piecewise.model import PiecewiseModel
from snplateau.model.piecewise.sampler import readout
from snplateau.model.piecewise.sampler.chain import PiecewiseChain, Stage

N_DRAWS = 19
SPACING = {"coupled": 60, "paper": 500, "individual": 60}
"""Sweeps between draws. The test needs them independent, and a horseshoe's are correlated for long."""


def drawn(
    design: LightCurves, model: PiecewiseModel, rng: np.random.Generator
) -> tuple[LightCurves, xr.Dataset]:
    """Data from the prior at the dates and errors of ``design``, and the truth behind them."""
    constant, rows = design.constant, design.observed
    population, unit = model.draw_population(rng), xr.DataArray(noise_unit(design), dims=("sn", "band"))
    sne = model.draw_sne(population, constant["during_season"].values, rng, unit)
    sne["t0"] = ("sn", constant["reference_mjd"].values - sne["delay"].values)
    sn, band, mjd, error = (rows[name].values for name in ("sn_index", "band_index", "mjd", "lum_err"))
    draws = {name: sne[name].values[None] for name in (*PARAMETERS, "t0")}
    draws |= {name: value.values[None] for name, value in population.items()}
    wanted = Rows(constant, sn, band, mjd)
    lum = model.noise.measure(model.observe(draws, wanted), error, draws, wanted, rng)[0]
    rows = rows.assign(lum=("obs", lum), detected=("obs", lum > 3 * error))
    return replace(design, observed=rows), sne.drop_vars("delay").assign(population.data_vars)


def ranks(
    design: LightCurves, model: str, trial: int, spacing: int, error_factor: float = 1.0
) -> dict[str, int]:
    """Of each population parameter and each parameter of the first SN, in the first band."""
    prior = get_model(model, design.constant["wavelength"].values)
    curves, truth = drawn(design, prior, np.random.default_rng(trial))
    curves.observed["lum_err"] = curves.observed["lum_err"] * error_factor
    chain = PiecewiseChain(curves, prior, (trial,), Stage(0, 5 * spacing))
    chain.advance(5 * spacing, 5 * spacing)
    hard = range(curves.constant.sizes["sn"] if model == "paper" else 2)
    chain.begin(Stage(1, 5 * spacing, tuple(hard)))
    draws = chain.advance((5 + N_DRAWS) * spacing, spacing)[5:]
    value, effect = (np.array([[draw[name] for draw in draws]]) for name in ("value", "effect"))
    posterior = readout.supernovae(curves, chain.layout, value, effect, trial).merge(
        chain.layout.named(value)
    )
    below = (posterior[list(truth)] < truth).sum(["chain", "draw"]).isel(sn=0, band=0)
    return {str(name): int(rank) for name, rank in below.items()}


def p_values(table: pd.DataFrame) -> pd.Series:
    """Of uniformity, by χ² over five bins."""
    return table.apply(lambda column: stats.chisquare(np.bincount(column // 4, minlength=5)).pvalue)


def small_design(n_sn: int = 3) -> LightCurves:
    """Three bands of a simulated survey, with every other date."""
    survey = simulate(n_sn, seed=0, population="ps1")
    rows = survey.photometry[survey.photometry["band"].isin(["ps1::g", "ps1::r", "ps1::z"])]
    return prepare(replace(survey, photometry=rows[::2], truth=None))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--spacing", type=int, help="sweeps between draws, if not each prior's own")
    parser.add_argument("--models", nargs="+", default=list(SPACING))
    arguments = parser.parse_args()
    design = small_design()
    print("| PiecewiseModel | Trials | Parameters | Least p | Below 0.05 |\n" + "|---" * 5 + "|")
    cases = [(model, 1.0, arguments.trials) for model in arguments.models]
    for model, factor, n in (*cases, ("individual", 0.2, arguments.trials // 4)):
        spacing = arguments.spacing or SPACING[model]
        p = p_values(pd.DataFrame([ranks(design, model, trial, spacing, factor) for trial in range(n)]))
        name = f"`{model}`" + (", errors misstated (baseline)" if factor != 1 else "")
        print(f"| {name} | {n} | {len(p)} | {p.min():.2g} ({p.idxmin()}) | {np.sum(p < 0.05)} |", flush=True)


if __name__ == "__main__":
    main()
