"""Smoothing, seasonal adjustment and robust regression by exact projection."""

from __future__ import annotations

# Before anything else loads, so that Ctrl-C while the command starts prints no traceback.
from optsmooth.cli import interrupt as _interrupt  # noqa: F401

# isort: split
from importlib import import_module
from typing import TYPE_CHECKING, Any

from optsmooth import accessor as _accessor  # noqa: F401  (importing it registers .optsmooth)
from optsmooth import datasets
from optsmooth import moved as _moved  # noqa: F401  (and this, the older import paths)
from optsmooth.errors import (
    ConvergenceError,
    InfeasibleError,
    InputError,
    OptsmoothError,
    OptsmoothWarning,
    UnboundedError,
)

if TYPE_CHECKING:
    from optsmooth import diagnostics, projection
    from optsmooth.calendar import Holiday
    from optsmooth.files import read_frame, read_series
    from optsmooth.loading import load
    from optsmooth.reconciliation import reconcile
    from optsmooth.regression import LpRegression
    from optsmooth.seasonal import SeasonalAdjuster, VariationAdjuster
    from optsmooth.smoothing import OptimalSmoother, find_breaks

__version__ = "0.2.0"

__all__ = [
    "ConvergenceError",
    "Holiday",
    "InfeasibleError",
    "InputError",
    "LpRegression",
    "OptimalSmoother",
    "OptsmoothError",
    "OptsmoothWarning",
    "SeasonalAdjuster",
    "UnboundedError",
    "VariationAdjuster",
    "datasets",
    "diagnostics",
    "find_breaks",
    "load",
    "projection",
    "read_frame",
    "read_series",
    "reconcile",
]

# Loaded on first use, so that importing the package costs no more than importing pandas.
_HOMES = {
    "Holiday": "calendar",
    "LpRegression": "regression",
    "OptimalSmoother": "smoothing",
    "SeasonalAdjuster": "seasonal",
    "VariationAdjuster": "seasonal",
    "find_breaks": "smoothing",
    "load": "loading",
    "read_frame": "files",
    "read_series": "files",
    "reconcile": "reconciliation",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
