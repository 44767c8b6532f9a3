"""One chain's draws, from a CmdStan CSV file that may be cut short or still growing."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from snplateau.data.errors import SnplateauError

_SETTING = re.compile(r"#\s*(\w+) = (.*?)(?: \(Default\))?$")
_NUMBER = r"\d+\.?\d*(?:e[+-]\d+)?"
_TOTAL = re.compile(rf"#\s*({_NUMBER}) seconds \(Total\)")
_STEP, _METRIC = re.compile(rf"# Step size = ({_NUMBER})$"), re.compile(rf"# {_NUMBER}(?:, {_NUMBER})*$")
LEAST_DRAWS = 4
"""R-hat needs this many a chain."""


class StanChain:
    """The whole rows of ``path`` that `read` has met.

    CmdStanPy's reader takes only finished runs, and from its version 2 only with a JSON file beside each.
    """

    def __init__(self, path: Path, precision: type[np.floating] = np.float32) -> None:
        self.path = path
        self.settings: dict[str, str] = {}
        self.columns: list[str] = []
        self.n_rows = 0
        self.damaged = False
        self.seconds: float | None = None
        self.tuning: dict[str, Any] = {}  # The step size and the metric, once the warm-up has found them.
        self._last_row = np.empty(0)  # With every digit, so that it keeps to the program's constraints.
        self._offset, self._awaits_header = 0, False
        self._table: np.ndarray = np.empty((0, 0), precision)
        self._positions: dict[str, np.ndarray] = {}

    def read(self) -> Self:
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
            elif total := _TOTAL.match(line):
                self.seconds = float(total[1])
            elif step := _STEP.match(line):
                self.tuning.setdefault("step_size", float(step[1]))
            elif self.tuning and _METRIC.match(line):
                self.tuning.setdefault("inv_metric", [float(x) for x in line[1:].split(",")])
        elif line and not self.columns:
            self.columns = line.split(",")
            counts = [self.settings.get(name, "") for name in ("num_warmup", "num_samples")]
            counts.append(self.settings.get("thin", "1").lstrip("0"))
            if self.columns[0] != "lp__" or not all(count.isdecimal() for count in counts):
                raise SnplateauError(f"{self.path} is not the output of Stan's sampler.")
            self._positions = _positions(self.columns)
            self._table = np.empty((0, len(self.columns)), self._table.dtype)
        elif line and self._awaits_header:
            self._awaits_header = False
        elif line:
            try:
                self._append(np.array(line.split(","), float).reshape(len(self.columns)))
            except ValueError:
                self.damaged = True

    def _append(self, row: np.ndarray) -> None:
        if self.n_rows == len(self._table):
            self._table = np.resize(self._table, (self.n_rows + self.n_rows // 2 + 64, len(row)))
        with np.errstate(over="ignore"):  # Early in warm-up the energy can be astronomical.
            self._table[self.n_rows] = row
        self.n_rows, self._last_row = self.n_rows + 1, row

    @property
    def resumable(self) -> bool:
        return "inv_metric" in self.tuning and self.n_draws > 0

    def last_draw(self) -> dict[str, np.ndarray]:
        """The program's variables."""
        return {name: self._last_row[at] for name, at in self._positions.items() if not name.endswith("__")}

    def state(self) -> dict[str, np.ndarray]:
        """All that `restored` needs, as plain arrays."""
        facts = json.dumps([self.settings, self.columns, self.tuning]).encode()
        return {"facts": np.array(facts), "table": self._table[: self.n_rows], "last_row": self._last_row}

    @classmethod
    def restored(cls, path: Path, state: Mapping[str, np.ndarray]) -> "StanChain":
        """The saved chain, to which `read` adds the rows of the run that continues it in ``path``."""
        chain = cls(path)
        chain.settings, chain.columns, chain.tuning = json.loads(state["facts"].item())
        chain._table, chain._last_row, chain.n_rows = state["table"], state["last_row"], len(state["table"])
        chain._positions, chain._awaits_header = _positions(chain.columns), True
        return chain

    def _saved(self, setting: str) -> int:
        return math.ceil(int(self.settings.get(setting, 0)) / int(self.settings.get("thin", 1)))

    @property
    def n_warmup(self) -> int:
        """How many rows are warm-up, once all are written."""
        return self._saved("num_warmup") if self.settings.get("save_warmup") in ("1", "true") else 0

    @property
    def n_draws(self) -> int:
        return max(self.n_rows - self.n_warmup, 0)

    @property
    def n_planned(self) -> int:
        return self._saved("num_samples")

    @property
    def complete(self) -> bool:
        return 0 < self.n_planned <= self.n_draws

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape of one draw of each variable."""
        return {name: positions.shape for name, positions in self._positions.items()}

    def values(self, name: str, start: int, stop: int) -> np.ndarray:
        """A variable in these rows, over (draw, its own dimensions)."""
        return self._table[: self.n_rows][start:stop, self._positions[name]].astype(float)

    def first_draws(self) -> bytes:
        """Enough of it to tell it from any other chain."""
        return self._table[self.n_warmup : min(self.n_warmup + LEAST_DRAWS, self.n_rows)].tobytes()


Chain = TypeVar("Chain", bound=StanChain)


def usable(chains: Sequence[Chain]) -> list[Chain]:
    """The complete chains. With none, those at least half as long as the longest, so that little is lost."""
    if complete := [chain for chain in chains if chain.complete and chain.n_draws >= LEAST_DRAWS]:
        return complete
    least = max(LEAST_DRAWS, *(chain.n_draws / 2 for chain in chains))
    return [chain for chain in chains if chain.n_draws >= least]


def kept_chains(chains: Sequence[Chain]) -> tuple[list[Chain], list[str]]:
    """Those that are `usable`, and a note on each that is not whole."""
    if not (kept := usable(chains)):
        raise SnplateauError(f"No chain has come past its warm-up: {chains[0].path} {_state(chains[0])}.")
    notes = [
        f"{chain.path.name} {_state(chain)}, and was {'kept' if chain in kept else 'left out'}."
        for chain in chains
        if not chain.complete or chain not in kept
    ]
    if len(lengths := {chain.n_draws for chain in kept}) > 1:
        notes.append(f"Every chain was cut to the length of the shortest, {min(lengths)} draws.")
    return kept, notes


def _state(chain: StanChain) -> str:
    if not chain.columns:
        return "is truncated before its first row"
    if chain.complete:
        return f"has only {chain.n_draws} draws"
    return (
        f"is {'damaged' if chain.damaged else 'truncated'} after {chain.n_draws} of {chain.n_planned} draws"
    )


def check_distinct(chains: Sequence[StanChain]) -> None:
    """Copies of one chain would flatter R-hat."""
    seen: dict[bytes, Path] = {}
    for chain in chains:
        if seen.setdefault(chain.first_draws(), chain.path) != chain.path:
            raise SnplateauError(
                f"{seen[chain.first_draws()]} and {chain.path} are one chain: each needs its own id or seed."
            )


def _positions(columns: list[str]) -> dict[str, np.ndarray]:
    """The columns of each whole variable, in its shape. A column is called name.row.column.

    The part of a complex number or of a tuple, as in z.1.real, is a variable by itself.
    """
    found: dict[str, dict[tuple[int, ...], int]] = {}
    for position, column in enumerate(columns):
        name, *indices = column.split(".")
        if not all(index.isdecimal() for index in indices):
            name, indices = column, []
        if all(0 < int(index) <= len(columns) for index in indices):
            found.setdefault(name, {})[tuple(int(index) - 1 for index in indices)] = position
    arrays = {}
    for name, cells in found.items():
        shape = [n + 1 for n in max(cells)]
        if len(cells) == math.prod(shape) and set(cells) == set(np.ndindex(*shape)):
            arrays[name] = np.reshape([cells[index] for index in np.ndindex(*shape)], shape)
    return arrays
