"""The buttons that save the table for a paper, and the report."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import xarray as xr

from snplateau.dashboard.charts.files import export
from snplateau.dashboard.jobs.background import BackgroundTask
from snplateau.dashboard.library import safe_name
from snplateau.dashboard.plots.fits import caveat
from snplateau.dashboard.plots.paper_table import paper_table
from snplateau.dashboard.report.document import write_report
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.controls import Controls

MOST_CURVES_REPORTED = 300
"""A report from the page draws the first so many listed SNe, so that it takes seconds."""
_FORMATS = {"csv": "CSV", "ecsv": "ECSV", "tex": "LaTeX"}


class Publishing:
    """The files are made in a thread, so that the page goes on answering."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self._tasks = {kind: BackgroundTask() for kind in (*_FORMATS, "html")}
        self._making: set[str] = set()

    def list_buttons(self, controls: Controls) -> None:
        controls.heading("Writing the file…" if self._making else "For a paper: all SNe and bands")
        with controls.group("publish", "links"):
            for format, text in _FORMATS.items():
                controls.action(f"table-{format}", text, partial(self._table, format), kind="link")
            controls.action("report", "Report", self._report, kind="link")
            controls.action("table-sn", "LaTeX of this SN", self._table_of_sn, kind="link")

    def _table(self, format: str) -> None:
        fit = self._selection.fit
        self._make(format, lambda: export(paper_table(fit), format, caveat(fit)))

    def _table_of_sn(self) -> None:
        fit, sn = self._selection.fit, self._selection.sn
        self._make("tex", lambda: export(paper_table(fit, sn), "tex", caveat(fit)), sn)

    def _report(self) -> None:
        selection = self._selection
        sne = list(selection.listed().index[:MOST_CURVES_REPORTED]) or [selection.sn]
        self._make("html", partial(_report, selection.fit, selection.fit_name, selection.band, sne))

    def _make(self, format: str, work: Callable[[], bytes], stem: str = "") -> None:
        selection = self._selection
        name = f"{safe_name(stem or selection.fit_name)}{safe_name('x' + caveat(selection.fit))[1:]}.{format}"

        def done(contents: bytes) -> None:
            self._making.discard(format)
            selection.save(name, contents)
            selection.ask()

        def failed(sentence: str) -> None:
            self._making.discard(format)
            selection.complain(sentence)

        if format not in self._making:
            self._making.add(format)
            self._tasks[format].run(work, done, failed)


def _report(fit: xr.DataTree, name: str, band: str, sne: list[str]) -> bytes:
    with tempfile.TemporaryDirectory(prefix="snplateau-report-") as folder:
        path = Path(folder, f"{safe_name(name)}.html")
        write_report(fit, path, band=band, sne=sne)
        return path.read_bytes()
