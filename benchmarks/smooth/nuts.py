"""The native sampler beside NUTS on the same `smooth` model: their posteriors, and their efficiency.

python benchmarks/smooth/nuts.py DATA/forced_ii [--n-sn 4] [--warmup 400] [--draws 400]

NUTS starts from the native draws. Its time is for the draws after its warm-up alone, by their share of the
gradients; the native time is all of its run. Neither includes compiling.
"""

import argparse
import resource
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

from snplateau.data import read_survey
from snplateau.data.prepare import prepare
from snplateau.model import fit, verdict
from snplateau.model.stan import StanOptions


def cpu_seconds() -> float:
    return sum(sum(resource.getrusage(who)[:2]) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))


def differences(native: xr.DataTree, nuts: xr.DataTree, name: str) -> tuple[float, float, float]:
    """The largest gap between the means, in σ and in Monte Carlo errors; and between the widths."""
    draws = [each["posterior"][name].astype(float) for each in (native, nuts)]
    means, widths = ([getattr(x, f)(("chain", "draw")) for x in draws] for f in ("mean", "std"))
    ess = [each["diagnostics"][name].sel(statistic="ess_bulk") for each in (native, nuts)]
    gap = abs(means[0] - means[1]) / widths[0]
    ratio = np.exp(np.abs(np.log(widths[0] / widths[1])))
    return float(gap.max()), float((gap / np.sqrt(1 / ess[0] + 1 / ess[1])).max()), float(ratio.max())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--n-sn", type=int, default=4, help="evenly spaced through the survey")
    for name, default in (("warmup", 400), ("draws", 400), ("max-depth", 9), ("chains", 2)):
        parser.add_argument(f"--{name}", type=int, default=default)
    given = parser.parse_args()
    curves = prepare(read_survey(given.folder))
    curves = curves.take(
        ((np.arange(given.n_sn) + 0.5) * curves.constant.sizes["sn"] / given.n_sn).astype(int)
    )
    common = {"model": "smooth", "individual": False}
    fit(curves.take([0]), effort="quick", chains=1, **common)
    fit(curves.take([0]), engine="stan", chains=1, stan=StanOptions(warmup=1, draws=4, max_depth=1), **common)
    with tempfile.TemporaryDirectory() as scratch:
        times = [cpu_seconds()]
        native = fit(curves, output=Path(scratch) / "native.nc", **common)
        times.append(cpu_seconds())
        options = StanOptions(
            warmup=given.warmup,
            draws=given.draws,
            max_depth=given.max_depth,
            init=Path(scratch) / "native.nc",
        )
        nuts = fit(curves, engine="stan", chains=given.chains, stan=options, **common)
        times.append(cpu_seconds())
    kept, warmup = (int(nuts[group]["n_steps"].sum()) for group in ("sample_stats", "warmup_sample_stats"))
    print(", ".join(curves.constant["sn"].values[:8]), f"({given.n_sn} SNe)")
    labels = ("Native", f"NUTS in {nuts.attrs['stan_backend']}")
    for label, result, seconds in zip(
        labels, (native, nuts), np.diff(times) * [1, kept / (kept + warmup)], strict=True
    ):
        found = verdict(result)
        print(
            f"{label}: {seconds:.0f} s, R̂ {found.population_rhat:.3f}, ESS {found.population_ess:.0f},",
            end=" ",
        )
        print(f"{found.population_ess / seconds:.2f} a CPU-second")
    print(f"NUTS diverged in {int(nuts['sample_stats']['diverging'].sum())} transitions.")
    print("| Variable | Gap, σ | Gap, Monte Carlo errors | Ratio of widths |\n|---|--:|--:|--:|")
    for name in (
        "t0",
        "tau",
        "alpha",
        "m_plateau",
        "s2",
        "bend",
        "t_pt",
        "drop",
        "s3",
        "t_pt_mean",
        "s2_spread",
    ):
        print(f"| {name} | " + " | ".join(f"{x:.2f}" for x in differences(native, nuts, name)) + " |")


if __name__ == "__main__":
    main()
