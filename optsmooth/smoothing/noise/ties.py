"""Data in which neighbours are often equal: low counts, zeros and ones, rounded readings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray

# Data count as tied if this share of their steps is zero, as with Poisson counts of mean 2 or less.
_TIED = 0.2
# Noise takes back at least half of its steps at once. If under this share are, the changes last.
_LASTING = 0.2
# Changes are counted in a unit if there are this many, and most are of the least size. With this
# many levels too, even a staircase of lasting changes is a rounded curve.
_LEAST_CHANGES, _LEAST_LEVELS = 10, 5
# A run of equal values is stuck if it has this many, and if the ties in this many runs on each side
# would make so long a one in fewer than this share of series.
_LEAST_STUCK, _RUNS_AROUND, _STUCK_BY_CHANCE = 12, 10, 1e-4


@dataclass(frozen=True)
class Ties:
    """The unit of the data or zero, the variance of their rounding, and whether changes last."""

    unit: float
    rounding: float
    lasting: bool


def find_ties(y: FloatArray, tolerance: float) -> Ties | None:
    """What the ties in ``y`` show, if they are many. Values within ``tolerance`` are equal."""
    steps = y[1:] - y[:-1]
    steps[np.abs(steps) <= tolerance] = 0.0
    if steps.size - np.count_nonzero(steps) < _TIED * steps.size:
        return None
    sizes, unit, rounding = np.abs(steps[steps != 0]), 0.0, 0.0
    if sizes.size >= _LEAST_CHANGES and np.median(sizes) < 1.01 * sizes.min():
        unit = float(sizes.min())
        if np.unique(np.rint((y - y[0]) / unit)).size >= _LEAST_LEVELS:
            rounding = unit**2 / 12
    taken_back = np.count_nonzero(np.sign(steps[1:]) * np.sign(steps[:-1]) < 0)
    return Ties(unit, rounding, bool(taken_back <= _LASTING * sizes.size))


def find_stuck(y: FloatArray, tolerance: float) -> BoolArray:
    """The values in runs that are too long for ties: a stretch of zeros, or a stuck sensor."""
    moves, none = np.abs(y[1:] - y[:-1]) > tolerance, np.zeros(y.size, bool)
    if y.size - np.count_nonzero(moves) < _LEAST_STUCK:
        return none
    lengths = np.diff(np.flatnonzero(moves), prepend=-1, append=y.size - 1)
    if lengths.max() < _LEAST_STUCK or lengths.size <= _RUNS_AROUND:
        return none
    around = np.ones(2 * _RUNS_AROUND + 1)
    around[_RUNS_AROUND] = 0.0
    values, runs = (
        np.convolve(each, around)[_RUNS_AROUND:-_RUNS_AROUND] for each in (lengths, lengths > 0)
    )
    # The lengths are geometric, at a rate that is itself known only from those few runs.
    chance = lengths.size * ((values - runs + 1) / (values - runs + lengths)) ** runs
    return ((lengths >= _LEAST_STUCK) & (chance < _STUCK_BY_CHANCE)).repeat(lengths)
