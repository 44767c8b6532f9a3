"""How the measurements of new supernovae go together, with the uncertainty of each correlation."""

from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.chart import Axis, Boxes, Chart, Frame, Layer, Texts
from snplateau.dashboard.charts.table import Estimate
from snplateau.dashboard.plots.caveats import doubts_of_population
from snplateau.dashboard.plots.fits import band_names, per_fit
from snplateau.dashboard.plots.parameters import explained, measurements, pooled_quantities
from snplateau.dashboard.plots.registry import named
from snplateau.data.errors import SnplateauError
from snplateau.model.results.contents import model_of
from snplateau.model.results.population import NewSupernovae, has_population, reference_band

_SHOWN = ("t_pt", "peak_mag", "m50", "s1", "s2", "drop", "s3")
_DRAWS, _NEW_SNE = 150, 1000


def learns_correlations(fit: xr.DataTree) -> bool:
    """Whether its population has a matrix among its parameters."""
    matrices = [hyper for hyper in model_of(fit).hypers if len(set(hyper.dims) - {"band"}) > 1]
    return bool(matrices) and has_population(fit)


@per_fit
def correlation_draws(fit: xr.DataTree, band: str) -> dict[tuple[str, str], np.ndarray]:
    """Spearman's rank correlation of each pair over new SNe, for each draw of the population."""
    new = NewSupernovae(fit, band, max_draws=_DRAWS, n_sn=_NEW_SNE)
    names = [name for name in _SHOWN if name in measurements(fit) and name in pooled_quantities(fit)]
    values = np.stack([np.asarray(new.get(name)) for name in names], axis=1)  # (draw, quantity, sn)
    matrices = []
    for draw in values:
        whole = draw[:, np.isfinite(draw).all(axis=0)]
        matrices.append(np.corrcoef(whole.argsort(axis=1).argsort(axis=1)))
    pairs = combinations(range(len(names)), 2)
    return {(names[i], names[j]): np.array(matrices)[:, i, j] for i, j in pairs}


@named("correlations")
def correlations(fit: xr.DataTree, band: str | None = None) -> Chart:
    """A cell for each pair, with the median and its error. It is coloured if 95% of draws agree in sign."""
    if not learns_correlations(fit):
        raise SnplateauError(f"The model {fit.attrs['model']} learns no correlations between parameters.")
    band, about = reference_band(fit, band), measurements(fit)
    draws = correlation_draws(fit, band)
    names = list(dict.fromkeys(name for pair in draws for name in pair))
    least, low, median, high, most = np.nanquantile(
        list(draws.values()), [0.05, 0.16, 0.5, 0.84, 0.95], axis=1
    )
    left = np.array([names.index(first) for first, _ in draws])
    bottom = np.array([len(names) - 1 - names.index(second) for _, second in draws])
    tips = np.array(
        [
            f"{about[first].name}\n{about[second].name}\n{Estimate(*interval)}"
            for (first, second), *interval in zip(draws, low, median, high, strict=True)
        ]
    )
    layers: list[Layer] = []
    for name, kept, role in (
        ("positive", least > 0, "hierarchical"),
        ("negative", most < 0, "individual"),
        ("sign not known", (least <= 0) & (most >= 0), "muted"),
    ):
        if kept.any():
            edges = left[kept] + 0.02, left[kept] + 0.98, bottom[kept] + 0.03, bottom[kept] + 0.97
            alpha = 0.08 if role == "muted" else 0.12 + 0.55 * np.abs(median[kept])
            layers.append(Boxes(name, *edges, list(tips[kept]), colour=role, alpha=alpha, legend=name))
    values = [f"{value:+z.2f}".replace("-", "−") for value in median]
    errors = [f"± {error:.2f}" for error in (high - low) / 2]
    layers += [
        Texts("medians", left + 0.5, bottom + 0.48, values, baseline="bottom"),
        Texts("errors", left + 0.5, bottom + 0.46, errors, baseline="top", size=10),
    ]
    n = len(names) - 1
    x = Axis("", 0, n, ticks={i + 0.5: about[name].symbol for i, name in enumerate(names[:-1])})
    y = Axis("", 0, n, ticks={n - i - 0.5: about[name].symbol for i, name in enumerate(names[1:])})

    def table() -> pd.DataFrame:
        pairs = pd.DataFrame(list(draws), columns=["x", "y"])
        return pairs.assign(correlation=median, correlation_q16=low, correlation_q84=high)

    note = "By rank, over new supernovae. A larger magnitude is fainter. "
    note += explained(about[name] for name in names)
    title = f"Correlations in {band_names(fit)[band]}"
    return Chart(
        title,
        [Frame(x, y, layers)],
        inches=(5.0, 4.4),
        table=table,
        note=note,
        warning=doubts_of_population(fit),
    )
