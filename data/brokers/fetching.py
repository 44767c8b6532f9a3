"""From names to a `Survey`."""

import json
import os
from collections.abc import Callable, Iterable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from snplateau.data.brokers import services
from snplateau.data.brokers.client import Client, ServiceError
from snplateau.data.brokers.names import Name, parse_name
from snplateau.data.brokers.replies import Replies
from snplateau.data.errors import SnplateauError
from snplateau.data.files.sources import Source
from snplateau.data.options import Options
from snplateau.data.physics.dust import with_dust
from snplateau.data.reading.parts import combined
from snplateau.data.reading.read import SurveyReader
from snplateau.data.survey import Survey
from snplateau.data.wording import clauses, count

CREDIT = (
    "The photometry is ZTF's or Rubin's, through ALeRCE (Förster et al. 2021) or Fink (Möller et al. "
    "2021), and "
    "the redshifts and types are the Transient Name Server's: cite those that you use."
)
_COLUMN_OF = {"ztf": "ztf_name", "rubin": "rubin_id"}


def fetch_survey(
    names: str | Iterable[str],
    *,
    ztf_cuts: bool = True,
    ztf_baseline: bool = True,
    progress: Callable[[str, str, bool], None] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Survey:
    """Download supernovae by name from the brokers ALeRCE and Fink, which need no account.

    Parameters
    ----------
    names : str or iterable of str
        ZTF names (``"ZTF21aaqjmps"``), Rubin's diaObjectIds, or IAU names (``"SN 2023ixf"``).
    ztf_cuts, ztf_baseline : bool, default True
        As for `read_survey`.
    progress : callable, optional
        Called after each name with that name, a sentence about it, and whether it arrived.
    checkpoint : path, optional
        A folder in which the services' replies are kept. One that is there already is not asked for again, so
        an interrupted call can be repeated at little cost. Remove the folder to get newer photometry.

    Returns
    -------
    Survey
        Detections, limits and forced fluxes in µJy. Its ``objects`` have the position and the Milky Way dust,
        and the redshift and type where the Transient Name Server has them. A name that failed is left out,
        and the ``notes`` say why.

    Raises
    ------
    SnplateauError
        If no name could be fetched.

    Examples
    --------
    >>> from snplateau.data import fetch_survey
    >>> fetch_survey(["SN 2021gmj", "ZTF21aaqjmps"]).write("two")  # doctest: +SKIP
    """
    for service in services.SERVICES:
        _ = service.address  # A mistyped one is refused before anything is fetched.
    reading = {"ztf_cuts": ztf_cuts, "ztf_baseline": ztf_baseline}
    surveys: list[Survey] = []
    failures: list[str] = []
    fetched: dict[Name, str] = {}
    with closing(Client(Replies(None if checkpoint is None else Path(checkpoint)))) as client:
        for written in dict.fromkeys([names] if isinstance(names, str) else map(str, names)):
            try:
                survey, sentence = _fetch_one(client, written, fetched, reading)
            except SnplateauError as error:
                survey, sentence = None, str(error)
                failures.append(sentence)
            surveys += [survey] if survey else []
            if progress:
                progress(written, sentence, sentence not in failures)
    if not surveys:
        many = f"None of the {len(failures):,} names could be fetched: {clauses(failures[:3])}."
        raise SnplateauError(many if len(failures) > 1 else failures[0] if failures else "No name was given.")
    objects, dust = with_dust(pd.concat([survey.objects for survey in surveys]))
    notes = combined(note for survey in surveys for note in survey.notes)
    photometry = pd.concat([survey.photometry for survey in surveys], ignore_index=True)
    return Survey(photometry, objects, notes=(*failures, *notes, *dust))


def _fetch_one(
    client: Client, written: str, fetched: dict[Name, str], reading: dict[str, Any]
) -> tuple[Survey | None, str]:
    """One SN and a sentence about it; None if it is among those ``fetched``, under another name."""
    name = parse_name(written)
    warnings: list[str] = []
    try:
        entry = _entry(client, name, warnings)
        survey_names = entry.survey_names if entry and name.kind == "iau" else (name,)
        aliases = (*survey_names, *([parse_name(entry.iau_name)] if entry else []))
        if earlier := next((fetched[alias] for alias in aliases if alias in fetched), None):
            return None, f"Skipped {written}, which is {earlier}."
        curves = _light_curves(client, survey_names, warnings)
    except ServiceError as error:
        raise SnplateauError(f"Could not fetch {written}: {error}.") from None
    sn = entry.iau_name if entry and name.kind == "iau" else name.text
    survey = _read(written, curves, Options(name=sn, **reading))
    facts = entry.facts | {"iau_name": entry.iau_name} if entry else {}
    facts |= {_COLUMN_OF[own.kind]: own.text for own in reversed(curves)}
    fetched |= dict.fromkeys(aliases, sn)
    if "redshift" not in facts and not any("redshift" in warning for warning in warnings):
        warnings.append("it has no public redshift, so give one with --redshift or in objects.csv")
    limits = int(survey.photometry["is_limit"].sum())
    known = [count(len(survey.photometry) - limits, "measurement"), count(limits, "limit")]
    known += [f"z = {facts['redshift']:g}"] if "redshift" in facts else []
    known += [facts["type"]] if "type" in facts else []
    sentence = "; ".join([f"Fetched {sn}: {', '.join(known)}", *warnings]) + "."
    # The brokers' spellings of bands, signs and 5σ limits are known, and nothing was assumed about them.
    notes = [note for note in survey.notes if not note.startswith(("Read ", "Took ", "Gave "))]
    return Survey(survey.photometry, survey.objects.assign(**facts), notes=(sentence, *notes)), sentence


def _entry(client: Client, name: Name, warnings: list[str]) -> services.Entry | None:
    """An IAU name leads nowhere without its entry. A survey's name only gains a redshift and a type by it."""
    entry = None
    try:
        entry = services.look_up(client, name)
        if entry and name.kind == "rubin":
            entry = services.brought_up_to_date(client, entry)
    except ServiceError as error:
        if name.kind == "iau":
            raise
        warnings.append(
            f"its redshift and type {'may be out of date' if entry else 'are missing'}, since {error}"
        )
    if name.kind == "iau" and entry is None:
        raise ServiceError("Fink's copy of the Transient Name Server has no such name")
    if name.kind == "iau" and entry and not entry.survey_names:
        raise ServiceError("Fink's copy of the Transient Name Server gives it no ZTF or Rubin name")
    return entry


def _light_curves(
    client: Client, names: Iterable[Name], warnings: list[str]
) -> dict[Name, services.LightCurve]:
    curves, failures = {}, {}
    for name in names:
        try:
            curves[name] = services.light_curve(client, name, warnings)
        except ServiceError as error:
            failures[name] = error
    if not curves:
        raise next(iter(failures.values()))
    warnings += [f"{name.text} is missing, since {error}" for name, error in failures.items()]
    return curves


def _read(written: str, curves: dict[Name, services.LightCurve], options: Options) -> Survey:
    """The replies go through the reader as a user's files would, so the same cuts hold."""
    reader = SurveyReader(options)
    try:
        for name, curve in curves.items():
            load = partial(bytes, json.dumps({"objectId": name.text, **curve}).encode())
            reader.file(
                Source(f"the reply for {name.text}", name.text, load, beside=dict), named=True, alone=True
            )
        return reader.survey()
    except SnplateauError as error:
        raise SnplateauError(f"Could not fetch {written}: {clauses([str(error)])}.") from None
