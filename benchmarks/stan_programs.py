"""The Stan programs that the benchmarks compare, with their data and starting points."""

import runpy
from dataclasses import dataclass
from pathlib import Path

from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.model import get_model
from snplateau.model.piecewise.stan.program import stan_data
from snplateau.model.piecewise.stan.starts import starting_values
from snplateau.model.stan.nuts import Problem
from snplateau.model.stan.program import source

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


@dataclass(frozen=True)
class Program:
    """``population`` names the population's parameters in the program."""

    code: str
    problem: Problem
    population: list[str]


def programs(curves: LightCurves, shared: Path, chains: int, seed: int = 0) -> dict[str, Program]:
    """The appendix program, which starts at the same points as `paper`, then ours."""
    ours = {}
    for name in ("paper", "coupled"):
        model = get_model(name, curves.constant["wavelength"].values)
        problem = Problem(stan_data(curves), starting_values(curves, model, chains, seed))
        ours[name] = Program(source(name), problem, [hyper.name for hyper in model.hypers])
    translate = runpy.run_path(str(ROOT / "tests/support/appendix.py"))
    starts = [translate["appendix_parameters"](curves, start) for start in ours["paper"].problem.starts]
    appendix = Program(
        (shared / "paper/appendix.stan").read_text(encoding="utf-8"),
        Problem(translate["appendix_data"](curves), starts),
        [name for name in starts[0] if "hSN" not in name],
    )
    return {"appendix": appendix, **ours}
