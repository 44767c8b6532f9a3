"""Fuzz the parsers that are our own, guided by coverage. Only a result or a one-line error may come out.

    pip install atheris
    python benchmarks/fuzz_reader.py FOLDER -max_total_time=600 -max_len=4000 -timeout=60

FOLDER holds sample files to start from, and gains new ones. A failure is saved as crash-*, and the exit
status is then not 0.
"""

import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import atheris
import numpy as np

with atheris.instrument_imports(include=["snplateau"]):
    from snplateau.data.description import csv_blocks
    from snplateau.data.errors import SnplateauError
    from snplateau.data.formats.labels import read_filter
    from snplateau.data.reading.read import read_survey
    from snplateau.data.reading.times import read_times
    from snplateau.data.services import registry

    registry.text_formats()


def photometry(path: Path, **options: Any) -> None:
    survey = read_survey(path, dust_map=False, **options)
    rows = survey.photometry
    assert np.isfinite(rows[["mjd", "flux_ujy", "flux_err_ujy"]].to_numpy()).all()
    assert (rows["flux_err_ujy"] > 0).all() and set(rows["sn"]) == set(survey.objects.index)
    assert "".join(csv_blocks(survey)).count("\n") == len(rows) + 1


READERS: list[Callable[[Path], object]] = [
    *[photometry] * 4,
    lambda path: photometry(path, band_of_file="r", mag_error=0.1, zp=25.0),
    lambda path: photometry(path.with_name("good.csv"), objects=path),
    lambda path: read_times(path, ["ztfg", "r"]),
    lambda path: read_filter("mine", path),
]


def try_one(path: Path, data: bytes) -> None:
    path.write_bytes(data)
    try:
        READERS[len(data) % len(READERS)](path)
    except SnplateauError as error:
        assert "\n" not in str(error) and len(str(error)) < 2000, error


if __name__ == "__main__":
    warnings.simplefilter("error", RuntimeWarning)
    with TemporaryDirectory() as folder:
        Path(folder, "good.csv").write_text("sn,mjd,band,mag,magerr\na,59000,r,18,0.1\n")
        atheris.Setup(sys.argv, lambda data: try_one(Path(folder, "input"), data))
        atheris.Fuzz()
