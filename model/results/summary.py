"""A fit's results as a table and as plain data."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.model.curves.prior_changes import recorded_changes
from snplateau.model.results import by_volume, pooling, population
from snplateau.model.results import physics_summary as physics
from snplateau.model.results.any_posterior import summary_without_model
from snplateau.model.results.consistency import consistent
from snplateau.model.results.contents import has_model, has_supernovae, learned_types, model_of
from snplateau.model.results.covariates import covariate_effects, fitted_covariates, predictive_gains
from snplateau.model.results.derived import QUANTITIES
from snplateau.model.results.diagnostics import verdict, worst_rhat
from snplateau.model.results.estimates import estimates_of
from snplateau.model.results.inheritance import inherited_names
from snplateau.model.results.prior import prior_as_fit
from snplateau.model.results.recovery import recovery
from snplateau.model.results.selection import describe_selection
from snplateau.model.results.telescopes import telescope_offsets

ALL_BANDS = "all"
_OF_DATA = ("band", "type", "redshift", "points", "detections", "band_points")
_OF_TRUST = (
    "inherited",
    "physics_note",
    "influence_note",
    "p_plateau",
    "p_typical",
    "misfit",
    "band_misfit",
    "chi2",
    "rhat",
)
"""A table begins with what was fitted, and ends with how far to trust its results."""
_INTERVAL = {"": 0.5, "_lo": 0.16, "_hi": 0.84}
_ATTRS = (
    "model", "engine", "effort", "seed", "chains", "wall_time", "population", "sed", "created", "cosmology",
)  # fmt: skip


def sn_table(fit: xr.DataTree, band: str | None = None) -> pd.DataFrame:
    """A table with a row for each supernova.

    Parameters
    ----------
    fit : xarray.DataTree
        A fit, from `fit` or `load_fit`.
    band : str, optional
        The band in which to quote results. By default it is the nearest to r that detected the SN, and a
        column ``band`` names it. ``"all"`` gives a row for each SN and band, and also adds ``band_points``
        and ``band_misfit``.

    Returns
    -------
    pandas.DataFrame
        Indexed by ``sn``. These are medians, with the 68% interval in ``*_lo`` and ``*_hi``, and NaN where
        the model gives them no meaning:

        - ``t0``, ``plateau_end``, ``mid_fall``: the explosion, and the start and middle of the fall (MJD);
        - ``plateau``, and ``plateau_individual`` where the fit has it (rest-frame days);
        - ``t_pt``: from the explosion to the middle of the fall (rest-frame days);
        - ``peak_mjd``, and ``rise``: from the explosion to within 0.1 mag of the peak (rest-frame days);
        - ``peak_mag``, ``m50``: absolute AB magnitude at the peak and on day 50;
        - ``s1``, ``s2``, ``s3``: after the peak, on the plateau, on the tail (mag per 100 d);
        - ``drop``: the depth of the fall (mag);
        - ``ni_mass``: nickel-56 (M☉), from ``tail_points`` detections in all bands;
        - ``log_l50``: log of the bolometric luminosity on day 50 (erg/s);
        - ``energy_r500``, ``ejecta_r500``: the energy (10⁵¹ erg) and ejected mass (M☉) if the star's radius
          was 500 R☉, and likewise for 800. ``physics_note`` says why these are blank, or to be doubted.

        ``inherited`` names the row's values that are mostly the population's, and not measurements.

        These have no interval, and are over all bands: ``chi2`` per point; ``misfit``, the 90th percentile of
        the residuals of points above 15σ (mag); ``rhat``, the SN's worst; ``p_typical``, the chance that an
        ordinary SN would look at least as unusual; and ``p_plateau``, the chance that it has a plateau.

        ``narrowed`` is the interval of ``t_pt`` when the SN is fitted alone, over that when it is pooled.
        ``influence`` is the population's centre of ``t_pt`` with this SN, less that without it, in days.
        ``influence_note`` says where that estimate is unreliable.

    Raises
    ------
    SnplateauError
        If the fit has no such band.

    Examples
    --------
    >>> from snplateau.model import example_path, load_fit, sn_table
    >>> example = load_fit(example_path())
    >>> table = sn_table(example, "ps1::i")
    >>> bool((table["t_pt"] >= table["plateau"]).all())
    True
    """
    fit = consistent(fit)
    estimates = estimates_of(fit)
    estimates["physics_note"] = "sn", np.array(physics.sn_notes(fit, estimates), object)
    estimates["influence_note"] = "sn", np.array(pooling.influence_notes(fit, estimates), object)
    estimates["narrowed"] = pooling.narrowed(fit, estimates)
    if band is None:
        return _in_order(_in_own_bands(fit, estimates))
    if band != ALL_BANDS:
        return _in_order(_table_in_band(fit, estimates, population.reference_band(fit, band)))
    tables = [
        _table_in_band(fit, estimates, name).assign(
            band=name,
            band_points=estimates["points"].sel(band=name).values,
            band_misfit=estimates["band_misfit"].sel(band=name).values,
        )
        for name in estimates.indexes["band"]
    ]
    by_sn = np.argsort(np.tile(np.arange(estimates.sizes["sn"]), len(tables)), kind="stable")
    return _in_order(pd.concat(tables).iloc[by_sn])


def own_bands(fit: xr.DataTree) -> np.ndarray:
    """For each SN, the position of the nearest band to r in which it was detected."""
    rows, constant = fit["observed_data"].variables, fit["constant_data"]
    seen, distance = rows["detected"].values, np.abs(constant.variables["wavelength"].values - population.RED)
    lacks = np.ones((constant.sizes["sn"], len(distance)))
    lacks[rows["sn_index"].values[seen], rows["band_index"].values[seen]] = 0
    return (distance + lacks * (distance.max() + 1)).argmin(axis=1)


def _in_own_bands(fit: xr.DataTree, estimates: xr.Dataset) -> pd.DataFrame:
    chosen = estimates.indexes["band"][own_bands(fit)]
    tables = [
        _table_in_band(fit, estimates, name).assign(band=name)[chosen == name] for name in chosen.unique()
    ]
    return pd.concat(tables).loc[estimates.indexes["sn"]]


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    results = [name for name in ("t0", "plateau", "plateau_individual", *QUANTITIES) if name not in _OF_TRUST]
    columns = (name + end for name in dict.fromkeys([*_OF_DATA, *results, *_OF_TRUST]) for end in _INTERVAL)
    return table[[column for column in columns if column in table]]


def _table_in_band(fit: xr.DataTree, estimates: xr.Dataset, band: str) -> pd.DataFrame:
    constant, observed = fit["constant_data"].to_dataset(), fit["observed_data"].to_dataset()
    sn_index, n_sn = observed["sn_index"].values, constant.sizes["sn"]
    columns = {name: constant[name].values for name in ("type", "redshift")}
    columns["points"] = np.bincount(sn_index, minlength=n_sn)
    columns["detections"] = np.bincount(sn_index[observed["detected"].values], minlength=n_sn)
    one = estimates.sel(band=band)
    for name in ("t0", "plateau"):
        columns |= _interval(name, one[name])
    if "estimates_individual" in fit.children and "plateau" in fit["estimates_individual"]:
        alone = fit["estimates_individual"].to_dataset()["plateau"].sel(band=band)
        columns |= _interval("plateau_individual", alone)
    columns["chi2"] = (estimates["chi2"].sum("band") / estimates["points"].sum("band").clip(min=1)).values
    columns["rhat"] = worst_rhat(fit["diagnostics"].to_dataset()).values
    columns["p_typical"] = one["p_typical"].values if "p_typical" in one else np.full(n_sn, np.nan)
    for name, quantity in QUANTITIES.items():
        columns |= _interval(name, one[name]) if quantity.has_interval else {name: one[name].values}
    columns |= {name: estimates[name].values for name in ("physics_note", "influence_note")}
    columns["inherited"] = inherited_names(one["inherited"].values)
    exact = ~(columns["redshift_lo"] < columns["redshift_hi"])  # Then it is given with all its digits.
    for name in QUANTITIES["redshift"].columns:
        given = constant["redshift"].values if name == "redshift" else np.nan
        columns[name] = np.where(exact, given, columns[name])
    return pd.DataFrame(columns, index=pd.Index(constant["sn"].values, name="sn"))


def _interval(name: str, quantiles: xr.DataArray) -> dict[str, np.ndarray]:
    return {name + suffix: quantiles.sel(quantile=q).values.astype(float) for suffix, q in _INTERVAL.items()}


def summarise(fit: xr.DataTree, band: str | None = None) -> dict[str, Any]:
    """All that ``snplateau summary --json`` prints, as plain data with no NaN and no arrays.

    Parameters
    ----------
    fit : xarray.DataTree
        A fit, from `fit` or `load_fit`.
    band : str, optional
        The band in which to quote results: by default the nearest to r. With ``"all"``, ``sne`` has a row for
        each SN and band, and the population is in the default band.

    Returns
    -------
    dict
        ``fit`` (its options), ``notes``, ``convergence`` and ``convergence_individual`` (see `verdict`),
        ``band``, ``sne`` (the rows of `sn_table`) and ``population``. Unless that is None,
        it gives each parameter and derived quantity a ``centre``, the median over SNe, and a ``spread``, half
        their central 68% interval, each with its ``median``, ``lo`` and ``hi`` (68%).
        ``prior`` is the same from the prior alone, before any data.
        ``population_by_volume`` is corrected for the ``selection``; without one, both are None.
        ``physics`` has the relation ``nickel_m50``, ``host_dust`` and ``sentences``: see docs/physics.md.
        ``class_shares`` has each class's share of the sample, as ``median``, ``lo`` and ``hi``, if the model
        `mixture` learned them, and is otherwise None. ``telescopes`` has each one's offset in mag from the
        commonest, over all its ``bands`` and in each, or is None if no two share a band.
        ``covariates`` has, by column and then by quantity, the change per unit or from the first group, with
        its 90% interval in ``lo90`` and ``hi90`` too. ``covariate_columns`` describes each column, and says
        whether it ``helps`` to predict. See docs/tasks/covariates.md. For a simulation, ``recovery`` has a
        dict for each bin of redshift: see docs/tasks/planning.md.

        A stored population has only ``fit``, ``notes``, ``convergence``, ``band`` and ``population``. Another
        program's posterior has the first three, ``divergences``, and a row for each of its ``parameters``.

    Raises
    ------
    SnplateauError
        If the fit has no such band.

    Examples
    --------
    >>> from snplateau.model import example_path, load_fit, summarise
    >>> example = load_fit(example_path())
    >>> list(summarise(example)["population"]["t_pt"]["centre"])
    ['median', 'lo', 'hi']
    """
    fit = consistent(fit).copy()
    if not has_supernovae(fit):
        return _plain(_stored_population(fit, band) if has_model(fit) else summary_without_model(fit))
    rows_in, band = band, population.reference_band(fit, None if band == ALL_BANDS else band)
    fit["estimates"] = estimates_of(fit)  # So that an older file's draws are read only once.
    individual = verdict(fit, individual=True) if "diagnostics_individual" in fit.children else None
    summary: dict[str, Any] = {
        "fit": facts(fit),
        "notes": json.loads(fit.attrs.get("notes", "[]")),
        "convergence": asdict(verdict(fit)),
        "convergence_individual": individual and asdict(individual),
        "band": band,
        "population": population_summary(fit, band) if population.has_population(fit) else None,
        "prior": None,
        "class_shares": class_shares(fit),
        "telescopes": telescope_offsets(fit),
        **covariate_summary(fit, band),
        "recovery": recovery(fit, band),
    }
    found = physics_summary(fit, fit["estimates"].to_dataset(), band)
    if summary["population"] is not None:
        summary["population"] |= found["population"]
        summary["prior"] = prior_summary(fit, band, tuple(summary["population"]))
    return _plain(summary | {name: part for name, part in found.items() if name not in summary}) | {
        "sne": sn_records(fit, rows_in)
    }


def _stored_population(tree: xr.DataTree, band: str | None) -> dict[str, Any]:
    band = population.reference_band(tree, None if band == ALL_BANDS else band)
    return {
        "fit": stored_facts(tree),
        "notes": [str(tree.attrs["credit"])] if "credit" in tree.attrs else [],
        "convergence": asdict(verdict(tree)),
        "band": band,
        "population": population_summary(tree, band),
    } | (covariate_summary(tree, band) if fitted_covariates(tree) else {})


def covariate_summary(fit: xr.DataTree, band: str) -> dict[str, Any]:
    """The parts ``covariates`` and ``covariate_columns``."""
    if not (covariates := fitted_covariates(fit)):
        return {"covariates": None, "covariate_columns": None}
    gains = predictive_gains(fit)
    return {
        "covariates": covariate_effects(fit, band, covariate_quantities(fit)),
        "covariate_columns": {x.column: asdict(x) | gains.get(x.column, {}) for x in covariates},
    }


def covariate_quantities(fit: xr.DataTree) -> tuple[str, ...]:
    """Those that a covariate can move: all but the rise's and the noise's, with the commonest first."""
    unmoved = {"tau", "alpha", *(each.name for each in model_of(fit).noise.parameters)}
    names = ("t_pt", "m50", "s2", "ni_mass", *population_parameters(fit))
    return tuple(name for name in dict.fromkeys(names) if name not in unmoved)


def stored_facts(tree: xr.DataTree) -> dict[str, Any]:
    """What a stored population was learned from, as far as its file says."""
    return {name: tree.attrs.get(name) for name in ("model", "sed", "n_sn")} | {
        "simulated": bool(tree.attrs.get("simulated")),
        "bands": list(tree["constant_data"].indexes["band"]),
        "draws": tree["posterior"].sizes["chain"] * tree["posterior"].sizes["draw"],
    }


def physics_summary(fit: xr.DataTree, estimates: xr.Dataset, band: str) -> dict[str, Any]:
    """The parts ``physics``, ``selection`` and ``population_by_volume``, and more of ``population``."""
    corrected = by_volume.ByVolume(fit, estimates, band) if by_volume.is_corrected(fit) else None
    more: tuple[str, ...] = ("ni_mass",) if corrected is None else (by_volume.peak_name(fit), "ni_mass")
    more += () if physics.dust_given(fit).all() else ("host_ebv",)
    added, relation = {}, None
    if population.has_population(fit):
        new = (
            corrected.observed if corrected else population.NewSupernovae(fit, band, max_draws=400, n_sn=1000)
        )
        added = centres_and_spreads(new, more)
        if (mass := new.get("ni_mass")) is not None and (m50 := new.get("m50")) is not None:
            line = physics.nickel_against_m50(mass.values, m50.values)
            relation = {name: population.median_and_interval(draws) for name, draws in line.items()}
            relation |= {"pivot": physics.PIVOT_M50}  # type: ignore[dict-item]
    dust = physics.host_dust(fit)
    said = [*physics.on_nickel(fit, estimates["tail_points"].values), physics.no_luminosity(fit)]
    return {
        "population": added,
        "population_by_volume": corrected
        and centres_and_spreads(corrected, (*population_parameters(fit), *more)),
        "selection": describe_selection(fit, estimates, corrected, band),
        "physics": {
            "nickel_m50": relation,
            "host_dust": dust,
            "sentences": [*filter(None, said), dust["sentence"]],
        },
    }


def class_shares(fit: xr.DataTree) -> dict[str, dict[str, float]] | None:
    """Of the whole sample that a `mixture` fit learned its classes from."""
    if not learned_types(fit):
        return None
    draws = fit["types"].to_dataset()["share"]
    return {
        str(name): population.median_and_interval(draws.sel({"class": name}).values)
        for name in draws["class"].values
    }


def facts(fit: xr.DataTree) -> dict[str, Any]:
    """What was fitted, and how."""
    constant = fit["constant_data"].to_dataset()
    return {name: fit.attrs[name] for name in _ATTRS if name in fit.attrs} | {
        "simulated": bool(fit.attrs.get("simulated")),
        "n_sn": constant.sizes["sn"],
        "n_points": fit["observed_data"].sizes["obs"],
        "bands": list(constant["band"].values),
        "prior_changes": recorded_changes(fit.attrs),
    }


def sn_records(fit: xr.DataTree, band: str | None = None) -> list[dict[str, Any]]:
    """The rows of `sn_table`, with None for what is unknown."""
    return _plain(sn_table(fit, band).reset_index().to_dict("records"))


def population_parameters(fit: xr.DataTree) -> tuple[str, ...]:
    """What a summary gives of the population: the plateau, the curve's parameters, and derived quantities."""
    curve = model_of(fit).curve
    derived = [
        name
        for name, quantity in QUANTITIES.items()
        if quantity.in_population and (quantity.measurement is None or curve.gives(quantity.measurement))
    ]
    return tuple(
        dict.fromkeys([*(["plateau"] if curve.gives("plateau") else []), *curve.summarised, *derived])
    )


