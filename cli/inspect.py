"""``snplateau inspect``."""

import sys
from pathlib import Path
from typing import Any

import click

from snplateau.cli.options import GroupedCommand
from snplateau.cli.reading import read_from_options, reading_options
from snplateau.data.wording import listing

EXAMPLES = """\b
Examples:
  snplateau inspect lightcurves/ --objects catalogue.csv
  snplateau inspect tonight.txt --redshift 0.04 --band R=ztfr --csv
"""


@click.command(cls=GroupedCommand, epilog=EXAMPLES)
@click.argument(
    "paths", metavar="PATH...", nargs=-1, required=True, type=click.Path(path_type=Path, readable=False)
)
@click.option("--csv", is_flag=True, help="Print the rows as read, in microjanskys. A limit has flux 0.")
@reading_options
def inspect(paths: tuple[Path, ...], csv: bool, **options: Any) -> None:
    """Say what was read from photometry, and what was dropped and assumed.

    PATH is a file, a folder, an archive or a glob. The format is recognised from the content.
    """
    from snplateau.data.description import csv_blocks, describe

    survey = read_from_options(paths, options)
    if not csv:
        text = "\n".join(describe(survey))
        encoding = sys.stdout.encoding or "utf-8"
        click.echo(text.encode(encoding, "replace").decode(encoding))
        return
    for note in survey.notes:
        click.echo(note, err=True)
    if len(
        unknown := survey.objects.index[survey.objects["redshift"].isna() & survey.objects["distmod"].isna()]
    ):
        hint = "--objects or --redshift gives one; classify and the models smooth and mixture need none"
        click.echo(f"No redshift is known for {listing(unknown)} ({hint}).", err=True)
    for block in csv_blocks(survey):
        click.echo(block.encode(), nl=False)
