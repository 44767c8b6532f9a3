"""The options of a fit. The command, `fit` and the page's form are made from them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from snplateau.data.declaring import option
from snplateau.data.errors import SnplateauError
from snplateau.data.options import CHOOSING, PLACING, FilePath
from snplateau.model.registry import (
    DEFAULT_MODEL,
    DEFAULT_POPULATION,
    FEWEST_TO_LEARN_FROM,
    PRIORS,
    SHIPPED_POPULATIONS,
)
from snplateau.model.sampling.options import RUNNING, RunOptions
from snplateau.model.stan.options import StanOptions

POPULATION_METAVAR = "|".join(["FIT.nc", *SHIPPED_POPULATIONS])
PREPARING = ("dust", "sed", "kcorrect", "cosmology")
"""The options that `prepare` takes."""

_SAMPLING = "Sampling"


@dataclass(frozen=True, kw_only=True)
class FitOptions(RunOptions):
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
    update: bool = option(
        "switch", "Keep the output's SNe whose data have not changed, and fit the rest under its stored "
        f"population, or else {DEFAULT_POPULATION}.", False, group=RUNNING)
    covariates: Iterable[str] | None = option(
        "names", "Let the population's mean depend on this column of the table of objects, of numbers or of "
        "groups. The population is then learned, however few the SNe are.",
        label="Covariates", example="columns, with commas", flag="--covariate", metavar="COLUMN",
        group=_SAMPLING)
    prior: Any = option(
        "file", "Change centres and widths of the population's prior, by name, from a TOML file. The "
        "population is then learned, however few the SNe are.",
        group=_SAMPLING, label="Changes to the prior", python_type="path or dict")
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
    kcorrect: bool = option(
        "switch", "Apply K-corrections. On by default.", True, group=PLACING, label="K-corrections")
    sed: FilePath | None = option(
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
        group=RUNNING, label="Time cap (min)", example="none", metavar="M")
    individual: bool | None = option(
        "switch", "Also fit each SN alone, which shows what pooling did. On by default.", group=_SAMPLING)
    output: FilePath | None = option(
        "object", "A file in which to save the fit too. It may take the place of an earlier fit that is "
        "not an input. If it cannot be written, the draws stay in the checkpoint.",
        python_type="path")
    stan: StanOptions | None = option(
        "object", 'The options of ``engine="stan"``.', python_type="snplateau.model.stan.StanOptions")
    exclude: Iterable[str] | None = option("object", "SNe to leave out.", python_type="iterable of str")
    exclude_from: FilePath | None = option(
        "object", "More of them: a list of names, or a review file, whose bad SNe are left out.",
        python_type="path")
    # fmt: on

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_minutes is not None and not self.max_minutes > 0:
            raise SnplateauError(
                f"The time cap must be a positive number of minutes, not {self.max_minutes:g}."
            )
        if self.sed is not None and not self.kcorrect:
            raise SnplateauError("--sed is for K-corrections, which --no-kcorrect switches off.")

    @property
    def files(self) -> list[Any]:
        """Whatever may name a file that the fit reads, and so must not replace."""
        of_stan = (self.stan.init, self.stan.stan_file) if self.stan else ()
        return [self.population, self.prior, self.completeness, self.sed, self.exclude_from, *of_stan]

    @property
    def preparation(self) -> dict[str, Any]:
        """The arguments of `prepare`."""
        return {name: getattr(self, name) for name in PREPARING}
