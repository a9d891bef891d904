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
from pathlib import Path
from typing import IO, Any

from locbb.errors import InputError
from locbb.reading import limits

File = str | os.PathLike[str] | IO[Any]

_PIECE = 2**20
_SHAPEFILE, _GEOPACKAGE, _ZIP = b"\0\0\x27\x0a", b"SQLite format 3\0", b"PK\3\4"
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"%PDF": "a PDF document",
    b"PAR1": "a Parquet file",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}


@dataclass(frozen=True)
class Source:
    """The bytes of a file. Their kind is told from the content, never from the name."""

    data: bytes
    path: Path | None = None

    @property
    def kind(self) -> str:
        """`"gis"`, `"excel"` or `"text"`."""
        if self.data.startswith((_SHAPEFILE, _GEOPACKAGE)):
            return "gis"
        if self.data.startswith(_ZIP):
            return _archive_kind(self.data)
        for mark, what in _UNREAD.items():
            if self.data.startswith(mark):
                raise InputError(f"it is {what}; save the table as CSV or xlsx")
        return "text"


@contextmanager
def opened(file: File) -> Iterator[Source]:
    """The content of `file`. An `InputError` raised meanwhile gains the file's name."""
    named = isinstance(file, str | os.PathLike)
    if not named and not hasattr(file, "read"):
        raise InputError(f"path must be a file name or an open file, not {type(file).__name__}")
    name = "standard input" if file == "-" else file if named else getattr(file, "name", "the file")
    try:
        yield _load(file)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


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


def _archive_kind(data: bytes) -> str:
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise InputError(f"it is a damaged zip or xlsx file ({error}); save it again") from None
    limits.check(sum(member.file_size for member in members), limits.BYTES, "bytes unpacked")
    names = [member.filename.lower() for member in members]
    if any(name.startswith("xl/") for name in names):
        return "excel"
    if any(name.endswith(".shp") for name in names):
        return "gis"
    raise InputError("it is an archive with no workbook or shapefile; save it as CSV or xlsx")
