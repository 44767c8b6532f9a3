"""The sections of a report, as HTML. They draw the dashboard's own plots. Names from a file stay text."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from html import escape
from urllib.parse import quote

import xarray as xr

from snplateau.dashboard.charts.chart import Chart
from snplateau.dashboard.charts.html import legend_html, remarks_html, table_html
from snplateau.dashboard.charts.svg import svg
from snplateau.dashboard.charts.table import Column, Estimate, ResultTable
from snplateau.dashboard.plots import explosions, sample_types, volume
from snplateau.dashboard.plots import population as plots
from snplateau.dashboard.plots.caveats import doubts_of_population, grounds
from snplateau.dashboard.plots.classified import has_known_types
from snplateau.dashboard.plots.comparison import what_pooling_did
from snplateau.dashboard.plots.correlations import correlations, learns_correlations
from snplateau.dashboard.plots.curves import light_curves
from snplateau.dashboard.plots.fits import band_names, verdict_of
from snplateau.dashboard.plots.host_dust import host_dust
from snplateau.dashboard.plots.parameters import pooled_quantity, sn_quantities
from snplateau.dashboard.plots.sample import mark_columns, sample_table
from snplateau.dashboard.plots.scene import usual_scale
from snplateau.dashboard.plots.shrinkage import shrinkage
from snplateau.dashboard.reviews import Marks
from snplateau.data.errors import SnplateauError
from snplateau.data.wording import count
from snplateau.model.results.contents import learned_types
from snplateau.model.results.population import has_population
from snplateau.model.results.summary import facts, population_parameters, population_summary

_HALF, _WHOLE = 540, 1110  # pixels across
_LINKS = {
    "population": "Population",
    "physics": "Physics",
    "types": "Types",
    "sample": "Supernovae",
    "curves": "Light curves",
    "method": "How it was made",
}
_MODEL = "The model follows Sanders, Betancourt & Soderberg (2015), ApJ 800, 36."


def heading(fit: xr.DataTree, name: str) -> str:
    about = facts(fit)
    what = f"{count(about['n_sn'], 'SN')}, {count(about['n_points'], 'point')} in {', '.join(about['bands'])}"
    how = f"the population {about['population']}" if "population" in about else f"the {about['model']} prior"
    badge = ' <span class="badge">Simulated data</span>' * about["simulated"]
    anchors = [anchor for anchor in _LINKS if anchor != "types" or learned_types(fit)]
    links = "".join(f'<a href="#{anchor}">{_LINKS[anchor]}</a>' for anchor in anchors)
    return (
        f"<h1>{escape(name)}{badge}</h1><p>{escape(f'{what}, fitted under {how}.')}</p><nav>{links}</nav>\n"
    )


def convergence(fit: xr.DataTree) -> str:
    cards = _judged("The fit", "has", fit, individual=False)
    if "diagnostics_individual" in fit.children:
        cards += _judged("The individual fits", "have", fit, individual=True)
    return f'<h2>Convergence</h2><div class="pairs">{cards}</div>\n'


def _judged(subject: str, verb: str, fit: xr.DataTree, *, individual: bool) -> str:
    judged = verdict_of(fit, individual)
    title = (
        f"{subject} {verb} converged"
        if judged.converged
        else f"{subject} {verb} not converged: use with care"
    )
    said = "".join(f"<p>{escape(text)}</p>" for text in grounds(fit, individual=individual, most=30))
    return f'<section class="card judged{" bad" * (not judged.converged)}"><h3>{title}</h3>{said}</section>'


def population(fit: xr.DataTree, band: str) -> str:
    cards = [_chart(plots.distribution(fit, band=band), _HALF, 440)]
    if "estimates_individual" in fit.children:
        cards += [_chart(shrinkage(fit, band=band), _HALF, 440)]
    if has_population(fit):
        cards += [_chart(plots.centre_and_spread(fit, band=band), _HALF, 220)]
        cards += [_chart(plots.exceedance(fit, band=band), _HALF, 240)]
    if learns_correlations(fit):
        cards += [_chart(correlations(fit, band), _HALF, 380)]
    cards += [_table(plots.population_table(fit, band=band))]
    if has_population(fit):
        cards += [_table(_parameters(fit, band))]
    return f'<h2 id="population">Population</h2><div class="pairs">{"".join(cards)}</div>\n'


def _parameters(fit: xr.DataTree, band: str) -> ResultTable:
    results = population_summary(
        fit,
        band,
        tuple(name for name in population_parameters(fit) if name != pooled_quantity(fit, "plateau")[0]),
    )
    results = {name: results[name] for name in sn_quantities(fit) if name in results}
    columns = [Column("parameter", "Parameter", [sn_quantities(fit)[name].label for name in results])]
    for name in ("centre", "spread"):
        cells = [
            Estimate(each[name]["lo"], each[name]["median"], each[name]["hi"]) for each in results.values()
        ]
        columns.append(Column(name, name.capitalize(), cells))
    return ResultTable(
        f"The population's other parameters in {band_names(fit)[band]}",
        columns,
        plots.CENTRE_AND_SPREAD,
        warning=doubts_of_population(fit),
    )


def physics(fit: xr.DataTree, band: str, listed: set[str]) -> str:
    """A card that this fit cannot fill says why."""
    makers: list[Callable[[], Chart | ResultTable]] = [
        partial(explosions.nickel, fit),
        partial(explosions.nickel_m50, fit, band),
        partial(explosions.energy_and_mass, fit, explosions.best_tail(fit, listed)),
        partial(host_dust, fit),
        partial(volume.luminosity_function, fit, band),
        partial(volume.by_volume_table, fit, band),
    ]
    cards = []
    for make in makers:
        try:
            cards.append(_chart(item, _HALF, 320) if isinstance(item := make(), Chart) else _table(item))
        except SnplateauError as error:
            cards.append(f'<section class="card"><p class="note">{escape(str(error))}</p></section>')
    table = _table(explosions.explosion_table(fit, sne=listed))
    return (
        f'<h2 id="physics">Physics</h2><div class="pairs">{"".join(dict.fromkeys(cards))}</div>'
        f'<div class="long" style="margin-top:12px">{table}</div>\n'
    )


def types(fit: xr.DataTree, hidden: set[str]) -> str:
    """Every object that a `mixture` fit classified, and not only those whose plateaus it fitted."""
    if not learned_types(fit):
        return ""
    cards = _chart(sample_types.class_shares(fit), _HALF, 280)
    if has_known_types(fit):
        cards += _chart(sample_types.confusion(fit), _HALF, 280)
    table = _without_rows(sample_types.types_table(fit), hidden)
    table = replace(table, links=(), columns=[replace(column, link="") for column in table.columns])
    return (
        f'<h2 id="types">Types</h2><div class="pairs">{cards}</div>'
        f'<div class="long" style="margin-top:12px">{_table(table)}</div>\n'
    )


def sample(fit: xr.DataTree, band: str, listed: set[str], drawn: Sequence[str], marks: Marks) -> str:
    """The table of SNe, in which a name leads to its curves."""
    table = sample_table(fit, band, marks=marks)
    if left_out := set(table.columns[0].cells) - listed:
        note = f"Left out here, though not from the fit: {count(len(left_out), 'SN')}. {table.note}"
        table = replace(_without_rows(table, left_out), note=note)
    html = _table(replace(table, links=(), columns=[replace(column, link="") for column in table.columns]))
    linked, rows = set(drawn), html.split("<tr>")
    for i, name in enumerate(table.columns[0].cells, start=len(rows) - len(table)):
        if name in linked:
            link = f'><a href="#{_anchor(name)}">{escape(name)}</a></td>'
            rows[i] = rows[i].replace(f">{escape(name)}</td>", link, 1)
    return f'<h2 id="sample">Supernovae</h2><div class="long">{"<tr>".join(rows)}</div>\n'


def _without_rows(table: ResultTable, names: set[str]) -> ResultTable:
    kept = [row for row, name in enumerate(table.columns[0].cells) if name not in names]
    return replace(
        table, columns=[replace(each, cells=[each.cells[row] for row in kept]) for each in table.columns]
    )


def curves_heading(n_drawn: int, n_listed: int) -> str:
    some = f"Only the {n_drawn:,} chosen of {n_listed:,} are drawn here; the sections above are of them all. "
    return (
        '<h2 id="curves">Light curves</h2><p class="note" style="margin-bottom:8px">'
        f"{some * (n_drawn < n_listed)}"
        "A supernova's panels all span the same dates. A luminosity of 1 is absolute magnitude −17.5.</p>\n"
    )


def supernova(fit: xr.DataTree, sn: str, band: str, marks: Marks) -> str:
    chart = light_curves(fit, sn, None, scale=usual_scale(fit), layout="overlaid", residuals=False, draws=0)
    note = chart.note
    if len(band_names(fit)) > 1:
        said = what_pooling_did(fit, sn, band)
        note = f"{note} In {band_names(fit)[band]}: {said[:1].lower()}{said[1:]}".strip()
    reviewed = {each.label: each.cells[0] for each in mark_columns(marks, [sn]) if each.cells[0]}
    chart = replace(chart, facts={**chart.facts, **reviewed})
    height = 50 + 200 * len(chart.grid[0])
    return _chart(replace(chart, note=note), _WHOLE, height, f'class="card supernova" id="{_anchor(sn)}"')


def method(fit: xr.DataTree) -> str:
    shown = (
        "model",
        "population",
        "engine",
        "effort",
        "chains",
        "seed",
        "sed",
        "cosmology",
        "created",
        "snplateau_version",
    )
    options = [f"{key.replace('_', ' ')} {fit.attrs[key]}" for key in shown if key in fit.attrs]
    lines = [", ".join(options) + ".", *json.loads(fit.attrs["notes"])]
    lines += [f"SHA-256 of the input: {fit.attrs.get('input_hash', 'unknown')}.", _MODEL]
    items = "".join(f"<li>{escape(line[:1].upper() + line[1:])}</li>" for line in map(str, lines))
    return f'<h2 id="method">How it was made</h2><section class="card"><ul>{items}</ul></section>\n'


def _anchor(sn: str) -> str:
    return "sn-" + quote(sn, safe="")


def _head(item: Chart | ResultTable) -> str:
    return f"<h3>{escape(item.title)}</h3>" + remarks_html(replace(item, hint=""))


def _chart(chart: Chart, width: int, height: int, attributes: str = 'class="card"') -> str:
    return f"<section {attributes}>{_head(chart)}{legend_html(chart)}{svg(chart, width, height)}</section>\n"


def _table(table: ResultTable) -> str:
    return f'<section class="card">{_head(table)}{table_html(table)}</section>\n'
