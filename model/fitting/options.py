"""The options of a fit. The command, `fit` and the page's form are made from them."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from snplateau.data.declaring import Declared, option
from snplateau.data.errors import SnplateauError
from snplateau.data.options import CHOOSING, PLACING
from snplateau.model.registry import (
    DEFAULT_MODEL,
    DEFAULT_POPULATION,
    FEWEST_TO_LEARN_FROM,
    PRIORS,
    SHIPPED_POPULATIONS,
)

PathLike = str | os.PathLike[str]

POPULATION_METAVAR = "|".join(["FIT.nc", *SHIPPED_POPULATIONS])
PREPARING = ("dust", "sed", "kcorrect", "cosmology")
"""The options that `prepare` takes."""

_SAMPLING = "Sampling"


@dataclass(frozen=True, kw_only=True)
class FitOptions(Declared):
    """What the user gave. `Recipe` has the defaults of those that say what is sampled."""

    # fmt: off
    effort: str | None = option(
        "choice", "Standard, the default, samples until the chains converge. Quick is a first look.",
        label="Effort", choices={"standard": "Until converged", "quick": "Quick look"})
    model: str | None = option(
        "choice", f"The curve and its prior, whose population is then learned. Default: {DEFAULT_MODEL}, "
        f"with fewer than {FEWEST_TO_LEARN_FROM} SNe fitted under the population {DEFAULT_POPULATION}.",
        choices=PRIORS, python_type="str")
    population: Any = option(
        "file", "Fit each SN under this stored population, with its model, and learn none.",
        metavar=POPULATION_METAVAR, python_type="str, path or xarray.DataTree")
    peak_limit: float | None = option(
        "number", "Keep the SNe that peak brighter than this apparent AB magnitude, and give the population "
        "by volume too.",
        group=CHOOSING, label="Complete to", example="peak mag", metavar="MAG")
    completeness: Any = option(
        "file", "Correct for selection with a table of peak magnitude and the share of SNe found there.",
        group=CHOOSING, label="Completeness table", metavar="TABLE", python_type="path or array")
    peak_band: str | None = option(
        "text", "The band of that peak. Default: whichever is brightest.",
        group=CHOOSING, label="Band of that peak", example="the brightest", metavar="BAND")
    cosmology: str | None = option(
        "text", "One of astropy's, such as Planck18, for SNe with no distance. Default: H0 70, Ωm 0.27.",
        group=PLACING, label="Cosmology", example="Planck18")
    dust: bool = option(
        "switch", "Remove Milky Way dust. On by default.", True, group=PLACING, label="Remove Milky Way dust")
    kcorrect: bool = option(
        "switch", "Apply K-corrections. On by default.", True, group=PLACING, label="K-corrections")
    sed: PathLike | None = option(
        "file", "K-correct with this template, whose columns are days, Å and F_λ.",
        group=PLACING, label="K-correction template")
    engine: str | None = option(
        "choice", "The model's own sampler, which is the default, or NUTS on its Stan program.",
        group=_SAMPLING, label="Engine", choices={"native": "Native", "stan": "Stan (NUTS)"})
    seed: int | None = option(
        "whole", "The same seed gives the same draws, however busy the machine. Default: 0.",
        group=_SAMPLING, label="Seed", example="0", within=(0, math.inf))
    chains: int | None = option(
        "whole", "The number of independent chains. It takes two to judge convergence. Default: 4.",
        group=_SAMPLING, within=(1, math.inf))
    max_minutes: float | None = option(
        "number", "Stop sampling after so many minutes, converged or not. Without it, a run that does not "
        "converge stops after a fixed number of sweeps.",
        group=_SAMPLING, label="Time cap (min)", example="none", metavar="M")
    individual: bool | None = option(
        "switch", "Also fit each SN alone, which shows what pooling did. On by default.", group=_SAMPLING)
    scheduler: Any = option(
        "text", "Work on this Dask cluster.",
        group=_SAMPLING, metavar="ADDRESS", python_type="str or distributed.Client")
    resume: bool = option(
        "switch", "Refuse to start if the checkpoint holds only the work of other options.", False,
        group=_SAMPLING)
    checkpoint: PathLike | None = option(
        "object", "A folder for the run's state, which a repeated call with the same data and options takes "
        "up. By default it is ``output`` with ``.checkpoint`` added. It goes once the fit is whole.",
        python_type="path")
    output: PathLike | None = option(
        "object", "A file in which to save the fit too. It may take the place of an earlier fit that is "
        "not an input. If it cannot be written, the draws stay in the checkpoint.",
        python_type="path")
    stan: Any = option(
        "object", 'The options of ``engine="stan"``.', python_type="snplateau.model.stan.StanOptions")
    progress: Any = option(
        "object", "Called about once a second with an object that has ``stage``, ``fraction`` and "
        "``seconds_left``. It cancels the fit by raising.", python_type="callable")
    exclude: Iterable[str] | None = option("object", "SNe to leave out.", python_type="iterable of str")
    exclude_from: PathLike | None = option(
        "object", "More of them: a list of names, or a review file, whose bad SNe are left out.",
        python_type="path")
    # fmt: on

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_minutes is not None and not self.max_minutes > 0:
            raise SnplateauError(f"--max-minutes must be above zero, not {self.max_minutes:g}.")
        if self.sed is not None and not self.kcorrect:
            raise SnplateauError("--sed is for K-corrections, which --no-kcorrect switches off.")

    @property
    def preparation(self) -> dict[str, Any]:
        """The arguments of `prepare`."""
        return {name: getattr(self, name) for name in PREPARING}
