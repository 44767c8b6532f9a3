"""The population as it was observed, beside the population by volume."""

from typing import Any

import numpy as np
import xarray as xr

from snplateau.dashboard.charts.chart import (
    Area,
    Axis,
    Boxes,
    Chart,
    Frame,
    Layer,
    Lines,
    Points,
    Texts,
    from_zero,
    segments,
    vertical,
)
from snplateau.dashboard.charts.table import Column, Estimate, ResultTable
from snplateau.dashboard.plots import densities
from snplateau.dashboard.plots.caveats import LIKELY, doubts_of_population, sentences
from snplateau.dashboard.plots.fits import all_estimates, band_names, own_posterior, per_fit, rows_of
from snplateau.dashboard.plots.parameters import Notation, sn_quantities
from snplateau.dashboard.plots.population import CENTRE_AND_SPREAD
from snplateau.dashboard.plots.registry import named
from snplateau.data.errors import SnplateauError
from snplateau.model.results.by_volume import ByVolume, is_corrected, peak_name
from snplateau.model.results.contents import model_of
from snplateau.model.results.derived import QUANTITIES
from snplateau.model.results.physics_summary import dust_given, dust_left_in
from snplateau.model.results.population import NewSupernovae, has_population, reference_band
from snplateau.model.results.selection import describe_selection, faintest_sne
from snplateau.model.results.summary import centres_and_spreads, population_parameters

_BY_VOLUME = ("By volume", "compared")
_BIN = 0.5  # mag
_UNCORRECTED = "A survey finds bright SNe farther out. To correct for that, fit with --peak-limit."


@per_fit
def new_populations(fit: xr.DataTree, band: str) -> dict[tuple[str, str], Any]:
    """New SNe by their label and colour: as observed, and by volume. The fit may have neither."""
    if is_corrected(fit):
        corrected = ByVolume(fit, all_estimates(fit), band)
        return {("As observed", "hierarchical"): corrected.observed, _BY_VOLUME: corrected}
    if not has_population(fit):
        return {}
    label = f"Stored {fit.attrs['population']}" if "population" in fit.attrs else "Population"
    return {(label, "hierarchical"): NewSupernovae(fit, band, max_draws=400, n_sn=1000)}


def _remarks(fit: xr.DataTree, band: str) -> dict[str, str]:
    """The note and the warning of a card on the selection."""
    found = describe_selection(fit, all_estimates(fit), new_populations(fit, band).get(_BY_VOLUME), band)
    said = [_UNCORRECTED] if found is None else found["sentences"]
    doubts = [text for text in said if "Doubt the correction" in text]
    note = sentences(*(text for text in said if text not in doubts)).replace(" at -", " at −")
    doubts += ["Not corrected for selection."] * (found is None)
    return {"note": note, "warning": sentences(*doubts, doubts_of_population(fit))}


@named("luminosity_function")
def luminosity_function(fit: xr.DataTree, band: str | None = None) -> Chart:
    """The share of SNe at each peak magnitude, as observed and by volume, and where the data stop."""
    return _luminosity_function(fit, reference_band(fit, band))


