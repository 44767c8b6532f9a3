"""One chain's draws, from a CmdStan CSV file that may be cut short or still growing."""

import math
import re
from pathlib import Path

import numpy as np

from snplateau.data.errors import SnplateauError

_SETTING = re.compile(r"#\s*(\w+) = (\S+)")


class Chain:
    """The whole rows of ``path`` that `read` has met. cmdstanpy's reader takes only finished runs."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.settings: dict[str, str] = {}
        self.columns: list[str] = []
        self.rows: list[np.ndarray] = []
        self.damaged = False
        self._offset = 0
        self._positions: dict[str, np.ndarray] = {}

    def read(self) -> "Chain":
        """Takes in what has been written since the last call, up to the first damaged row."""
        try:
            with self.path.open("rb") as file:
                file.seek(self._offset)
                for line in file:
                    if self.damaged or not line.endswith(b"\n"):
                        break
                    self._offset += len(line)
                    self._take(line.decode("utf-8-sig", errors="replace").strip())
        except OSError as error:
            raise SnplateauError(f"Cannot read {self.path}: {str(error.strerror).lower()}.") from error
        return self

    def _take(self, line: str) -> None:
        if line.startswith("#"):
            if not self.columns and (setting := _SETTING.match(line)):
                self.settings.setdefault(setting[1], setting[2])
        elif line and not self.columns:
            self.columns = line.split(",")
            if self.columns[0] != "lp__" or not self.settings.get("num_warmup", "").isdigit():
                raise SnplateauError(f"{self.path} is not the output of Stan's sampler.")
            self._positions = _positions(self.columns)
        elif line:
            try:
                self.rows.append(np.array(line.split(","), float).reshape(len(self.columns)))
            except ValueError:
                self.damaged = True

    def _saved(self, setting: str) -> int:
        return math.ceil(int(self.settings.get(setting, 0)) / int(self.settings.get("thin", 1)))

    @property
    def n_warmup(self) -> int:
        """How many rows are warm-up, once all are written."""
        return self._saved("num_warmup") if self.settings.get("save_warmup") in ("1", "true") else 0

    @property
    def n_draws(self) -> int:
        return max(len(self.rows) - self.n_warmup, 0)

    @property
    def n_planned(self) -> int:
        return self._saved("num_samples")

    @property
    def complete(self) -> bool:
        return 0 < self.n_planned <= self.n_draws

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Of each variable."""
        return {name: positions.shape for name, positions in self._positions.items()}

    def values(self, name: str, start: int, stop: int) -> np.ndarray:
        """A variable in these rows, over (draw, its own dimensions)."""
        positions = self._positions[name]
        return np.array([row[positions] for row in self.rows[start:stop]]).reshape(-1, *positions.shape)


def _positions(columns: list[str]) -> dict[str, np.ndarray]:
    """The columns of each variable, in its shape. A column is called name.row.column."""
    found: dict[str, dict[tuple[int, ...], int]] = {}
    for position, column in enumerate(columns):
        name, *indices = column.split(".")
        if all(index.isdigit() for index in indices):
            found.setdefault(name, {})[tuple(int(index) - 1 for index in indices)] = position
    arrays = {name: np.zeros([n + 1 for n in max(cells)], int) for name, cells in found.items()}
    for name, cells in found.items():
        for index, position in cells.items():
            arrays[name][index] = position
    return arrays
