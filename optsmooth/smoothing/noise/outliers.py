"""Values that leap away from their neighbours, alone or in a short run."""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.smoothing.noise.quiet import quiet_variance, running_median
from optsmooth.smoothing.noise.ties import find_stuck, find_ties

# A normal deviation over its median absolute deviation.
_MAD = 1.4826
# An outlier is this many deviations from the median of this many neighbours on each side.
_FAR, _NEIGHBOURS = 3.5, 5
# It gets at least this share of the way in one step. The top of a smooth peak gets about half.
_ABRUPT = 0.7
# In a loud stretch, the deviation is that of this many values on each side. So few give only a
# rough one, of which this share counts.
_LOCAL_REACH, _LOCAL_TRUST = 20, 0.9


def find_outliers(values: FloatArray, longest: int = _NEIGHBOURS) -> BoolArray:
    """Which values are outliers, in runs of at most ``longest``. NaN is passed over."""
    seen = ~np.isnan(values)
    y, wild = values[seen], np.zeros(values.size, bool)
    if y.size < _NEIGHBOURS + 2:
        return wild
    tolerance = 1e-12 * np.ptp(y)
    # Stuck values say nothing of the noise in the others.
    live = ~find_stuck(y, tolerance)
    away = np.abs(y - running_median(y, _NEIGHBOURS))
    # On a slope, the median of a window is a few steps from its middle value.
    beyond = away - 2 * np.abs(running_median(np.gradient(y), _NEIGHBOURS + 2))
    calm = live & (beyond <= _FAR * _deviation(y[live]))
    if 2 * calm.sum() > live.sum():
        spread = max(_deviation(y[calm]), _MAD * float(np.median(beyond[calm].clip(0))))
        spread = max(spread, _tied_deviation(y[live], tolerance))
        around = np.zeros(y.size)
        around[live] = _LOCAL_TRUST * _MAD * running_median(away[live], _LOCAL_REACH)
        far = beyond > _FAR * np.maximum(spread, around) + tolerance
        if 2 * far.sum() < live.sum():
            wild[seen] = far & _brief_and_abrupt(y, away, far, longest)
    return wild


def _deviation(y: FloatArray) -> float:
    return _MAD * float(np.median(np.abs(np.diff(y, 2)))) / np.sqrt(6)


def _tied_deviation(y: FloatArray, tolerance: float) -> float:
    """In counts, medians are zero, and a value that is a few units away is no outlier."""
    ties = find_ties(y, tolerance)
    if ties is None or not ties.unit:
        return 0.0
    return max(np.sqrt(quiet_variance(np.diff(y), 0, ties)[0] / 2), ties.unit)


def _brief_and_abrupt(y: FloatArray, away: FloatArray, far: BoolArray, longest: int) -> BoolArray:
    """Whether each row's run is brief, with a step nearly as large as its distance away."""
    steps = np.abs(np.diff(y, prepend=y[0], append=y[-1]))
    new = np.append(True, far[1:] != far[:-1])
    starts = np.flatnonzero(new)
    leap = np.maximum.reduceat(np.maximum(steps[1:], steps[:-1]), starts)
    abrupt = leap >= _ABRUPT * np.maximum.reduceat(away, starts)
    return (abrupt & (np.diff(starts, append=y.size) <= longest))[np.cumsum(new) - 1]
