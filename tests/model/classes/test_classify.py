"""`classify` and the model `mixture`, on simulated members of the classes and on real objects."""

from dataclasses import replace

import classes_reference as reference
import numpy as np
import pandas as pd
import pytest

from snplateau.data import SnplateauError, read_survey
from snplateau.model import classify, fit, forecast, load_fit, sn_table
from snplateau.model.classes import classifying
from snplateau.model.classes.definition import CLASSES

KINDS = ["Ia"] * 20 + ["II"] * 12 + ["Ibc", "IIn", "SLSN"] * 2
CHANCES = [f"p_{name}" for name in CLASSES]


@pytest.fixture(scope="module")
def survey():
    return reference.survey(KINDS, seed=1)


@pytest.fixture(scope="module")
def types(survey):
    return classify(survey)


def with_objects(survey, **columns):
    return replace(survey, objects=survey.objects.assign(**columns))


def test_members_get_their_classes(survey, types):
    assert list(types.reset_index()) == [
        "sn",
        "type",
        *CHANCES,
        "p_typical",
        "redshift",
        "redshift_lo",
        "redshift_hi",
        "note",
    ]
    assert np.mean(types["type"] == KINDS) > 0.85
    np.testing.assert_allclose(types[CHANCES].sum(axis=1), 1)
    np.testing.assert_allclose(types["redshift"], survey.objects["redshift"])
    assert types["redshift_lo"].isna().all()
    assert 0.3 < classify(reference.survey(6 * KINDS, seed=1))["p_typical"].median() < 0.7


def test_the_type_column_is_no_evidence_and_an_objects_company_is_none(survey, types):
    other = classify(with_objects(survey, type="SLSN-I").select(sn=types.index[18:23]))
    pd.testing.assert_frame_equal(other, types.iloc[18:23])


def test_a_missing_redshift_is_fitted_and_a_rough_one_narrows_that(survey):
    true, some = survey.objects["redshift"][:32], survey.select(sn=survey.objects.index[:32])
    found = classify(with_objects(some, redshift=np.nan))
    pd.testing.assert_frame_equal(
        found.drop(columns="note"), classify(some, use_redshifts=False).drop(columns="note")
    )
    assert (found["redshift"] / true - 1).abs().median() < 0.2 and found["note"].str.contains("fitted").all()
    assert 0.5 < true.between(found["redshift_lo"], found["redshift_hi"]).mean() < 0.95
    rough = classify(with_objects(some, redshift_err=0.08 * true))
    widths = [(each["redshift_hi"] - each["redshift_lo"])[20:].median() for each in (found, rough)]
    assert 0 < widths[1] < widths[0] / 2


def test_a_redshift_far_from_the_hosts_is_found():
    one = reference.survey(["Ia"], seed=3)
    found = classify(with_objects(one, redshift=0.4, redshift_err=0.03), shares={"Ia": 1.0})
    assert found["redshift"].iloc[0] == pytest.approx(one.objects["redshift"].iloc[0], rel=0.35)


def test_the_first_days_know_nothing_of_the_later_ones(survey):
    some = survey.select(sn=survey.objects.index[:3])
    late = some.photometry["mjd"] > reference.T0 + 40
    spoilt = replace(
        some, photometry=some.photometry.assign(flux_ujy=some.photometry["flux_ujy"].mask(late, 0.0))
    )
    pd.testing.assert_frame_equal(classify(some, first_days=20), classify(spoilt, first_days=20))


def test_shares_act_as_a_prior(survey, types):
    some = survey.select(sn=types.index[:4])
    odds = [
        each["p_Ibc"] / each["p_Ia"]
        for each in (classify(some, shares={"Ia": 0.2, "Ibc": x}) for x in (0.1, 0.4))
    ]
    np.testing.assert_allclose(odds[1], 4 * odds[0])
    for shares, words in (({"Ib": 0.1}, "no class called 'Ib'"), ({"Ia": 0.8, "II": 0.8}, "add up to 1")):
        with pytest.raises(SnplateauError, match=words):
            classify(some, shares=shares)


def test_awkward_objects_have_rows_that_say_so(survey, run, tmp_path):
    some = survey.select(sn=survey.objects.index[:8])
    rows = some.photometry.copy()
    rows = rows[
        (rows["sn"] != "T000") | rows.index.isin(rows[rows["sn"] == "T000"].nlargest(2, "flux_ujy").index)
    ]
    rows.loc[rows["sn"] == "T001", "flux_ujy"] = 0.5
    rows.loc[rows["sn"] == "T005", "flux_ujy"] = 500 * (1.1 + np.sin(rows["mjd"][rows["sn"] == "T005"] / 3))
    rows.replace({"sn": {"T007": "=1+1"}}).to_csv(tmp_path / "photometry.csv", index=False)
    redshifts = [0.05, 0.05, 5.0, -0.2, 300.0, *some.objects["redshift"][5:]]
    pd.DataFrame({"sn": [*some.objects.index[:7], "=1+1"], "redshift": redshifts}).to_csv(
        tmp_path / "objects.csv", index=False
    )
    result = run("classify", tmp_path / "photometry.csv", "-o", tmp_path / "types.csv")
    assert "8 objects" in result.stdout and "2 not classified" in result.stdout
    table = pd.read_csv(tmp_path / "types.csv", index_col="sn")
    for name, words in enumerate(
        ["too few points", "no detection", "impossible", "impossible", "impossible", "scatter"]
    ):
        assert words in table["note"][f"T{name:03d}"]
    assert table.loc[["T000", "T001"], ["type", *CHANCES]].isna().all(axis=None)
    assert table["type"][["T002", "T003", "T004", "'=1+1"]].eq("Ia").all()


