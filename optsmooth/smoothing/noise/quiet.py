"""Measuring noise in the quiet stretches. Noise lasts, and signal comes and goes."""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.projection.jit import bare_kernel
from optsmooth.projection.mnorm.taut import at
from optsmooth.smoothing.noise.ties import Ties

# The median of a squared standard normal variable.
MEDIAN_SQUARE = 0.455
# Normal noise has 99.9% of its variance within four deviations, so what is left needs no rescaling.
LOUD = 4.0
# Data with many ties, such as low counts or rainfall, have longer tails.
_LOUD_WITH_TIES = 6.0
# Where less than this share is quiet, the loud part is the rule and not the exception.
_LEAST_QUIET = 0.25
_MOST_PASSES = 10


def median(values: FloatArray) -> float:
    """The median, in a tenth of numpy's time on a short array."""
    low, high = (values.size - 1) // 2, values.size // 2
    ordered = values.copy()
    ordered.partition((low, high))
    return float(ordered[low] + ordered[high]) / 2


def running_median(values: FloatArray, half: int) -> FloatArray:
    """The median of each value and ``half`` neighbours on each side, held level at the ends."""
    half, medians = min(half, (values.size - 1) // 2), np.empty(values.size)
    _slide(np.ascontiguousarray(values), np.sort(values[: 2 * half + 1]), medians)
    return medians


@bare_kernel
def _slide(values: FloatArray, window: FloatArray, medians: FloatArray) -> None:
    """``window`` holds the first values in order, and stays in order as it moves."""
    n, half = values.size, window.size // 2
    for i in range(n):
        if half < i < n - half:
            old, new, j = values[at(i - half - 1)], values[at(i + half)], 0
            for k in range(window.size):
                j += window[at(k)] < old
            while j > 0 and window[at(j - 1)] > new:
                window[at(j)], j = window[at(j - 1)], j - 1
            while j < 2 * half and window[at(j + 1)] < new:
                window[at(j)], j = window[at(j + 1)], j + 1
            window[at(j)] = new
        medians[at(i)] = window[at(half)]


def quiet_variance(
    contrasts: FloatArray, reach: int, ties: Ties | None, allowed: BoolArray | None = None
) -> tuple[float, BoolArray]:
    """The mean square of the contrasts further than ``reach`` from a loud one, and which they are.

    Only the ``allowed`` ones are used, unless they are too few.
    """
    squares = contrasts * contrasts
    if allowed is None or np.count_nonzero(allowed) < _LEAST_QUIET * squares.size:
        allowed, usable = np.ones(squares.size, bool), squares
    else:
        usable = squares[allowed]
    if ties:
        # The median may be zero, so the search starts from above. One unit is never loud.
        variance, loud, floor = float(usable.mean()), _LOUD_WITH_TIES, (2 * ties.unit) ** 2
    else:
        variance, loud, floor = median(usable) / MEDIAN_SQUARE, LOUD, 0.0
    quiet = allowed.copy()
    return _trim(squares, allowed, reach, variance, loud**2, floor, quiet, quiet.copy()), quiet


@bare_kernel
def _trim(
    squares: FloatArray,
    allowed: BoolArray,
    reach: int,
    variance: float,
    ratio: float,
    floor: float,
    quiet: BoolArray,
    trial: BoolArray,
) -> float:
    """Find the ``quiet`` squares and their mean from each other, and return that mean."""
    n = squares.size
    for _ in range(_MOST_PASSES):
        bar, last_loud, total, count = max(ratio * variance, floor), -n - reach, 0.0, 0
        for ahead in range(n + reach):
            if ahead < n and squares[at(ahead)] > bar:
                last_loud = ahead
            i = ahead - reach
            if i >= 0:
                trial[at(i)] = allowed[at(i)] and last_loud < i - reach
                if trial[at(i)]:
                    total, count = total + squares[at(i)], count + 1
        if count < _LEAST_QUIET * n:
            break
        for i in range(n):
            quiet[at(i)] = trial[at(i)]
        if total / count == variance:
            break
        variance = total / count
    return variance
