"""``snplateau fit``."""

from pathlib import Path
from typing import Any

import click

from snplateau.cli.options import PATH, GroupedCommand, flags, given
from snplateau.cli.reading import reading_arguments, reading_options
from snplateau.cli.stopping import stop, terminated_as_interrupted
from snplateau.data.options import SELECTING
from snplateau.model.fitting.options import FitOptions
from snplateau.model.stan.options import StanOptions

EXAMPLES = """\b
Examples:
  snplateau fit survey -o survey.nc
  snplateau fit lightcurves/ --objects catalogue.csv --effort quick -o ztf.nc
  snplateau fit tonight.csv --redshift 0.04 -o tonight.nc
  snplateau fit watched --population snii --update -o watched.nc
  snplateau fit survey.nc --exclude-from survey.review.csv -o clean.nc
  snplateau fit survey.nc --objects hosts.csv --covariate host_colour -o hosts.nc
  snplateau fit survey --sn SIM-001 --engine stan --model individual -o stan.nc
"""


@click.command(cls=GroupedCommand, epilog=EXAMPLES)
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=PATH)
@click.option("-o", "--output", required=True, metavar="FIT.nc", type=PATH, help="Write the fit here.")
@flags(FitOptions)
@reading_options
@flags(StanOptions)
def fit(paths: tuple[Path, ...], output: Path, **options: Any) -> None:
    """Fit photometry, and say whether the chains converged.

    PATH is a file, a folder or a glob. The SNe are fitted together, and each alone; if they are too few
    to learn a population from, each is fitted under one that was learned from others. PATH may also be
    one fit file, which is fitted again with its own model, population and options, except for those
    given here. An earlier fit is replaced only once the new one is whole. If the command is stopped, repeat
    it: it continues from FIT.nc.checkpoint.
    """
    arguments = _arguments(options)
    inputs = [*paths, options["objects"], options["exclude_from"], *FitOptions(**arguments).files]
    from snplateau.cli import wording
    from snplateau.cli.progress import reporting
    from snplateau.data.locking import sole_writer
    from snplateau.model import fit as sample
    from snplateau.model.io.outputs import check_replaceable

    check_replaceable(output, inputs)
    try:
        with terminated_as_interrupted(), sole_writer(output), reporting() as report:
            result = sample(_read(paths, options), output=output, progress=report, **arguments)
    except KeyboardInterrupt:
        stop(output, at_once=options["engine"] != "stan")
    wording.announce(result, output)


def _read(paths: tuple[Path, ...], options: dict[str, Any]) -> Any:
    """The photometry to fit: from its files, or from a fit."""
    from snplateau.data import read_survey
    from snplateau.data.reading.parts import read_in_parts
    from snplateau.model.fitting.refitting import Refit, is_fit_file

    reading = reading_arguments(options)
    if len(paths) > 1 or not is_fit_file(paths[0]):
        if options["update"]:
            return read_survey(paths, skip_bad=True, **reading)
        return (read_survey if options["population"] is None else read_in_parts)(paths, **reading)
    objects = reading.pop("objects", None) if options["covariates"] else None
    preparing = [name for name in given(FitOptions, options) if name in ("dust", "kcorrect", "sed")]
    if idle := [*(name for name in reading if name not in SELECTING), *preparing]:
        flag = next(p.opts[0] for p in click.get_current_context().command.params if p.name == idle[0])
        raise click.ClickException(
            f"A fit's photometry is prepared already, so {flag} needs the original files."
        )
    return Refit(paths[0], reading, objects)


def _arguments(options: dict[str, Any]) -> dict[str, Any]:
    """Those of `fit` that the user typed. An option that would have no effect is refused, not ignored."""
    arguments, of_stan = given(FitOptions, options), given(StanOptions, options)
    if of_stan and options["engine"] != "stan":
        flag = StanOptions.options()[next(iter(of_stan))].flag
        raise click.ClickException(f"{flag} is Stan's option: add --engine stan.")
    if options["population"] is not None and options["model"] is not None:
        raise click.ClickException("A stored population brings its own model: leave out --model.")
    return arguments | ({"stan": StanOptions(**of_stan)} if of_stan else {})
