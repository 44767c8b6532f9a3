"""From photometry to a fit: the one call behind ``snplateau fit`` and the dashboard."""

import json
import math
import os
import time
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import xarray as xr

from snplateau.data.checkpoints import long_run
from snplateau.data.errors import SnplateauError
from snplateau.data.free_redshifts import with_known_redshifts
from snplateau.data.interrupts import interruptible
from snplateau.data.lightcurves import LightCurves
from snplateau.data.physics.luminosity import named_cosmology
from snplateau.data.prepare import prepare
from snplateau.data.reading.parts import CurveParts, SurveyParts, read_in_parts
from snplateau.data.reading.read import read_survey
from snplateau.data.selection import PeakSelection, select_by_peak
from snplateau.data.survey import Survey
from snplateau.model.curves import spec
from snplateau.model.curves.model import Model
from snplateau.model.curves.prior_changes import PriorSource, describe_changes
from snplateau.model.curves.sightline import for_model
from snplateau.model.fitting.recipe import Recipe
from snplateau.model.fitting.refitting import Refit, is_fit_file, select_curves
from snplateau.model.io.fitfile import Draws, assemble_fit, save_fit, storable
from snplateau.model.io.outputs import check_replaceable
from snplateau.model.results.caveats import caveats
from snplateau.model.results.population import doubtful_plateaus
from snplateau.model.sampling import cluster
from snplateau.model.sampling.sampler import sampler_of
from snplateau.model.sampling.settings import Progress, Report, Settings
from snplateau.model.smooth.noise import REFERENCE_WAVELENGTH

if TYPE_CHECKING:
    from snplateau.model.stan import StanOptions

PathLike = str | os.PathLike[str]

HIERARCHICAL_SHARE = 0.9
"""The share of the time cap that the hierarchical fit may take. The individual fits have what is left."""


