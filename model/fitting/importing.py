"""A fit from the CSV files of a Stan run that was made elsewhere."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.model.piecewise.stan.appendix import import_appendix
from snplateau.model.sampling.settings import Report
from snplateau.model.stan.exchange import import_run
from snplateau.model.stan.foreign import is_stan_output


def import_stan(
    paths: Sequence[Path], *, individual: bool = True, report: Report | None = None
) -> xr.DataTree:
    """The first path is a folder that export-stan wrote, or the data of the paper's own program."""
    first, *chains = paths
    if is_stan_output(first):
        raise SnplateauError(
            "A fit needs its data: before the CSV files, name the folder that export-stan wrote or the JSON "
            "data of the paper's program. Without data, `snplateau serve` and `summary` open the chains."
        )
    if first.is_file():
        return import_appendix(first, chains, individual=individual, report=report)
    return import_run(paths, individual=individual, report=report)
