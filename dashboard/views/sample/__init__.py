"""The ``sample`` view: every supernova, to sort, filter, fit again and publish."""

from snplateau.dashboard.views.sample.view import SampleView

__all__ = ["SampleView"]
