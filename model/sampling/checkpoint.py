"""A run's state on disk: a folder with one NumPy archive for each prior, and no pickle."""

import contextlib
import json
import logging
import shutil
import time
import zipfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.writing import NO_ROOM, SCRATCH_PREFIX, WriteError, replacing
from snplateau.model import spec
from snplateau.model.engine import Settings
from snplateau.model.io.netcdf import system_cause
from snplateau.model.priors.base import Prior
from snplateau.model.registry import PRIORS

CHECKPOINT_SECONDS, CHECKPOINT_SHARE = 15.0, 0.03
"""Checkpoints are at least this far apart, and take at most this share of the time."""

CLASSES = "classes"
"""The archive of what `mixture` learns before it samples."""

_FIRST_RELEASE = "132cb63bf76fc7868c6f43874197eeb2af3ff558e480002cd6dc5ebfaa95aba7"
"""The hash of its source, which the first release's checkpoints have in place of a model and a version."""


def identity_of(prior: Prior, settings: Settings, **own: str) -> dict[str, Any]:
    """What a run's draws depend on: its ``own`` digests, its model, its sampler and its settings."""
    return own | {
        "model": spec.digest(prior),
        "version of the sampler": prior.sampler_version,
        "effort": settings.effort,
        "seed": settings.seed,
        "number of chains": settings.chains,
    }


def check_identity(saved: Mapping[str, Any], identity: Mapping[str, Any], model: str, folder: Path) -> None:
    """Raises unless a run of this ``identity`` can continue the ``saved`` one."""
    if saved.get("version of snplateau") == _FIRST_RELEASE:
        saved = {**saved, "model": spec.digest(spec.first_release(model)), "version of the sampler": 1}
    for name, value in {"engine": None, **identity}.items():  # The native engine does not name itself.
        if saved.get(name) != value:
            raise SnplateauError(
                f"The checkpoint {folder} was made with another {name}: run without --resume to start afresh."
            )


def make_folder(folder: Path) -> None:
    """A full disk is a `WriteError`, which a run may outlast."""
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        kind = WriteError if error.errno in NO_ROOM else SnplateauError
        raise kind(f"Cannot make the checkpoint folder {folder}: {error.strerror}.") from error


def remove_folder(folder: Path) -> None:
    """Removes what a kill left half written, and then the folder if nothing else is in it."""
    for scratch in folder.glob(f"{SCRATCH_PREFIX}*"):
        shutil.rmtree(scratch, ignore_errors=True)
    with contextlib.suppress(OSError):
        folder.rmdir()


def save(folder: Path, model: str, identity: Mapping[str, Any], state: Mapping[str, Any]) -> None:
    """``identity`` is from `identity_of`."""
    make_folder(folder)
    with replacing(folder / f"{model}.npz") as scratch, scratch.open("wb") as file:
        np.savez(file, identity=json.dumps(identity), **state)


def load(folder: Path, model: str, identity: Mapping[str, Any]) -> dict[str, np.ndarray] | None:
    """The saved state, or None if there is none."""
    path = folder / f"{model}.npz"
    if not path.is_file():
        return None
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            state = dict(archive)
        saved = json.loads(str(state.pop("identity")))
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        if cause := system_cause(error):
            raise SnplateauError(f"Cannot read the checkpoint {path}: {cause}.") from error
        raise SnplateauError(
            f"The checkpoint {path} is damaged: run without --resume to start afresh."
        ) from error
    check_identity(saved, identity, model, folder)
    return state


class Keeper:
    """The archive of one ``model`` in the checkpoint that ``settings`` names, if it names one."""

    def __init__(self, settings: Settings, model: str, identity: Mapping[str, Any]) -> None:
        self.folder, self.resume = settings.checkpoint, settings.resume
        self.model, self.identity = model, identity
        self.has_saved, self._warned = False, False
        self._next = time.monotonic() + CHECKPOINT_SECONDS

    def load(self) -> dict[str, np.ndarray] | None:
        """The state from which to resume, if any."""
        return load(self.folder, self.model, self.identity) if self.resume and self.folder else None

    def save_if_due(self, state: Callable[[], Mapping[str, Any]]) -> None:
        if time.monotonic() >= self._next:
            self.save(state)

    def save(self, state: Callable[[], Mapping[str, Any]]) -> None:
        """An empty state is not worth a file. A full disk costs only a warning: the run can still finish."""
        started = time.monotonic()
        if self.folder is None or not (arrays := state()):
            return
        try:
            save(self.folder, self.model, self.identity, arrays)
        except WriteError as error:
            if not self._warned:
                logging.getLogger(__name__).warning(f"{error} The work goes on without that checkpoint.")
            self._warned = True
        ended, self.has_saved = time.monotonic(), True
        self._next = ended + max(CHECKPOINT_SECONDS, (ended - started) / CHECKPOINT_SHARE)


def clear(folder: Path, models: Iterable[str] = ()) -> None:
    """Removes the files of the registered priors and of these ``models``, and then the folder if empty."""
    with contextlib.suppress(OSError):
        for model in (*PRIORS, CLASSES, *models):
            (folder / f"{model}.npz").unlink(missing_ok=True)
        remove_folder(folder)
