"""Seasons, reference dates, stacking, and which SNe a fit takes."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from snplateau.data import SnplateauError, Survey
from snplateau.data.prepare import prepare

pytestmark = pytest.mark.fast

EXPLOSION = 59050


def curve(sn="a", band="ps1::r", mjd=None, flux=None):
    """Five seasons of 150 days, with an SN of 100 days in the third."""
    if mjd is None:
        mjd = np.concatenate([59000 + 365 * year + np.arange(0.0, 150, 5) for year in range(-2, 3)])
    if flux is None:
        flux = np.where((mjd >= EXPLOSION) & (mjd < EXPLOSION + 100), 100.0, 0.0)
    return pd.DataFrame({"sn": sn, "band": band, "mjd": mjd, "flux_ujy": flux, "flux_err_ujy": 2.0})


def survey(*curves, **facts):
    rows = pd.concat(curves, ignore_index=True)
    return Survey(rows, pd.DataFrame({"redshift": 0.05} | facts, index=rows.sn.unique()))


def test_the_sns_season_and_one_on_either_side_are_kept():
    curves = prepare(survey(curve()))
    assert (curves.observed.mjd.min(), curves.observed.mjd.max()) == (59000 - 365, 59145 + 365)
    assert (curves.constant.reference_mjd.item(), curves.constant.during_season.item()) == (EXPLOSION, True)


def test_bright_strays_years_away_do_not_move_the_reference_date():
    rows = curve()
    rows.loc[[3, 4, 140], "flux_ujy"] = 5000.0
    assert prepare(survey(rows)).constant.reference_mjd.item() == EXPLOSION


def test_an_sn_that_is_there_when_the_season_opens_did_not_explode_during_it():
    rows = curve()
    assert not prepare(survey(rows[~rows.mjd.between(59000, EXPLOSION - 1)])).constant.during_season.item()


def test_the_user_overrides_both_rules():
    constant = prepare(survey(curve(), reference_mjd=59060.0, during_season=0.0)).constant
    assert (constant.reference_mjd.item(), constant.during_season.item()) == (59060, False)


def test_an_event_that_may_be_noise_is_named_unless_the_user_dates_it():
    faint = curve("faint").assign(flux_ujy=lambda rows: rows.flux_ujy * 0.08)
    assert "5σ for faint: noise may" in " ".join(prepare(survey(curve(), faint)).notes)
    assert "noise may" not in " ".join(prepare(survey(faint, reference_mjd=59050.0)).notes)


def test_detections_alone_keep_the_event_and_say_so():
    rows = curve(mjd=np.r_[58000.0, np.arange(59050.0, 59150, 5), 59900], flux=np.r_[20, [100.0] * 20, 20])
    curves = prepare(survey(rows))
    assert (curves.observed.mjd.min(), curves.observed.mjd.max()) == (59050, 59145)
    assert "detections only" in " ".join(curves.notes)


def with_late_points(days, flux):
    """Detections alone: a plateau, a tail that fades as cobalt-56 does until day 195, and these."""
    early = np.arange(0.0, 200, 5)
    light = np.where(early < 100, 5000, 1000 * 10 ** (-0.0039 * (early - 100)))
    return survey(curve(mjd=EXPLOSION + np.r_[early, days], flux=np.r_[light, flux]))


@pytest.mark.parametrize("days", [np.r_[205.0], np.r_[330.0], np.arange(210.0, 500, 10)])
def test_with_detections_alone_a_fading_tail_counts_until_day_400(days):
    curves = prepare(with_late_points(days, 1000 * 10 ** (-0.0039 * (days - 100))))
    assert curves.observed.sizes["obs"] == 40 + (days <= 400).sum()


def test_with_detections_alone_late_points_that_stay_level_are_left_out():
    days = np.arange(260.0, 400, 10)
    curves = prepare(with_late_points(days, np.full(len(days), 50.0)))
    assert curves.observed.mjd.max() == EXPLOSION + 195 and "Left out 14 points" in " ".join(curves.notes)


def test_a_limit_reaches_the_fit_as_the_flux_that_the_sn_was_below():
    rows = curve().assign(is_limit=lambda rows: rows.flux_ujy == 0, limit_ujy=10.0)
    curves = prepare(survey(rows))
    limits = curves.observed.isel(obs=curves.observed.is_limit.values)
    assert limits.lum.values * curves.constant.ujy_per_lum.item() == approx(10)
    assert not limits.detected.any()
    assert curves.constant.during_season.item()


def test_errors_have_a_floor_of_one_percent():
    observed = prepare(survey(curve().assign(flux_err_ujy=1e-3))).observed
    assert (observed.lum_err / observed.lum)[observed.detected].values == approx(0.01)


def test_dust_can_be_switched_off():
    dusty = survey(curve(), mwebv=0.1)
    ratio = prepare(dusty).observed.lum.max() / prepare(dusty, dust=False).observed.lum.max()
    assert 2.5 * np.log10(ratio) == approx(0.25, abs=0.02)


def test_an_sn_with_its_own_distance_needs_no_redshift():
    constant = prepare(survey(curve(), redshift=np.nan, distmod=29.0)).constant
    assert (constant.distmod.item(), constant.redshift.item()) == (29, 0)
    assert np.abs(constant.kcorrection).max() < 1e-12


def test_whoever_is_left_out_is_named():
    curves = [
        curve("good"),
        curve("no z"),
        curve("dark", flux=0.0),
        curve("brief", mjd=np.r_[59060.0]),
        curve("n"),
    ]
    every = survey(
        *curves, redshift=[0.05, np.nan, 0.05, 0.05, 0.05], type=["SN II-P", "II", "II", "II", "IIn"]
    )
    prepared = prepare(every)
    assert list(prepared.constant.sn) == ["good"]
    for cause, name in (
        ("redshift", "no z"),
        ("no detection", "dark"),
        ("fewer than 3", "brief"),
        ("--type", "IIn"),
    ):
        assert any(cause in note and name in note for note in prepared.notes)
    assert list(prepare(every.select(types=["IIn"])).constant.sn) == ["n"]
    with pytest.raises(SnplateauError, match=r"no SN to fit: left out 1 SN with no redshift .*: no z\.$"):
        prepare(every.select(sn=["no z"]))


def test_surveys_mix_and_an_sn_may_lack_a_band():
    curves = prepare(survey(curve("a", "ps1::i"), curve("a", "ztfg"), curve("b", "lsstr")))
    assert list(curves.constant.band) == ["ztfg", "lsstr", "ps1::i"]
    assert set(zip(curves.observed.sn_index.values, curves.observed.band_index.values, strict=True)) == {
        (0, 0),
        (0, 2),
        (1, 1),
    }
    assert np.isfinite(curves.constant.kcorrection).all()


def test_atlas_is_stacked_by_night_without_its_outliers():
    # The first night straddles midnight UT, as South Africa's do.
    mjd = np.r_[59049.98, 59049.99, 59050.01, 59050.02, 59052.5, 59052.51, 59054.5]
    flux = np.r_[99.0, 101, 900, 100, 90, 110, 80]
    curves = prepare(survey(curve(band="atlaso", mjd=mjd, flux=flux), curve(band="ztfg", mjd=mjd, flux=flux)))
    rows = curves.observed.to_dataframe()
    assert (rows.band_index == 0).sum() == 7
    nights = rows[rows.band_index == 1]
    assert list(nights.flux_ujy) == approx([100, 100, 80])
    assert list(nights.flux_err_ujy) == approx([2 / np.sqrt(3), 10, 2])
    assert "7 ATLAS exposures into 3 nightly points, rejecting 1 outlier" in " ".join(curves.notes)


def test_a_saturated_exposures_limit_is_left_out_and_true_ones_are_kept():
    detections = [
        (band, 60000.0 + day, 1e4, np.nan) for band in ("uvot::uvw1", "ztfg") for day in (1, 2, 3, 5)
    ]
    detections += [("ztfg", 60040.0 + day, 5e3, np.nan) for day in range(3)]
    false = [("uvot::uvw1", 60001.5, 0.0, 30.0), ("uvot::b", 60004.0, 0.0, 30.0)]
    true = [("ztfg", 60000.0, 0.0, 30.0), ("uvot::uvw1", 60041.0, 0.0, 30.0)]
    rows = pd.DataFrame([*detections, *false, *true], columns=["band", "mjd", "flux_ujy", "limit_ujy"])
    rows = rows.assign(sn="A", flux_err_ujy=10.0, is_limit=rows["limit_ujy"].notna())
    curves = prepare(Survey(rows, pd.DataFrame({"redshift": 0.01}, pd.Index(["A"], name="sn"))))
    assert sorted(curves.observed["mjd"].values[curves.observed["is_limit"].values]) == [60000.0, 60041.0]
    assert any("Left out 2 limits far below a detection" in note for note in curves.notes)
