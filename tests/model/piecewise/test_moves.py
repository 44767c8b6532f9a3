"""Every move, alone, leaves its target unchanged.

A state is drawn exactly from the target, and moved. No statistic of it may drift. With the likelihood off the
target is the prior. With it on, the data are drawn given the state, as in Geweke's joint test (2004).
"""

import numba
import numpy as np
import pytest
import reference
from reference import EFFECTS_PRIORS

from snplateau.model.curves.model import get_model
from snplateau.model.piecewise.families import Family
from snplateau.model.piecewise.sampler import population_schedule, supernova_schedule
from snplateau.model.piecewise.sampler.kernels import blocks, holds, supernova_moves
from snplateau.model.piecewise.sampler.kernels.population_moves import update_population
from snplateau.model.piecewise.sampler.ladder import Ladder
from snplateau.model.piecewise.sampler.layout import PopulationLayout
from snplateau.model.piecewise.sampler.states import SupernovaStates
from snplateau.model.sampling.simd.compiling import inlined, kernel
from snplateau.model.sampling.simd.lanes import WIDTH, splat

BANDS = (4900.0, 7564.0)
LIMIT = 5.0
"""In standard errors. Some thousands of statistics are looked at, so chance alone reaches 4."""

likelihoods = pytest.mark.parametrize("inverse_temperature", [0.0, 1.0], ids=["prior", "joint"])


def walkers_of(name, n_blocks, inverse_temperature=1.0, n_sn=WIDTH):
    curves = reference.toy_curves(n_sn, BANDS, cadence=25.0, error=0.25)
    curves.observed["is_limit"][:] = False
    members = np.arange(n_blocks * WIDTH).reshape(-1, WIDTH) % n_sn
    model = get_model(name, BANDS)
    sne = SupernovaStates(curves, model, members, np.random.SeedSequence(1).spawn(n_blocks + 1))
    sne.s.sn_facts[:, blocks.INVERSE_TEMPERATURE] = inverse_temperature
    sne.precision[:] = 10.0
    return curves, model, sne


def typical(model, rng):
    """A population with spreads like a real survey's: the paper's hyperpriors favour far smaller ones."""
    return PopulationLayout(model).dispersed(rng)


def draw_effects(sne, rng):
    s = sne.s
    deviates = np.zeros(s.effect.shape[1:])
    for family in Family:
        own = s.family == family
        deviates[:, own] = family.draw(rng, deviates[:, own].shape)
    s.effect[0] = deviates * s.scale[0]
    sne.settle()


def draw_data(sne, model, rng):
    s, noise = sne.s, model.noise
    located = s.effect[0] + s.location[0]
    lengths = np.diff(s.start).ravel()

    def at_points(by_curve):
        return np.repeat(np.stack([by_curve, by_curve], axis=1).reshape(-1, WIDTH), lengths, axis=0)

    unit = s.curve_facts[:, :, blocks.V_UNIT]
    Yb = at_points(located[:, :-1, blocks.YB] * s.curve_facts[:, :, blocks.YB_UNIT]) * (
        s.epochs[0, :, blocks.K_FACTOR] if noise.corrects_background else 1
    )
    V = at_points(np.exp(located[:, :-1, blocks.V]) * unit)
    fraction = at_points(np.broadcast_to(s.fraction[0][:, None], unit.shape))
    scale = noise.scale(np.sqrt(s.points[:, blocks.VARIANCE]), V, s.light.astype(float), fraction)
    measured = Yb + s.light + scale * noise.draw(rng, scale.shape)
    s.points[:, blocks.VALUE] = np.where(s.points[:, blocks.MEASURED], measured, 1e30)
    sne.settle()


def statistics(sne):
    """Bounded functions of the standardised effects, and of the fit to the data, over (lane, statistic)."""
    s = sne.s
    z = np.tanh(s.effect[0] / s.scale[0])[:, s.family != Family.FIXED]
    fit = np.arcsinh(s.loglik[0]) * s.sn_facts[:, None, blocks.INVERSE_TEMPERATURE]
    return np.concatenate([z, z**2, fit], axis=1).transpose(0, 2, 1).reshape(len(z) * WIDTH, -1).astype(float)


def drift(changes):
    """The largest mean change, in standard errors. Rounding alone does not count."""
    error = np.sqrt(np.mean(changes**2, axis=0) / len(changes)) + 1e-6
    return np.max(np.abs(changes.mean(axis=0)) / error)


def drifts_of_sn_moves(name, inverse_temperature, update, only=""):
    _, model, sne = walkers_of(name, 250, inverse_temperature)
    rng, drifts = np.random.default_rng(2), {}
    sne.set_prior(slice(None), PopulationLayout(model).tables(typical(model, rng)))
    sne.disperse()
    draw_effects(sne, rng)
    draw_data(sne, model, rng)
    for move in sne.schedule:
        if only in move.name:
            alone = supernova_schedule.compile_moves([move], sne.s.family, len(sne.members), 1)
            before = statistics(sne)
            update(sne.s, alone._replace(history=sne.moves.history), 0, len(sne.members), 0, 12, 0.0)
            assert alone.accepted.any(), move.name
            drifts[move.name] = max(drift(statistics(sne) - before), drifts.get(move.name, 0))
    kept = sne.s.loglik[0].copy()
    sne.settle()
    assert np.mean(np.isclose(kept, sne.s.loglik[0], rtol=1e-3, atol=0.01)) > 0.995
    return drifts


