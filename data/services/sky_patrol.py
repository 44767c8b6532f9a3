"""ASAS-SN's Sky Patrol (Kochanek et al. 2017; Hart et al. 2023), whose fluxes are in mJy."""

from snplateau.data.formats.service import Failures, Service, values_of
from snplateau.data.tables.table import Table

NO_FLUX = 99.99


def _failures(table: Table) -> Failures:
    failed = [abs(values_of(table, key) - NO_FLUX) < 0.01 for key in ("flux", "fluxerr")]
    yield "that Sky Patrol could not measure", failed[0] & failed[1]


SERVICES = (
    Service(
        name="ASAS-SN Sky Patrol",
        marks=("asassnid flux", "flux limit fwhm camera"),
        prefer={"sn": "asassnid", "maglim": "limit"},
        ignore=("survey",),
        unit="mJy",
        failures=_failures,
    ),
)
