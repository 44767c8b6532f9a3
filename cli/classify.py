"""``snplateau classify``."""

from pathlib import Path
from typing import Any

import click

from snplateau.cli.options import PATH, GroupedCommand, flags, given
from snplateau.cli.reading import reading_arguments, reading_options
from snplateau.cli.stopping import stop, terminated_as_interrupted
from snplateau.model.classes.options import ClassifyOptions

EXAMPLES = """\b
Examples:
  snplateau classify survey -o types.csv
  snplateau classify survey --no-redshifts --first-days 20 -o early.csv
  snplateau classify survey --share Ia=0.5 --share II=0.35 -o types.csv
"""


@click.command(cls=GroupedCommand, epilog=EXAMPLES)
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=PATH)
@click.option("-o", "--output", required=True, metavar="TYPES.csv", type=PATH, help="Write the table here.")
@flags(ClassifyOptions)
@reading_options
def classify(paths: tuple[Path, ...], output: Path, **options: Any) -> None:
    """Give each light curve a type and a redshift.

    The classes are Ia, II, Ibc, IIn and SLSN. PATH is a file, a folder or a glob. A redshift may be exact,
    uncertain (redshift_err) or missing. The objects' own types are never used as evidence.
    """
    from snplateau.cli.progress import reporting
    from snplateau.data.reading.parts import SurveyParts, read_in_parts
    from snplateau.data.wording import count
    from snplateau.model.classes import classifying

    arguments = given(ClassifyOptions, options)
    ClassifyOptions(**arguments)  # A wrong value is refused before the files are read.
    classifying.check_replaceable(output)
    try:
        with terminated_as_interrupted(), reporting() as report:
            survey = read_in_parts(paths, **reading_arguments(options))
            table = classifying.classify(survey, progress=report, output=output, **arguments)
    except KeyboardInterrupt:
        stop(output, at_once=True)
    outline = survey.outline if isinstance(survey, SurveyParts) else survey
    for note in outline.notes:
        click.echo(note, err=True)
    found = [f"{n:,} {name or 'not classified'}" for name, n in table["type"].value_counts().items()]
    objects = count(len(table), "simulated object" if outline.simulated else "object")
    click.echo(f"{objects}: {', '.join(found)}.\nWrote {output}.")
