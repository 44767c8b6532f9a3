"""From Stan's chains to the groups of the fit file."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.model import Model
from snplateau.model.stan.output import StanChain
from snplateau.model.stan.program import stan_program_of

_STATISTICS = {
    "lp": ("lp__", float),
    "acceptance_rate": ("accept_stat__", float),
    "step_size": ("stepsize__", float),
    "tree_depth": ("treedepth__", np.int32),
    "n_steps": ("n_leapfrog__", np.int32),
    "diverging": ("divergent__", bool),
    "energy": ("energy__", float),
}


def check_variables(chain: StanChain, curves: LightCurves, model: Model) -> None:
    """Raises unless the chain has what a fit file needs, in the shape of these curves."""
    sizes = {"band": model.n_bands} | {dim: len(labels) for dim, labels in model.coords.items()}
    needed: dict[str, tuple[int, ...]] = {column: () for column, _ in _STATISTICS.values()}
    needed |= stan_program_of(model).sn_shapes(curves)
    needed |= {hyper.name: tuple(sizes[dim] for dim in hyper.dims) for hyper in model.hypers}
    shapes = chain.shapes
    for name, shape in needed.items():
        if name not in shapes:
            raise SnplateauError(f"Stan's output has no {name}, which a fit of the model {model.name} needs.")
        if shapes[name] != shape:
            raise SnplateauError(f"Stan's {name} has shape {shapes[name]}, but these data need {shape}.")


def to_groups(chains: Sequence[StanChain], curves: LightCurves, model: Model) -> dict[str, xr.Dataset]:
    """As many draws of each chain as the shortest has."""
    for chain in chains:
        check_variables(chain, curves, model)
    draws = min(chain.n_draws for chain in chains)
    kept = [(chain, chain.n_warmup, chain.n_warmup + draws) for chain in chains]
    of_sne = stan_program_of(model).sn_statistics(partial(stacked, kept))
    statistics = statistics_of(kept).assign(
        {name: (("chain", "draw", "sn"), x) for name, x in of_sne.items()}
    )
    groups = {
        "posterior": _supernovae(kept, curves, model).merge(_population(kept, curves, model)),
        "sample_stats": statistics,
    }
    if warmup := min(chain.n_warmup for chain in chains):
        early = [(chain, 0, warmup) for chain in chains]
        groups |= {
            "warmup_posterior": _population(early, curves, model),
            "warmup_sample_stats": statistics_of(early),
        }
    return groups


def traces(chains: Sequence[StanChain], curves: LightCurves, model: Model) -> xr.Dataset | None:
    """``lp`` and the population's parameters, as far as every chain has come."""
    if not (rows := min(chain.n_rows for chain in chains)):
        return None
    spans = [(chain, 0, rows) for chain in chains]
    so_far = _population(spans, curves, model).assign(lp=(("chain", "draw"), stacked(spans, "lp__")))
    return so_far.assign_attrs(warmup=chains[0].n_warmup)


def side_by_side(parts: Sequence[dict[str, xr.Dataset]]) -> dict[str, xr.Dataset]:
    """One run's groups from a run for each SN. The log density is their sum, and the rest their worst."""
    groups = {"posterior": xr.concat([part["posterior"] for part in parts], "sn")}
    for name in ("sample_stats", "warmup_sample_stats"):
        each = xr.concat([part[name] for part in parts], "sn")
        groups[name] = xr.merge(
            [
                each[["lp", "energy"]].sum("sn"),
                each[["acceptance_rate", "step_size"]].min("sn"),
                each[["tree_depth", "n_steps", "diverging"]].max("sn"),
            ]
        )
    return groups


Spans = Sequence[tuple[StanChain, int, int]]


def stacked(spans: Spans, name: str) -> np.ndarray:
    return np.stack([chain.values(name, start, stop) for chain, start, stop in spans])


def statistics_of(spans: Spans) -> xr.Dataset:
    """Under ArviZ's names. Stan's other samplers write fewer of them than NUTS."""
    written = {name: each for name, each in _STATISTICS.items() if each[0] in spans[0][0].columns}
    dims = ("chain", "draw")
    return xr.Dataset(
        {n: (dims, stacked(spans, column).astype(kind)) for n, (column, kind) in written.items()}
    )


def _population(spans: Spans, curves: LightCurves, model: Model) -> xr.Dataset:
    """The model's population parameters, and any scalar that an edited program adds."""
    added = [name for name, shape in spans[0][0].shapes.items() if not shape and not name.endswith("__")]
    dims = {hyper.name: hyper.dims for hyper in model.hypers}
    dims |= dict.fromkeys(added, ())
    population = xr.Dataset(
        {name: (("chain", "draw", *own), stacked(spans, name)) for name, own in dims.items()}
    )
    return _labelled(population, curves, model)


def _supernovae(spans: Spans, curves: LightCurves, model: Model) -> xr.Dataset:
    draws = stan_program_of(model).supernovae(partial(stacked, spans), spans[0][0].shapes, curves)
    return _labelled(draws, curves, model)


def _labelled(draws: xr.Dataset, curves: LightCurves, model: Model) -> xr.Dataset:
    labels = {dim: curves.constant[dim].values for dim in ("sn", "band")} | model.coords
    return draws.assign_coords({dim: values for dim, values in labels.items() if dim in draws.dims})


def nuts_warnings(statistics: xr.Dataset, max_depth: int) -> list[str]:
    """What NUTS itself says against its draws."""
    total = statistics["lp"].size
    diverged, deep = int(statistics["diverging"].sum()), int((statistics["tree_depth"] >= max_depth).sum())
    notes = (
        [f"{diverged} of {total} NUTS transitions diverged, so the draws may be biased."] if diverged else []
    )
    return notes + (
        [f"{deep} of {total} NUTS transitions hit the depth limit of {max_depth}."] if deep else []
    )
