"""Reading photometry without keeping its rows in memory: they go to a scratch file, in parts by SN."""

import os
import tempfile
import weakref
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.files.sources import Source
from snplateau.data.formats.reading import ROW_TYPES, Reading
from snplateau.data.options import Options
from snplateau.data.physics.bands import Band
from snplateau.data.reading.read import SurveyReader
from snplateau.data.survey import PHOTOMETRY_COLUMNS, name_key
from snplateau.data.tables.cells import Labels
from snplateau.data.writing import write_whole

PART_SNE = 256
ROWS_IN_MEMORY = 50_000
PIECE_BYTES = 2**21

_ROW = np.dtype([("sn", "i4"), ("band", "i4"), *ROW_TYPES.items()])
_PLAIN_COLUMNS = {
    name.encode() for name in (*PHOTOMETRY_COLUMNS, "telescope", "redshift", "flux", "fluxerr", "zp", "zpsys")
}


class Spill:
    """Rows on disk. ``numbers`` gives each SN's `name_key` its place in the order of first appearance."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self._bands: dict[str, Band] = {}
        self._blocks: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (it lives as long as this object)
        weakref.finalize(self, self._file.close)

    def add(self, reading: Reading) -> None:
        self._bands |= {band.name: band for band in reading.bands}
        numbers = [self.numbers.setdefault(name_key(name), len(self.numbers)) for name in reading.sn.values]
        rows = np.empty(len(reading.mjd), _ROW)
        rows["sn"] = np.array(numbers, int)[reading.sn.codes]
        rows["band"] = np.array([list(self._bands).index(b.name) for b in reading.bands], int)[reading.band]
        for name in ROW_TYPES:
            rows[name] = getattr(reading, name)
        parts = rows["sn"] // PART_SNE
        for part in np.unique(parts).tolist():
            block = rows[parts == part].tobytes()
            self._blocks[part].append((self._file.seek(0, os.SEEK_END), len(block)))
            write_whole(self._file, block)

    def reading(self, names: list[str]) -> Reading:
        """The rows of these SNe, which are of one part."""
        numbers = [self.numbers[name_key(name)] for name in names]
        blocks = []
        for start, size in self._blocks[numbers[0] // PART_SNE]:
            self._file.seek(start)
            blocks.append(self._file.read(size))
        rows = np.frombuffer(b"".join(blocks), _ROW)
        position = np.full(PART_SNE, -1)
        position[np.array(numbers) % PART_SNE] = range(len(names))
        rows = rows[position[rows["sn"] % PART_SNE] >= 0]
        sn = Labels(position[rows["sn"] % PART_SNE], names)
        measures: dict[str, Any] = {name: rows[name] for name in ROW_TYPES}
        return Reading("", "", sn, rows["band"], list(self._bands.values()), **measures)


class SpillingReader(SurveyReader):
    """Past `ROWS_IN_MEMORY`, rows go to ``spill``, and the reader keeps an outline of each reading."""

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self.spill: Spill | None = None
        self._n_seen = self._n_spilled = self._n_rows = self._n_outlined = 0

    def file(self, source: Source, **how: Any) -> None:
        if source.identity in self.context.seen or not _is_long_and_plain(source):
            super().file(source, **how)
            self._make_room()
            return
        try:
            for number, piece in enumerate(_pieces(Path(source.identity))):
                identity = f"{source.identity}/{number}"
                super().file(replace(source, identity=identity, load=partial(bytes, piece)), **how)
                self._make_room()
        except SnplateauError as error:
            if not isinstance(error.__cause__, OSError):
                super().file(source, **how)  # A piece's line numbers are wrong, and the file's are right.
            raise
        self.context.seen.add(source.identity)

    def _make_room(self) -> None:
        self._n_rows += sum(len(reading.mjd) for reading in self.readings[self._n_seen :])
        self._n_seen = len(self.readings)
        if self._n_rows <= ROWS_IN_MEMORY:
            return
        try:
            self.spill = self.spill or Spill()
            for position in range(self._n_spilled, len(self.readings)):
                self.spill.add(self.readings[position])
                self.readings[position] = self._outline(self.readings[position])
        except OSError as error:
            raise SnplateauError(
                f"Cannot write this large survey's rows to the temporary folder, which TMPDIR names: "
                f"{str(error.strerror).lower()}."
            ) from error
        self._n_spilled = len(self.readings)

    def _outline(self, reading: Reading) -> Reading:
        """One blank row for each SN and band, at a date of its own so that none is taken for a repeat."""
        sn, band = np.unique(np.stack([reading.sn.codes, reading.band]), axis=1)
        mjd, ones = np.arange(len(sn), dtype=float) + self._n_outlined, np.broadcast_to(1.0, len(sn))
        self._n_outlined += len(sn)
        blank: dict[str, Any] = {
            "mjd": mjd,
            "flux": ones,
            "error": ones,
            "limit": np.broadcast_to(np.nan, len(sn)),
        }
        return replace(
            reading, sn=Labels(sn, reading.sn.values), band=band, origin=0, reference=0, telescope=0, **blank
        )


def _is_long_and_plain(source: Source) -> bool:
    """Whether the first line names our own columns, which mean the same in any piece of the file."""
    path = Path(source.identity)
    if (
        source.depth
        or not path.is_file()
        or path.stat().st_size <= PIECE_BYTES
        or not os.access(path, os.R_OK)
    ):
        return False
    with path.open("rb") as file:
        return set(file.readline(1000).strip().split(b",")) <= _PLAIN_COLUMNS


def _pieces(path: Path) -> Iterator[bytes]:
    """Whole lines under the header. The last piece takes the remainder, so that none is nearly empty."""
    with path.open("rb") as file:
        header = file.readline()
        while lines := file.read(PIECE_BYTES) + file.readline():
            if path.stat().st_size - file.tell() < PIECE_BYTES // 4:
                lines += file.read()
            yield header + lines
