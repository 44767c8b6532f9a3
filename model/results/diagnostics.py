"""Whether the chains of a fit have converged."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.wording import listing
from snplateau.model.curves.model import Model
from snplateau.model.results.consistency import consistent
from snplateau.model.results.contents import has_model, has_supernovae, model_of, suffix_of
from snplateau.model.results.mixing import STATISTICS

SN_RHAT = 1.05
"""The most that the R-hat of a converged per-SN parameter may be."""
ANY_RHAT, ANY_ESS = 1.01, 400
"""The standard for another program's posterior (Vehtari et al. 2021, Bayesian Analysis 16, 667)."""
HARMLESS_SHARE = 0.01
_MOST_SNE = 0.8
"""If the population and this share of the SNe's values mix, the fault is the named SNe's own."""
_MOST_NAMED = 14
_NOT_JUDGED = "Convergence cannot be judged: R-hat needs at least two chains of four draws that move."


@dataclass(frozen=True)
class Verdict:
    """Whether a fit has converged, in words and figures. Those of a fit with no population are None.

    ``unconverged_sne`` have a parameter with R-hat above 1.05, worst first. A converged fit may have some.
    ``standing`` says which results of an unconverged fit stand and which do not, and is otherwise empty.
    """

    converged: bool
    sentence: str
    unconverged_sne: tuple[str, ...]
    population_rhat: float | None
    population_ess: float | None
    sn_share: float
    standing: str = ""


def import_arviz() -> Any:
    """No fit calls this: ArviZ 0.23 fails on import if it cannot write to the user's cache folder."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ 0.23 announces its successor on import.
        import arviz
    return arviz


def verdict(fit: xr.DataTree, *, individual: bool = False) -> Verdict:
    """Whether a fit has converged, by the standard of its model (docs/diagnostics.md).

    Parameters
    ----------
    fit : xarray.DataTree
        A fit, from `fit` or `load_fit`, or anything from `load_posterior`.
    individual : bool
        Whether to judge its individual fits instead.

    Returns
    -------
    Verdict
        It has ``converged``; a ``sentence`` with the figures; ``unconverged_sne``, worst first; the
        population's worst R-hat and least ESS, ``population_rhat`` and ``population_ess``; and ``sn_share``,
        the share of per-SN R-hats that are at most 1.05. If it has not converged, ``standing`` says which
        results stand and which do not.

    Raises
    ------
    SnplateauError
        If ``individual`` is asked of a fit that was made without the individual fits.

    Examples
    --------
    >>> from snplateau.model import example_path, load_fit, verdict
    >>> example = load_fit(example_path())
    >>> verdict(example).converged
    True
    """
    fit = consistent(fit)
    if not individual and not has_supernovae(fit):
        return _recorded(fit) if has_model(fit) else _without_model(fit)
    diagnostics = fit["diagnostics" + suffix_of(fit, individual=individual)].to_dataset()
    return judge(diagnostics, model_of(fit, individual=individual))


def divergences(fit: xr.DataTree) -> int | None:
    """How many draws ended a divergent trajectory, if the sampler said."""
    statistics = fit.children.get("sample_stats")
    return None if statistics is None or "diverging" not in statistics else int(statistics["diverging"].sum())


def worrying_divergences(fit: xr.DataTree) -> int:
    """All of NUTS's. Our own sampler has other moves besides, so its count only above `HARMLESS_SHARE`."""
    diverged = divergences(fit) or 0
    if diverged and fit.attrs.get("engine") == "native":
        return diverged if diverged > HARMLESS_SHARE * fit["sample_stats"]["diverging"].size else 0
    return diverged


def on_divergences(fit: xr.DataTree) -> str:
    """A warning, if there were any."""
    if not (diverged := divergences(fit)):
        return ""
    total = fit["sample_stats"]["diverging"].size
    return f"{diverged:,} of {total:,} transitions diverged, so the draws may be biased."


def _recorded(population: xr.DataTree) -> Verdict:
    """A stored population keeps no chains, and only the verdict of the fit that learned it."""
    sentence = str(population.attrs.get("verdict", "Not known to have converged: the file does not say."))
    return Verdict(sentence.startswith("Converged"), sentence, (), None, None, np.nan)


def _without_model(tree: xr.DataTree) -> Verdict:
    """Every entry is held to one standard, but for those with no R-hat, such as constants."""
    entries = {str(name): x.values.reshape(3, -1) for name, x in tree["diagnostics"].data_vars.items()}
    entries = {name: x[:, ~np.isnan(x[0])] for name, x in entries.items()}
    rhat, *sizes = np.hstack(list(entries.values()))
    if not rhat.size:
        return Verdict(False, _NOT_JUDGED, (), None, None, np.nan)
    highest, least = float(rhat.max()), float(np.min(sizes))
    failing = [n for n, x in entries.items() if not (np.all(x[0] <= ANY_RHAT) and np.all(x[1:] >= ANY_ESS))]
    sentence = (
        f"{'Not converged' if failing else 'Converged'}: the worst R-hat is {-_floor(-highest, 3):.3f} "
        f"(at most {ANY_RHAT} needed), and the least ESS is {_floor(least, 0):.0f} ({ANY_ESS} needed)."
    )
    standing = f"These miss the standard: {listing(failing, _MOST_NAMED)}." if failing else ""
    return Verdict(not failing, sentence, (), highest, least, np.nan, standing)


