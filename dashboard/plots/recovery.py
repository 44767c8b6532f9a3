"""What a simulated survey found and measured, by redshift."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.chart import Axis, Boxes, Chart, Frame, Layer, Lines, Points, Texts, from_zero
from snplateau.dashboard.plots.caveats import sentences
from snplateau.dashboard.plots.fits import band_names, own_posterior, per_fit
from snplateau.dashboard.plots.registry import named
from snplateau.data.errors import SnplateauError
from snplateau.model.results.derived import QUANTITIES
from snplateau.model.results.population import reference_band
from snplateau.model.results.recovery import RECOVERED, recovery


@named("recovery")
def recovery_chart(fit: xr.DataTree, band: str | None = None) -> Chart:
    """By redshift: the SNe that were found, and the errors of those whose values were measured."""
    return _chart(fit, reference_band(fit, band))


@per_fit
def _chart(fit: xr.DataTree, band: str) -> Chart:
    if (bins := recovery(fit, band)) is None:
        raise SnplateauError("Only a fit of a simulation, under the same curve, knows its truth.")
    rows, role = pd.json_normalize(bins, sep="_").astype(float), own_posterior(fit).role
    low, high = rows["redshift_from"].to_numpy(), rows["redshift_to"].to_numpy()
    x, middle, names = (
        Axis("Redshift", low[0], max(high[-1], low[0] + 1e-3)),
        (low + high) / 2,
        [n for n in RECOVERED if n in bins[0]],
    )
    found, share = rows["found"].to_numpy(), (rows["found"] / rows["drawn"]).to_numpy()
    gap, y = 0.04 * (high - low), from_zero("SNe found", [found], 1.25)
    texts = [f"{each:.0%}" if each > 0.095 else f"{each:.1%}" if each >= 0 else "" for each in share]
    counts = [
        Boxes("found", low + gap, high - gap, 0, found, colour=role, alpha=0.5),
        Texts("share", middle, found, texts, baseline="bottom"),
    ]
    frames, shares = [Frame(x, y, counts, "Found")], list[Layer]()
    for column, name in enumerate(names):
        symbol, error, miss = (
            QUANTITIES[name].symbol,
            rows[f"{name}_error"].to_numpy(),
            rows[f"{name}_miss"].to_numpy(),
        )
        layers: list[Layer] = [
            Lines("error", middle, error, 2, colour=role, legend="Median stated error"),
            Points("errors", middle, error, colour=role),
            Points(
                "miss",
                middle,
                miss,
                "diamond",
                9,
                colour="truth",
                legend="68% of the true misses are smaller",
            ),
        ]
        frames.append(
            Frame(
                x,
                from_zero(f"Error of {symbol} ({RECOVERED[name]})", [error, miss], 1.2),
                layers,
                f"{symbol}, where measured",
                row=1,
                column=column,
            )
        )
        style: dict[str, Any] = {"colour": f"band{column}", "legend": symbol}
        inherited = (
            rows[f"{name}_inherited"] / (rows[f"{name}_inherited"] + rows[f"{name}_measured"])
        ).to_numpy()
        shares += [
            Lines(f"{name} inherited", middle, inherited, 2, **style),
            Lines(f"{name} held", middle, rows[f"{name}_held"].to_numpy(), 2, **style),
        ]
    ticks = {0: "0", 0.5: "50%", 0.9: "90%"}
    for column, title in enumerate(("Only inherited", "90% intervals that hold"), 1):
        own = shares[column - 1 :: 2]
        marks = [
            Points(each.name + " points", each.x, each.y, colour=each.colour)
            for each in own
            if isinstance(each, Lines)
        ]
        frames.append(
            Frame(x, Axis("Share of SNe", -0.04, 1.04, ticks=ticks), [*own, *marks], title, column=column)
        )
    return Chart(
        f"What the survey measures, in {band_names(fit)[band]}",
        frames,
        inches=(7.2, 4.8),
        table=lambda: rows,
        note=sentences(
            "Above each bar is the share found of the SNe that exploded in the survey's fields."
            * bool(np.isfinite(share).any()),
            "An inherited value is mostly the population's, since the supernova's own data say little of it.",
        ),
    )
