"""`snplateau fetch NAME...`, against a loopback server."""

import errno
import json
import os
import socket
import ssl
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import replay
import trustme
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from replay import Brokers, as_alerce, stand_in

from snplateau.cli import main
from snplateau.data import SnplateauError, fetch_survey, read_survey
from snplateau.data.brokers import client
from snplateau.data.brokers.names import recognised, split_names
from snplateau.data.locking import sole_writer

GOOD, OTHER, RUBIN = "ZTF20aaaaaaa", "ZTF20bbbbbbb", "170587116732416143"
POINTS = pd.DataFrame(
    {"band": "ztfr", "mjd": [59000.211, 59003.211, 59006.211], "flux": [-3, 200, 210], "fluxerr": 5}
)


@pytest.fixture
def pauses(monkeypatch):
    """The seconds that the client would have slept."""
    slept = []
    monkeypatch.setattr("urllib3.util.retry.time", SimpleNamespace(sleep=slept.append, time=time.time))
    return slept


@pytest.fixture
def brokers(monkeypatch, pauses, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Brokers() as server:
        stand_in(server.address, monkeypatch.setenv)
        server.alerce = {name: as_alerce(POINTS, name) for name in (GOOD, OTHER)}
        server.register("SN 2020abc", GOOD, 0.03, "SN IIP")
        yield server


@pytest.fixture
def recorded(shared):
    return lambda name: json.loads((shared / f"data/brokers/{name}.json").read_text("utf-8"))


def test_fetch_then_fit_recovers_a_real_curve(run, brokers, shared, recorded):
    real = pd.read_csv(shared / "data/forced_ii/photometry.csv.gz").query("sn == 'SN2020jfo' and flux != 0")
    facts = pd.read_csv(shared / "data/forced_ii/objects.csv", index_col="sn").loc["SN2020jfo"]
    brokers.alerce[facts.ztf_name] = as_alerce(real, facts.ztf_name, recorded("alerce_ztf_detections")[0])
    brokers.register("SN 2020jfo", facts.ztf_name, facts.redshift, facts.type, facts.ra, facts.dec)
    assert run("fetch", "SN", "2020jfo", "--no-ztf-baseline", "-o", "raw").exit_code == 0
    raw, real = read_survey("raw").photometry.sort_values("mjd"), real.sort_values("mjd")
    assert raw[["mjd", "flux_ujy", "flux_err_ujy"]].to_numpy() == approx(
        real[["mjd", "flux", "fluxerr"]].to_numpy()
    )
    assert run("fetch", "2020jfo", "-o", "sn").exit_code == 0
    objects = read_survey("sn").objects.loc["SN2020jfo"]
    assert (
        objects[["redshift", "type", "ra", "dec"]].tolist()
        == facts[["redshift", "type", "ra", "dec"]].tolist()
    )
    assert objects.mwebv == approx(facts.mwebv, abs=0.005)

    from snplateau.model import load_fit, predict

    assert run("fit", "sn", "--population", "ps1", "--effort", "quick", "-o", "sn.nc").exit_code == 0
    bright = real.query("flux > 15 * fluxerr")
    fitted = predict(load_fit("sn.nc"), bright[["sn", "band", "mjd"]])["q50"].to_numpy()
    assert np.median(np.abs(fitted / bright.flux - 1)) < 0.05


def test_the_recorded_replies(brokers, recorded):
    brokers.alerce["ZTF18abcgqmz"] = {"detections": recorded("alerce_ztf_detections")}
    brokers.alerce[RUBIN] = {"detections": recorded("alerce_rubin_detections")}
    brokers.fink["ZTF19aaosfcb"] = recorded("fink_ztf_objects")
    brokers.register("AT 2026xyz", f"LSST-AP-DO-{RUBIN}", 0.1, ra=9.3104691, dec=-42.3746623)
    brokers.rubin_alerts[RUBIN] = [("AT 2026xyz", "nan", "nan")]
    survey = read_survey(fetch_survey(["ztf18ABCGQMZ", RUBIN, "ZTF19aaosfcb"]).write("three"))
    first = survey.photometry.groupby("sn", sort=False).first()
    assert list(first.index) == ["ZTF18abcgqmz", RUBIN, "ZTF19aaosfcb"]
    assert list(first.band) == ["ztfg", "lssti", "ztfg"]
    assert list(first.flux_ujy) == approx([-112.654, -2.615273, -3967.58], rel=1e-5)
    assert list(survey.objects.dec) == approx([-4.8708879, -42.3746623, 29.0911913], abs=3e-4)  # 1″
    assert survey.objects.redshift[RUBIN] == 0.1 and survey.objects.mwebv[RUBIN] == approx(0.01, abs=0.005)


def test_an_iau_name_joins_its_surveys_and_rubin_falls_back_to_fink(brokers):
    point = {"r:diaObjectId": int(RUBIN), "r:midpointMjdTai": 59001.1, "r:band": "z", "r:psfFluxErr": 100}
    brokers.fink[RUBIN] = [point | {"r:diaSourceId": 1, "r:psfFlux": 9000}]
    brokers.fink[RUBIN + "0"] = [
        point | {"r:diaSourceId": 2, "r:psfFlux": 1, "r:diaObjectId": int(RUBIN) * 10}
    ]
    brokers.fink_forced[RUBIN] = [point | {"r:diaForcedSourceId": 1, "r:psfFlux": 8000}]
    brokers.register("SN 2020abc", f"LSST-P-DO-{RUBIN}", 0.03, "SN IIP")
    rows = fetch_survey("AT2020abc").photometry.sort_values("mjd")
    assert set(rows.sn) == {"SN2020abc"} and list(rows.flux_ujy) == approx([-3, 8, 200, 210])


def rubin_curve(n_forced):
    """One alert and some forced points of 1, 2, 3… µJy, in the forms of ALeRCE and of Fink."""
    days = range(1, n_forced + 1)
    point = {"oid": int(RUBIN), "survey_id": "lsst", "band": 2, "band_map": {2: "r"}, "psfFluxErr": 100}
    forced = [point | {"mjd": 61000.1 + n, "visit": n, "psfFlux": 1000 * n} for n in days]
    point = {"r:diaObjectId": int(RUBIN), "r:band": "r", "r:psfFluxErr": 100}
    finks = [
        point | {"r:diaForcedSourceId": n, "r:midpointMjdTai": 61000.1 + n, "r:psfFlux": 1000 * n}
        for n in days
    ]
    return {"detections": forced[-1:], "forced_photometry": forced}, finks


def test_rubins_forced_photometry_arrives_whole(brokers):
    brokers.alerce[RUBIN], _ = rubin_curve(40)
    assert sorted(fetch_survey(RUBIN).photometry.flux_ujy) == approx(range(1, 41))


def test_forced_points_that_alerce_may_have_cut_off_come_from_fink_or_with_a_warning(brokers):
    brokers.always_cuts, (brokers.alerce[RUBIN], brokers.fink_forced[RUBIN]) = True, rubin_curve(40)
    assert sorted(fetch_survey(RUBIN).photometry.flux_ujy) == approx(range(1, 41))
    brokers.faults["/fp"] = [500]
    assert "its 10 forced points may be only some" in fetch_survey(RUBIN).notes[0]


def test_a_rubin_id_gets_the_redshift_that_came_after_its_alerts(brokers):
    brokers.alerce[RUBIN], _ = rubin_curve(5)
    brokers.rubin_alerts[RUBIN] = [("nan", "nan", "nan")] * 150 + [("AT 2026xyz", "nan", "nan")] * 5
    brokers.register("SN 2026xyz", "ATLAS26x", 0.04, "SN II")
    facts = fetch_survey(RUBIN).objects.loc[RUBIN]
    assert facts[["iau_name", "redshift", "type"]].tolist() == ["SN2026xyz", 0.04, "SN II"]
    brokers.rubin_alerts[RUBIN] += [("SN 2026xyz", "SN", 0.03), ("SN 2026xyz", "SN II", 0.041)]
    assert fetch_survey(RUBIN).objects.redshift[RUBIN] == 0.04
    brokers.faults["2026xyz"] = [500]
    survey = fetch_survey(RUBIN)
    assert survey.objects.redshift[RUBIN] == 0.041 and "may be out of date" in survey.notes[0]


@pytest.mark.parametrize("lists", [replay.LISTS, replay.LISTS[:2]])
def test_ztf_comes_whole_from_alerces_present_service_and_alike_from_its_legacy_one(brokers, lists):
    days = np.arange(-90.0, 60, 3)
    flux = np.where(days > 0, 200, 0) + np.random.default_rng(0).normal(12, 3, len(days))
    bands = np.resize(["ztfg", "ztfr"], len(days))
    points = pd.DataFrame({"band": bands, "mjd": 59000.2 + days, "flux": flux, "fluxerr": 5})
    curve = as_alerce(points, "ZTF21azqxcyb")
    curve["forced_photometry"][-1]["extra_fields"]["sciinpseeing"] = 9.0
    brokers.alerce["ZTF21azqxcyb"] = {key: curve[key] for key in lists}
    present = fetch_survey("ZTF21azqxcyb")
    assert not any("LEGACY" in request for request in brokers.requests)
    assert len(present.photometry) >= len(days) - 1 and set(present.bands) == {"ztfg", "ztfr"}
    brokers.faults["/ALERCE/"] = [400]
    legacy = fetch_survey("ZTF21azqxcyb")
    assert "legacy service served" in legacy.notes[0] and legacy.notes[1:] == present.notes[1:]
    pd.testing.assert_frame_equal(present.photometry, legacy.photometry)


@pytest.mark.parametrize("address", ["{}", "ftp://{}", "https://", "http://{}/a b", "http://{}/?x"])
def test_an_address_that_is_none_is_refused_before_any_request(run, brokers, monkeypatch, address):
    monkeypatch.setenv("SNPLATEAU_FINK_RUBIN_URL", address.format(f"127.0.0.1:{brokers.server_port}"))
    result = run("fetch", GOOD, OTHER)
    assert result.exit_code == 1 and "SNPLATEAU_FINK_RUBIN_URL must be an address" in result.stderr
    assert not brokers.requests


def test_limits_arrive_where_there_is_no_forced_photometry(run, brokers):
    brokers.faults = {"/ALERCE/": [500], "forced-photometry": [500]}
    result = run("fetch", GOOD)
    assert "forced photometry is missing, since ALeRCE's legacy service had a server error" in result.stderr
    assert read_survey(GOOD).photometry.limit_ujy.dropna().tolist() == approx([25])


def test_a_failed_resolver_costs_a_ztf_name_only_its_redshift(run, brokers):
    brokers.faults["resolver"] = [503]
    result = run("fetch", GOOD)
    assert result.exit_code == 0 and "redshift and type are missing, since Fink had a server" in result.stderr


def test_one_sn_under_two_names_is_fetched_once(run, brokers):
    result = run("fetch", "SN2020abc,", GOOD, "2020ABC", "-o", "out")
    assert result.exit_code == 0 and result.stderr.count("which is SN2020abc") == 2
    assert len(read_survey("out").photometry) == 3


@pytest.mark.parametrize(
    ("name", "fault", "cause"),
    [
        ("SN2020zzz", None, "has no such name"),
        ("SN2020ab", None, "has no such name"),
        ("SN2020old", None, "gives it no ZTF or Rubin name"),
        ("M31", None, "is not a ZTF, Rubin or IAU name"),
        ("ZTF20ccccccc", None, "service knows no ZTF20ccccccc (HTTP 404), and Fink has no photometry"),
        (RUBIN, None, f"ALeRCE has no photometry of {RUBIN}"),
        (OTHER, b"", "ALeRCE sent an empty reply"),
        (OTHER, b'{"detections": []}', "ALeRCE has no photometry"),
        (OTHER, b"<html>Log in</html>", "was not JSON"),
        (OTHER, b'{"detail": 1}', "was not a light curve"),
        (OTHER, b'{"detections": [{"mjd": 1, "fid": 1}]}', "has no column for the flux"),
        (OTHER, 400, "refused the request (HTTP 400)"),
        (OTHER, 404, "(HTTP 404)"),
        (OTHER, 429, "asked for fewer requests (HTTP 429)"),
        (OTHER, 500, "had a server error (HTTP 500)"),
        (OTHER, (302, {"Location": "/ALERCE/elsewhere"}), "which is not followed (HTTP 302)"),
        (OTHER, "hang", "did not answer in time"),
        (OTHER, "trickle", "did not finish its reply"),
        (OTHER, "endless", "over the limit"),
        (OTHER, "cut", "was cut off"),
        (OTHER, "cut with no length", "was cut off"),
    ],
)
def test_a_failure_is_one_sentence_and_the_other_names_arrive(run, brokers, monkeypatch, name, fault, cause):
    brokers.register("SN 2020old", "ATLAS20x")
    brokers.faults = {f"oid={OTHER}": [fault], f"objects/{OTHER}": [404]}
    monkeypatch.setattr(client, "MAX_REPLY_BYTES", 2**18)
    with monkeypatch.context() as hurried:
        if fault in ("hang", "trickle"):
            hurried.setattr(
                client,
                "SILENT_SECONDS" if fault == "hang" else "REPLY_SECONDS",
                1.5 if fault == "hang" else 0.5,
            )
        result = run("fetch", name, GOOD, "-o", "out")
    first = result.stderr.splitlines()[0]
    assert result.exit_code == 1 and first.startswith("[1/2] ") and name in first and cause in first
    assert first.endswith(".") and ". " not in first
    assert list(read_survey("out").photometry.flux_ujy) == approx([-3, 200, 210])
    assert sum(f"oid={OTHER}" in request for request in brokers.requests) <= 3
    assert not any("elsewhere" in request for request in brokers.requests)


def test_a_lone_failure_is_the_commands_error_and_writes_nothing(run, brokers, tmp_path):
    result = run("fetch", "SN2020zzz")
    assert result.exit_code == 1 and result.stderr.count("\n") == 1 and not list(tmp_path.iterdir())


def test_a_pause_that_the_service_asks_for_is_kept(brokers, pauses):
    brokers.faults["/lightcurve?"] = [(429, {"Retry-After": "7"}), 503, None]
    assert len(fetch_survey(GOOD).photometry) == 3 and pauses == [7, 3]


@pytest.mark.parametrize("fault", [500, "cut", "cut with no length", (429, {"Retry-After": "soon"})])
def test_a_passing_fault_costs_nothing(brokers, fault):
    brokers.faults = {"resolver": [fault, None], "/lightcurve?": [fault, None]}
    survey = fetch_survey(GOOD)
    assert len(survey.photometry) == 3 and survey.objects.redshift[GOOD] == 0.03


def test_the_last_pause_that_is_asked_for_is_kept_before_the_next_request(brokers, pauses):
    brokers.faults["resolver"] = [(429, {"Retry-After": "7"})]
    assert len(fetch_survey(GOOD).photometry) == 3 and pauses == [7, 7, 7]


def test_a_service_that_asks_for_a_long_pause_is_left_alone(brokers, pauses):
    brokers.faults["/ALERCE/"] = [(429, {"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"})]
    notes = " ".join(fetch_survey([GOOD, OTHER]).notes)
    assert notes.count("served, since ALeRCE asked for a pause of over a minute") == 2
    assert sum("/ALERCE/" in request for request in brokers.requests) == 1 and not pauses


def test_a_certificate_is_checked_and_its_failure_named(monkeypatch, tmp_path):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Brokers(context) as server:
        stand_in(server.address, monkeypatch.setenv)
        server.alerce[GOOD] = as_alerce(POINTS, GOOD)
        with pytest.raises(SnplateauError, match="the certificate of ALeRCE could not be verified"):
            fetch_survey(GOOD)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "ours.pem"))
        with pytest.raises(SnplateauError, match="file of certificates"):
            fetch_survey(GOOD)
        authority.cert_pem.write_to_path(tmp_path / "ours.pem")
        assert len(fetch_survey(GOOD).photometry) == 3


