"""How a long command stops."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

import click

from snplateau.cli import INTERRUPTED


@contextmanager
def terminated_as_interrupted() -> Iterator[None]:
    """A batch system's SIGTERM then leaves as little behind as Ctrl-C does."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def stop(output: Path, *, at_once: bool) -> NoReturn:
    """Python would wait at exit for the batches still in its threads. They write nothing, so need not end."""
    from snplateau.data.checkpoints import folder_beside

    checkpoint = folder_beside(output)
    hint = f": the same command continues from {checkpoint}" if checkpoint.is_dir() else ""
    sentence = f"Interrupted before {output} was written{hint}."
    if not at_once or sys.stderr is not sys.__stderr__:  # The second: another program is calling us.
        raise KeyboardInterrupt(sentence) from None
    click.echo(sentence, err=True)
    os._exit(INTERRUPTED)
