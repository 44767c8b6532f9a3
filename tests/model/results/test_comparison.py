"""Cross-validation, the comparison of fits, and the hand-over to ArviZ."""

import json
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from snplateau.data import SnplateauError
from snplateau.model import compare, load_fit, save_fit, to_arviz
from snplateau.model.curves.observation import student_log_density
from snplateau.model.results.comparison import compare_with
from snplateau.model.results.diagnostics import import_arviz
from snplateau.model.results.importance import smoothed_weights
from snplateau.model.results.validation import cross_validate

RELEASED = Path(__file__).parents[2] / "released"
az = import_arviz()


def changed(fit, group, **variables):
    copy = fit.copy()
    copy[group] = fit[group].to_dataset().assign(variables)
    return copy


@pytest.fixture(scope="module")
def too_faint(example_fit):
    """The example, with every curve 0.2 mag fainter than was fitted."""
    return changed(example_fit, "posterior", Mp=example_fit["posterior"]["Mp"] * 10**-0.08)


@pytest.mark.parametrize("dof", [4, np.inf])
def test_the_density_is_normalised(dof):
    residual = np.linspace(-9, 9, 7)
    assert student_log_density(residual, 1.7, dof) == pytest.approx(stats.t.logpdf(residual, dof, scale=1.7))


def test_the_weights_give_the_exact_answer_for_a_normal_mean():
    rng = np.random.default_rng(0)
    y = rng.normal(size=12)
    log_likelihood = stats.norm.logpdf(y[:, None], rng.normal(y.mean(), 12**-0.5, 4000))
    log_weights, shape = smoothed_weights(-log_likelihood)
    exact = stats.norm.logpdf(y, (y.sum() - y) / 11, np.sqrt(1 + 1 / 11))
    assert np.log(np.exp(log_weights + log_likelihood).sum(axis=1)) == pytest.approx(exact, abs=0.03)
    assert shape.max() < 0.5


def test_tied_ratios_are_reliable_and_one_that_dwarfs_the_rest_is_not():
    log_weights, shape = smoothed_weights(np.array([np.zeros(200), 2000.0 * np.arange(200)]))
    assert np.exp(log_weights).sum(axis=1) == pytest.approx(1) and list(shape) == [0, np.inf]


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_arviz_takes_a_fit_and_its_loo_equals_ours(example_fit):
    # The tail is 3 √draws long, which ArviZ 0 rounds up and ArviZ 1 down. With 1,600 draws it is whole.
    data = to_arviz(example_fit, ["SIM-002", "SIM-005"]).isel(draw=slice(400))
    loo = az.loo(data, pointwise=True, reff=1.0)
    log_likelihood = data["log_likelihood"]["lum"].stack(sample=["chain", "draw"]).values.astype(float)
    log_weights, shape = smoothed_weights(-log_likelihood)
    theirs = loo.elpd_i if hasattr(loo, "elpd_i") else loo.loo_i
    assert np.log(np.exp(log_weights + log_likelihood).sum(axis=1)) == pytest.approx(theirs.values, abs=1e-4)
    assert shape == pytest.approx(loo.pareto_k.values, abs=1e-3)
    assert set(data["constant_data"]["sn_name"].values) == {"SIM-002", "SIM-005"}


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_arviz_summarises_and_plots_it(example_fit):
    matplotlib.use("agg")
    data = to_arviz(example_fit, "SIM-002")
    assert np.isfinite(az.loo(data).se)
    assert len(az.summary(data, var_names=["t0", "plateau_top"])) == 2
    assert az.plot_loo_pit(data, **({"y": "lum"} if az.__version__ < "1" else {})) is not None
    plot = az.plot_ppc if az.__version__ < "1" else az.plot_ppc_dist
    assert plot(data, **{"num_pp_samples" if az.__version__ < "1" else "num_samples": 5}) is not None
    matplotlib.pyplot.close("all")


@pytest.mark.parametrize("name", ["coupled", "paper", "individual", "under"])
def test_a_file_of_the_first_release_is_scored(name):
    fit = load_fit(RELEASED / f"{name}.nc")
    assert np.isfinite(compare({name: fit}).table["elpd"]).all()
    assert np.isfinite(to_arviz(fit)["log_likelihood"]["lum"]).all()


def test_too_few_draws_are_refused():
    with pytest.raises(SnplateauError, match="has only 20"):
        compare({"stan": load_fit(RELEASED / "stan.nc")})


