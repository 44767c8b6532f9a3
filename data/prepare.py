"""From a survey as read to the luminosities that a fit sees."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data import seasons
from snplateau.data.carried import numbered_telescopes, other_columns, unfitted_points, within
from snplateau.data.constraints import CONSTRAINTS
from snplateau.data.errors import SnplateauError
from snplateau.data.false_limits import contradicted_limits
from snplateau.data.free_redshifts import guess_redshifts, without_distance
from snplateau.data.lightcurves import KCORRECTION_PHASES, LightCurves
from snplateau.data.physics.bands import SPECTRAL, Band
from snplateau.data.physics.dust import with_dust
from snplateau.data.physics.frames import FRAMES, in_both_frames, modulus_of_redshifts
from snplateau.data.physics.kcorrection import MAX_REDSHIFT, kcorrection_table
from snplateau.data.physics.luminosity import named_cosmology, ujy_per_lum
from snplateau.data.physics.passbands import curve_variables
from snplateau.data.physics.sed import Sed, load_sed
from snplateau.data.quiet_nights import understated_by, with_honest_errors
from snplateau.data.selection import NOTHING_TO_FIT
from snplateau.data.sntypes import DEFAULT_TYPES, type_key
from snplateau.data.stacking import STACKED_BANDS, Columns, stack_nights
from snplateau.data.survey import ERROR_FLOOR, Survey
from snplateau.data.telescopes import MOST, most_sharing
from snplateau.data.wording import clauses, count, listing

MIN_POINTS = 3
NEARBY_REDSHIFT = 0.01
FARTHEST_EXPLOSION = 1000.0
"""Days from an SN's reference date, past which a bound on its explosion is taken for a mistake."""


def prepare(
    survey: Survey,
    *,
    dust: bool = True,
    sed: str | Path | Sed | None = None,
    kcorrect: bool = True,
    all_bands: bool = False,
    cosmology: str | None = None,
    free_redshift: bool = False,
    covers: tuple[float, float] | None = SPECTRAL,
    telescopes: Sequence[str] | None = None,
) -> LightCurves:
    """Choose the SNe and seasons to fit, and turn fluxes into luminosities. The notes name who is left out.

    With ``all_bands``, a band stays even if no point is left in it, so that the parts of a survey match.
    For the same reason they are given the whole survey's ``telescopes``.
    ``free_redshift`` is for a model that fits redshifts: an SN then needs none. ``covers`` is for one with a
    spectrum: the rest-frame Å that it spans. With None, only optical bands are kept.
    """
    spectra = load_sed(sed) if kcorrect else None
    cosmology = named_cosmology(cosmology).name if cosmology else None
    telescope, telescope_names = numbered_telescopes(survey, telescopes)
    usable = np.array(
        [within(band.wavelength, 0.0, covers) if covers else band.usable for band in survey.bands.values()],
        bool,
    )
    rows, set_aside = _sorted_rows(survey, usable, covers, telescope)
    rows, stacking = _stacked(rows, survey)
    rows, inflated = _with_honest_errors(rows, survey)
    rows["detected"] = seasons.detected(rows["flux_ujy"], rows["flux_err_ujy"])
    rows, contradicted = _without_false_limits(rows, survey)
    objects, mapped = with_dust(survey.objects) if dust else (survey.objects.assign(mwebv_err=np.nan), [])
    facts = {str(name): objects[name].to_numpy() for name in objects}
    facts["sn"] = survey.objects.index.to_numpy(dtype=str)
    in_season = _date_events(rows, facts)
    keep, notes = _choose(facts, rows, in_season, survey.chosen, free_redshift)
    wanted = keep[rows["sn_index"]]
    if cut := int((wanted & ~in_season).sum()):
        notes.append(f"Left out {count(cut, 'point')} far in time from their SN.")
    rows = {name: column[wanted & in_season] for name, column in rows.items()}
    rows["sn_index"] = (np.cumsum(keep) - 1)[rows["sn_index"]].astype(np.int32)
    used = np.flatnonzero(usable) if all_bands else np.unique(rows["band_index"])
    rows["band_index"] = np.searchsorted(used, rows["band_index"]).astype(np.int32)
    facts = {name: column[keep] for name, column in facts.items()}
    notes += _drop_distant_bounds(facts)
    unfitted, left_out = unfitted_points(survey, set_aside, facts["sn"], covers)
    notes += [
        *left_out,
        *stacking,
        *inflated,
        *contradicted,
        *mapped,
        *_assumptions(facts, dust),
        *guess_redshifts(facts, rows),
    ]
    notes += _set_frames(facts)
    constant = _constant(facts, survey, used, dust, spectra, cosmology).assign(other_columns(objects[keep]))
    constant["first_seen"] = "sn", _first_seen(facts, unfitted)
    if free_redshift and spectra is not None:
        slope = _kcorrection_slope(constant, [list(survey.bands.values())[i] for i in used], spectra)
        constant["kcorrection_slope"] = (constant["kcorrection"].dims, slope)
    observed = _observed(rows, constant["ujy_per_lum"].values)
    if telescope is not None:
        observed.variables["telescope_index"].attrs = telescope_names
        sharing = most_sharing(rows["sn_index"], rows["band_index"], rows["telescope_index"])
        if (sharing := sharing if telescopes is None else min(len(telescopes), MOST)) > 1:
            constant.attrs["telescopes"] = sharing
    return LightCurves(observed, constant, (*survey.notes, *notes), unfitted)


