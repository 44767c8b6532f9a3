"""A batch of new supernovae under a stored population: fitting it, and keeping it until the run is whole."""

import json
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.engine import Draws, Settings
from snplateau.model.fitfile import assemble_fit, replacing, save_fit
from snplateau.model.native.conditional import sample_under
from snplateau.model.priors import get_prior
from snplateau.model.stored import Population


@dataclass(frozen=True)
class Batch:
    """The ``fit`` of those SNe that could be fitted, if any, and the cause for each that ``failed``."""

    fit: xr.DataTree | None
    failed: dict[str, str]


def fit_batch(curves: LightCurves, population: Population, settings: Settings) -> Batch:
    """An SN's draws do not depend on its company, so one that fails is found alone and left out."""
    try:
        return Batch(_fit(curves, population, settings), {})
    except (MemoryError, ImportError):
        raise
    except Exception as error:  # Whatever one SN's numbers provoke must not cost the others their fits.
        names = curves.constant["sn"].values
        if len(names) == 1:
            return Batch(None, {str(names[0]): " ".join(str(error).split()).rstrip(".") or repr(error)})
    failed = {}
    for position in range(len(names)):
        failed |= fit_batch(curves.take([position]), population, settings).failed
    good = np.flatnonzero(~np.isin(names, list(failed)))
    return Batch(_fit(curves.take(good), population, settings) if good.size else None, failed)


def _fit(curves: LightCurves, population: Population, settings: Settings) -> xr.DataTree:
    if not all(np.isfinite(curves.observed[name].values).all() for name in ("mjd", "lum", "lum_err")):
        raise SnplateauError("its luminosities are not finite")
    hypers = population.draws.expand_dims("chain")
    draws = sample_under(curves, get_prior(population.model, population.wavelength.values), hypers, settings)
    if not all(np.isfinite(variable.values).all() for variable in draws.groups["posterior"].values()):
        raise SnplateauError("its draws are not finite")
    draws = Draws(draws.groups | {"population": hypers}, draws.attrs)
    return assemble_fit(curves, draws, None, {"model": population.model, "population": population.name})


class Shelf:
    """A folder with a fit file for each finished batch. ``run`` says what is being fitted, and how."""

    def __init__(self, folder: Path, run: Mapping[str, Any], *, resume: bool) -> None:
        self._folder, self._record = folder, folder / "run.json"
        self._run = dict(run)
        if folder.is_dir() and not self._record.exists() and any(self._contents()):
            raise SnplateauError(f"{folder} is in the way of this fit's checkpoint: move it.")
        if resume and self._record.exists():
            self._check_same_run()
        elif resume and folder.is_file():
            raise SnplateauError(f"Cannot resume from {folder}: it belongs to another kind of fit.")
        else:
            self.clear()

    def _contents(self) -> list[Path]:
        return [path for path in self._folder.iterdir() if not path.name.startswith(".snplateau-")]

    def _check_same_run(self) -> None:
        try:
            earlier = dict(json.loads(self._record.read_text("utf-8")))
        except (ValueError, TypeError):
            raise SnplateauError(
                f"The checkpoint {self._folder} is damaged: start without resuming."
            ) from None
        if changed := [name for name, value in self._run.items() if earlier.get(name) != value]:
            raise SnplateauError(f"Cannot resume from {self._folder}: that run's {changed[0]} was different.")

    def _path(self, number: int, suffix: str) -> Path:
        return self._folder / f"batch-{number:06d}{suffix}"

    def has(self, number: int) -> bool:
        return self._path(number, ".json").exists()

    def keep(self, number: int, batch: Batch) -> None:
        """The list of failures is written last, and marks the batch as finished."""
        if not self._record.exists():
            self._folder.mkdir(exist_ok=True)
            _write_json(self._record, self._run)
        if batch.fit is not None:
            save_fit(batch.fit, self._path(number, ".nc"))
        _write_json(self._path(number, ".json"), batch.failed)

    def fits(self) -> list[Path]:
        return [
            path for path in sorted(self._folder.glob("batch-*.nc")) if path.with_suffix(".json").exists()
        ]

    def failed(self) -> dict[str, str]:
        records = (json.loads(path.read_text("utf-8")) for path in sorted(self._folder.glob("batch-*.json")))
        return {name: cause for record in records for name, cause in record.items()}

    def clear(self) -> None:
        if self._folder.is_dir():
            shutil.rmtree(self._folder)
        self._folder.unlink(missing_ok=True)


def _write_json(path: Path, content: Mapping[str, Any]) -> None:
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(content), "utf-8")