def test_the_checks_pass_a_true_model_and_expose_a_bias(example_fit, too_faint):
    result = compare({"faint": too_faint, "true": example_fit})
    assert result.sentence.startswith("true predicts better than faint")
    assert result.sne.groupby("fit")["difference"].sum()["faint"] == pytest.approx(
        result.table.loc["faint", "difference"]
    )
    inside = result.coverage.query("band == 'all'").set_index(["fit", "interval"])["inside"]
    for level, share in inside["true"].items():
        assert abs(share - level) < 3 * np.sqrt(level * (1 - level) / result.table.loc["true", "nights"])
    assert inside["faint", 0.68] < 0.6
    for name, bias in {"true": 0.0, "faint": -0.2}.items():
        bins = result.residuals.query(f"n_sn >= 8 and fit == {name!r}")
        error = np.linalg.norm(bins["residual_err"]) / len(bins)
        assert abs(bins["residual"].mean() - bias) < 3 * error < 0.06
    assert any("unreliable" in warning and "Without them" in warning for warning in result.warnings)


def test_another_distance_changes_no_score():
    fit = load_fit(RELEASED / "coupled.nc")
    far = changed(fit, "constant_data", ujy_per_lum=fit["constant_data"]["ujy_per_lum"] / 2)
    far = changed(far, "observed_data", **{n: 2 * fit["observed_data"][n] for n in ("lum", "lum_err")})
    far = changed(far, "posterior", **{n: 2 * fit["posterior"][n] for n in ("Mp", "Yb", "V")})
    result = compare({"near": fit, "far": far})
    assert result.table["difference"].abs().max() < 1e-3 and "do not tell" in result.sentence


def test_the_error_comes_from_the_scatter_between_supernovae(example_fit):
    points = cross_validate(example_fit)
    other = example_fit.copy()
    worse = points.assign(elpd=points["elpd"] - (points["sn"] == "SIM-001"))
    result = compare_with({"a": example_fit, "b": other}, lambda fit: worse if fit is other else points)
    nights = points.query("sn == 'SIM-001'")["night"].nunique()
    # All of the difference is one SN's, so it is no evidence about the others.
    assert result.table.loc["b", ["difference", "difference_err"]].tolist() == pytest.approx(
        [-nights, nights]
    )
    assert "do not tell" in result.sentence


def test_other_photometry_is_refused_and_other_supernovae_are_named():
    fit = load_fit(RELEASED / "coupled.nc")
    names = fit["constant_data"]["sn"].values
    with pytest.raises(SnplateauError, match=f"differ in the photometry .* {names[0]}"):
        compare({"a": fit, "b": changed(fit, "observed_data", flux_ujy=fit["observed_data"]["flux_ujy"] + 1)})

    def renamed(new):
        return fit.map_over_datasets(
            lambda group: group.assign_coords(sn=new) if "sn" in group.dims else group
        )

    warnings = compare({"a": fit, "b": renamed(["other", *names[1:]])}).warnings
    assert f"Not scored, since not in every fit: {names[0]}, other." in warnings
    with pytest.raises(SnplateauError, match="no supernova in common"):
        compare({"a": fit, "b": renamed([f"x{name}" for name in names])})
    with pytest.raises(SnplateauError, match="by name"):
        compare([fit, xr.DataTree()])


def test_the_command_prints_text_json_and_csv(run, tmp_path):
    fit = load_fit(RELEASED / "coupled.nc")
    a, b = RELEASED / "coupled.nc", tmp_path / "faint.nc"
    save_fit(changed(fit, "posterior", Mp=fit["posterior"]["Mp"] / 2), b)
    text, found = run("compare", b, a), json.loads(run("compare", b, a, "--json").stdout)
    assert text.stdout.startswith(found["sentence"]) and "one night of one SN" in text.stdout
    assert [row["fit"] for row in found["fits"]] == [str(a), str(b)]
    assert text.stderr.splitlines() == found["warnings"]
    (tmp_path / "sne.csv").write_text(run("compare", b, a, "--csv").stdout)
    assert len(pd.read_csv(tmp_path / "sne.csv")) == 2 * fit["constant_data"].sizes["sn"]
    assert run("compare", a).stdout.startswith("Checked ")
    assert "named twice" in run("compare", a, a).stderr
