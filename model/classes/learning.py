"""Learns the classes from their members, by stochastic expectation–maximisation (Celeux & Diebolt 1985).

Each round draws every member's family, explosion date and redshift from its posterior. A family's mean is
then the generalised least-squares fit to its members, and its covariance that of their modes, each drawn
towards a prior.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import scipy

from snplateau.model.classes import definition
from snplateau.model.classes.definition import CLASSES, N_MODES, SKETCHES
from snplateau.model.classes.grid import GRID, Grid
from snplateau.model.classes.kernels import evidence as kernels
from snplateau.model.classes.population import TYPICAL_LEVELS, Classes
from snplateau.model.classes.transients import Transient
from snplateau.model.classes.weighing import BestFit, Weighing, weigh
from snplateau.model.curves.base import MAG_PER_EFOLD
from snplateau.model.sampling import cluster

FIRST_ROUNDS, ROUNDS = 5, 10
"""With one family a class, and then with all."""
SKETCH_COUNT, CLASS_COUNT = 4.0, 14.0
"""The SNe that a sketch is worth to its class's covariance, and the class's to each family's."""
FAMILY_WIDTH = 0.6
"""A family's mean lies about its class's, within this share of the width that the class's had."""


class Member(NamedTuple):
    transient: Transient
    delay_index: int
    fit: BestFit


def learn(transients: Sequence[Transient], labels: np.ndarray, seed: int = 0) -> Classes:
    """From nothing but the sketches.

    ``labels`` are positions in `CLASSES`. The result is not yet calibrated.
    """

    def of_class(index: int) -> Classes:
        rng, own = (
            np.random.default_rng([seed, index]),
            list(compress(transients, labels == index)),
        )
        sketch = whole = _sketched(index)
        for _ in range(FIRST_ROUNDS):
            members = [draw_member(weigh(each, whole), rng) for each in own]
            whole = refit(whole, members, sketch, SKETCH_COUNT, 1.0)
        own = [weigh(transient, whole).with_honest_errors() for transient in own]
        families = _split(whole, members, SKETCHES[CLASSES[index]].families, rng)
        for turn in range(ROUNDS):
            around = [member.delay_index if turn % 4 else -1 for member in members]  # It shortens the search.
            members = [draw_member(weigh(x, families, d), rng) for x, d in zip(own, around, strict=True)]
            families = refit(families, members, whole, CLASS_COUNT, FAMILY_WIDTH)
        return families

    with ThreadPoolExecutor(cluster.threads()) as pool:
        classes = joined(list(pool.map(of_class, range(len(CLASSES)))))
    share = (np.bincount(labels, minlength=len(CLASSES)) + 1) / (len(labels) + len(CLASSES))
    return replace(classes, share=share, trusted_share=share)


def joined(parts: Sequence[Classes]) -> Classes:
    """The inverse of `Classes.of_class`."""
    names = ("class_index", "weight", "mean", "root")
    waiting = np.array([part.waiting[i] for i, part in enumerate(parts)])
    whole: dict[str, Any] = {x: np.concatenate([getattr(p, x) for p in parts]) for x in names}
    return replace(parts[0], waiting=waiting, **whole)


def _sketched(index: int) -> Classes:
    name, even = CLASSES[index], np.full(len(CLASSES), 1 / len(CLASSES))
    return Classes(
        modes=definition.modes(GRID),
        class_index=np.array([index]),
        weight=np.ones(1),
        mean=definition.sketched_mean(SKETCHES[name], GRID).reshape(1, -1),
        root=SKETCHES[name].spread * np.eye(N_MODES)[None],
        waiting=np.tile(_waiting(GRID, np.zeros(0, int)), (len(CLASSES), 1)),
        share=even,
        trust=np.array([0.0, 10.0, *np.zeros(len(CLASSES))]),
        trusted_share=even,
        oddness=np.zeros((len(CLASSES), len(TYPICAL_LEVELS))),
        grid=GRID,
        levels=TYPICAL_LEVELS,
        rival_mean=np.array(
            [definition.sketched_mean(each, GRID).ravel() for each in definition.RIVALS.values()]
        ),
        rival_spread=np.array([each.spread for each in definition.RIVALS.values()]),
    )


def _waiting(grid: Grid, seen: np.ndarray) -> np.ndarray:
    """A smoothed histogram of delays, with a share for surveys whose cadence is another."""
    delays = np.array(grid.delays)
    usual = np.gradient(delays) * np.where(delays > 0, (1 + delays.clip(0) / 15) ** -2.0, 0.002)
    counts = scipy.ndimage.gaussian_filter1d(np.bincount(seen, minlength=len(usual)).astype(float), 0.8)
    counts += (10 + 0.15 * len(seen)) * usual / usual.sum()
    return counts / counts.sum()


