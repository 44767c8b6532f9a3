"""The cut on the peak, the survey's volume, and the population by volume against theory."""

import json
from dataclasses import replace

import numpy as np
import pytest
from astropy.cosmology import Planck18
from pytest import approx

from snplateau.data import SnplateauError
from snplateau.data.prepare import prepare
from snplateau.data.selection import PeakSelection, observed_peaks, read_completeness, select_by_peak
from snplateau.model import example_path, fit, load_fit, save_fit, summarise
from snplateau.model.results.by_volume import ByVolume
from snplateau.model.results.contents import light_curves
from snplateau.model.results.estimates import estimates_of
from snplateau.model.results.physics.volume import SurveyVolume


def test_one_wild_point_is_no_peak(small_survey):
    curves = prepare(small_survey)
    before, flux = observed_peaks(curves), curves.observed["flux_ujy"].values.copy()
    own = curves.observed["sn_index"].values == 2
    assert before["magnitude"][2] == approx(23.9 - 2.5 * np.log10(flux[own].max()))
    flux[np.flatnonzero(own & curves.observed["detected"].values)[-1]] *= 1e3
    spoiled = replace(curves, observed=curves.observed.assign(flux_ujy=("obs", flux)))
    assert observed_peaks(spoiled).equals(before)
    assert (observed_peaks(curves, "ps1::g")["magnitude"] >= before["magnitude"] - 0.3).all()


def test_the_volume_is_euclidean_nearby_and_cosmological_far_away():
    near = SurveyVolume(PeakSelection(8.0))
    assert near(-17.0) == approx(4 / 3 * np.pi, rel=0.01) and near(-18.0) / near(-17.0) == approx(
        10**0.6, 0.01
    )
    z = np.linspace(0, 0.3, 301)
    expected = 4 * np.pi * np.trapezoid(Planck18.differential_comoving_volume(z).value / (1 + z), z)
    far = SurveyVolume(PeakSelection(23.0), "Planck18")
    assert far(23 - Planck18.distmod(0.3).value) == approx(expected, rel=0.01)
    half = SurveyVolume(PeakSelection(completeness=((7.0, 1.0), (7.001, 0.5), (8.0, 0.5))))
    assert half(-17.0) == approx((near(-17.0) + near(-16.0)) / 2, rel=0.01)
    assert near(-17.0, brighter_than=7.0) == approx(near(-16.0), rel=0.01)


def test_each_quantity_moves_by_its_covariance_with_the_peak():
    example = load_fit(example_path("smooth"))
    example["constant_data"].attrs["selection"] = json.dumps({"peak_limit": 14.0, "completeness": []})
    new = ByVolume(example, estimates_of(example), "ps1::r")
    peak = new.observed.in_band(new.sample.band).get("peak_mag").values
    for name in ("peak_mag", "m50", "s2", "t_pt"):
        seen, true = new.observed.get(name).values, new.get(name).values
        covariance = np.mean((seen - seen.mean(1, keepdims=True)) * peak)
        moved = np.mean(np.median(true, axis=1) - np.median(seen, axis=1))
        assert moved == approx(1.382 * covariance, abs=0.1 * float(seen.std())), name
    assert np.median(new.get("peak_mag")) - np.median(new.observed.get("peak_mag")) > 0.5
    seen, true = (each.get("host_ebv").values.mean(axis=1) for each in (new.observed, new))
    assert np.median(true / seen) > np.median(1 / (1 - 1.382 * new.sample.per_ebv * seen)) - 0.05 > 1


def test_a_limit_is_applied_stored_and_kept_by_a_refit(run, small_fit, small_fit_path, tmp_path):
    peaks = observed_peaks(light_curves(small_fit))["magnitude"]
    limit, cut = round(peaks.median(), 3), tmp_path / "cut.nc"
    quick = ("--effort", "quick", "--no-individual", "--chains", 2)
    done = run("fit", small_fit_path, "--peak-limit", limit, *quick, "-o", cut)
    assert "by volume" in done.stdout and "Left out 4 SNe with no peak brighter than" in done.stderr
    found = json.loads(run("summary", cut, "--json").stdout)
    assert [row["sn"] for row in found["sne"]] == list(small_fit["posterior"]["sn"].values[peaks < limit])
    assert list(found["population_by_volume"]) == list(found["population"])
    seen, true = (
        found[part]["peak_mag"]["centre"]["median"] for part in ("population", "population_by_volume")
    )
    assert true > seen and 0 < found["selection"]["extrapolated_share"]["median"] <= 1
    text = run("summary", cut).stdout
    assert "centre by volume" in text and f"The data stop at {found['selection']['faintest_sn']}" in text

    save_fit(fit(cut, population="ps1", effort="quick"), tmp_path / "again.nc")
    again = summarise(load_fit(tmp_path / "again.nc"))
    assert again["selection"]["peak_limit"] == limit and again["population_by_volume"] is None
    with pytest.raises(SnplateauError, match="a fainter limit or another band needs the original files"):
        fit(cut, peak_limit=limit + 1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"peak_limit": 12}, r"no SN to fit: none peaks brighter than 12 mag in any band, and the brightest"),
        ({"peak_limit": -17}, "is an apparent magnitude"),
        ({"peak_limit": float("nan")}, "is an apparent magnitude"),
        ({"peak_limit": 22, "model": "individual"}, "has no population to correct"),
        ({"peak_limit": 22, "peak_band": "ztfr"}, "no band 'ztfr' for the peak"),
        ({"peak_band": "ps1::r"}, "needs a peak limit"),
        ({"completeness": "missing.csv"}, "Cannot read missing.csv"),
        ({"completeness": [[0.9, 18], [0.5, 19]]}, "apparent magnitudes"),
        ({"completeness": [[18, -0.1], [19, 0.5]]}, "from 0 to 1"),
        ({"completeness": [18, 19]}, "two columns"),
    ],
)
def test_what_cannot_work_is_refused(small_survey, options, words):
    with pytest.raises(SnplateauError, match=words):
        fit(small_survey, **options)


@pytest.mark.parametrize(
    "text", ["mag,share\n19,0.5\n18,1\n20,0\n21,0", "# BTS\n18 100%\n19 50%\n20 0\n21 0\n"]
)
def test_a_table_of_completeness_is_read_and_ends_the_sample(tmp_path, small_survey, text):
    (path := tmp_path / "table.txt").write_text(text)
    selection = PeakSelection(completeness=read_completeness(path))
    assert selection.chance([10, 18.5, 19.5, 20.5]) == approx([1, 0.75, 0.25, 0]) and selection.faintest == 20
    deeper = PeakSelection(completeness=((20.0, 1.0), (30.0, 0.1)))
    assert PeakSelection.of(select_by_peak(prepare(small_survey), deeper).constant) == deeper
