"""The CPU time of a sweep of `smooth` and of `coupled`, for a simulated survey and for ten times its SNe.

python benchmarks/smooth/scaling.py [--n-sn 75]
"""

import argparse
import time

import numpy as np

from snplateau.data.prepare import prepare
from snplateau.model import simulate
from snplateau.model.curves.model import get_model
from snplateau.model.piecewise.sampler.gibbs import GibbsRun
from snplateau.model.sampling.settings import Settings
from snplateau.model.smooth.sampler.hierarchical import HierarchicalRun

SWEEPS, TURNS = 20, 5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n-sn", type=int, default=75)
    n_sn = parser.parse_args().n_sn
    for model, population, start in (("smooth", "snii", HierarchicalRun), ("coupled", "ps1", GibbsRun)):
        runs = []
        for n in (n_sn, 10 * n_sn):
            curves = prepare(simulate(n, 1, population=population))
            prior = get_model(model, curves.constant["wavelength"].values)
            runs.append(run := start(curves, prior, Settings(effort="quick", chains=1)))
            while run.sweeps < 0:
                run.advance(1000, lambda: None)
        seconds = np.zeros((TURNS, 2))
        for turn, i in np.ndindex(seconds.shape):  # In turns, so that both meet the same load.
            began = time.process_time()
            done = runs[i].advance(SWEEPS, lambda: None)
            seconds[turn, i] = (time.process_time() - began) / done
        small, large = 1e3 * np.median(seconds, axis=0)
        print(f"{model}: {small:.2f} ms for {n_sn} SNe, {large:.1f} for {10 * n_sn}: × {large / small:.1f}")


if __name__ == "__main__":
    main()
