"""What a population's covariates do to each quantity, in its own units, and whether they help to predict."""

from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.covariates import Covariate
from snplateau.data.errors import SnplateauError
from snplateau.data.wording import listing, quoted
from snplateau.model.curves.flux import pooled
from snplateau.model.results.contents import has_supernovae, light_curves, model_of, posterior_of
from snplateau.model.results.population import NewSupernovae, has_population, hyper_draws

DRAWS, NEW_SNE = 1000, 40
CLEAR = 2.0
"""A gain counts from so many of its standard errors."""
LEAST_GAIN = 2.0
"""In ln: less is of no use, however well it is measured."""
_LEVELS = {"median": 0.5, "lo": 0.16, "hi": 0.84, "lo90": 0.05, "hi90": 0.95}


def fitted_covariates(fit: xr.DataTree) -> tuple[Covariate, ...]:
    return model_of(fit).covariates if has_population(fit) else ()


def covariate_called(fit: xr.DataTree, column: str | None) -> Covariate:
    """By default the first."""
    if not (known := {each.column: each for each in fitted_covariates(fit)}):
        raise SnplateauError("This fit has no covariates: --covariate COLUMN adds one.")
    if column is not None and column not in known:
        raise SnplateauError(f"The fit has no covariate {quoted(column)}: it has {listing(known, None)}.")
    return known[column or next(iter(known))]


def changes(fit: xr.DataTree, covariate: Covariate, band: str | None, names: tuple[str, ...]) -> xr.Dataset:
    """Of each quantity, over (level, sample): per unit of a number, or from the first group to each other.

    The same new SNe are drawn at two values, and the change is the median of theirs. For a number those are
    one standard deviation either side of its mean, since nickel, for one, is not linear in it.
    """
    steps = covariate.centre - covariate.spread, covariate.centre + covariate.spread
    first, *others = (
        NewSupernovae(fit, band, max_draws=DRAWS, n_sn=NEW_SNE, given=(covariate, value))
        for value in covariate.groups or steps
    )
    unit, found = 1.0 if covariate.groups else 2 * covariate.spread, {}
    for name in names:
        if (start := first.get(name)) is not None:
            differences: Any = np.array([each.get(name) for each in others]) - start.values
            found[name] = ("level", "sample"), np.nanmedian(differences, axis=-1) / unit
    return xr.Dataset(found, {"level": list(covariate.groups[1:] or [covariate.column])})


def covariate_effects(fit: xr.DataTree, band: str | None, names: tuple[str, ...]) -> dict[str, Any]:
    """By column, and then by quantity: the `changes` at the `_LEVELS`.

    For groups those are the second's, and ``groups`` has the same for each but the first.
    """
    effects: dict[str, Any] = {}
    for covariate in fitted_covariates(fit):
        effects[covariate.column] = {}
        for name, draws in changes(fit, covariate, band, names).items():
            ends = np.nanquantile(draws.values, list(_LEVELS.values()), axis=1).T.tolist()
            each = [dict(zip(_LEVELS, row, strict=True)) for row in ends]
            groups = (
                {"groups": dict(zip(covariate.groups[1:], each, strict=True))} if covariate.groups else {}
            )
            effects[covariate.column][name] = each[0] | groups
    return effects


def predictive_gains(fit: xr.DataTree) -> dict[str, dict[str, Any]]:
    """By column: what its values add to the log density of the SNe's data, as each is left out in turn.

    It has the ``gain``, its ``error`` over the SNe, whether that ``helps``, and a ``sentence``.
    """
    if not (covariates := fitted_covariates(fit)) or not has_supernovae(fit) or "population" in fit.attrs:
        return {}
    model, curves, posterior = model_of(fit), light_curves(fit), posterior_of(fit)
    of_sn = model.covariate_gains(hyper_draws(fit, DRAWS), curves)
    each_sn = [
        of_sn(i, pooled(posterior, model.sn_variables, DRAWS, i)) for i in range(posterior.sizes["sn"])
    ]
    found = {}
    for covariate in covariates:
        gains = np.array([own[covariate.column] for own in each_sn])
        gain, error = float(gains.sum()), float(gains.std() * np.sqrt(len(gains)))
        helps = gain > max(CLEAR * error, LEAST_GAIN)
        sentence = (
            f"Knowing {covariate.column} {'helps' if helps else 'does not clearly help'} to predict an SN "
            f"that is left out: the log density gains {gain:z.1f} ± {error:.1f} over the sample."
        )
        found[covariate.column] = {"gain": gain, "error": error, "helps": helps, "sentence": sentence}
    return found
