"""The file itself: a ZIP archive, whose checksums show any damage."""

from __future__ import annotations

import io
import json
import os
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from optsmooth.errors import InputError, MissingFileError
from optsmooth.series.atomic import open_atomic
from optsmooth.storage.fields import Plain
from optsmooth.storage.migrations import migrated
from optsmooth.storage.schema import DOCUMENT, VERSION
from optsmooth.storage.values import Reader, Writer

FORMAT = "optsmooth model"
_HEADER, _DOCUMENT, _ARRAYS = "format.json", "model.json", "arrays.bin"
# The most bytes in each member, unpacked. They hold the longest series that can be fitted, or
# some 30,000 monthly ones.
_LIMITS = {_HEADER: 2**12, _DOCUMENT: 2**28, _ARRAYS: 2**30 + 2**29}
_LARGEST_FILE = 2**31
_NO_MODEL = "is not a saved optsmooth model. Such a file is written by results.save."


class _Refused(InputError):
    """A file that may be sound, but that this release does not open."""


def pack(content: Plain) -> bytes:
    """The bytes of a file that holds a ``DOCUMENT`` of the schema. Equal ones give equal bytes."""
    writer = Writer()
    header = json.dumps({"format": FORMAT, "version": VERSION}).encode()
    document = json.dumps(DOCUMENT.write(content, writer), separators=(",", ":")).encode()
    for name, size in ((_DOCUMENT, len(document)), (_ARRAYS, writer.size)):
        if size > _LIMITS[name]:
            raise InputError(f"Too much to save: {_over(name, size)} Save fewer series at a time.")
    members: dict[str, Iterable[Any]] = {
        _HEADER: [header],
        _DOCUMENT: [document],
        _ARRAYS: writer.arrays,
    }
    # Floats hardly compress, so the quickest level does as well as any.
    with zipfile.ZipFile(
        out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        for name, chunks in members.items():
            with archive.open(name, "w") as member:
                for chunk in chunks:
                    member.write(chunk)
    return out.getvalue()


def save(content: Plain, path: str | os.PathLike[str]) -> None:
    """Write a document whole, or leave what was at ``path`` as it was."""
    _require_path(path)
    packed = pack(content)
    with open_atomic(path) as file:
        file.write(packed)


def unpack(path: str | os.PathLike[str], finish: Callable[[Plain], Any]) -> Any:
    """What ``finish`` makes of the document in a file. It raises an error if that is unsound."""
    _require_path(path)
    file, name = Path(path).expanduser(), repr(os.fspath(path))
    if not file.is_file():
        raise MissingFileError(f"There is no file {name} to load.")
    try:
        stream = file.open("rb")
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}.") from None
    with stream:
        try:
            if (size := file.stat().st_size) > _LARGEST_FILE:
                raise _Refused(f"is too large to be a model: {_over('it', size)}")
            if stream.read(2) != b"PK":
                raise _Refused(_NO_MODEL if size else "is empty, so it holds no model.")
            with zipfile.ZipFile(stream) as archive:
                document, arrays = _members(archive)
            return finish(DOCUMENT.read(document, Reader(arrays), "model"))
        except _Refused as error:
            raise InputError(f"{name} {error}") from None
        except (MemoryError, Warning):
            raise
        # Damage can show as nearly any error of zipfile, zlib, json, numpy or pandas.
        except Exception as error:
            raise InputError(
                f"{name} is damaged or incomplete ({type(error).__name__}: {str(error)[:200]}). "
                "Load another copy, or fit and save again."
            ) from error


def _members(archive: zipfile.ZipFile) -> tuple[Any, bytes]:
    """The document, in today's version of the format, and the bytes of its arrays."""
    if _HEADER not in archive.namelist():
        raise _Refused(_NO_MODEL)
    header = json.loads(_read(archive, _HEADER))
    if header["format"] != FORMAT:
        raise _Refused(_NO_MODEL)
    if header["version"] > VERSION:
        raise _Refused(
            f"has version {header['version']} of the format, which is newer than this release "
            f"knows (version {VERSION}). Upgrade optsmooth to open it."
        )
    if header["version"] not in range(1, VERSION + 1):
        raise ValueError(f"there never was a version {header['version']}")
    document = migrated(json.loads(_read(archive, _DOCUMENT)), header["version"])
    return document, _read(archive, _ARRAYS)


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    size = archive.getinfo(name).file_size
    if size > _LIMITS[name]:
        raise _Refused(f"is too large to be a model: {_over(name, size)}")
    with archive.open(name) as member:
        # A count bounds what is unpacked, whatever the member claims. One more checks the sum.
        return member.read(size + 1)


def _over(name: str, size: int) -> str:
    return f"{name} has {size:,} bytes, and the limit is {_LIMITS.get(name, _LARGEST_FILE):,}."


def _require_path(path: Any) -> None:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not a {type(path).__name__}.")