def test_a_proxys_failure_is_named(brokers, monkeypatch):
    stand_in(brokers.address.replace("http", "https"), monkeypatch.setenv)
    for variable in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setenv("https_proxy", brokers.address)
    with pytest.raises(SnplateauError, match="the proxy did not pass the request to ALeRCE"):
        fetch_survey(GOOD)


def test_a_service_out_of_reach_is_not_waited_for_again(brokers, monkeypatch, pauses):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        stand_in(f"http://127.0.0.1:{not_listening.getsockname()[1]}", monkeypatch.setenv)
        with pytest.raises(SnplateauError, match="ALeRCE could not be reached"):
            fetch_survey([GOOD, OTHER])
    assert pauses == [3, 3, 3]  # once for each of ALeRCE's two services, and once for Fink


def test_files_are_replaced_only_on_request_and_only_whole(run, brokers, monkeypatch, tmp_path):
    assert run("fetch", GOOD, "-o", "out").exit_code == 0
    before, asked = (
        {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()},
        len(brokers.requests),
    )
    assert "--force" in run("fetch", OTHER, "-o", "out").stderr
    assert "Cannot write" in run("fetch", OTHER, "-o", "out/objects.csv/below").stderr
    assert len(brokers.requests) == asked
    to_csv = pd.DataFrame.to_csv

    def until_full(table, path, **options):
        to_csv(table, path, **options)
        if path.name == "objects.csv":
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(pd.DataFrame, "to_csv", until_full)
    assert "Cannot write out: no space left on device." in run("fetch", OTHER, "-o", "out", "--force").stderr
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


