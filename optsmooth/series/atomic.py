"""Files that are written whole or not at all."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


@contextmanager
def open_atomic(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a binary file that takes the place of ``path`` once the block ends without an error.

    Until then, and after any failure, whatever was at ``path`` is untouched. A file that is
    replaced keeps its permissions, and a symbolic link still points to it. Pipes and devices
    cannot be replaced, so they are written directly.

    Raises
    ------
    OSError
        On entry, if ``path`` cannot be written. The error names ``path``.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     with open_atomic(Path(folder, "out.csv")) as file:
    ...         _ = file.write(b"date,value")
    ...     os.listdir(folder)
    ['out.csv']
    """
    given = Path(path).expanduser()
    if given.exists() and not given.is_file():
        with given.open("wb") as stream:
            yield stream
        return
    target = Path(os.path.realpath(given))
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(given))
    # Only within one folder is a rename sure to be atomic.
    draft = target.with_name(f".optsmooth-{secrets.token_hex(8)}.tmp")
    try:
        file = draft.open("xb")
    except OSError as error:
        reason = "Its folder does not exist" if error.errno == errno.ENOENT else error.strerror
        raise OSError(error.errno, reason, str(given)) from None
    try:
        with file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            # A wrapper, such as io.TextIOWrapper, may have closed the file already.
            if not file.closed:
                file.flush()
                os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
