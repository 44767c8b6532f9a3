"""Files, on disk or inside archives. An archive is read in memory, so nothing is ever written."""

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from snplateau.data.errors import SnplateauError
from snplateau.data.files import limits
from snplateau.data.options import FilePath
from snplateau.data.review import REVIEW_SUFFIX

_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)
_ARCHIVE_DAMAGE = (*_DAMAGE, zipfile.BadZipFile, tarfile.TarError)
_BLOCK = 2**22


@dataclass(frozen=True)
class Source:
    """A file that can be loaded. Messages call it ``label``; ``identity`` is the same by any path to it.

    ``beside`` gives the files of its folder, by their `name` in lower case.
    """

    label: str
    identity: str
    load: Callable[[], bytes] = field(repr=False)
    beside: Callable[[], dict[str, "Source"]] = field(repr=False)
    depth: int = 0

    @property
    def name(self) -> str:
        """The file's own name, without the ending of a compression."""
        return re.sub(r"(?i)\.(gz|bz2|xz)$", "", re.split(r"[/\\]", self.label)[-1])


def is_hidden(name: str) -> bool:
    """Whether a system or an office program left this file, or the dashboard did, and not the user."""
    by_system = name.startswith((".", "~$", "__MACOSX")) or name.lower() in ("thumbs.db", "desktop.ini")
    return by_system or name.endswith(REVIEW_SUFFIX)


def expand(path: FilePath) -> list[Path]:
    """The file or folder of this name, or those that match it as a pattern."""
    text = os.path.expanduser(path)  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    if os.path.exists(text):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        return [Path(text)]
    if not re.search(r"[*?[]", text):
        raise SnplateauError(f"There is no file or folder {text}.")
    if matches := sorted(glob.glob(text, recursive=True)):  # noqa: PTH207 (the pattern may be absolute)
        return [Path(match) for match in matches]
    raise SnplateauError(f"No file matches {text}.")


