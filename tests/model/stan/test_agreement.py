"""The native engine against Stan's NUTS, on a survey that both can sample well."""

from dataclasses import replace

import numpy as np
import pytest
import reference

from snplateau.model import fit
from snplateau.model.stan import StanOptions

# NUTS is at its best with weak data, and with no point where the early rise has its infinite slope.
TOY = reference.toy_curves(2, (4900.0, 7564.0), cadence=22, error=0.2, awkward=False)
DAY = TOY.observed["mjd"].values - TOY.constant["reference_mjd"].values[TOY.observed["sn_index"].values]
CURVES = replace(TOY, observed=TOY.observed.isel(obs=DAY > 3))
BATCHES = 10


def errors_apart(*fits):
    """The gaps between the shares of draws below each 16, 50 and 84% point, in Monte Carlo errors."""
    gaps = []
    for name in fits[0]["posterior"].data_vars:
        both = [fit["posterior"][name].values for fit in fits]
        cuts = np.quantile(
            np.concatenate([np.concatenate(draws) for draws in both]), [0.16, 0.5, 0.84], axis=0
        )
        shares = [
            np.concatenate(
                [(batch[:, :, None] < cuts).mean(axis=1) for batch in np.array_split(draws, BATCHES, 1)]
            )
            for draws in both
        ]
        error = np.sqrt(sum(share.var(axis=0, ddof=1) / len(share) for share in shares))
        gaps.append(((shares[0].mean(axis=0) - shares[1].mean(axis=0)) / error).ravel())
    return np.concatenate(gaps)


@pytest.mark.parametrize("model", ["coupled", "individual"])
def test_the_engines_agree_within_monte_carlo_error(model):
    nuts = StanOptions(backend="stanli", warmup=200, draws=500)
    stan = fit(CURVES, model=model, engine="stan", chains=2, individual=False, stan=nuts)
    native = fit(CURVES, model=model, individual=False)
    gaps = errors_apart(native, stan)
    assert np.abs(gaps).max() < 4.5
    assert np.sqrt(np.mean(gaps**2)) < 1.4

    brighter = replace(CURVES, observed=CURVES.observed.assign(lum=1.1 * CURVES.observed["lum"]))
    assert np.abs(errors_apart(fit(brighter, model=model, individual=False), stan)).max() > 4.5
