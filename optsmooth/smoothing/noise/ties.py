"""Data in which neighbours are often equal: low counts, zeros and ones, rounded readings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optsmooth.projection.arrays import FloatArray

# Data count as tied if this share of their steps is zero, as with Poisson counts of mean 2 or less.
_TIED = 0.2
# Noise takes back at least half of its steps at once. If under this share are, the changes last.
_LASTING = 0.2
# Changes are counted in a unit if there are this many, and most are of the least size. With this
# many levels too, even a staircase of lasting changes is a rounded curve.
_LEAST_CHANGES, _LEAST_LEVELS = 10, 5


@dataclass(frozen=True)
class Ties:
    """The unit of the data or zero, the variance of their rounding, and whether changes last."""

    unit: float
    rounding: float
    lasting: bool


def find_ties(y: FloatArray, tolerance: float) -> Ties | None:
    """What the ties in ``y`` show, if they are many. Values within ``tolerance`` are equal."""
    steps = np.diff(y)
    steps[np.abs(steps) <= tolerance] = 0.0
    if np.mean(steps == 0) < _TIED:
        return None
    sizes, unit, rounding = np.abs(steps[steps != 0]), 0.0, 0.0
    if sizes.size >= _LEAST_CHANGES and np.median(sizes) < 1.01 * sizes.min():
        unit = float(sizes.min())
        if np.unique(np.rint((y - y[0]) / unit)).size >= _LEAST_LEVELS:
            rounding = unit**2 / 12
    taken_back = np.count_nonzero(np.sign(steps[1:]) * np.sign(steps[:-1]) < 0)
    return Ties(unit, rounding, bool(taken_back <= _LASTING * sizes.size))
