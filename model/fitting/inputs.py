"""From whatever `fit` is given to the light curves that its model takes."""

from dataclasses import replace
from typing import Any

from snplateau.data.carried import without_unusable
from snplateau.data.errors import SnplateauError
from snplateau.data.free_redshifts import with_known_redshifts
from snplateau.data.lightcurves import LightCurves
from snplateau.data.physics.luminosity import named_cosmology
from snplateau.data.prepare import prepare
from snplateau.data.reading.parts import CurveParts, SurveyParts, read_in_parts
from snplateau.data.reading.read import read_survey
from snplateau.data.selection import PeakSelection, select_by_peak
from snplateau.data.survey import Survey
from snplateau.model.fitting.options import FitOptions
from snplateau.model.fitting.recipe import Recipe
from snplateau.model.fitting.refitting import Refit, select_curves

_PREPARED = "A fit's photometry is prepared already"


def curves_to_fit(data: Any, given: FitOptions, selection: PeakSelection | None, recipe: Recipe) -> Any:
    """`LightCurves`; or `CurveParts`, for a large survey under a stored population."""
    model, learns = recipe.model_for(), recipe.population is None
    if selection and not model.hypers:
        raise SnplateauError(
            f"The model {model.name} has no population to correct for a selection: try smooth."
        )
    cosmology = named_cosmology(given.cosmology).name if given.cosmology else None
    excluded: dict[str, Any] = {"exclude": given.exclude, "exclude_from": given.exclude_from}
    preparation = given.preparation
    preparation |= {"cosmology": cosmology, **model.preparation}
    if isinstance(data, Refit):
        if not given.dust or not given.kcorrect or given.sed is not None:
            raise SnplateauError(f"{_PREPARED}: dust and K need the original files.")
        data = data.curves(whole=model.takes_every_type and learns)
    elif not isinstance(data, Survey | SurveyParts | LightCurves):
        data = read_survey(data, skip_bad=given.update) if learns or given.update else read_in_parts(data)
    if isinstance(data, SurveyParts) and given.update:
        raise SnplateauError("An update needs the whole survey: read it with read_survey.")
    if isinstance(data, SurveyParts):
        return CurveParts(replace(data, outline=data.outline.select(**excluded)), selection, **preparation)
    if isinstance(data, LightCurves):
        if cosmology and cosmology != data.constant.attrs.get("cosmology"):
            raise SnplateauError(f"{_PREPARED}: another cosmology needs the original files.")
        data = without_unusable(data, preparation["covers"])
        curves = select_curves(data if model.fits_redshifts else with_known_redshifts(data), **excluded)
    else:
        survey = replace(data, chosen=True) if model.takes_every_type and learns else data
        curves = prepare(survey.select(**excluded), **preparation)
    return select_by_peak(curves, selection).without_empty_bands() if selection else curves
