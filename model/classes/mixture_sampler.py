"""The sampler of `mixture`: it learns the classes, and hands those that may be SNe II to the smooth model."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.data.wording import count, listing
from snplateau.model.classes import learning
from snplateau.model.classes.definition import CLASSES, class_of, is_other
from snplateau.model.classes.mixture import LIKE_EACH_KIND
from snplateau.model.classes.population import Classes
from snplateau.model.classes.rounds import Rounds
from snplateau.model.classes.stored import load_classes, sample_groups
from snplateau.model.classes.table import as_table, row_of
from snplateau.model.classes.transients import transients_of
from snplateau.model.classes.weighing import weigh, weigh_honestly
from snplateau.model.sampling import cluster
from snplateau.model.sampling.settings import Progress, Report, Settings
from snplateau.model.smooth.sampler.engine import SmoothSampler

ROUNDS = 3
COUNT, MEAN_WIDTH = 30.0, 0.3
"""How firmly the classes are drawn towards those that ship: see `classes.learning.refit`."""
SHARE_COUNT, SHARE_DRAWS = 5.0, 1000
"""The SNe that the shipped shares are worth in the Dirichlet prior."""
LEAST_CHANCE = 0.1
"""Of being a II, for an SN to enter the fit of the plateaus."""
LEAST_TYPICAL = 0.05
"""An untyped object with a smaller p_typical teaches nothing: SNe Ibn would pass for short plateaus."""


class MixtureSampler(SmoothSampler):
    def choose(
        self, curves: LightCurves, settings: Settings, report: Report
    ) -> tuple[LightCurves, dict[str, xr.Dataset]]:
        if "p_II" in curves.constant:
            return curves, {}
        return sort_sample(curves, load_classes(), settings, report)


def sort_sample(
    curves: LightCurves, start: Classes, settings: Settings, report: Report
) -> tuple[LightCurves, dict[str, xr.Dataset]]:
    """The SNe that may be of type II, with their chances; and a fit's groups on the whole sample."""
    types = [str(spelling) for spelling in curves.constant["type"].values]
    labels = np.array([-1 if (name := class_of(each)) is None else CLASSES.index(name) for each in types])
    others = np.array([is_other(each) for each in types])
    unlike = _unlike_the_classes(curves, (labels < 0) & ~others, start, report)
    others |= unlike
    classes, shares, table = _learn(curves, labels, others, start, settings, report)
    chances = np.where(
        labels[:, None] < 0, table[[f"p_{name}" for name in CLASSES]], np.eye(len(CLASSES))[labels]
    )
    wanted = np.flatnonzero((chances[:, CLASSES.index("II")] >= LEAST_CHANCE) & ~others)
    if not len(wanted):
        raise SnplateauError(
            "None of these SNe may be of type II, so there is no plateau to fit: use classify."
        )
    kept, named = curves.take(wanted), pd.DataFrame(chances[wanted], columns=list(CLASSES))
    odds = {name: ("sn", named[list(own)].sum(axis=1).to_numpy()) for name, own in LIKE_EACH_KIND.items()}
    found = ", ".join(
        f"{name} {x.mean():.1%} ± {x.std():.1%}" for name, x in zip(CLASSES, shares.T, strict=True)
    )
    notes = (
        f"Learned the classes from {count(int((labels >= 0).sum()), 'SN')} with a type and "
        f"{int(((labels < 0) & ~others).sum()):,} without. Their shares are {found}.",
        *_of_unlike(curves.constant["sn"].values[unlike]),
        f"Fitted the plateaus of the {len(wanted):,} of {len(labels):,} objects that may be SNe II, "
        f"of which about {named['II'].sum():,.0f} are.",
    )
    of_types = xr.Dataset(
        {
            str(name): ("sn", np.array(column, str if name in ("type", "note") else float))
            for name, column in table.items()
        },
        {"sn": curves.constant["sn"].values, "class": list(CLASSES)},
    ).assign(share=(("share_draw", "class"), shares))
    groups = {"classes": classes.to_dataset(), "types": of_types, **sample_groups(curves)}
    return replace(kept, constant=kept.constant.assign(odds), notes=(*curves.notes, *notes)), groups


