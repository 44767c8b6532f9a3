"""One object against every class: the evidence for each, its redshift, and the curves that fit it best."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from snplateau.model.classes.definition import CLASSES
from snplateau.model.classes.kernels import evidence as kernels
from snplateau.model.classes.population import Classes
from snplateau.model.classes.transients import Transient
from snplateau.model.smooth.sampler.packing import zeros

_OUTSIDE = -12.0  # for a delay outside the window that the user gave
MOST_SCATTER = 1.4


class BestFit(NamedTuple):
    """A family's fit at one delay and place. ``root`` and ``of_points`` are as in `kernels.Work`."""

    family: int
    delay: float
    place: np.ndarray
    coefficients: np.ndarray
    root: np.ndarray
    design: np.ndarray
    of_points: np.ndarray

    @property
    def n_measured(self) -> float:
        """The effective number of modes that the data pin."""
        return float(len(self.root) - np.sum(np.linalg.inv(self.root) ** 2))

    @property
    def scatter(self) -> float:
        """The reduced χ², with outliers capped. It is drawn towards 1 where there are few points."""
        squares = np.minimum(self.of_points[kernels.RESIDUAL] ** 2, 12.0)
        return float((squares.sum() + 6) / (max(len(squares) - self.n_measured, 0) + 6))


