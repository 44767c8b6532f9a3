"""What is drawn before and during a fit: the photometry as read, and traces that grow."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.chart import (
    Axis,
    Boxes,
    Chart,
    Frame,
    Layer,
    Lines,
    Points,
    framing,
    segments,
)
from snplateau.dashboard.charts.table import Column, ResultTable
from snplateau.dashboard.charts.theme import band_styles, chain_role
from snplateau.data.lightcurves import LightCurves

_SETTLING = 0.1  # The share of a trace, at its start, that may run off the frame.
_COLUMNS = {
    "sn": ("Supernova", ""),
    "type": ("Type", ""),
    "redshift": ("Redshift", ".4f"),
    "reference_mjd": ("First detection (MJD)", ".1f"),
    "points": ("Points", "d"),
    "detections": ("Detections", "d"),
    "bands": ("Bands", "d"),
}


def photometry_as_read(curves: LightCurves) -> Chart:
    """Each SN's flux as read, around its detections."""
    rows, constant = curves.observed.to_dataframe(), curves.constant
    styles = list(
        zip(constant["band"].values, band_styles(constant["wavelength"].values.tolist()), strict=True)
    )
    n_columns = min(constant.sizes["sn"], 3)
    x = Axis("Days", -35, 195)
    frames = []
    for place, (position, own) in enumerate(rows.groupby("sn_index")):
        own = own.assign(day=own["mjd"] - constant["reference_mjd"].values[position])
        seen = own[own["detected"]] if own["detected"].any() else own
        layers: list[Layer] = []
        for band, points in own.groupby("band_index"):
            name, (colour, marker) = styles[band]
            day, flux, error = (points[column].to_numpy() for column in ("day", "flux_ujy", "flux_err_ujy"))
            layers.append(segments("error", day, flux - error, day, flux + error, colour=colour, alpha=0.3))
            layers.append(Points(str(name), day, flux, marker, 5, colour=colour, legend=str(name)))
        top = float(np.quantile(seen["flux_ujy"], 0.98))
        y = framing("Flux (µJy)" if place % n_columns == 0 else "", [[-0.1 * top, 1.15 * top]])
        title = str(constant["sn"].values[position])
        frames.append(Frame(x, y, layers, title, row=place // n_columns, column=place % n_columns))
    return Chart("Photometry as read", frames, inches=(9.0, 4.2))


def supernovae_as_read(sne: pd.DataFrame, n_sn: int) -> ResultTable:
    """The first of ``n_sn`` SNe that a fit would take."""
    columns = [Column(key, label, sne[key].tolist(), format) for key, (label, format) in _COLUMNS.items()]
    title = "Supernovae to fit" + f": the first {len(sne)} of {n_sn:,}" * (len(sne) < n_sn)
    return ResultTable(title, columns)


def growing_traces(traces: xr.Dataset) -> Chart:
    """Each variable of a running fit's traces, with its warm-up shaded."""
    draws = traces["draw"].values
    x = Axis("Draw, warm-up included", 0, max(1.02 * float(draws[-1]), 10))
    warmup = min(traces.attrs.get("warmup", 0), x.end)
    n_columns = math.ceil(len(traces) / 2)
    frames = []
    for place, (name, trace) in enumerate(traces.items()):
        chains = trace.transpose("chain", "draw").values
        y = framing("", [chains[:, int(_SETTLING * len(draws)) :]], pad=0.1)
        layers: list[Layer] = [
            Boxes("warm-up", 0, warmup, y.start, y.end, colour="muted", alpha=0.12, legend="Warm-up")
        ]
        layers += [
            Lines(f"chain {i + 1}", draws, chain, 1.1, colour=chain_role(i), legend=f"Chain {i + 1}")
            for i, chain in enumerate(chains)
        ]
        title = trace.attrs.get("long_name", str(name))
        frames.append(Frame(x, y, layers, title, row=place // n_columns, column=place % n_columns))
    return Chart("Traces so far", frames, inches=(8.0, 4.5))
