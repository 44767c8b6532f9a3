"""The Stan programs against the priors' descriptions, and against the paper's own program."""

import numpy as np
import pytest
import reference
import stanli
from appendix import appendix_data, appendix_parameters
from reference import EFFECTS_PRIORS

from snplateau.data import read_survey
from snplateau.data.errors import SnplateauError
from snplateau.data.prepare import prepare
from snplateau.model.curves.model import get_model
from snplateau.model.piecewise.curve import PARAMETERS
from snplateau.model.piecewise.families import Family
from snplateau.model.piecewise.stan.program import stan_data
from snplateau.model.piecewise.stan.starts import starting_values, stem
from snplateau.model.stan.program import source, vectorised

BANDS = (3600.0, 4930.0, 6900.0, 9000.0)  # beyond grizy, near one of them, and between


def described(curves, model, point):
    """The log density of a program's point on Stan's unconstrained scale, and its natural parameters."""
    total = sum(h.log_density(point[h.name]).sum() for h in model.hypers)
    total += sum(np.log(point[h.name]).sum() for h in model.hypers if h.positive)
    values = []
    for effect in model.effects:
        z, local = (point.get(f"{stem(effect)}_{kind}", 0.0) for kind in ("z", "lambda"))
        if effect.family == Family.HORSESHOE:
            local = np.log(local / effect.width)
            deviate, density = z * np.exp(local), Family.LOG_HALF_CAUCHY.log_density(local) - z**2 / 2
        else:
            deviate = np.log(local) - effect.base if effect.family == Family.LOG_HALF_CAUCHY else z
            deviate = 0.0 if effect.family == Family.FIXED else deviate
            density = effect.family.log_density(np.asarray(deviate))
        location, scale = reference.location_and_scale(model, effect, point)
        values.append(location + scale * deviate)
        total += np.sum(density * reference.applies(curves, effect))
    natural = reference.natural(curves, model, point, values)
    return total + reference.log_likelihood(curves, model, point, natural).sum(), natural


def random_points(curves, model, n):
    """Starting points, jostled so that no deviate is special."""
    rng = np.random.default_rng(1)
    return [
        {name: value * rng.lognormal(0, 0.3, np.shape(value)) for name, value in start.items()}
        for start in starting_values(curves, model, n, seed=2)
    ]


@pytest.mark.parametrize("form", [str, vectorised], ids=["plain", "vectorised"])
@pytest.mark.parametrize("name", EFFECTS_PRIORS)
def test_program_equals_its_description(name, form):
    curves, prior = reference.toy_curves(3, BANDS), get_model(name, BANDS)
    model = stanli.Model(stan_code=form(source(name)), data=stan_data(curves))
    differences = []
    for point in random_points(curves, prior, 6):
        free = model.unconstrain(point)
        expected, natural = described(curves, prior, point)
        differences.append(model.log_prob_grad(free)[0] - expected)
    assert differences == pytest.approx([differences[0]] * 6, abs=1e-5)
    still = {"warmup": 0, "adapt_engaged": False, "step_size": 1e-30, "max_depth": 1, "refresh": 0}
    written = model.sample(chains=1, samples=1, inits=free, **still)
    for parameter in PARAMETERS:
        np.testing.assert_allclose(written[parameter][0], natural[parameter], rtol=1e-9, err_msg=parameter)
    np.testing.assert_allclose(
        curves.constant["reference_mjd"] - written["delay"][0], natural["t0"], rtol=1e-12
    )


def test_both_forms_of_the_curve_have_one_gradient():
    curves, code = reference.toy_curves(3, BANDS), source("coupled")
    assert vectorised(code) != code
    plain, fast = (stanli.Model(stan_code=text, data=stan_data(curves)) for text in (code, vectorised(code)))
    for point in random_points(curves, get_model("coupled", BANDS), 3):
        free = plain.unconstrain(point)
        np.testing.assert_allclose(fast.log_prob_grad(free)[1], plain.log_prob_grad(free)[1], 1e-6, 1e-6)


def test_paper_equals_the_appendix_on_the_real_sample(shared):
    curves = prepare(read_survey(shared / "data/ps1")).take(np.arange(0, 75, 5))
    assert 0 < curves.constant["during_season"].sum() < 15
    ours = stanli.Model(stan_code=vectorised(source("paper")), data=stan_data(curves))
    theirs = stanli.Model(stan_file=shared / "paper/appendix.stan", data=appendix_data(curves))
    model = get_model("paper", curves.constant["wavelength"].values)
    densities = np.array(
        [
            (
                theirs.log_prob_grad(theirs.unconstrain(appendix_parameters(curves, point)))[0],
                ours.log_prob_grad(ours.unconstrain(point))[0],
                described(curves, model, point)[0],
            )
            for point in random_points(curves, model, 6)
        ]
    )
    assert np.ptp(densities[:, 0]) > 1000
    assert np.ptp(densities - densities[:, :1], axis=0).max() < 1e-4


def test_an_include_beside_the_users_file_wins_over_ours(tmp_path):
    (tmp_path / "my program.stan").write_bytes(
        b'\xef\xbb\xbf#include "prepare.stan"\r\n#include data.stan // ours\r\n'
    )
    (tmp_path / "prepare.stan").write_text("// mine\n")
    assert source("coupled", tmp_path / "my program.stan").startswith("// mine\ndata {")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"#include a.stan", "includes itself"),
        (b"#include b.stan", "b.stan: no such file"),
        (b"\xff\xfe", "UTF-8"),
    ],
)
def test_an_unreadable_program_is_named(tmp_path, content, cause):
    (tmp_path / "a.stan").write_bytes(content)
    with pytest.raises(SnplateauError, match=cause):
        source("coupled", tmp_path / "a.stan")
