"""Runs: seeds, threads, tempering, checkpoints and the time cap."""

from dataclasses import replace

import numpy as np
import pytest
import reference
import xarray as xr

from snplateau.data.checkpoints import Checkpoint
from snplateau.data.errors import SnplateauError
from snplateau.model import fit, load_fit, verdict
from snplateau.model.curves.model import get_model
from snplateau.model.piecewise.sampler import gibbs as run
from snplateau.model.piecewise.sampler.chain import HAND_OVER, PiecewiseChain, Stage
from snplateau.model.piecewise.sampler.kernels.blocks import CURRENT, MP
from snplateau.model.piecewise.sampler.plan import GibbsPlan, Pilot
from snplateau.model.results import mixing
from snplateau.model.sampling import checkpoint, cluster, loop
from snplateau.model.sampling.sampler import sampler_of
from snplateau.model.sampling.settings import Settings

BANDS = (4900.0, 7564.0)
CURVES = reference.toy_curves(3, BANDS, cadence=15.0)
MODEL = get_model("coupled", BANDS)


class Killed(Exception):
    pass


def sample(curves, model, settings, report=None):
    return sampler_of(model).sample(curves, settings, report)


@pytest.fixture
def short(monkeypatch):
    """A run too short to converge, which tempers after its pilot and saves after every leg."""
    monkeypatch.setattr(run, "make_plan", lambda *_: GibbsPlan(120, 60, 90, (Pilot(60, 1.05, 1.0),), 20))
    monkeypatch.setattr(checkpoint, "CHECKPOINT_SECONDS", 0.0)
    monkeypatch.setattr(checkpoint, "CHECKPOINT_SHARE", 1e9)
    monkeypatch.setattr(loop, "LEG_SECONDS", 0.05)


def test_a_seed_gives_the_same_draws_and_another_seed_others(short):
    one, same, other = (sample(CURVES, MODEL, Settings(seed=s, chains=2)).groups for s in (1, 1, 2))
    xr.testing.assert_identical(one["posterior"], same["posterior"])
    assert not np.allclose(one["posterior"]["plateau"], other["posterior"]["plateau"])
    assert one["sampler"]["effort"].max() > 1


def test_draws_do_not_depend_on_the_number_of_cores(short, monkeypatch):
    curves, found = reference.toy_curves(20, BANDS, cadence=25.0), []
    for cores in (1, 4):
        monkeypatch.setattr(cluster, "threads", lambda client=None, cores=cores: cores)
        found.append(sample(curves, MODEL, Settings(chains=2)).groups["posterior"])
    xr.testing.assert_identical(*found)


def test_chains_start_apart():
    starts = np.array(
        [PiecewiseChain(CURVES, MODEL, (0, i), Stage(0, 10)).population.value[0, :-2] for i in range(8)]
    )
    widths = np.concatenate([np.broadcast_to(h.width, np.shape(h.centre)).ravel() for h in MODEL.hypers])
    assert np.median(starts.std(axis=0) / widths) > 0.35


def test_the_warm_up_gives_back_the_heavy_tails():
    chain = PiecewiseChain(CURVES, get_model("paper", BANDS), (0, 0), Stage(0, 20))
    tails = chain.population.hypers["cauchy"], chain.sne.s.family
    before = [each.copy() for each in tails]
    chain.advance(5, 5)
    assert not any(map(np.array_equal, tails, before))
    chain.advance(15, 5)
    assert all(map(np.array_equal, tails, before))


def test_tempering_leaves_the_posterior_as_it_was():
    means, variances = [], []
    for hard in ((), (0, 1)):
        chain = PiecewiseChain(CURVES, MODEL, (7, len(hard)), Stage(0, 400))
        chain.advance(400, 400)
        chain.begin(Stage(1, 400, hard))
        draws = chain.advance(8400, 8)[50:]
        effects = np.array(
            [np.append(draw["effect"][:2, chain.sne.s.family != 0], draw["lp"]) for draw in draws]
        )
        means.append(effects.mean(axis=0))
        variances.append(effects.var(axis=0) / mixing.rhat_and_ess(effects.T[:, None])[1])
    assert chain.ladder.exchanged.min() > 10
    assert np.max(np.abs(means[0] - means[1]) / np.sqrt(sum(variances))) < 4.5


def test_under_a_horseshoe_a_ladder_rescues_a_stuck_sn_and_ends_with_the_warm_up():
    chain = PiecewiseChain(CURVES, get_model("paper", BANDS), (0, 0), Stage(0, 400))
    chain.advance(400, 400)
    sne, own = chain.sne, tuple(axis[0] for axis in chain.lanes)
    settled = sne.s.loglik[CURRENT].sum(axis=1)[own]
    chain.begin(Stage(1, 800, (0,)))
    chain.advance(int(HAND_OVER * 800) - 1, 800)
    sne.s.effect[:, own[0], :-1, MP, own[1]] += 5
    sne.settle()
    chain.advance(1, 800)
    assert sne.s.loglik[CURRENT].sum(axis=1)[own] > settled - 20
    assert chain.ladder is None


@pytest.mark.parametrize("age", [30, 60])
def test_a_chain_is_restored_before_or_after_its_ladder_ends(age):
    one, other = (
        PiecewiseChain(CURVES, get_model("paper", BANDS), (0, 0), Stage(1, 64, (0,))) for _ in range(2)
    )
    one.advance(age, age)
    other.restore(one.state())
    np.testing.assert_array_equal(*(chain.advance(80 - age, 80)[0]["effect"] for chain in (one, other)))