def population_summary(
    fit: xr.DataTree, band: str | None = None, parameters: tuple[str, ...] | None = None
) -> dict[str, dict[str, dict[str, float]]]:
    """For each parameter, the median and 68% interval (``lo``, ``hi``) of its ``centre`` and ``spread``."""
    new = population.NewSupernovae(fit, band, max_draws=2000, n_sn=1000)
    return centres_and_spreads(new, population_parameters(fit) if parameters is None else parameters)


def prior_summary(
    fit: xr.DataTree, band: str, parameters: tuple[str, ...]
) -> dict[str, dict[str, dict[str, float]]] | None:
    """As `population_summary`, from the prior alone. None for a model that does not state its prior."""
    if (prior := prior_as_fit(fit)) is None:
        return None
    return centres_and_spreads(population.NewSupernovae(prior, band, max_draws=1000, n_sn=400), parameters)


def centres_and_spreads(
    new: population.NewSupernovae | by_volume.ByVolume, parameters: tuple[str, ...]
) -> dict[str, dict[str, dict[str, float]]]:
    """As `population_summary`, of these new SNe."""
    results = {}
    for parameter in parameters:
        if (values := new.get(parameter)) is None:
            continue
        results[parameter] = {
            str(name): population.median_and_interval(draws)
            for name, draws in population.centre_and_spread(values).items()
        }
    return results


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value
