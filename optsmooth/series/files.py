"""Another import path for the readers of :mod:`optsmooth.files`, which is a layer above this."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optsmooth.files import read_frame, read_series

__all__ = ["read_frame", "read_series"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("optsmooth.files"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
