"""A result takes the place of an earlier one of its kind, and never of an input or of anything else."""

import shutil
import threading
from dataclasses import replace
from pathlib import Path

import h5py
import pytest
import xarray as xr

from snplateau.dashboard import save_plot, write_report
from snplateau.data import SnplateauError, read_survey
from snplateau.data.locking import sole_writer
from snplateau.model import classify, fit, load_fit, save_fit, simulate
from snplateau.model.io.fitfile import write_tree
from snplateau.model.io.populations import load_population
from snplateau.model.stan import StanOptions

SMALL = Path(__file__).parents[1] / "released/coupled.nc"
SIMULATE = ("simulate", "--n-sn", 1, "--population", "ps1", "-o")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def small():
    return load_fit(SMALL)


@pytest.fixture(scope="module")
def simulated():
    return simulate(1, seed=1, population="ps1")


@pytest.fixture(scope="module")
def real(simulated):
    photometry, objects = simulated.photometry.assign(sn="SN2020a"), simulated.objects.set_axis(["SN2020a"])
    objects = objects.drop(columns="simulated", errors="ignore")
    return replace(simulated, photometry=photometry, objects=objects, truth=None)


def everything():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def refuses(call, words):
    before = everything()
    with pytest.raises(SnplateauError, match=words):
        call()
    assert everything() == before


def command_refuses(run, arguments, words):
    before, result = everything(), run(*arguments)
    assert result.exit_code == 1 and words in result.stderr.splitlines()[-1]
    assert everything() == before


def archive(path):
    with h5py.File(path, "w") as file:
        file["spectra"] = [1.0]


NOT_FITS = {
    "archive.h5": archive,
    "foreign.nc": lambda path: xr.Dataset({"x": 1}).to_netcdf(path, engine="h5netcdf"),
    "truth.nc": lambda path: simulate(1, population="ps1").truth.to_netcdf(path, engine="h5netcdf"),
    "population.nc": lambda path: write_tree(load_population("ps1").to_tree(), path),
    "notes.nc": lambda path: path.write_text("Not netCDF at all."),
}


@pytest.mark.parametrize("name", NOT_FITS)
def test_a_fit_replaces_no_other_kind_of_file(run, small, simulated, name):
    NOT_FITS[name](Path(name))
    refuses(lambda: save_fit(small, name), "another kind of file")
    command_refuses(
        run, ["fit", simulated.write("survey"), "--population", "ps1", "-o", name], "another kind"
    )
    command_refuses(run, ["import-stan", "job", "-o", name], "another kind")


def test_a_fit_replaces_an_earlier_one_and_an_empty_file(small):
    shutil.copy(SMALL.with_name("under.nc"), "fit.nc")
    Path("empty").touch()
    for name in ("fit.nc", "empty"):
        save_fit(small, name)
        assert load_fit(name).attrs == small.attrs


def test_a_fit_does_not_replace_its_own_input(run, simulated):
    folder = simulated.write("survey")
    shutil.copy(SMALL, "old.nc")
    Path("soft.nc").symlink_to("old.nc"), Path("hard.nc").hardlink_to("old.nc"), Path("none.txt").touch()
    for name in ("old.nc", "soft.nc", "hard.nc", "survey/../old.nc"):
        command_refuses(run, ["fit", folder, "--population", "old.nc", "-o", name], "made from it")
    command_refuses(run, ["fit", "soft.nc", "-o", "old.nc"], "made from it")
    command_refuses(run, ["fit", folder, "--exclude-from", "none.txt", "-o", "none.txt"], "made from it")
    for old in ("old.nc", load_fit("old.nc")):
        refuses(lambda old=old: fit(simulated, population=old, output="soft.nc"), "made from it")
        refuses(lambda old=old: fit(old, output="soft.nc"), "made from it")
    starts = StanOptions(init="old.nc")
    refuses(
        lambda: fit(simulated, model="coupled", engine="stan", stan=starts, output="old.nc"), "made from it"
    )


