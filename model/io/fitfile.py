"""The fit file: one netCDF file in ArviZ's layout, which holds everything about a fit."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import UNFITTED, LightCurves, input_hash
from snplateau.data.privacy import for_storing
from snplateau.data.writing import replacing
from snplateau.model.curves import spec
from snplateau.model.curves.model import Model
from snplateau.model.io import netcdf
from snplateau.model.io.netcdf import write_tree
from snplateau.model.io.outputs import check_replaceable
from snplateau.model.results.consistency import GROUPS, consistent
from snplateau.model.results.contents import model_of
from snplateau.model.results.estimates import estimate, within_their_ranges
from snplateau.model.results.mixing import diagnose
from snplateau.model.results.rows import with_names

FORMAT_VERSION = 1
EAGER_BYTES = 150e6


@dataclass(frozen=True)
class Draws:
    """One model's draws, as groups of the fit file: ``posterior``, ``sample_stats`` and others.

    Draws that were thinned or rounded bring the ``diagnostics`` from before.
    """

    groups: dict[str, xr.Dataset]
    attrs: dict[str, str | int | float] = field(default_factory=dict)
    diagnostics: xr.Dataset | None = None


def assemble_fit(
    curves: LightCurves,
    main: tuple[Model, Draws],
    individual: tuple[Model, Draws] | None,
    attrs: Mapping[str, Any],
) -> xr.DataTree:
    """A fit from its data, and each model with its draws. It adds the diagnostics and the estimates."""
    model, draws = main
    labels = {dim: curves.constant[dim].values for dim in ("sn", "band")}
    groups = {name: _labelled(group, labels | model.coords) for name, group in draws.groups.items()}
    fits, models = {"": main}, {"model": model.name}
    if individual is not None:
        alone, its_draws = fits["_individual"] = individual
        groups["posterior_individual"] = _labelled(its_draws.groups["posterior"], labels | alone.coords)
    for suffix, (its_model, its_draws) in fits.items():
        posterior = groups["posterior" + suffix] = _with_units(groups["posterior" + suffix], its_model)
        estimates = estimate(posterior, curves, its_model, groups.get("population", posterior))
        facts = {name: ("sn", values) for name, values in its_model.sn_facts(its_draws.groups).items()}
        groups["diagnostics" + suffix] = (
            diagnose(posterior)
            if its_draws.diagnostics is None
            else _labelled(its_draws.diagnostics, labels | its_model.coords)
        )
        groups["estimates" + suffix] = within_their_ranges(estimates.assign(facts))
        models["model_spec" + suffix] = spec.dumps(its_model)
    groups |= {"observed_data": curves.observed, "constant_data": curves.constant}
    groups |= {} if curves.unfitted is None else {UNFITTED: curves.unfitted}
    for prefix in ("", "sample_"):
        if (name := prefix + "observed_data") in groups:
            groups[name] = with_names(groups[name], groups[prefix + "constant_data"])
    root = describe(curves, {"chains": groups["posterior"].sizes["chain"], **draws.attrs, **attrs, **models})
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=root), **groups})


def _labelled(group: xr.Dataset, labels: Mapping[str, Any]) -> xr.Dataset:
    counted = {dim: np.arange(n) for dim, n in group.sizes.items() if dim in ("chain", "draw")}
    missing = {dim: values for dim, values in {**counted, **labels}.items() if dim not in group.coords}
    return group.assign_coords({dim: values for dim, values in missing.items() if dim in group.dims})


def _with_units(posterior: xr.Dataset, model: Model) -> xr.Dataset:
    """The meaning of a population's parameter ends with its unit."""
    about = {hyper.name: {"long_name": hyper.meaning} for hyper in model.hypers}
    about |= {each.name: {"long_name": each.meaning, "units": each.unit} for each in model.parameters}
    return posterior.assign({n: posterior[n].assign_attrs(about[n]) for n in about if n in posterior})


def describe(curves: LightCurves, attrs: Mapping[str, Any]) -> dict[str, Any]:
    """The root attributes of a fit of these curves."""
    described = {
        "format_version": FORMAT_VERSION,
        "snplateau_version": version("snplateau"),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "input_hash": input_hash(curves),
        "simulated": curves.constant.attrs.get("simulated", 0),
        "sed": curves.constant.attrs.get("sed"),
        "cosmology": curves.constant.attrs.get("cosmology"),
        "notes": curves.notes,
    }
    return storable(described | dict(attrs))


