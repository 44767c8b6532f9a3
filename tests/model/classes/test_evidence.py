"""The evidence against answers that are known, and the learning against classes that are."""

from dataclasses import replace

import classes_reference as reference
import numpy as np
import pytest
from scipy import special, stats

from snplateau.data.prepare import prepare
from snplateau.model.classes import learning
from snplateau.model.classes.definition import CLASSES, class_of, is_other
from snplateau.model.classes.grid import GRID
from snplateau.model.classes.kernels import evidence as kernels
from snplateau.model.classes.stored import load_classes
from snplateau.model.classes.transients import transients_of
from snplateau.model.classes.weighing import _work, weigh, weigh_honestly
from snplateau.model.curves.base import MAG_PER_EFOLD


def transients(survey):
    return transients_of(prepare(replace(survey, chosen=True), kcorrect=False, free_redshift=True))


def evidence(transient, classes, family, delay, place):
    table, work = classes.tables[family], _work(transient, classes)
    return kernels.evidence(transient.points, table, transient.floor, delay, place, work)


def exact(transient, classes, fit, modes):
    """The log likelihood of draws of the distance's mode and the family's."""
    points, (z, level, level_err, _) = transient.points.astype(float), fit.place
    distmod = 23.9 - MAG_PER_EFOLD * (level - np.log(1 + z) + level_err * modes[:, :1])
    phase = points[:, kernels.DAY] / (1 + z) + fit.delay
    light = reference.flux_of(
        classes, fit.family, modes[:, 1:], phase, points[:, kernels.WAVELENGTH], z, distmod
    )
    return reference.log_likelihood(points, light, transient.floor)


@pytest.mark.parametrize("kind", CLASSES)
def test_the_evidence_is_the_integral_that_importance_sampling_gives(kind):
    classes, transient = load_classes(), transients(reference.survey([kind], seed=2, cadence=6.0))[0]
    faint = transient.points[:, kernels.FLUX] < 2 * transient.points[:, kernels.ERROR]
    limits = np.flatnonzero(faint)[::2]
    transient.points[limits, kernels.FLUX], transient.points[limits, kernels.IS_LIMIT] = 18.0, 1
    fit = weigh(transient, classes).best(CLASSES.index(kind))
    covariance = np.linalg.inv(fit.root.astype(float).T @ fit.root)
    proposal = stats.multivariate_t(fit.coefficients, covariance, 30, seed=0)
    modes = proposal.rvs(8000)
    weights = (
        exact(transient, classes, fit, modes) + stats.norm.logpdf(modes).sum(axis=1) - proposal.logpdf(modes)
    )
    expected = special.logsumexp(weights) - np.log(len(modes))
    assert evidence(transient, classes, fit.family, fit.delay, fit.place) == pytest.approx(expected, abs=0.6)


def test_the_evidence_of_three_points_is_their_mean_likelihood_under_the_prior():
    classes, whole = load_classes(), transients(reference.survey(["Ia"], seed=1, error=15.0))[0]
    transient = replace(whole, points=whole.points[np.sort(np.argsort(-whole.points[:, kernels.FLUX])[:3])])
    fit = weigh(transient, classes).best(0)
    modes = np.random.default_rng(0).standard_normal((20000, len(fit.root)))
    expected = special.logsumexp(exact(transient, classes, fit, modes)) - np.log(len(modes))
    assert evidence(transient, classes, fit.family, fit.delay, fit.place) == pytest.approx(expected, abs=0.2)


def test_the_search_misses_no_cell_that_matters():
    survey, classes = reference.survey(["Ia", "II", "Ibc"], seed=3), load_classes()
    for transient in transients(replace(survey, objects=survey.objects.assign(redshift=np.nan))):
        found = weigh(transient, classes)
        family = int(found.cells.max(axis=(1, 2)).argmax())
        own = found.cells[family]
        every = np.array(
            [[evidence(transient, classes, family, d, p) for p in transient.places[:-1]] for d in GRID.delays]
        )
        every += transient.places[:-1, kernels.LOG_PRIOR] + np.log(np.gradient(GRID.delays))[:, None]
        assert np.isinf(own).mean() > 0.5
        assert special.logsumexp(every[np.isfinite(own)]) > special.logsumexp(every) - 0.05


def test_errors_that_are_far_too_small_are_found_out():
    survey = reference.survey(["Ia"], seed=4, error=15.0)
    boastful = replace(survey, photometry=survey.photometry.assign(flux_err_ujy=4.0))
    honest, found = (weigh_honestly(transients(each)[0], load_classes()) for each in (survey, boastful))
    assert honest.transient.floor == 0.03 and found.transient.floor > 0.036
    assert found.log_evidence.argmax() == 0


def test_a_class_is_learned_from_its_members():
    members = transients(reference.survey(["II"] * 25, seed=5, brighter=1.5, cadence=8.0))
    start, rng = load_classes().of_class(1), np.random.default_rng(0)
    learned = start
    for _ in range(3):
        drawn = [learning.draw_member(weigh(each, learned), rng) for each in members]
        learned = learning.refit(learned, drawn, start, 10.0, 3.0)
    on_day_40 = GRID.interpolation(np.array([40.0]), np.array([6200.0]))
    before, after = (each.weight @ (on_day_40 @ each.mean.T)[0] for each in (start, learned))
    assert after - before == pytest.approx(-1.5, abs=0.45)


def test_classes_are_learned_from_nothing_but_their_sketches(monkeypatch):
    monkeypatch.setattr(learning, "ROUNDS", 2)
    kinds = list(CLASSES) * 12
    classes = learning.learn(transients(reference.survey(kinds, seed=6, cadence=8.0)), np.arange(60) % 5)
    new = transients(reference.survey(["Ia", "II"] * 10, seed=7, cadence=8.0))
    assert np.mean([weigh(each, classes).log_evidence.argmax() == i % 2 for i, each in enumerate(new)]) >= 0.7


@pytest.mark.parametrize(
    ("spelling", "expected"),
    {
        "SN Ia-91T": "Ia",
        "SNIIp": "II",
        "SN IIb": "Ibc",
        "Ic-BL": "Ibc",
        "SLSN-II": "IIn",
        "SLSN-I": "SLSN",
        "SN Ibn": None,
        "TDE": None,
        "": None,
        "unclassified": None,
    }.items(),
)
def test_a_catalogues_type_has_its_class(spelling, expected):
    assert class_of(spelling) == expected
    assert is_other(spelling) == (spelling in ("SN Ibn", "TDE"))
