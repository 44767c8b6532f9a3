import numpy as np
import pytest

from snplateau.dashboard.plots.comparison import parameter_table
from snplateau.dashboard.plots.curves import light_curves
from snplateau.dashboard.plots.fits import ComparedFit
from snplateau.data.errors import SnplateauError
from snplateau.model.results.prediction import luminosity_draws

pytestmark = pytest.mark.fast

SN, BAND = "SIM-003", "ps1::r"


def layer(chart, name):
    return next(each for frame in chart.frames for each in frame.layers if each.name == name)


def rows_at(fit, sn, band, mjd):
    observed, constant = fit["observed_data"].to_dataset().to_dataframe(), fit["constant_data"]
    names, bands = (
        constant["sn"].values[observed["sn_index"]],
        constant["band"].values[observed["band_index"]],
    )
    return observed[(names == sn) & (bands == band)].set_index("mjd").loc[mjd]


@pytest.mark.parametrize("role", ["individual", "hierarchical"])
def test_bands_are_the_percentiles_of_the_predicted_curves(example_fit, role):
    chart = light_curves(example_fit, SN, BAND)
    median, one, two = (layer(chart, f"{role} {BAND} {name}") for name in ("median", "1σ", "2σ"))
    draws = luminosity_draws(example_fit, SN, BAND, median.x, individual=role == "individual", max_draws=300)
    expected = np.percentile(draws, [2.275, 15.866, 50, 84.134, 97.725], axis=0)
    np.testing.assert_allclose([two.low, one.low, median.y, one.high, two.high], expected, atol=1e-5)


def test_apparent_magnitudes_are_those_of_the_fluxes_as_read(example_fit):
    chart = light_curves(example_fit, SN, BAND, scale="apparent")
    seen, faint = (layer(chart, f"{BAND} {kind}") for kind in ("detections", "non-detections"))
    np.testing.assert_allclose(
        seen.y, 23.9 - 2.5 * np.log10(rows_at(example_fit, SN, BAND, seen.x)["flux_ujy"]), atol=1e-4
    )
    limits = 3 * rows_at(example_fit, SN, BAND, faint.x)["flux_err_ujy"]
    np.testing.assert_allclose(faint.y, 23.9 - 2.5 * np.log10(limits), atol=1e-4)
    assert chart.frames[0].y.start > chart.frames[0].y.end


def test_phase_is_in_the_rest_frame_from_the_explosion(example_fit):
    dates, phases = (
        layer(light_curves(example_fit, SN, BAND, time=time), f"{BAND} detections").x
        for time in ("mjd", "phase")
    )
    t0, z = (
        example_fit["posterior"]["t0"].sel(sn=SN).median(),
        example_fit["constant_data"]["redshift"].sel(sn=SN),
    )
    np.testing.assert_allclose(phases, (dates - float(t0)) / (1 + float(z)), atol=1e-3)


def test_residuals_are_in_reported_errors(example_fit):
    residuals = layer(light_curves(example_fit, SN, BAND), f"hierarchical {BAND} residuals")
    rows = rows_at(example_fit, SN, BAND, residuals.x)
    median = luminosity_draws(example_fit, SN, BAND, residuals.x, max_draws=300).median("sample").values
    np.testing.assert_allclose(residuals.y, (rows["lum"] - median) / rows["lum_err"], atol=1e-3)


@pytest.mark.parametrize("scale", ["luminosity", "absolute"])
def test_the_range_frames_every_supernova_and_not_its_empty_seasons(example_fit, scale):
    for sn in example_fit["constant_data"]["sn"].values:
        chart = light_curves(example_fit, sn, BAND, scale=scale)
        x, y, median = chart.frames[1].x, chart.frames[1].y, layer(chart, f"hierarchical {BAND} median")
        assert 100 < x.end - x.start < 450
        assert 0.3 < ((median.y - y.start) / (y.end - y.start)).max() < 1


def test_a_simulations_truth_runs_through_its_points(example_fit):
    ratios = []
    for sn in example_fit["constant_data"]["sn"].values[:6]:
        chart = light_curves(example_fit, sn, BAND)
        truth, seen = layer(chart, f"{BAND} truth"), layer(chart, f"{BAND} detections")
        ratios += list(np.interp(seen.x, truth.x, truth.y) / seen.y)
    assert np.median(np.abs(np.log(np.abs(ratios)))) < 0.25


def test_a_band_with_no_data_or_no_detection_says_what_is_shown(awkward_fit):
    empty = light_curves(awkward_fit, "000123", "ps1::g")
    assert empty.note.startswith(
        "No data in this band during the event: this is what the population predicts"
    )
    assert layer(empty, "hierarchical ps1::g median").y.max() > 0
    assert light_curves(awkward_fit, "000123", "ps1::r", scale="absolute").note.startswith("No detection")


def test_a_compared_fit_at_another_distance_is_drawn_through_the_same_points(example_fit, reshaped):
    def twice_as_luminous(group):
        if "ujy_per_lum" in group:
            return group.assign(ujy_per_lum=group["ujy_per_lum"] / 2)
        return (
            group.assign(Mp=2 * group["Mp"], Yb=2 * group["Yb"])
            if "Mp" in group and "statistic" not in group.dims
            else group
        )

    chart = light_curves(example_fit, SN, BAND, compare=ComparedFit("far", reshaped(twice_as_luminous)))
    assert [frame.title for frame in chart.frames[:3]] == ["Individual", "Hierarchical", "far (simulated)"]
    own, other = (layer(chart, f"{role} {BAND} median").y for role in ("hierarchical", "compared"))
    np.testing.assert_allclose(other, own, atol=1e-6)


def test_a_compared_fit_without_the_supernova_is_left_out_in_words(example_fit, awkward_fit):
    chart = light_curves(
        example_fit, "SIM-001", BAND, compare=ComparedFit("other", awkward_fit), residuals=False
    )
    assert len(chart.frames) == 2
    assert "other has no such curve" in chart.note


def test_the_table_gives_the_intervals_and_how_far_pooling_narrowed_them(example_fit):
    table = parameter_table(example_fit, SN, BAND).numbers().set_index("parameter")
    alone, pooled = (
        np.percentile(example_fit[group]["plateau"].sel(sn=SN, band=BAND), [16, 50, 84])
        for group in ("posterior_individual", "posterior")
    )
    row = table.loc["Plateau duration tp + t₂ (d)"]
    np.testing.assert_allclose(
        row[["hierarchical_q16", "hierarchical", "hierarchical_q84"]].astype(float), pooled, rtol=1e-5
    )
    assert row["narrowed"] == pytest.approx(np.ptp(alone) / np.ptp(pooled), rel=1e-4)
    assert np.isnan(table.loc["Early rise time t₁ (d)", "narrowed"]), "the prior holds it, not pooling"


def test_a_curve_whose_chains_disagree_says_so(awkward_fit):
    for item in (
        light_curves(awkward_fit, "SIM-008", "ps1::i"),
        light_curves(awkward_fit, "SIM-008"),
        parameter_table(awkward_fit, "SIM-008", "ps1::i"),
    ):
        assert "hierarchical R̂ = 9.87" in item.warning
    assert not light_curves(awkward_fit, "SIM-008", "ps1::g").warning


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sn": "SIM-0033"}, "did you mean SIM-003"),
        ({"band": "r"}, "its bands are"),
        ({"scale": "flux"}, "choose from"),
    ],
)
def test_a_wrong_name_is_one_sentence(example_fit, options, words):
    with pytest.raises(SnplateauError, match=words):
        light_curves(example_fit, **{"sn": SN, "band": BAND} | options)
