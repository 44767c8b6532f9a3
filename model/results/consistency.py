"""Makes the groups of a fit agree again after it was reordered or cut in xarray.

The rest of the code finds SNe and bands by position, and trusts the stored diagnostics and estimates. So
every public function that takes a fit passes it through `consistent` first.

- The posterior says which SNe, bands and draws there are, and the other groups follow it by name. Bands go
  back to their order of wavelength.
- With other draws, the diagnostics and the estimates are computed anew. With fewer bands, so are the
  estimates. `save_fit` stores the result.
- Nothing is fitted again: the population is still that of the whole sample, and the notes are those of the
  whole fit.
- xarray itself leaves `observed_data` as it was. Outside snplateau, look its numbers up in `names`.
- The oldest files have no `names`, and `load_fit` adds them. If xarray alone reordered or cut such a file, or
  if SNe were renamed, each light curve is recognised by its `ujy_per_lum` and its number of points. Where two
  could be confused, the fit is refused.
- In a fit under a stored population, `isel(draw=...)` cuts the population's draws too. To keep them, cut the
  group `posterior` alone.
"""

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import UNFITTED, LightCurves, input_hash, is_same_input
from snplateau.model.curves.model import Model
from snplateau.model.results.contents import model_of
from snplateau.model.results.estimates import estimate, within_their_ranges
from snplateau.model.results.mixing import diagnose
from snplateau.model.results.rows import names_of, rows_for, with_names

GROUPS = ("posterior", "diagnostics", "estimates", "observed_data", "constant_data")
"""Those that every whole fit has."""
_WHOLE_SAMPLE = ("types", "classes", "sample_constant_data")  # A `mixture` fit has more objects in these.
_SNE_AT_ONCE = 256

Groups = dict[str, xr.Dataset]


def consistent(fit: xr.DataTree) -> xr.DataTree:
    """The fit itself if its groups agree, and otherwise a copy in which they do.

    The posterior says which SNe, bands and draws there are. The SNe keep its order, while bands go back to
    the order of wavelength, and draws to that of sampling. What is not a whole fit is returned as it is.
    """
    if not isinstance(fit, xr.DataTree):
        raise SnplateauError(f"A {type(fit).__name__} is not a fit: load_fit opens one from its file.")
    if not all(name in fit.children for name in GROUPS):
        return fit
    stored = {name: node.to_dataset() for name, node in fit.children.items()}
    _check_dimensions(stored["posterior"])
    groups = _following_posterior(stored | _named_rows(stored, fit.attrs.get("input_hash")))
    groups |= _rows(groups)
    if UNFITTED in groups and len(groups["constant_data"]["sn"]) != len(
        names_of(stored["observed_data"], "sn") or ()
    ):
        own = np.isin(groups[UNFITTED]["sn_name"].values, groups["constant_data"]["sn"].values.astype(str))
        groups[UNFITTED] = groups[UNFITTED].isel(point=own)
    lost_bands = _lost_bands(stored["observed_data"], groups["observed_data"])
    if changed := {name: group for name, group in groups.items() if group is not stored[name]}:
        fit = _with_groups(fit, changed)
    for suffix in ("", "_individual"):
        if "posterior" + suffix not in groups or "estimates" + suffix not in groups:
            continue
        other_draws = not _estimated_from(groups["estimates" + suffix], groups["posterior" + suffix])
        if other_draws or lost_bands:
            model = model_of(fit, individual=bool(suffix))
            fit = _with_groups(fit, _recomputed(groups, suffix, model, other_draws=other_draws))
    return fit


def _with_groups(fit: xr.DataTree, groups: Groups) -> xr.DataTree:
    copy = fit.copy()
    for name, group in groups.items():
        copy.children[name].dataset = group
    copy.attrs["chains"], copy.encoding = copy.children["posterior"].sizes["chain"], dict(fit.encoding)
    return copy


def _check_dimensions(posterior: xr.Dataset) -> None:
    for dim in ("sn", "band", "chain", "draw"):
        if dim not in posterior.dims:
            raise SnplateauError(
                f"This fit has lost its dimension {dim}: select with a list, as in {dim}=[...]."
            )
        if not posterior.sizes[dim]:
            raise SnplateauError(f"This fit was cut to nothing along its dimension {dim}.")
    for dim in ("sn", "band"):
        if not (names := posterior.indexes[dim]).is_unique:
            raise SnplateauError(f"This fit has {names[names.duplicated()][0]} twice: select each only once.")


def _named_rows(groups: Groups, fitted_hash: str | None) -> Groups:
    """Names for the rows of a file of version 0.1, if its hash shows that they are still in their places."""
    observed, constant = groups["observed_data"], groups["constant_data"]
    if names_of(observed, "sn") is not None or not is_same_input(
        fitted_hash, input_hash(LightCurves(observed, constant))
    ):
        return {}
    named = {"observed_data": with_names(observed, constant)}
    if "sample_observed_data" in groups:
        observed, constant = groups["sample_observed_data"], groups["sample_constant_data"]
        if observed["sn_index"].values.max() + 1 == constant.sizes["sn"]:
            named["sample_observed_data"] = with_names(observed, constant)
    return named


