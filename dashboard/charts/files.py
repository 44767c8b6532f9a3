"""Charts and tables as files to download."""

import io
from dataclasses import replace

import pandas as pd

from snplateau.dashboard.charts.chart import Chart
from snplateau.dashboard.charts.latex import to_latex
from snplateau.dashboard.charts.table import ResultTable
from snplateau.data.plaintext import with_text_protected

_ASTROPY_UNITS = {"d": "d", "MJD": "d", "mag": "mag", "mag per 100 d": "0.01 mag / d"}


def formats(item: Chart | ResultTable) -> tuple[str, ...]:
    return ("png", "svg", "pdf", "csv") if isinstance(item, Chart) else ("csv", "tex", "ecsv")


def export(item: Chart | ResultTable, format: str, caveat: str = "") -> bytes:
    """The file's contents, in one of the item's `formats`.

    ``caveat`` is of the whole fit, as " (simulated)", and joins the title. CSV has no title, so there it and
    the item's warning make a last column, unless the table's columns are fixed.
    """
    if format == "csv":
        numbers, doubts = item.numbers(), f"{caveat.strip(' ()')}. {item.warning}".lstrip(". ").strip()
        if doubts and getattr(item, "exact", None) is None:
            numbers = numbers.assign(caveat=doubts)
        # Without a byte-order mark, Excel reads β as two wrong letters.
        return to_csv(numbers).encode("utf-8-sig")
    item = replace(item, title=item.title + caveat)
    if isinstance(item, ResultTable):
        return (to_latex(item) if format == "tex" else to_ecsv(item)).encode()
    from snplateau.dashboard.charts.image import image

    return image(item, format)


def to_csv(table: pd.DataFrame) -> str:
    return with_text_protected(table).to_csv(index=False, float_format="%.10g")


def to_ecsv(table: ResultTable) -> str:
    """Astropy's CSV, whose header gives each column's type, unit and meaning."""
    import astropy.table

    typed = astropy.table.Table.from_pandas(with_text_protected(table.numbers()))
    for column in table.columns:
        for suffix in ("", "_lo", "_hi", "_q16", "_q84"):
            if (name := column.key + suffix) in typed.colnames:
                end = {"": "", "_lo": ": 16%", "_q16": ": 16%"}.get(suffix, ": 84%")
                typed[name].description, typed[name].unit = (
                    column.label + end,
                    _ASTROPY_UNITS.get(column.unit),
                )
    typed.meta["comments"] = list(filter(None, [table.title, table.note, table.warning]))
    text = io.StringIO()
    typed.write(text, format="ascii.ecsv")
    return text.getvalue()
