"""The kernel's log density against its NumPy twin, which the Stan tests hold equal to the Stan programs."""

import numpy as np
import pytest
import reference
from reference import EFFECTS_PRIORS

from snplateau.data import read_survey
from snplateau.data.prepare import prepare
from snplateau.model.curves.model import get_model
from snplateau.model.curves.noise import background_unit, noise_unit
from snplateau.model.piecewise.families import Family
from snplateau.model.piecewise.sampler.chain import PiecewiseChain, Stage
from snplateau.model.piecewise.sampler.kernels.blocks import column_of
from snplateau.model.piecewise.sampler.packing import rows_of

pytestmark = pytest.mark.fast


def kernel_density(chain, population, values):
    curves, model, sne = chain.curves, chain.model, chain.sne
    vector = chain.layout.vectors(population)
    effect = np.zeros((curves.constant.sizes["sn"], *sne.s.family.shape))
    for described, value in zip(model.effects, values, strict=True):
        if described.family != Family.FIXED:
            deviation = value - reference.location_and_scale(model, described, population)[0]
            own = np.where(reference.applies(curves, described), deviation, 0.0)
            effect[:, rows_of(described.level), column_of(described.parameter)] += own.reshape(len(own), -1)
    block, lane = chain.lanes
    sne.s.effect[0][block, ..., lane] = effect
    sne.set_prior(slice(None), chain.layout.tables(vector))
    sne.settle()
    return sne.log_density()[chain.lanes].sum() + chain.layout.log_density(vector)


def check(curves, name):
    model, rng = get_model(name, curves.constant["wavelength"].values), np.random.default_rng(0)
    chain = PiecewiseChain(curves, model, (0,), Stage(0, 10))
    points = [reference.random_point(curves, model, rng) for _ in range(6)]
    expected = np.array([reference.log_posterior(curves, model, *point) for point in points])
    found = np.array([kernel_density(chain, *point) for point in points])
    assert np.ptp(expected) > 10
    np.testing.assert_allclose(
        found - found[0], expected - expected[0], atol=0.02 + 2e-5 * np.abs(expected).max()
    )


@pytest.mark.parametrize("name", EFFECTS_PRIORS)
@pytest.mark.parametrize(
    "wavelengths", [(4800.0,), (4800.0, 6400.0), (4900.0, 6241.0, 7564.0, 8690.0, 9645.0)]
)
def test_equal_up_to_a_constant_with_limits_and_a_missing_band(name, wavelengths):
    check(reference.toy_curves(19, wavelengths), name)


@pytest.mark.parametrize("name", EFFECTS_PRIORS)
def test_equal_up_to_a_constant_on_the_papers_data(name, shared):
    check(prepare(read_survey(shared / "data" / "ps1")).take(range(20)), name)


@pytest.mark.parametrize("name", ["coupled", "individual"])
def test_detections_alone_leave_next_to_no_background(name):
    curves = reference.toy_curves(4)
    curves.observed["detected"][:] = curves.observed["detected"] | (curves.observed["sn_index"] == 0)
    ratio = background_unit(curves) / noise_unit(curves)
    assert ratio[0].max() < 0.02 < 0.99 < ratio[1:].min()
    check(curves, name)
