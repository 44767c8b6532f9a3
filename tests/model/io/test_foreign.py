"""Other programs' posteriors, and stored populations, open in `summary`."""

import io
import json
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from foreign_files import centered_eight, stan_csv

from snplateau.data import SnplateauError
from snplateau.model import (
    compare,
    curve_draws,
    example_path,
    load_posterior,
    predict,
    save_fit,
    sn_table,
    summarise,
    to_arviz,
    verdict,
)
from snplateau.model.results.diagnostics import import_arviz


def test_centered_eight_has_arvizs_figures_and_its_divergences(run):
    az, found = import_arviz(), json.loads(run("summary", centered_eight(), "--json").stdout)
    theirs, ours = az.from_netcdf(centered_eight()), pd.DataFrame(found["parameters"]).set_index("parameter")
    assert found["divergences"] == theirs["sample_stats"]["diverging"].sum() > 0
    tau = theirs["posterior"]["tau"].values
    expected = [np.median(tau), az.rhat(theirs)["tau"].item(), az.ess(theirs)["tau"].item()]
    assert ours.loc["tau", ["median", "rhat", "ess_bulk"]].tolist() == pytest.approx(expected, rel=1e-3)
    deerfield = theirs["posterior"]["theta"].sel(school="Deerfield")
    assert ours.loc["theta[Deerfield]", "hi"] == pytest.approx(np.quantile(deerfield, 0.84))
    text, table = run("summary", centered_eight()), run("summary", centered_eight(), "--csv")
    assert "Not converged" in text.stdout and "transitions diverged" in text.stdout
    assert "Not converged" in table.stderr and "transitions diverged" in table.stderr
    assert pd.read_csv(io.StringIO(table.stdout))["parameter"].tolist() == ours.index.tolist()


def test_our_own_hand_over_to_arviz_opens_and_is_still_called_simulated(example_fit, tmp_path, run):
    to_arviz(example_fit, "SIM-002").isel(draw=slice(50)).to_netcdf(
        str(tmp_path / "ours.nc"), engine="h5netcdf"
    )
    found = summarise(load_posterior(tmp_path / "ours.nc"))
    rows = {row["parameter"]: row for row in found["parameters"]}
    plateau = example_fit["posterior"]["plateau"].sel(sn="SIM-002", band="ps1::i")[:, :50]
    assert rows["plateau[SIM-002,ps1::i]"]["median"] == pytest.approx(np.median(plateau))
    assert "of simulated data" in run("summary", tmp_path / "ours.nc").stdout


def written(path, **groups):
    xr.DataTree.from_dict(groups).to_netcdf(path, engine="h5netcdf")
    return path


def test_awkward_variables_are_read_or_named(tmp_path):
    x = np.random.default_rng(0).normal(size=(4, 500, 2))
    variables = {
        "a[T.1]": (("draw", "chain"), x[..., 0].T),
        "twins": (("chain", "draw", "twin"), x),
        "flag": (("chain", "draw"), x[..., 0] > 0),
        "fixed": (("chain", "draw"), np.ones((4, 500))),
        "words": (("chain", "draw"), np.full((4, 500), "no")),
    }
    root = xr.Dataset(attrs={"model": "smooth", "population": "snii", "notes": "theirs"})
    posterior = xr.Dataset(variables, {"twin": ["same", "same"]})
    tree = load_posterior(written(tmp_path / "a.nc", **{"/": root, "posterior": posterior}))
    found = summarise(tree)
    names = [row["parameter"] for row in found["parameters"]]
    assert names == ["a(T.1)", "twins[0]", "twins[1]", "flag", "fixed"] and "words" in found["notes"][0]
    assert found["convergence"]["converged"] and found["divergences"] is None
    save_fit(tree, tmp_path / "again.nc")
    assert summarise(load_posterior(tmp_path / "again.nc")) == found


def test_a_divergence_stays_with_its_draw_in_a_thinned_posterior(tmp_path):
    whole = load_posterior(centered_eight())
    posterior, statistics = (whole[name].to_dataset() for name in ("posterior", "sample_stats"))
    path = written(
        tmp_path / "a.nc", posterior=posterior.isel(draw=slice(1, None, 2)), sample_stats=statistics
    )
    found = load_posterior(path)["sample_stats"]["diverging"].values
    assert found.any() and (found == statistics["diverging"].values[:, 1::2]).all()
    path = written(tmp_path / "b.nc", posterior=posterior, sample_stats=statistics.isel(draw=slice(9)))
    assert "of other draws" in summarise(load_posterior(path))["notes"][0]