def _sorted_rows(
    survey: Survey, usable: np.ndarray, covers: tuple[float, float] | None, telescope: np.ndarray | None
) -> tuple[Columns, np.ndarray]:
    """The rows that the model can use, and which of the survey's it cannot."""
    table = survey.photometry
    rows = {name: table[name].to_numpy(float) for name in ("mjd", "flux_ujy", "flux_err_ujy", "limit_ujy")}
    rows["is_limit"] = table["is_limit"].to_numpy(bool)
    rows["sn_index"] = survey.positions()
    codes, names = table["band"].factorize()
    rows["band_index"] = np.array([list(survey.bands).index(name) for name in names], int)[codes]
    order = np.lexsort((rows["mjd"], rows["band_index"], rows["sn_index"]))
    wavelength = np.array([band.wavelength for band in survey.bands.values()])[rows["band_index"]]
    redshift = np.append(survey.objects["redshift"].to_numpy(float), 0.0)[rows["sn_index"]]
    used = usable[rows["band_index"]] & within(wavelength, redshift, covers)
    order = order[((rows["sn_index"] >= 0) & used)[order]]
    rows |= {} if telescope is None else {"telescope_index": telescope}
    return {name: column[order] for name, column in rows.items()}, ~used


def _stacked(rows: Columns, survey: Survey) -> tuple[Columns, list[str]]:
    wanted = np.isin(list(survey.bands), STACKED_BANDS)[rows["band_index"]] & ~rows["is_limit"]
    if not wanted.any():
        return rows, []
    rows, nights, outliers = stack_nights(rows, wanted)
    exposures = count(int(wanted.sum()), "ATLAS exposure")
    note = (
        f"Stacked {exposures} into {count(nights, 'nightly point')}, rejecting {count(outliers, 'outlier')}."
    )
    return rows, [note] if nights < wanted.sum() else []


def _with_honest_errors(rows: Columns, survey: Survey) -> tuple[Columns, list[str]]:
    if not (low := (factor := understated_by(rows)) > 1).any():
        return rows, []
    sne, bands = (
        survey.objects.index[rows["sn_index"][low]],
        np.array(list(survey.bands))[rows["band_index"][low]],
    )
    curves = dict.fromkeys(
        f"{sn} in {band} ({x:.0f} times)" for sn, band, x in zip(sne, bands, factor[low], strict=True)
    )
    why = "far smaller than the scatter of the nights without the SN"
    return with_honest_errors(rows, factor), [f"Enlarged errors that are {why}: {listing(curves, 20)}."]


def _without_false_limits(rows: Columns, survey: Survey) -> tuple[Columns, list[str]]:
    wavelength = np.array([band.wavelength for band in survey.bands.values()])[rows["band_index"]]
    if not (false := contradicted_limits(rows, wavelength)).any():
        return rows, []
    names = listing(survey.objects.index[np.unique(rows["sn_index"][false])], None)
    why = "far below a detection of the same days, as a saturated exposure gives"
    return {name: x[~false] for name, x in rows.items()}, [
        f"Left out {count(int(false.sum()), 'limit')} {why}: {names}."
    ]


def _each_sn(rows: Columns) -> Iterator[tuple[int, np.ndarray, seasons.Points]]:
    """Each SN's position, its rows by date, and its points."""
    order = np.lexsort((rows["mjd"], rows["sn_index"]))
    positions, starts = np.unique(rows["sn_index"], return_index=True)
    columns = [rows[name] for name in ("mjd", "flux_ujy", "flux_err_ujy", "band_index")]
    for position, own in zip(positions, np.split(order, starts[1:]), strict=False):
        yield position, own, seasons.Points(*(column[own] for column in columns))


