"""``snplateau fit``."""

import json
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from snplateau.cli.choices import POPULATION_METAVAR, model_option, prior_option
from snplateau.cli.reading import reading_arguments, reading_options
from snplateau.cli.stan import NUTS_OPTIONS, nuts_options
from snplateau.cli.stopping import stop, terminated_as_interrupted

EXAMPLES = """\b
Examples:
  snplateau fit survey -o survey.nc
  snplateau fit lightcurves/ --objects catalogue.csv --effort quick -o ztf.nc
  snplateau fit tonight.csv --redshift 0.04 -o tonight.nc
  snplateau fit survey.nc --exclude-from survey.review.csv -o clean.nc
  snplateau fit survey --sn SIM-001 --engine stan --model individual -o stan.nc
"""
_STAN = ("backend", *NUTS_OPTIONS)
_FIT = (
    "model", "engine", "effort", "seed", "chains", "max_minutes", "individual", "resume", "scheduler",
    "population", "dust", "sed", "kcorrect", "cosmology", "peak_limit", "completeness", "peak_band",
    "prior",
)  # fmt: skip
_INPUTS = ("objects", "exclude_from", "population", "sed", "completeness", "init", "stan_file")
_PATH = click.Path(path_type=Path, readable=False)


def _choice(flag: str, choices: str, text: str) -> Any:
    """An option whose default is its first choice."""
    names = choices.split()
    kind = click.Choice(names, case_sensitive=False)
    return click.option(flag, type=kind, default=names[0], show_default=True, help=text)


@click.command(epilog=EXAMPLES)
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=_PATH)
@click.option("-o", "--output", required=True, metavar="FIT.nc", type=_PATH, help="Write the fit here.")
@model_option(None)
@_choice("--engine", "native stan", "The sampler.")
@_choice("--effort", "standard quick", "Standard runs until it converges; quick is a first look.")
@click.option("--population", metavar=POPULATION_METAVAR, help="Fit each SN under this stored population.")
@prior_option
@click.option(
    "--seed", type=click.IntRange(min=0), default=0, metavar="N", help="The same seed, the same draws."
)
@click.option("--chains", type=click.IntRange(min=1), default=4, metavar="N", help="Default: 4.")
@click.option("--max-minutes", type=float, metavar="M", help="Stop sampling then, converged or not.")
@click.option("--resume", is_flag=True, help="Refuse to start if FIT.nc.checkpoint is of another run.")
@click.option("--scheduler", metavar="ADDRESS", help="Sample on this Dask cluster.")
@click.option("--individual/--no-individual", default=True, help="Also fit each SN alone. On by default.")
@click.option("--dust/--no-dust", default=True, help="Remove Milky Way dust. On by default.")
@click.option("--kcorrect/--no-kcorrect", default=True, help="Apply K-corrections. On by default.")
@click.option("--sed", metavar="FILE", help="K-correct with this template: days, Å and F_λ.")
@click.option("--cosmology", metavar="NAME", help="One of astropy's, as Planck18. Default: H0 70, Ωm 0.27.")
@click.option(
    "--peak-limit", type=float, metavar="MAG", help="Keep SNe that peak brighter; correct for that."
)
@click.option("--completeness", metavar="TABLE", help="Likewise, by rows of peak magnitude and share found.")
@click.option("--peak-band", metavar="BAND", help="The band of that peak. Default: the brightest.")
@reading_options
@_choice("--backend", "auto cmdstan stanli", "Stan: CmdStan, or NUTS in-process.")
@nuts_options
def fit(paths: tuple[Path, ...], output: Path, **options: Any) -> None:
    """Fit photometry, and say whether the chains converged.

    PATH is a file, a folder or a glob. The SNe are fitted together, and each alone; if they are too few
    to learn a population from, each is fitted under one that was learned from others. PATH may also be
    one fit file, which is fitted again with its own model, population and options, except for those
    given here. An earlier fit is replaced only once the new one is whole. If the command is stopped, repeat
    it: it continues from FIT.nc.checkpoint.
    """
    _check_combination(options)
    from snplateau.cli import wording
    from snplateau.cli.progress import reporting
    from snplateau.data.locking import sole_writer
    from snplateau.model import fit as sample
    from snplateau.model.io.outputs import check_replaceable

    check_replaceable(output, [*paths, *(options[name] for name in _INPUTS)])
    arguments = {name: options[name] for name in _given(*_FIT)} | _stan_arguments(options)
    try:
        with terminated_as_interrupted(), sole_writer(output), reporting() as report:
            result = sample(_read(paths, options), output=output, progress=report, **arguments)
    except KeyboardInterrupt:
        stop(output, at_once=options["engine"] != "stan")
    for note in json.loads(result.attrs["notes"]):
        click.echo(note, err=True)
    click.echo("\n".join([*wording.outcome(result), f"Wrote {output}."]))


def _read(paths: tuple[Path, ...], options: dict[str, Any]) -> Any:
    """The photometry to fit: from its files, or from a fit."""
    from snplateau.data import read_survey
    from snplateau.data.reading.parts import read_in_parts
    from snplateau.model.fitting.refitting import Refit, is_fit_file

    reading = reading_arguments(options)
    if len(paths) > 1 or not is_fit_file(paths[0]):
        return (read_survey if options["population"] is None else read_in_parts)(paths, **reading)
    choosing = ("types", "sn", "exclude", "exclude_from")
    if idle := [*(name for name in reading if name not in choosing), *_given("dust", "kcorrect", "sed")]:
        flag = next(p.opts[0] for p in click.get_current_context().command.params if p.name == idle[0])
        raise click.ClickException(
            f"A fit's photometry is prepared already, so {flag} needs the original files."
        )
    return Refit(paths[0], reading)


def _given(*names: str) -> list[str]:
    """Those of these options that the user typed."""
    source = click.get_current_context().get_parameter_source
    return [name for name in names if source(name) is not ParameterSource.DEFAULT]


def _check_combination(options: dict[str, Any]) -> None:
    """An option that would have no effect is refused, not ignored."""
    if options["engine"] != "stan" and (given := _given(*_STAN)):
        raise click.ClickException(f"--{given[0].replace('_', '-')} is Stan's option: add --engine stan.")
    if options["population"] is not None and _given("model"):
        raise click.ClickException("A stored population brings its own model: leave out --model.")
    if options["sed"] is not None and not options["kcorrect"]:
        raise click.ClickException("--sed is for K-corrections, which --no-kcorrect switches off.")


def _stan_arguments(options: dict[str, Any]) -> dict[str, Any]:
    if not _given(*_STAN):
        return {}
    from snplateau.model.stan.options import StanOptions

    return {"stan": StanOptions(**{name: options[name] for name in _given(*_STAN)})}