def _following_posterior(groups: Groups) -> Groups:
    """Every group with the posterior's SNe and bands, and the sampler's statistics with its draws."""
    groups = {name: _in_order_of_sampling(group) for name, group in groups.items()}
    posterior = groups["posterior"]
    labels = {
        dim: posterior.indexes[dim] for dim in ("sn", "band", "chain", "draw") if dim in posterior.coords
    }
    wavelength = _selected(groups["constant_data"], "constant_data", {"band": labels["band"]})["wavelength"]
    labels["band"] = labels["band"][np.argsort(wavelength.values, kind="stable")]
    for name, group in groups.items():
        dims = (
            ["band"] if name in _WHOLE_SAMPLE else list(labels) if name == "sample_stats" else ["sn", "band"]
        )
        if name == "population" and not any("band" in each.dims for each in group.data_vars.values()):
            continue  # It serves any band, and names only those that taught it.
        if name != "classes":
            groups[name] = _selected(group, name, {dim: labels[dim] for dim in dims if dim in group.coords})
    return groups


def _in_order_of_sampling(group: xr.Dataset) -> xr.Dataset:
    if (
        "draw" not in group.dims
        or "draw" not in group.coords
        or group.indexes["draw"].is_monotonic_increasing
    ):
        return group
    return group.sortby("draw")


def _selected(group: xr.Dataset, name: str, labels: dict[str, pd.Index]) -> xr.Dataset:
    for dim, wanted in labels.items():
        if dim in group.dims and group.indexes[dim].equals(wanted):
            continue
        if dim not in group.dims or not wanted.isin(group.indexes[dim]).all():
            raise SnplateauError(
                f"This fit's group {name} lacks part of the posterior's {dim}: select from the whole fit."
            )
        group = group.sel({dim: wanted.to_numpy()})
    return group


def _rows(groups: Groups) -> Groups:
    constant, points = groups["constant_data"], groups["estimates"].variables["points"]
    found = {"observed_data": rows_for(groups["observed_data"], constant, points)}
    if "sample_observed_data" in groups:
        sample = groups["sample_constant_data"]
        if names_of(groups["sample_observed_data"], "sn") is None and sample.indexes["sn"].equals(
            constant.indexes["sn"]
        ):
            found["sample_observed_data"] = found["observed_data"]
        else:
            found["sample_observed_data"] = rows_for(groups["sample_observed_data"], sample)
    return found


def _lost_bands(before: xr.Dataset, after: xr.Dataset) -> bool:
    """Whether the photometry had bands that it now lacks."""
    if after is before:
        return False
    n_bands = len(names_of(before, "band") or ()) or before["band_index"].values.max() + 1
    return bool(n_bands > len(names_of(after, "band") or ()))


def _estimated_from(estimates: xr.Dataset, posterior: xr.Dataset) -> bool:
    """Whether the stored quantiles are those of these draws, which shows that none has been added or dropped.

    One SN tells, by two of its parameters. The diagnostics were always computed together with the estimates.
    """
    shared = [name for name in posterior.data_vars if name in estimates.variables]
    for name in {shared[0], "t0"}:
        draws = posterior.variables[name].isel(sn=0).values
        quantiles = np.quantile(draws.astype(float), estimates.variables["quantile"].values, axis=(0, 1))
        stored = estimates.variables[name].isel(sn=0).values
        rounding = 4 * np.finfo(stored.dtype).eps * np.abs(quantiles).max()
        if np.abs(quantiles - stored).max() > rounding:
            return False
    return True


def _recomputed(groups: Groups, suffix: str, model: Model, *, other_draws: bool) -> Groups:
    """The estimates, since some are over all bands; and for ``other_draws``, the diagnostics too."""
    posterior, curves = (
        groups["posterior" + suffix],
        LightCurves(groups["observed_data"], groups["constant_data"]),
    )
    positions, parts = range(posterior.sizes["sn"]), []
    for start in positions[::_SNE_AT_ONCE]:  # The draws of a large survey do not fit in memory.
        some = slice(start, start + _SNE_AT_ONCE)
        draws = posterior.isel(sn=some).compute()
        parts.append(estimate(draws, curves.take(positions[some]), model, groups.get("population", draws)))
    estimates = xr.concat(parts, "sn")
    if not other_draws:
        return {
            "estimates" + suffix: within_their_ranges(
                groups["estimates" + suffix].assign(estimates.data_vars)
            )
        }
    facts = {} if suffix else model.sn_facts(groups)  # The individual fits' statistics are not stored.
    return {
        "estimates" + suffix: within_their_ranges(
            estimates.assign({name: ("sn", values) for name, values in facts.items()})
        ),
        "diagnostics" + suffix: diagnose(posterior),
    }
