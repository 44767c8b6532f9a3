"""The pages on the whole sample: to sort and filter it, to fit it again, and to publish it."""

from snplateau.dashboard.views.sample.refitting import RefitView
from snplateau.dashboard.views.sample.view import SampleView

__all__ = ["RefitView", "SampleView"]
