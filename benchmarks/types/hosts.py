"""What hosts add to `classify`, in cross-validation on bts.

python -m benchmarks.types.hosts DATA WORK

It needs scikit-learn. WORK is what `make classes` left in build/folds. Hosts' magnitudes are apparent, so
they do not hold the redshift. Each object is classified under the hosts of the other folds.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.types.accuracy import CHANCES, WAYS, cross_validated, scores
from snplateau.model.classes.definition import CLASSES
from tools import rebuild_classes as rebuild


def calibration(table: pd.DataFrame, truth: pd.Series) -> str:
    """The expected calibration error of the likeliest class, in ten bins of equal size."""
    own = table.reindex(truth.index).dropna(subset=CHANCES)
    calls = pd.DataFrame({"p": own[CHANCES].max(axis=1), "right": own["type"] == truth[own.index]})
    bins = calls.groupby(pd.qcut(calls["p"], 10, duplicates="drop"), observed=True).mean()
    sure = calls[calls["p"] > 0.9]
    error = np.abs(bins["p"] - bins["right"]).mean()
    return (
        f"calibration error {error:.3f}; {sure['right'].mean():.1%} of {len(sure)} calls above 90% are right"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    given = parser.parse_args()
    samples, trials = rebuild.read_samples(given.data), pd.read_csv(given.work / "held-out.csv")
    bare, hosted = samples["bts"], rebuild.with_hosts(given.data, samples["bts"])
    folds = [
        replace(rebuild.calibrated_on(x, trials[trials["fold"] != i]), hosts=rebuild.hosts_without(hosted, i))
        for i, x in enumerate(rebuild.folds_in(given.work, samples))
    ]
    truth, true_z = bare.label[bare.label >= 0].map(dict(enumerate(CLASSES))), bare.survey.objects["redshift"]
    for way, options in WAYS.items():
        for name, sample in (("no hosts", bare), ("hosts", hosted)):
            table = cross_validated(sample.survey, sample.fold, folds, **options)
            print(
                f"{way}, {name}: {scores(truth, table['type'])}\n    {calibration(table, truth)}", flush=True
            )
            if way == "without":
                own = (
                    table.reindex(truth.index[truth == "II"])
                    .assign(z=true_z)
                    .dropna(subset=["z", "redshift"])
                )
                error, inside = (
                    own["redshift"] / own["z"] - 1,
                    own["z"].between(own["redshift_lo"], own["redshift_hi"]),
                )
                print(f"    SNe II: median |Δz|/z {error.abs().median():.3f}, {inside.mean():.1%} inside 68%")


if __name__ == "__main__":
    main()
