"""Where bytes come from: a path, standard input or an open file."""

import gzip
import io
import os
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from locbb.errors import InputError
from locbb.reading import limits

File = str | os.PathLike[str] | IO[Any]

_PIECE = 2**20


@dataclass(frozen=True)
class Source:
    """The bytes of a file."""

    data: bytes
    path: Path | None = None

    @cached_property
    def archive(self) -> zipfile.ZipFile:
        """The file as a zip archive."""
        try:
            archive = zipfile.ZipFile(io.BytesIO(self.data))
        except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
            raise InputError(f"it is a damaged zip or xlsx file ({error}); save it again") from None
        size = sum(member.file_size for member in archive.infolist())
        limits.check(size, limits.BYTES, "bytes unpacked")
        return archive

    def members(self, *endings: str) -> list[str]:
        """The files with these endings in the archive; none if it is no archive."""
        names = self.archive.namelist() if self.data.startswith(b"PK\3\4") else []
        return [name for name in names if name.lower().endswith(endings) and not _is_litter(name)]


def _is_litter(member: str) -> bool:
    """Whether macOS added this file to an archive."""
    return "__MACOSX" in member or member.rpartition("/")[2].startswith("._")


@contextmanager
def opened(file: File) -> Iterator[Source]:
    """The content of `file`. An `InputError` raised meanwhile gains the file's name."""
    if not isinstance(file, str | os.PathLike) and not hasattr(file, "read"):
        raise InputError(f"path must be a file name or an open file, not {type(file).__name__}")
    name = name_of(file)
    try:
        yield _load(file)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except MemoryError:
        raise InputError(f"{name}: reading it passes the limit of memory; split it") from None


def name_of(file: File) -> str:
    """What a message calls the file."""
    if isinstance(file, str | os.PathLike):
        return "standard input" if file == "-" else os.fspath(file)
    return str(getattr(file, "name", "the file"))


def _load(file: File) -> Source:
    path = None
    try:
        if file == "-":
            data = _read(sys.stdin.buffer)
        elif isinstance(file, str | os.PathLike):
            path = Path(file).expanduser()
            size = path.stat().st_size
            limits.check(size, limits.BYTES, "bytes")
            with path.open("rb") as stream:
                data = _read(stream, max(size, _PIECE))
        else:
            data = _read(file)
        if data.startswith(b"\x1f\x8b"):
            return Source(_read(gzip.GzipFile(fileobj=io.BytesIO(data))))
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', '') or error}") from None
    return Source(data, path)


def _read(stream: Any, at_once: int = _PIECE) -> bytes:
    """Read in pieces, so that an endless stream meets the limit."""
    pieces, size = [], 0
    while piece := stream.read(at_once):
        pieces.append(piece.encode(errors="replace") if isinstance(piece, str) else piece)
        size += len(piece)
        limits.check(size, limits.BYTES, "bytes")
    if not size:
        raise InputError("it is empty")
    return b"".join(pieces)
