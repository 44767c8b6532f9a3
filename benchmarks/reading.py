"""Time `read_survey` on simulated tables, beside pandas' bare `read_csv` of the same file.

    python benchmarks/reading.py [--rows 100000 1000000 10000000]

Each reading runs in a fresh process, after its imports. The exit status is 1 if one takes over 5 s for each
million rows.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from snplateau.data.reading.read import read_survey

TARGET = 5.0
"""Seconds for a million rows."""
BLOCK, POINTS_PER_SN = 100_000, 200

# How each table differs from the plain one, and what pandas must be told to parse it.
KINDS: dict[str, dict[str, Any]] = {
    "plain CSV": {},
    "quoted, with ISO dates": {"parse_dates": ["mjd"]},
    "semicolons, decimal commas": {"sep": ";", "decimal": ","},
    "aligned text": {"sep": r"\s+"},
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
    buffer = pa.BufferOutputStream()
    options = pyarrow.csv.WriteOptions(include_header=number == 0)
    pyarrow.csv.write_csv(pa.table(table), buffer, options)
    text = buffer.getvalue().to_pybytes()
    text = text if "quoted" in kind else text.replace(b'"', b"")
    if "semicolons" in kind:
        return text.translate(bytes.maketrans(b",.", b";,"))
    return text.replace(b",", b"   ") if "aligned" in kind else text


def measure(path: Path, pandas_options: dict[str, Any] | None) -> tuple[int, float, float]:
    """Rows, seconds, and the process's peak memory in GB."""
    start = time.perf_counter()
    table = read_survey(path).photometry if pandas_options is None else pd.read_csv(path, **pandas_options)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return len(table), seconds, peak / 1e9


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000, 10_000_000])
    cases = [("plain CSV", rows) for rows in parser.parse_args().rows]
    cases += [(kind, 1_000_000) for kind in list(KINDS)[1:]]
    print("| Table | Rows | `read_survey`, s | s a million | Peak memory, GB | `pandas.read_csv`, s |")
    print("|---|--:|--:|--:|--:|--:|")
    slowest, spawn = 0.0, multiprocessing.get_context("spawn")
    with TemporaryDirectory() as folder, ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        path = Path(folder, "table.csv")
        for kind, rows in cases:
            with path.open("wb") as file:
                for number, start in enumerate(range(0, rows, BLOCK)):
                    file.write(block(kind, number, min(BLOCK, rows - start)))
            read, seconds, peak = pool.submit(measure, path, None).result()
            _, baseline, _ = pool.submit(measure, path, KINDS[kind]).result()
            if read != rows:
                sys.exit(f"Read {read:,} of {rows:,} rows.")
            rate = seconds / rows * 1e6
            slowest = max(slowest, rate)
            print(
                f"| {kind} | {rows:,} | {seconds:.2f} | {rate:.2f} | {peak:.2f} | {baseline:.2f} |",
                flush=True,
            )
    return int(slowest > TARGET)


if __name__ == "__main__":
    sys.exit(main())