def _date_events(rows: Columns, facts: Columns) -> np.ndarray:
    """Fill in each SN's reference date and kind, where the user has not, and mark the rows near it."""
    reference = facts["reference_mjd"] = facts["reference_mjd"].astype(float)
    during = facts["during_season"] = facts["during_season"].astype(float)
    facts["detections_only"], facts["doubtful"] = np.zeros((2, len(reference)), bool)
    in_season = np.zeros(len(rows["mjd"]), bool)
    for i, own, points in _each_sn(rows):
        if np.isnan(reference[i]):
            reference[i], facts["doubtful"][i] = seasons.reference_date(points), not points.secure
        if np.isnan(reference[i]):
            continue
        if np.isnan(during[i]):
            during[i] = seasons.during_season(points, reference[i])
        facts["detections_only"][i] = points.detections_only
        in_season[own] = seasons.near_event(points, reference[i])
    return in_season


def _choose(
    facts: Columns, rows: Columns, in_season: np.ndarray, chosen: bool, free_redshift: bool
) -> tuple[np.ndarray, list[str]]:
    """Which SNe can be fitted, and a note for each reason that others cannot."""
    keep, notes = np.ones(len(facts["sn"]), bool), []
    if not chosen and any(facts["type"]):
        keep = np.array([type_key(name) in ("", *DEFAULT_TYPES) for name in facts["type"]])
        others = [f"{n} {name}" for name, n in zip(*np.unique_counts(facts["type"][~keep]), strict=True)]
        if others:
            notes.append(f"Kept the ordinary SNe II and left out {listing(others)} (--type chooses others).")
    redshift = facts["redshift"].astype(float)
    points = np.bincount(rows["sn_index"][in_season], minlength=len(keep))
    reasons = {
        "no redshift (--objects or --redshift gives one, and the model smooth needs none)": without_distance(
            facts
        )
        & (not free_redshift),
        f"a redshift above {MAX_REDSHIFT:g}": redshift > MAX_REDSHIFT,
        "no point in a band that the model can use": ~np.isin(np.arange(len(keep)), rows["sn_index"]),
        f"no detection at {seasons.DETECTION_SIGMA:g}σ": np.isnan(facts["reference_mjd"]),
        f"fewer than {MIN_POINTS} points": points < MIN_POINTS,
    }
    for reason, applies in reasons.items():
        if len(names := facts["sn"][keep & applies]):
            notes.append(f"Left out {count(len(names), 'SN')} with {reason}: {listing(names, None)}.")
        keep &= ~applies
    if not keep.any():
        raise SnplateauError(f"{NOTHING_TO_FIT}: {clauses(notes) or 'the survey is empty'}.")
    return keep, notes


def _drop_distant_bounds(facts: Columns) -> list[str]:
    """A spreadsheet's count of days from 1900 passes for an MJD, but lies 41 years from the light curve."""
    notes = []
    for name in ("explosion_after", "explosion_before"):
        if (distant := np.abs(facts[name] - facts["reference_mjd"]) > FARTHEST_EXPLOSION).any():
            facts[name] = np.where(distant, np.nan, facts[name])
            notes.append(
                f"Ignored the {name} of {count(int(distant.sum()), 'SN')} where it is over "
                f"{FARTHEST_EXPLOSION:,.0f} days from the first detection: "
                f"{listing(facts['sn'][distant], None)}."
            )
    return notes


def _first_seen(facts: Columns, unfitted: xr.Dataset | None) -> np.ndarray:
    """The MJD of a sure detection that is not fitted, and that came shortly before those that are."""
    first = pd.to_numeric(facts.get(seasons.FIRST_SEEN, np.full(len(facts["sn"]), np.nan)), errors="coerce")
    seen = pd.Series(first, facts["sn"], float).dropna()
    if unfitted is not None:
        sure = unfitted["flux_ujy"].values >= seasons.SECURE_SIGMA * unfitted["flux_err_ujy"].values
        seen = pd.concat([seen, pd.Series(unfitted["mjd"].values[sure], unfitted["sn_name"].values[sure])])
    reference = pd.Series(facts["reference_mjd"], facts["sn"])
    found = {
        name: seasons.earliest_sighting(own.to_numpy(), reference[name])
        for name, own in seen.groupby(level=0)
    }
    return pd.Series(found, dtype=float).reindex(facts["sn"]).to_numpy()


def _set_frames(facts: Columns) -> list[str]:
    """Makes ``redshift`` the Sun's and ``redshift_cmb`` the CMB's, if the table states any frame."""
    if not facts.keys() & set(FRAMES):
        return []
    nominal = np.isinf(facts["redshift_err"])
    helio, cmb = (np.where(nominal, facts["redshift"], z) for z in in_both_frames(facts))
    facts["redshift"], facts["redshift_cmb"] = helio, cmb
    if not (n := int(np.count_nonzero(np.abs(helio - cmb) > 0))):
        return []
    return [
        f"Gave {count(n, 'SN')} a redshift in the Sun's frame for time and K, and in the CMB's for distance."
    ]