@likelihoods
@pytest.mark.parametrize("name", EFFECTS_PRIORS)
def test_each_move_of_a_supernova(name, inverse_temperature):
    drifts = drifts_of_sn_moves(name, inverse_temperature, supernova_moves.update_supernovae)
    assert not {move: size for move, size in drifts.items() if size > LIMIT}


@pytest.mark.parametrize("watched", [True, False], ids=["as packed", "never woken"])
def test_early_points_count_whenever_the_light_reaches_them(watched):
    _, model, sne = walkers_of("coupled", 20, inverse_temperature=0.01)
    s, rng = sne.s, np.random.default_rng(7)
    sne.set_prior(slice(None), PopulationLayout(model).tables(typical(model, rng)))
    s.location[:, :, -1, blocks.DELAY] = np.log(15.0)
    sne.disperse()
    if not watched:
        s.sn_facts[:, blocks.LOG_DELAY_TO_EARLY] = np.inf
    sne.step(0, 0.0, 9)
    kept = s.loglik[0].copy()
    sne.settle()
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
def test_each_move_of_the_population(name, inverse_temperature):
    _, model, sne = walkers_of(name, 1, inverse_temperature, n_sn=3)
    sne.s.sn_facts[0, blocks.REAL, 3:] = 0
    layout, rng, s = PopulationLayout(model), np.random.default_rng(3), sne.s
    schedule = population_schedule.schedule(layout)
    whole = population_schedule.compile_moves(schedule, layout, sne.precision)
    whole.table["period"] = 1
    steps = (0.5, 0.5, 0.5, 0.005)  # Where a horseshoe is narrow, hardly a long step is accepted.
    singles = [
        whole._replace(table=whole.table[m : m + 1], accepted=whole.accepted[m : m + 1])
        for m in range(len(schedule))
    ]
    shape = (400, len(schedule) + 1)
    values, z = np.empty((*shape, layout.zero)), np.empty((*shape, *s.family.shape, 3), np.float32)
    for trial in range(shape[0]):
        whole.value[:] = layout.vectors({hyper.name: hyper.draw(rng) for hyper in model.hypers})
        sne.set_prior(slice(None), layout.tables(whole.value[0]))
        draw_effects(sne, rng)
        draw_data(sne, model, rng)
        for m, single in enumerate([None, *singles]):
            for step in steps if single else ():
                whole.step[:] = step
                update_population(s, single, 0, 0.0)
            values[trial, m], z[trial, m] = (
                whole.value[0, : layout.zero],
                (s.effect[0, 0] / s.scale[0, 0])[..., :3],
            )
        expected = layout.tables(whole.value[0]).location[sne.kind[0, 0]]
        np.testing.assert_allclose(s.location[0, 0, ..., 0], expected, rtol=1e-4, atol=1e-4)
    standard, z = np.tanh((values - layout.hypers["centre"]) / layout.hypers["width"]), np.tanh(z)
    seen = [standard, standard**2, *((z**power).mean(axis=-1).reshape(*shape, -1) for power in (1, 2))]
    changes = np.diff(np.concatenate(seen, axis=-1), axis=1)
    assert whole.accepted.min() >= 5
    assert not {move.name for m, move in enumerate(schedule) if drift(changes[:, m]) > LIMIT}


@likelihoods
@pytest.mark.parametrize("name", ["coupled", "paper"])
def test_carrying_a_supernova_to_another_population(name, inverse_temperature):
    _, model, sne = walkers_of(name, 500, inverse_temperature)
    rng = np.random.default_rng(4)
    one = typical(model, rng)
    tables = PopulationLayout(model).tables(
        np.array([one, one + {"coupled": 0.25, "paper": 0.05}[name] * (typical(model, rng) - one)])
    )
    which = rng.integers(2, size=sne.members.shape)
    sne.set_prior(slice(None), tables, which)
    draw_effects(sne, rng)
    draw_data(sne, model, rng)
    before = statistics(sne)
    accepted = sne.propose_prior(tables, 1 - which) > np.log(sne.uniform())
    sne.settle(accepted)
    towards = ((1 - 2 * which) * accepted).reshape(-1, 1)
    assert 0.1 < accepted.mean() < 0.9
    assert drift(np.hstack([statistics(sne) - before, towards])) < LIMIT


def test_a_trade_with_the_ladder_keeps_both_priors():
    curves, model, chain = walkers_of("coupled", 60, inverse_temperature=0.0, n_sn=60 * WIDTH)
    rng, layout = np.random.default_rng(5), PopulationLayout(model)
    one = typical(model, rng)
    current, frozen = layout.tables(one), layout.tables(one + 0.3 * (typical(model, rng) - one))
    ladder = Ladder(curves, model, chain, chain.members.ravel(), np.random.SeedSequence(6))
    ladder.start(frozen)
    ladder.set_temperatures(0.0)
    chain.set_prior(slice(None), current)
    changes = []
    for _ in range(8):
        draw_effects(chain, rng)
        draw_effects(ladder.sne, rng)
        before = statistics(chain)
        ladder.exchange(current, frozen)
        changes.append(statistics(chain) - before)
    assert 0.1 < ladder.exchanged.mean() / 8 < 0.9
    assert drift(np.vstack(changes)) < LIMIT
