"""``snplateau report``."""

from pathlib import Path
from typing import Any

import click

from snplateau.cli.options import flags
from snplateau.data.options import Options

EXAMPLES = """\b
Examples:
  snplateau report ps1.nc -o ps1.html
  snplateau report ps1.nc --band ps1::i --sn PS1-12bku --sn PS1-10zu -o two.html
"""


@click.command(epilog=EXAMPLES)
@click.argument("path", metavar="FIT.nc", type=click.Path(path_type=Path, readable=False))
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="REPORT.html",
    type=click.Path(path_type=Path),
    help="Write here.",
)
@click.option("--band", help="Quote results in this band. Default: the nearest to r.")
@click.option("--sn", multiple=True, metavar="NAME", help="Draw only this SN's curves. Repeatable.")
@flags(Options, "exclude", "exclude_from")
def report(path: Path, output: Path, band: str | None, sn: tuple[str, ...], **excluded: Any) -> None:
    """Write a fit as one HTML file that opens offline.

    It has the convergence verdict, the population's results and every SN's curves.
    """
    from snplateau.cli.progress import reporting
    from snplateau.dashboard.report.document import write_report

    with reporting() as progress:
        write_report(path, output, band=band, sne=sn, progress=progress, **excluded)
    click.echo(f"Wrote {output} ({output.stat().st_size / 1e6:.1f} MB).")
