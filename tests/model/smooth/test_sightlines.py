"""Redshifts that are rough or missing, distances and host dust, and the population's move."""

from dataclasses import replace

import numpy as np
import pytest
import smooth_reference as reference
from scipy import stats

from snplateau.data import SnplateauError
from snplateau.data.physics.luminosity import distance_modulus
from snplateau.data.prepare import prepare
from snplateau.model import fit, predict, simulate, sn_table
from snplateau.model.sampling.settings import Settings
from snplateau.model.smooth.sampler.hierarchical import HierarchicalRun
from snplateau.model.smooth.sampler.noncentring import Path
from snplateau.model.smooth.sampler.packing import make_scratch, pack_density
from snplateau.model.smooth.terms.sightlines import Sightline, sightlines_of


@pytest.fixture(scope="module")
def survey():
    return simulate(24, seed=3, population="snii")


def under_snii(survey, **columns):
    return fit(replace(survey, objects=survey.objects.assign(**columns)), population="snii", effort="quick")


@pytest.fixture(scope="module")
def known(survey):
    return sn_table(under_snii(survey), "ps1::r")


@pytest.fixture(scope="module")
def without(survey):
    return under_snii(survey, redshift=np.nan)


def width(table, name):
    return table[f"{name}_hi"] - table[f"{name}_lo"]


def test_a_missing_redshift_is_fitted(survey, without, known):
    true, draws = survey.objects["redshift"], without["posterior"]["redshift"]
    ranks = (draws < true.to_xarray()).mean(("chain", "draw"))
    assert (
        np.mean(abs(ranks - 0.5) < 0.45) > 0.7 and "Fitted the redshift of 24 SNe" in without.attrs["notes"]
    )
    table = sn_table(without, "ps1::r")
    assert (table["redshift"] / true - 1).abs().median() < 0.3
    off = abs(without["posterior"]["distmod"] - distance_modulus(draws.values))  # It follows a parabola.
    assert off.quantile(0.99) < 0.02 and off.max() < 0.2
    assert (known["redshift"] == true).all() and known["redshift_lo"].isna().all()


def test_its_doubt_reaches_the_derived_quantities_but_not_what_was_seen(survey, without, known):
    table = sn_table(without, "ps1::r")
    assert (width(table, "m50") / width(known, "m50")).median() > 2
    assert (width(table, "ni_mass") / width(known, "ni_mass")).median() > 1
    pinned = width(known, "mid_fall") < 6
    assert pinned.sum() > 3 and (table["mid_fall"] - known["mid_fall"])[pinned].abs().max() < 2
    assert (width(table, "t_pt") / width(known, "t_pt"))[pinned].median() > 1
    assert table["chi2"].median() == pytest.approx(known["chi2"].median(), rel=0.1)
    brightest = survey.photometry.loc[
        survey.photometry.groupby("sn")["flux_ujy"].idxmax(), ["sn", "band", "mjd", "flux_ujy"]
    ]
    expected = predict(without, brightest.drop(columns="flux_ujy"))["q50"].to_numpy()
    assert np.median(expected / brightest["flux_ujy"]) == pytest.approx(0.9, abs=0.15)


def test_an_older_model_leaves_such_sne_out(survey, without):
    with pytest.raises(SnplateauError, match="only the models smooth and mixture"):
        fit(without, population="ps1")
    with pytest.raises(SnplateauError, match="smooth needs none"):
        fit(replace(survey, objects=survey.objects.assign(redshift=np.nan)), model="coupled")


def test_dust_that_is_given_narrows_the_magnitudes_and_an_error_of_distance_widens_them(survey, known):
    ebv = survey.truth["host_ebv"].to_series()
    given, far = (
        sn_table(under_snii(survey, host_ebv=ebv, **more), "ps1::r") for more in ({}, {"distmod_err": 0.3})
    )
    np.testing.assert_allclose(given["host_ebv"], ebv, atol=0.002)
    assert (width(given, "m50") / width(known, "m50")).median() < 0.6
    assert width(far, "m50").median() == pytest.approx(2 * 0.27, abs=0.1)


def test_peculiar_motion_sets_the_error_of_a_distance_that_was_not_given(survey):
    three = survey.select(sn=survey.objects.index[:3])
    objects = three.objects.assign(redshift=[0.005, 0.05, 0.005], distmod=[np.nan, np.nan, 31.0])
    lines = sightlines_of(prepare(replace(three, objects=objects)))
    np.testing.assert_allclose(lines.distmod_unit, [0.434, 0.045, 0], atol=0.005)


def test_the_dust_has_the_stated_mean_and_an_exponential_tail():
    values = Sightline().dust_quantile((np.arange(20000) + 0.5) / 20000)
    assert values.mean() == pytest.approx(1, abs=0.002)
    assert stats.kstest(values[values > 1.5] - 1.5, "expon", (0, 1.156)).statistic < 0.01


@pytest.mark.parametrize("model", [reference.smooth_prior, reference.altered_prior])
def test_the_populations_move_follows_its_gradient_and_can_be_undone(model):
    curves = reference.survey(5, cadence=12.0, redshift=np.linspace(0.01, 0.03, 5))[0]
    prior = model(("ztfg", "ztfr"))
    run = HierarchicalRun(curves, prior, Settings(effort="quick", chains=1))
    run.advance(30, lambda: None)

    def path_from(population, effects):
        density = pack_density(run.packed.design, population)
        scratch = make_scratch(run.packed.data, density)
        return Path(
            run.packed.design,
            run.packed.data,
            density,
            population,
            effects,
            run.proposals.noncentring,
            scratch,
        )

    path = path_from(run.chains[0].population, run.chains[0].effects)
    (here, force, _), steps = path.at(path.start), 0.05 * path.noncentring.factor
    slopes = [(path.at(path.start + step)[0] - path.at(path.start - step)[0]) / 0.1 for step in steps]
    np.testing.assert_allclose(force, slopes, atol=0.05, rtol=0.02)
    there, _, population = path.at(
        path.start + 4 * np.random.default_rng(0).standard_normal(len(steps)) @ steps
    )
    back = path_from(population, path.moved.copy())
    assert back.at(back.start)[0] == pytest.approx(there, abs=0.01)
    assert back.at(path.start)[0] == pytest.approx(here, abs=0.01)
    np.testing.assert_allclose(back.moved, path.effects, atol=1e-3)
