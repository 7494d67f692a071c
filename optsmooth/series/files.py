"""Another import path for the readers of :mod:`optsmooth.files`, which is a layer above this."""

from __future__ import annotations

from importlib import import_module
from typing import Any

__all__ = ["read_frame", "read_series"]  # noqa: F822


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("optsmooth.files"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