@per_fit
def _luminosity_function(fit: xr.DataTree, band: str) -> Chart:
    name, rows, populations = peak_name(fit), rows_of(fit, band), new_populations(fit, band)
    own = ~(rows["p_plateau"] < LIKELY).to_numpy()
    own |= not own.any()
    peaks, faintest = rows[name].to_numpy()[own], faintest_sne(fit, all_estimates(fit), band).iloc[0]
    values = {key: new.get(name).values[::2] for key, new in populations.items()}
    ends = [peaks.min(), faintest + _BIN, *(np.quantile(each, [0.01, 0.99]) for each in values.values())]
    low, high = np.clip(
        [np.floor(np.hstack(ends).min()), np.ceil(np.hstack(ends).max())], [-24, -18], [-17, -9]
    )
    rising, bins = Axis("", low, high), round((high - low) / _BIN)
    edges, counts = densities.edges(rising, bins), densities.counts(peaks, rising, bins)[0]
    heights, role = [counts / len(peaks) / _BIN], own_posterior(fit).role
    legend = (
        f"Supernovae ({len(peaks):,}" + f"; left out {(~own).sum():,} with no plateau" * (not own.all()) + ")"
    )
    layers: list[Layer] = [
        Boxes("supernovae", edges[:-1], edges[1:], 0, heights[0], colour=role, alpha=0.3, legend=legend)
    ]
    for (label, colour), each in values.items():
        along, curves = densities.density(each, rising, 80)
        below, middle, above = np.quantile(curves, [0.16, 0.5, 0.84], axis=0)
        layers.append(Area(f"{label} 68%", along, below, above, colour=colour, alpha=0.25))
        layers.append(Lines(label, along, middle, 2.5, colour=colour, legend=label))
        heights.append(above)
    if corrected := populations.get(_BY_VOLUME):
        weights = 1 / corrected.sample.volumes[own]
        weights /= weights.sum() * _BIN
        share, variance, moment = (
            np.histogram(peaks, edges, weights=w)[0][counts > 0]
            for w in (weights, weights**2, weights * peaks)
        )
        at, error = moment / share, np.sqrt(variance)
        layers.append(segments("1/Vmax error", at, share - error, at, share + error, width=1))
        layers.append(Points("1/Vmax", at, share, legend="Supernovae by volume (1/Vmax)"))
        heights.append(share)
    y = from_zero("Share of SNe per mag", heights, 1.2)
    layers += [
        Boxes("no data", faintest, high, 0, y.end, colour="muted", alpha=0.14),
        vertical("faintest SN", faintest, y, colour="muted", dash="dashed"),
        Texts("label", faintest, y.at(0.98), ["No data "], "right", "top", colour="muted"),
    ]
    dust = "with host dust in" if dust_left_in(fit).any() else "free of host dust"
    x = Axis(f"{Notation.of(QUANTITIES[name]).label_in(band_names(fit)[band])}, {dust}", high, low)
    remarks = _remarks(fit, band)
    return Chart(
        "Luminosity function", [Frame(x, y, layers)], note=remarks["note"], warning=remarks["warning"]
    )


@named("by_volume")
def by_volume_table(fit: xr.DataTree, band: str | None = None) -> ResultTable:
    """The centre and spread of every parameter as observed and, if the fit had a selection, by volume."""
    return _by_volume_table(fit, reference_band(fit, band))


@per_fit
def _by_volume_table(fit: xr.DataTree, band: str) -> ResultTable:
    if not (populations := new_populations(fit, band)):
        raise SnplateauError("This fit has no population: each supernova was fitted alone.")
    wanted = tuple(dict.fromkeys([peak_name(fit), "m50", "ni_mass", *population_parameters(fit)]))
    wanted += () if dust_given(fit).all() else ("host_ebv",)
    wanted = tuple(name for name in wanted if name not in model_of(fit).held)
    found = {key: centres_and_spreads(new, wanted) for key, new in populations.items()}
    names = list(next(iter(found.values())))
    known = sn_quantities(fit) | {"ni_mass": Notation.of(QUANTITIES["ni_mass"])}
    columns = [Column("parameter", "Parameter", [known[name].label for name in names])]
    for part in ("centre", "spread"):
        for key, results in found.items():
            each = [results.get(name, {}).get(part, {}) for name in names]
            cells = [Estimate(*(one.get(end, np.nan) for end in ("lo", "median", "hi"))) for one in each]
            if key == _BY_VOLUME:
                columns.append(Column(f"{part}_by_volume", "by volume", cells, colour=key[1]))
            else:
                columns.append(Column(part, part.capitalize(), cells, colour=key[1]))
    return ResultTable(
        f"The population in {band_names(fit)[band]}, as observed{' and by volume' * (len(found) > 1)}",
        columns,
        CENTRE_AND_SPREAD,
        warning=_remarks(fit, band)["warning"],
    )
