"""The projection engine: arrays in, a certified :class:`Solution` out."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optsmooth.projection.mnorm import (
        VariationPath,
        project_mnorm_ball,
        project_variation_ball,
        variation_path,
    )
    from optsmooth.projection.solution import Solution

__all__ = [
    "Solution",
    "VariationPath",
    "project_mnorm_ball",
    "project_variation_ball",
    "variation_path",
]

# Loaded on first use: smoothing a series should not wait for scipy's solvers to import.
_HOMES = {
    "Solution": "solution",
    "VariationPath": "mnorm",
    "project_mnorm_ball": "mnorm",
    "project_variation_ball": "mnorm",
    "variation_path": "mnorm",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
