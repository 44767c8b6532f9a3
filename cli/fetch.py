"""``snplateau fetch``."""

from pathlib import Path

import click

EXAMPLES = """\b
Examples:
  snplateau fetch ps1 -o ps1
  snplateau fetch ps1 --from sniip_hierarchical_2014 -o ps1
"""


@click.command(epilog=EXAMPLES)
@click.argument("sample", type=click.Choice(["ps1"], case_sensitive=False))
@click.option("--from", "source", metavar="DIR_OR_URL", help="A copy of the authors' files, for use offline.")
@click.option(
    "-o",
    "--output",
    default="ps1",
    show_default=True,
    metavar="DIR",
    type=click.Path(path_type=Path, readable=False),
    help="Write photometry.csv and objects.csv here.",
)
@click.option("--force", is_flag=True, help="Replace other files of those names.")
def fetch(sample: str, source: str | None, output: Path, force: bool) -> None:
    """Get the Pan-STARRS1 supernovae of Sanders et al. (2015).

    Downloads the authors' files at a fixed commit, checks them, and converts them to two tables.
    """
    from snplateau.data.ps1 import fetch_ps1
    from snplateau.data.survey import OBJECTS_FILE, PHOTOMETRY_FILE

    fetch_ps1(output, source, force=force)
    click.echo(f"Wrote {output / PHOTOMETRY_FILE} and {output / OBJECTS_FILE}.")
    click.echo("The data are from Sanders et al. 2015, ApJ 799, 208: cite that paper for them.", err=True)
