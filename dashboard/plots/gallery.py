"""Small light curves of many supernovae."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.chart import (
    SELECTED,
    Area,
    Axis,
    Boxes,
    Chart,
    Frame,
    Layer,
    Lines,
    Points,
    Texts,
)
from snplateau.dashboard.plots.caveats import unconverged_among
from snplateau.dashboard.plots.fits import band_names, labels, link, own_posterior, per_fit
from snplateau.dashboard.plots.photometry import CurveDraws, Photometry, percentiles
from snplateau.dashboard.plots.registry import named
from snplateau.data.errors import SnplateauError
from snplateau.model.results.population import reference_band

PHASES = (-15.0, 165.0)
"""Rest-frame days. Every cell has the same, so that plateaus can be compared by eye."""
_PHASE = np.unique(np.concatenate([np.linspace(*PHASES, 46), [-1, 0, 1, 2]]))


@dataclass(frozen=True, eq=False)
class _Thumbnail:
    """The median and 1σ band at `_PHASE`, and the points, all over the curve's peak."""

    levels: np.ndarray
    phase: np.ndarray
    lum: np.ndarray


@per_fit
def _thumbnails(fit: xr.DataTree, sn: str) -> dict[str, _Thumbnail]:
    """In every band, since reading an SN's draws costs more than drawing them."""
    model, points = CurveDraws(own_posterior(fit), sn, fit, max_draws=60), Photometry.of(fit, sn)
    phase = (points.mjd - model.t0[1]) / model.stretch
    usable = (phase > PHASES[0]) & (phase < PHASES[1]) & ~points.is_limit
    thumbnails = {}
    for position, band in enumerate(band_names(fit)):
        levels = percentiles(model.curves(band, model.t0[1] + _PHASE * model.stretch))[1:4]
        peak, kept = max(levels[1].max(), 1e-30), usable & (points.band_index == position)
        thumbnails[band] = _Thumbnail(levels / peak, phase[kept], points.lum[kept] / peak)
    return thumbnails


def _band_with_points(thumbnails: dict[str, _Thumbnail], wanted: str) -> str:
    """A curve with no points says nothing of the fit, so the SN's best observed band then stands in."""
    fullest = max(thumbnails, key=lambda band: len(thumbnails[band].phase))
    return fullest if len(thumbnails[fullest].phase) and not len(thumbnails[wanted].phase) else wanted


@named("gallery")
def gallery(
    fit: xr.DataTree,
    sne: Sequence[str] | None = None,
    band: str | None = None,
    *,
    sn: str | None = None,
    columns: int = 4,
) -> Chart:
    """Each of ``sne`` (by default the first 12) in a unit square of one frame. ``sn`` is marked.

    An SN with no points in ``band`` is drawn in another, which its cell names.
    """
    band, role = reference_band(fit, band), own_posterior(fit).role
    sne = list(labels(fit, "sn")[:12] if sne is None else sne)
    if not sne:
        raise SnplateauError("No supernova matches.")
    bands = [_band_with_points(_thumbnails(fit, name), band) for name in sne]
    shown = [_thumbnails(fit, name)[own] for name, own in zip(sne, bands, strict=True)]
    row, left = np.divmod(np.arange(len(sne)), columns)

    def place(cell: int, phase: np.ndarray, lum: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x = left[cell] + 0.03 + 0.91 * (phase - PHASES[0]) / (PHASES[1] - PHASES[0])
        return x, -row[cell] + 0.14 + 0.5 * np.clip(lum, -0.2, 1.3)

    links = [link(sn=name) for name in sne]
    layers: list[Layer] = [
        Boxes("cells", left, left + 0.97, 0.02 - row, 0.98 - row, sne, links, colour="muted", alpha=0.05)
    ]
    if sn in sne:
        across, down = left[sne.index(sn)], row[sne.index(sn)]
        layers.append(
            Boxes(SELECTED, across, across + 0.97, 0.02 - down, 0.98 - down, colour="muted", alpha=0.16)
        )
    xs, levels = map(
        np.array, zip(*(place(cell, _PHASE, each.levels) for cell, each in enumerate(shown)), strict=True)
    )
    layers += [
        Area("1σ", x, low, high, colour=role, alpha=0.3) for x, (low, _, high) in zip(xs, levels, strict=True)
    ]
    layers += [Lines("medians", xs, levels[:, 1], colour=role)]
    points = np.hstack([place(cell, each.phase, each.lum) for cell, each in enumerate(shown)])
    layers += [Points("points", points[0], points[1], size=2.2, alpha=0.75)]
    layers += [Texts("names", left + 0.94, 0.95 - row, [name[:16] for name in sne], "right", "top", 11)]
    if others := [cell for cell, own in enumerate(bands) if own != band]:
        texts = [f"in {band_names(fit)[bands[cell]]}" for cell in others]
        layers += [Texts("bands", left[others] + 0.94, 0.76 - row[others], texts, "right", "top", 11)]

    def table() -> pd.DataFrame:
        curves = (dict(zip(("q16", "q50", "q84"), each.levels, strict=True)) for each in shown)
        return pd.concat(
            pd.DataFrame({"sn": name, "phase": _PHASE} | curve | {"band": own})
            for name, own, curve in zip(sne, bands, curves, strict=True)
        )

    frame = Frame(Axis("", 0, columns, ticks={}), Axis("", -max(row[-1], 2), 1, ticks={}), layers)
    note = f"Days {PHASES[0]:.0f} to {PHASES[1]:.0f}, each scaled to its peak.".replace("-", "−")
    return Chart(
        f"Light curves in {band_names(fit)[band]}",
        [frame],
        inches=(7.2, 1.2 * max(row[-1] + 1, 3)),
        table=table,
        note=note,
        warning=unconverged_among(fit, sne),
    )
