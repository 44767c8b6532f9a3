"""Brings a fit under a stored population up to date, by fitting only the supernovae whose data have changed.

An SN's draws depend on its own data alone, so the result is that of fitting them all.
"""

import json
import tempfile
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.covariates import column_names
from snplateau.data.lightcurves import UNFITTED, LightCurves
from snplateau.data.wording import count, listing
from snplateau.model.curves import spec
from snplateau.model.curves.model import Model
from snplateau.model.curves.sightline import for_model
from snplateau.model.io.fitfile import describe, load_fit
from snplateau.model.io.populations import Population
from snplateau.model.results.caveats import caveats
from snplateau.model.results.contents import light_curves, model_of
from snplateau.model.results.rows import with_names
from snplateau.model.sampling.batches.joining import write_with_draws
from snplateau.model.sampling.batches.scheduling import NothingFitted, fit_under
from snplateau.model.sampling.settings import Report, Settings
from snplateau.model.sampling.shrinking import thinning_for

_OF_EACH_SN = ("posterior", "sample_stats", "estimates", "diagnostics")
_NO_BEARING = ("type", "ra", "dec")


def update(
    curves: LightCurves,
    population: Population,
    settings: Settings,
    report: Report,
    attrs: Mapping[str, Any],
    output: Path,
) -> xr.DataTree:
    """As `fit_under`. The file is replaced only once the new one is whole."""
    started, moved = time.monotonic(), population.for_curves(curves)
    curves = for_model(curves, moved.model.sn_variables)
    settings = replace(settings, thinning=thinning_for(curves.constant.sizes["sn"], population.model))
    with load_fit(output, lazy=True) as earlier, tempfile.TemporaryDirectory(prefix="snplateau-") as folder:
        if other := _difference(earlier, curves, moved, settings):
            curves = replace(
                curves, notes=(*curves.notes, f"Fitted every SN again, since the earlier fit had {other}.")
            )
            earlier.close()
            return fit_under(curves, population, settings, report, attrs=attrs, output=output)
        old, new = (_fingerprints(each, moved.model) for each in (light_curves(earlier), curves))
        is_same = pd.MultiIndex.from_frame(new.reset_index()).isin(
            pd.MultiIndex.from_frame(old.reset_index())
        )
        sources, notes = [(earlier, new.index[is_same])], [*curves.notes, *moved.notes]
        if not is_same.all():
            changed, scratch = (
                replace(curves.take(np.flatnonzero(~is_same)), notes=()),
                Path(folder, "changed.nc"),
            )
            try:
                fresh = fit_under(changed, population, settings, report, attrs=attrs, output=scratch)
            except NothingFitted as error:
                if not is_same.any():
                    raise
                notes.append(str(error).replace("No SN", "No changed SN"))
            else:
                fresh.close()
                sources.append((load_fit(scratch, lazy=True), fresh["constant_data"].indexes["sn"]))
                notes += [
                    x for x in json.loads(fresh.attrs["notes"]) if x.startswith(("Could not", "Stopped"))
                ]
        n_fresh = sum(len(names) for _, names in sources[1:])
        notes.append(
            f"Kept {count(int(is_same.sum()), 'SN')} whose data had not changed, and fitted {n_fresh:,}."
        )
        if len(gone := old.index.difference(new.index)):
            notes.append(
                f"Dropped {count(len(gone), 'SN')} that the data no longer have: {listing(gone, None)}."
            )
        try:
            tree = _joined(sources, curves)
            facts = {**attrs, "notes": [*notes, *caveats(tree)], "wall_time": time.monotonic() - started}
            tree.attrs |= describe(light_curves(tree), facts)
            write_with_draws(tree, [(Path(fit.encoding["source"]), names) for fit, names in sources], output)
        finally:
            for fit, _ in sources:
                fit.close()
    return load_fit(output, lazy=True)


def _difference(earlier: xr.DataTree, curves: LightCurves, population: Population, settings: Settings) -> str:
    """The first thing, if any, that keeps the earlier draws from standing beside new ones."""
    old, new, posterior = earlier["constant_data"], curves.constant, earlier["posterior"]
    same = {
        "another population": earlier.attrs.get("population_digest") == population.digest(),
        "other bands": old.indexes["band"].equals(new.indexes["band"]),
        "another model, or other telescopes": spec.dumps(model_of(earlier)) == spec.dumps(population.model),
        "another effort": earlier.attrs.get("effort") == settings.effort,
        "another seed": earlier.attrs.get("seed") == settings.seed,
        "another number of chains": posterior.sizes["chain"] == settings.chains,
        "another number of draws": earlier.attrs.get("thinning", 1) == settings.thinning,
    }
    return next((words for words, holds in same.items() if not holds), "")


def _fingerprints(curves: LightCurves, model: Model) -> pd.DataFrame:
    """By SN, hashes of its rows and of the facts that bear on its fit."""
    rows, constant = curves.observed.to_dataframe(), curves.constant
    if "telescope_index" in rows:
        rows["telescope_index"] = np.array(json.loads(curves.observed["telescope_index"].attrs["names"]))[
            rows["telescope_index"]
        ]
    columns = rows.drop(columns="sn_index").sort_index(axis=1)
    columns = columns.astype(dict.fromkeys(("flux_ujy", "flux_err_ujy", "lum", "lum_err"), np.float32))
    of_rows = np.zeros(constant.sizes["sn"], np.uint64)
    np.add.at(of_rows, rows["sn_index"], pd.util.hash_pandas_object(columns, index=False).to_numpy())
    covariates = tuple(each.column for each in model.covariates)
    used = [name for column, name in column_names(constant).items() if column.startswith(covariates)]
    facts = [
        pd.DataFrame(_rounded(x.values).reshape(len(of_rows), -1))
        for name, x in sorted(constant.data_vars.items(), key=lambda each: str(each[0]))
        if x.dims[:1] == ("sn",)
        and (name in used or not (name in _NO_BEARING or str(name).startswith(("object_", "true_"))))
    ]
    of_facts = pd.util.hash_pandas_object(pd.concat(facts, axis=1, ignore_index=True), index=False).to_numpy()
    return pd.DataFrame(
        {"rows": of_rows, "facts": of_facts}, pd.Index(constant["sn"].values.astype(str), name="sn")
    )


def _rounded(values: np.ndarray) -> np.ndarray:
    """The last bits of a K-correction depend on how many SNe were computed together."""
    return values.round(6) + 0.0 if values.dtype.kind == "f" else values.astype(str)


def _joined(sources: list[tuple[xr.DataTree, pd.Index]], curves: LightCurves) -> xr.DataTree:
    """The whole fit, less the draws of each SN. It has today's data, in today's order."""
    wanted = np.flatnonzero(
        curves.constant.indexes["sn"].isin([name for _, names in sources for name in names])
    )
    curves, (earlier, _), groups = curves.take(wanted), sources[0], {}
    for group in _OF_EACH_SN:
        parts = []
        for fit, names in sources:
            own = fit[group].to_dataset()
            own = own.drop_vars([name for name, x in own.data_vars.items() if {"draw", "sn"} <= set(x.dims)])
            parts.append(own.compute().sel(sn=names.to_numpy()))
        whole = xr.concat(parts, "sn", data_vars="minimal", coords="minimal", compat="override", join="exact")
        groups[group] = whole.sel(sn=curves.constant["sn"].values)
    groups |= {"population": earlier["population"].to_dataset().compute(), "constant_data": curves.constant}
    groups |= {"observed_data": with_names(curves.observed, curves.constant)}
    groups |= {} if curves.unfitted is None else {UNFITTED: curves.unfitted}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=earlier.attrs), **groups})
