"""From the rows of many files to one table of photometry."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from snplateau.data.dates import check_not_before
from snplateau.data.errors import SnplateauError
from snplateau.data.formats.header_facts import overruled
from snplateau.data.formats.naming import NO_NAME, TRANSIENT
from snplateau.data.formats.reading import ROW_TYPES, Facts, Reading
from snplateau.data.notes import Notes
from snplateau.data.options import Options
from snplateau.data.physics.bands import Band
from snplateau.data.physics.frames import SAME_REDSHIFT
from snplateau.data.reading.baseline import subtract_steady_fluxes
from snplateau.data.reading.events import Events, separate_events, two_offsets
from snplateau.data.reading.exposures import once_each
from snplateau.data.reading.references import subtract_baselines
from snplateau.data.reading.rows import Rows
from snplateau.data.reading.steps import mend_steps
from snplateau.data.survey import ERROR_FLOOR, name_key
from snplateau.data.wording import count, listing, quoted

SAME_POSITION = 1 / 60
"""In degrees."""


class Merged(NamedTuple):
    """``facts`` are those of each SN that has a row, in the order of the files."""

    photometry: pd.DataFrame
    bands: dict[str, Band]
    facts: Facts
    events: Events


def merge(readings: list[Reading], telescopes: Sequence[str], notes: Notes, options: Options) -> Merged:
    """Count each exposure once, and check each light curve against itself."""
    _check_file_names(readings, notes)
    names, positions = _spellings(readings, notes)
    bands = {band.name: band for reading in readings for band in reading.bands}
    order = {name: i for i, name in enumerate(bands)}
    sn = np.concatenate(
        [np.array([positions[name] for name in r.sn.values], np.int32)[r.sn.codes] for r in readings]
    )
    band = np.concatenate([np.array([order[b.name] for b in r.bands], np.int32)[r.band] for r in readings])
    rows = Rows(sn, band, **{name: _joined(readings, name, kind) for name, kind in ROW_TYPES.items()})
    for position, problem in two_offsets(rows, names).items():
        if not options.skip_bad or len(names) == 1:
            raise SnplateauError(problem)
        notes.say(f"Left out {names[position]}. {problem}")
        rows = rows.take(rows.sn != position)
    if options.until is not None:
        check_not_before(rows.mjd, options.until)
        rows = rows.take(rows.mjd <= options.until)
    has_begun = np.bincount(rows.sn, minlength=len(names)) > 0 if options.until else True
    rows = once_each(rows, names, notes)
    if options.ztf_baseline:
        if rows.reference.any():
            subtract_baselines(rows, notes)
        for mend in (subtract_steady_fluxes, mend_steps):
            if (spoilt := mend(rows, names, list(bands), notes)).any():
                rows = rows.take(~spoilt)
    elif rows.reference.any():
        notes.say("Subtracted no baseline from forced photometry, as --no-ztf-baseline asks.")
    present = np.bincount(rows.sn, minlength=len(names)) > 0
    if n := int(np.count_nonzero(rows.error < ERROR_FLOOR * np.abs(rows.flux))):
        notes.say(
            f"Found {count(n, 'error')} below {ERROR_FLOOR:.0%} of the flux, which a fit raises to that."
        )
    columns = {
        "sn": pd.Index(names, dtype=str).array.take(rows.sn),
        "band": pd.Index(list(bands), dtype=str).array.take(rows.band),
        "mjd": rows.mjd,
        "flux_ujy": rows.flux,
        "flux_err_ujy": rows.error,
        "is_limit": ~np.isnan(rows.limit),
        "limit_ujy": rows.limit,
        "telescope": pd.Index(telescopes, dtype=str).array.take(rows.telescope),
    }
    for name in np.array(names, object)[~present & has_begun]:
        notes.about("Found no usable row for {}.", name)
    facts = _facts(readings, names, positions, notes)
    bands = {name: bands[name] for name, n in zip(bands, np.bincount(rows.band), strict=False) if n}
    return Merged(
        pd.DataFrame(columns, copy=False),
        bands,
        {name: facts[name] for name in np.array(names, object)[present]},
        separate_events(rows, names),
    )


def _joined(readings: list[Reading], name: str, kind: str) -> np.ndarray:
    columns = [np.asarray(getattr(reading, name), kind) for reading in readings]
    if len(columns) == 1:
        whole = np.broadcast_to(columns[0], len(readings[0].mjd))
        return whole if kind != "f8" else np.require(columns[0], requirements=["C", "W"])
    return np.concatenate(
        [c if c.ndim else np.full(len(r.mjd), c) for c, r in zip(columns, readings, strict=True)]
    )


def _check_file_names(readings: list[Reading], notes: Notes) -> None:
    files: dict[str, dict[str, None]] = {}
    for reading in readings:
        if reading.named_by_file:
            files.setdefault(reading.sn.values[0], {})[reading.file] = None
    for name, own in files.items():
        if len(own) > 1 and name.lower() in NO_NAME:
            raise SnplateauError(
                f"{listing(own, 2)} name no SN and share a file name: rename each, or give --name."
            )
        if len(own) > 1:
            notes.about("Joined the files that are named for the same SN: {}.", name)
    if files:
        notes.say(f"Named {count(len(files), 'SN')} after the file, for want of a column of names.")


def _spellings(readings: list[Reading], notes: Notes) -> tuple[list[str], dict[str, int]]:
    """Each SN's commonest spelling, and every spelling's position among those."""
    rows: dict[str, dict[str, int]] = {}
    for reading in readings:
        sizes = np.bincount(reading.sn.codes, minlength=len(reading.sn.values))
        for name, n in zip(reading.sn.values, sizes.tolist(), strict=True):
            spellings = rows.setdefault(name_key(name), {})
            spellings[name] = spellings.get(name, 0) + n
    for spellings in rows.values():
        if len(spellings) > 1:
            notes.about("Took these spellings for one SN each: {}.", " = ".join(spellings))
    positions = {name: i for i, spellings in enumerate(rows.values()) for name in spellings}
    return [max(own, key=lambda name: (own[name], -len(name))) for own in rows.values()], positions


def _degrees_apart(one: dict[str, float], other: dict[str, float]) -> float:
    across = ((one["ra"] - other["ra"] + 180) % 360 - 180) * np.cos(np.radians(one["dec"]))
    return float(np.hypot(across, one["dec"] - other["dec"]))


def _facts(readings: list[Reading], names: list[str], positions: dict[str, int], notes: Notes) -> Facts:
    """Where the files disagree, the first holds."""
    facts: Facts = {name: {} for name in names}
    first_files: dict[str, str] = {}
    for reading in readings:
        for spelling in reading.sn.values:
            name, known = names[positions[spelling]], reading.facts.get(spelling, {})
            first = first_files.setdefault(name, reading.file)
            if first != reading.file and known.get("dust_removed") != facts[name].get("dust_removed"):
                raise SnplateauError(
                    f"Only one of {first} and {reading.file} is free of Milky Way dust: "
                    "give both as observed."
                )
            if known:
                if difference := _difference(facts[name], known):
                    # A transient's designation is its own, but two lists may each have a cand1.
                    if not reading.named_by_user and not re.fullmatch(TRANSIENT, name):
                        raise SnplateauError(
                            f"{first} and {reading.file} both hold {quoted(name)}, {difference}: rename one "
                            "if they are two SNe, or give --name if they are one."
                        )
                    notes.about(
                        f"Took the first file's facts of {{}}, which the files give {difference}.", name
                    )
                facts[name] = overruled(known, by=facts[name])
    return facts


def _difference(one: dict[str, float], other: dict[str, float]) -> str:
    """What shows that two files may be of two objects, if anything does."""
    if "ra" in one and "ra" in other and _degrees_apart(one, other) > SAME_POSITION:
        return "at positions over 1′ apart"
    errors = np.hypot(one.get("redshift_err", 0), other.get("redshift_err", 0))
    if abs(one.get("redshift", np.nan) - other.get("redshift", np.nan)) > SAME_REDSHIFT + 3 * errors:
        return "at different redshifts"
    return ""
