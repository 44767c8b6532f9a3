"""How well `classify` does on objects that it was not taught, beside boosted trees and YSE's own classes.

python -m benchmarks.types.accuracy DATA WORK [--picture docs/reliability.png]

It needs scikit-learn. WORK is what `make classes` left in build/folds. Every object is classified by the
classes, and under the calibration, that its fold had no part in. One with no class counts as wrong.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import f1_score

from snplateau.data import Survey, read_survey
from snplateau.model import classify
from snplateau.model.classes.definition import CLASSES
from snplateau.model.classes.kernels.evidence import DAY, ERROR, FLUX, LEVEL, REDSHIFT, WAVELENGTH
from snplateau.model.classes.population import Classes
from snplateau.model.classes.transients import Transient
from tools import rebuild_classes as rebuild

WAYS = {"with redshifts": {}, "without": {"use_redshifts": False}, "first 20 days": {"first_days": 20}}
CHANCES = [f"p_{name}" for name in CLASSES]


def cross_validated(survey: Survey, fold: pd.Series, folds: list[Classes], **options: object) -> pd.DataFrame:
    fold = fold[survey.objects.index]
    parts = [
        classify(survey.select(sn=fold.index[fold == i]), population=classes, **options)  # type: ignore[arg-type]
        for i, classes in enumerate(folds)
    ]
    return pd.concat(parts).loc[survey.objects.index]


def scores(truth: pd.Series, called: pd.Series) -> str:
    called, names = (
        called.reindex(truth.index).fillna(""),
        [x for x in (*CLASSES, *truth.unique()) if x in set(truth)],
    )
    each = f1_score(truth, called, labels=list(dict.fromkeys(names)), average=None)
    return f"{len(truth)} SNe: accuracy {np.mean(truth == called):.3f}, F1 {each.mean():.3f} {each.round(2)}"


def features(transient: Transient, with_redshift: bool) -> list[float]:
    """In g and r: the peak, its date, and the magnitudes on some days from it; the colours; and the span."""
    points = transient.points[transient.points[:, FLUX] > 3 * transient.points[:, ERROR]]
    stretch = 1 + transient.places[0, REDSHIFT] if with_redshift else 1.0
    day, mag = points[:, DAY] / stretch, -2.5 * np.log10(points[:, FLUX])
    if not len(day):
        return [np.nan] * 28
    days, curves = day[mag.argmin()] + np.array([-10, -5, 0, 10, 20, 30, 50, 80]), []
    for low, high in ((4000, 5200), (5900, 7000)):
        own = np.flatnonzero((points[:, WAVELENGTH] > low) & (points[:, WAVELENGTH] < high))
        own = own[day[own].argsort()]
        curves.append(np.interp(days, day[own], mag[own], np.nan, np.nan) if len(own) else days * np.nan)
    peak = mag.min() + with_redshift * transient.places[0, LEVEL] * 2.5 / np.log(10)
    facts = [peak, days[2], day.max() - days[2], stretch]
    return [*facts, *(curves[0] - mag.min()), *(curves[1] - mag.min()), *(curves[0] - curves[1])]


def boosted(samples: dict[str, rebuild.Sample], with_redshift: bool) -> pd.Series:
    """Its calls on bts, from the same training objects and folds."""
    rows = {
        (name, each.name): [sample.fold[each.name], sample.label[each.name], *features(each, with_redshift)]
        for name, sample in samples.items()
        for each in sample.transients()
        if sample.label[each.name] >= 0
    }
    table, calls = pd.DataFrame(rows).T, []
    for fold in range(rebuild.N_FOLDS):
        taught, tried = table[table[0] != fold], table[table[0] == fold].loc["bts"]
        trees = HistGradientBoostingClassifier(
            learning_rate=0.05, max_iter=150, max_depth=5, class_weight="balanced", random_state=0
        )
        trees.fit(taught.iloc[:, 2:], taught[1].astype(int))
        calls.append(pd.Series(np.array(CLASSES)[trees.predict(tried.iloc[:, 2:])], tried.index))
    return pd.concat(calls)


def draw_reliability(tables: dict[str, pd.DataFrame], truth: pd.Series, path: Path) -> None:
    figure = Figure((5.2, 4.6), layout="constrained")
    axes = figure.subplots()
    axes.plot([0.3, 1], [0.3, 1], color="0.6", linewidth=1)
    for way, table in tables.items():
        own = table.reindex(truth.index).dropna(subset=CHANCES)
        calls = pd.DataFrame({"p": own[CHANCES].max(axis=1), "right": own["type"] == truth[own.index]})
        bins = calls.groupby(pd.cut(calls["p"], [0, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97, 1]), observed=True)
        mean, n = bins.mean(), bins.size()
        errors = np.sqrt(mean["right"] * (1 - mean["right"]) / n)
        axes.errorbar(mean["p"], mean["right"], errors, marker="o", markersize=4, label=way.capitalize())
    axes.set(xlabel="Probability of the likeliest class", ylabel="Share of those calls that were right")
    axes.legend(frameon=False, title="ZTF Bright Transient Survey, held out")
    figure.savefig(path, dpi=110)


def on_yse(data: Path, folds: list[Classes]) -> None:
    """In YSE's three classes.

    Some of its SNe are also in the training sets, so each gets its own fold's classes.
    """
    published = pd.read_csv(data / "yse" / "published.csv", index_col="sn")
    truth = published["spec_class_broad"][lambda x: x.isin(["SN Ia", "SN II", "SN Ibc"])]
    survey = read_survey(data / "yse").select(sn=truth.index)
    for way in ("with redshifts", "without"):
        table = cross_validated(survey, truth.index.to_series().map(rebuild.fold_of), folds, **WAYS[way])
        three = {"SN Ia": table["p_Ia"], "SN II": table["p_II"] + table["p_IIn"], "SN Ibc": table["p_Ibc"]}
        print(f"yse, {way}:", scores(truth, pd.DataFrame(three).dropna().idxmax(axis=1)))
    for theirs in ("parsnip_class", "superraenn_class"):
        print(f"yse, {theirs}:", scores(truth, published[theirs]))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--picture", type=Path)
    given = parser.parse_args()
    samples, trials = rebuild.read_samples(given.data), pd.read_csv(given.work / "held-out.csv")
    folds = [
        rebuild.calibrated_on(classes, trials[trials["fold"] != i])
        for i, classes in enumerate(rebuild.folds_in(given.work, samples))
    ]
    bts = samples["bts"]
    truth = bts.label[bts.label >= 0].map(dict(enumerate(CLASSES)))
    tables = {way: cross_validated(bts.survey, bts.fold, folds, **options) for way, options in WAYS.items()}
    for way, table in tables.items():
        sure = table.reindex(truth.index)[lambda x: x[CHANCES].max(axis=1) > 0.9]
        print(f"bts, {way}:", scores(truth, table["type"]), f"; {table['type'].eq('').sum()} not classified")
        right = np.mean(sure["type"] == truth[sure.index])
        print(f"    {len(sure)} calls above 90%, of which {right:.1%} are right")
    for with_redshift in (True, False):
        print(
            f"bts, boosted trees, redshifts {with_redshift}:", scores(truth, boosted(samples, with_redshift))
        )
    print(pd.crosstab(truth, tables["with redshifts"]["type"]))

    true_z = bts.survey.objects["redshift"]
    for name in ("II", "Ia"):
        own = (
            tables["without"]
            .reindex(truth.index[truth == name])
            .assign(z=true_z)
            .dropna(subset=["z", "redshift"])
        )
        error, inside = (
            (own["redshift"] / own["z"] - 1).abs(),
            own["z"].between(own["redshift_lo"], own["redshift_hi"]),
        )
        print(f"{len(own)} SNe {name}: median |Δz|/z {error.median():.3f}, {inside.mean():.1%} inside 68%")

    kinds = bts.survey.objects["type"].where(bts.label < 0, "the five classes")
    unusual = tables["with redshifts"]["p_typical"].dropna().groupby(kinds)
    print(unusual.agg(n="size", under_1=lambda p: (p < 0.01).sum(), under_5=lambda p: (p < 0.05).sum()))
    for name in ("forced", "ps1"):
        sample = samples[name]
        own = sample.label[sample.survey.objects.index][lambda x: x >= 0].map(dict(enumerate(CLASSES)))
        shares = own.value_counts(normalize=True).reindex(list(CLASSES)).fillna(0).to_numpy()
        table = cross_validated(sample.survey, sample.fold, [replace(each, share=shares) for each in folds])
        print(f"{name}, given its own shares:", scores(own, table["type"]))
    on_yse(given.data, folds)
    if given.picture:
        draw_reliability(tables, truth, given.picture)


if __name__ == "__main__":
    main()
