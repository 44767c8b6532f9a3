"""``make run``, in the environment that runs these tests."""

import os
import shlex
import signal
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

from snplateau.model import load_fit, sn_table


def test_make_run_fits_and_serves_a_path_with_spaces(small_survey, tmp_path):
    data = small_survey.select(sn="SIM-001").write(tmp_path / "my survey")
    (venv := tmp_path / "my venv").symlink_to(sys.prefix)
    installed = "--assume-old", f"{venv}/.product", f"VENV={venv}"
    options = f"ARGS=--no-browser --port 0 --effort quick --save-to {shlex.quote(str(tmp_path))}"
    command = [
        "make",
        "--silent",
        "-C",
        Path(__file__).parents[1],
        "run",
        *installed,
        f"DATA={data}",
        options,
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True) as make:
        try:
            direct = urllib.request.build_opener(
                urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
            )
            page = direct.open(make.stdout.readline().strip(), timeout=120).read().decode()
            deadline = time.monotonic() + 300
            while not any(tmp_path.glob("*.nc")) and time.monotonic() < deadline:
                time.sleep(0.1)
        finally:
            os.killpg(make.pid, signal.SIGTERM)
    (saved,) = tmp_path.glob("*.nc")
    assert "<title>snplateau" in page and list(sn_table(load_fit(saved)).index) == ["SIM-001"]
    assert load_fit(saved).attrs["population"].startswith("snii")
