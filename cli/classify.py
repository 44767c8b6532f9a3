"""``snplateau classify``."""

from pathlib import Path
from typing import Any

import click

from snplateau.cli.options import flag
from snplateau.cli.reading import reading_arguments, reading_options
from snplateau.cli.stopping import stop, terminated_as_interrupted
from snplateau.data.declaring import Option

EXAMPLES = """\b
Examples:
  snplateau classify survey -o types.csv
  snplateau classify survey --no-redshifts --first-days 20 -o early.csv
  snplateau classify survey --share Ia=0.5 --share II=0.35 -o types.csv
"""
_PATH = click.Path(path_type=Path, readable=False)
_PASSED_ON = ("population", "use_redshifts", "first_days", "dust", "cosmology", "resume", "scheduler")


@click.command(epilog=EXAMPLES)
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=_PATH)
@click.option("-o", "--output", required=True, metavar="TYPES.csv", type=_PATH, help="Write the table here.")
@click.option("--population", metavar="FIT.nc", help="Use the classes of this fit of the model mixture.")
@flag(
    Option(
        "pairs",
        "A class's share of this sample, as in Ia=0.5.",
        name="shares",
        flag="--share",
        metavar="CLASS=SHARE",
    )
)
@click.option(
    "--redshifts/--no-redshifts", "use_redshifts", default=True, help="Use those given. On by default."
)
@click.option(
    "--first-days", type=float, metavar="D", help="Use only so many days after each first detection."
)
@click.option("--resume", is_flag=True, help="Say so if there is no TYPES.csv.checkpoint to take up.")
@click.option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster.")
@click.option("--dust/--no-dust", default=True, help="Remove Milky Way dust. On by default.")
@click.option("--cosmology", metavar="NAME", help="One of astropy's, as Planck18. Default: H0 70, Ωm 0.27.")
@reading_options
def classify(paths: tuple[Path, ...], output: Path, shares: dict[str, str], **options: Any) -> None:
    """Give each light curve a type and a redshift.

    The classes are Ia, II, Ibc, IIn and SLSN. PATH is a file, a folder or a glob. A redshift may be exact,
    uncertain (redshift_err) or missing. The objects' own types are never used as evidence.
    """
    from snplateau.cli.progress import reporting
    from snplateau.data.reading.parts import SurveyParts, read_in_parts
    from snplateau.data.wording import count
    from snplateau.model.classes import classifying

    try:
        numbers = {name: float(share) for name, share in shares.items()}
    except ValueError:
        raise click.ClickException("A share is a number, as in --share Ia=0.5.") from None
    classifying.check_replaceable(output)
    try:
        with terminated_as_interrupted(), reporting() as report:
            survey = read_in_parts(paths, **reading_arguments(options))
            arguments = {name: options[name] for name in _PASSED_ON}
            table = classifying.classify(survey, shares=numbers, progress=report, output=output, **arguments)
    except KeyboardInterrupt:
        stop(output, at_once=True)
    outline = survey.outline if isinstance(survey, SurveyParts) else survey
    for note in outline.notes:
        click.echo(note, err=True)
    found = [f"{n:,} {name or 'not classified'}" for name, n in table["type"].value_counts().items()]
    objects = count(len(table), "simulated object" if outline.simulated else "object")
    click.echo(f"{objects}: {', '.join(found)}.\nWrote {output}.")
