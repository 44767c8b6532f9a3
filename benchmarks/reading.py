"""Time `read_survey` on simulated tables, beside pandas' bare `read_csv`.

    python benchmarks/reading.py [--rows 100000 1000000 10000000] [--rounds 5]

Each reading runs in a fresh process, after its imports. The figures are the least CPU time of the rounds. The
exit status is 1 if a reading takes over 5 s for each million rows.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from snplateau.data import read_survey

TARGET = 5.0
"""Seconds for a million rows."""
BLOCK, POINTS_PER_SN = 100_000, 200

# How each table differs from the plain one, and what pandas must be told to parse it.
KINDS: dict[str, dict[str, Any]] = {
    "plain CSV": {},
    "quoted, with ISO dates": {"parse_dates": ["mjd"]},
    "semicolons, decimal commas": {"sep": ";", "decimal": ","},
    "aligned text": {"sep": r"\s+"},
    "magnitudes, a tenth with no error": {},
    "Rubin's DiaSource": {},
}


def block(kind: str, number: int, rows: int) -> bytes:
    rng = np.random.default_rng(number)
    mjd = rng.uniform(59000, 60000, rows).round(6)
    stamps = ((mjd - 40587) * 86400).astype("datetime64[s]")
    table = {
        "sn": np.strings.add("SIM-", ((number * BLOCK + np.arange(rows)) // POINTS_PER_SN).astype(str)),
        "band": rng.choice([f"lsst{letter}" for letter in "grizy"], rows),
        "mjd": stamps.astype(str) if "ISO" in kind else mjd,
        "flux": rng.normal(100, 300, rows).round(4),
        "fluxerr": rng.uniform(10, 30, rows).round(4),
        "zp": np.full(rows, 27.5),
    }
    if "magnitudes" in kind:
        errors = pa.array(rng.uniform(0.02, 0.2, rows).round(3), mask=rng.random(rows) < 0.1)
        table = {name: table[name] for name in ("sn", "band", "mjd")}
        # Rows with no error lie well below the detections, as limits do, so that all are kept.
        magnitudes = rng.uniform(18, 19, rows).round(3) + 3 * np.asarray(errors.is_null())
        table |= {"mjd": mjd + 1100 * np.asarray(errors.is_null()), "mag": magnitudes, "magerr": errors}
    if "Rubin" in kind:
        identifier = 10**17 + (number * BLOCK + np.arange(rows)) // POINTS_PER_SN
        table = {
            "diaObjectId": identifier,
            "band": rng.choice(list("grizy"), rows),
            "midpointMjdTai": (60000 + 5 * (np.arange(rows) % POINTS_PER_SN) + rng.random(rows)).round(6),
            "psfFlux": table["flux"],
            "psfFluxErr": table["fluxerr"],
            "psfFlux_flag": np.zeros(rows, bool),
            **{axis: (identifier % 80 + rng.normal(1, 1e-5, rows)).round(7) for axis in ("ra", "dec")},
        }
    buffer = pa.BufferOutputStream()
    options = pyarrow.csv.WriteOptions(include_header=number == 0)
    pyarrow.csv.write_csv(pa.table(table), buffer, options)
    text = buffer.getvalue().to_pybytes()
    text = text if "quoted" in kind else text.replace(b'"', b"")
    if "semicolons" in kind:
        return text.translate(bytes.maketrans(b",.", b";,"))
    return text.replace(b",", b"   ") if "aligned" in kind else text


def measure(path: str, pandas_kind: str = "") -> tuple[int, float, float]:
    """Rows, CPU seconds, and the process's peak memory in GB."""
    start = time.process_time()
    table = pd.read_csv(path, **KINDS[pandas_kind]) if pandas_kind else read_survey(path).photometry
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return len(table), seconds, peak / 1e9


def measured_apart(*arguments: str) -> list[float]:
    command = [sys.executable, __file__, "--measure", *arguments]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000, 10_000_000])
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--measure", nargs="+", help=argparse.SUPPRESS)
    parser.add_argument(
        "--only", default="", metavar="WORD", help="time only the tables with this in their name"
    )
    options = parser.parse_args()
    if options.measure:
        print(json.dumps(measure(*options.measure)))
        return 0
    cases = [("plain CSV", rows) for rows in options.rows] + [(kind, 1_000_000) for kind in list(KINDS)[1:]]
    print("| Table | Rows | `read_survey`, s | `pandas.read_csv`, s | Peak memory, GB |")
    print("|---|--:|--:|--:|--:|")
    missed = False
    with TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for kind, rows in (case for case in cases if options.only in case[0]):
            with path.open("wb") as file:
                for number, start in enumerate(range(0, rows, BLOCK)):
                    file.write(block(kind, number, min(BLOCK, rows - start)))
            read, seconds, peak = np.min([measured_apart(str(path)) for _ in range(options.rounds)], axis=0)
            if read != rows:
                sys.exit(f"Read {read:,.0f} of {rows:,} rows.")
            missed |= seconds / rows * 1e6 > TARGET
            bare = measured_apart(str(path), kind)[1]
            print(f"| {kind} | {rows:,} | {seconds:.2f} | {bare:.2f} | {peak:.2f} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
