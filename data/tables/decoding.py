"""From a text file's bytes to UTF-8 with one kind of line ending."""

import codecs
import re
from typing import NamedTuple

from snplateau.data.errors import NotPhotometry, SnplateauError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_PROBE = 4096


class Text(NamedTuple):
    """``guessed`` says that some bytes were not UTF-8, and were read as Windows-1252."""

    data: bytes
    guessed: bool


def decode(file: str, data: bytes, encoding: str | None = None) -> Text:
    """``encoding`` serves files that are not Unicode, so one option does for a folder of mixed files."""
    guessed = False
    if wide := _wide_encoding(data):
        data = _recode(file, data, wide)
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", data[:_PROBE])) > 4 + len(data[:_PROBE]) // 25:
        raise NotPhotometry(file, "is not in a format that can be read")
    if not data.isascii() and not _is_utf8(data):
        if encoding:
            data = _recode(file, data, encoding)
        else:
            text = data.decode("utf-8", "surrogateescape")
            data, guessed = (
                re.sub("[\udc80-\udcff]+", lambda run: run[0].translate(_WESTERN), text).encode(),
                True,
            )
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not data.isascii():
        data = data.replace(codecs.BOM_UTF8, b"")
    return Text(data.removesuffix(b"\x1a"), guessed)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:_PROBE:2], data[1:_PROBE:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if len(zeros) > 3 and zeros.count(0) > 0.8 * len(zeros) and not letters.count(0):
            return encoding
    return None


def _is_utf8(data: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), 2**22):
            decoder.decode(data[start : start + 2**22])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _recode(file: str, data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        raise SnplateauError(f"{file}, line {line}: the text is not {encoding}, or is cut short.") from None
