"""Slices of the joint posterior: the draws inside a brushed box, and their light curves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.chart import Area, Chart, Frame, Layer, Lines
from snplateau.dashboard.plots.caveats import unconverged_curve
from snplateau.dashboard.plots.curves import photometry_layers
from snplateau.dashboard.plots.fits import band_names, own_posterior, per_fit
from snplateau.dashboard.plots.photometry import CurveDraws, percentiles
from snplateau.dashboard.plots.scene import Scene
from snplateau.dashboard.plots.variables import Variable

FEW_DRAWS = 40
"""With fewer than this in a slice, its shape is mostly chance."""
_CURVES_DRAWN, _CURVES_SUMMARISED = 20, 1000


@dataclass(frozen=True)
class Slice:
    """The draws for which each variable lies between its two bounds, ends included."""

    bounds: tuple[tuple[Variable, float, float], ...]

    @cached_property
    def kept(self) -> np.ndarray:
        """Over (chain, draw)."""
        return np.all([(low <= v.draws) & (v.draws <= high) for v, low, high in self.bounds], axis=0)

    def of(self, variable: Variable) -> tuple[float, float] | None:
        """Its bounds on this variable, if it has any."""
        return next(((low, high) for each, low, high in self.bounds if each is variable), None)

    def share(self) -> str:
        n, total = int(self.kept.sum()), self.kept.size
        return f"{100 * n / total:.1f}% of the posterior ({n:,} of {total:,} draws)"


@per_fit
def sn_scene(fit: xr.DataTree, sn: str, band: str, individual: bool) -> Scene:
    return Scene(fit, sn, [band], [own_posterior(fit, individual=individual)], "absolute", "mjd", draws=100)


@per_fit
def _backdrop(fit: xr.DataTree, sn: str, band: str, individual: bool) -> list[Layer]:
    scene = sn_scene(fit, sn, band, individual)
    role, levels = scene.own.posterior.role, scene.bright(scene.curves[scene.own, band].levels, band)
    whole = Area("all draws", scene.dates, levels[0], levels[4], colour=role, alpha=0.25, legend="all, 2σ")
    return [whole, *photometry_layers(scene, band, coloured=False, legend=False)]


def curves_of_draws(scene: Scene, positions: np.ndarray) -> np.ndarray:
    """Absolute magnitudes over (draw, date), for draws counted through all chains in turn."""
    (band,), own = scene.bands, scene.own
    chosen = CurveDraws(own.posterior, own.sn, scene.fit, positions=positions)
    return scene.bright(chosen.curves(band, scene.dates), band)


def sliced_curves(fit: xr.DataTree, sn: str, band: str, individual: bool, chosen: Slice | None) -> Chart:
    """The light curves of the draws in a slice, over the band of all draws."""
    scene, layers = sn_scene(fit, sn, band, individual), list(_backdrop(fit, sn, band, individual))
    title, warning = f"{sn} in {band_names(fit)[band]}", unconverged_curve([scene.own.posterior], sn, band)
    if chosen is None:
        hint = "Drag a box on either plot to slice the posterior."
        return Chart(title, [Frame(scene.x, scene.y, layers)], hint=hint, warning=warning)
    positions = np.flatnonzero(chosen.kept)
    if len(positions):
        curves = curves_of_draws(scene, positions[:: -(-len(positions) // _CURVES_SUMMARISED)])
        some = curves[:: -(-len(curves) // _CURVES_DRAWN)]
        layers.append(Lines("slice draws", scene.dates, some, 0.7, colour="slice", alpha=0.5, legend="slice"))
        layers.append(Lines("slice median", scene.dates, percentiles(curves)[2], 2, colour="slice"))
    if len(positions) < FEW_DRAWS:
        warning = f"{warning} So few draws give only a rough picture.".strip()

    def table() -> pd.DataFrame:
        chain, draw = np.nonzero(chosen.kept)
        values = {v.label: v.draws[chosen.kept] for v, _, _ in chosen.bounds}
        return pd.DataFrame({"chain": chain, "draw": draw} | values)

    title = f"{title}: {chosen.share()}"
    return Chart(title, [Frame(scene.x, scene.y, layers)], table=table, warning=warning)