def _of_unlike(names: np.ndarray) -> list[str]:
    why = f"with no type and a p_typical under {LEAST_TYPICAL:g}"
    return (
        [f"Learned nothing from {count(len(names), 'object')} {why}: {listing(names)}."] if len(names) else []
    )


def _unlike_the_classes(
    curves: LightCurves, untyped: np.ndarray, start: Classes, report: Report
) -> np.ndarray:
    """Judged before the classes learn, since they would stretch to take such objects in."""
    unlike, some = np.zeros_like(untyped), list(compress(transients_of(curves), untyped))
    rows = _in_threads(
        lambda each: row_of(weigh_honestly(each, start)), some, report, "Looking for objects of no class"
    )
    unlike[untyped] = [row["p_typical"] < LEAST_TYPICAL for row in rows]
    return unlike


def _in_threads(
    work: Callable[[Any], Any], objects: list[Any], report: Report, stage: str, turn: int = 0, turns: int = 1
) -> list[Any]:
    """``work`` on each object, in one of the ``turns`` that make up this ``stage``."""
    results: list[Any] = []
    with ThreadPoolExecutor(cluster.threads()) as pool:
        for first in range(0, len(objects), 100):
            report(Progress(stage, (turn + first / len(objects)) / turns))
            results += pool.map(work, objects[first : first + 100])
    return results


def _learn(
    curves: LightCurves,
    labels: np.ndarray,
    others: np.ndarray,
    start: Classes,
    settings: Settings,
    report: Report,
) -> tuple[Classes, np.ndarray, pd.DataFrame]:
    """Stochastic EM, as in `classes.learning`, which also draws the class of each SN that has no type.

    It gives the classes, draws of their shares, and each SN's row as `classify` would give it.
    """
    rounds = Rounds(transients_of(curves), np.stack([labels, others]), start, settings)
    for turn in range(rounds.n_done, ROUNDS + 1):
        transients, classes, rng = rounds.transients, rounds.classes, rounds.rng
        work = partial(weigh if turn else weigh_honestly, classes=classes)
        weighings = _in_threads(work, transients, report, "Learning the classes", turn, ROUNDS + 1)
        transients = [weighing.transient for weighing in weighings]
        chances = np.array([weighing.chances for weighing in weighings])
        likelihood = np.where(labels[:, None] < 0, chances / classes.share, np.eye(len(CLASSES))[labels])
        shares = _draw_shares(likelihood[~others], SHARE_COUNT * start.share + 0.5, rng)
        classes = replace(classes, share=shares.mean(axis=0))
        if turn < ROUNDS:
            drawn, parts = np.where(others, -1, _draw_classes(likelihood * classes.share, rng)), []
            for i in range(len(CLASSES)):
                members = [
                    learning.draw_member(weighings[j].of_class(i), rng) for j in np.flatnonzero(drawn == i)
                ]
                parts.append(
                    learning.refit(classes.of_class(i), members, start.of_class(i), COUNT, MEAN_WIDTH)
                )
            classes = learning.joined(parts)
        else:
            rounds.rows = {x.transient.name: row_of(replace(x, classes=classes)) for x in weighings}
        rounds.transients, rounds.classes, rounds.shares = transients, classes, shares
        rounds.finish_one()
    return rounds.classes, rounds.shares, as_table(rounds.rows)


def _draw_classes(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    totals = weights.cumsum(axis=1)
    return (rng.random((len(totals), 1)) * totals[:, -1:] > totals[:, :-1]).sum(axis=1)


def _draw_shares(
    likelihood: np.ndarray, counts: Sequence[float] | np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Gibbs draws over (draw, class), under a Dirichlet prior with these ``counts``."""
    draws = [np.divide(counts, np.sum(counts))]
    for _ in range(SHARE_DRAWS + 100):
        drawn = _draw_classes(likelihood * draws[-1], rng)
        draws.append(rng.dirichlet(counts + np.bincount(drawn, minlength=len(counts))))
    return np.array(draws[-SHARE_DRAWS:])