@interruptible()
def fit(
    data: Survey | SurveyParts | LightCurves | Refit | xr.DataTree | PathLike | Iterable[PathLike],
    *,
    model: str | None = None,
    engine: str | None = None,
    effort: Literal["quick", "standard"] | None = None,
    seed: int | None = None,
    chains: int | None = None,
    max_minutes: float | None = None,
    individual: bool | None = None,
    dust: bool = True,
    sed: PathLike | None = None,
    kcorrect: bool = True,
    population: Any = None,
    prior: PriorSource | None = None,
    checkpoint: PathLike | None = None,
    resume: bool = False,
    scheduler: Any = None,
    stan: "StanOptions | None" = None,
    progress: Report | None = None,
    output: PathLike | None = None,
    exclude: Iterable[str] | None = None,
    exclude_from: PathLike | None = None,
    cosmology: str | None = None,
    peak_limit: float | None = None,
    completeness: Any = None,
    peak_band: str | None = None,
) -> xr.DataTree:
    """Fits light curves: all supernovae together with their population, and each alone.

    Parameters
    ----------
    data : Survey, path, list of paths, or a fit
        The photometry. Paths are read as `snplateau.data.read_survey` reads them. A fit, or its file, gives
        the photometry that it holds, with its distances, dust and K-corrections. It is fitted again with
        its own model, population and options, except for those that are given here.
    model : str, optional
        The curve and its prior, whose population is then learned: docs/choosing.md lists them. By default it
        is ``"smooth"``, and SNe that are too few to learn from are fitted under the population ``"snii"``.
    engine : {"native", "stan"}, optional
        The model's own sampler, the default, or NUTS on its Stan program.
    effort : {"standard", "quick"}, optional
        Whether to sample until the chains converge, the default, or for a first look.
    seed : int, optional
        The same seed gives the same draws, however busy the machine. The default is 0.
    chains : int, optional
        The number of independent chains, 4 by default. Convergence can be judged with two or more.
    max_minutes : float, optional
        Wall time in minutes after which sampling stops, converged or not. Without it, a run that does not
        converge stops after a fixed number of sweeps.
    individual : bool, optional
        Whether also to fit each SN alone, which shows what pooling did. By default it does.
    dust : bool
        Whether to remove Milky Way dust.
    sed : path, optional
        A template for K-corrections, with columns of days, Å and F_λ.
    kcorrect : bool
        Whether to apply K-corrections.
    population : str, path or xarray.DataTree, optional
        A shipped population such as ``"snii"``, or a hierarchical fit or its file. Each SN is then fitted
        under it, with its model, and no population is learned.
    prior : path or dict, optional
        Changes to the population's prior, as a TOML file or as ``{"t_pt_spread": {"width": 6.6}}``: see
        docs/smooth.md. The population is then learned, however few the SNe are.
    checkpoint : path, optional
        A folder for the run's state, which a repeated call with the same data and options takes up. By
        default it is ``output`` with ``.checkpoint`` added. The state is removed once the fit is whole.
    resume : bool
        Whether to refuse to start if the checkpoint holds only the work of other options.
    scheduler : str or distributed.Client, optional
        A Dask cluster on which to sample.
    stan : snplateau.model.stan.StanOptions, optional
        The options of ``engine="stan"``.
    progress : callable, optional
        Called about once a second with an object that has ``stage``, ``fraction`` and ``seconds_left``. It
        cancels the fit by raising.
    output : path, optional
        A file in which to save the fit too. It may take the place of an earlier fit that is not an input.
        If it cannot be written, the draws stay in the checkpoint.
    exclude : iterable of str, optional
        SNe to leave out.
    exclude_from : path, optional
        More of them: a list of names, or a review file, whose bad SNe are left out.
    cosmology : str, optional
        One of astropy's, such as ``"Planck18"``, for the SNe that have no ``distmod`` of their own. The
        default is flat ΛCDM with H0 = 70 km/s/Mpc and Ωm = 0.27.
    peak_limit : float, optional
        An apparent AB magnitude. Only SNe that peak brighter are kept, and `summarise` then gives the
        population by volume beside the observed one. docs/physics.md has the method.
    completeness : path or array, optional
        Likewise, for a sample that ends gradually: rows of peak magnitude and the share of SNe found there.
    peak_band : str, optional
        The band of that peak. By default, whichever is brightest.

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
    started = time.monotonic()
    if isinstance(data, xr.DataTree) or is_fit_file(data):
        data = Refit(data)  # type: ignore[arg-type]
    recipe = (data.recipe() if isinstance(data, Refit) else Recipe()).with_options(
        model,
        population,
        prior,
        engine=engine,
        stan=stan,
        effort=effort,
        seed=seed,
        chains=chains,
        individual=individual,
    )
    if max_minutes is not None and not 0 < max_minutes <= math.inf:
        raise SnplateauError(f"The time cap must be a positive number of minutes, not {max_minutes:g}.")
    if output is not None:
        sources = [data.fit] if isinstance(data, Refit) else [*getattr(data, "files", ())]
        check_replaceable(output, [*sources, population, exclude_from, stan.init if stan else None])
    if cosmology:
        cosmology = named_cosmology(cosmology).name
    selection = PeakSelection.from_options(peak_limit, completeness, peak_band)
    # The model before its bands are known, which says what data it takes.
    sketch = recipe.model_for([REFERENCE_WAVELENGTH])
    learns = recipe.population is None
    if selection and not sketch.hypers:
        raise SnplateauError(
            f"The model {sketch.name} has no population to correct for a selection: try smooth."
        )
    if isinstance(data, Refit):
        if not dust or not kcorrect or sed is not None:
            raise SnplateauError(
                "A fit's photometry is prepared already: dust and K need the original files."
            )
        data = data.curves(whole=sketch.takes_every_type and learns)
    if isinstance(data, LightCurves):
        prepared = data.constant.attrs
        dust, kcorrect = bool(prepared.get("dust", dust)), prepared.get("sed") != "none"
        if cosmology and cosmology != prepared.get("cosmology"):
            raise SnplateauError(
                "A fit's photometry is prepared already: another cosmology needs the original files."
            )
    excluded = {"exclude": exclude, "exclude_from": exclude_from}
    preparation = {"dust": dust, "sed": sed, "kcorrect": kcorrect, "cosmology": cosmology}
    curves = _curves(data, not learns, excluded, selection, sketch, **preparation)
    if learns and not selection:  # Only a population that is learned can be corrected for a selection.
        recipe, way = recipe.for_sample(curves.constant.sizes["sn"])
        curves = replace(curves, notes=(*curves.notes, *way))
    report = progress or (lambda _: None)
    attrs = {
        "engine": recipe.engine,
        "effort": recipe.effort,
        "seed": recipe.seed,
        "max_minutes": max_minutes,
    }
    attrs |= {"dust": dust, "kcorrect": kcorrect}
    with long_run(output, checkpoint, resume) as kept, cluster.connect(scheduler) as client:
        settings = Settings(
            effort=recipe.effort,
            seed=recipe.seed,
            chains=recipe.chains,
            max_seconds=None if max_minutes is None else 60 * max_minutes,
            checkpoint=kept,
            client=client,
        )
        if recipe.population is not None:
            from snplateau.model.sampling.batches.scheduling import fit_under

            return fit_under(curves, recipe.population, settings, report, attrs=attrs, output=output)
        result, capped = _fit_together(curves, recipe, settings, report, attrs)
        result.attrs["wall_time"] = time.monotonic() - started
        if output is not None:
            save_fit(result, output)
        if kept is not None and not capped:
            kept.clear()
    return result


def _fit_together(
    curves: LightCurves, recipe: Recipe, settings: Settings, report: Report, attrs: dict[str, Any]
) -> tuple[xr.DataTree, bool]:
    """A fit that learns its own population, and whether a limit on time or sweeps cut it short."""
    model = recipe.model_for(curves.constant["wavelength"].values)
    alone = model.individual() if recipe.individual else None
    models = [model] if alone is None else [model, alone]
    for each in models:
        spec.dumps(each)  # A model that cannot be stored is refused before it is sampled.
    curves, of_sample = sampler_of(model).choose(for_model(curves, model.sn_variables), settings, report)
    draws = _sample(curves, models, recipe, settings, report)
    report(Progress("Checking convergence", 1.0))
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


def _curves(
    data: Any,
    in_parts: bool,
    excluded: dict[str, Any],
    selection: PeakSelection | None,
    model: Model,
    **options: Any,
) -> Any:
    """`LightCurves`; or `CurveParts`, if ``in_parts`` allows it and the survey is large."""
    options["free_redshift"] = model.fits_redshifts
    if not isinstance(data, Survey | SurveyParts | LightCurves):
        data = read_in_parts(data) if in_parts else read_survey(data)
    if isinstance(data, SurveyParts):
        return CurveParts(replace(data, outline=data.outline.select(**excluded)), selection, **options)
    if isinstance(data, LightCurves):
        curves = select_curves(data if model.fits_redshifts else with_known_redshifts(data), **excluded)
    else:
        survey = replace(data, chosen=True) if model.takes_every_type and not in_parts else data
        curves = prepare(survey.select(**excluded), **options)
    return select_by_peak(curves, selection).without_empty_bands() if selection else curves


def _sample(
    curves: LightCurves, models: list[Model], recipe: Recipe, settings: Settings, report: Report
) -> list[Draws]:
    """The first prior by the chosen engine, and the individual fits natively: NUTS would take hours.

    They share the time cap, if there is one.
    """
    started, cap = time.monotonic(), settings.max_seconds
    first, *others = models
    if cap is not None and others:
        settings = replace(settings, max_seconds=cap * HIERARCHICAL_SHARE)
    if recipe.engine == "stan":
        from snplateau.model.stan.engine import sample as sample_with_stan  # It takes a second to import.

        draws = sample_with_stan(curves, first, settings, report, recipe.stan)
    else:
        draws = sampler_of(first).sample(curves, settings, report)
    if cap is not None:
        settings = replace(settings, max_seconds=cap - (time.monotonic() - started))
    return [draws, *(sampler_of(model).sample(curves, settings, report) for model in others)]
