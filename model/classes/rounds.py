"""How far the model `mixture` has come in learning its classes, and that part of its checkpoint."""

import hashlib
import json
from dataclasses import replace
from typing import Any

import numpy as np

from snplateau.model.classes.population import LEARNED, Classes
from snplateau.model.classes.transients import Transient
from snplateau.model.sampling import checkpoint
from snplateau.model.sampling.settings import Settings


class Rounds:
    """All that one round hands to the next. ``n_done`` counts them, and the last one fills in ``rows``.

    It begins as any checkpoint of the same run left it. ``labels`` are what is known of the types.
    """

    def __init__(
        self, transients: list[Transient], labels: np.ndarray, classes: Classes, settings: Settings
    ) -> None:
        self.transients, self.classes, self.rng = transients, classes, np.random.default_rng(settings.seed)
        self.n_done, self.shares, self.rows = 0, np.empty(0), dict[str, dict[str, Any]]()
        digest = hashlib.sha256(labels.tobytes())
        for each in transients:
            digest.update(
                f"{each.name} {each.window}".encode() + each.points.tobytes() + each.places.tobytes()
            )
            digest.update(str(each.host).encode() * each.has_host)
        identity = {"input": digest.hexdigest(), "model": classes.digest(), "seed": settings.seed}
        self._keeper = checkpoint.Keeper(settings, checkpoint.CLASSES, identity)
        if (state := self._keeper.load()) is not None:
            self._restore(state)

    def finish_one(self) -> None:
        """Counts a round, and saves the state."""
        self.n_done += 1
        self._keeper.save(self._state)

    def _state(self) -> dict[str, Any]:
        """The points are kept because the first round may enlarge their errors."""
        floors = [each.floor for each in self.transients]
        facts = json.dumps([self.n_done, self.rng.bit_generator.state, floors, self.rows])
        points = np.concatenate([each.points for each in self.transients])
        classes = {name: getattr(self.classes, name) for name in LEARNED}
        return classes | {"facts": facts, "points": points, "share_draws": self.shares}

    def _restore(self, state: dict[str, np.ndarray]) -> None:
        self.n_done, self.rng.bit_generator.state, floors, self.rows = json.loads(str(state["facts"]))
        self.classes = replace(self.classes, **{name: state[name] for name in LEARNED})  # type: ignore[arg-type]
        self.shares = state["share_draws"]
        points = np.split(state["points"], np.cumsum([len(each.points) for each in self.transients])[:-1])
        self.transients = [
            replace(each, points=own, floor=floor)
            for each, own, floor in zip(self.transients, points, floors, strict=True)
        ]
