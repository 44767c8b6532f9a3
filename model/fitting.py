"""From photometry to a fit: the one call behind ``snplateau fit`` and the dashboard."""

import json
import math
import os
import time
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.free_redshifts import with_known_redshifts
from snplateau.data.lightcurves import LightCurves
from snplateau.data.physics.luminosity import named_cosmology
from snplateau.data.prepare import prepare
from snplateau.data.reading.parts import CurveParts, SurveyParts, read_in_parts
from snplateau.data.reading.read import read_survey
from snplateau.data.selection import PeakSelection, select_by_peak
from snplateau.data.survey import Survey
from snplateau.model import cluster, spec
from snplateau.model.engine import (
    DEFAULT_MINUTES,
    LARGE_SURVEY,
    LARGE_SURVEY_MINUTES,
    Draws,
    Progress,
    Report,
    Settings,
)
from snplateau.model.io.fitfile import assemble_fit, check_replaceable, save_fit, storable
from snplateau.model.io.populations import load_population
from snplateau.model.io.rescue import save_somewhere
from snplateau.model.observation.wiggles import REFERENCE_WAVELENGTH
from snplateau.model.priors import get_prior
from snplateau.model.priors.base import Prior
from snplateau.model.refitting import curves_of, is_fit_file, select_curves
from snplateau.model.registry import DEFAULT_PRIOR, PRIORS
from snplateau.model.results.caveats import caveats
from snplateau.model.results.population import doubtful_plateaus
from snplateau.model.sampling import checkpoint as checkpoints

if TYPE_CHECKING:
    from snplateau.model.stan import StanOptions

PathLike = str | os.PathLike[str]

HIERARCHICAL_SHARE = 0.9
"""The share of the time cap that the hierarchical fit may take. The individual fits have what is left."""