@pytest.mark.parametrize(
    "name",
    ["", f"{GOOD}/../x", f"{GOOD}?a=1", f"{GOOD}\n/x", "SN 2023", "2020ab%2F", "２０２０abc", "2020abK"],
)
def test_what_is_not_a_name_is_never_sent(brokers, name):
    with pytest.raises(SnplateauError, match="is not a ZTF, Rubin or IAU name"):
        fetch_survey(name.replace("K", "\u212a"))
    assert not brokers.requests


def test_a_services_text_is_no_more_trusted_than_a_users(brokers):
    brokers.register("SN 2020bad", f"../x, {GOOD}", 0.03, "=1+1")
    assert fetch_survey("2020bad").objects.type.tolist() == [""]
    assert not any(".." in request for request in brokers.requests)


@given(
    st.lists(
        st.sampled_from(["SN", "AT", "2020", "abc", "ZTF20", "abcdefg", RUBIN, " ", "/", ","])
        | st.text(max_size=2)
    )
)
def test_a_recognised_name_is_letters_and_digits(pieces):
    for name in filter(None, map(recognised, split_names(["".join(pieces)]))):
        assert name.text.isascii() and name.text.isalnum()


def test_a_killed_download_resumes_with_the_replies_that_it_had(run, brokers, tmp_path):
    assert run("fetch", GOOD, OTHER, "-o", "whole").exit_code == 0
    unbroken, brokers.faults = list(brokers.requests), {f"oid={OTHER}": ["hang", None]}
    command = [sys.executable, "-m", "snplateau.cli", "fetch", GOOD, OTHER, "-o", "out"]
    with subprocess.Popen(command) as process:
        while len(brokers.faults[f"oid={OTHER}"]) > 1 and process.poll() is None:
            time.sleep(0.02)
        process.kill()
    assert not Path("out").exists()
    brokers.requests.clear()
    torn = max(Path("out.checkpoint").iterdir(), key=lambda path: path.stat().st_size)
    torn.write_bytes(torn.read_bytes()[:-9])
    assert run("fetch", GOOD, OTHER, "-o", "out").exit_code == 0
    assert sum(GOOD in request for request in brokers.requests) == 1
    assert 0 < sum(OTHER in request for request in brokers.requests) < sum(OTHER in each for each in unbroken)
    for name in ("photometry.csv", "objects.csv"):
        assert Path("out", name).read_bytes() == Path("whole", name).read_bytes()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "whole"]


