"""``snplateau bolometric``."""

from pathlib import Path

import click

from snplateau.cli.options import PATH

EXAMPLES = """\b
Example:
  snplateau bolometric survey.nc --range 3500 9000
"""
_FORMATS = {
    "mjd": ".2f",
    "phase": "g",
    "log_l": ".3f",
    "temperature": ".0f",
    "radius": ".3e",
    "observed_share": ".2f",
}


@click.command(epilog=EXAMPLES)
@click.argument("path", metavar="FIT.nc", type=PATH)
@click.option(
    "--range",
    "wavelengths",
    type=(float, float),
    metavar="FROM TO",
    help="The rest-frame angstroms between which to integrate. By default, all from 1700 on.",
)
def bolometric(path: Path, wavelengths: tuple[float, float] | None) -> None:
    """Print each supernova's luminosity, temperature and radius through time.

    They are log_l in erg/s, temperature in K and radius in cm, each with its 68% interval. observed_share is
    the part of the light that lies in bands observed near that date: the rest comes from the population.
    """
    from snplateau.data.plaintext import with_text_protected
    from snplateau.model import bolometric as through_time
    from snplateau.model import load_fit, verdict
    from snplateau.model.results.contents import require_supernovae

    fit = load_fit(path)
    require_supernovae(fit)
    for i, sn in enumerate(fit["constant_data"].indexes["sn"]):
        table = with_text_protected(through_time(fit, sn, wavelengths=wavelengths))
        for name in table.columns[1:]:
            form = _FORMATS[name.removesuffix("_lo").removesuffix("_hi")]
            table[name] = table[name].map(f"{{:{form}}}".format, na_action="ignore")
        click.echo(table.to_csv(index=False, header=not i, lineterminator="\n"), nl=False)
    if fit.attrs.get("simulated"):
        click.echo("These supernovae are simulated.", err=True)
    if not (judged := verdict(fit)).converged:
        click.echo(judged.sentence, err=True)