def judge(diagnostics: xr.Dataset, model: Model) -> Verdict:
    """Holds the output of `diagnose` to the model's standard. A figure that is missing fails."""
    standard = model.standard
    rhat, ess = (_population(diagnostics, statistic) for statistic in STATISTICS[:2])
    share, worst = _sn_share(diagnostics, model), worst_rhat(diagnostics)
    failing = worst.to_series().fillna(np.inf).loc[lambda rhat: rhat > SN_RHAT]
    names = tuple(map(str, failing.sort_values(ascending=False, kind="stable").index))
    converged = share >= standard.sn_share
    figures = f"{_floor(100 * share, 1):g}% of per-supernova R-hats are at most {SN_RHAT}"
    figures += f" ({standard.sn_share:.0%} needed)"
    if not rhat.size:
        highest = least = None
    else:
        highest, least = float(rhat.max()), float(ess.min())
        converged = converged and highest <= standard.rhat and least >= standard.ess
        figures = (
            f"the population's worst R-hat is {-_floor(-highest, 3):.3f} (at most {standard.rhat} needed), "
            f"its least ESS is {_floor(least, 0):.0f} ({standard.ess:.0f} needed), and {figures}"
        )
    if np.isnan(worst).all():
        sentence = _NOT_JUDGED
    else:
        sentence = f"{'Converged' if converged else 'Not converged'}: {figures}."
    standing = "" if converged or np.isnan(worst).all() else _standing(diagnostics, model)
    return Verdict(bool(converged), sentence, names, highest, least, share, standing)


def _standing(diagnostics: xr.Dataset, model: Model) -> str:
    """Holds each variable by itself to the standard that the whole fit missed."""
    standard, rhats = model.standard, _sn_rhats(diagnostics)
    population: dict[str, Any] = {}
    for name, variable in diagnostics.data_vars.items():
        if "sn" not in variable.dims:
            rhat, *ess = _varying(variable.values)[:2]
            population[str(name)] = np.all(rhat <= standard.rhat) and np.all(np.array(ess) >= standard.ess)
    least_share = _MOST_SNE if all(population.values()) else standard.sn_share
    own = {
        each.name: np.mean(rhats[each.name] <= SN_RHAT) >= least_share
        for each in model.parameters
        if each.name in rhats
    }

    def named(passing: bool) -> str:
        parts = []
        for whose, passes in (("the population's", population), ("the SNe's", own)):
            if names := [name for name in passes if passes[name] == passing]:
                parts.append(f"{whose} {listing(names, _MOST_NAMED)}")
        return "; ".join(parts)

    if not named(passing=True):
        return "No result stands: every parameter misses the standard."
    if not named(passing=False):
        return "The results stand, but for any SN that is named: the rest meet the standard."
    return (
        f"Do not quote, nor what is derived from them: {named(passing=False)}. "
        f"These meet the standard and stand, but for any SN that is named: {named(passing=True)}."
    )


def worst_rhat(diagnostics: xr.Dataset) -> xr.DataArray:
    """The highest R-hat among each SN's parameters."""
    n_sn = diagnostics.sizes["sn"]
    values = [rhat.reshape(n_sn, -1) for rhat in _sn_rhats(diagnostics).values()]
    return xr.DataArray(np.hstack(values).max(axis=1), coords={"sn": diagnostics["sn"].values})


def judged(diagnostics: xr.Dataset) -> xr.Dataset:
    """Without the redshift. One that is exact has no R-hat, and any other has that of the distance."""
    return diagnostics.drop_vars("redshift", errors="ignore")


def _sn_rhats(diagnostics: xr.Dataset) -> dict[Any, np.ndarray]:
    return {name: v.values[0] for name, v in judged(diagnostics).items() if "sn" in v.dims}


def _sn_share(diagnostics: xr.Dataset, model: Model) -> float:
    """The lower of two shares, so that auxiliary variables, which mix easily, cannot hide a failure."""
    rhats = _sn_rhats(diagnostics)
    natural = [rhats[each.name] for each in model.parameters if each.name in rhats]
    groups = (natural, list(rhats.values()))
    return min(float(np.mean(np.concatenate([r.ravel() for r in group]) <= SN_RHAT)) for group in groups)


def _population(diagnostics: xr.Dataset, statistic: str) -> np.ndarray:
    row = STATISTICS.index(statistic)
    values = [_varying(v.values)[row] for v in diagnostics.data_vars.values() if "sn" not in v.dims]
    return np.concatenate(values) if values else np.empty(0)


def _varying(statistics: np.ndarray) -> np.ndarray:
    """As (statistic, entry), without the diagonal of a correlation matrix, which is 1 and so has no R-hat."""
    rhat = statistics[0]
    if rhat.ndim >= 2 and rhat.shape[-1] == rhat.shape[-2] > 1:
        diagonal = np.broadcast_to(np.eye(rhat.shape[-1], dtype=bool), rhat.shape)
        if np.isnan(rhat[diagonal]).all():
            return statistics[:, ~diagonal]
    return statistics.reshape(len(statistics), -1)


def _floor(value: float, decimals: int) -> float:
    """Rounded down, so that a near miss is never printed as a pass."""
    return float(np.floor(round(value * 10**decimals, 6)) / 10**decimals)