@pytest.mark.parametrize(
    ("stale", "options", "used"), [(False, [], True), (True, [], False), (True, ["--resume"], True)]
)
def test_replies_are_taken_up_unless_they_may_lack_a_night(run, brokers, stale, options, used):
    fetch_survey(GOOD, checkpoint="out.checkpoint")
    asked = len(brokers.requests)
    if stale:
        os.utime(next(Path("out.checkpoint").iterdir()), (0, 0))
    said = run("fetch", GOOD, "-o", "out", *options).stderr
    assert ("Continuing from the checkpoint" if used else "over a day old") in said
    assert len(brokers.requests) == (asked if used else 2 * asked)


def test_a_failed_download_costs_no_earlier_reply(run, brokers):
    fetch_survey(GOOD, checkpoint="out.checkpoint")
    earlier = set(Path("out.checkpoint").iterdir())
    assert run("fetch", "ZTF99aaaaaaa", "-o", "out").exit_code == 1
    assert set(Path("out.checkpoint").iterdir()) == earlier


def test_a_blocked_checkpoint_stops_nothing(run, brokers, caplog):
    Path("out.checkpoint").write_text("mine")
    assert run("fetch", GOOD, "-o", "out", "--force").exit_code == 0
    assert caplog.text.count("goes on without that checkpoint") == 1
    assert Path("out.checkpoint").read_text() == "mine"


def test_a_download_gives_way_to_another(run, brokers):
    with sole_writer("out"), ThreadPoolExecutor(1) as other:
        result = other.submit(main, ["fetch", GOOD, "-o", "out"], standalone_mode=False)
        assert "Another run is writing out" in str(result.exception())
    assert not brokers.requests
