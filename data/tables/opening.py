"""Which kind of table a file holds, by its content."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from snplateau.data.errors import NotPhotometry, SnplateauError
from snplateau.data.files.limits import Budget
from snplateau.data.files.sources import Opener, Source
from snplateau.data.options import FilePath
from snplateau.data.tables import binary, cells, journal, latex, standard, votable
from snplateau.data.tables.decoding import Text, decode
from snplateau.data.tables.headings import Vocabulary
from snplateau.data.tables.table import Table
from snplateau.data.tables.text import count_lines, read_bare, read_text

_REFUSED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05", b"\x93NUMPY"): (
        "is a pickle or NumPy file",
        ", which is never opened since it can run code: save it as CSV or Parquet",
    ),
    (b"\x89HDF", b"CDF\x01", b"CDF\x02"): ("is a netCDF or HDF5 file", ", such as a fit, and not a table"),
    (b"\xd0\xcf\x11\xe0",): ("is an old or encrypted Office file", ": save it as xlsx or CSV"),
    (b"%PDF", b"\x89PNG", b"\xff\xd8\xff"): ("is a picture or a PDF", ", not a table"),
}


def binary_tables(file: str, data: bytes, budget: Budget, vocabulary: Vocabulary) -> list[Table] | None:
    """The tables of a FITS, Parquet or xlsx file; None for what may be text."""
    if data.startswith(b"SIMPLE  ="):
        return standard.read_fits(file, data, budget)
    if data.startswith(b"PAR1"):
        return binary.read_parquet(file, data, budget)
    if data.startswith(b"PK\x03\x04"):
        return binary.read_workbook(file, data, budget, vocabulary)
    for starts, (reason, advice) in _REFUSED.items():
        if data.startswith(starts):
            raise NotPhotometry(file, reason, advice)
    return None


def text_tables(
    source: Source, text: Text, opener: Opener, vocabulary: Vocabulary, names: Sequence[str] = ()
) -> list[Table]:
    """The tables of a text file. ``names`` are those of the columns, where there is no header."""
    file, data, budget = source.label, text.data, opener.budget
    if votable.is_votable(data):
        return votable.read_votable(file, data, budget)
    if data.startswith((b"<!DOCTYPE", b"<!doctype", b"<html", b"<?xml")):
        raise NotPhotometry(file, "is a web page or XML", ": save the table as CSV")
    if standard.is_ecsv(data) or standard.is_ipac(data):
        budget.charge(file, rows=data.count(b"\n"))
        tables = [(standard.read_ecsv if standard.is_ecsv(data) else standard.read_ipac)(file, data)]
    elif journal.is_described(data):
        tables = [journal.read_described(file, data, budget)]
    elif latex.is_latex(data):
        tables = latex.read_latex(file, data, budget, vocabulary, names)
    elif description := journal.description_of(source.name, opener.readme(source)):
        tables = [journal.read_with_readme(file, data, description, budget)]
    else:
        budget.charge(file, rows=count_lines(data) - 1)
        return [read_text(file, text, vocabulary, names)]
    return [replace(table, guessed_encoding=text.guessed) for table in tables]


def open_tables(source: Source, opener: Opener, vocabulary: Vocabulary, encoding: str | None) -> list[Table]:
    """The tables in a file that is not photometry."""
    data = opener.content(source)
    if (members := opener.members(source, data)) is not None:
        if len(members) != 1:
            raise SnplateauError(f"{source.label} holds {len(members)} files, where one table is wanted.")
        return open_tables(members[0], opener, vocabulary, encoding)
    return binary_tables(source.label, data, opener.budget, vocabulary) or text_tables(
        source, decode(source.label, data, encoding), opener, vocabulary
    )


def read_numbers(path: FilePath, what: str, meaning: tuple[str, ...]) -> np.ndarray:
    """The leading columns of a text file of numbers, with or without a header, over (column, row)."""
    opener = Opener()
    source = opener.named(path, what)
    table = read_bare(source.label, decode(source.label, opener.content(source)).data, meaning)
    if table is None or len(table) < 2:
        raise SnplateauError(f"{source.label} is not {what}, which has rows of {', '.join(meaning)}.")
    columns = table.columns[: len(meaning)]
    values = np.array([cells.numbers(table, column) for column in columns])
    for column, own in zip(columns, values, strict=True):
        table.refuse(column, ~np.isfinite(own), "is not a number")
    return values
