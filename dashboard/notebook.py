"""Any plot or view in one line, without a server."""

import inspect
import os
import sys
from pathlib import Path
from typing import Any

import xarray as xr

from snplateau.dashboard.charts.chart import Chart
from snplateau.dashboard.charts.figure import Figure
from snplateau.dashboard.charts.files import export, formats, is_export, with_caveat
from snplateau.dashboard.charts.table import ResultTable
from snplateau.dashboard.library import Library
from snplateau.dashboard.plots.catalogue import PLOTS
from snplateau.dashboard.plots.fits import ComparedFit, caveat
from snplateau.data.errors import SnplateauError
from snplateau.data.writing import check_replaceable, replacing
from snplateau.model.opening import load_posterior
from snplateau.model.results.consistency import consistent
from snplateau.model.results.contents import has_model, has_supernovae, require_supernovae

Fit = xr.DataTree | str | os.PathLike[str]

_OF_POPULATION = ("population", "centre_and_spread", "exceedance", "population_table", "correlations")
_OF_CHAINS = (
    "trace", "ranks", "autocorrelation", "worst", "joint", "corner",
    "log_probability", "step_sizes", "energy",
)  # fmt: skip
"""The plots that a stored population can fill, and those that any program's posterior can."""


def plot(fit: Fit, name: str, *, compare: Fit | None = None, title: bool = True, **options: Any) -> Any:
    """Any of the dashboard's plots or tables, to show, restyle and combine in a notebook.

    Parameters
    ----------
    fit : xarray.DataTree or path
        A fit or its file, or anything else that `load_posterior` opens.
    name : str
        The plot: docs/dashboard.md lists them, and so does the error for a wrong name.
    compare : xarray.DataTree or path, optional
        Another fit of the same survey, for the plots that can show two.
    title : bool
        Whether a plot has its title and note. Its caveats and warning stay either way.
    **options
        The plot's own, such as ``sn`` and ``band``.

    Returns
    -------
    HoloViews object or pandas.DataFrame
        A plot, or a table.

    Raises
    ------
    SnplateauError
        If there is no such plot, option, SN or band, or the plot does not apply to this fit.

    Examples
    --------
    >>> from snplateau.model import example_path
    >>> from snplateau.dashboard import plot
    >>> curves = plot(example_path(), "curves", sn="SIM-003", band="ps1::r")
    >>> len(plot(example_path(), "sample", sort="-misfit"))
    32
    """
    item, doubts = _item(fit, name, compare, options)
    if isinstance(item, ResultTable):
        return item.numbers()
    import holoviews as hv

    from snplateau.dashboard.charts.composable import to_holoviews

    if "ipykernel" in sys.modules and not hv.extension._loaded:
        hv.extension("bokeh", inline=True, logo=False)
    if isinstance(item, Figure):
        return with_caveat(item, doubts, title=title).in_notebook()
    return to_holoviews(with_caveat(item, doubts, title=title)) if isinstance(item, Chart) else item


