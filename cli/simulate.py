"""``snplateau simulate``."""

from pathlib import Path
from typing import Any

import click

from snplateau.cli.options import PATH
from snplateau.model.fitting.options import POPULATION_METAVAR
from snplateau.model.registry import DEFAULT_POPULATION

EXAMPLES = """\b
Examples:
  snplateau simulate --n-sn 75 --seed 1 -o survey
  snplateau simulate --n-sn 200 --plateau 100 --plateau-spread 5 -o narrow
  snplateau simulate --cadence baseline.db --redshifts 0.02 0.3 --n-sn 200 -o rubin
"""


@click.command(epilog=EXAMPLES)
@click.option(
    "-o", "--output", required=True, metavar="DIR", type=click.Path(path_type=Path), help="Write here."
)
@click.option("--n-sn", type=int, default=75, show_default=True, metavar="N", help="How many are found.")
@click.option(
    "--seed", type=click.IntRange(min=0), default=0, metavar="S", help="The same seed, the same survey."
)
@click.option(
    "--population",
    default=DEFAULT_POPULATION,
    show_default=True,
    metavar=POPULATION_METAVAR,
    help="Draw from this population.",
)
@click.option(
    "--cadence",
    type=PATH,
    metavar="FILE",
    help="Observe on a table of visits (field, mjd, band, m5), an OpSim database, or a survey's own dates.",
)
@click.option(
    "--redshifts",
    type=(float, float),
    metavar="FROM TO",
    help="With a cadence, draw SNe by volume in this range. Default: as far as its depth reaches.",
)
@click.option("--plateau", type=float, metavar="DAYS", help="Set the median plateau.")
@click.option(
    "--plateau-spread", type=float, metavar="DAYS", help="Set half the plateaus' central 68% interval."
)
def simulate(output: Path, **options: Any) -> None:
    """Make a survey whose true parameters are known: like PS1, or on a cadence.

    Writes photometry.csv, objects.csv and truth.nc. It replaces an earlier simulation, but no other survey.
    """
    from snplateau.data.wording import count
    from snplateau.model import simulate as make_survey

    survey = make_survey(**options)
    survey.write(output)
    click.echo("\n".join(survey.notes), err=True)
    sne = count(len(survey.objects), "simulated SN", "simulated SNe")
    click.echo(f"Wrote {len(survey.photometry):,} points of {sne} to {output}.")
