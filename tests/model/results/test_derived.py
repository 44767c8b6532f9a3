"""The contract of every curve, and the derived quantities against measurements of the drawn curves."""

import io

import numpy as np
import pandas as pd
import pytest

from snplateau.model import load_fit, sn_table, summarise
from snplateau.model.curves.model import get_model
from snplateau.model.io.populations import load_population
from snplateau.model.registry import PRIORS
from snplateau.model.results import estimates
from snplateau.model.results.derived import QUANTITIES, Quantity
from snplateau.model.results.physics.sightline_errors import magnitude_offsets
from snplateau.model.results.prediction import luminosity_draws

pytestmark = pytest.mark.fast

CURVES = {curve.kind: curve for curve in (get_model(name, [6241.0]).curve for name in PRIORS)}
each_curve = pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)


def varied(curve, shape):
    rng = np.random.default_rng(0)
    return {p.name: p.typical * rng.uniform(0.9, 1.1, shape) for p in curve.parameters}


@each_curve
def test_a_curve_describes_its_parameters(curve):
    assert curve.label and len(set(curve.names)) == len(curve.parameters)
    for p in curve.parameters:
        assert p.symbol and p.meaning and p.help and p.range[0] <= p.typical <= p.range[1], p.name
    assert set(curve.summarised) | set(curve.monotonic_in.values()) <= set(curve.names)


@each_curve
def test_a_curve_is_dark_before_the_explosion_and_finite_after(curve):
    phase = np.array([-1e4, -1.0, 0.0, 1e-3, 1.0, 50.0, 150.0, 1e4])
    light = curve.luminosity(phase, varied(curve, (3, 1)))
    assert light.shape == (3, 8) and np.isfinite(light).all()
    assert (light[:, :3] == 0).all() and (light[:, 4:7] > 0).all() and (light[:, -1] < 1e-3).all()


@each_curve
def test_a_curves_measurements_keep_the_shape_of_its_parameters(curve):
    p = varied(curve, (2, 3))
    formulae = {
        name for name in ("rise", "peak_phase") if getattr(curve, name)(p) is None
    }  # Only ever as drawn.
    for name in {q.measurement for q in QUANTITIES.values() if q.measurement} - formulae | {
        "plateau",
        "plateau_end",
    }:
        assert not curve.gives(name) or getattr(curve, name)(p).shape == (2, 3), name
    np.testing.assert_allclose(curve.m50(p), -2.5 * np.log10(1e7 * curve.luminosity(50.0, p)), atol=1e-4)


def test_the_quantities_are_what_one_would_read_off_the_curves(small_fit):
    one = small_fit["posterior"].to_dataset().sel(sn="SIM-004", band="ps1::i").astype(float)
    stretch = 1 + float(small_fit["constant_data"]["redshift"].sel(sn="SIM-004"))

    def mag(phase):
        return -2.5 * np.log10(1e7 * CURVES["piecewise"].luminosity(phase, one))

    start = one["t1"] + one["tp"] + one["t2"]
    end = start + one["td"]
    t_pt = (start + end) / 2
    np.testing.assert_allclose(mag(t_pt), (mag(start) + mag(end)) / 2)
    offsets = magnitude_offsets(small_fit["constant_data"].to_dataset(), *t_pt.shape)
    expected = {
        "t_pt": t_pt,
        "mid_fall": one["t0"] + t_pt * stretch,
        "s2": 100 * (mag(start) - mag(start - 1)),
        "s3": mag(end + 100) - mag(end),
        "m50": mag(50.0) + offsets[:, :, 3, 2],
        "drop": mag(end) - mag(start),
    }
    row = sn_table(small_fit, "ps1::i").loc["SIM-004"]
    for name, draws in expected.items():
        found = row[[f"{name}_lo", name, f"{name}_hi"]].astype(float)
        np.testing.assert_allclose(found, draws.quantile([0.16, 0.5, 0.84]), rtol=0, atol=1e-3, err_msg=name)
    assert row[["s1", "s1_lo", "s1_hi", "p_plateau"]].isna().all()


