"""Which reader a file needs, by its content."""

from dataclasses import replace

from snplateau.data.errors import NotPhotometry, SnplateauError
from snplateau.data.files.sources import Source
from snplateau.data.formats.labels import built_in
from snplateau.data.formats.naming import name_from_file
from snplateau.data.formats.reading import Context, Reading
from snplateau.data.formats.service import TextFormat
from snplateau.data.reading import documents
from snplateau.data.services import snana
from snplateau.data.services.registry import read_photometry, text_formats
from snplateau.data.tables import opening
from snplateau.data.tables.cells import is_garbled
from snplateau.data.tables.decoding import decode
from snplateau.data.tables.table import Table


def read_file(source: Source, data: bytes, context: Context) -> list[Reading]:
    file, budget = source.label, context.opener.budget
    if (tables := opening.binary_tables(file, data, budget, context.vocabulary)) is not None:
        if snana.is_half(tables[0]):
            return snana.read_pair(source, tables[0], context)
        return _read_parts(source, tables, context)
    text = decode(file, data, context.options.encoding)
    for recognises, read, _ in (TextFormat(documents.is_json, documents.read_json), *text_formats()):
        if recognises(text.data):
            readings = read(source, text.data, context)
            if text.guessed and any(is_garbled(name) for reading in readings for name in reading.sn.values):
                raise SnplateauError(f"{file} names its SN in an unknown code page: name it with --encoding.")
            return readings
    tables = opening.text_tables(
        source, text, context.opener, context.vocabulary, context.options.header_names
    )
    readings = _read_parts(source, tables, context)
    if text.guessed:
        context.notes.about("Read {} as Windows-1252, for want of UTF-8 (--encoding names another).", file)
    return readings


def _may_be_photometry(table: Table, context: Context) -> bool:
    names = [column.name for column in table.columns]
    dated = any(context.vocabulary.role(name) in ("mjd", "jd", "date") for name in names)
    return context.vocabulary.score(names) > 2 or (dated and any(map(built_in, names)))


def _read_parts(source: Source, tables: list[Table], context: Context) -> list[Reading]:
    """Each sheet or extension that is photometry. Where there are several, their titles name SNe or bands."""
    filled = [table for table in tables if _may_be_photometry(table, context)]
    readings, others = [], []
    for table in tables:
        name = table.part if len(filled) > 1 and table.part else source.label
        if name != source.label and built_in(name):
            table, name = replace(table, header={"band": name} | table.header), source.label
        try:
            readings += read_photometry(table, context, name_from_file(name))
        except NotPhotometry as error:
            others.append(error)
    if not readings:
        raise others[0]
    for other in others:
        context.notes.about("Skipped {}.", f"{other.file} (it {other.reason})")
    return readings
