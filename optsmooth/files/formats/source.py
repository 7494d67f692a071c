"""The bytes of a path or a stream: bounded, unpacked and told apart by their first bytes."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import stat
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Literal

from optsmooth.errors import InputError, MissingFileError
from optsmooth.files.cells import check_bytes
from optsmooth.series.dates.text import listing

Kind = Literal["text", "unicode", "xlsx", "xls", "parquet"]

_CHUNK = 1 << 22
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\x00": lzma}
_BINARY = (*_PACKERS, b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1")
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


@contextmanager
def opened(path: Any) -> Iterator[tuple[Kind, IO[bytes]]]:
    """The kind of a file, and its content as a stream that can seek. The name is not trusted."""
    if hasattr(path, "read"):
        yield _load(path)
        return
    with _open_path(path) as stream:
        status = os.fstat(stream.fileno())
        check_bytes(status.st_size)
        # Plain text stays on the disk, so that a large file need not be held whole.
        plain = stat.S_ISREG(status.st_mode) and not stream.peek(8).startswith(_BINARY)
        yield ("text", stream) if plain else _load(stream)


def _load(stream: Any) -> tuple[Kind, IO[bytes]]:
    content = _drain(stream)
    if isinstance(content, str):
        return "unicode", io.BytesIO(content.encode("utf-8", "replace"))
    try:
        content = _unpack(content)
        if content.startswith(b"PK\x03\x04"):
            _check_workbook(content)
            return "xlsx", io.BytesIO(content)
    except _DAMAGE as error:
        raise InputError(
            f"The file is compressed, but cannot be unpacked ({error}). Save or download it again."
        ) from None
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls", io.BytesIO(content)
    if content.startswith(b"PAR1") and b"\0" in content[:4096]:
        return "parquet", io.BytesIO(content)
    return "text", io.BytesIO(content)


def _open_path(path: Any) -> io.BufferedReader:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected a path or an open file, not a {type(path).__name__}.")
    name = os.fsdecode(path)
    try:
        return Path(os.path.expanduser(name)).open("rb")
    except FileNotFoundError:
        advice = "Download it first." if "://" in name else "Check the name and the folder."
        raise MissingFileError(f"There is no file {name!r}. {advice}") from None
    except OSError as error:
        raise InputError(f"The file {name!r} cannot be read: {error.strerror}.") from None


def _drain(stream: Any, what: str = "The file") -> Any:
    """All that is left in a stream. An endless one is refused at the limit."""
    chunks, size = [], 0
    try:
        while chunk := stream.read(_CHUNK):
            chunks.append(chunk)
            size += len(chunk)
            check_bytes(size, what)
    except UnicodeDecodeError as error:
        raise InputError(
            f"The stream is not {error.encoding} text. Pass the path, or open it in binary mode."
        ) from None
    return chunks[0][:0].join(chunks) if chunks else b""


def _unpack(content: bytes) -> bytes:
    """The one file inside gzip, bzip2, xz or zip. Anything else, workbooks too, is left alone."""
    for magic, packer in _PACKERS.items():
        if content.startswith(magic):
            with packer.open(io.BytesIO(content)) as stream:
                return _drain(stream, "Unpacked, the file")
    if not content.startswith(b"PK\x03\x04"):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        if "[Content_Types].xml" in names or "mimetype" in names:
            return content
        names = [name for name in names if not name.endswith("/") and "__MACOSX" not in name]
        if len(names) != 1:
            raise InputError(f"The archive holds {listing(names)}. Unpack it and name one file.")
        check_bytes(archive.getinfo(names[0]).file_size, "Unpacked, the file")
        with archive.open(names[0]) as member:
            return _drain(member, "Unpacked, the file")


def _check_workbook(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile stops at a member's declared size, so the directory bounds what can be read.
        check_bytes(sum(item.file_size for item in archive.infolist()), "Unpacked, the workbook")
        if not any(name.endswith("workbook.xml") for name in archive.namelist()):
            raise InputError(
                "The file is not an .xlsx workbook. If it is a spreadsheet of another kind, such "
                "as .ods or .xlsb, save it as .xlsx or CSV."
            )