@pytest.mark.parametrize("when", ["Warming up", "Sampling", "Warming up again", "Fitting each"])
def test_a_killed_run_resumes_to_the_same_draws(short, tmp_path, monkeypatch, when):
    # A leg is a span of time, and on a quick machine one could cover a whole stage.
    advance = run.GibbsRun.advance
    monkeypatch.setattr(run.GibbsRun, "advance", lambda self, n, report: advance(self, min(n, 40), report))
    options = {
        "model": "coupled",
        "chains": 2,
        "checkpoint": tmp_path / "state",
        "output": tmp_path / "fit.nc",
    }
    seen = []

    def kill(progress):
        seen.append(progress.stage.startswith(when))
        if sum(seen) == 2:
            raise Killed

    with pytest.raises(Killed):
        fit(CURVES, progress=kill, **options)
    assert [path.name for path in tmp_path.iterdir()] == ["state"]
    stages = []
    resumed = fit(CURVES, resume=True, progress=lambda p: stages.append(p.stage), **options)
    whole = fit(CURVES, chains=2, model="coupled")
    assert when == "Warming up" or "Warming up" not in stages
    for group in ("posterior", "posterior_individual", "warmup_posterior", "sampler"):
        xr.testing.assert_identical(resumed[group].to_dataset(), whole[group].to_dataset())
    assert [path.name for path in tmp_path.iterdir()] == ["fit.nc"]


def test_a_checkpoint_of_another_run_or_a_damaged_one_is_refused(short, tmp_path):
    settings = Settings(chains=2, checkpoint=Checkpoint(tmp_path, resume=True))
    sample(CURVES, MODEL, settings)
    with pytest.raises(SnplateauError, match="another seed"):
        sample(CURVES, MODEL, replace(settings, seed=9))
    with pytest.raises(SnplateauError, match="another input"):
        sample(CURVES.take([0, 1]), MODEL, settings)
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(SnplateauError, match="damaged"):
        sample(CURVES, MODEL, settings)
    sample(CURVES, MODEL, replace(settings, checkpoint=Checkpoint(tmp_path)))


def test_the_time_cap_gives_a_fit_that_says_so_and_can_be_continued(tmp_path):
    options = {
        "model": "coupled",
        "chains": 2,
        "individual": False,
        "checkpoint": tmp_path / "state",
        "max_minutes": 1e-4,
    }
    fit(CURVES, output=tmp_path / "fit.nc", **options)
    result = load_fit(tmp_path / "fit.nc")
    assert "time cap" in result.attrs["notes"]
    assert not verdict(result).converged
    assert (
        fit(CURVES, resume=True, **options | {"max_minutes": 0.02}).attrs["sweeps"] > result.attrs["sweeps"]
    )


def test_a_standard_run_stops_once_it_has_converged():
    result = fit(reference.toy_curves(2, BANDS, error=0.4), model="individual")
    assert verdict(result).converged
    assert result.attrs["sweeps"] < 20_000


@pytest.mark.parametrize(("apart", "sweeps"), [(0.0, 3 * (120 + 60) + 30), (np.inf, 120 + 90)])
def test_chains_that_are_still_apart_warm_up_again(short, monkeypatch, apart, sweeps):
    monkeypatch.setattr(run, "make_plan", lambda *_: GibbsPlan(120, 60, 90, (), 20, restarts=2))
    monkeypatch.setattr(run, "APART_RHAT", apart)
    assert sample(CURVES, MODEL, Settings(chains=2)).attrs["sweeps"] == sweeps


def test_stuck_sne_are_searched_once_and_cost_nothing_afterwards(short, monkeypatch):
    plan = GibbsPlan(120, 60, 90, (), 20, restarts=3, search=Pilot(60, 1.0, 1.0))
    monkeypatch.setattr(run, "make_plan", lambda *_: plan)
    monkeypatch.setattr(run, "APART_RHAT", np.inf)
    draws = sample(CURVES, get_model("paper", BANDS), Settings(chains=2))
    assert draws.attrs["sweeps"] == (120 + 60) + (240 + 90)
    assert draws.groups["sampler"]["effort"].max() == 1


def test_the_papers_z_and_lambda_multiply_to_its_effects(short):
    p = sample(CURVES, get_model("paper", BANDS), Settings(chains=2)).groups["posterior"]
    rebuilt = p["Mp_hP"] + p["Mp_tau"] * (p["Mp_hF"] * p["Mp_sigF"] + p["Mp_lambda"] * p["Mp_z"])
    np.testing.assert_allclose(rebuilt.transpose(*p["Mp"].dims), np.log(p["Mp"]), atol=1e-3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "best"}, "model must be smooth, .*, not 'best'"),
        ({"effort": "max"}, "effort must be standard or quick, not 'max'"),
        ({"chains": 0}, "chains must be a whole number, 1 or more, not 0"),
        ({"seed": -1}, "seed must be"),
        ({"max_minutes": float("nan")}, "time cap"),
        ({"resume": True}, "name the checkpoint"),
        ({"population": "ps1", "engine": "stan"}, "Only the native engine"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(SnplateauError, match=cause):
        fit(CURVES, **options)