def test_cmdstans_chains_keep_their_digits_and_lose_their_warm_up(tmp_path, run):
    paths = [stan_csv(tmp_path / f"out_{n}.csv", n) for n in (1, 2)]
    (tmp_path / "notes.csv").write_text("sn,redshift\n")
    tree, rows = load_posterior(tmp_path), pd.read_csv(paths[1], comment="#").iloc[10:]
    assert tree["posterior"]["jd"].values[1] == pytest.approx(rows["jd"].to_numpy(), abs=1e-6)
    assert tree["posterior"]["m"].values[1, :, 1, 0] == pytest.approx(rows["m.2.1"].to_numpy())
    assert (tree["sample_stats"]["diverging"].values[1] == rows["divergent__"]).all()
    text = run("summary", *paths).stdout
    assert all(words in text for words in ("2 chains of 40 draws", "m[2,1]", "z.real", "8 of 80 transitions"))
    cut = stan_csv(tmp_path / "out_3.csv", 3)
    cut.write_bytes(cut.read_bytes()[:-2000])
    assert "out_3.csv is truncated" in run("summary", *paths, cut).stdout


def test_what_is_no_posterior_gets_one_sentence(tmp_path, run):
    (tmp_path / "table.csv").write_text("# A comment\nmjd,mag\n1,2\n")
    (tmp_path / "pickle.nc").write_bytes(b"cos\nmkdir\n(S'%b'\ntR." % bytes(tmp_path / "executed"))
    chain, twin = stan_csv(tmp_path / "a.csv", 1), stan_csv(tmp_path / "twin.csv", 1)
    (tmp_path / "other.csv").write_text(stan_csv(tmp_path / "b.csv", 2).read_text().replace("jd", "mjd"))
    cases = {
        "is not a fit, a stored population, an ArviZ": [tmp_path / "table.csv"],
        "is damaged, or": [tmp_path / "pickle.nc"],
        "has no posterior draws": [written(tmp_path / "map.nc", prior=xr.Dataset({"a": ("x", [1.0])}))],
        "are one chain": [chain, twin],
        "not chains of one run": [chain, tmp_path / "other.csv"],
        "give one file": [chain, example_path()],
        "There is no file": [tmp_path / "none.nc"],
        "has no table of SNe": ["snii", "--csv"],
        "--band does not apply": [chain, "--band", "ztfr"],
    }
    for words, arguments in cases.items():
        result = run("summary", *arguments)
        assert result.exit_code == 1 and words in result.stderr and len(result.stderr.splitlines()) == 1
    assert not (tmp_path / "executed").exists()


@pytest.mark.parametrize("kind", ["raw", "link", "virtual"])
def test_a_file_cannot_read_other_files(tmp_path, kind):
    secret = written(
        tmp_path / "private.nc", posterior=xr.Dataset({"a": (("chain", "draw"), np.ones((2, 5)))})
    )
    with h5py.File(tmp_path / "upload.nc", "w") as file:
        if kind == "raw":
            file.create_dataset("posterior/a", (2, 5), "u1", external=[(str(secret), 0, 10)])
        elif kind == "link":
            file["posterior"] = h5py.ExternalLink(str(secret), "posterior")
        else:
            layout = h5py.VirtualLayout((2, 5), float)
            layout[:] = h5py.VirtualSource(str(secret), "posterior/a", (2, 5))
            file.create_virtual_dataset("posterior/a", layout)
    with pytest.raises(SnplateauError, match="data in other files"):
        load_posterior(tmp_path / "upload.nc")


def test_a_stored_population_is_summarised_with_no_data(run):
    text = run("summary", "ps1", "--band", "ps1::i").stdout
    assert all(words in text for words in ("A stored population (model coupled)", "Converged", "in ps1::i"))
    assert verdict(load_posterior("snii@1")).converged


@pytest.mark.parametrize("source", ["snii", centered_eight()], ids=lambda source: Path(source).stem)
def test_what_needs_supernovae_says_so(source):
    tree, times = load_posterior(source), pd.DataFrame({"sn": ["a"], "band": ["ztfr"], "mjd": [1.0]})
    for call in (sn_table, curve_draws, to_arviz, lambda t: compare({"a": t}), lambda t: predict(t, times)):
        with pytest.raises(SnplateauError, match=r"no supernovae|no model"):
            call(tree)
