"""From photometry to a fit: the one call behind ``snplateau fit`` and the dashboard."""

import json
import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.checkpoints import Checkpoint, long_run
from snplateau.data.declaring import takes
from snplateau.data.interrupts import interruptible
from snplateau.data.lightcurves import LightCurves
from snplateau.data.options import FilePath
from snplateau.data.reading.parts import SurveyParts
from snplateau.data.selection import PeakSelection
from snplateau.data.survey import Survey
from snplateau.model.curves import spec
from snplateau.model.curves.model import Model
from snplateau.model.curves.prior_changes import describe_changes
from snplateau.model.curves.sightline import for_model
from snplateau.model.fitting.inputs import curves_to_fit
from snplateau.model.fitting.options import FitOptions
from snplateau.model.fitting.recipe import Recipe, recipe_for_update
from snplateau.model.fitting.refitting import Refit, is_fit_file
from snplateau.model.io.fitfile import Draws, assemble_fit, save_fit, storable
from snplateau.model.io.outputs import check_replaceable
from snplateau.model.io.populations import load_population
from snplateau.model.results.caveats import caveats
from snplateau.model.results.population import doubtful_plateaus
from snplateau.model.sampling import cluster
from snplateau.model.sampling.batches.scheduling import fit_under
from snplateau.model.sampling.batches.updating import update
from snplateau.model.sampling.sampler import sampler_of
from snplateau.model.sampling.settings import LARGE_SURVEY, Progress, Report, Settings
from snplateau.model.sampling.shrinking import shrunk

HIERARCHICAL_SHARE = 0.9
"""The share of the time cap that the hierarchical fit may take. The individual fits have what is left."""


@interruptible()
@takes(FitOptions)
def fit(
    data: Survey | SurveyParts | LightCurves | Refit | xr.DataTree | FilePath | Iterable[FilePath],
    **options: Any,
) -> xr.DataTree:
    """Fits light curves: all supernovae together with their population, and each alone.

    Parameters
    ----------
    data : Survey, path, list of paths, or a fit
        The photometry. Paths are read as `snplateau.data.read_survey` reads them. A fit, or its file, gives
        the photometry that it holds, with its distances, dust and K-corrections. It is fitted again with
        its own model, population and options, except for those that are given here.
    {options}

    Returns
    -------
    xarray.DataTree
        The draws, data, diagnostics and model, in the groups that docs/fit-file.md lists.

    Raises
    ------
    SnplateauError
        If the data cannot be read, the options do not go together, or ``output`` cannot be written. A fit
        that has not converged is returned: ask `verdict`.

    Examples
    --------
    >>> from snplateau.model import fit, simulate
    >>> result = fit(simulate(2, seed=1), effort="quick")
    >>> result["posterior"]["plateau"].dims
    ('chain', 'draw', 'sn', 'band')
    """
    started, given = time.monotonic(), FitOptions(**options)
    if isinstance(data, xr.DataTree) or is_fit_file(data):
        data = Refit(data)  # type: ignore[arg-type]
    recipe = (data.recipe() if isinstance(data, Refit) else Recipe()).with_options(given)
    if (output := given.output) is not None:
        sources = [data.fit] if isinstance(data, Refit) else [*getattr(data, "files", ())]
        check_replaceable(output, [*sources, *given.files])
    if given.update:
        recipe = recipe_for_update(given)
    selection = PeakSelection.from_options(given.peak_limit, given.completeness, given.peak_band)
    curves = curves_to_fit(data, given, selection, recipe)
    if recipe.population is None and not selection:  # Only one that is learned can be corrected for it.
        recipe, way = recipe.for_sample(curves.constant.sizes["sn"])
        curves = replace(curves, notes=(*curves.notes, *way))
    report = given.progress or (lambda _: None)
    attrs = {"engine": recipe.engine, "effort": recipe.effort, "seed": recipe.seed}
    attrs |= {"max_minutes": given.max_minutes, "dust": given.dust, "kcorrect": given.kcorrect}
    if isinstance(curves, LightCurves) and isinstance(data, Refit | LightCurves):
        prepared = curves.constant.attrs
        attrs |= {"dust": bool(prepared.get("dust", given.dust)), "kcorrect": prepared.get("sed") != "none"}
    with (
        long_run(output, given.checkpoint, given.resume) as kept,
        cluster.connect(given.scheduler) as client,
        cluster.one_thread_each(),
    ):
        settings = Settings(
            effort=recipe.effort,
            seed=recipe.seed,
            chains=recipe.chains,
            max_seconds=None if given.max_minutes is None else 60 * given.max_minutes,
            checkpoint=kept,
            client=client,
        )
        if given.update and output is not None and Path(output).exists() and recipe.population is not None:
            return update(curves, recipe.population, settings, report, attrs, Path(output))
        if not selection and not isinstance(data, Refit) and recipe.learns_from_some(curves):
            recipe, settings = _learned_from_some(curves, recipe, settings, report, attrs)
        if recipe.population is not None:
            return fit_under(curves, recipe.population, settings, report, attrs=attrs, output=output)
        result, capped = _fit_together(curves, recipe, settings, report, attrs)
        result.attrs["wall_time"] = time.monotonic() - started
        if output is not None:
            save_fit(result, output)
        if kept is not None and not capped:
            kept.clear()
    return result


