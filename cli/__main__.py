"""The command as a process of its own: ``snplateau``, or ``python -m snplateau.cli``."""

import atexit
import gc
import os

from snplateau.cli import main


def run() -> None:
    # See `cluster.one_thread_each`. Here BLAS's threads need not even start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many lasting objects. Searching them for garbage, and again at exit, slows a short command.
    gc.set_threshold(50_000, 20, 20)
    atexit.register(gc.freeze)
    main(prog_name="snplateau")


if __name__ == "__main__":
    run()
