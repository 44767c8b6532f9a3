"""The Swift Optical/Ultraviolet Supernova Archive (Brown et al. 2014).

A visit has no magnitude if the SN was too faint, and also if it was so bright that it saturated.
"""

import numpy as np

from snplateau.data.formats.service import Failures, Service, values_of
from snplateau.data.tables.table import Table


def _failures(table: Table) -> Failures:
    faint = values_of(table, "rate") / 5 < values_of(table, "rateerr")
    yield "in which Swift was saturated", np.isnan(values_of(table, "mag")) & ~faint


SERVICES = (
    Service(
        name="a SOUSA light curve",
        marks=("3sigmaglim rate rateerr",),
        survey="Swift",
        failures=_failures,
        reads="rate rateerr",
    ),
)
