"""export-stan and import-stan. stanli stands in for the cluster: it samples the exported files."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reference
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from snplateau.data.errors import SnplateauError
from snplateau.model import load_fit
from snplateau.model.stan import StanOptions, options, worker
from snplateau.model.stan.exchange import export_run, import_run
from snplateau.model.stan.output import StanChain
from snplateau.model.stan.program import source, vectorised

CURVES = reference.toy_curves(2, (4900.0, 6241.0, 7564.0), cadence=20)
NUTS = {"warmup": 10, "draws": 30, "max_depth": 2, "target_accept": 0.8, "threads": 1}


def sample_exported(folder, scratch, chains):
    (scratch / "fast.stan").write_text(vectorised(next(folder.glob("*.stan")).read_text()))
    data = str(next(folder.glob("data-*.json")))
    for n in range(1, chains + 1):
        task = {"folder": scratch, "data": data, "init": folder / f"init-{n}.json", "seed": n}
        task |= {"draws": NUTS["draws"], "tuning": None}
        worker.sample_stanli(scratch / "fast.stan", NUTS, [task])
        (folder / f"chain-{n}.csv").write_text(f"#   file = {data}\n" + (scratch / "draws.csv").read_text())


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("cluster")
    export_run(CURVES, scratch / "job", "coupled", StanOptions(), chains=3)
    sample_exported(scratch / "job", scratch, 3)
    return scratch / "job"


@pytest.fixture
def job(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "my job")


def cut(path, draws):
    """Ends the file in the middle of the row after so many draws."""
    lines = path.read_text().splitlines(keepends=True)
    end = [i for i, line in enumerate(lines) if not line.startswith("#")][1 + NUTS["warmup"] + draws]
    path.write_text("".join(lines[:end]) + lines[end][:-9])


def imported(*paths):
    fit = import_run(paths, individual=False)
    return fit, (fit["posterior"].sizes["chain"], fit["posterior"].sizes["draw"]), fit.attrs["notes"]


def test_the_documented_examples_go_there_and_back(run, no_cmdstan, monkeypatch, tmp_path):
    page = (Path(__file__).parents[3] / "docs/stan.md").read_text()
    monkeypatch.setitem(options._EFFORTS, "quick", (10, 10, 2))
    monkeypatch.chdir(tmp_path)
    for line in "".join(re.findall(r"```sh\n(.*?)```", page, re.S)).splitlines():
        command, *arguments = line.split()[1:]
        if command == "import-stan":
            sample_exported(tmp_path / "job", tmp_path, 2)
        brief = ("--chains", 1, "--no-individual") if command == "fit" else ()
        result = run(command, *arguments, *brief)
        assert result.exit_code == 0, result.output
    fit = load_fit("cluster.nc")
    assert (fit.attrs["engine"], fit.attrs["simulated"]) == ("stan", 1)
    assert {"posterior_individual", "warmup_posterior", "warmup_sample_stats"} <= set(fit.children)
    assert load_fit("edited.nc").attrs["stan_file"] == "smooth.stan"
    again = run("export-stan", "few", "-o", "job")
    assert (again.exit_code, "not a new or empty folder" in again.stderr) == (1, True)

    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], names := {})
    assert '"target_accept": 0.9' in names["result"].attrs["stan_settings"]


def test_the_draws_are_those_of_the_files(job):
    fit, shape, _ = imported(job)
    table = pd.read_csv(job / "chain-2.csv", comment="#")[NUTS["warmup"] :]
    draws = fit["posterior"].to_dataset().isel(chain=1)
    assert shape == (3, 30)
    assert "stan_file" not in fit.attrs
    np.testing.assert_allclose(draws["Mp"][:, 0, 2], table["Mp.1.3"], rtol=1e-6)
    np.testing.assert_allclose(draws["Mp_band"][:, 1], table["Mp_band.2"], rtol=1e-6)
    np.testing.assert_allclose(
        CURVES.constant["reference_mjd"][1] - draws["t0"][:, 1], table["delay.2"], rtol=1e-6
    )


@pytest.mark.parametrize(
    ("harm", "said"),
    [
        (lambda path: cut(path, 12), "is truncated after 12 of 30 draws"),
        (lambda path: cut(path, -5), "is truncated after 0 of 30 draws"),
        (lambda path: path.write_text(""), "is truncated before its first row"),
        (
            lambda path: (cut(path, 7), path.write_text(path.read_text() + "\0\0\n")),
            "is damaged after 7 of 30 draws",
        ),
    ],
)
def test_a_truncated_chain_is_reported_and_the_others_are_kept(job, harm, said):
    harm(job / "chain-2.csv")
    _, shape, notes = imported(job)
    assert shape == (2, 30)
    assert f"chain-2.csv {said}, and was left out." in notes


def test_a_job_that_ran_out_of_time_keeps_what_it_can(job):
    for n, draws in ((1, 25), (2, 18), (3, 5)):
        cut(job / f"chain-{n}.csv", draws)
    _, shape, notes = imported(job)
    assert shape == (2, 18)
    assert "chain-3.csv is truncated after 5 of 30 draws, and was left out." in notes
    cut(job / "chain-3.csv", 2)
    with pytest.raises(SnplateauError, match="No chain has come past its warm-up"):
        imported(job, job / "chain-3.csv")


def test_a_missing_chain_another_table_and_an_edited_program_are_noted(job):
    (job / "chain-1.csv").rename(job / "chain-1.lost")
    (job / "photometry.csv").write_text("sn,band\na,r\n")
    (job / "coupled.stan").write_text(code := source("coupled") + "// edited\n")
    fit, shape, notes = imported(job)
    assert shape == (2, 30)
    assert "1 of the 3 exported chains" in notes
    assert "photometry.csv is not the output of Stan's sampler, so it was skipped" in notes
    assert (fit.attrs["stan_file"], fit.attrs["stan_program"]) == ("coupled.stan", code)


def test_the_exported_data_are_free_of_given_host_dust(tmp_path):
    dusty = replace(CURVES, constant=CURVES.constant.assign(host_ebv=("sn", [0.2, np.nan])))
    export_run(dusty, tmp_path / "job", "coupled", StanOptions(), chains=1)
    (stored,) = (tmp_path / "job").glob("*.nc")
    rows = CURVES.observed.to_dataframe()
    exported = xr.load_dataset(stored, group="observed_data", engine="h5netcdf")
    gain = 2.5 * np.log10(exported["lum"].values / rows["lum"])
    assert gain[(rows.sn_index == 0) & (rows.band_index == 1)].values == pytest.approx(0.55, abs=0.07)
    assert (gain[rows.sn_index == 1] == 0).all()


def test_files_that_do_not_belong_are_refused(job, tmp_path):
    export_run(
        reference.toy_curves(2, (4900.0, 6241.0, 7564.0), seed=5),
        tmp_path / "other",
        "coupled",
        StanOptions(),
    )
    export_run(CURVES, tmp_path / "paper", "paper", StanOptions())
    first, copy = job / "chain-1.csv", shutil.copy(job / "chain-1.csv", tmp_path / "copy.csv")
    for paths, cause in [
        ((tmp_path / "other", first), "sampled on other data"),
        ((tmp_path / "paper", first), "which a fit of the model paper needs"),
        ((tmp_path / "other",), "has no CSV file"),
        ((job, first, copy), "are one chain"),
        ((job, job / "run.sh"), "not the output of Stan's sampler"),
        ((job, job / "none.csv"), "no such file"),
        ((first,), "not a folder that export-stan wrote"),
    ]:
        with pytest.raises(SnplateauError, match=cause):
            imported(*paths)


@given(position=st.floats(0, 1), junk=st.binary(max_size=8), rest=st.booleans())
def test_any_damage_gives_whole_rows_or_our_error(finished, position, junk, rest):
    content = (finished / "chain-1.csv").read_bytes()
    at = int(position**4 * len(content))
    (path := finished.parent / "harmed.csv").write_bytes(content[:at] + junk + content[at:] * rest)
    try:
        chain = StanChain(path).read()
    except SnplateauError:
        return
    assert chain.n_draws <= 40
    assert all(
        chain.values(name, 0, 40).shape == (chain.n_rows, *shape) for name, shape in chain.shapes.items()
    )
