"""Where the finished batches of a run wait until it is whole, and from which a killed run resumes."""

import contextlib
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from snplateau.data.errors import SnplateauError
from snplateau.data.writing import replacing
from snplateau.model.batch.task import Batch
from snplateau.model.io.fitfile import save_fit
from snplateau.model.sampling.checkpoint import check_identity, make_folder, remove_folder


class BatchStore:
    """A folder with a fit file and a record for each finished batch.

    ``run`` is what the draws depend on, from `identity_of` for the prior called ``model``.
    """

    def __init__(self, folder: Path, model: str, run: Mapping[str, Any], *, resume: bool) -> None:
        self._folder, self._model, self._run = folder, model, dict(run)
        self.joined = folder / "batch-all.nc"  # Here, what a kill leaves of it is cleared with the rest.
        self._earlier: dict[int, dict[str, Any]] = {}
        self._records: dict[int, dict[str, Any]] = {}
        if folder.exists() and not folder.is_dir():
            raise SnplateauError(f"The file {folder} is in the way of this fit's checkpoint: move it.")
        if not resume:
            self.clear()
        for path in folder.glob("batch-*.json"):
            with contextlib.suppress(OSError, ValueError, KeyError, TypeError):  # It is then fitted again.
                self._recover(path)

    def _recover(self, path: Path) -> None:
        record = json.loads(path.read_text("utf-8"))
        check_identity(record["run"], self._run, self._model, self._folder)
        if record["digest"] is None or record["digest"] == _digest(path.with_suffix(".nc")):
            self._earlier[record["number"]] = record

    def _path(self, number: int, suffix: str) -> Path:
        return self._folder / f"batch-{number:06d}{suffix}"

    def claim(self, number: int, data: str) -> bool:
        """Takes over this batch if an earlier run finished it, with the same hash of its ``data``."""
        record = self._earlier.pop(number, {})
        if record.get("data") == data:
            self._records[number] = record
        return number in self._records

    def keep(self, number: int, data: str, batch: Batch) -> None:
        """The record is written last, and marks the batch as finished."""
        make_folder(self._folder)
        digest = None
        if batch.fit is not None:
            save_fit(batch.fit, self._path(number, ".nc"))
            digest = _digest(self._path(number, ".nc"))
        record = {"number": number, "run": self._run, "data": data, "digest": digest, "failed": batch.failed}
        self._records[number] = record
        with replacing(self._path(number, ".json")) as scratch:
            scratch.write_text(json.dumps(record), "utf-8")

    def fits(self) -> list[Path]:
        return [self._path(n, ".nc") for n, record in sorted(self._records.items()) if record["digest"]]

    def failed(self) -> dict[str, str]:
        return {
            sn: why for _, record in sorted(self._records.items()) for sn, why in record["failed"].items()
        }

    def clear(self) -> None:
        """Removes our files, and the folder if nothing else is in it."""
        for pattern in ("batch-*.json", "batch-*.nc"):
            for path in self._folder.glob(pattern):
                path.unlink()
        remove_folder(self._folder)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
