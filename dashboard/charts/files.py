"""Charts and tables as files to download."""

import io
from codecs import BOM_UTF8
from dataclasses import replace
from typing import TypeVar

import pandas as pd

from snplateau.dashboard.charts.chart import Chart
from snplateau.dashboard.charts.figure import Figure
from snplateau.dashboard.charts.latex import to_latex
from snplateau.dashboard.charts.table import Column, ResultTable
from snplateau.data.plaintext import with_text_protected

_Drawn = TypeVar("_Drawn", Chart, Figure)
_CREATOR = "snplateau"
_ASTROPY_UNITS = {
    "MJD": "d", "d⁻¹": "1 / d", "mag per 100 d": "0.01 mag / d", "M☉": "solMass", "10⁵¹ erg": "1e51 erg",
}  # fmt: skip


def formats(item: Chart | Figure | ResultTable) -> tuple[str, ...]:
    if isinstance(item, Figure):
        return ("csv",)
    return ("png", "svg", "pdf", "csv") if isinstance(item, Chart) else ("csv", "tex", "ecsv")


def export(item: Chart | Figure | ResultTable, format: str, caveat: str = "", *, title: bool = True) -> bytes:
    """The file's contents, in one of the item's `formats`.

    ``caveat`` is of the whole fit, as " (simulated)", and joins the title. CSV has no title, so there it and
    the item's warning make a last column, unless the table's columns are fixed.
    """
    if format == "csv" or isinstance(item, Figure):
        numbers, doubts = item.numbers(), _doubts(item, caveat)
        if doubts and getattr(item, "exact", None) is None:
            numbers = numbers.assign(caveat=doubts)
        # Without a byte-order mark, Excel reads β as two wrong letters.
        return to_csv(numbers).encode("utf-8-sig")
    if isinstance(item, ResultTable):
        return (to_latex if format == "tex" else to_ecsv)(replace(item, title=item.title + caveat)).encode()
    from snplateau.dashboard.charts.image import image

    return image(with_caveat(item, caveat, title=title), format)


def with_caveat(chart: _Drawn, caveat: str, *, title: bool) -> _Drawn:
    """In a paper a caption takes the place of the title and the note, and the caveat joins the warning."""
    if title:
        return replace(chart, title=chart.title + caveat)
    doubts = _doubts(chart, caveat)
    return replace(chart, title="", note="", warning=doubts[:1].upper() + doubts[1:])


def _doubts(item: Chart | Figure | ResultTable, caveat: str) -> str:
    return f"{caveat.strip(' ()')}. {item.warning}".lstrip(". ").strip()


def is_export(old: bytes, format: str, new: bytes) -> bool:
    """Whether `export` made the file ``old``, and not an observer or an author. It made ``new``."""
    if format == "tex":
        whole_document = old.startswith(b"% This compiles as it is.")
        return whole_document or (old.startswith(b"\\begin{table}\n") and old.count(b"\\begin{table}") == 1)
    if format == "ecsv":
        return f"creator: {_CREATOR}".encode() in old or _headings(old) == _headings(new)
    if format == "csv":  # Excel writes the byte-order mark too, but ends its lines otherwise.
        return old.startswith(BOM_UTF8) and (b"\r" not in old or _headings(old) == _headings(new))
    return b"Matplotlib" in old


def _headings(table: bytes) -> bytes:
    return next((line for line in table.splitlines() if not line.startswith(b"#")), b"")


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
                typed[name].description = f"{column.label}{end}. {column.explanation}".strip(". ")
                typed[name].unit = _astropy_unit(column)
    typed.meta["comments"] = list(filter(None, [table.title, table.note, table.warning]))
    typed.meta["creator"] = _CREATOR
    text = io.StringIO()
    typed.write(text, format="ascii.ecsv")
    return text.getvalue()


def _astropy_unit(column: Column) -> str | None:
    unit = _ASTROPY_UNITS.get(column.unit, column.unit)
    return f"dex({unit})" if unit and column.key.startswith("log_") else unit or None