class Opener:
    """Opens files within one budget."""

    def __init__(self) -> None:
        self.budget = limits.Budget()
        self.paths: set[str] = set()
        self._folders: dict[Path, dict[str, Source]] = {}
        self._readmes: dict[str, str] = {}

    def readme(self, source: Source) -> str:
        """The text of the ReadMe that CDS keeps beside its .dat files; blank if there is none."""
        beside = source.beside() if source.name.endswith(".dat") else {}
        if (found := beside.get("readme") or beside.get("readme.txt")) is None:
            return ""
        if found.identity not in self._readmes:
            self._readmes[found.identity] = self.content(found).decode(errors="replace")
        return self._readmes[found.identity]

    def on_disk(self, path: Path) -> Source:
        identity = os.path.realpath(path)
        self.paths.add(str(path))
        return Source(str(path), identity, partial(self._read, path), partial(self._beside, path.parent))

    def named(self, path: FilePath, what: str) -> Source:
        """The one file that an option names."""
        path = Path(os.path.expanduser(path))  # noqa: PTH111
        if os.path.isdir(path) or not os.path.exists(path):  # noqa: PTH110, PTH112
            raise SnplateauError(f"There is no file {path}, which was given as {what}.")
        return self.on_disk(path)

    def entries(self, folder: Path) -> list[Path]:
        try:
            return sorted(path for path in folder.iterdir() if not is_hidden(path.name))
        except OSError as error:
            raise SnplateauError(f"Cannot list the folder {folder}: {error.strerror}.") from None

    def content(self, source: Source) -> bytes:
        """A file's bytes, decompressed."""
        data = source.load()
        packed = len(data)
        for _ in range(limits.MAX_NESTING + 1):
            opening = next((way for magic, way in _COMPRESSIONS.items() if re.match(magic, data)), None)
            if opening is None:
                return data
            with _unpacking(source.label), opening(io.BytesIO(data)) as stream:
                self.budget.bytes -= len(data)
                data = self._drain(source.label, stream, packed)
        raise _too_deep(source.label)

    def members(self, source: Source, data: bytes) -> list[Source] | None:
        """The files in a zip or tar archive; None for anything else."""
        with _unpacking(source.label):
            if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                loaders = self._zipped(source.label, data)
            elif data[257:262] == b"ustar":
                loaders = self._tarred(source.label, data)
            else:
                return None
        if loaders is None:
            return None
        if source.depth >= limits.MAX_NESTING:
            raise _too_deep(source.label)
        self.budget.charge(source.label, files=len(loaders))
        return _as_sources(source, loaders)

    def _read(self, path: Path) -> bytes:
        try:
            with path.open("rb") as file:
                if not path.is_file():
                    return self._drain(str(path), file, limits.MAX_BYTES)
                self.budget.charge(str(path), n_bytes=path.stat().st_size, files=1)
                return file.read()
        except OSError as error:
            raise SnplateauError(f"Cannot read {path}: {error.strerror}.") from None

    def _drain(self, label: str, stream: IO[bytes], packed: int) -> bytes:
        buffer = io.BytesIO()
        while block := stream.read(_BLOCK):
            self.budget.charge(label, n_bytes=len(block))
            limits.check_ratio(label, packed, buffer.tell() + len(block))
            buffer.write(block)
        return buffer.getvalue()

    def _beside(self, folder: Path) -> dict[str, Source]:
        if folder not in self._folders:
            paths = self.entries(folder) if os.access(folder, os.R_OK) else []
            files = [self.on_disk(path) for path in paths if path.is_file()]
            self._folders[folder] = {file.name.lower(): file for file in reversed(files)}
        return self._folders[folder]

    def _zipped(self, label: str, data: bytes) -> list[tuple[str, Callable[[], bytes]]] | None:
        archive = zipfile.ZipFile(io.BytesIO(data))
        # zipfile yields no more than a member declares, so the declared sizes are a bound.
        unpacked = sum(info.file_size for info in archive.infolist())
        limits.check_ratio(label, len(data), unpacked)
        self.budget.charge(label, n_bytes=unpacked - len(data))
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            limits.check_document(label, unpacked)
            return None

        def load(info: zipfile.ZipInfo) -> bytes:
            with _unpacking(f"{label}/{info.filename}"), archive.open(info) as member:
                return b"".join(iter(partial(member.read, _BLOCK), b""))

        return [(info.filename, partial(load, info)) for info in archive.infolist() if not info.is_dir()]

    def _tarred(self, label: str, data: bytes) -> list[tuple[str, Callable[[], bytes]]]:
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
            files = [info for info in archive if info.isfile() and not info.issparse()]
        view = memoryview(data)
        return [(info.name, view[info.offset_data : info.offset_data + info.size].tobytes) for info in files]


def _as_sources(archive: Source, loaders: list[tuple[str, Callable[[], bytes]]]) -> list[Source]:
    folders: dict[PurePosixPath, dict[str, Source]] = {}
    members = []
    for i, (name, load) in enumerate(sorted(loaders, key=lambda pair: pair[0])):
        path = PurePosixPath("".join(c if c.isprintable() else "?" for c in name.replace("\\", "/")))
        if any(is_hidden(part) and part != ".." for part in path.parts):
            continue
        member = replace(
            archive,
            label=f"{archive.label}/{path}",
            identity=f"{archive.identity}/{i}",
            load=load,
            beside=partial(folders.__getitem__, path.parent),
            depth=archive.depth + 1,
        )
        folders.setdefault(path.parent, {})[member.name.lower()] = member
        members.append(member)
    return members


@contextmanager
def _unpacking(label: str) -> Iterator[None]:
    try:
        yield
    except _ARCHIVE_DAMAGE as error:
        cause = "needs a password" if "password" in str(error) else "is damaged or cut short"
        raise SnplateauError(f"Cannot unpack {label}: it {cause}.") from error


def _too_deep(label: str) -> SnplateauError:
    return SnplateauError(f"{label} is packed more than {limits.MAX_NESTING} times over: unpack it first.")
