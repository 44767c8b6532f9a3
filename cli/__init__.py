"""The ``snplateau`` command."""

import importlib
import io
import os
import sys
from typing import Any

import click

__all__ = ["main"]

# A command's module is imported only when it is asked for, and its heavy imports only when it runs.
COMMANDS = {
    "serve": "serve:serve",
    "fetch": "fetch:fetch",
    "inspect": "inspect:inspect",
    "fit": "fit:fit",
    "forecast": "forecast:forecast",
    "classify": "classify:classify",
    "summary": "summary:summary",
    "compare": "compare:compare",
    "predict": "predict:predict",
    "bolometric": "bolometric:bolometric",
    "distances": "distances:distances",
    "report": "report:report",
    "simulate": "simulate:simulate",
    "install-cmdstan": "stan:install_cmdstan",
    "export-stan": "stan:export_stan",
    "import-stan": "stan:import_stan",
}
INTERRUPTED = 130


class _Commands(click.Group):
    """Finds commands in `COMMANDS`, and turns a failure into one sentence."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module, function = COMMANDS[cmd_name].split(":")
        return getattr(importlib.import_module(f"{__name__}.{module}"), function)

    def invoke(self, ctx: click.Context) -> Any:
        from snplateau.data.errors import SnplateauError
        from snplateau.data.interrupts import interruptible

        if isinstance(raw := getattr(sys.stdout, "buffer", None), io.RawIOBase):
            # Under PYTHONUNBUFFERED, Python drops in silence what a full disk did not take of a write.
            buffered = io.BufferedWriter(io.FileIO(raw.fileno(), "w", closefd=False))
            sys.stdout = io.TextIOWrapper(
                buffered, sys.stdout.encoding, sys.stdout.errors, line_buffering=True
            )
        try:
            with interruptible():
                return super().invoke(ctx)
        except SnplateauError as error:
            raise click.ClickException(str(error)) from None
        except KeyboardInterrupt as interrupt:
            click.echo(str(interrupt) or "Interrupted.", err=True)
            ctx.exit(INTERRUPTED)
        except BrokenPipeError:
            # The reader, such as `head`, has seen enough. Python must not flush into the pipe again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(1)
        except OSError as error:
            cause = f"{error.filename}: {error.strerror}" if error.filename else " ".join(str(error).split())
            raise click.ClickException(f"Reading or writing failed ({cause}).") from None
        except MemoryError:
            raise click.ClickException("This machine has too little memory for that.") from None


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(package_name="snplateau")
def main() -> None:
    """Hierarchical Bayesian fits of Type IIP supernova light curves.

    \b
    Example:
      snplateau simulate --n-sn 30 --seed 1 -o survey
      snplateau fit survey -o survey.nc
      snplateau serve survey.nc
    """
