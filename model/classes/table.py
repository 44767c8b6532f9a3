"""From photometry to the rows that `classify` gives."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from snplateau.data import seasons
from snplateau.data.errors import SnplateauError
from snplateau.data.free_redshifts import without_distance
from snplateau.data.physics.kcorrection import MAX_REDSHIFT
from snplateau.data.prepare import MIN_POINTS, NOTHING_TO_FIT, prepare
from snplateau.data.survey import Survey
from snplateau.model.classes.definition import CLASSES
from snplateau.model.classes.kernels.evidence import DAY, ERROR, FLUX, IS_LIMIT
from snplateau.model.classes.population import Classes
from snplateau.model.classes.transients import FLOOR, Transient, transients_of
from snplateau.model.classes.weighing import Weighing, weigh_honestly

PROBABILITIES = tuple(f"p_{name}" for name in CLASSES)
REDSHIFTS = ("redshift", "redshift_lo", "redshift_hi")
COLUMNS = ("type", *PROBABILITIES, "p_typical", *REDSHIFTS, "note")

UNUSUAL = 0.01
"""The p_typical below which a row says that no class suits."""
SWAY = 0.1
"""The change in probability from which a row says what the host added."""
NOT_CLASSIFIED = "Not classified: no class gives its fluxes a finite likelihood."
_MOST_STEPS = 25


@dataclass(frozen=True)
class Options:
    """Those of `classify` that change its results."""

    dust: bool = True
    cosmology: str | None = None
    use_redshifts: bool = True
    first_days: float | None = None


def row_of(weighing: Weighing) -> dict[str, Any]:
    """A redshift that was not free has no interval."""
    chances = weighing.chances
    likeliest, transient = int(chances.argmax()), weighing.transient
    p_typical = weighing.classes.p_typical(likeliest, weighing.oddness(likeliest))
    redshifts = weighing.redshift_quantiles(chances, (0.5, 0.1587, 0.8413))
    notes = []
    if not transient.is_free:
        redshifts[1:] = np.nan
    if p_typical < UNUSUAL:
        notes.append(
            "It is unlike every class" + ("." if transient.is_free else ", or its redshift is wrong.")
        )
    if transient.floor > 2 * FLOOR:
        notes.append(
            f"Its points scatter {transient.floor / FLOOR:.1f} times their errors about the best curve."
        )
    if (
        weighing.uses_host
        and abs((before := weighing.chances_by_light[likeliest]) - chances[likeliest]) > SWAY
    ):
        notes.append(f"Without its host, p_{CLASSES[likeliest]} would be {before:.2f}.")
    values = (CLASSES[likeliest], *chances, p_typical, *redshifts, " ".join(notes))
    return dict(zip(COLUMNS, values, strict=True))


def history(transient: Transient, classes: Classes) -> pd.DataFrame:
    """The probabilities after each night with a detection, or after some of them, indexed by MJD."""
    points = transient.points
    seen = (points[:, FLUX] > seasons.DETECTION_SIGMA * points[:, ERROR]) & (points[:, IS_LIMIT] == 0)
    days = np.unique(np.append(np.ceil(points[seen, DAY].clip(0)), np.ceil(points[:, DAY].max())))
    days = days[np.unique(np.linspace(0, len(days) - 1, _MOST_STEPS).round().astype(int))]
    days = days[days >= points[:, DAY].min()]
    chances = [weigh_honestly(transient.until(day), classes).chances for day in days]
    index = pd.Index(transient.reference + days.astype(float), name="mjd")
    return pd.DataFrame(np.array(chances), index, list(CLASSES))


def classify_survey(survey: Survey, classes: Classes, options: Options) -> dict[str, dict[str, Any]]:
    """A row for every SN, by name and in their order. One that cannot be classified has only a note."""
    objects = survey.objects
    impossible = objects["redshift"].to_numpy(float) > MAX_REDSHIFT
    said = np.where(without_distance(objects), "Its redshift is missing or impossible, so it was fitted.", "")
    said = np.where(
        impossible, f"A redshift above {MAX_REDSHIFT:g} is impossible here, so it was fitted.", said
    )
    hidden = impossible | (not options.use_redshifts)
    blanked = {
        name: objects[name].mask(hidden) for name in ("redshift", "redshift_err", "distmod", "distmod_err")
    }
    survey = replace(survey, objects=objects.assign(**blanked), chosen=True)
    found = _transients(survey, options)
    if (
        options.first_days is not None
    ):  # Cut, and then begin again, so that later data cannot even date the event.
        last = survey.photometry["sn"].map({name: x.reference for name, x in found.items()}).astype(float)
        kept = survey.photometry[~(survey.photometry["mjd"] > last + options.first_days)]
        found = _transients(survey := replace(survey, photometry=kept), options)
    rows = {}
    for name, note in zip(map(str, objects.index), said, strict=True):
        if name not in found or not len(found[name].points):
            rows[name] = {"note": _why_not(survey.photometry[survey.photometry["sn"] == name])}
        elif (row := row_or_none(found[name], classes)) is None:
            rows[name] = {"note": NOT_CLASSIFIED}
        else:
            rows[name] = row | {"note": f"{note * options.use_redshifts} {row['note']}".strip()}
    return rows


def as_table(rows: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="sn"), list(COLUMNS))
    return table.astype(dict.fromkeys(COLUMNS[1:-1], float)).assign(
        type=table["type"].where(table["type"].notna(), "")
    )


def _transients(survey: Survey, options: Options) -> dict[str, Transient]:
    try:
        curves = prepare(
            survey,
            kcorrect=False,
            free_redshift=True,
            covers=None,
            dust=options.dust,
            cosmology=options.cosmology,
        )
    except SnplateauError as error:
        if not str(error).startswith(NOTHING_TO_FIT):
            raise
        return {}
    return {transient.name: transient for transient in transients_of(curves)}


def row_or_none(transient: Transient, classes: Classes) -> dict[str, Any] | None:
    with np.errstate(all="ignore"):
        weighing = weigh_honestly(transient, classes)
        try:
            return row_of(weighing) if weighing.cells.max() > -1e29 else None
        except np.linalg.LinAlgError:
            return None


def _why_not(points: pd.DataFrame) -> str:
    if (
        len(points)
        and not seasons.detected(points["flux_ujy"].to_numpy(), points["flux_err_ujy"].to_numpy()).any()
    ):
        return f"Not classified: no detection at {seasons.DETECTION_SIGMA:g}σ."
    return f"Not classified: too few points, under {MIN_POINTS} near its first detection."
