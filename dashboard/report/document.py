"""Writing a report: whole or not at all, and an SN at a time, so that memory does not grow with the fit."""

import os
from collections.abc import Iterable, Iterator
from html import escape
from pathlib import Path

import xarray as xr

from snplateau.dashboard.charts.theme import css_variables
from snplateau.dashboard.library import Library, saved_fits_folder
from snplateau.dashboard.report import sections
from snplateau.dashboard.report.leaving_out import anonymised
from snplateau.dashboard.reviews import Marks
from snplateau.dashboard.styles import stylesheet
from snplateau.data.writing import check_replaceable, first_bytes, replacing
from snplateau.model.io.fitfile import load_fit
from snplateau.model.results.consistency import consistent
from snplateau.model.results.contents import position_of
from snplateau.model.results.population import reference_band
from snplateau.model.sampling.settings import Progress, Report

_HEAD = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title} · snplateau</title>
<style>{style}</style>
</head>
<body>
"""


def write_report(
    fit: xr.DataTree | str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    band: str | None = None,
    sne: Iterable[str] = (),
    progress: Report | None = None,
    exclude: Iterable[str] = (),
    exclude_from: str | os.PathLike[str] | None = None,
    marks: Marks | None = None,
) -> None:
    """Write a fit as one HTML file that opens offline: its verdict, its population and its SNe's curves.

    Parameters
    ----------
    fit : xarray.DataTree or path
        A fit, or its file.
    output : path
        The HTML file. It may take the place of an earlier report, once the new one is whole.
    band : str, optional
        The band in which results are quoted. By default, the nearest to r.
    sne : iterable of str, optional
        The SNe whose curves are drawn. By default, all.
    progress : callable, optional
        Called with a `Progress` before each SN is drawn.
    exclude : iterable of str, optional
        SNe to leave out of the tables and the curves, and to name nowhere. They count in the population.
    exclude_from : path, optional
        More of them: a list of names, or a review file, whose bad SNe are left out.
    marks : mapping, optional
        The reviewers' marks and notes to show. By default, those that the dashboard shows for the fit's file.

    Raises
    ------
    SnplateauError
        If the fit has no such SN or band, or the file cannot be written.

    Examples
    --------
    >>> from snplateau.dashboard import write_report
    >>> from snplateau.model import example_path
    >>> write_report(example_path(), "example.html", sne=["SIM-001"])
    """
    check_replaceable(output, "a report", _is_report)
    name = Path(output).stem if isinstance(fit, xr.DataTree) else Path(fit).stem
    with replacing(output) as scratch:
        tree = consistent(fit) if isinstance(fit, xr.DataTree) else load_fit(fit)
        if marks is None and Path(source := tree.encoding.get("source", "")).is_file():
            library = Library([source], saved_fits_folder(), read_only=True, list_saved=False)
            marks = review.marks() if (review := library.review(library.names()[0])) else None
        drawn = list(dict.fromkeys(sne)) or list(tree["constant_data"].indexes["sn"])
        for sn in drawn:
            position_of(tree, "sn", sn)
        tree, hidden = anonymised(tree, exclude, exclude_from)
        drawn = [sn for sn in drawn if sn in tree["constant_data"].indexes["sn"]]
        with scratch.open("w", encoding="utf-8") as file:
            file.writelines(
                _parts(tree, name, reference_band(tree, band), hidden, drawn, marks or {}, progress)
            )


def _is_report(path: Path) -> bool:
    return " · snplateau</title>".encode() in first_bytes(path)


def _parts(
    fit: xr.DataTree,
    name: str,
    band: str,
    hidden: set[str],
    drawn: list[str],
    marks: Marks,
    progress: Report | None,
) -> Iterator[str]:
    listed = set(fit["constant_data"].indexes["sn"]) - hidden
    style = css_variables() + stylesheet("markup") + stylesheet("report")
    yield _HEAD.format(title=escape(name), style=style)
    yield sections.heading(fit, name)
    yield sections.convergence(fit)
    yield sections.population(fit, band)
    yield sections.physics(fit, band, listed)
    yield sections.types(fit, hidden)
    yield sections.sample(fit, band, listed, drawn, {sn: marks[sn] for sn in listed & set(marks)})
    yield sections.curves_heading(len(drawn), len(listed))
    for done, sn in enumerate(drawn):
        if progress is not None:
            progress(Progress("Drawing the light curves", done / len(drawn)))
        yield sections.supernova(fit, sn, band, marks)
    yield sections.method(fit)
    yield "</body>\n</html>\n"
