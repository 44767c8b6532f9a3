"""import-stan on a run of the paper's own program, which stanli samples here."""

import json

import numpy as np
import pandas as pd
import pytest
from appendix import appendix_data, appendix_parameters
from foreign_files import stan_csv
from stanio import write_stan_json

from snplateau.data import read_survey
from snplateau.data.prepare import prepare
from snplateau.model import load_fit
from snplateau.model.curves.model import get_model
from snplateau.model.results.prediction import luminosity_draws
from snplateau.model.stan import worker
from snplateau.model.stan.program import stan_program_of

NUTS = {"warmup": 10, "draws": 8, "max_depth": 1, "target_accept": 0.8, "threads": 1}


@pytest.fixture(scope="module")
def curves(shared):
    """One SN that exploded during a season and one between two, with every fourth point, in no order."""
    whole = prepare(read_survey(shared / "data/ps1"))
    during = whole.constant["during_season"].values
    two = whole.take(sorted([during.argmax(), during.argmin()]))
    return type(two)(two.observed.isel(obs=slice(None, None, -4)), two.constant)


@pytest.fixture(scope="module")
def job(shared, curves, tmp_path_factory):
    folder = tmp_path_factory.mktemp("appendix")
    write_stan_json(str(folder / "data.json"), appendix_data(curves))
    in_order = type(curves)(curves.observed.isel(obs=slice(None, None, -1)), curves.constant)
    starts = stan_program_of(get_model("paper", curves.constant["wavelength"].values)).starts(in_order, 2, 0)
    for n, start in enumerate(starts, 1):
        write_stan_json(str(folder / "init.json"), appendix_parameters(curves, start))
        task = {"folder": folder, "data": str(folder / "data.json"), "init": folder / "init.json", "seed": n}
        task |= {"draws": NUTS["draws"], "tuning": None}
        worker.sample_stanli(shared / "paper/appendix.stan", NUTS, [task])
        (folder / "draws.csv").rename(folder / f"chain-{n}.csv")
    return folder


def test_the_fit_has_the_programs_curves_and_parameters(job, curves, run):
    chains = [job / "chain-1.csv", job / "chain-2.csv"]
    result = run("import-stan", job / "data.json", *chains, "-o", job / "fit.nc", "--no-individual")
    assert (
        "2 SNe" in result.stdout and "Not converged" in result.stdout and "named by its SNid" in result.stderr
    )
    fit, written = load_fit(job / "fit.nc"), pd.read_csv(chains[1], comment="#").iloc[-1]
    rows = curves.observed.to_dataframe().reset_index(drop=True)
    rows["mm"] = [written[f"mm.{i + 1}"] for i in rows.index]
    for (sn, band), own in rows.groupby(["sn_index", "band_index"]):
        name = curves.constant["band"].values[band]
        ours = luminosity_draws(fit, f"SN-{sn + 1}", name, own["mjd"], max_draws=None)[-1]
        np.testing.assert_allclose(ours, own["mm"], rtol=1e-3, atol=1e-5)
    assert sorted(fit["observed_data"]["lum"].values) == pytest.approx(sorted(rows["lum"]))

    # The way back is the one under which the two programs' densities are held equal.
    last = fit["posterior"].to_dataset().isel(chain=1, draw=-1)
    theirs = appendix_parameters(curves, {name: x.values for name, x in last.items()} | {"V_lambda": 0.0})
    unused = {"V_hSNF", "t0s_hSN", "t0l_hSN", "sig_t0s_hSN", "sig_t0l_hSN"}
    for name in set(theirs) - unused:
        for at, value in np.ndenumerate(theirs[name]):
            assert value == pytest.approx(written[".".join([name, *(str(i + 1) for i in at)])], rel=1e-5)
    for i, during in enumerate(curves.constant["during_season"].values, 1):
        for name in (f"{prefix}t0{'s' if during else 'l'}_hSN" for prefix in ("", "sig_")):
            assert theirs[name][i - 1] == pytest.approx(written[f"{name}.{i}"], rel=1e-5)


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("t0_mean", lambda x: np.add(x, 5), "sampled on other data"),
        ("dfL", lambda x: np.multiply(x, 2), "sampled on other data"),
        ("t", lambda x: x[1:], "t is not N_obs finite numbers"),
        ("J", lambda x: np.subtract(x, 1), "not a band's"),
        ("z", lambda x: "near", "z is not numbers"),
        ("fluxscale", lambda x: 1, "unit of fL is unknown"),
    ],
)
def test_other_data_are_refused(job, run, tmp_path, name, change, words):
    data = json.loads((job / "data.json").read_text())
    (tmp_path / "data.json").write_text(json.dumps(data | {name: np.asarray(change(data[name])).tolist()}))
    result = run("import-stan", tmp_path / "data.json", job / "chain-1.csv", "-o", tmp_path / "fit.nc")
    assert words in result.stderr and not (tmp_path / "fit.nc").exists()


def test_other_files_are_refused(job, run, tmp_path):
    (tmp_path / "data.R").write_text("N_obs <- 3")
    cases = {
        "A fit needs its data": [job / "chain-1.csv"],
        "Name the CSV files": [job / "data.json"],
        "as JSON": [tmp_path / "data.R", job / "chain-1.csv"],
        "not the output of the paper's program": [job / "data.json", stan_csv(tmp_path / "toy.csv", 1)],
    }
    for words, paths in cases.items():
        assert words in run("import-stan", *paths, "-o", tmp_path / "fit.nc").stderr
