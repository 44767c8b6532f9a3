"""Which parameters to offer, and to show first, of a posterior that has no model to say what they are."""

import numpy as np
import scipy
import xarray as xr

from snplateau.dashboard.plots.fits import per_fit
from snplateau.dashboard.plots.parameters import elements, split_element

_MOST_LISTED = 500  # entries in a menu, past which it lists those of one variable at a time
_MOST_SEARCHED = 2000
_IN_CORNER = 5


@per_fit
def entries(fit: xr.DataTree) -> dict[str, list[str]]:
    """For each variable, the names of its entries. Scalars come first."""
    posterior = fit.children["posterior"]
    names = sorted(map(str, posterior.data_vars), key=lambda name: posterior[name].ndim > 2)
    return {name: elements(posterior, name) for name in names}


def menu(fit: xr.DataTree, chosen: str) -> dict[str, dict[str, str]]:
    """As `variables_by_level`. In a long menu, a vector unfolds when it is ``chosen``."""
    known = entries(fit)
    is_short = sum(map(len, known.values())) <= _MOST_LISTED
    groups: dict[str, dict[str, str]] = {"Parameters": {}}
    for name, own in known.items():
        if own == [name]:
            groups["Parameters"][name] = name
        elif is_short or name == split_element(chosen)[0]:
            groups[f"{name}[…]"] = dict(zip(own, own, strict=True))
        else:
            groups["Parameters"][own[0]] = f"{name}[…]"
    return groups


@per_fit
def first_pair(fit: xr.DataTree) -> tuple[str, str]:
    """The x and y that are likeliest to show a funnel.

    y is the parameter whose divergent draws lie farthest from its median in rank, or with no divergences the
    one with the highest R-hat. x is the one whose spread changes most with y.
    """
    names, columns = list[str](), []
    for name, own in entries(fit).items():
        if room := _MOST_SEARCHED - len(names):
            names += own[:room]
            columns.append(fit["posterior"].variables[name].values.reshape(-1, len(own))[:, :room])
    draws = np.hstack(columns)
    ranks = np.nan_to_num((scipy.stats.rankdata(draws, axis=0) - 0.5) / len(draws) - 0.5)
    statistics = fit["sample_stats"].variables
    if "diverging" in statistics and statistics["diverging"].any():
        y = np.abs(ranks[statistics["diverging"].values.ravel()].mean(axis=0)).argmax()
    else:
        y = _rhats(fit)[: len(names)].argmax()
    funnel = np.abs(ranks[:, y] @ np.abs(ranks))
    funnel[y] = -1
    return names[funnel.argmax()], names[y]


def _rhats(fit: xr.DataTree) -> np.ndarray:
    """In the order of `entries`, and 0 for a constant."""
    rhats = [fit["diagnostics"].variables[name].values[0].ravel() for name in entries(fit)]
    return np.nan_to_num(np.concatenate(rhats))


@per_fit
def corner_sets(fit: xr.DataTree) -> dict[str, tuple[str, tuple[str, ...]]]:
    """The first few parameters, those that mixed worst, and the first few entries of each vector."""
    every = [entry for own in entries(fit).values() for entry in own]
    sets = {"first": ("The first parameters", tuple(every[:_IN_CORNER]))}
    if len(every) > _IN_CORNER:
        worst = np.argsort(-_rhats(fit), kind="stable")[:_IN_CORNER]
        sets["worst"] = "Those with the highest R̂", tuple(every[i] for i in worst)
    vectors = {f"{name}[]": own for name, own in entries(fit).items() if len(own) > 1}
    return sets | {key: (key.replace("[]", "[…]"), tuple(own[:_IN_CORNER])) for key, own in vectors.items()}
