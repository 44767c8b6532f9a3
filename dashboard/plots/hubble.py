"""The Hubble diagram of distances that each leave out the supernova's own."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.chart import Chart, Frame, Layer, Lines, Points, framing, horizontal, segments
from snplateau.dashboard.plots.caveats import doubts_of_population, sentences
from snplateau.dashboard.plots.fits import link, own_posterior, per_fit
from snplateau.dashboard.plots.registry import named
from snplateau.data.errors import SnplateauError
from snplateau.data.physics.luminosity import distance_modulus
from snplateau.data.prepare import NEARBY_REDSHIFT
from snplateau.data.wording import count, listing
from snplateau.model.results.covariates import fitted_covariates

_DOUBTED = "Doubtful, as its note says"
_MAY_HAVE_TAUGHT = "A supernova that taught that population is not wholly left out."


@per_fit
def _distances(fit: xr.DataTree) -> pd.DataFrame:
    from snplateau.model.distancing import distances

    return distances(fit)


@named("hubble_diagram")
def hubble_diagram(fit: xr.DataTree) -> Chart:
    """Distance against redshift. It first fits the distances, which takes about a CPU-second an SN."""
    return diagram_of(fit, _distances(fit))


def diagram_of(fit: xr.DataTree, table: pd.DataFrame) -> Chart:
    """For the table that `distances` gave."""
    if (rows := table[table["redshift"] > 0]).empty:
        raise SnplateauError("No supernova has a redshift, so there is no Hubble diagram to draw.")
    x, role = framing("Redshift", [rows["redshift"]], log=True), own_posterior(fit).role
    along = np.geomspace(x.start, x.end, 50)
    flow = distance_modulus(along, fit["constant_data"].attrs.get("cosmology") or None)
    above: list[Layer] = [Lines("Hubble flow", along, flow, colour="muted", legend="Hubble flow")]
    below: list[Layer] = [horizontal("zero", 0, x, colour="muted")]
    doubted, residual = rows["note"].str.contains("Its chains|It "), rows["distmod"] - rows["distmod_assumed"]
    for legend, some in ((_DOUBTED, rows[doubted]), ("From the light", rows[~doubted])):
        z, ends = some["redshift"].to_numpy(), some[["distmod_lo", "distmod", "distmod_hi"]].to_numpy().T
        colour = "muted" if legend == _DOUBTED else role
        style: dict[str, Any] = {"colour": colour, "filled": legend != _DOUBTED, "legend": legend, "size": 5}
        style |= {"tips": [f"{sn}\n{note}".strip() for sn, note in some["note"].items()]}
        style |= {"links": [link(sn=str(sn)) for sn in some.index]}
        for layers, (low, middle, high) in (
            (above, ends),
            (below, ends - some["distmod_assumed"].to_numpy()),
        ):
            if len(some):
                layers.append(segments("68%", z, low, z, high, colour=colour, alpha=0.35, width=1))
                layers.append(Points(legend, z, middle, **style))
    frames = [
        Frame(x, framing("Distance modulus (mag)", [rows["distmod_lo"], rows["distmod_hi"]]), above),
        Frame(x, framing("Less assumed", [residual, [-0.7, 0.7]], pad=0.15), below, row=1),
    ]
    used = residual[~doubted & (rows["redshift"] > NEARBY_REDSHIFT)]
    scatter = {f"Scatter of {count(len(used), 'SN')} past z = {NEARBY_REDSHIFT}": f"{used.std():.2f} mag"}
    also = listing((each.column for each in fitted_covariates(fit)), None)
    return Chart(
        "Hubble diagram",
        frames,
        heights=(5, 2),
        inches=(5.0, 4.6),
        table=table.reset_index,
        note=f"Each distance comes from the supernova's light{f' and its {also}' * bool(also)}, with its own "
        "distance left out. The zero point is that of the others, so it does not measure H₀.",
        warning=sentences(doubts_of_population(fit), _MAY_HAVE_TAUGHT * ("population" in fit.attrs)),
        facts=scatter if len(used) > 2 else {},
    )
