"""The buttons that save the table for a paper, and the report."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import xarray as xr

from snplateau.dashboard.charts.files import export
from snplateau.dashboard.jobs.background import BackgroundTask
from snplateau.dashboard.library import safe_name
from snplateau.dashboard.plots.fits import caveat, labels
from snplateau.dashboard.plots.paper_table import paper_table
from snplateau.dashboard.report.document import write_report
from snplateau.dashboard.reviews import Marks
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.markup import paragraph

MOST_CURVES_REPORTED = 300
"""A report from the page draws the first so many listed SNe, so that it takes seconds."""
_REPORT = (
    "A report is one HTML file that opens offline. It has the population, a table of all {} supernovae with "
    "any marks and notes, and the light curves of {}."
)
_FORMATS = {"csv": "CSV", "ecsv": "ECSV", "tex": "LaTeX"}


class Publishing:
    """The files are made in a thread, so that the page goes on answering."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self._tasks = {kind: BackgroundTask() for kind in (*_FORMATS, "html")}
        self._making: set[str] = set()

    def list_buttons(self, controls: Controls) -> None:
        selection = self._selection
        controls.html(
            "<h2>Export</h2>" + paragraph("Every supernova in every band, with any marks and notes.")
        )
        with controls.group("tables", "row"):
            for format, text in _FORMATS.items():
                controls.action(f"table-{format}", text, partial(self._table, format))
            controls.action("table-sn", f"LaTeX of {selection.sn} alone", self._table_of_sn)
        n_listed, n_all = len(selection.listed()), len(labels(selection.fit, "sn"))
        which = f"the {n_listed:,} that pass the table's filters" if n_listed < n_all else "each"
        which = f"the table's first {MOST_CURVES_REPORTED}" if n_listed > MOST_CURVES_REPORTED else which
        controls.html("<hr>" + paragraph(_REPORT.format(f"{n_all:,}", which)))
        controls.action("report", "Report", self._report, enabled=n_listed > 0)
        controls.html(paragraph("Writing the file…") * bool(self._making))

    def _table(self, format: str) -> None:
        fit, marks = self._selection.fit, self._marks()
        self._make(format, lambda: export(paper_table(fit, marks=marks), format, caveat(fit)))

    def _marks(self) -> Marks:
        """If the review file cannot be read, that stops the export."""
        review = self._selection.library.review(self._selection.fit_name)
        return review.marks() if review else {}

    def _table_of_sn(self) -> None:
        fit, sn = self._selection.fit, self._selection.sn
        self._make("tex", lambda: export(paper_table(fit, sn), "tex", caveat(fit)), sn)

    def _report(self) -> None:
        selection = self._selection
        sne = list(selection.listed().index[:MOST_CURVES_REPORTED])
        self._make(
            "html", partial(_report, selection.fit, selection.fit_name, selection.band, sne, self._marks())
        )

    def _make(self, format: str, work: Callable[[], bytes], stem: str = "") -> None:
        selection = self._selection
        name = f"{safe_name(stem or selection.fit_name)}{safe_name('x' + caveat(selection.fit))[1:]}.{format}"

        def done(contents: bytes) -> None:
            self._making.discard(format)
            selection.save(name, contents)
            selection.refresh()

        def failed(sentence: str) -> None:
            self._making.discard(format)
            selection.complain(sentence)

        if format not in self._making:
            self._making.add(format)
            self._tasks[format].run(work, done, failed)


def _report(fit: xr.DataTree, name: str, band: str, sne: list[str], marks: Marks) -> bytes:
    with tempfile.TemporaryDirectory(prefix="snplateau-report-") as folder:
        path = Path(folder, f"{safe_name(name)}.html")
        write_report(fit, path, band=band, sne=sne, marks=marks)
        return path.read_bytes()
