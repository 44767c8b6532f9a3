"""``snplateau install-cmdstan``, ``export-stan`` and ``import-stan``."""

from pathlib import Path
from typing import Any

import click

from snplateau.cli.options import PATH, GroupedCommand, flags, given
from snplateau.cli.reading import read_from_options, reading_options
from snplateau.model.fitting.options import FitOptions
from snplateau.model.stan.options import StanOptions

_COUNT = click.IntRange(min=1)
_EXPORTED = ("model", "prior", "seed", "chains", "dust", "kcorrect", "sed")


@click.command(epilog="\b\nExample:\n  snplateau install-cmdstan --cores 4")
@click.option("--version", "release", metavar="X.Y.Z", help="This release. Default: the newest.")
@click.option("--dir", "into", metavar="DIR", type=PATH, help="Install here. Default: ~/.cmdstan.")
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


@click.command(cls=GroupedCommand, epilog=EXPORT_EXAMPLES)
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=PATH)
@click.option("-o", "--output", required=True, metavar="DIR", type=PATH, help="A new or empty folder.")
@flags(FitOptions, *_EXPORTED)
@reading_options
@flags(StanOptions, *(name for name in StanOptions.options() if name != "backend"))
def export_stan(paths: tuple[Path, ...], output: Path, **options: Any) -> None:
    """Write a Stan program, its data and initial values, to run elsewhere.

    The folder needs only CmdStan to run. import-stan makes a fit of the CSV files that come back.
    """
    chosen, nuts = FitOptions(**given(FitOptions, options)), StanOptions(**given(StanOptions, options))
    from snplateau.data.prepare import prepare
    from snplateau.model.curves.prior_changes import describe_changes
    from snplateau.model.fitting.recipe import Recipe
    from snplateau.model.stan import exchange

    recipe = Recipe().with_options(chosen)
    model, changes = recipe.model_for(), recipe.prior_changes
    survey = read_from_options(paths, options)
    curves = prepare(survey, **model.preparation, **chosen.preparation)
    exchange.export_run(
        curves, output, model.name, nuts, seed=recipe.seed, chains=recipe.chains, changes=changes
    )
    for note in (*curves.notes, *describe_changes(changes)):
        click.echo(note, err=True)
    click.echo(
        f"Wrote {model.name}.stan, its data and initial values to {output}: its run.sh says what to do."
    )


IMPORT_EXAMPLES = """\b
Examples:
  snplateau import-stan job -o cluster.nc
  snplateau import-stan job results/output_*.csv -o cluster.nc
  snplateau import-stan data.json output_1.csv output_2.csv -o paper.nc
"""


@click.command(epilog=IMPORT_EXAMPLES)
@click.argument("paths", metavar="DIR|DATA.json [CSV...]", nargs=-1, required=True, type=PATH)
@click.option("-o", "--output", required=True, metavar="FIT.nc", type=PATH, help="Write the fit here.")
@click.option(
    "--individual/--no-individual",
    default=True,
    help="Also fit each SN alone, here, with the native engine. On by default.",
)
def import_stan(paths: tuple[Path, ...], output: Path, individual: bool) -> None:
    """Make a fit file of CmdStan's CSV files.

    DIR is the folder that export-stan wrote; with no CSV named, those in it are read. For a run of the
    program in the paper's appendix, give its data, DATA.json, instead. A truncated chain is reported and left
    out, and the others are kept.
    """
    from snplateau.cli import wording
    from snplateau.cli.progress import reporting
    from snplateau.data.locking import sole_writer
    from snplateau.model.fitting import importing
    from snplateau.model.io.fitfile import save_fit
    from snplateau.model.io.outputs import check_replaceable

    check_replaceable(output)
    with sole_writer(output), reporting() as report:
        fit = importing.import_stan(paths, individual=individual, report=report)
        save_fit(fit, output)
    wording.announce(fit, output)