def test_only_a_table_of_types_is_replaced(survey, tmp_path):
    one, path = survey.select(sn="T000"), tmp_path / "types.csv"
    classify(one, output=path), classify(one, output=path)
    path.write_text("sn,mjd,flux\n")
    with pytest.raises(SnplateauError, match="another kind of file"):
        classify(one, output=path)
    assert path.read_text() == "sn,mjd,flux\n"


def test_a_stopped_run_resumes_with_the_batches_of_the_same_data(survey, types, tmp_path, monkeypatch):
    def stop(progress):
        if progress.fraction:
            raise KeyboardInterrupt

    def counted(batch, *rest, work=classifying.classify_survey):
        done.append(batch.objects.index[0])
        return work(batch, *rest)

    monkeypatch.setattr(classifying, "BATCH", 4)
    folder, done = tmp_path / "checkpoint", []
    with pytest.raises(KeyboardInterrupt):
        classify(survey, checkpoint=folder, progress=stop)
    kept = len(list(folder.iterdir()))
    monkeypatch.setattr(classifying, "classify_survey", counted)
    pd.testing.assert_frame_equal(classify(survey, checkpoint=folder, resume=True), types)
    assert 0 < kept == 10 - len(done) and not folder.exists()
    with pytest.raises(KeyboardInterrupt):
        classify(survey, checkpoint=folder, progress=stop, use_redshifts=False)
    pd.testing.assert_frame_equal(classify(survey, checkpoint=folder, resume=True), types)


def test_real_objects_of_a_survey_that_taught_nothing(shared):
    truth = pd.read_csv(shared / "data/yse/published.csv", index_col="sn")["spec_class_broad"]
    truth = truth[truth.isin(["SN Ia", "SN II"])][::4]
    found = classify(read_survey(shared / "data/yse", sn=list(truth.index))).loc[truth.index]
    assert np.mean("SN " + found["type"].replace("IIn", "II") == truth) > 0.8


def test_a_forecast_says_how_likely_its_class_is(survey):
    chances = [
        forecast(survey.select(sn=sn), population="snii", effort="quick").class_probabilities
        for sn in ("T000", "T020")
    ]
    assert chances[0]["II"] < 0.05 and chances[1]["II"] > 0.5


def test_the_mixture_finds_the_plateaus_and_its_classes_serve(survey, run, tmp_path):
    typed = np.arange(len(KINDS)) % 4 == 0
    hidden = with_objects(
        survey,
        type=np.where(typed, KINDS, ""),
        redshift=survey.objects["redshift"].mask(survey.objects.index == "T021"),
    )
    hidden.objects.loc["T022", "type"] = "TDE"
    path = tmp_path / "mixture.nc"
    fit(hidden, model="mixture", effort="quick", chains=2, individual=False, output=path)
    result = load_fit(path)
    fitted = survey.objects["type"][result["posterior"]["sn"].values]
    assert {"T020", "T021"} <= set(fitted.index) and "T022" not in fitted and (fitted == "II").sum() >= 10
    assert (fitted == "Ia").sum() <= 1 and len(result["types"]["sn"]) == len(KINDS)
    np.testing.assert_allclose(result["types"]["share"].mean("share_draw")[:2], [0.53, 0.3], atol=0.1)
    row = sn_table(result).loc["T021"]
    assert 0.7 * row["redshift_lo"] < survey.objects["redshift"]["T021"] < 1.4 * row["redshift_hi"]
    assert "Their shares are Ia" in result.attrs["notes"]

    survey.write(tmp_path / "survey")
    run("classify", tmp_path / "survey", "--population", path, "-o", tmp_path / "types.csv")
    assert np.mean(pd.read_csv(tmp_path / "types.csv")["type"] == KINDS) > 0.85
    under = fit(survey.select(sn="T023"), population=path, effort="quick")
    assert under.attrs["model"] == "mixture" and sn_table(under)["t_pt"].notna().all()


def test_what_has_no_classes_or_no_plateaus_is_refused(survey, small_fit):
    with pytest.raises(SnplateauError, match="only mixture learns them"):
        classify(survey, population=small_fit)
    with pytest.raises(SnplateauError, match="no plateau to fit"):
        fit(survey.select(sn=["T000", "T001"]), model="mixture")
