"""Tables and legends as HTML. Their text stays text."""

from html import escape

from snplateau.dashboard.charts.chart import Chart
from snplateau.dashboard.charts.figure import Figure
from snplateau.dashboard.charts.svg import swatch
from snplateau.dashboard.charts.table import Column, Estimate, ResultTable

_PROSE, _LONG_NAME = 45, 22  # letters, from which a cell may wrap


def remarks_html(item: Chart | Figure | ResultTable) -> str:
    """What stands under a title: the facts, the note and the warning."""
    facts = item.facts.items() if isinstance(item, Chart) else ()
    listed = "".join(f"<span>{escape(label)} <b>{escape(text)}</b></span>" for label, text in facts)
    parts = {
        "sn-facts": listed,
        "note": escape(f"{item.note} {item.hint}".strip()),
        "note warning": escape(item.warning),
    }
    said = "".join(f'<p class="{kind}">{html}</p>' for kind, html in parts.items() if html)
    return f'<div class="remarks">{said}</div>' if said and isinstance(item, ResultTable) else said


def legend_html(chart: Chart) -> str:
    entries = "".join(f"<span>{swatch(layer)}{escape(layer.legend)}</span>" for layer in chart.legend())
    return f'<div class="legend">{entries}</div>' * bool(entries)


def table_html(table: ResultTable) -> str:
    shown = range(len(table)) if table.shown is None else table.shown
    size = max(-(-len(shown) // table.parts), 1)
    parts = (_part(table, shown[start : start + size]) for start in range(0, max(len(shown), 1), size))
    said = [
        table.key_to_marks(table.printed_columns(), shown),
        *(each.explanation for each in table.printed_columns()),
    ]
    key = escape(" ".join(filter(None, said)))
    return f'<div class="tables">{"".join(parts)}</div>' + f'<p class="note">{key}</p>' * bool(key)


def _part(table: ResultTable, positions: range) -> str:
    columns, body = table.printed_columns(), ""
    head = "".join(map(_heading, columns))
    for row in positions:
        link = f' data-ask="{escape(table.links[row])}"' if len(table.links) else ""
        current = ' aria-current="true"' * (row == table.current)
        # A button lets the keyboard reach the row.
        cells = (_cell(column, row, button=bool(link) and column is columns[0]) for column in columns)
        body += f"<tr{link}{current}>{''.join(cells)}</tr>"
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _heading(column: Column) -> str:
    kind = ' class="text"' * (len(column.cells) > 0 and isinstance(column.cells[0], str))
    style = f' style="color:var(--{column.colour})"' * bool(column.colour)
    label = escape(column.label + column.mark)
    label = f'<button data-ask="{escape(column.link)}">{label}</button>' if column.link else label
    return f"<th{kind}{style}>{label}</th>"


def _cell(column: Column, row: int, button: bool) -> str:
    cell = column.cells[row]
    if isinstance(cell, Estimate) and cell.width > 0:
        median, plus, minus = cell.rounded()
        opening = f'<td class="inherited">{median}*' if cell.inherited else f"<td>{median}"
        return f'{opening}<span class="errors"><span>+{plus}</span><span>−{minus}</span></span></td>'
    if column.key in ("mark", "note"):
        return f'<td class="text {column.key}" data-word="{escape(cell.split(" ")[0])}">{escape(cell)}</td>'
    if not isinstance(cell, str):
        return f"<td>{escape(column.text(cell))}</td>"
    wraps = " name" * (len(cell) >= _LONG_NAME) if column.key == "sn" else " prose" * (len(cell) >= _PROSE)
    tip = f' title="{escape(column.tips[row])}"' if column.tips else ""
    text = f'<button class="plain">{escape(cell)}</button>' if button else escape(cell)
    return f'<td class="text{wraps}"{tip}>{text}</td>'