def _learned_from_some(
    curves: LightCurves, recipe: Recipe, settings: Settings, report: Report, attrs: dict[str, Any]
) -> tuple[Recipe, Settings]:
    """With the population of a random part of the survey. Learning it and applying it share any time cap."""
    n_sn, most = curves.constant.sizes["sn"], recipe.most
    chosen = np.sort(np.random.default_rng(recipe.seed).choice(n_sn, most, replace=False))
    settings = replace(settings, max_seconds=settings.max_seconds and settings.max_seconds / 2)
    learned, capped = _fit_together(
        curves.take(chosen), replace(recipe, individual=False), settings, report, attrs
    )
    if capped and settings.checkpoint:
        # The batches then clear only their own work, so the learning can go on.
        settings = replace(settings, checkpoint=Checkpoint(settings.checkpoint.folder))
    learned.encoding["source"] = "survey"
    population = load_population(learned)
    note = f"Learned the population from a random {most:,} of these {n_sn:,} SNe, and fitted each under it."
    return replace(recipe, population=replace(population, notes=(note, *population.notes))), settings


def _fit_together(
    curves: LightCurves, recipe: Recipe, settings: Settings, report: Report, attrs: dict[str, Any]
) -> tuple[xr.DataTree, bool]:
    """A fit that learns its own population, and whether a limit on time or sweeps cut it short."""
    model = recipe.model_of(curves)
    spec.dumps(model)  # A model that cannot be stored is refused before it is sampled.
    curves, of_sample = sampler_of(model).choose(for_model(curves, model.sn_variables), settings, report)
    model = recipe.model_of(curves)  # Its covariates are those of the SNe that were chosen.
    alone = model.individual() if recipe.individual else None
    models = [model] if alone is None else [model, alone]
    draws = _sample(curves, models, recipe, settings, report)
    report(Progress("Checking convergence", 1.0))
    if model.finest_needed and curves.constant.sizes["sn"] > LARGE_SURVEY:
        draws, attrs = [shrunk(each, 1, model) for each in draws], attrs | {"thinning": 1}
    result = assemble_fit(curves, (model, draws[0]), None if alone is None else (alone, draws[1]), attrs)
    result = result.assign({name: xr.DataTree(group) for name, group in of_sample.items()})
    notes = [*json.loads(result.attrs["notes"]), *doubtful_plateaus(result), *caveats(result)]
    notes += describe_changes(recipe.prior_changes)
    if capped := any(part.attrs.get("capped") for part in draws):
        notes.append(
            "Sampling stopped at its limit on sweeps: --max-minutes sets a time in place of that limit."
            if settings.max_seconds is None
            else f"Sampling stopped at the time cap of {settings.max_seconds / 60:g} min."
        )
    notes += settings.checkpoint.notes if settings.checkpoint else []
    facts = {"notes": notes, "individual": int(recipe.individual)}
    result.attrs.update(storable(facts | {"prior_changes": recipe.prior_changes or None}))
    return result, capped


def _sample(
    curves: LightCurves, models: list[Model], recipe: Recipe, settings: Settings, report: Report
) -> list[Draws]:
    """The first model by the chosen engine, and the individual fits natively: NUTS would take hours.

    They share the time cap, if there is one.
    """
    started, cap = time.monotonic(), settings.max_seconds
    first, *others = models
    if cap is not None and others:
        settings = replace(settings, max_seconds=cap * HIERARCHICAL_SHARE)
    if recipe.engine == "stan":
        from snplateau.model.stan.engine import sample as sample_with_stan  # Others need not wait for it.

        draws = sample_with_stan(curves, first, settings, report, recipe.stan)
    else:
        draws = sampler_of(first).sample(curves, settings, report)
    if cap is not None:
        settings = replace(settings, max_seconds=cap - (time.monotonic() - started))
    return [draws, *(sampler_of(model).sample(curves, settings, report) for model in others)]