def fit(
    data: Survey | SurveyParts | LightCurves | xr.DataTree | PathLike | Iterable[PathLike],
    *,
    model: str = DEFAULT_PRIOR,
    engine: str = "native",
    effort: Literal["quick", "standard"] = "standard",
    seed: int = 0,
    chains: int = 4,
    max_minutes: float | None = None,
    individual: bool = True,
    dust: bool = True,
    sed: PathLike | None = None,
    kcorrect: bool = True,
    population: Any = None,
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
        the photometry that it holds, with its distances, dust and K-corrections.
    model : str
        The curve and its prior: a choice of ``snplateau fit --model``, which docs/model.md describes.
    engine : {"native", "stan"}
        The model's own sampler, or NUTS on its Stan program.
    effort : {"standard", "quick"}
        Whether to sample until the chains converge, or for a first look.
    seed : int
        The same seed gives the same draws.
    chains : int
        The number of independent chains. Convergence can be judged with two or more.
    max_minutes : float, optional
        Wall time in minutes after which sampling stops, converged or not. The native engine's default is 19,
        or 27 above 200 SNe.
    individual : bool
        Whether also to fit each SN alone, which shows what pooling did.
    dust : bool
        Whether to remove Milky Way dust.
    sed : path, optional
        A template for K-corrections, with columns of days, Å and F_λ.
    kcorrect : bool
        Whether to apply K-corrections.
    population : str, path or xarray.DataTree, optional
        A shipped population such as ``"snii"``, or a hierarchical fit or its file. Each SN is then fitted
        under it, with its model, and no population is learned.
    checkpoint : path, optional
        A folder for the run's state, which stays only while ``resume`` has something to add.
    resume : bool
        Whether to continue from ``checkpoint``.
    scheduler : str or distributed.Client, optional
        A Dask cluster on which to sample.
    stan : snplateau.model.stan.StanOptions, optional
        The options of ``engine="stan"``.
    progress : callable, optional
        Called about once a second with an object that has ``stage``, ``fraction`` and ``seconds_left``. It
        cancels the fit by raising.
    output : path, optional
        A file in which to save the fit too. If that fails, the error says where the fit is kept instead.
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
    >>> result = fit(simulate(2, seed=1), population="ps1", effort="quick")
    >>> result["posterior"]["plateau"].dims
    ('chain', 'draw', 'sn', 'band')
    """
    started = time.monotonic()
    _check(model, engine, effort, seed, chains, max_minutes)
    _check_together(engine, stan, population, resume and checkpoint is None)
    if output is not None:
        check_replaceable(output)
    if cosmology:
        cosmology = named_cosmology(cosmology).name
    selection = PeakSelection.from_options(peak_limit, completeness, peak_band)
    stored = None if population is None else load_population(population)
    # The model before its bands are known, which says what data it takes.
    sketch = get_prior(model, [REFERENCE_WAVELENGTH]) if stored is None else stored.prior
    if selection and not sketch.hypers:
        raise SnplateauError(f"The model {model} has no population to correct for a selection: try smooth.")
    if isinstance(data, xr.DataTree) or is_fit_file(data):
        if not dust or not kcorrect or sed is not None:
            raise SnplateauError(
                "A fit's photometry is prepared already: dust and K need the original files."
            )
        data = curves_of(data, whole=sketch.takes_every_type and stored is None)  # type: ignore[arg-type]
    if isinstance(data, LightCurves):
        prepared = data.constant.attrs
        dust, kcorrect = bool(prepared.get("dust", dust)), prepared.get("sed") != "none"
        if cosmology and cosmology != prepared.get("cosmology"):
            raise SnplateauError(
                "A fit's photometry is prepared already: another cosmology needs the original files."
            )
    excluded = {"exclude": exclude, "exclude_from": exclude_from}
    preparation = {"dust": dust, "sed": sed, "kcorrect": kcorrect, "cosmology": cosmology}
    curves = _curves(data, stored is not None, excluded, selection, sketch, **preparation)
    report = progress or (lambda _: None)
    attrs = {"engine": engine, "effort": effort, "seed": seed, "max_minutes": max_minutes}
    attrs |= {"dust": dust, "kcorrect": kcorrect}
    with cluster.connect(scheduler) as client:
        settings = Settings(
            effort=effort,
            seed=seed,
            chains=chains,
            max_seconds=None if max_minutes is None else 60 * max_minutes,
            checkpoint=None if checkpoint is None else Path(checkpoint),
            resume=resume,
            client=client,
        )
        if stored is not None:
            from snplateau.model.batch.run import fit_under

            return fit_under(curves, stored, settings, report, attrs=attrs, output=output)
        prior = get_prior(model, curves.constant["wavelength"].values)
        alone = prior.individual() if individual else None
        priors = [prior] if alone is None else [prior, alone]
        for each in priors:
            spec.dumps(each)  # A model that cannot be stored is refused before it is sampled.
        if settings.checkpoint is not None and not resume:
            checkpoints.clear(settings.checkpoint, [each.name for each in priors])
        curves, of_sample = prior.sort(curves, settings, report)
        large = curves.constant.sizes["sn"] > LARGE_SURVEY
        minutes = max_minutes or (LARGE_SURVEY_MINUTES if large else DEFAULT_MINUTES)
        draws = _sample(curves, priors, engine, stan, settings, 60 * minutes, report)
    report(Progress("Checking convergence", 1.0))
    result = assemble_fit(curves, (prior, draws[0]), None if alone is None else (alone, draws[1]), attrs)
    result = result.assign({name: xr.DataTree(group) for name, group in of_sample.items()})
    notes = [*json.loads(result.attrs["notes"]), *doubtful_plateaus(result), *caveats(result)]
    if capped := any(part.attrs.get("capped") for part in draws):
        notes.append(f"Sampling stopped at the time cap of {minutes:g} min.")
    result.attrs |= storable({"notes": notes, "individual": int(individual)})
    result.attrs["wall_time"] = time.monotonic() - started
    if output is not None:
        save_somewhere(partial(save_fit, result), output)
    if settings.checkpoint is not None and not capped:
        checkpoints.clear(settings.checkpoint, [each.name for each in priors])
    return result


def _check(model: str, engine: str, effort: str, seed: int, chains: int, max_minutes: float | None) -> None:
    choices = {"model": (model, PRIORS), "engine": (engine, ("native", "stan"))}
    for name, (given, known) in (choices | {"effort": (effort, ("standard", "quick"))}).items():
        if given not in known:
            raise SnplateauError(f"There is no {name} called {given!r}: choose from {', '.join(known)}.")
    for name, number, least in (("seed", seed, 0), ("number of chains", chains, 1)):
        if not hasattr(number, "__index__") or number < least:
            raise SnplateauError(f"The {name} must be a whole number, {least} or more, not {number!r}.")
    if max_minutes is not None and not 0 < max_minutes <= math.inf:
        raise SnplateauError(f"The time cap must be a positive number of minutes, not {max_minutes:g}.")


def _check_together(engine: str, stan: Any, population: Any, resume_from_nothing: bool) -> None:
    if stan is not None and engine != "stan":
        raise SnplateauError('Stan\'s options need engine="stan".')
    if population is not None and engine != "native":
        raise SnplateauError("Only the native engine fits under a stored population.")
    if resume_from_nothing:
        raise SnplateauError("To resume, name the checkpoint.")


def _curves(
    data: Any,
    in_parts: bool,
    excluded: dict[str, Any],
    selection: PeakSelection | None,
    prior: Prior,
    **options: Any,
) -> Any:
    """`LightCurves`; or `CurveParts`, if ``in_parts`` allows it and the survey is large."""
    options["free_redshift"] = prior.fits_redshifts
    if not isinstance(data, Survey | SurveyParts | LightCurves):
        data = read_in_parts(data) if in_parts else read_survey(data)
    if isinstance(data, SurveyParts):
        return CurveParts(replace(data, outline=data.outline.select(**excluded)), selection, **options)
    if isinstance(data, LightCurves):
        curves = select_curves(data if prior.fits_redshifts else with_known_redshifts(data), **excluded)
    else:
        survey = replace(data, chosen=True) if prior.takes_every_type and not in_parts else data
        curves = prepare(survey.select(**excluded), **options)
    return select_by_peak(curves, selection).without_empty_bands() if selection else curves


def _sample(
    curves: LightCurves,
    priors: list[Prior],
    engine: str,
    stan: Any,
    settings: Settings,
    cap: float,
    report: Report,
) -> list[Draws]:
    """The first prior by the chosen engine, and the individual fits natively: NUTS would take hours.

    All share ``cap`` seconds, except that Stan runs to its end unless the user set the cap.
    """
    started, capped = time.monotonic(), engine == "native" or settings.max_seconds is not None
    first, *others = priors
    if capped:
        settings = replace(settings, max_seconds=cap * (HIERARCHICAL_SHARE if others else 1))
    if engine == "stan":
        from snplateau.model.stan.engine import sample as sample_with_stan  # It takes a second to import.

        draws = [sample_with_stan(curves, first, settings, report, stan)]
    else:
        draws = [first.sample(curves, settings, report)]
    left = cap - (time.monotonic() - started) if capped else cap
    return draws + [prior.sample(curves, replace(settings, max_seconds=left), report) for prior in others]
