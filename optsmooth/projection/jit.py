"""The one way in which loops are compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    options.update(nogil=True, error_model="numpy")
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # numba can write neither beside the source nor in the user's cache folder.
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile ``function`` on its first call, and keep the machine code on disk if possible.

    numba compiles once for each combination of argument types, and a strided or read-only array
    is a type of its own. Callers keep to one signature by passing the arrays of
    :mod:`optsmooth.projection.arrays`.
    """
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Like :func:`kernel`, but sums may be reordered, which lets them use vector instructions."""
    return _compile(function, fastmath={"reassoc", "contract"})
