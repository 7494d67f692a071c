"""Smoothing, seasonal adjustment and robust regression by exact projection."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from optsmooth import datasets
from optsmooth.errors import (
    ConvergenceError,
    InfeasibleError,
    InputError,
    OptsmoothError,
    OptsmoothWarning,
    UnboundedError,
)

__version__ = "0.1.0"

__all__ = [
    "ConvergenceError",
    "InfeasibleError",
    "InputError",
    "OptsmoothError",
    "OptsmoothWarning",
    "UnboundedError",
]

# Loaded on first use, so that importing the package costs no more than importing pandas.
_HOMES = {
    "OptimalSmoother": "smoothing",
    "SeasonalAdjuster": "seasonal",
    "LpRegression": "regression",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"optsmooth.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'optsmooth' has no attribute {name!r}")
