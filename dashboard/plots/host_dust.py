"""The dust in the hosts: each SN's, and how much the colours taught of the population's."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from snplateau.dashboard.charts.chart import (
    SELECTED,
    Area,
    Axis,
    Chart,
    Frame,
    Layer,
    Lines,
    Points,
    framing,
    from_zero,
    segments,
)
from snplateau.dashboard.plots import densities
from snplateau.dashboard.plots.fits import labels, link, own_posterior, per_fit, place_of
from snplateau.dashboard.plots.registry import named
from snplateau.dashboard.plots.sample import sn_numbers
from snplateau.data.errors import SnplateauError
from snplateau.model.results import physics_summary as physics
from snplateau.model.results.contents import population_group
from snplateau.model.results.population import reference_band


@named("host_dust")
def host_dust(fit: xr.DataTree, sn: str | None = None) -> Chart:
    """Each SN's E(B−V) in rising order, and the prior and posterior of their mean where none was given."""
    chart, ranks = _host_dust(fit)
    if sn is None:
        return chart
    position = place_of(fit, "sn", sn)
    ebv, rank = own_posterior(fit).estimate("host_ebv", sn, reference_band(fit)), ranks[position]
    whence = "given" if physics.dust_given(fit)[position] else "not given"
    marks = [
        segments(SELECTED, rank, ebv.low, rank, ebv.high, width=2),
        Points(f"{SELECTED} median", rank, ebv.median, size=9, legend=f"{sn}: {ebv} mag, {whence}"),
    ]
    return chart.with_layers(*marks)


@per_fit
def _host_dust(fit: xr.DataTree) -> tuple[Chart, np.ndarray]:
    found, own = physics.host_dust(fit), own_posterior(fit)
    if not found["removed"]:
        raise SnplateauError(found["sentence"])
    (low, median, high), given = own.intervals("host_ebv", reference_band(fit)), physics.dust_given(fit)
    ranks, layers = np.argsort(np.argsort(median)) + 1, list[Layer]()
    for legend, some, colour in (("Inferred", ~given, own.role), ("Given", given, "truth")):
        if some.any():
            at, names = ranks[some], list(labels(fit, "sn")[some])
            layers.append(
                segments(f"{legend} 68%", at, low[some], at, high[some], colour=colour, alpha=0.3, width=1)
            )
            links = [link(sn=name) for name in names]
            layers.append(
                Points(
                    legend, at, median[some], size=4, colour=colour, legend=legend, tips=names, links=links
                )
            )
    x = Axis("Supernovae, in order", -0.03 * len(ranks), 1.03 * len(ranks) + 1)
    frames = [Frame(x, framing("Host E(B−V) (mag)", [low, high, [0]]), layers)]
    if found["mean"] is not None:
        frames.append(_prior_and_posterior(fit))
    table = partial(sn_numbers, fit, reference_band(fit), "host_ebv")
    return Chart(
        "Host dust", frames, widths=(3, 2)[: len(frames)], table=table, note=found["sentence"]
    ), ranks


def _prior_and_posterior(fit: xr.DataTree) -> Frame:
    centre, width = physics.dust_prior(fit)  # type: ignore[misc]
    draws = population_group(fit).variables["host_ebv_mean"].values.ravel()
    x = Axis("Mean E(B−V) (mag)", 0, max(centre * np.exp(2.8 * width), 1.1 * float(draws.max())))
    along, (posterior,) = densities.density(draws, x)
    prior = np.exp(-((np.log(along / centre) / width) ** 2) / 2) / (along * width * np.sqrt(2 * np.pi))
    layers: list[Layer] = [
        Area("posterior area", along, 0, posterior, colour="compared", alpha=0.25),
        Lines("posterior", along, posterior, 2, colour="compared", legend="Posterior"),
        Lines("prior", along, prior, 2, "dashed", colour="muted", legend="Prior"),
    ]
    return Frame(x, replace(from_zero("Density", [prior, posterior]), ticks={}), layers, column=1)
