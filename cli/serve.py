"""``snplateau serve``."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from snplateau.cli.options import GroupedCommand, flags
from snplateau.cli.reading import reading_arguments, reading_options
from snplateau.model.fitting.options import FitOptions

EXAMPLES = """\b
Examples:
  snplateau serve                      saved fits and the example
  snplateau serve ps1.nc fits/         these fits
  snplateau serve snii                 a stored population
  snplateau serve output_*.csv         any posterior from CmdStan, or ArviZ's .nc
  snplateau serve photometry.csv       fit it, and show the result
  snplateau serve fits/ --address 0.0.0.0 --login users.json
"""
FIT_OPTIONS = ("model", "engine", "effort", "seed")


@click.command(cls=GroupedCommand, epilog=EXAMPLES)
@click.argument("paths", nargs=-1, type=click.Path(path_type=Path))
@click.option("--port", type=click.IntRange(0, 65535), metavar="N", help="Default: the first free from 5006.")
@click.option("--no-browser", is_flag=True, help="Print the address without opening it.")
@click.option(
    "--save-to",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Where new fits go. Default: with those served.",
)
@click.option("--address", default="127.0.0.1", help="Listen here. Without --login, it is then read-only.")
@click.option("--login", type=click.Path(path_type=Path), metavar="FILE", help='JSON: {"name": "password"}.')
@click.option("--read-only", is_flag=True, help="Let nobody start a fit or upload a file.")
@click.option("--allow-host", "hosts", multiple=True, metavar="NAME", help="Another name of this server.")
@click.option(
    "--prefix", default="", metavar="PATH", help="Serve under this path, for a proxy that keeps it."
)
@click.option("--ps1-from", metavar="DIR_OR_URL", help="A copy of the PS1 authors' files, for use offline.")
@flags(FitOptions, *FIT_OPTIONS)
@reading_options
def serve(paths: tuple[Path, ...], **options: Any) -> None:
    """Open the dashboard on fits, folders of them, or photometry to fit.

    It also opens a stored population, an ArviZ netCDF file, and CmdStan's CSV files, one for each chain.

    The address that it prints has a token, without which a browser sees nothing. With --login, visitors log
    in instead.
    """
    with _importing():
        from snplateau.dashboard import server
        from snplateau.dashboard.access import Access
        from snplateau.dashboard.jobs.fits import Runs
        from snplateau.dashboard.jobs.sources import PS1_MIRROR
        from snplateau.dashboard.opening import open_paths

    access = Access(**{name: options[name] for name in ("address", "login", "read_only", "hosts", "prefix")})
    access.credentials()
    if mirror := options["ps1_from"]:
        os.environ[PS1_MIRROR] = mirror
    fitting = {name: options[name] for name in FIT_OPTIONS}
    FitOptions(**fitting)  # A wrong value is refused here, and not by the fit in the background.
    library, notes = open_paths(
        paths, options["save_to"], reading_arguments(options), fitting, shared=access.shared
    )
    if not access.writable and not access.read_only:
        notes.append("Other machines can reach this server, so without --login it is read-only.")
    if access.writable or Runs.of(library).active():
        notes.append(f"New fits are saved in {library.folder}.")
    if access.login is None:
        notes.append("Only a browser that has opened this address, with its token, can see the fits.")

    def announce(url: str) -> None:
        click.echo(url)
        click.echo("\n".join([*notes, "The dashboard is running. Ctrl-C stops it."]), err=True)

    server.serve(
        library, access, port=options["port"], open_browser=not options["no_browser"], on_ready=announce
    )


@contextmanager
def _importing() -> Iterator[None]:
    """Keep modules from the garbage collector, which Bokeh runs after every visit while all browsers wait."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
