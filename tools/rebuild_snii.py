"""Rebuilds the population `snii` and the example that is simulated from it. ``make snii`` runs it."""

from pathlib import Path

import click

from snplateau.model import example_path, fit, load_fit, simulate
from tools.rebuild_ps1 import write_example, write_population

SURVEYS = ("ps1", "forced_ii", "nearby")
CREDIT = (
    "Learned from SNe II of the Pan-STARRS1 Medium Deep Survey (Sanders et al. 2015); of ZTF's forced "
    "photometry (Masci et al. 2019, 2023), as collected by Pellegrino, Pritchard & Crawford; and of nearby "
    "samples (Anderson et al. 2014; Faran et al. 2014; Galbany et al. 2016; Valenti et al. 2016; de Jaeger "
    "et al. 2019; and others, through Guillochon et al. 2017). "
    "It holds draws of the population's parameters, and none of their data."
)
EXAMPLE_SNE = 10


@click.command()
@click.argument("data", type=click.Path(exists=True, path_type=Path))
@click.option("--keep", type=click.Path(path_type=Path), help="Save the whole fit here too.")
def main(data: Path, keep: Path | None) -> None:
    """DATA is the folder that holds ps1, forced_ii and nearby, or a standard `smooth` fit of the three."""
    if data.is_file():
        learned = load_fit(data)
    else:
        surveys = [data / name for name in SURVEYS]
        learned = fit(surveys, model="smooth", individual=False, max_minutes=120, output=keep)
    write_population(learned, "snii", CREDIT)
    survey = simulate(EXAMPLE_SNE, seed=1, population="snii")
    write_example(fit(survey, model="smooth", seed=1), example_path("smooth"))


if __name__ == "__main__":
    main()
