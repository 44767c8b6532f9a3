"""The CSV files of any Stan program, as a posterior with no model."""

import re
from codecs import BOM_UTF8
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.model.io.foreign import bare_posterior
from snplateau.model.stan import groups
from snplateau.model.stan.output import StanChain, check_distinct, kept_chains

_START = re.compile(rb"(#[^\n]*\n\s*)+lp__,")


def is_stan_output(path: Path) -> bool:
    """Whether a file begins as CmdStan's do: with its settings as comments, and then the column lp__."""
    try:
        with path.open("rb") as file:
            return bool(_START.match(file.read(2**15).removeprefix(BOM_UTF8)))
    except OSError:
        return False


def from_cmdstan(paths: Sequence[Path]) -> xr.DataTree:
    """Each file is one chain. Entries of vectors count from 1, as they do in Stan."""
    chains, notes = kept_chains([StanChain(path, np.float64).read() for path in dict.fromkeys(paths)])
    first = chains[0]
    for chain in chains:
        if chain.columns != first.columns or chain.settings.get("model") != first.settings.get("model"):
            raise SnplateauError(f"{first.path} and {chain.path} are not chains of one run: open them apart.")
    check_distinct(chains)
    if len({Path(chain.settings.get("file", "")).name for chain in chains}) > 1:
        notes.append("These chains name different files of data, so they may not be of one posterior.")
    n_draws = min(chain.n_draws for chain in chains)
    spans = [(chain, chain.n_warmup, chain.n_warmup + n_draws) for chain in chains]
    variables = {
        name: (
            ("chain", "draw", *(f"{name}_dim_{i}" for i in range(len(shape)))),
            groups.stacked(spans, name),
        )
        for name, shape in first.shapes.items()
        if not name.endswith("__")
    }
    if not variables:
        raise SnplateauError(f"{first.path} has draws of no parameter.")
    posterior = xr.Dataset(variables)
    from_one = {dim: np.arange(n) + 1 for dim, n in posterior.sizes.items() if dim not in ("chain", "draw")}
    found = {"posterior": posterior.assign_coords(from_one), "sample_stats": groups.statistics_of(spans)}
    if warmup := min(chain.n_warmup for chain in chains):
        found["warmup_sample_stats"] = groups.statistics_of([(chain, 0, warmup) for chain in chains])
    return bare_posterior(found, first.path, notes)
