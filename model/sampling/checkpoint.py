"""A sampler's state in a run's checkpoint: one NumPy archive for each model, and no pickle."""

import hashlib
import json
import logging
import os
import time
import zipfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves, input_hash, is_same_input
from snplateau.model.curves import spec
from snplateau.model.curves.model import Model
from snplateau.model.sampling.settings import Settings

CHECKPOINT_SECONDS, CHECKPOINT_SHARE = 15.0, 0.03
"""Checkpoints are at least this far apart, and take at most this share of the time."""

CLASSES = "classes"
"""The archive of what `mixture` learns before it samples."""

_FIRST_RELEASE = "132cb63bf76fc7868c6f43874197eeb2af3ff558e480002cd6dc5ebfaa95aba7"
"""The hash of its source, which the first release's checkpoints have in place of a model and a version."""

_FACTS = "table of objects"
_DAMAGE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)
_AGREE: dict[str, Callable[[Any, Any], bool]] = {"model": spec.is_same, "input": is_same_input}
"""How to compare what an older checkpoint may have recorded in another form."""

Identity = Mapping[str, Any]


def identity_of(model: Model, settings: Settings, **own: str) -> dict[str, Any]:
    """What a run's draws depend on: its ``own`` digests, its model, its sampler and its settings."""
    return own | {
        "model": spec.dumps(model),
        "version of the sampler": model.sampler_version,
        "effort": settings.effort,
        "seed": settings.seed,
        "number of chains": settings.chains,
    }


def digests_of(curves: LightCurves) -> dict[str, str]:
    """Of what the likelihood sees, and of all that is known of the SNe, such as their types."""
    facts = hashlib.sha256(json.dumps(curves.constant.attrs, sort_keys=True, default=str).encode())
    for name in sorted(map(str, curves.constant.variables)):
        facts.update(f"{name} {curves.constant[name].values.tolist()}".encode())
    return {"input": input_hash(curves), _FACTS: facts.hexdigest()}


def key_of(identity: Identity) -> str:
    """For the name of a file."""
    return hashlib.sha256(json.dumps(identity, sort_keys=True, default=int).encode()).hexdigest()[:16]


def difference(saved: Identity, identity: Identity, model: str) -> str | None:
    """The first thing that keeps a run of this ``identity`` from continuing the ``saved`` one, if any."""
    saved = {_FACTS: identity.get(_FACTS), **saved}  # Version 0.1.0 did not record them.
    if saved.get("version of snplateau") == _FIRST_RELEASE:
        saved |= {"model": spec.dumps(spec.first_release(model)), "version of the sampler": 1}
    wanted = {"engine": None, **identity}  # The native engine does not name itself.
    for name, value in wanted.items():
        if saved.get(name) != value and not (name in _AGREE and _AGREE[name](saved.get(name), value)):
            return name
    return None


def refuse_others(saved: Iterable[Identity], identity: Identity, model: str, folder: Path) -> None:
    """For a user who asked to resume: raises if there are ``saved`` runs, and this one is not among them."""
    if (differences := [difference(each, identity, model) for each in saved]) and all(differences):
        raise SnplateauError(
            f"The checkpoint {folder} was made with another {differences[0]}: "
            "run without --resume to start afresh, which leaves it as it is."
        )


class Keeper:
    """The archive of one ``model`` in the checkpoint of ``settings``, if there is one."""

    def __init__(self, settings: Settings, model: str, identity: Identity) -> None:
        self.checkpoint, self.model, self.identity = settings.checkpoint, model, identity
        self._name = f"{model}-{key_of(identity)}.npz"
        self._next = time.monotonic() + CHECKPOINT_SECONDS

    def load(self) -> dict[str, np.ndarray] | None:
        """The state that an earlier run of the same data and options left, if any."""
        if (checkpoint := self.checkpoint) is None:
            return None
        others = []
        # Version 0.1.0 named an archive by its model alone.
        for path in (checkpoint.own(self._name), *checkpoint.folder.glob(f"{self.model}[-.]*npz")):
            try:
                with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                    others.append(saved := json.loads(str(archive["identity"])))
                    if difference(saved, self.identity, self.model) is None:
                        state = {name: archive[name] for name in archive if name != "identity"}
                        checkpoint.own(path.name)
                        checkpoint.take_up()
                        return state
            except FileNotFoundError:
                continue
            except _DAMAGE as error:
                if path.name in (self._name, f"{self.model}.npz"):
                    self._cannot_read(path, error, checkpoint.resume)
                    break
        if checkpoint.resume and not checkpoint.taken_up:
            refuse_others(others, self.identity, self.model, checkpoint.folder)
        return None

    @staticmethod
    def _cannot_read(path: Path, error: Exception, resume: bool) -> None:
        """A failing disk may recover, so only damage is a reason to sample again."""
        if isinstance(error, OSError) and error.errno:
            cause = os.strerror(error.errno).lower()
            raise SnplateauError(f"Cannot read the checkpoint {path}: {cause}.") from error
        if resume:
            raise SnplateauError(
                f"The checkpoint {path} is damaged: run without --resume to start afresh."
            ) from error
        logging.getLogger(__name__).warning(f"The checkpoint {path} is damaged, so its work is done again.")

    def save_if_due(self, state: Callable[[], Mapping[str, Any]]) -> None:
        if time.monotonic() >= self._next:
            self.save(state)

    def save(self, state: Callable[[], Mapping[str, Any]]) -> None:
        """An empty state is not worth a file."""
        started = time.monotonic()
        if self.checkpoint is None or not (arrays := state()):
            return
        with (
            self.checkpoint.if_there_is_room(),
            self.checkpoint.writing(self._name) as scratch,
            scratch.open("wb") as file,
        ):
            np.savez(file, identity=json.dumps(self.identity, default=int), **arrays)
        ended = time.monotonic()
        self._next = ended + max(CHECKPOINT_SECONDS, (ended - started) / CHECKPOINT_SHARE)
