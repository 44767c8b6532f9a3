"""The prior of the smooth model's population: each parameter's own distribution, and joint draws."""

from typing import Any

import numpy as np
import scipy
import xarray as xr

from snplateau.model.smooth.design import SumOfTerms
from snplateau.model.smooth.population import PopulationState, named
from snplateau.model.smooth.terms.covariates import SLOPES
from snplateau.model.smooth.terms.variations import Correlated


def marginals(model: SumOfTerms) -> dict[str, Any]:
    """For `Model.marginal_priors`.

    An inverse-Wishart matrix has inverse-gamma variances and beta correlations (Barnard, McCulloch & Meng
    2000). Where the user has changed one spread's prior, those of the others are close to these, not exact.
    """
    layout, stats = model.layout, scipy.stats
    term, explosion, sightline = layout.correlated, layout.explosion, layout.sightline
    priors = {name: stats.norm(layout.centre[at], layout.width[at]) for name, at in layout.place.items()}
    if layout.covariates:
        priors[SLOPES] = _peaked(layout.covariates.core)(scale=layout.width[layout.slopes])
    shape = term.covariance_count / 2 + 1
    for name, spread, width in zip(term.names, term.spreads, term.lognormal_widths, strict=True):
        of_wishart = stats.gengamma(shape, -2, scale=spread * np.sqrt(term.covariance_count / 2))
        priors[f"{name}_spread"] = stats.lognorm(width, scale=spread) if width else of_wishart
    return priors | {
        "correlation": stats.beta(shape, shape, loc=-1, scale=2),
        "kind_share": stats.beta(term.kind_counts, term.kind_counts.sum() - term.kind_counts),
        "wait": stats.invgamma(explosion.wait_count + 1, scale=explosion.wait * explosion.wait_count),
        "late_share": stats.beta(*explosion.late_counts),
        "host_ebv_mean": stats.lognorm(sightline.dust_width, scale=sightline.dust_centre),
    }


def _peaked(core: float) -> Any:
    """The prior of `Covariates` for a width of 1, as a fine histogram."""
    edges = core * np.sinh(np.linspace(-1, 1, 4001) * np.arcsinh(8 / core))
    middles = (edges[1:] + edges[:-1]) / 2
    return scipy.stats.rv_histogram(
        (np.exp(-(middles**2) / 2) / np.hypot(core, middles), edges), density=True
    )


def draw(model: SumOfTerms, n_samples: int, rng: np.random.Generator) -> xr.Dataset:
    """For `Model.draw_from_prior`."""
    layout, priors = model.layout, marginals(model)
    wait, late_share, dust = (
        priors[name].rvs(n_samples, random_state=rng) for name in ("wait", "late_share", "host_ebv_mean")
    )
    population = PopulationState(
        rng.normal(layout.centre, layout.width, (n_samples, len(layout.centre))),
        _covariances(layout.correlated, n_samples, rng),
        rng.dirichlet(layout.correlated.kind_counts, n_samples),
        np.column_stack([wait, late_share]),
        dust,
    )
    if layout.covariates:
        population.means[:, layout.slopes] = priors[SLOPES].ppf(rng.random((n_samples, *layout.slopes.shape)))
    return named(model, population, ("sample",))


def _covariances(term: Correlated, n_samples: int, rng: np.random.Generator) -> np.ndarray:
    n, scale = len(term.spreads), np.diag(term.covariance_count * term.spreads**2)
    drawn = scipy.stats.invwishart.rvs(term.covariance_count + n + 1, scale, n_samples, rng).reshape(-1, n, n)
    # A spread with its own prior is drawn anew. The other effects keep their regression on it.
    for i in np.flatnonzero(term.lognormal_widths):
        variance = rng.lognormal(np.log(term.spreads[i]), term.lognormal_widths[i], n_samples) ** 2
        slopes = drawn[:, i] / drawn[:, i, i, None]
        drawn += (variance - drawn[:, i, i])[:, None, None] * slopes[:, :, None] * slopes[:, None, :]
    return drawn
