"""``snplateau serve``."""

from pathlib import Path

import click


@click.command(epilog="Example: snplateau serve ps1.nc")
@click.argument("paths", nargs=-1, type=click.Path(path_type=Path))
@click.option("--port", type=click.IntRange(0, 65535))
@click.option("--no-browser", is_flag=True)
@click.option("--save-to", type=click.Path(path_type=Path))
def serve(paths: tuple[Path, ...], port: int | None, no_browser: bool, save_to: Path | None) -> None:
    """Open the dashboard."""
    from snplateau.dashboard.server import serve as run_server

    run_server(paths, port=port, open_browser=not no_browser, folder=save_to)
