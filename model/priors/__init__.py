"""The priors. Each is a description that the sampler, the simulator and the summaries read."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from snplateau.data.errors import SnplateauError
from snplateau.model.priors import coupled, individual, paper
from snplateau.model.priors.description import Prior

PRIORS: dict[str, Callable[[np.ndarray], Prior]] = {
    "coupled": coupled.coupled,
    "paper": paper.paper,
    "individual": individual.individual,
}


def get_prior(name: str, wavelengths: ArrayLike) -> Prior:
    """The named prior, for bands of these effective wavelengths in Å."""
    if name not in PRIORS:
        raise SnplateauError(f"There is no model called {name!r}: choose from {', '.join(PRIORS)}.")
    return PRIORS[name](np.asarray(wavelengths, float))
