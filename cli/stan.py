"""``snplateau install-cmdstan``, ``export-stan`` and ``import-stan``."""

import json
from pathlib import Path
from typing import Any

import click

from snplateau.cli.choices import model_option, prior_option
from snplateau.cli.options import Command
from snplateau.cli.reading import read_from_options, reading_options
from snplateau.model.registry import DEFAULT_MODEL

_PATH = click.Path(path_type=Path, readable=False)
_COUNT = click.IntRange(min=1)
NUTS_OPTIONS: dict[str, dict[str, Any]] = {
    "warmup": {"type": _COUNT, "metavar": "N", "help": "Stan: warm-up iterations a chain."},
    "draws": {"type": _COUNT, "metavar": "N", "help": "Stan: draws a chain."},
    "max_depth": {"type": _COUNT, "metavar": "N", "help": "Stan: the greatest tree depth."},
    "target_accept": {"type": float, "metavar": "P", "help": "Stan: the target acceptance."},
    "threads": {"type": _COUNT, "metavar": "N", "help": "Stan: threads a chain."},
    "init": {"metavar": "FIT.nc", "help": "Stan: start the chains from this fit's draws."},
    "stan_file": {"metavar": "FILE", "help": "Stan: use this edited copy of the program."},
}


def nuts_options(command: Command) -> Command:
    """Adds the options of a NUTS run, under the names that `StanOptions` takes."""
    for name, details in reversed(NUTS_OPTIONS.items()):
        command = click.option("--" + name.replace("_", "-"), **details)(command)
    return command


@click.command(epilog="\b\nExample:\n  snplateau install-cmdstan --cores 4")
@click.option("--version", "release", metavar="X.Y.Z", help="This release. Default: the newest.")
@click.option("--dir", "into", metavar="DIR", type=_PATH, help="Install here. Default: ~/.cmdstan.")
@click.option("--cores", type=_COUNT, default=1, metavar="N", help="Build on this many cores.")
def install_cmdstan(release: str | None, into: Path | None, cores: int) -> None:
    """Download and build CmdStan, for --engine stan.

    It needs GitHub, make and a C++ compiler. Without CmdStan, --engine stan runs through stanli.
    """
    from snplateau.model.stan import backends

    home = backends.install_cmdstan(release, into, cores, say=lambda line: click.echo(line, err=True))
    click.echo(f"CmdStan is in {home}." + (" Set CMDSTAN to that folder to use it." if into else ""))


EXPORT_EXAMPLES = """\b
Example:
  snplateau export-stan survey -o job
  sh job/run.sh compile && sh job/run.sh 1
"""


@click.command(epilog=EXPORT_EXAMPLES)
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=_PATH)
@click.option("-o", "--output", required=True, metavar="DIR", type=_PATH, help="A new or empty folder.")
@model_option(DEFAULT_MODEL)
@prior_option
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="For starts and chains.")
@click.option("--chains", type=_COUNT, default=4, show_default=True, metavar="N", help="Independent chains.")
@nuts_options
@click.option("--dust/--no-dust", default=True, help="Remove Milky Way dust. On by default.")
@click.option("--kcorrect/--no-kcorrect", default=True, help="Apply K-corrections. On by default.")
@click.option("--sed", metavar="FILE", help="K-correct with this template: days, Å and F_λ.")
@reading_options
def export_stan(paths: tuple[Path, ...], output: Path, model: str, **options: Any) -> None:
    """Write a Stan program, its data and initial values, to run elsewhere.

    The folder needs only CmdStan to run. import-stan makes a fit of the CSV files that come back.
    """
    if options["sed"] is not None and not options["kcorrect"]:
        raise click.ClickException("--sed is for K-corrections, which --no-kcorrect switches off.")
    from snplateau.data.prepare import prepare
    from snplateau.model.curves.model import get_model
    from snplateau.model.curves.prior_changes import describe_changes, read_changes
    from snplateau.model.stan import StanOptions, exchange

    nuts = StanOptions(**{name: options[name] for name in NUTS_OPTIONS if options[name] is not None})
    preparation = {name: options[name] for name in ("dust", "sed", "kcorrect")}
    sketch = get_model(model)
    changes = {} if options["prior"] is None else read_changes(options["prior"], sketch)
    curves = prepare(read_from_options(paths, options), free_redshift=sketch.fits_redshifts, **preparation)
    exchange.export_run(
        curves, output, model, nuts, seed=options["seed"], chains=options["chains"], changes=changes
    )
    for note in (*curves.notes, *describe_changes(changes)):
        click.echo(note, err=True)
    click.echo(f"Wrote {model}.stan, its data and initial values to {output}: its run.sh says what to do.")


IMPORT_EXAMPLES = """\b
Examples:
  snplateau import-stan job -o cluster.nc
  snplateau import-stan job results/*.csv -o cluster.nc
"""


@click.command(epilog=IMPORT_EXAMPLES)
@click.argument("paths", metavar="DIR [CSV...]", nargs=-1, required=True, type=_PATH)
@click.option("-o", "--output", required=True, metavar="FIT.nc", type=_PATH, help="Write the fit here.")
@click.option(
    "--individual/--no-individual",
    default=True,
    help="Also fit each SN alone, here, with the native engine. On by default.",
)
def import_stan(paths: tuple[Path, ...], output: Path, individual: bool) -> None:
    """Make a fit file of CmdStan's CSV files.

    DIR is the folder that export-stan wrote; with no CSV named, those in it are read. A truncated chain is
    reported and left out, and the others are kept.
    """
    from snplateau.cli import wording
    from snplateau.cli.progress import reporting
    from snplateau.data.locking import sole_writer
    from snplateau.model.io.fitfile import save_fit
    from snplateau.model.io.outputs import check_replaceable
    from snplateau.model.stan import exchange

    check_replaceable(output)
    with sole_writer(output), reporting() as report:
        fit = exchange.import_run(paths, individual=individual, report=report)
        save_fit(fit, output)
    for note in json.loads(fit.attrs["notes"]):
        click.echo(note, err=True)
    click.echo("\n".join([*wording.outcome(fit), f"Wrote {output}."]))
