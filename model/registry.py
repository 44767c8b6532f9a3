"""What the product offers, by name: models, curves, noise models, samplers and shipped populations.

The commands' choices, the dashboard's menus and the reader of a stored model all look here. An entry may be
the text ``"module:name"``, which is imported on first use, so that listing the choices costs nothing.

Another package adds to them by calling `Registry.add` in a module that it lists under the entry points
``snplateau.plugins``.
"""

import warnings
from collections.abc import Iterator, Mapping
from importlib.metadata import entry_points
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from snplateau.data.errors import SnplateauError

_plugins_loaded = False


def _load_plugins() -> None:
    global _plugins_loaded
    if not _plugins_loaded:
        _plugins_loaded = True  # First, since a plugin may itself look in a registry.
        for plugin in entry_points(group="snplateau.plugins"):
            try:
                plugin.load()
            except Exception as error:  # Another package's fault must not stop those who do not use it.
                warnings.warn(f"The snplateau plugin {plugin.name} did not load: {error!r}", stacklevel=2)


class Registry(Mapping[str, Any]):
    """Things of one sort, in the order of a menu. ``sort`` is what an error calls one of them."""

    def __init__(self, sort: str, **entries: Any) -> None:
        self.sort, self._entries = sort, entries

    def add(self, name: str, entry: Any) -> None:
        """Offers one more. A name is never given to a second thing, since stored fits refer to it."""
        if name in self._entries and self[name] is not entry:
            raise SnplateauError(f"There is already a {self.sort} called {name!r}.")
        self._entries[name] = entry

    def remove(self, name: str) -> None:
        del self._entries[name]

    def find(self, name: str) -> Any:
        """The named entry, or an error that lists the choices."""
        if name not in self:
            raise SnplateauError(f"There is no {self.sort} called {name!r}: choose from {', '.join(self)}.")
        return self[name]

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            raise KeyError(name)
        entry = self._entries[name]
        return resolve_name(entry) if isinstance(entry, str) else entry

    def __contains__(self, name: object) -> bool:
        if name not in self._entries:
            _load_plugins()
        return name in self._entries

    def __iter__(self) -> Iterator[str]:
        _load_plugins()
        return iter(self._entries)

    def __len__(self) -> int:
        _load_plugins()
        return len(self._entries)


PRIORS = Registry(
    "model",
    smooth="snplateau.model.smooth.definition:smooth",
    mixture="snplateau.model.classes.mixture:mixture",
    paper="snplateau.model.piecewise.paper:paper",
    individual="snplateau.model.piecewise.individual:individual",
    coupled="snplateau.model.piecewise.coupled:coupled",
)
"""The choices of ``--model``: functions from the bands' effective wavelengths, in Å, to a `Model`."""

DEFAULT_MODEL, DEFAULT_POPULATION = "smooth", "snii"

MOST_TO_LEARN_FROM = 5000
"""So many fix the mean t_pt to a fraction of a day, and each takes over 1 MB of memory while they do."""
FEWEST_TO_LEARN_FROM = 20
"""Fewer SNe are by default fitted under `DEFAULT_POPULATION`. See benchmarks/smooth/fewest.py."""

# The classes that a stored model may name, each under its ``kind``.
MODEL_KINDS = Registry(
    "kind of model",
    effects="snplateau.model.piecewise.model:PiecewiseModel",
    smooth="snplateau.model.smooth.model:SmoothModel",
    mixture="snplateau.model.classes.mixture:MixtureModel",
    normal="snplateau.model.generic.prior:NormalPrior",
)
# What samples each kind of model: its own `Sampler`, and its `StanProgram` if it has one.
SAMPLERS = Registry(
    "sampler",
    effects="snplateau.model.piecewise.sampler.engine:PiecewiseSampler",
    smooth="snplateau.model.smooth.sampler.engine:SmoothSampler",
    mixture="snplateau.model.classes.mixture_sampler:MixtureSampler",
    normal="snplateau.model.generic.metropolis:MetropolisSampler",
)
STAN_PROGRAMS = Registry(
    "Stan program",
    effects="snplateau.model.piecewise.stan.program:PiecewiseProgram",
    smooth="snplateau.model.smooth.stan:SmoothProgram",
)
CURVES = Registry(
    "curve",
    piecewise="snplateau.model.piecewise.curve:PiecewiseCurve",
    smooth="snplateau.model.smooth.curve:SmoothCurve",
)
NOISES = Registry(
    "noise model",
    independent="snplateau.model.curves.noise:IndependentNoise",
    wiggles="snplateau.model.smooth.noise:WiggleNoise",
)

SHIPPED = Path(__file__).parent / "shipped"
POPULATION_VERSIONS = {
    "snii@1": SHIPPED / "snii_population.nc",
    "snii@2": SHIPPED / "snii_population_2.nc",
    "ps1": SHIPPED / "ps1_population.nc",
}
"""The populations that ship, oldest version first. One that was released is never rebuilt: add the next."""
SHIPPED_POPULATIONS = {name.partition("@")[0]: path for name, path in POPULATION_VERSIONS.items()}
"""The newest version of each."""


def shipped_population(name: str) -> Path | None:
    """The file of the population that ships under a name such as ``snii`` or ``snii@1``."""
    return (SHIPPED_POPULATIONS | POPULATION_VERSIONS).get(name)
