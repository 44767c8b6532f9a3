"""``snplateau fetch``."""

import tempfile
from pathlib import Path

import click
from click.core import ParameterSource

from snplateau.cli.options import flags
from snplateau.cli.stopping import stop, terminated_as_interrupted
from snplateau.data.errors import SnplateauError
from snplateau.data.options import Options

EXAMPLES = """\b
Examples:
  snplateau fetch SN2021gmj ZTF21aaqjmps 170587116732416143 -o mine
  snplateau fetch ps1 -o ps1
  snplateau fetch ps1 --from sniip_hierarchical_2014 -o ps1
"""


@click.command(epilog=EXAMPLES)
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
@click.option(
    "--from", "source", metavar="DIR_OR_URL", help="For ps1: a copy of the authors' files, for use offline."
)
@click.option(
    "-o",
    "--output",
    default="ps1",
    show_default="the one name, or fetched",
    metavar="DIR",
    type=click.Path(path_type=Path, readable=False),
    help="Write photometry.csv and objects.csv here.",
)
@click.option("--force", is_flag=True, help="Replace other files of those names.")
@click.option("--resume", is_flag=True, help="For names: use DIR.checkpoint even if over a day old.")
@flags(Options, "ztf_cuts", "ztf_baseline")
def fetch(
    names: tuple[str, ...], source: str | None, output: Path, force: bool, resume: bool, **ztf: bool | None
) -> None:
    """Get supernovae by name, or the Pan-STARRS1 sample of Sanders et al. (2015).

    NAME is a ZTF, Rubin or IAU name. Its photometry, redshift, type and position come from the brokers ALeRCE
    and Fink, which need no account. If a name fails, the others are still written, and the exit status is 1.

    The name ps1 downloads the authors' files at a fixed commit, checks them, and converts them.
    """
    if [name.lower() for name in names] == ["ps1"]:
        _fetch_ps1(source, output, force)
    elif source is not None or "ps1" in map(str.lower, names):
        raise click.UsageError("ps1 is fetched by itself, and --from serves only that.")
    else:
        chosen = click.get_current_context().get_parameter_source("output") is not ParameterSource.DEFAULT
        _fetch_names(
            names,
            output if chosen else None,
            force,
            resume,
            {name: value is not False for name, value in ztf.items()},
        )


def _fetch_ps1(source: str | None, output: Path, force: bool) -> None:
    from snplateau.data.ps1 import fetch_ps1

    fetch_ps1(output, source, force=force)
    _say_written(output)
    click.echo("The data are from Sanders et al. 2015, ApJ 799, 208: cite that paper for them.", err=True)


def _fetch_names(
    words: tuple[str, ...], output: Path | None, force: bool, resume: bool, ztf: dict[str, bool]
) -> None:
    from snplateau.data.brokers.names import recognised, split_names
    from snplateau.data.locking import sole_writer

    names = split_names(words)
    output = output or Path(names[0] if len(names) == 1 and recognised(names[0]) else "fetched")
    _check_folder(output, force)
    with sole_writer(output):
        _download(names, output, force, resume, ztf)


def _download(names: list[str], output: Path, force: bool, resume: bool, ztf: dict[str, bool]) -> None:
    from snplateau.data.brokers.fetching import CREDIT, fetch_survey
    from snplateau.data.brokers.replies import Replies
    from snplateau.data.checkpoints import folder_beside
    from snplateau.data.survey_files import write_survey

    checkpoint = folder_beside(output)
    replies = Replies(checkpoint)
    if not resume and replies.are_stale():
        click.echo(f"The replies in {checkpoint} are over a day old, so they are asked for again.", err=True)
        replies.clear()
    if earlier := replies.files():
        click.echo(f"Continuing from the checkpoint {checkpoint}.", err=True)
    said: dict[str, bool] = {}

    def progress(name: str, sentence: str, arrived: bool) -> None:
        said[sentence] = arrived
        # The failure of a lone name is the command's error, and is printed once, as that.
        if arrived or len(names) > 1:
            click.echo(f"[{names.index(name) + 1}/{len(names)}] {sentence}", err=True)

    try:
        with terminated_as_interrupted():
            survey = fetch_survey(names, progress=progress, checkpoint=checkpoint, **ztf)
    except KeyboardInterrupt:
        stop(output, at_once=False)
    except SnplateauError:
        replies.clear(keep=earlier)  # A name that is unknown now may be known in an hour.
        if len(names) > 1 and said:
            raise SnplateauError(f"None of the {len(names):,} names could be fetched.") from None
        raise
    _check_folder(output, force)
    write_survey(survey, output, force=force)
    replies.clear()
    for note in (*(note for note in survey.notes if note not in said), CREDIT):
        click.echo(note, err=True)
    _say_written(output)
    if failed := list(said.values()).count(False):
        raise SnplateauError(f"{failed:,} of the {len(names):,} names could not be fetched.")


def _check_folder(folder: Path, force: bool) -> None:
    """Also before any request, so that nothing is downloaded only to be lost."""
    from snplateau.data.survey import WRITTEN_FILES
    from snplateau.data.writing import naming_errors

    for path in (folder / name for name in WRITTEN_FILES):
        if path.exists() and not force:
            raise SnplateauError(f"{path} exists: choose another folder, or give --force.")
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    with naming_errors(folder), tempfile.TemporaryFile(dir=nearest):
        pass


def _say_written(output: Path) -> None:
    from snplateau.data.survey import OBJECTS_FILE, PHOTOMETRY_FILE

    click.echo(f"Wrote {output / PHOTOMETRY_FILE} and {output / OBJECTS_FILE}.")
