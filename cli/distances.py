"""``snplateau distances``."""

from pathlib import Path

import click

from snplateau.cli.options import PATH

EXAMPLES = """\b
Example:
  snplateau distances survey.nc > distances.csv
"""


@click.command(epilog=EXAMPLES)
@click.argument("path", metavar="FIT.nc", type=PATH)
def distances(path: Path) -> None:
    """Print each supernova's distance, with its own left out.

    distmod comes from the SN's light and any covariates of the fit, such as its velocity, with its 68%
    interval. The zero point is that of the other SNe's distances.
    """
    from snplateau.cli.progress import reporting
    from snplateau.cli.summary import print_csv
    from snplateau.model import distances as from_light
    from snplateau.model import load_fit

    fit = load_fit(path)
    with reporting() as report:
        table = from_light(fit, progress=report)
    print_csv(table.round(dict.fromkeys(table.columns[1:-1], 3)).reset_index())
    if fit.attrs.get("simulated"):
        click.echo("These supernovae are simulated.", err=True)
