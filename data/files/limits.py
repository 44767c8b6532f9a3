"""How much is read before a refusal."""

from snplateau.data.errors import SnplateauError

MAX_BYTES = 4 * 2**30
MAX_ROWS = 30_000_000
MAX_FILES = 200_000
MAX_DOCUMENT_BYTES = 512 * 2**20
"""For JSON, workbooks, VOTables and journals' tables, which take ten times their size in memory."""
MAX_RATIO, RATIO_FLOOR = 250, 128 * 2**20
"""Photometry shrinks 3 to 20 times. Past the floor, what unpacks to this many times its size is refused."""
MAX_NESTING = 3
MAX_COLUMNS = 5000
MAX_LINE_BYTES = 2**20
CELLS_PER_BYTE = 10


def size(n_bytes: float) -> str:
    return f"{n_bytes / 2**30:.3g} GiB" if n_bytes >= 2**30 else f"{n_bytes / 2**20:.3g} MiB"


def check_ratio(file: str, packed: int, unpacked: int) -> None:
    if unpacked > max(RATIO_FLOOR, MAX_RATIO * packed):
        raise SnplateauError(
            f"{file} unpacks to more than {MAX_RATIO} times its size, which is past the limit: "
            "if it is photometry, unpack it first."
        )


def check_document(file: str, n_bytes: int) -> None:
    if n_bytes > MAX_DOCUMENT_BYTES:
        raise SnplateauError(
            f"{file} is past the limit of {size(MAX_DOCUMENT_BYTES)} for JSON, workbooks, VOTables and "
            "journals' tables: save it as CSV."
        )


def check_columns(file: str, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise SnplateauError(f"{file} has {columns:,} columns, which is past the limit of {MAX_COLUMNS:,}.")


def check_lines(file: str, data: bytes) -> None:
    start = 0
    while len(data) - start > MAX_LINE_BYTES:
        if (end := data.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)) < 0:
            line = data.count(b"\n", 0, start) + 1
            raise SnplateauError(
                f"{file}, line {line}: the row is past the limit of {size(MAX_LINE_BYTES)} for one line."
            )
        start = end + 1


def check_cells(file: str, cells: int, filled: int) -> None:
    """A wide header over many blank rows is small on disk, and vast in memory."""
    if cells > CELLS_PER_BYTE * filled + 10_000_000:
        raise SnplateauError(f"{file} has {cells:,} cells, nearly all of them blank: remove the blank rows.")


class Budget:
    """What one reading has used. Each amount is charged before the work that it stands for is done."""

    def __init__(self) -> None:
        self.bytes = self.rows = self.files = 0

    def charge(self, file: str, *, n_bytes: int = 0, rows: int = 0, files: int = 0) -> None:
        self.bytes += n_bytes
        self.rows += rows
        self.files += files
        for used, most, limit in (
            (self.bytes, MAX_BYTES, f"{size(MAX_BYTES)}, unpacked"),
            (self.rows, MAX_ROWS, f"{MAX_ROWS:,} rows"),
            (self.files, MAX_FILES, f"{MAX_FILES:,} files"),
        ):
            if used > most:
                raise SnplateauError(f"{file} takes the input past the limit of {limit}: read it in parts.")
