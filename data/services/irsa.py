"""The light curves of ZTF's data releases at IRSA, where an object has an oid in each field and band."""

import numpy as np
import pyarrow as pa

from snplateau.data.formats.reading import Context
from snplateau.data.formats.service import Failures, Service, values_of
from snplateau.data.tables import cells
from snplateau.data.tables.table import Column, Table

SAME_OBJECT = 2 / 3600
"""In degrees."""
CLOUDY = 2**15
"""The bit of catflags that the release notes advise cutting on."""


def _one_name_each(table: Table, _context: Context) -> Table:
    """The oids at one position take the first's name. With no positions, so do those of different bands."""
    (column,), bands = table.by_key["oid"][:1], cells.labels(table.by_key["filtercode"][0])
    oids = cells.labels(column)
    first = np.unique(oids.codes, return_index=True)[1]
    ra, dec = values_of(table, "ra")[first], values_of(table, "dec")[first]
    if len(first) and np.isfinite(ra + dec).all():
        from scipy.spatial import KDTree

        ra, dec = np.radians(ra), np.radians(dec)
        tree = KDTree(np.column_stack([np.cos(ra) * np.cos(dec), np.sin(ra) * np.cos(dec), np.sin(dec)]))
        owners = [min(near) for near in tree.query_ball_point(tree.data, np.radians(SAME_OBJECT))]
    else:
        owners = [0] * len(first) if len(set(bands.codes[first])) == len(first) else list(range(len(first)))
    names = pa.array([oids.values[owner] for owner in owners], pa.string()).take(oids.codes)
    return table.with_columns(Column.of(column.name, names), without=[column])


def _failures(table: Table) -> Failures:
    yield "that ZTF's catflags marks as cloudy", values_of(table, "catflags") >= CLOUDY


SERVICES = (
    Service(
        name="a ZTF data release",
        marks=("oid filtercode mag",),
        prepare=_one_name_each,
        survey="ZTF",
        failures=_failures,
        reads="catflags",
    ),
)
