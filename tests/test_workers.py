"""No worker waits on its standard input, since on Windows that hangs the import of NumPy."""

import os
import stat
import subprocess
import sys

from snplateau.dashboard.jobs.process import Process
from snplateau.model.stan import worker

LOOK = """
import os, runpy, sys
from pathlib import Path
main = runpy.run_path(sys.argv[1])["main"]
main.__globals__["install"] = lambda job: print(os.fstat(0).st_mode)
main(Path(sys.argv[2]))
"""


def test_the_dashboards_worker_listens_elsewhere():
    process = Process(niceness=0)
    try:
        assert stat.S_ISCHR(process.call(os.fstat, 0).st_mode)
    finally:
        process.close()


def test_stans_worker_listens_elsewhere(tmp_path):
    (tmp_path / "job.json").write_text('{"action": "install"}')
    command = [sys.executable, "-c", LOOK, worker.__file__, tmp_path / "job.json"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, **pipes, start_new_session=True) as process:
        assert stat.S_ISCHR(int(process.stdout.read()))
        assert process.wait() == 0
