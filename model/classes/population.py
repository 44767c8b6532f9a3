"""The learned classes: plain numbers, which ship with the package or lie in a `mixture` fit."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import scipy
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.model.classes.definition import CLASSES
from snplateau.model.classes.grid import Grid
from snplateau.model.classes.hosts import Hosts
from snplateau.model.curves.base import MAG_PER_EFOLD
from snplateau.model.smooth.sampler.packing import zeros

TYPICAL_LEVELS = np.array([1, 0.9, 0.75, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01])

LEARNED = {
    "modes": ("node", "mode"),
    "class_index": ("family",),
    "weight": ("family",),
    "mean": ("family", "node"),
    "root": ("family", "mode", "other_mode"),
    "waiting": ("class", "delay"),
    "share": ("class",),
    "trust": ("class_and_two",),
    "trusted_share": ("class",),
    "oddness": ("class", "level"),
}
"""What is learned."""
_FIXED = {"levels": ("level",), "rival_mean": ("rival", "node"), "rival_spread": ("rival",)}
_HOSTS = {"host_centre": ("class", "of_host"), "host_scale": ("class", "of_host", "other_of_host")}

_UNREADABLE = "These classes are damaged, or are of a newer snplateau."
_FORM = 2
_FIRST_FORM = Path(__file__).parent / "version_1.json"
"""The grid and the `_FIXED` arrays, which classes of that form do not carry. It is never edited."""


@dataclass(frozen=True)
class Classes:
    """Each class is a mixture of a few *families*, and each family a Gaussian process on the ``grid``.

    A member's absolute AB magnitudes are ``mean + modes @ root @ x``, for standard normal x. ``weight`` is a
    family's share of its class. ``waiting`` is the
    chance of each of `Grid.delays` where there are detections alone. ``share`` is each class's in the sample.

    ``trust`` recalibrates the evidence (see `probabilities`) in a sample that had the ``trusted_share``, and
    ``oddness`` has the `Weighing.oddness` that each of the ``levels`` of held-out SNe exceeded. The rivals
    are those of `definition.RIVALS`. Without ``hosts``, an object's host is no evidence.
    """

    modes: np.ndarray
    class_index: np.ndarray
    weight: np.ndarray
    mean: np.ndarray
    root: np.ndarray
    waiting: np.ndarray
    share: np.ndarray
    trust: np.ndarray
    trusted_share: np.ndarray
    oddness: np.ndarray
    grid: Grid
    levels: np.ndarray
    rival_mean: np.ndarray
    rival_spread: np.ndarray
    hosts: Hosts | None = None

    @cached_property
    def tables(self) -> np.ndarray:
        """The mean and then each mode, in ln flux, over (family, phase, wavelength, mode)."""
        magnitudes = np.concatenate([self.mean[..., None], self.modes @ self.root], axis=-1)
        tables = zeros(len(self.mean), self.grid.n_phases, self.grid.n_wavelengths, magnitudes.shape[-1])
        tables[:] = magnitudes.reshape(tables.shape) / -MAG_PER_EFOLD
        return tables

    @cached_property
    def rivals(self) -> "Classes":
        """With its rivals in place of its families."""
        n = len(self.rival_spread)
        return replace(
            self,
            class_index=np.full(n, CLASSES.index("II")),  # They wait as long to be found.
            weight=np.full(n, 1 / n),
            mean=self.rival_mean,
            root=self.rival_spread[:, None, None] * np.eye(self.modes.shape[1]),
        )

    def of_class(self, index: int) -> "Classes":
        """With that class's families alone."""
        return self._one_by_one[index]

    @cached_property
    def _one_by_one(self) -> list["Classes"]:
        """Kept, so that their `tables` are made once."""
        names = [name for name, dims in LEARNED.items() if dims[0] == "family"]
        chosen = (self.class_index == index for index in range(len(CLASSES)))
        return [replace(self, **{name: getattr(self, name)[own] for name in names}) for own in chosen]

    def probabilities(self, log_evidence: np.ndarray) -> np.ndarray:
        """From the evidence over (..., class).

        A wrong model is overconfident, and the more so the larger its lead. So each class's lag behind the
        best is softened, to k ln(1 + lag / k) / T, and an offset is added. ``trust`` has ln T, ln k and the
        offsets.
        """
        (temperature, knee), posterior = np.exp(self.trust[:2]), log_evidence + np.log(self.trusted_share)
        lag = posterior.max(axis=-1, keepdims=True) - posterior
        with np.errstate(divide="ignore"):
            reweighted = self.trust[2:] + np.log(self.share / self.trusted_share)
        return scipy.special.softmax(reweighted - knee * np.log1p(lag / knee) / temperature, axis=-1)

    def p_typical(self, class_index: int, oddness: float) -> float:
        """The share of the class's held-out members that were odder.

        Past the last level it falls exponentially.
        """
        known = self.oddness[class_index]
        return float(np.exp(np.interp(oddness, known, np.log(self.levels)) - max(oddness - known[-1], 0)))

    def with_shares(self, shares: Mapping[str, float]) -> "Classes":
        """The classes that are not named divide what is left, in their present proportions."""
        if unknown := [name for name in shares if name not in CLASSES]:
            raise SnplateauError(
                f"There is no class called {unknown[0]!r}: choose from {', '.join(CLASSES)}."
            )
        named, given = (
            np.isin(CLASSES, list(shares)),
            np.array([shares.get(name, 0.0) for name in CLASSES], float),
        )
        if not (given.min() >= 0 and given.sum() <= 1.01 and (given.sum() >= 0.99 or not named.all())):
            raise SnplateauError("The classes' shares must not be negative, and must add up to 1.")
        share = given + max(1 - given.sum(), 0) * self.share * ~named / max(self.share[~named].sum(), 1e-300)
        return replace(self, share=share / share.sum()) if shares else self

    def digest(self) -> str:
        arrays = [*(getattr(self, name) for name in LEARNED), *(astuple(self.hosts) if self.hosts else ())]
        return hashlib.sha256(b"".join(each.tobytes() for each in arrays)).hexdigest()

    def to_dataset(self) -> xr.Dataset:
        variables = {name: (dims, getattr(self, name)) for name, dims in (LEARNED | _FIXED).items()}
        if self.hosts:
            variables |= {
                name: (_HOSTS[name], x) for name, x in zip(_HOSTS, astuple(self.hosts), strict=True)
            }
        attrs = {"grid_version": _FORM, "grid": json.dumps(asdict(self.grid))}
        return xr.Dataset(variables, {"class": list(CLASSES)}, attrs)

    @classmethod
    def from_dataset(cls, stored: xr.Dataset) -> "Classes":
        if (form := stored.attrs.get("grid_version")) not in (1, _FORM):
            raise SnplateauError(_UNREADABLE)
        try:
            if form == 1:
                found = json.loads(_FIRST_FORM.read_text("utf-8"))
            else:
                found = {"grid": json.loads(stored.attrs["grid"])}
            found |= dict(stored.data_vars)
            arrays = {name: np.array(found[name], float, order="C") for name in LEARNED | _FIXED}
            grid = Grid(**found["grid"] | {"delays": tuple(found["grid"]["delays"])})
            hosts = (
                Hosts(*(np.array(found[name], float) for name in _HOSTS)) if _HOSTS.keys() & found else None
            )
        except (LookupError, TypeError, ValueError) as error:
            raise SnplateauError(_UNREADABLE) from error
        return cls(grid=grid, hosts=hosts, **arrays | {"class_index": arrays["class_index"].astype(int)})
