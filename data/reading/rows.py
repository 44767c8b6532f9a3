"""The rows of all the files, and each SN's light curve in each band among them."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

TICKS_A_DAY = 100_000


@dataclass
class Rows:
    """All readings, end to end. ``sn`` and ``band`` are positions; the rest are `Reading`'s."""

    sn: np.ndarray
    band: np.ndarray
    mjd: np.ndarray
    flux: np.ndarray
    error: np.ndarray
    limit: np.ndarray
    origin: np.ndarray
    reference: np.ndarray
    telescope: np.ndarray

    def columns(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def take(self, rows: np.ndarray) -> "Rows":
        return Rows(**{name: column[rows] for name, column in self.columns().items()})

    @cached_property
    def curve(self) -> np.ndarray:
        """A number for each pair of an SN and a band."""
        return self.sn.astype(np.int64) * (self.band.max(initial=0) + 1) + self.band

    @cached_property
    def order(self) -> np.ndarray:
        """The rows by SN, band and date. One integer made of the three sorts far faster than they do."""
        keys = (self.mjd * TICKS_A_DAY).astype(np.int64)
        keys += self.curve << 34
        return np.argsort(keys)

    @cached_property
    def starts(self) -> np.ndarray:
        """Where each light curve starts in `order`, and lastly where the last one ends."""
        sizes = np.bincount(self.curve)
        return np.r_[0, np.cumsum(sizes[sizes > 0])]

    def curves_of(self, sn: int) -> list[np.ndarray]:
        """One SN's rows by date, in each of its bands."""
        first, last = np.searchsorted(self._owners, [sn, sn + 1])
        return [self.order[self.starts[i] : self.starts[i + 1]] for i in range(first, last)]

    @cached_property
    def _owners(self) -> np.ndarray:
        return self.sn[self.order[self.starts[:-1]]]
