"""The likelihood's time for a point beside a bare vectorised exp, and a sweep's cost at 75 and 750 SNe.

python benchmarks/sampler/kernel.py DATA/ps1
"""

import sys
import time
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np

from snplateau.data import read_survey
from snplateau.data.lightcurves import LightCurves
from snplateau.data.prepare import prepare
from snplateau.model import simulate
from snplateau.model.curves.model import get_model
from snplateau.model.piecewise.sampler import supernova_schedule
from snplateau.model.piecewise.sampler.chain import PiecewiseChain, Stage
from snplateau.model.piecewise.sampler.kernels.supernova_moves import update_supernovae


def seconds(function: Callable[[], object], number: int) -> float:
    """CPU time of one call: the least of five tries."""
    return min(timeit.repeat(function, timer=time.process_time, number=number, repeat=5)) / number


def warmed(curves: LightCurves) -> PiecewiseChain:
    chain = PiecewiseChain(
        curves, get_model("coupled", curves.constant["wavelength"].values), (0,), Stage(0, 100)
    )
    chain.advance(100, 100)
    return chain


def main() -> None:
    curves = prepare(read_survey(sys.argv[1]))
    sne, n_points = warmed(curves).sne, curves.observed.sizes["obs"]
    n_blocks, move = len(sne.members), next(m for m in sne.schedule if m.name == "SN: Mp")
    alone = supernova_schedule.compile_moves([move], sne.s.family, n_blocks, 1)
    update = seconds(lambda: update_supernovae(sne.s, alone, 0, n_blocks, 0, 200, 0.0), 5) / 200
    x = np.linspace(-5, 5, n_points, dtype=np.float32)
    out = np.empty_like(x)
    bare = seconds(lambda: np.exp(x, out=out), 1000)
    print(f"One Metropolis update of all {n_points:,} points: {1e9 * update / n_points:.2f} ns a point")
    print(f"NumPy's float32 exp of as many: {1e9 * bare / n_points:.2f} ns a point")
    chains = {n_sn: warmed(prepare(simulate(n_sn, seed=0, population="ps1"))) for n_sn in (75, 750)}
    turns = [
        [seconds(partial(chain.advance, 16, 10**9), 1) / 16 for chain in chains.values()] for _ in range(5)
    ]
    for (n_sn, chain), sweep in zip(chains.items(), np.median(turns, axis=0), strict=True):
        state = sum(array.nbytes for array in chain.state().values())
        print(f"{n_sn} simulated SNe: {1e3 * sweep:.2f} ms a sweep, {state / 1e6:.1f} MB of state a chain")


if __name__ == "__main__":
    main()
