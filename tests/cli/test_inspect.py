import pytest


@pytest.fixture
def curve(tmp_path):
    path = tmp_path / "2020abc.csv"
    rows = ["58990,R,21.4,", "59000,R,18.9,0.1", "59005,R,18.9,0.1", "59010,R,18.9,0", "59010,K,17,0.1"]
    path.write_text("\n".join(["night,filter,mag,magerr", *rows]))
    return path


OPTIONS = ("--column", "mjd=night", "--band", "R=ztfr", "--limit-sigma", 5)


def test_it_tells_what_was_read_dropped_and_assumed(run, curve):
    text = run("inspect", curve, *OPTIONS, "--redshift", 0.03).stdout
    for part in (
        "1 SN, 3 points",
        "ztfr",
        "Dropped 1 row with a magnitude but no error",
        "K (1)",
        "A fit would use 1 SN and 3",
    ):
        assert part in text


def test_csv_prints_the_rows_as_read_and_notes_elsewhere(run, curve):
    result = run("inspect", curve, *OPTIONS, "--redshift", 0.03, "--mwebv", 0.5, "--csv")
    assert result.stdout.splitlines() == [
        "sn,band,mjd,flux_ujy,flux_err_ujy,redshift",
        "2020abc,ztfr,58990,0,2,0.03",
        "2020abc,ztfr,59000,100,9.210340372,0.03",
        "2020abc,ztfr,59005,100,9.210340372,0.03",
    ]
    assert "Dropped 1 row" in result.stderr


@pytest.mark.parametrize("csv", [(), ("--csv",)])
def test_a_missing_redshift_is_said_and_is_no_failure(run, curve, csv):
    result = run("inspect", curve, *OPTIONS, *csv)
    assert result.exit_code == 0
    assert "--redshift" in result.output
    assert csv or "--population snii or --model smooth can be made. It would use 1 SN and 3" in result.stdout


@pytest.mark.parametrize(("name", "cause"), [("none.csv", "no file"), ("2020abc.csv", "--column mjd=")])
def test_bad_input_is_one_sentence(run, curve, name, cause):
    result = run("inspect", curve.with_name(name))
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert cause in result.stderr
