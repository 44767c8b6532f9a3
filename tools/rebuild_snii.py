"""Rebuilds the population `snii` and the example that is simulated from it. ``make snii`` runs it."""

from dataclasses import replace
from pathlib import Path

import click
import xarray as xr

from snplateau.data.prepare import prepare
from snplateau.model import example_path, fit, load_fit, simulate
from snplateau.model.curves.model import get_model
from snplateau.model.fitting.recipe import Recipe
from snplateau.model.fitting.refitting import Prepared
from tools.rebuild_ps1 import write_example, write_population

SURVEYS = ("ps1", "forced_ii", "nearby")
CREDIT = (
    "Learned from SNe II of the Pan-STARRS1 Medium Deep Survey (Sanders et al. 2015); of ZTF's forced "
    "photometry (Masci et al. 2019, 2023), as collected by Pellegrino, Pritchard & Crawford; and of nearby "
    "samples (Anderson et al. 2014; Faran et al. 2014; Galbany et al. 2016; Valenti et al. 2016; de Jaeger "
    "et al. 2019; and others, through Guillochon et al. 2017). "
    "It holds draws of the population's parameters, and none of their data."
)
EXAMPLE_SNE, EXAMPLE_DRAWS = 40, 250


def example() -> xr.DataTree:
    """A standard fit that keeps fewer draws, so that it is small enough to ship."""
    curves = prepare(simulate(EXAMPLE_SNE, seed=1, population="snii"), free_redshift=True)
    model = replace(get_model("smooth"), n_draws=EXAMPLE_DRAWS)
    return fit(Prepared(light_curves=curves, by=Recipe(model=model, population_for_few=None, seed=1)))


@click.command()
@click.argument("data", type=click.Path(exists=True, path_type=Path), required=False)
@click.option("--keep", type=click.Path(path_type=Path), help="Save the whole fit here too.")
def main(data: Path | None, keep: Path | None) -> None:
    """DATA is the folder that holds ps1, forced_ii and nearby, or a standard `smooth` fit of the three.

    Without it, only the example is rebuilt.
    """
    if data is not None:
        surveys, options = [data / name for name in SURVEYS], {"individual": False, "max_minutes": 120}
        learned = load_fit(data) if data.is_file() else fit(surveys, model="smooth", output=keep, **options)
        write_population(learned, "snii", CREDIT)
    write_example(example(), example_path("smooth"))


if __name__ == "__main__":
    main()
