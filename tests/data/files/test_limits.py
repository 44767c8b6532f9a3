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

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory is Linux's.")

TOP = b"mjd,band,mag,magerr\n"
ROW = b"59000,r,18,0.1\n"
DESCRIBED = b"""Byte-by-byte Description of file: table.txt
--------------------------------------------------------------------------------
   Bytes Format Units  Label  Explanations
--------------------------------------------------------------------------------
   1-  5 I5     d      MJD    Date
   7-LAST A9    ---    Note   Remark
--------------------------------------------------------------------------------
59000 cloudy
"""
DOCUMENTS = {
    "JSON": b'[{"mjd": 59000, "band": "r", "mag": 18, "magerr": 0.1},\n',
    "VOTable": b'<?xml version="1.0"?>\n<VOTABLE version="1.3">\n',
    "journal": DESCRIBED.replace(b"LAST", b" 15"),
    "LaTeX": b"\\begin{tabular}{cccc}\nMJD & band & mag & magerr \\\\\n",
    "SNooPy": b"SN2099a 0.02 10.0 20.0\nfilter V\n59000 18.0 0.1\n",
    "SALT2": b"@BAND r\n@MAGSYS AB\n#Date :\n#Flux :\n#Fluxerr :\n#ZP :\n#end\n59000 50 5 25\n",
}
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
    "describes rows of over 65,536 bytes": writing(lambda: DESCRIBED.replace(b"LAST", b"65537")),
    "nearly all of them blank": writing(lambda: TOP.strip() + b",x" * 4000 + b"\n" * 100_000 + ROW),
}


def refusals_under_cap(small, paths):
    result = subprocess.run([sys.executable, "-c", CAPPED, small, *paths], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_each_limit_is_refused_by_name_within_a_gigabyte(tmp_path, write):
    paths = [tmp_path / f"{number}.dat" for number in range(len(CASES))]
    for make, path in zip(CASES.values(), paths, strict=True):
        make(path)
    for cause, message in zip(CASES, refusals_under_cap(write(TOP + ROW), paths), strict=True):
        assert cause in message and len(message) < 398


@pytest.mark.parametrize("kind", DOCUMENTS)
def test_a_document_past_its_limit_is_refused_within_a_gigabyte(kind, tmp_path, write):
    path = tmp_path / "large.txt"
    with path.open("wb") as file:
        file.write(DOCUMENTS[kind] + "% µJy\n".encode())
        file.writelines([(b" " * 63 + b"\n") * 2**14] * (limits.MAX_DOCUMENT_BYTES // 2**20))
    messages = refusals_under_cap(write(TOP + ROW), [path])
    path.unlink()
    assert len(messages) == 1 and "past the limit of 512 MiB" in messages[0]


def test_a_workbook_past_its_limit_is_refused_within_a_gigabyte(tmp_path, write):
    with zipfile.ZipFile(tmp_path / "large.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as workbook:
        workbook.writestr("[Content_Types].xml", "<Types/>")
        workbook.writestr("xl/workbook.xml", "<workbook/>")
        with workbook.open("xl/worksheets/sheet1.xml", "w") as sheet:
            sheet.writelines([b"<row>12345</row>" * 2**16] * (limits.MAX_DOCUMENT_BYTES // 2**20))
    (message,) = refusals_under_cap(write(TOP + ROW), [tmp_path / "large.xlsx"])
    assert "past the limit of 512 MiB" in message
