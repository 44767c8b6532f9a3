"""What the Stan engine needs to know of a model: its program, its data, its starts and its output."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.data.options import FilePath
from snplateau.model.curves.model import Model
from snplateau.model.io.fitfile import load_fit
from snplateau.model.registry import STAN_PROGRAMS
from snplateau.model.results.contents import model_of, posterior_of

PROGRAMS = {path.name: path for path in Path(__file__).parents[1].rglob("*.stan")}
"""Our programs and their parts, by file name. Each lies in the folder of its family."""
_INCLUDE = re.compile(r"^[ \t]*#include[ \t]+[\"<]?([^\">\n]+?)[\">]?[ \t]*(?://.*)?$", re.MULTILINE)


class StanProgram(ABC):
    """A model as a Stan program. `STAN_PROGRAMS` names the subclass for each kind of model."""

    def __init__(self, model: Any) -> None:
        self.model = model

    def source(self, stan_file: FilePath | None = None) -> str:
        """The text of the user's program, or else of the one that has the model's name."""
        return source(self.model.name, stan_file)

    @abstractmethod
    def data(self, curves: LightCurves) -> dict[str, Any]:
        """The program's data block."""

    @abstractmethod
    def starts(
        self, curves: LightCurves, chains: int, seed: int, init: FilePath | None = None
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


def stan_program_of(model: Model) -> StanProgram:
    if model.kind not in STAN_PROGRAMS:
        raise SnplateauError(f"The model {model.name} has no Stan program: use the native engine.")
    return STAN_PROGRAMS[model.kind](model)


@contextmanager
def earlier_draws(path: FilePath, curves: LightCurves, model: Model) -> Iterator[xr.Dataset]:
    """The posterior of these SNe and bands in the fit from which the chains are to start, opened lazily."""
    with load_fit(path, lazy=True) as fit:
        if model.hypers and (other := fit.attrs["model"]) != model.name:
            raise SnplateauError(f"{path} is a {other} fit, so it cannot start a {model.name} one.")
        if type(model_of(fit).curve) is not type(model.curve):
            raise SnplateauError(f"{path} cannot start this fit: it is of another curve.")
        posterior = posterior_of(fit, individual=not model.hypers and "posterior_individual" in fit.children)
        if missing := [hyper.name for hyper in model.hypers if hyper.name not in posterior]:
            raise SnplateauError(f"{path} cannot start this fit: it has no {missing[0]}.")
        labels = {dim: curves.constant[dim].values for dim in ("sn", "band")}
        for dim, wanted in labels.items():
            if missing := sorted(set(wanted) - set(posterior[dim].values)):
                raise SnplateauError(f"{path} cannot start this fit: it has no draws of {missing[0]}.")
        yield posterior.sel(labels)


def source(model: str, stan_file: FilePath | None = None) -> str:
    """The model's program, or the user's, as one text: CmdStan's includes break on paths with spaces."""
    if stan_file is None and f"{model}.stan" not in PROGRAMS:
        raise SnplateauError(f"The model {model} has no Stan program: use the native engine.")
    return _with_includes(PROGRAMS[f"{model}.stan"] if stan_file is None else Path(stan_file), ())


def vectorised(code: str) -> str:
    """The same program in the form that is fast in stanli. A curve that has been edited stays as it is."""
    plain, fast = (_with_includes(PROGRAMS[name], ()) for name in ("curve.stan", "curve_vectorised.stan"))
    return code.replace(plain, fast)


def _with_includes(path: Path, parents: tuple[Path, ...]) -> str:
    if path.resolve() in parents:
        raise SnplateauError(f"The Stan program {path} includes itself.")
    try:
        text = path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise SnplateauError(
            f"Cannot read the Stan program {path}: {str(error.strerror).lower()}."
        ) from error
    except UnicodeDecodeError as error:
        raise SnplateauError(f"The Stan program {path} is not UTF-8 text.") from error

    def included(match: re.Match[str]) -> str:
        beside = path.parent / match[1]
        chosen = beside if beside.exists() else PROGRAMS.get(match[1], beside)
        return _with_includes(chosen, (*parents, path.resolve())).rstrip("\n")

    return _INCLUDE.sub(included, text)
