"""Tables and legends as HTML. Their text stays text."""

from html import escape
from typing import Any

from snplateau.dashboard.charts.chart import Chart
from snplateau.dashboard.charts.svg import swatch
from snplateau.dashboard.charts.table import Column, Estimate, ResultTable

_PROSE = 45  # letters, from which a cell may wrap


def remarks_html(item: Chart | ResultTable) -> str:
    """What stands under a title: the facts, the note and the warning."""
    facts = item.facts.items() if isinstance(item, Chart) else ()
    listed = "".join(f"<span>{escape(label)} <b>{escape(text)}</b></span>" for label, text in facts)
    parts = {"sn-facts": listed, "note": escape(item.note), "note warning": escape(item.warning)}
    said = "".join(f'<p class="{kind}">{html}</p>' for kind, html in parts.items() if html)
    return f'<div class="remarks">{said}</div>' if said and isinstance(item, ResultTable) else said


def legend_html(chart: Chart) -> str:
    entries = "".join(f"<span>{swatch(layer)}{escape(layer.legend)}</span>" for layer in chart.legend())
    return f'<div class="legend">{entries}</div>' * bool(entries)


def table_html(table: ResultTable) -> str:
    shown = range(len(table)) if table.shown is None else table.shown
    size = max(-(-len(shown) // table.parts), 1)
    parts = (_part(table, shown[start : start + size]) for start in range(0, max(len(shown), 1), size))
    return f'<div class="tables">{"".join(parts)}</div>'


def _part(table: ResultTable, positions: range) -> str:
    head = "".join(_heading(column) for column in table.printed_columns())
    body = ""
    for position, row in zip(positions, table.rows(positions), strict=True):
        link = f' data-ask="{escape(table.links[position])}"' if len(table.links) else ""
        current = ' aria-current="true"' * (position == table.current)
        body += f"<tr{link}{current}>{''.join(_cell(*cell) for cell in row)}</tr>"
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _heading(column: Column) -> str:
    kind = ' class="text"' * (len(column.cells) > 0 and isinstance(column.cells[0], str))
    style = f' style="color:var(--{column.colour})"' * bool(column.colour)
    label = escape(column.label + column.mark)
    label = f'<button data-ask="{escape(column.link)}">{label}</button>' if column.link else label
    return f"<th{kind}{style}>{label}</th>"


def _cell(column: Column, cell: Any) -> str:
    if isinstance(cell, Estimate) and cell.width > 0:
        return '<td>{}<span class="errors"><span>+{}</span><span>−{}</span></span></td>'.format(
            *cell.rounded()
        )
    if column.key in ("mark", "note"):
        return f'<td class="text {column.key}" title="{escape(cell)}">{escape(cell)}</td>'
    kind = f' class="text{" prose" * (len(cell) >= _PROSE)}"' if isinstance(cell, str) else ""
    return f"<td{kind}>{escape(column.text(cell))}</td>"
