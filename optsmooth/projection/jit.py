"""The one way in which loops are compiled."""

from __future__ import annotations

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

Function = TypeVar("Function", bound=Callable[..., Any])
# With NUMBA_DISABLE_JIT=1 the loops run as Python, where a debugger can step through them.
IS_DISABLED = bool(vars(numba.config)["DISABLE_JIT"])
_VECTOR_MATH = {"reassoc", "contract"}


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)


class _CheckedFiles(IndexDataCacheFile):
    """Files that end in a checksum, since damaged machine code would crash when it is run."""

    def _dump(self, obj: Any) -> bytes:
        content: bytes = super()._dump(obj)
        return content + _checksum(content)

    def _load_data(self, name: str) -> Any:
        content = Path(self._data_path(name)).read_bytes()
        return pickle.loads(content) if content[-4:] == _checksum(content[:-4]) else None


class _Cache(FunctionCache):
    """numba's cache, rebuilt if it cannot be read, and done without if the disk is full."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged index can raise anything.
            try:
                self.flush()
            except OSError:
                self.disable()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


def _compile(function: Function, **options: Any) -> Function:
    if IS_DISABLED:
        return function
    # Nothing calls a kernel from C, and a wrapper for that would be compiled too.
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(**options)(function)
    # This fails if numba can write neither beside the source nor in the user's cache folder.
    with suppress(RuntimeError):
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile ``function`` on its first call, and keep the machine code on disk if possible.

    numba compiles once for each combination of argument types, and a strided or read-only array
    is a type of its own. Callers keep to one signature by passing the arrays of
    :mod:`optsmooth.projection.arrays`.
    """
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Like :func:`kernel`, but sums may be reordered, which lets them use vector instructions."""
    return _compile(function, fastmath=_VECTOR_MATH)


def bare_kernel(function: Function) -> Function:
    """A :func:`vector_kernel` that makes no array. Its caller passes those that it is to fill.

    It needs neither numpy's constructors nor counts of references, so it compiles in half the time.
    """
    return _compile(function, fastmath=_VECTOR_MATH, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """A :func:`bare_kernel` that only other kernels call."""
    return _compile(function, fastmath=_VECTOR_MATH, _nrt=False, no_cpython_wrapper=True)
