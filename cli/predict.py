"""``snplateau predict``."""

from pathlib import Path

import click

from snplateau.cli.options import PATH, flags
from snplateau.data.options import Options

EXAMPLES = """\b
Example:
  printf 'sn,band,mjd\\nSIM-001,ps1::r,55700\\n' > times.csv
  snplateau predict survey.nc --at times.csv
"""


@click.command(epilog=EXAMPLES)
@click.argument("path", metavar="FIT.nc", type=PATH)
@click.option(
    "--at",
    "times",
    required=True,
    metavar="TIMES.csv",
    type=PATH,
    help="Rows of sn, band or wavelength, mjd and optionally flux_err_ujy.",
)
@click.option("--individual", is_flag=True, help="Use the individual fits, which know nothing of other SNe.")
@flags(Options, "date_order", "encoding")
def predict(path: Path, times: Path, individual: bool, **spelling: str | None) -> None:
    """Print the flux to expect on any dates, in any band.

    Adds q05, q50 and q95 to each row: quantiles of the observed flux in microjanskys. They include the
    scatter that the fit found, and the row's flux_err_ujy if it has one. A column wavelength, in
    observed angstroms, gives the spectrum.
    """
    from snplateau.data.plaintext import with_text_protected
    from snplateau.data.reading.times import read_times
    from snplateau.model import load_fit, verdict
    from snplateau.model import predict as expected
    from snplateau.model.results.contents import model_of

    fit = load_fit(path)
    bands, names = (list(fit["constant_data"].indexes[dim]) for dim in ("band", "sn"))
    rows = read_times(times, bands, names, any_band=bool(model_of(fit).spectral), **spelling)
    table = expected(fit, rows, individual=individual)
    if not (judged := verdict(fit, individual=individual)).converged:
        click.echo(judged.sentence, err=True)
    rounded = {name: table[name].map("{:.6g}".format) for name in ("q05", "q50", "q95")}
    click.echo(
        with_text_protected(table).assign(**rounded).to_csv(index=False, lineterminator="\n"), nl=False
    )
