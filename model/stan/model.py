"""What the Stan engine needs to know of a model: its program, its data, its starts and its output."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from pkgutil import resolve_name
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.model import Prior
from snplateau.model.stan.program import source

PathLike = str | os.PathLike[str]


class StanModel(ABC):
    """A prior as a Stan program. `Prior.stan_model` names the subclass."""

    def __init__(self, prior: Any) -> None:
        self.prior = prior

    def source(self, stan_file: PathLike | None = None) -> str:
        """The text of the user's program, or else of the one that has the prior's name."""
        return source(self.prior.name, stan_file)

    @abstractmethod
    def data(self, curves: LightCurves) -> dict[str, Any]:
        """The program's data block."""

    @abstractmethod
    def starts(
        self, curves: LightCurves, chains: int, seed: int, init: PathLike | None = None
    ) -> list[dict[str, Any]]:
        """The program's parameters for each chain: dispersed, or at draws of the fit file ``init``.

        With no population, each has the SNe along its first axis, since each SN is run by itself.
        """

    @abstractmethod
    def sn_shapes(self, curves: LightCurves) -> dict[str, tuple[int, ...]]:
        """The output that `supernovae` needs, and the shape of one draw of each."""

    @abstractmethod
    def supernovae(
        self, read: Callable[[str], np.ndarray], written: Collection[str], curves: LightCurves
    ) -> xr.Dataset:
        """The variables of each SN. ``read`` gives any of ``written`` over (chain, draw, ...)."""

    def sn_statistics(self, read: Callable[[str], np.ndarray]) -> dict[str, np.ndarray]:
        """Numbers over (chain, draw, sn) that belong in ``sample_stats``."""
        return {}


def stan_model_of(prior: Prior) -> StanModel:
    if prior.stan_model is None:
        raise SnplateauError(f"The model {prior.name} has no Stan program: use the native engine.")
    return resolve_name(prior.stan_model)(prior)
