"""Every move, alone, leaves its target unchanged.

A state is drawn exactly from the target, and moved. No statistic of it may drift. With the likelihood off the
target is the prior. With it on, the data are drawn given the state, as in Geweke's joint test (2004).
"""

import numba
import numpy as np
import pytest
import reference

from snplateau.model.native import population_schedule, supernova_schedule
from snplateau.model.native.kernels import blocks as at
from snplateau.model.native.kernels import holds, supernova_moves
from snplateau.model.native.kernels.compiling import inlined, kernel
from snplateau.model.native.kernels.lanes import WIDTH, splat
from snplateau.model.native.kernels.population_moves import update_population
from snplateau.model.native.ladder import Ladder
from snplateau.model.native.layout import Layout
from snplateau.model.native.states import Walkers
from snplateau.model.priors import PRIORS, get_prior
from snplateau.model.priors.families import Family

BANDS = (4900.0, 7564.0)
LIMIT = 5.0
"""In standard errors. Some thousands of statistics are looked at, so chance alone reaches 4."""

likelihoods = pytest.mark.parametrize("heat", [0.0, 1.0], ids=["prior", "joint"])


def walkers_of(name, n_blocks, heat=1.0, n_sn=WIDTH):
    curves = reference.toy_curves(n_sn, BANDS, cadence=25.0, error=0.25)
    curves.observed["is_limit"][:] = False
    members = np.arange(n_blocks * WIDTH).reshape(-1, WIDTH) % n_sn
    prior = get_prior(name, BANDS)
    walkers = Walkers(curves, prior, members, np.random.SeedSequence(1).spawn(n_blocks + 1))
    walkers.s.sn_facts[:, at.HEAT] = heat
    walkers.precision[:] = 10.0
    return curves, prior, walkers


def typical(prior, rng):
    """A population with spreads like a real survey's: the paper's hyperpriors favour far smaller ones."""
    return Layout(prior).dispersed(rng)


def draw_effects(walkers, rng):
    s = walkers.s
    deviates = np.zeros(s.effect.shape[1:])
    for family in Family:
        own = s.family == family
        deviates[:, own] = family.draw(rng, deviates[:, own].shape)
    s.effect[0] = deviates * s.scale[0]
    walkers.settle()


def draw_data(walkers, prior, rng):
    s, noise = walkers.s, prior.noise
    located = s.effect[0] + s.location[0]
    lengths = np.diff(s.start).ravel()

    def at_points(by_curve):
        return np.repeat(np.stack([by_curve, by_curve], axis=1).reshape(-1, WIDTH), lengths, axis=0)

    unit = s.curve_facts[:, :, at.V_UNIT]
    Yb = at_points(located[:, :-1, at.YB] * s.curve_facts[:, :, at.YB_UNIT]) * (
        s.epochs[0, :, at.K_FACTOR] if noise.corrects_background else 1
    )
    V = at_points(np.exp(located[:, :-1, at.V]) * unit)
    fraction = at_points(np.broadcast_to(s.fraction[0][:, None], unit.shape))
    scale = noise.scale(np.sqrt(s.points[:, at.VARIANCE]), V, s.light.astype(float), fraction)
    measured = Yb + s.light + scale * noise.draw(rng, scale.shape)
    s.points[:, at.VALUE] = np.where(s.points[:, at.MEASURED], measured, 1e30)
    walkers.settle()


def statistics(walkers):
    """Bounded functions of the standardised effects, and of the fit to the data, over (lane, statistic)."""
    s = walkers.s
    z = np.tanh(s.effect[0] / s.scale[0])[:, s.family != Family.FIXED]
    fit = np.arcsinh(s.loglik[0]) * s.sn_facts[:, None, at.HEAT]
    return np.concatenate([z, z**2, fit], axis=1).transpose(0, 2, 1).reshape(len(z) * WIDTH, -1).astype(float)


def drift(changes):
    """The largest mean change, in standard errors. Rounding alone does not count."""
    error = np.sqrt(np.mean(changes**2, axis=0) / len(changes)) + 1e-6
    return np.max(np.abs(changes.mean(axis=0)) / error)


def drifts_of_sn_moves(name, heat, update, only=""):
    _, prior, walkers = walkers_of(name, 250, heat)
    rng, drifts = np.random.default_rng(2), {}
    walkers.set_prior(slice(None), Layout(prior).tables(typical(prior, rng)))
    walkers.disperse()
    draw_effects(walkers, rng)
    draw_data(walkers, prior, rng)
    for move in walkers.schedule:
        if only in move.name:
            alone = supernova_schedule.compile_moves([move], walkers.s.family, len(walkers.members), 1)
            before = statistics(walkers)
            update(
                walkers.s, alone._replace(history=walkers.moves.history), 0, len(walkers.members), 0, 12, 0.0
            )
            assert alone.accepted.any(), move.name
            drifts[move.name] = max(drift(statistics(walkers) - before), drifts.get(move.name, 0))
    kept = walkers.s.loglik[0].copy()
    walkers.settle()
    assert np.mean(np.isclose(kept, walkers.s.loglik[0], rtol=1e-3, atol=0.01)) > 0.995
    return drifts


@likelihoods
@pytest.mark.parametrize("name", PRIORS)
def test_each_move_of_a_supernova(name, heat):
    drifts = drifts_of_sn_moves(name, heat, supernova_moves.update_supernovae)
    assert not {move: size for move, size in drifts.items() if size > LIMIT}