def save_plot(
    fit: Fit,
    name: str,
    path: str | os.PathLike[str],
    *,
    compare: Fit | None = None,
    title: bool = True,
    **options: Any,
) -> None:
    """Write a plot or a table to a file, with any caveat of the fit in its title.

    Parameters
    ----------
    fit, name, compare, title, **options
        As for `plot`.
    path : path
        Its ending gives the format: .png, .svg, .pdf or .csv for a plot, and .csv, .ecsv or .tex for a table.
        It may take the place of an earlier plot or table, and of nothing else.

    Raises
    ------
    SnplateauError
        As `plot` does, and if the format does not suit it or the file cannot be written.

    Examples
    --------
    >>> from snplateau.model import example_path
    >>> from snplateau.dashboard import save_plot
    >>> save_plot(example_path(), "paper_table", "supernovae.tex")
    """
    (item, doubts), format = _item(fit, name, compare, options), Path(path).suffix.lower().removeprefix(".")
    if not isinstance(item, Chart | Figure | ResultTable):
        raise SnplateauError(f"The plot {name!r} is interactive, so it has no file.")
    if format not in formats(item):
        raise SnplateauError(f"Cannot write {path}: {name!r} is saved as {', '.join(formats(item))}.")
    content = export(item, format, doubts, title=title)
    check_replaceable(path, "a plot or a table", lambda old: is_export(old.read_bytes(), format, content))
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def view(fit: Fit, name: str = "", *, compare: Fit | None = None, tabs: bool = True, **choices: Any) -> Any:
    """The dashboard or one page of it, for a notebook or a Panel app. It needs no server, and is read-only.

    Parameters
    ----------
    fit : xarray.DataTree or path
        A fit or its file, or anything else that `load_posterior` opens.
    name : str
        The view to open on, as in the dashboard's URL. By default, the first that the file can fill.
    compare : xarray.DataTree or path, optional
        Another fit of the same survey.
    tabs : bool
        Without them there is only the one page, with its controls and the fit's verdict.
    **choices
        Any other keys of the URL, such as ``sn`` and ``scale``.

    Returns
    -------
    panel.Column
        It has the parameters ``sn``, ``band`` and ``choices``, a dict of the URL's other keys. They follow
        the visitor's clicks, and can be set. ``listed`` names the SNe that pass the sample's filters and box.

    Raises
    ------
    SnplateauError
        If there is no such view, SN or band.

    Examples
    --------
    >>> from snplateau.model import example_path
    >>> from snplateau.dashboard import view
    >>> page = view(example_path(), "traces", parameter="t_pt_mean")
    >>> curves = view(example_path(), "curves", tabs=False)
    >>> curves.sn = "SIM-003"
    """
    import panel as pn

    from snplateau.dashboard.embedded import Embedded, as_query

    fits = {_name(fit, "fit"): _opened(fit)}
    query = as_query(choices)
    if compare is not None:
        query["compare"] = _name(compare, "compared") + "-2" * (_name(compare, "compared") in fits)
        fits[query["compare"]] = _opened(compare)
    page = Embedded(_HeldFits(fits), query | {"view": name}, tabs=tabs)
    if "ipykernel" in sys.modules and not pn.extension._loaded:
        pn.extension(inline=True)
    return page


class _HeldFits(Library):
    """A read-only library of fits that are in memory."""

    def __init__(self, fits: dict[str, xr.DataTree]) -> None:
        super().__init__()
        self._fits = fits

    def names(self) -> list[str]:
        return list(self._fits)

    def get(self, name: str) -> xr.DataTree:
        return self._fits[name]

    def review(self, name: str) -> None:
        return None

    def path(self, name: str) -> Path:
        raise SnplateauError("This fit is in memory: write it with snplateau.model.save_fit.")


def _item(fit: Fit, name: str, compare: Fit | None, options: dict[str, Any]) -> tuple[Any, str]:
    """The plot, and the caveat for its title."""
    if name not in PLOTS:
        raise SnplateauError(f"There is no plot called {name!r}: choose from {', '.join(PLOTS)}.")
    signature = inspect.signature(PLOTS[name])
    if compare is not None:
        if "compare" not in signature.parameters:
            raise SnplateauError(f"The plot {name!r} shows one fit, so it takes no compare=.")
        options = options | {"compare": ComparedFit(_name(compare, "compared"), _opened(compare))}
    try:
        signature.bind(fit, **options)
    except TypeError as error:
        known = ", ".join(list(signature.parameters)[1:]) or "none"
        raise SnplateauError(f"The options of the plot {name!r} are {known}: {error}.") from None
    if not has_supernovae(fit := _opened(fit)):
        if name not in (possible := _OF_POPULATION if has_model(fit) else _OF_CHAINS):
            raise SnplateauError(f"This file has no supernovae, so its plots are {', '.join(possible)}.")
        if options.get("sn"):
            require_supernovae(fit)
    item = PLOTS[name](fit, **options)
    return item, "" if name in ("schematic", "hierarchy") else caveat(fit)


def _opened(fit: Fit) -> xr.DataTree:
    return consistent(fit) if isinstance(fit, xr.DataTree) else load_posterior(fit)


def _name(fit: Fit, otherwise: str) -> str:
    return Path(fit.encoding.get("source", otherwise) if isinstance(fit, xr.DataTree) else fit).stem
