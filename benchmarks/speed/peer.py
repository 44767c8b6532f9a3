"""Fits under `snii` beside those of Superphot+ (de Soto et al. 2024), on the same ZTF light curves.

    python -m venv peer
    peer/bin/pip install superphot-plus==0.0.8 dynesty==2.1.4 jax==0.4.23 jaxlib==0.4.23 \\
        numpyro==0.13.2 "scipy<1.12"
    python -m benchmarks.speed.peer DATA/bts peer/bin/python

Neither is charged for imports or compiling. Its nested sampler's ESS is Kish's, from how often each point was
resampled. Its variational fit gives independent draws, but of an approximation, so it has no ESS.
"""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.speed.beside import least_ess, plateaus
from snplateau.model import fit

THEIRS = """
import json, sys, time
import numpy as np
from superphot_plus.lightcurve import Lightcurve
from superphot_plus.samplers.dynesty_sampler import DynestySampler
from superphot_plus.samplers.numpyro_sampler import NumpyroSampler
from superphot_plus.surveys.surveys import Survey

curves, priors = [Lightcurve(*map(np.array, each)) for each in json.load(sys.stdin)], Survey.ZTF().priors
nested, ess = time.process_time(), []
for curve in curves:
    draws = DynestySampler().run_single_curve(curve, priors, np.random.default_rng(0)).samples
    counts = np.unique(draws, axis=0, return_counts=True)[1]
    ess.append(float(counts.sum() ** 2 / (counts**2).sum()))
nested, variational = time.process_time() - nested, []
for some in (curves[:2], curves[:2], curves):  # Every call compiles, so two are subtracted.
    started = time.process_time()
    NumpyroSampler("svi").run_multi_curve(some, priors, 0)
    variational.append(time.process_time() - started)
print(json.dumps([nested, ess, (variational[2] - variational[1]) / (len(curves) - 2)]))
"""
THEIR_UNIT = 10 ** (0.4 * (26.3 - 23.9))
"""A µJy, at the zero point of their fluxes."""
LEAST_POINTS = 5
"""In each of g and r, as they ask."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("bts", type=Path)
    parser.add_argument("python", help="one that has Superphot+")
    parser.add_argument("--n-sn", type=int, default=19)
    given = parser.parse_args()
    survey = plateaus(given.bts, 10 * given.n_sn)
    rows = survey.photometry[
        survey.photometry["band"].isin(["ztfg", "ztfr"]) & ~survey.photometry["is_limit"]
    ]
    counts = rows.groupby(["sn", "band"], observed=True).size().unstack(fill_value=0)
    names, curves = counts.index[counts.min(axis=1) >= LEAST_POINTS][: given.n_sn], []
    for name in names:
        own = rows[rows["sn"] == name].sort_values("mjd")
        peak = own["mjd"][(own["flux_ujy"] - own["flux_err_ujy"])[own["band"] == "ztfr"].idxmax()]
        fluxes = (own[column] * THEIR_UNIT for column in ("flux_ujy", "flux_err_ujy"))
        curves.append([x.tolist() for x in (own["mjd"] - peak, *fluxes, own["band"].astype(str).str[-1])])

    fit(survey.select(sn=names[:1]), population="snii", effort="quick")
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        fit(survey.select(sn=names), population="snii", output=Path(folder, "fit.nc")).close()
        ours, our_ess = time.process_time() - started, least_ess(Path(folder, "fit.nc"))
    output = subprocess.check_output([given.python, "-c", THEIRS], input=json.dumps(curves), text=True)
    nested, their_ess, variational = json.loads(output.splitlines()[-1])
    for label, cpu, ess in (("snplateau", ours, our_ess), ("Superphot+, nested", nested, their_ess)):
        print(
            f"{label}: {len(ess)} SNe, {cpu / len(ess):.2f} CPU-s each, median ESS {np.median(ess):.0f}, "
            f"{1e3 * cpu / np.sum(ess):.2f} ms an effective draw"
        )
    print(f"Superphot+, variational: {variational:.2f} CPU-s each")


if __name__ == "__main__":
    main()