@dataclass(frozen=True)
class Weighing:
    """``cells`` has the log of prior times evidence, given the class, over (family, delay, place)."""

    transient: Transient
    classes: Classes
    cells: np.ndarray

    @property
    def by_place(self) -> np.ndarray:
        """The log evidence over (class, place)."""
        top = self.cells.max(axis=(1, 2))
        of_family = np.log(np.exp(self.cells - top[:, None, None]).sum(axis=1) + 1e-300) + top[:, None]
        return np.logaddexp.reduceat(
            of_family, np.searchsorted(self.classes.class_index, range(len(CLASSES)))
        )

    @property
    def log_evidence(self) -> np.ndarray:
        return np.logaddexp.reduce(self.by_place, axis=1)

    @property
    def uses_host(self) -> bool:
        return self.classes.hosts is not None and self.transient.has_host

    @property
    def of_host(self) -> np.ndarray:
        """The log density of its host, over (class, place)."""
        transient, classes = self.transient, self.classes
        if classes.hosts is None:
            return np.zeros((len(CLASSES), len(transient.places) - 1))
        return classes.hosts.log_density(
            np.array(transient.host), *transient.distances, classes.trusted_share
        )

    @property
    def chances_by_light(self) -> np.ndarray:
        """The probability of each class, without the host."""
        return self.classes.probabilities(self.log_evidence)

    @property
    def chances(self) -> np.ndarray:
        """The probability of each class. The host's evidence comes after the light curve's calibration."""
        if not self.uses_host:
            return self.chances_by_light
        of_host = np.logaddexp.reduce(scipy.special.log_softmax(self.by_place, axis=1) + self.of_host, axis=1)
        chances = self.chances_by_light * scipy.special.softmax(of_host)
        return chances / chances.sum()

    def redshifts(self, probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The redshifts that were tried, and the chance of each over (class, place). They add up to 1."""
        chances = probabilities[:, None] * scipy.special.softmax(self.by_place + self.of_host, axis=1)
        return self.transient.places[:-1, kernels.REDSHIFT], chances

    def redshift_quantiles(self, probabilities: np.ndarray, levels: tuple[float, ...]) -> np.ndarray:
        redshifts, chances = self.redshifts(probabilities)
        if len(redshifts) == 1:
            return np.repeat(redshifts, len(levels))
        logs, chances = np.log(redshifts), chances.sum(axis=0)
        edges = np.concatenate([logs[:1], (logs[1:] + logs[:-1]) / 2, logs[-1:]])
        median, *quantiles = np.interp((0.5, *levels), np.append(0, chances.cumsum()), edges)
        # A cell's own width, and the error that joins it to its neighbours, have blurred the posterior.
        blur = chances @ np.diff(edges) ** 2 * (1 / 4 + 1 / 12)
        variance = (np.ptp(np.interp((0.1587, 0.8413), np.append(0, chances.cumsum()), edges)) / 2) ** 2
        return np.exp(median + (np.array(quantiles) - median) * np.sqrt(max(1 - blur / variance, 0.4)))

    def of_class(self, index: int) -> "Weighing":
        return Weighing(
            self.transient, self.classes.of_class(index), self.cells[self.classes.class_index == index]
        )

    def best(self, class_index: int) -> BestFit:
        own = np.where((self.classes.class_index == class_index)[:, None, None], self.cells, -np.inf)
        return self.fit_at(*np.unravel_index(own.argmax(), own.shape))

    def with_honest_errors(self) -> Transient:
        """The object itself, or with larger errors if its points scatter too much about the best curve."""
        transient, fit = self.transient, self.fit_at(*np.unravel_index(self.cells.argmax(), self.cells.shape))
        if fit.scatter < MOST_SCATTER:
            return transient
        points, factor = transient.points.copy(), fit.scatter**0.5
        points[:, kernels.ERROR] *= factor
        return replace(transient, points=points, floor=transient.floor * factor)

    def fit_at(self, family: Any, delay: Any, place: Any) -> BestFit:
        transient, classes, work = self.transient, self.classes, _work(self.transient, self.classes)
        days, at = float(classes.grid.delays[delay]), transient.places[place]
        kernels.evidence(transient.points, classes.tables[family], transient.floor, days, at, work)
        return BestFit(
            int(family), days, at, work.vectors[kernels.BEST], np.triu(work.root), work.design, work.of_points
        )

    def oddness(self, class_index: int) -> float:
        """Roughly the log odds that it is something else: far from its family's mean, or like a rival."""
        fit = self.best(class_index)
        chance = scipy.special.chdtrc(max(fit.n_measured, 0.5), fit.coefficients @ fit.coefficients)
        of_rivals = np.logaddexp.reduce(weigh(self.transient, self.classes.rivals).cells, axis=None)
        return float(
            np.logaddexp(-np.log(max(chance, 1e-300)) / 2 - 1, of_rivals - self.log_evidence[class_index])
        )

    def flux(self, fit: BestFit, wavelength: float, mjd: np.ndarray, deviates: np.ndarray) -> np.ndarray:
        """Its dust-free µJy over (draw, date), for standard normal ``deviates`` over (draw, mode).

        Zeros give the best.
        """
        stretch, grid = 1 + fit.place[kernels.REDSHIFT], self.classes.grid
        phase = (mjd - self.transient.reference) / stretch + fit.delay
        table = self.classes.tables[fit.family].reshape(-1, len(fit.root))
        design = grid.interpolation(phase, np.full(len(mjd), wavelength / stretch)) @ table
        mean, design[:, 0] = design[:, 0] + fit.place[kernels.LEVEL], fit.place[kernels.DOUBT]
        coefficients = fit.coefficients + np.linalg.solve(fit.root, deviates.T).T
        return grid.onset(phase) * np.exp(mean + coefficients @ design.T)


def weigh(transient: Transient, classes: Classes, around: int = -1) -> Weighing:
    """With ``around``, the search starts from that one of `Grid.delays` alone."""
    delays = np.array(classes.grid.delays)
    widths = np.gradient(delays)
    flat = np.log(widths / 30) - 4.0 * (
        delays < -2
    )  # For non-detections to bound. A false detection is rare.
    of_delay = np.log(classes.waiting[classes.class_index]) if transient.waits else flat
    days, slack = -delays * (1 + transient.places[-1, kernels.REDSHIFT]), widths + 2
    outside = (days + slack < transient.window[0]) | (days - slack > transient.window[1])
    log_priors = of_delay + _OUTSIDE * outside + np.log(classes.weight)[:, None]
    cells = np.full((*log_priors.shape, len(transient.places) - 1), -np.inf)
    arrays = (transient.points, classes.tables, transient.floor, delays, log_priors, transient.places)
    kernels.search(*arrays, around, cells, _work(transient, classes))
    return Weighing(transient, classes, cells)


def weigh_honestly(transient: Transient, classes: Classes) -> Weighing:
    """As `weigh`, and once more if the errors turn out to be too small."""
    first = weigh(transient, classes)
    honest = first.with_honest_errors()
    return first if honest is transient else weigh(honest, classes)


def _work(transient: Transient, classes: Classes) -> kernels.Work:
    n, size = len(transient.points), classes.tables.shape[-1]
    space, grid = zeros(n + size + 3, size), classes.grid
    axes = grid.phase_scale, grid.phase_step, grid.bluest, grid.wavelength_step, grid.onset_days
    return kernels.Work(
        space[:n],
        np.zeros((5, n), np.float32),
        space[n : n + size],
        space[n + size :],
        tuple(map(float, axes)),
    )