@pytest.mark.parametrize("watched", [True, False], ids=["as packed", "never woken"])
def test_early_points_count_whenever_the_light_reaches_them(watched):
    _, prior, walkers = walkers_of("coupled", 20, heat=0.01)
    s, rng = walkers.s, np.random.default_rng(7)
    walkers.set_prior(slice(None), Layout(prior).tables(typical(prior, rng)))
    s.location[:, :, -1, at.DELAY] = np.log(15.0)
    walkers.disperse()
    if not watched:
        s.sn_facts[:, at.WAKING] = np.inf
    walkers.step(0, 0.0, 9)
    kept = s.loglik[0].copy()
    walkers.settle()
    assert np.allclose(kept, s.loglik[0], rtol=1e-4, atol=0.01) == watched


def test_a_dropped_jacobian_is_caught(monkeypatch):
    @kernel
    def careless(s, k, first_band, end_band, column, through_sn):
        log_jacobian = holds.hold_date(s, k, first_band, end_band, column, through_sn)
        return supernova_moves.where(log_jacobian < -1e20, log_jacobian, splat(0.0))

    monkeypatch.setattr(supernova_moves, "hold_date", careless)
    monkeypatch.setattr(supernova_moves, "_hold", inlined(supernova_moves._hold.py_func))
    mutant = numba.njit(error_model="numpy")(supernova_moves.update_supernovae.py_func)
    assert min(drifts_of_sn_moves("coupled", 0.0, mutant, only="trade plateau for fall").values()) > LIMIT


@likelihoods
@pytest.mark.parametrize("name", ["coupled", "paper"])
def test_each_move_of_the_population(name, heat):
    _, prior, walkers = walkers_of(name, 1, heat, n_sn=3)
    walkers.s.sn_facts[0, at.REAL, 3:] = 0
    layout, rng, s = Layout(prior), np.random.default_rng(3), walkers.s
    schedule = population_schedule.schedule(layout)
    whole = population_schedule.compile_moves(schedule, layout, walkers.precision)
    whole.table["period"] = 1
    steps = (0.5, 0.5, 0.5, 0.005)  # Where a horseshoe is narrow, hardly a long step is accepted.
    singles = [
        whole._replace(table=whole.table[m : m + 1], accepted=whole.accepted[m : m + 1])
        for m in range(len(schedule))
    ]
    shape = (400, len(schedule) + 1)
    values, z = np.empty((*shape, layout.zero)), np.empty((*shape, *s.family.shape, 3), np.float32)
    for trial in range(shape[0]):
        whole.value[:] = layout.vectors({hyper.name: hyper.draw(rng) for hyper in prior.hypers})
        walkers.set_prior(slice(None), layout.tables(whole.value[0]))
        draw_effects(walkers, rng)
        draw_data(walkers, prior, rng)
        for m, single in enumerate([None, *singles]):
            for step in steps if single else ():
                whole.step[:] = step
                update_population(s, single, 0, 0.0)
            values[trial, m], z[trial, m] = (
                whole.value[0, : layout.zero],
                (s.effect[0, 0] / s.scale[0, 0])[..., :3],
            )
        expected = layout.tables(whole.value[0]).location[walkers.kind[0, 0]]
        np.testing.assert_allclose(s.location[0, 0, ..., 0], expected, rtol=1e-4, atol=1e-4)
    standard, z = np.tanh((values - layout.hypers["centre"]) / layout.hypers["width"]), np.tanh(z)
    seen = [standard, standard**2, *((z**power).mean(axis=-1).reshape(*shape, -1) for power in (1, 2))]
    changes = np.diff(np.concatenate(seen, axis=-1), axis=1)
    assert whole.accepted.min() >= 5
    assert not {move.name for m, move in enumerate(schedule) if drift(changes[:, m]) > LIMIT}


@likelihoods
@pytest.mark.parametrize("name", ["coupled", "paper"])
def test_carrying_a_supernova_to_another_population(name, heat):
    _, prior, walkers = walkers_of(name, 500, heat)
    rng = np.random.default_rng(4)
    one = typical(prior, rng)
    tables = Layout(prior).tables(
        np.array([one, one + {"coupled": 0.25, "paper": 0.05}[name] * (typical(prior, rng) - one)])
    )
    which = rng.integers(2, size=walkers.members.shape)
    walkers.set_prior(slice(None), tables, which)
    draw_effects(walkers, rng)
    draw_data(walkers, prior, rng)
    before = statistics(walkers)
    accepted = walkers.propose_prior(tables, 1 - which) > np.log(walkers.uniform())
    walkers.settle(accepted)
    towards = ((1 - 2 * which) * accepted).reshape(-1, 1)
    assert 0.1 < accepted.mean() < 0.9
    assert drift(np.hstack([statistics(walkers) - before, towards])) < LIMIT


def test_a_trade_with_the_ladder_keeps_both_priors():
    curves, prior, chain = walkers_of("coupled", 60, heat=0.0, n_sn=60 * WIDTH)
    rng, layout = np.random.default_rng(5), Layout(prior)
    one = typical(prior, rng)
    current, frozen = layout.tables(one), layout.tables(one + 0.3 * (typical(prior, rng) - one))
    ladder = Ladder(curves, prior, chain, chain.members.ravel(), np.random.SeedSequence(6))
    ladder.start(frozen)
    ladder.set_heat(0.0)
    chain.set_prior(slice(None), current)
    changes = []
    for _ in range(8):
        draw_effects(chain, rng)
        draw_effects(ladder.walkers, rng)
        before = statistics(chain)
        ladder.trade(current, frozen)
        changes.append(statistics(chain) - before)
    assert 0.1 < ladder.traded.mean() / 8 < 0.9
    assert drift(np.vstack(changes)) < LIMIT
