"""Measuring noise in the quiet stretches. Noise is much the same all along, and signal is not."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.smoothing.noise.ties import Ties

# The median of a squared standard normal variable.
_MEDIAN_SQUARE = 0.455
# Normal noise has 99.9% of its variance within four deviations, so what is left needs no rescaling.
_LOUD = 4.0
# Data with many ties, such as low counts or rainfall, have longer tails.
_LOUD_WITH_TIES = 6.0
# Where less than this share is quiet, the loud part is the rule and not the exception.
_LEAST_QUIET = 0.25


def running_median(values: FloatArray, half: int) -> FloatArray:
    """The median of each value and ``half`` neighbours on each side, held level at the ends."""
    half = min(half, (values.size - 1) // 2)
    middle = np.partition(sliding_window_view(values, 2 * half + 1), half, axis=1)[:, half]
    return np.pad(middle, half, mode="edge")


def window_sums(values: np.ndarray, half: int) -> FloatArray:
    """The sum of each value and up to ``half`` neighbours on each side."""
    running = np.cumsum(np.pad(values, (half + 1, half)))
    return running[2 * half + 1 :] - running[: values.size]


def quiet_variance(
    contrasts: FloatArray, reach: int, ties: Ties | None, allowed: BoolArray | None = None
) -> tuple[float, BoolArray]:
    """The mean square of the contrasts further than ``reach`` from a loud one, and which they are.

    Only the ``allowed`` ones are used, unless they are too few.
    """
    squares = contrasts**2
    if allowed is None or allowed.mean() < _LEAST_QUIET:
        allowed = np.ones(squares.size, bool)
    if ties:
        # The median may be zero, so the search starts from above. One unit is never loud.
        variance, loud, floor = squares[allowed].mean(), _LOUD_WITH_TIES, (2 * ties.unit) ** 2
    else:
        variance, loud, floor = np.median(squares[allowed]) / _MEDIAN_SQUARE, _LOUD, 0.0
    quiet = allowed
    for _ in range(10):
        within = allowed & (window_sums(squares > max(loud**2 * variance, floor), reach) == 0)
        if within.mean() < _LEAST_QUIET:
            break
        quiet, before, variance = within, variance, squares[within].mean()
        if variance == before:
            break
    return float(variance), quiet
