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
# A run of equal values is stuck if it has this many, and if the ties elsewhere would make so long
# a run in fewer than this share of series.
_LEAST_STUCK, _STUCK_BY_CHANCE = 12, 1e-3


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
    stuck = lengths >= _LEAST_STUCK
    while stuck.any():
        changes, ties = np.sum(~stuck[1:] & ~stuck[:-1]), np.sum(lengths[~stuck] - 1)
        if changes < _LEAST_CHANGES:
            # There is no live stretch to compare with, as in a staircase or in rare events.
            return none
        chance = lengths.size * (ties / (ties + changes)) ** (lengths - 1.0)
        still = stuck & (chance < _STUCK_BY_CHANCE)
        if np.array_equal(still, stuck):
            break
        stuck = still
    return stuck.repeat(lengths)
