"""One supernova's place in its population."""

import numpy as np

from snplateau.dashboard.charts.chart import Axis, Layer, Points, segments, vertical
from snplateau.dashboard.charts.table import Estimate
from snplateau.dashboard.plots.parameters import Notation


def percentile(estimate: Estimate, others: np.ndarray) -> Estimate:
    """The percentage of ``others`` that lie below an SN's median, and below each end of its interval."""
    known = others[np.isfinite(others)]
    return Estimate(
        *(100 * float(np.mean(known < end)) for end in (estimate.low, estimate.median, estimate.high))
    )


def marked(
    sn: str,
    estimate: Estimate,
    about: Notation,
    others: np.ndarray,
    are_new: bool,
    y: Axis,
    name: str = "marked",
) -> list[Layer]:
    """Its median and 68% interval across a frame. ``others`` are new SNe, or else the sample's medians."""
    legend, height = f"{sn}: {estimate} {about.unit}".strip(), y.at(0.95)
    if estimate.known and np.isfinite(others).any():
        place, whose = percentile(estimate, others), "population" if are_new else "sample"
        low, median, high = (_whole(each) for each in (place.low, place.median, place.high))
        end = ", from the bright end" * about.is_magnitude
        legend += f", percentile {median} ({low} to {high}) of the {whose}{end}"
    legend += ", inherited" * estimate.inherited
    return [
        vertical(f"{name} line", estimate.median, y, width=1, dash="dotted"),
        segments(name, estimate.low, height, estimate.high, height, width=2),
        Points(
            f"{name} median", estimate.median, height, size=8, filled=not estimate.inherited, legend=legend
        ),
    ]


def _whole(percent: float) -> str:
    return "<1" if percent < 0.5 else ">99" if percent >= 99.5 else f"{percent:.0f}"
