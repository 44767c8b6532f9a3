"""Whether simulated surveys give back their plateau population, and how far PS1's depends on its prior.

python benchmarks/sampler/recovery.py DATA/ps1
"""

import sys
from dataclasses import replace

import numpy as np
import xarray as xr

from snplateau.data import read_survey
from snplateau.data.lightcurves import LightCurves
from snplateau.data.prepare import prepare
from snplateau.model import simulate
from snplateau.model.curves.model import get_model
from snplateau.model.piecewise.model import PiecewiseModel
from snplateau.model.sampling.sampler import sampler_of
from snplateau.model.sampling.settings import Settings

SETTINGS = Settings(effort="quick", chains=2)


def plateau(curves: LightCurves, model: PiecewiseModel) -> str:
    """The population's median plateau and half its central 68%, each with a 90% interval.

    For a simulation, also how often the SNe's 90% intervals hold the truth, and their median error.
    """
    draws: xr.Dataset = sampler_of(model).sample(curves, SETTINGS).groups["posterior"]
    centre = np.exp(draws["plateau_top"])
    figures = (np.quantile(x, [0.5, 0.05, 0.95]) for x in (centre, centre * np.sinh(draws["plateau_sn_sd"])))
    cells = ["{:.1f} ({:.1f} to {:.1f})".format(*figure) for figure in figures]
    for name in ("plateau", "t0") if "true_t0" in curves.constant else ():
        low, middle, high = (draws[name] - curves.constant[f"true_{name}"]).quantile(
            [0.05, 0.5, 0.95], ["chain", "draw"]
        )
        cells.append(f"{float(((low < 0) & (high > 0)).mean()):.0%}, {float(middle.median()):+.1f} d")
    return " | ".join(cells)


def variations(model: PiecewiseModel) -> dict[str, PiecewiseModel]:
    def centred_on(days: float) -> PiecewiseModel:
        hypers = (
            replace(h, centre=np.log(days)) if h.name == "plateau_top" else h for h in model.hyper_table
        )
        return replace(model, hyper_table=tuple(hypers))

    held = (e if e.spread else replace(e, width=1.5 * e.width) for e in model.effect_table)
    return {
        "as shipped": model,
        "plateau's hyperprior centred on 60 d, not 100": centred_on(60),
        "every hyperprior twice as wide": replace(
            model, hyper_table=tuple(replace(h, width=2 * h.width) for h in model.hyper_table)
        ),
        "every held spread 1.5 times as wide": replace(model, effect_table=tuple(held)),
        "no floor under the scatter": replace(model, noise=replace(model.noise, floor=0.0)),
    }


def main() -> None:
    real = prepare(read_survey(sys.argv[1]))
    model = get_model("coupled", real.constant["wavelength"].values)
    print("| Survey | Centre (d) | Spread (d) | Each plateau | Each t0 |\n" + "|---" * 5 + "|")
    for seed, (centre, spread) in enumerate([(90, 5), (90, 30), (70, 15)]):
        curves = prepare(simulate(75, seed, plateau=centre, plateau_spread=spread, population="ps1"))
        own = get_model("coupled", curves.constant["wavelength"].values)
        print(f"| Simulated: centre {centre} d, spread {spread} d | {plateau(curves, own)} |", flush=True)
    for name, varied in variations(model).items():
        print(f"| PS1, {name} | {plateau(real, varied)} | | |", flush=True)


if __name__ == "__main__":
    main()