def test_the_misfit_is_of_the_bright_points_about_the_median_curve(example_fit):
    rows = example_fit["observed_data"].to_dataset().to_dataframe()
    bright, table = rows[rows["lum"] > 15 * rows["lum_err"]], sn_table(example_fit)
    position = bright["sn_index"].mode()[0]
    misses = []
    for band, own in bright[bright["sn_index"] == position].groupby("band_index"):
        band = example_fit["constant_data"].indexes["band"][band]
        median = luminosity_draws(example_fit, table.index[position], band, own["mjd"], max_draws=25).median(
            "sample"
        )
        misses += list(abs(2.5 * np.log10(own["lum"] / median.values)))
    assert table["misfit"].iloc[position] == pytest.approx(np.quantile(misses, 0.9), rel=1e-4)
    assert list(np.flatnonzero(table["misfit"].notna())) == sorted(set(bright["sn_index"]))


def test_what_an_older_file_lacks_is_computed_to_the_same_values(small_fit, monkeypatch):
    older = small_fit.copy()
    new = ["mid_fall", "t_pt", "m50", "drop", "misfit", "band_misfit"]
    older["estimates"] = older["estimates"].to_dataset().drop_vars(new)
    monkeypatch.setattr(estimates, "_SNE_AT_ONCE", 3)
    pd.testing.assert_frame_equal(sn_table(older, "all"), sn_table(small_fit, "all"))


def test_the_table_of_a_new_file_reads_no_draws_but_the_first_supernovas(small_fit_path):
    """Those show whether the stored estimates are still of these draws."""
    fit = load_fit(small_fit_path)
    draws, table = fit["posterior"].to_dataset(), sn_table(fit)
    of_sne = draws[[name for name in draws.data_vars if "sn" in draws[name].dims]]
    fit["posterior"] = draws.assign(of_sne.where(draws["sn"] == draws["sn"][0].item()))
    pd.testing.assert_frame_equal(sn_table(fit), table)


def test_the_population_of_derived_quantities_is_that_of_the_priors_own_draws(example_fit):
    stored, found = load_population(example_fit), summarise(example_fit)["population"]
    sne = stored.model.draw_sne(stored.draws.median("draw"), np.ones(20_000, bool), np.random.default_rng(0))
    for name in ("t_pt", "s2", "m50", "drop"):
        low, centre, high = np.quantile(
            getattr(stored.model.curve, name)(sne.isel(band=1)), [0.16, 0.5, 0.84]
        )
        spread = (high - low) / 2
        assert found[name]["centre"]["median"] == pytest.approx(centre, abs=0.1 * spread), name
        assert found[name]["spread"]["median"] == pytest.approx(spread, rel=0.1), name


def test_every_band_gets_a_row(run, small_fit, small_fit_path):
    table = pd.read_csv(io.StringIO(run("summary", small_fit_path, "--csv", "--band", "all").stdout))
    in_i = sn_table(small_fit, "ps1::i").reset_index()
    assert len(table) == 8 * 5 and [name for name in table if "band" not in name] == list(in_i)
    np.testing.assert_allclose(table.loc[table["band"] == "ps1::i", "m50"], in_i["m50"])
    assert list(table["sn"][:6]) == 5 * ["SIM-001"] + ["SIM-002"]
    assert "add --csv or --json" in run("summary", small_fit_path, "--band", "all").stderr


def test_a_quantity_that_is_added_joins_the_table_of_any_file(example_fit, request):
    def brightest(sne):
        return sne.p["Mp"].max(axis=-1)

    QUANTITIES.add("most", Quantity("most", "L", "Brightest peak", "", "", brightest, by_band=False))
    request.addfinalizer(lambda: QUANTITIES.remove("most"))
    table = sn_table(example_fit)
    assert list(table.loc[:, "most":])[:3] == ["most", "most_lo", "most_hi"]
    np.testing.assert_allclose(
        table["most"], example_fit["posterior"]["Mp"].max("band").median(("chain", "draw"))
    )
