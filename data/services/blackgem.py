"""The forced photometry of BlackGEM and MeerLICHT. ZOGY is their method of subtracting images.

Its magnitudes have no sign, those called OPT include the host, and OBJECT is a field on the sky.
"""

from snplateau.data.formats.service import Failures, Service
from snplateau.data.tables import cells
from snplateau.data.tables.table import Table


def _failures(table: Table) -> Failures:
    if column := table.find(["qcflag"]):
        yield "whose image BlackGEM flags as red", cells.labels(column).among({"red"})


SERVICES = (
    Service(
        name="BlackGEM forced photometry",
        marks=("fnuzogy", "magzogy"),
        prefer={
            "flux": "fnuzogy",
            "fluxerr": "fnuerrzogy",
            "mag": "magzogy",
            "magerr": "magerrzogy",
            "maglim": "limmagzogy",
        },
        not_names=("object",),
        unit="uJy",
        magsys="ab",
        failures=_failures,
        reads="qcflag",
    ),
)
