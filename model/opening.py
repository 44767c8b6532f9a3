"""Opens whatever holds draws: a fit, a stored population, an ArviZ file, or CmdStan's CSV files."""

import os
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.model.io.fitfile import is_ours, read_netcdf, reading, whole_fit
from snplateau.model.io.foreign import from_arviz
from snplateau.model.registry import shipped_population
from snplateau.model.results.contents import has_supernovae
from snplateau.model.results.population import has_population
from snplateau.model.stan.foreign import from_cmdstan, is_stan_output

Source = str | os.PathLike[str]


def load_posterior(source: Source | Sequence[Source], *, lazy: bool = False) -> xr.DataTree:
    """Opens a fit, a stored population or another program's posterior. Nothing in a file is executed.

    Parameters
    ----------
    source : path, str or list of paths
        A fit file; a stored population's file or name, such as ``"snii"``; a netCDF file in ArviZ's layout;
        or CmdStan's CSV files, one for each chain, or the folder that has them.
    lazy : bool
        As for `load_fit`. Another program's draws are always read.

    Returns
    -------
    xarray.DataTree
        A fit, as `load_fit` gives it. Another program's posterior has only the groups ``posterior``,
        ``sample_stats`` and ``diagnostics``. `summarise`, `verdict` and the plots of chains take either.

    Raises
    ------
    SnplateauError
        If a file is missing, damaged or none of these, or if several are not chains of one run.

    Examples
    --------
    >>> from snplateau.model import load_posterior, summarise
    >>> list(summarise(load_posterior("snii"))["population"]["t_pt"])
    ['centre', 'spread']
    """
    paths = [Path(source)] if isinstance(source, str | os.PathLike) else list(map(Path, source))
    if not paths:
        raise SnplateauError("Name a file to open.")
    if len(paths) == 1 and not stan_files(paths[0]):
        return _from_netcdf(shipped_population(str(paths[0])) or paths[0], lazy)
    for path in paths:
        if not stan_files(path):
            cause = "is not one of CmdStan's CSV files" if path.exists() else "does not exist"
            raise SnplateauError(f"{path} {cause}: give one file, or the chains of one run of Stan.")
    return from_cmdstan([file for path in paths for file in stan_files(path)])


def stan_files(path: Path) -> list[Path]:
    """The file if it is CmdStan's output, or those in a folder that are."""
    return [
        file for file in (sorted(path.glob("*.csv")) if path.is_dir() else [path]) if is_stan_output(file)
    ]


def not_a_posterior(path: Path) -> str:
    """The end of a sentence on a file that does not open."""
    if path.suffix.lower() == ".nc":
        return "is not a fit file"
    return "is not a fit, a stored population, an ArviZ netCDF file or a CSV file from CmdStan"


def _from_netcdf(path: Path, lazy: bool) -> xr.DataTree:
    tree = read_netcdf(path, lazy=lazy, otherwise=not_a_posterior(path))
    if not is_ours(tree.attrs):
        with tree, reading(path, not_a_posterior(path)):
            return from_arviz(tree, path)
    if set(tree.children) == {"posterior", "constant_data"} and not has_supernovae(tree):
        with reading(path, not_a_posterior(path)):
            if has_population(tree):
                return tree
    return whole_fit(tree, path)