def draw_member(weighing: Weighing, rng: np.random.Generator) -> Member:
    """The E step, for one object and one class."""
    chances = np.exp(weighing.cells - weighing.cells.max()).cumsum()
    cell = np.unravel_index(np.searchsorted(chances, rng.random() * chances[-1]), weighing.cells.shape)
    return Member(weighing.transient, int(cell[1]), weighing.fit_at(*cell))


def refit(
    families: Classes, members: Sequence[Member], prior: Classes, count: float, width: float
) -> Classes:
    """The M step, for one class. The ``prior`` has one family, or as many as there are.

    It is worth ``count`` SNe to a covariance, and the means lie within ``width`` times the scale of
    `covariance_of_mean` of its.
    """
    means, roots, counts = [], [], []
    for k in range(len(families.weight)):
        own, j = [member for member in members if member.fit.family == k], k % len(prior.weight)
        counts.append(len(own) + count * (prior.weight[j] if len(prior.weight) > 1 else 0.1))
        if not own:
            means.append(prior.mean[j])
            roots.append(prior.root[j])
            continue
        inverses = np.linalg.inv(np.array([member.fit.root for member in own], float))
        means.append(_mean(families.grid, families.mean[k], own, inverses, prior.mean[j], width))
        x = np.array([member.fit.coefficients[1:] for member in own], float)
        x -= x.sum(axis=0) / (len(own) + 1)  # The mean has just taken this up.
        squares = x.T @ x + np.tensordot(inverses[:, 1:], inverses[:, 1:], ((0, 2), (0, 2)))
        total = families.root[k] @ squares @ families.root[k].T + count * prior.root[j] @ prior.root[j].T
        roots.append(np.linalg.cholesky(total / (len(own) + count)))
    waiting, waited = families.waiting.copy(), [each.delay_index for each in members if each.transient.waits]
    waiting[families.class_index[0]] = _waiting(families.grid, np.array(waited, int))
    return replace(
        families,
        weight=np.array(counts) / sum(counts),
        mean=np.array(means),
        root=np.array(roots),
        waiting=waiting,
    )


def _mean(
    grid: Grid,
    mean: np.ndarray,
    members: list[Member],
    inverses: np.ndarray,
    centre: np.ndarray,
    width: float,
) -> np.ndarray:
    """One Newton step, with each member's own modes integrated out."""
    lengths = [len(member.transient.points) for member in members]
    points = np.concatenate([member.transient.points for member in members]).astype(float)
    stretch = np.repeat([1 + member.fit.place[kernels.REDSHIFT] for member in members], lengths)
    phase = points[:, kernels.DAY] / stretch + np.repeat([member.fit.delay for member in members], lengths)
    nodes = grid.interpolation(phase, points[:, kernels.WAVELENGTH] / stretch) / -MAG_PER_EFOLD
    weight, pull = np.hstack(
        [member.fit.of_points[[kernels.WEIGHT, kernels.PULL]] for member in members]
    ).astype(float)
    whitened = np.concatenate(
        [each.fit.design @ inverse for each, inverse in zip(members, inverses, strict=True)]
    )
    # What a member's modes can absorb tells nothing of the mean (Woodbury's identity).
    size = whitened.shape[1]
    columns = size * np.repeat(np.arange(len(members)), lengths)[:, None] + np.arange(size)
    blocks = (weight[:, None] * whitened).ravel(), columns.ravel(), np.arange(0, columns.size + 1, size)
    absorbed = (nodes.T @ scipy.sparse.csr_array(blocks, (len(phase), size * len(members)))).toarray()
    information = (nodes.T @ (nodes * weight[:, None])).toarray() - absorbed @ absorbed.T
    # A member's fit stops just short of its best, which is allowed for.
    short = np.concatenate(
        [
            (m.fit.of_points[kernels.PULL] @ m.fit.design - m.fit.coefficients) @ inverse
            for m, inverse in zip(members, inverses, strict=True)
        ]
    )
    covariance, slope = width**2 * definition.covariance_of_mean(grid), nodes.T @ pull - absorbed @ short
    return mean + np.linalg.solve(
        np.eye(len(mean)) + covariance @ information, covariance @ slope + centre - mean
    )


def _split(whole: Classes, members: Sequence[Member], n: int, rng: np.random.Generator) -> Classes:
    """Families that start from k-means of the members' modes."""
    x = np.array([member.fit.coefficients[1:] for member in members], float)
    centres = (
        scipy.cluster.vq.kmeans(x, n, seed=rng)[0] if n > 1 and len(x) >= 10 * n else np.zeros((1, N_MODES))
    )
    copies: dict[str, Any] = {
        name: np.repeat(getattr(whole, name), len(centres), axis=0) for name in ("class_index", "root")
    }
    mean = whole.mean + centres @ (whole.modes @ whole.root[0]).T
    return replace(whole, weight=np.full(len(centres), 1 / len(centres)), mean=mean, **copies)
