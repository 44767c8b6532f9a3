"""The baseline of any light curve: a steady flux before the SN, from its host or from a reference image."""

from typing import NamedTuple

import numpy as np

from snplateau.data.notes import Notes
from snplateau.data.reading.rows import Rows
from snplateau.data.seasons import DETECTION_SIGMA

LEAST_POINTS, LEAST_DAYS = 7, 25.0
"""What one band needs before the SN. The others then need `FEW_POINTS`."""
FEW_POINTS = 3
LEAST_SIGMA = DETECTION_SIGMA
"""Of one point. A smaller baseline does not pass for the SN, and is left to the fit."""
LEAST_DEFICIT = 0.02
"""As a share of the SN's peak. A smaller baseline below zero is left to the fit too."""
PRECURSOR_SIGMA = 10.0
"""ZTF's photometry is free of the host, so a fainter steady flux in it is as likely to be a precursor."""
LEAST_RISE = 0.3
"""As a share of the baseline. A plateau may brighten by less."""
LONGEST_RISE = 15.0
"""In days, to half of the peak. A slower rise may have started from a precursor or an early plateau."""
SLACK = 0.05
"""The share of the SN's peak by which a steady flux may wander, whatever its errors."""


class _Start(NamedTuple):
    """The last date on which a band had not risen, and the days from then until it was half-way up."""

    last_quiet: float
    rise: float


def subtract_steady_fluxes(rows: Rows, names: list[str], bands: list[str], notes: Notes) -> np.ndarray:
    """Subtracts them in place. Returns the rows that hold one too, but do not show how large it is."""
    unmended = np.zeros(len(rows.sn), bool)
    for sn in _suspects(rows):
        curves = [own[np.isnan(rows.limit[own])] for own in rows.curves_of(sn)]
        if not (levels := steady_levels(rows, [own for own in curves if len(own)])):
            continue
        offset = {band: level for band, level in levels.items() if level}
        if any(
            bands[band].startswith("ztf") and 0 < offset[band] < PRECURSOR_SIGMA * np.median(rows.error[own])
            for own in curves
            if len(own) and (band := rows.band[own[0]]) in offset
        ):
            notes.about(
                "Kept the faint steady flux before {}, which may be a precursor: "
                "if it is a baseline, subtract it.",
                names[sn],
            )
            continue
        telescopes = {bands[band][:-1] for band in offset}
        for own in rows.curves_of(sn):
            if (band := rows.band[own[0]]) in offset:
                rows.flux[own] -= np.where(np.isnan(rows.limit[own]), offset[band], 0)
                notes.about(
                    "Subtracted the steady flux before the SN, which is its host's or a reference image's, "
                    "from {} (--no-ztf-baseline keeps it).",
                    f"{names[sn]} ({offset[band]:.4g} µJy in {bands[band]})",
                )
            elif band not in levels and bands[band][:-1] in telescopes:
                unmended[own] = True
                notes.about(
                    "Left out {}, with too few points before the SN to show the baseline "
                    "that its other bands have.",
                    f"{bands[band]} of {names[sn]}",
                )
    return unmended


def _suspects(rows: Rows) -> np.ndarray:
    """The SNe with a band that starts steady, far from zero and well below its peak."""
    sizes, ordered = np.diff(rows.starts), rows.flux[rows.order]
    if not len(long := np.flatnonzero(sizes > LEAST_POINTS)):
        return long
    first = rows.starts[long, None] + np.arange(LEAST_POINTS)
    flux, middle = np.sort(ordered[first]), LEAST_POINTS // 2
    level, noise = flux[:, middle], np.sort(rows.error[rows.order[first]])[:, middle]
    height = np.maximum.reduceat(ordered, rows.starts[:-1])[long] - level
    steady = flux[:, -2] - flux[:, 1] < np.maximum(5 * noise, 2 * SLACK * height)
    offset = np.abs(level) > (LEAST_SIGMA - 0.5) * noise
    # An SN rises and falls once, where noise with too small errors does so from point to point.
    jumps = np.abs(np.diff(ordered, append=0))
    jumps[rows.starts[1:] - 1] = 0
    rises = height > np.maximum(
        LEAST_RISE * np.abs(level), 4 * (np.add.reduceat(jumps, rows.starts[:-1]) / sizes)[long]
    )
    return np.unique(rows.sn[rows.order[first[steady & offset & rises, 0]]])


def steady_levels(rows: Rows, curves: list[np.ndarray]) -> dict[int, float]:
    """By band, the flux before the SN, with 0 for one too small to matter. Empty if none is steady."""
    starts = {i: start for i, own in enumerate(curves) if (start := _start(rows, own))}
    if not starts:
        return {}
    # The SN may have been rising for a few days before that showed.
    onset = max(start.last_quiet for start in starts.values()) - 2.0
    levels, shown = {}, False
    for i, own in enumerate(curves):
        before = own[rows.mjd[own] < onset]
        if len(before) < FEW_POINTS:
            continue
        flux, noise = rows.flux[before], float(np.median(rows.error[before]))
        level, smooth = float(np.median(flux)), running_median(rows.flux[own])
        slack = SLACK * (smooth.max() - level)
        scatter = max(1.4826 * float(np.median(np.abs(flux - level))), noise)
        drift = abs(np.median(flux[: len(flux) // 2]) - np.median(flux[len(flux) // 2 :]))
        is_offset = abs(level) > LEAST_SIGMA * noise and not 0 < -level < LEAST_DEFICIT * smooth.max()
        unsteady = scatter > max(3 * noise, slack) or drift > max(8 * scatter / np.sqrt(len(flux)), slack / 2)
        # An SN only adds light, so a flux that later sinks below the level shows that to be the SN's own.
        sinks = level > 0 and np.median(rows.flux[own[-FEW_POINTS:]]) < level - max(3 * scatter, 0.2 * level)
        if is_offset and (unsteady or sinks):
            return {}
        levels[int(rows.band[own[0]])] = level * is_offset
        days = np.ptp(rows.mjd[before])
        enough = is_offset and len(before) >= LEAST_POINTS and days >= LEAST_DAYS
        shown |= bool(enough and i in starts and starts[i].rise <= min(days / 2, LONGEST_RISE))
    return levels if shown else {}


def _start(rows: Rows, own: np.ndarray) -> _Start | None:
    """None unless the flux rises well above where it started."""
    if len(own) <= LEAST_POINTS:
        return None
    mjd, smooth = rows.mjd[own], running_median(rows.flux[own])
    level, noise = (float(np.median(values[own[:LEAST_POINTS]])) for values in (rows.flux, rows.error))
    peak = int(smooth.argmax())
    height = smooth[peak] - level
    quiet = np.flatnonzero(smooth[:peak] <= level + max(2 * noise, SLACK * height))
    if height < max(5 * noise, LEAST_RISE * abs(level)) or not len(quiet):
        return None
    half = np.flatnonzero(smooth[:peak] <= level + height / 2)[-1]
    return _Start(mjd[quiet[-1]], mjd[half] - mjd[quiet[-1]])


def running_median(flux: np.ndarray) -> np.ndarray:
    """Of three points, so that one stray point makes no peak and no rise."""
    padded = np.r_[flux[:1], flux, flux[-1:]]
    return np.sort([padded[:-2], padded[1:-1], padded[2:]], axis=0)[1]
