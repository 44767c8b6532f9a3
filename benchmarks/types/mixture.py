"""`mixture` on bts with the types of four fifths hidden, beside `smooth` on its typed SNe II.

python -m benchmarks.types.mixture DATA TYPED.nc [--keep MIXTURE.nc]

TYPED.nc is a `smooth` fit of bts. The shipped classes have seen every type in bts, so the mixture starts from
classes that are learned here, from forced, ps1 and the fifth that keeps its types. Only their calibration, of
seven numbers, is the shipped one.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from snplateau.data.prepare import prepare
from snplateau.model import fit, load_fit, save_fit, verdict
from snplateau.model.classes.mixture_sampler import sort_sample
from snplateau.model.classes.stored import load_classes
from snplateau.model.results.summary import population_summary
from snplateau.model.sampling.settings import Settings
from tools import rebuild_classes as rebuild


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("typed", type=Path)
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--max-minutes", type=float, default=np.inf)
    given = parser.parse_args()
    samples, shipped = rebuild.read_samples(given.data), load_classes()
    bts, hidden = samples["bts"], samples["bts"].fold != 1
    names = set(bts.fold.index[hidden])
    print("True shares:", np.round(np.bincount(bts.label[bts.label >= 0]) / (bts.label >= 0).sum(), 3))
    known = {name: x._replace(label=x.label.mask(x.in_bts.isin(names), -1)) for name, x in samples.items()}
    start = replace(rebuild.learn_without(known, None), trust=shipped.trust, oddness=shipped.oddness)

    began, objects = time.process_time(), bts.survey.objects
    survey = replace(bts.survey, objects=objects.assign(type=objects["type"].mask(hidden, "")), chosen=True)
    curves, groups = sort_sample(prepare(survey, free_redshift=True), start, Settings(), lambda _: None)
    print(*curves.notes[-3:], f"That took {time.process_time() - began:.0f} CPU s.", sep="\n", flush=True)
    mixed = fit(curves, model="mixture", individual=False, max_minutes=given.max_minutes)
    print(f"{verdict(mixed).sentence} {time.process_time() - began:.0f} CPU s in all.")
    if given.keep:
        save_fit(mixed.assign({name: xr.DataTree(group) for name, group in groups.items()}), given.keep)
    for name, result in (("mixture", mixed), ("typed SNe II", load_fit(given.typed))):
        found = population_summary(result, parameters=("t_pt",))["t_pt"]
        print(
            name,
            *(
                f"{part} {x['median']:.1f} ({x['lo']:.1f} to {x['hi']:.1f})"
                for part, x in found.items()
                if isinstance(x, dict)
            ),
        )


if __name__ == "__main__":
    main()
