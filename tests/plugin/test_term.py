"""A term of the smooth model from outside the package, in one file, with no edit elsewhere."""

import importlib
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import smooth_reference as reference

from snplateau.data import SnplateauError
from snplateau.model import fit, load_fit, predict, simulate, sn_table, summarise
from snplateau.model.curves import spec
from snplateau.model.curves.model import get_model
from snplateau.model.registry import PRIORS
from snplateau.model.smooth.population import prior_centre
from snplateau.model.smooth.terms.base import TERMS
from snplateau.model.stan import StanOptions

HERE = Path(__file__).parent
BANDS, SLOPE = ("ztfg", "ztfr"), 25.0
REDSHIFTS = np.tile([0.008, 0.032], 3)


@pytest.fixture(scope="module", autouse=True)
def plugged_in():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(HERE)
        importlib.import_module("toy_term")
        yield
    PRIORS.remove("evolving")
    TERMS.remove("evolution")
    spec.loads.cache_clear()
    del sys.modules["toy_term"]


@pytest.fixture(scope="module")
def model():
    return get_model("evolving", reference.smooth_prior(BANDS).wavelengths)


@pytest.fixture(scope="module")
def curves(model):
    centre = prior_centre(model)
    means = centre.means.copy()
    means[model.layout.place["t_pt_slope"]] = SLOPE
    truth = centre._replace(means=means, covariance=centre.covariance / 4, shares=np.array([1.0, 0, 0]))
    options = {"population": truth, "model": model, "redshift": REDSHIFTS, "cadence": 8.0, "error": 2.0}
    return reference.survey(len(REDSHIFTS), BANDS, **options)[0]


@pytest.fixture(scope="module")
def native(curves, tmp_path_factory):
    path = tmp_path_factory.mktemp("term") / "native.nc"
    fit(curves, model="evolving", effort="quick", chains=2, output=path)
    return path


@pytest.fixture(scope="module")
def by_stan(curves, native):
    path, nuts = native.with_name("stan.nc"), StanOptions(warmup=20, draws=10, max_depth=4, init=native)
    options = {"engine": "stan", "stan": replace(nuts, backend="stanli"), "chains": 1, "individual": False}
    fit(curves, model="evolving", output=path, **options)
    return path


def test_the_fit_finds_the_slope_and_narrows_its_prior(native):
    slope = load_fit(native)["posterior"]["t_pt_slope"]
    assert float(slope.std()) < 10 and abs(float(slope.mean()) - SLOPE) < 2 * float(slope.std())
    assert float(slope.quantile(0.02)) > 0


def test_stan_takes_up_the_native_draws_and_names_the_slope(native, by_stan):
    """This run is too short to compare posteriors: test_density.py holds the densities equal."""
    ours, stans = (load_fit(path)["posterior"] for path in (native, by_stan))
    assert set(ours.data_vars) == set(stans.data_vars)
    for name in ("t_pt_slope", "t_pt_mean", "t_pt_spread", "band_shape", "t_pt"):
        scores = (stans[name].mean(("chain", "draw")) - ours[name].mean(("chain", "draw"))) / ours[name].std(
            ("chain", "draw")
        )
        assert float(abs(scores).max()) < 5 and float(stans[name].std("draw").min()) > 0, name


@pytest.mark.parametrize("engine", ["native", "by_stan"])
def test_it_is_summarised_predicted_and_plotted(engine, request, run, tmp_path):
    from snplateau.dashboard import save_plot

    path = request.getfixturevalue(engine)
    result = load_fit(path)
    assert 80 < summarise(result)["population"]["t_pt"]["centre"]["median"] < 120
    assert "model evolving" in run("summary", path).stdout
    times = pd.DataFrame({"sn": ["S000"], "band": "ztfr", "mjd": reference.T0 + 30})
    assert predict(result, times)["q05"].item() > 0
    save_plot(path, "trace", tmp_path / "slope.svg", parameter="t_pt_slope")
    assert "0.01 in redshift" in (tmp_path / "slope.svg").read_text("utf-8")
    save_plot(path, "curves", tmp_path / "curves.csv", sn="S000", band="ztfr")
    assert len(pd.read_csv(tmp_path / "curves.csv")) > 50


def test_as_a_stored_population_it_gives_each_sn_its_own_mean(native, curves):
    before_the_fall = curves.observed["mjd"].values < reference.T0 + 30
    young = replace(curves, observed=curves.observed.isel(obs=before_the_fall)).take([0, 1])
    near, far = sn_table(fit(young, population=native, effort="quick", chains=2))["t_pt"]
    assert far - near > 25
    assert simulate(2, population=native).truth["t_pt"].shape == (2, 5)


def test_its_prior_can_be_changed_by_name(model):
    assert model.hyperpriors()["t_pt_slope"][:2] == (0.0, 20.0)
    narrow = model.with_hyperprior("t_pt_slope", model.hyperpriors()["t_pt_slope"]._replace(width=2.0))
    assert narrow.layout.width[narrow.layout.place["t_pt_slope"]] == 2.0


def test_terms_that_do_not_fit_together_are_refused(model):
    *others, own = model.terms
    with pytest.raises(SnplateauError, match="more than one parameter called 't_pt_slope'"):
        replace(model, terms=(*model.terms, replace(own, name="again")))
    with pytest.raises(SnplateauError, match="needs one term of the kind correlated, not 0"):
        replace(model, terms=others[1:])
    stray = replace(model.spectrum, features=(replace(model.spectrum.features[0], follows={"speed": 1.0}),))
    with pytest.raises(SnplateauError, match="names the effect 'speed'"):
        replace(model, terms=tuple(stray if term is model.spectrum else term for term in others))


def test_the_manual_shows_this_very_file():
    page = (HERE.parents[1] / "docs" / "architecture.md").read_text("utf-8")
    assert "{literalinclude} ../tests/plugin/toy_term.py" in page