def _constant(
    facts: Columns, survey: Survey, used: np.ndarray, dust: bool, sed: Sed | None, cosmology: str | None
) -> xr.Dataset:
    bands = [list(survey.bands.values())[i] for i in used]
    redshift, own = np.nan_to_num(facts["redshift"].astype(float)), facts["distmod"].astype(float)
    cmb = np.nan_to_num(facts.get("redshift_cmb", redshift))
    distmod = np.where(np.isnan(own), modulus_of_redshifts(redshift, cmb, cosmology), own)
    mwebv = np.nan_to_num(facts["mwebv"].astype(float))
    shape = (len(redshift), len(bands), len(KCORRECTION_PHASES))
    kcorrection = np.zeros(shape) if sed is None else kcorrection_table(bands, redshift, sed)
    constant = xr.Dataset(
        {
            "redshift": ("sn", redshift),
            "distmod": ("sn", distmod),
            "mwebv": ("sn", mwebv),
            "type": ("sn", facts["type"].astype(str)),
            "reference_mjd": ("sn", facts["reference_mjd"]),
            "during_season": ("sn", facts["during_season"] == 1),
            **{name: ("sn", facts[name]) for name in CONSTRAINTS},
            "wavelength": ("band", [band.wavelength for band in bands]),
            "ujy_per_lum": (("sn", "band"), ujy_per_lum(distmod, mwebv * dust, bands)),
            "kcorrection": (("sn", "band", "phase"), kcorrection),
            **curve_variables(bands),
        },
        coords={"sn": facts["sn"], "band": [b.name for b in bands], "phase": list(KCORRECTION_PHASES)},
        attrs={"sed": sed.name if sed else "none", "dust": int(dust), "simulated": int(survey.simulated)},
    )
    if "redshift_cmb" in facts:
        constant["redshift_cmb"] = "sn", cmb
    if cosmology:
        constant.attrs["cosmology"] = cosmology
    return constant if survey.truth is None else _with_truth(constant, survey.truth)


def _kcorrection_slope(constant: xr.Dataset, bands: list[Band], sed: Sed) -> np.ndarray:
    """dK/dz, as the secant over the redshift's error. It is 0 for a redshift that is exact."""
    redshift = constant["redshift"].values
    step = np.minimum(np.nan_to_num(constant["redshift_err"].values), redshift / 2)
    nearer, farther = (kcorrection_table(bands, redshift + sign * step, sed) for sign in (-1, 1))
    return (farther - nearer) / np.maximum(2 * step, 1e-12)[:, None, None]


def _with_truth(constant: xr.Dataset, truth: xr.Dataset) -> xr.Dataset:
    aligned = truth.reindex({dim: constant[dim].values for dim in ("sn", "band") if dim in truth.coords})
    return constant.assign({f"true_{name}": aligned[name].variable for name in aligned.data_vars})


def _observed(rows: Columns, ujy_per_lum: np.ndarray) -> xr.Dataset:
    scale = ujy_per_lum[rows["sn_index"], rows["band_index"]]
    limit = rows.pop("limit_ujy")
    rows["lum"] = np.where(rows["is_limit"], limit, rows["flux_ujy"]) / scale
    rows["lum_err"] = np.maximum(rows["flux_err_ujy"], ERROR_FLOOR * np.abs(rows["flux_ujy"])) / scale
    return xr.Dataset({name: ("obs", column) for name, column in rows.items()})


def _assumptions(facts: Columns, dust: bool) -> list[str]:
    notes = []
    if alone := int(facts["detections_only"].sum()):
        notes.append(
            f"Found detections only for {count(alone, 'SN')}: no earlier non-detection dates the explosion."
        )
    if len(doubtful := facts["sn"][facts["doubtful"]]):
        notes.append(
            f"Found under {seasons.LEAST_SECURE} points at {seasons.SECURE_SIGMA:g}σ for "
            f"{listing(doubtful, 3)}: "
            "noise may have been taken for the event (a reference_mjd column dates it)."
        )
    nearby = (facts["redshift"].astype(float) < NEARBY_REDSHIFT) & np.isnan(facts["distmod"].astype(float))
    nearby &= ~without_distance(facts)
    if nearby.any():
        notes.append(
            f"Took the distance of {listing(facts['sn'][nearby], 3)} from z < {NEARBY_REDSHIFT}, "
            "with the error that peculiar motion gives (a distmod column or --distmod narrows it)."
        )
    if dust and (unknown := int(np.isnan(facts["mwebv"].astype(float)).sum())):
        notes.append(
            f"Removed no Milky Way dust from {count(unknown, 'SN')} with no E(B−V), A_V or position."
        )
    return notes
