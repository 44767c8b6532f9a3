"""Runs the command as a user would, and measures it."""

import subprocess
import sys
import time
from typing import Any, NamedTuple

# Run by a small process of its own, since a child's peak memory starts from its parent's.
_METER = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "snplateau.cli", *sys.argv[1:]], check=True, capture_output=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
"""


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.wall:.1f} s, {self.cpu:.1f} CPU-s, {self.megabytes:.0f} MB"


def snplateau(*arguments: Any, python: str = sys.executable, **options: Any) -> Cost:
    """``python`` may be that of another installation. The ``options`` are those of `subprocess.run`."""
    started = time.perf_counter()
    output = subprocess.check_output([python, "-c", _METER, *map(str, arguments)], text=True, **options)
    return Cost(time.perf_counter() - started, *map(float, output.split()))
