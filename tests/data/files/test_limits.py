"""Each limit at its real size, refused by name under a cap on memory."""

import gzip
import json
import subprocess
import sys
import zipfile

import pyarrow as pa
import pyarrow.parquet
import pytest

from snplateau.data.files import limits

TOP = b"mjd,band,mag,magerr\n"
ROW = b"59000,r,18,0.1\n"
CAPPED = """
import json, resource, sys
from snplateau.data import SnplateauError, read_survey
read_survey(sys.argv[1])
used = int(open("/proc/self/statm").read().split()[5]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_DATA, (used + 2**30,) * 2)
for path in sys.argv[2:]:
    try:
        read_survey(path)
    except SnplateauError as error:
        print(json.dumps(str(error)))
"""


def sparse(path, start, size):
    with path.open("wb") as file:
        file.write(start)
        file.truncate(size)


def many_rows(path):
    rows = pa.nulls(limits.MAX_ROWS + 1, pa.int8())
    pyarrow.parquet.write_table(pa.table({"mjd": rows}), path)


def many_files(path):
    with zipfile.ZipFile(path, "w") as archive:
        for number in range(limits.MAX_FILES + 1):
            archive.writestr(zipfile.ZipInfo(str(number)), b"")


def packed(data, times):
    return packed(gzip.compress(data), times - 1) if times else data


def writing(content):
    return lambda path: path.write_bytes(content())


CASES = {
    "limit of 4 GiB": lambda path: sparse(path, TOP, limits.MAX_BYTES + 1),
    "limit of 30,000,000 rows": many_rows,
    "limit of 200,000 files": many_files,
    "more than 250 times its size": writing(lambda: gzip.compress(bytes(2**24)) * 64),
    "packed more than 3 times": writing(lambda: packed(TOP + ROW, 5)),
    "5,001 columns, which is past the limit of 5,000": writing(
        lambda: TOP.strip() + b",x" * 4997 + b"\n" + ROW.strip() + b",1" * 4997
    ),
    "line 3: the row is past the limit of 1 MiB": writing(lambda: TOP + ROW + b"1" * 50_000_000 + ROW),
    "nearly all of them blank": writing(lambda: TOP.strip() + b",x" * 4000 + b"\n" * 100_000 + ROW),
}


@pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory is Linux's.")
def test_each_limit_is_refused_by_name_within_a_gigabyte(tmp_path, write):
    paths = [tmp_path / f"{number}.dat" for number in range(len(CASES))]
    for make, path in zip(CASES.values(), paths, strict=True):
        make(path)
    result = subprocess.run(
        [sys.executable, "-c", CAPPED, write(TOP + ROW), *paths], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    for cause, line in zip(CASES, result.stdout.splitlines(), strict=True):
        assert cause in json.loads(line) and len(line) < 400
