"""From a text file's bytes to UTF-8 with one kind of line ending."""

import codecs
from typing import NamedTuple

import charset_normalizer

from snplateau.data.errors import NotPhotometry, SnplateauError

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
"""Left to choose among all code pages, the library garbles a lone µ."""
_BLOCK = 2**20


class Text(NamedTuple):
    """``guessed`` says that the bytes were not Unicode, and were read as Windows-1252."""

    data: bytes
    guessed: bool


def decode(file: str, data: bytes, encoding: str | None = None) -> Text:
    """``encoding`` serves files that are not Unicode, so one option does for a folder of mixed files."""
    guessed = False
    if not data.isascii() or b"\0" in data:
        if b"\0" in data or not _is_utf8(data):
            data, guessed = _detected(file, data, encoding)
        data = data.replace(codecs.BOM_UTF8, b"").replace("\N{NO-BREAK SPACE}".encode(), b" ")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return Text(data.removesuffix(b"\x1a"), guessed)


def _is_utf8(data: bytes) -> bool:
    """In blocks, since the detection of a code page holds several copies of the file."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _BLOCK):
            decoder.decode(data[start : start + _BLOCK], final=start + _BLOCK >= len(data))
    except UnicodeError:
        return False
    return True


def _detected(file: str, data: bytes, encoding: str | None) -> Text:
    # A table is no prose, so no reading is too disorderly, and any Unicode goes before a code page.
    found = charset_normalizer.from_bytes(data, cp_isolation=_ENCODINGS, threshold=10)
    best = min(found, key=lambda match: match.encoding == "cp1252", default=None)
    if encoding and (best is None or best.encoding == "cp1252"):
        return Text(_recode(file, data, encoding), guessed=False)
    if best is None:
        raise NotPhotometry(file, "is not in a format that can be read", " (--encoding names a code page)")
    return Text(str(best).encode(), guessed=best.encoding == "cp1252")


def _recode(file: str, data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        raise SnplateauError(f"{file}, line {line}: the text is not {encoding}, or is cut short.") from None
