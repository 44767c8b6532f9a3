"""Where the finished batches of a run wait until it is whole, and from which a repeated run takes them."""

import contextlib
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from snplateau.data.checkpoints import Checkpoint
from snplateau.data.lightcurves import is_same_input
from snplateau.model.io.fitfile import write_tree
from snplateau.model.sampling.batches.task import Batch
from snplateau.model.sampling.checkpoint import difference, key_of, refuse_others

BatchRecord = dict[str, Any]


class BatchStore:
    """A fit file and a record for each finished batch, named by a hash of the ``run`` and the batch's data.

    ``run`` is what the draws depend on, from `identity_of` for the ``model`` of this name. A batch's ``data``
    are from `digests_of`.
    """

    def __init__(self, checkpoint: Checkpoint, model: str, run: Mapping[str, Any]) -> None:
        self._checkpoint, self._run = checkpoint, dict(run)
        self._earlier: dict[str, BatchRecord] = {}
        self._finished: dict[int, tuple[str, BatchRecord]] = {}
        runs = []
        for path in checkpoint.folder.glob("batch-*.json"):
            with contextlib.suppress(OSError, ValueError, KeyError, TypeError):  # It is then fitted again.
                record = json.loads(path.read_text("utf-8"))
                runs.append(record["run"])
                if difference(record["run"], run, model) is None:
                    self._earlier[path.stem] = record
        if checkpoint.resume:
            refuse_others(runs, run, model, checkpoint.folder)

    def _name(self, data: Mapping[str, str]) -> str:
        return f"batch-{key_of({**self._run, **data})}"

    def claim(self, number: int, data: Mapping[str, str]) -> bool:
        """Takes over this batch if an earlier run finished it."""
        for name in (self._name(data), f"batch-{number:06d}"):  # Version 0.1.0 named it by its number.
            if is_same_input((record := self._earlier.get(name, {})).get("data"), data["input"]):
                self._checkpoint.own(f"{name}.json")
                fit = self._checkpoint.own(f"{name}.nc")
                with contextlib.suppress(OSError, KeyError):
                    if record["digest"] is None or record["digest"] == _digest(fit):
                        self._finished[number] = name, record
                        self._checkpoint.take_up()
                        return True
        return False

    def keep(self, number: int, data: Mapping[str, str], batch: Batch) -> None:
        """The record is written last, and marks the batch as finished."""
        name, digest = self._name(data), None
        if batch.fit is not None:
            with self._checkpoint.writing(f"{name}.nc") as scratch:
                write_tree(batch.fit, scratch)
                digest = _digest(scratch)
        record = {"run": self._run, "data": data["input"], "digest": digest, "failed": batch.failed}
        with self._checkpoint.writing(f"{name}.json") as scratch:
            scratch.write_text(json.dumps(record, default=int), "utf-8")
        self._finished[number] = name, record

    def fits(self) -> list[Path]:
        return [self._checkpoint.own(f"{name}.nc") for name, record in self._in_order() if record["digest"]]

    def failed(self) -> dict[str, str]:
        return {sn: why for _, record in self._in_order() for sn, why in record["failed"].items()}

    def _in_order(self) -> list[tuple[str, BatchRecord]]:
        return [self._finished[number] for number in sorted(self._finished)]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
