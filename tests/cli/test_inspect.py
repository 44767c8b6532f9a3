import subprocess
import sys

import pytest


@pytest.fixture
def curve(tmp_path):
    path = tmp_path / "2020abc.csv"
    rows = ["58990,R,21.4,", "59000,R,18.9,0.1", "59005,R,18.9,0.1", "59010,R,18.9,0", "59010,K,17.06,0.1"]
    path.write_text("\n".join(["night,filter,mag,magerr", *rows]))
    return path


OPTIONS = ("--column", "mjd=night", "--band", "R=ztfr", "--limit-sigma", 5)


def test_it_tells_what_was_read_dropped_and_assumed(run, curve):
    text = run("inspect", curve, *OPTIONS, "--redshift", 0.03).stdout
    for part in (
        "1 SN, 4 points",
        "ztfr",
        "Dropped 1 row with a magnitude but no error",
        "2massks",
        "night   mjd",
        "A fit would use 1 SN and 4",
    ):
        assert part in text


def test_csv_prints_the_rows_as_read_and_notes_elsewhere(run, curve):
    result = run("inspect", curve, *OPTIONS, "--redshift", 0.03, "--mwebv", 0.5, "--csv")
    assert result.stdout.splitlines() == [
        "sn,band,mjd,flux_ujy,flux_err_ujy,redshift",
        "2020abc,ztfr,58990,0,2,0.03",
        "2020abc,ztfr,59000,100,9.210340372,0.03",
        "2020abc,ztfr,59005,100,9.210340372,0.03",
        "2020abc,2massks,59010,100,9.210340372,0.03",
    ]
    assert "Dropped 1 row" in result.stderr


@pytest.mark.parametrize("csv", [(), ("--csv",)])
def test_a_missing_redshift_is_said_and_is_no_failure(run, curve, csv):
    result = run("inspect", curve, *OPTIONS, *csv)
    assert result.exit_code == 0
    assert "--redshift" in result.output
    assert csv or "(--objects or --redshift gives one), a fit would use 1 SN and 4" in result.stdout


@pytest.mark.parametrize(("name", "cause"), [("none.csv", "no file"), ("2020abc.csv", "--column mjd=")])
def test_bad_input_is_one_sentence(run, curve, name, cause):
    result = run("inspect", curve.with_name(name))
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert cause in result.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="It needs a limit on the size of files.")
def test_output_that_is_cut_short_is_an_error_even_unbuffered(tmp_path):
    rows = "".join(f"{59000 + day},r,18,0.1\n" for day in range(200))
    (tmp_path / "a.csv").write_text("mjd,band,mag,magerr\n" + rows)
    code = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (4096, 4096))\n"
    code += "from snplateau.cli import main; main()"
    with (tmp_path / "out.csv").open("wb") as output:
        command = [sys.executable, "-u", "-B", "-c", code, "inspect", tmp_path / "a.csv", "--csv"]
        result = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True)
    assert result.returncode != 0 and "File too large" in result.stderr and "Traceback" not in result.stderr