def storable(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Attributes as netCDF holds them: lists and dicts as JSON, and None left out."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict | list | tuple):
            return json.dumps(value, default=str, ensure_ascii=False)
        return int(value) if isinstance(value, bool) else value

    if isinstance(attrs.get("notes"), list | tuple):
        attrs = {**attrs, "notes": for_storing(attrs["notes"])}
    return {name: plain(value) for name, value in attrs.items() if value is not None}


def save_fit(fit: xr.DataTree, path: str | os.PathLike[str], *, compress: bool = False) -> None:
    """Writes a fit as one netCDF file, whole or not at all.

    Parameters
    ----------
    fit : xarray.DataTree
        A fit, from `fit` or `load_fit`.
    path : path
        The file. It may take the place of an earlier fit, and of nothing else.
    compress : bool
        Saves about a third of the size, and makes the file slower to open.

    Raises
    ------
    SnplateauError
        If the file cannot be written, or one of another kind is there. An older file is then left as it was.

    Examples
    --------
    >>> from snplateau.model import example_path, load_fit, save_fit
    >>> example = load_fit(example_path())
    >>> save_fit(example, "copy.nc")
    >>> load_fit("copy.nc").attrs["model"]
    'smooth'
    """
    check_replaceable(path)
    with replacing(path) as scratch:
        write_tree(consistent(fit), scratch, compress=compress)


def load_fit(path: str | os.PathLike[str], *, lazy: bool = False) -> xr.DataTree:
    """Opens a fit file, of this release or of any earlier one. Nothing in it is executed.

    Parameters
    ----------
    path : path
        A file that `save_fit` or ``snplateau fit`` wrote.
    lazy : bool
        Leaves every array on disk until it is used. Without it, only the SNe's draws stay there, and only in
        a file above 150 MB.

    Returns
    -------
    xarray.DataTree
        The groups that docs/fit-file.md lists.

    Raises
    ------
    SnplateauError
        If the file is missing, damaged or of a newer format, or its model is damaged or unknown.

    Examples
    --------
    >>> from snplateau.model import example_path, load_fit
    >>> load_fit(example_path())["posterior"].sizes["sn"]
    32
    """
    return whole_fit(read_tree(Path(path), lazy=lazy), path)


def whole_fit(fit: xr.DataTree, path: str | os.PathLike[str]) -> xr.DataTree:
    """A file of ours that was read from ``path``, if it has all that a fit needs."""
    if missing := [name for name in GROUPS if name not in fit.children]:
        raise SnplateauError(f"{path} is not a whole fit: it has no {missing[0]} group.")
    for suffix in ("", "_individual"):
        if "posterior" + suffix in fit.children:
            needed = model_of(fit, individual=bool(suffix)).sn_variables
            if missing := [name for name in needed if name not in fit["posterior" + suffix]]:
                raise SnplateauError(f"{path} is not a whole fit: its posterior has no {missing[0]}.")
    if (mended := consistent(fit)) is not fit:
        mended.set_close(fit.close)
    return mended


def read_tree(path: Path, *, lazy: bool) -> xr.DataTree:
    """A file of ours, of a format version that this release reads."""
    tree = read_netcdf(path, lazy=lazy)
    if not is_ours(tree.attrs):
        tree.close()
        raise SnplateauError(f"{path} is a netCDF file, but not a fit made by snplateau.")
    return tree


def read_netcdf(path: Path, *, lazy: bool, otherwise: str = "is not a fit file") -> xr.DataTree:
    """Any netCDF-4 file. All of another program's arrays stay on disk, since few of them are wanted."""
    if not path.is_file():
        raise SnplateauError(
            f"{path} is a folder, not a fit file." if path.is_dir() else f"There is no file {path}."
        )
    with reading(path, otherwise):
        with netcdf.open_file(path) as file:
            if ours := is_ours(file.attrs):
                _check_version(file.attrs, path)
            else:
                netcdf.check_self_contained(file, path)
        lazy = lazy or not ours
        whole = not lazy and path.stat().st_size <= EAGER_BYTES
        tree = netcdf.open_tree(path, lambda dims: whole or not (lazy or {"draw", "sn"} <= set(dims)))
    if whole:
        tree.close()
    return tree


@contextmanager
def reading(path: Path, otherwise: str) -> Iterator[None]:
    """Turns whatever a bad file raises into a sentence."""
    try:
        yield
    except (SnplateauError, MemoryError):
        raise
    except Exception as error:  # HDF5 reports damage with half a dozen kinds of exception.
        if cause := netcdf.system_cause(error):
            raise SnplateauError(f"Cannot read {path}: {cause}.") from error
        raise SnplateauError(f"{path} is damaged, or {otherwise}.") from error


def is_ours(attrs: Mapping[Any, Any]) -> bool:
    return "format_version" in attrs and "model" in attrs


def _check_version(attrs: Mapping[str, Any], path: Path) -> None:
    if (found := int(np.ravel(attrs["format_version"])[0])) > FORMAT_VERSION:
        raise SnplateauError(
            f"{path} has format version {found} and this snplateau reads up to {FORMAT_VERSION}: "
            "upgrade snplateau to open it."
        )
