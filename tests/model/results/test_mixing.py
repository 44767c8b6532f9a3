"""Our vectorised R-hat and ESS against ArviZ's."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from snplateau.model.results import diagnostics, mixing


def ours(draws):
    return mixing.rhat_and_ess(draws[None])[:, 0]


def theirs(draws):
    arviz = diagnostics.import_arviz()
    tail = arviz.ess(draws, method="tail", prob=mixing.TAIL_PROBABILITIES)
    return [arviz.rhat(draws, method="rank"), arviz.ess(draws, method="bulk"), tail]


@settings(max_examples=25)
@given(
    seed=st.integers(0, 1000),
    chains=st.integers(2, 5),
    n=st.integers(20, 301),
    memory=st.sampled_from([-0.5, 0.0, 0.6, 0.98]),
    apart=st.sampled_from([0.0, 2.0]),
)
def test_equal_to_arviz(seed, chains, n, memory, apart):
    noise = np.random.default_rng(seed).standard_t(3, (chains, n))
    draws = signal.lfilter([1], [1, -memory], noise) + apart * np.arange(chains)[:, None]
    np.testing.assert_allclose(ours(draws), theirs(draws), rtol=2e-3)


def test_ties_are_ranked_as_arviz_ranks_them():
    sticky = np.repeat(np.random.default_rng(0).normal(size=(4, 40)), 5, axis=1)
    np.testing.assert_allclose(ours(sticky)[:2], theirs(sticky)[:2], rtol=2e-3)


def test_one_bad_variable_leaves_the_others_alone():
    draws = np.random.default_rng(0).normal(size=(3, 4, 100))
    expected = mixing.rhat_and_ess(draws)
    draws[1, 2, 3] = np.nan
    result = mixing.rhat_and_ess(draws)
    assert np.isnan(result[:, 1]).all()
    np.testing.assert_allclose(result[:, [0, 2]], expected[:, [0, 2]], rtol=1e-5)


@pytest.mark.parametrize("shape", [(1, 100), (4, 3)])
def test_too_few_chains_or_draws_have_no_rhat(shape):
    assert np.isnan(ours(np.random.default_rng(0).normal(size=shape))[0])