def test_a_table_of_types_does_not_replace_the_catalogue_that_it_came_from(run, simulated):
    folder = simulated.write("survey")
    for _ in range(2):  # Lying beside the photometry does not make it an input.
        assert run("classify", folder, "-o", "survey/types.csv").exit_code == 0
    Path("link.csv").symlink_to("survey/types.csv")
    command_refuses(
        run, ["classify", folder, "--objects", "link.csv", "-o", "survey/types.csv"], "made from it"
    )
    refuses(
        lambda: classify(read_survey(folder, objects="survey/types.csv"), output="link.csv"), "made from it"
    )


@pytest.mark.parametrize("replaced", [("photometry.csv", "objects.csv"), ("photometry.csv",)])
def test_a_simulation_spares_real_photometry_beside_an_old_truth(run, simulated, real, replaced):
    simulated.write("survey"), real.write("real")
    assert run(*SIMULATE, "survey").exit_code == 0
    for name in replaced:
        shutil.copy(f"real/{name}", "survey")
    command_refuses(run, [*SIMULATE, "survey"], "not a simulation")
    refuses(lambda: simulated.write("survey"), "not a simulation")


def test_a_survey_replaces_an_earlier_one_but_not_its_own_files(simulated, real):
    simulated.write("survey"), real.write("survey"), real.write("survey")
    assert sorted(path.name for path in Path("survey").iterdir()) == ["objects.csv", "photometry.csv"]
    Path("link").symlink_to("survey")
    refuses(lambda: read_survey("survey").select(sn="SN2020a").write("link"), "made from it")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("photometry.csv", "MJD,mag,err\n"),
        ("objects.csv", "sn,redshift\nSN2020a,0.1\n"),
        ("filter_curves.csv", "lambda,T\n"),
        ("truth.nc", "Mine."),
    ],
)
def test_a_survey_spares_the_users_own_files_of_its_names(real, name, text):
    Path(name).write_text(text)
    refuses(lambda: real.write("."), "Will not replace")


@pytest.mark.parametrize(
    ("name", "plot", "foreign"),
    [
        ("objects.csv", "sample", b"sn,redshift\nA,0.1\n"),
        ("excel.csv", "sample", b"\xef\xbb\xbfsn,redshift\r\nA,0.1\r\n"),
        ("curve.ecsv", "sample", b"# %ECSV 1.0\n# ---\nmjd flux\n1 2\n"),
        ("paper.tex", "sample", b"\\documentclass{article}\n\\begin{table}\n"),
        ("thesis.pdf", "population", b"%PDF-1.5 pdfTeX"),
        ("finder.png", "population", b"\x89PNG"),
        ("logo.svg", "population", b"<svg/>"),
    ],
)
def test_a_plot_replaces_only_a_plot(small, name, plot, foreign):
    save_plot(small, "paper_table" if plot == "sample" else plot, name)
    save_plot(small, plot, name)
    Path(name).write_bytes(foreign)
    refuses(lambda: save_plot(small, plot, name), "another kind of file")


def test_a_report_replaces_only_a_report(run, small):
    for _ in range(2):
        write_report(small, "index.html", sne=["SIM-001"])
    Path("index.html").write_text("<!doctype html><title>Our group</title>")
    command_refuses(run, ["report", SMALL, "-o", "index.html"], "another kind of file")


@pytest.fixture
def taken():
    """Another thread is writing ``out.csv``, which stands for a file or a folder."""
    held, done = threading.Event(), threading.Event()

    def hold():
        with sole_writer("out.csv"):
            held.set(), done.wait()

    (thread := threading.Thread(target=hold)).start()
    held.wait()
    yield "out.csv"
    done.set(), thread.join()


def test_every_writer_gives_way_to_another(run, small, simulated, taken):
    folder, busy = simulated.write("survey"), "Another run is writing"
    Path("link.csv").symlink_to(taken)
    for name in (taken, "link.csv", f"survey/../{taken}"):
        refuses(lambda name=name: save_fit(small, name), busy)
    refuses(lambda: save_plot(small, "sample", taken), busy)
    refuses(lambda: simulated.write(taken), busy)
    for command in (
        ("fit", folder, "--population", "ps1", "-o"),
        ("classify", folder, "-o"),
        ("report", SMALL, "-o"),
        ("export-stan", folder, "--model", "coupled", "-o"),
        ("import-stan", "job", "-o"),
        SIMULATE,
    ):
        command_refuses(run, [*command, taken], busy)
