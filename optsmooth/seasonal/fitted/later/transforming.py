"""Removing the seasonal from data of any dates, and putting it back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.fitted.adjustment import LEAST_KEPT, Adjustment, own_part
from optsmooth.seasonal.fitted.later.following import Given, at_the_end, begun, follow
from optsmooth.seasonal.fitted.outlook import Outlook

# Two runs of the filter on values that differ by rounding agree to this share.
_ROUNDING = 1e-10

# What gives the adjustment as it applies to some rows with these values, and its factors for them.
Applied = Callable[[FloatArray], tuple[Adjustment, Given]]


def transformed(applied: Applied, observed: FloatArray) -> FloatArray:
    """The adjusted values."""
    adjustment, given = applied(observed)
    given = given.closed_where(observed == 0)
    level = _level(adjustment, given, observed, np.zeros(observed.size))
    pieces = adjustment.within_bounds(observed, given.steps, given.pieces, level)
    return adjustment.adjust(observed, given.steps, pieces, level)


def restored(applied: Applied, adjusted: FloatArray) -> FloatArray:
    """The values that would be adjusted to these. They are not negative if the data cannot be."""
    # The zeros that lead up to an idle span show only once they are restored.
    guess = adjusted
    while True:
        values = _restored(*applied(guess), adjusted)
        found = (np.abs(values) <= _ROUNDING * np.abs(adjusted)) & (guess != 0)
        if not found.any() or adjusted.all():
            return values
        guess = np.where(found, 0.0, guess)


def _restored(adjustment: Adjustment, given: Given, adjusted: FloatArray) -> FloatArray:
    scale, seasonal = adjustment.scale, own_part(given.pieces, adjusted.size)
    uncorrected = adjustment.uncorrected(adjusted, given.pieces)
    values, shares = scale.before_level(uncorrected, seasonal)
    level = _level(adjustment, given, values, shares)
    values = scale.restore(uncorrected, seasonal, level)
    # Only a closing time is adjusted to the very level.
    values[given.fringe & np.isclose(uncorrected, level, _ROUNDING, 0.0)] = 0.0
    floored = np.minimum(values, adjusted / LEAST_KEPT)
    values = np.where(adjustment.has_soft_floor(given.steps), floored, values)
    return adjustment.factors.constraints.restorable(values)


def _level(
    adjustment: Adjustment, given: Given, values: FloatArray, shares: FloatArray
) -> FloatArray:
    """The trend in the data's units, if a quiet time needs it. Beyond the sample it is followed."""
    steps, sample = given.steps, adjustment.sample
    if not (given.fringe | adjustment.scale.quiet(own_part(given.pieces, steps.size))).any():
        return np.zeros(steps.size)
    known, rows = np.unique(sample.steps, return_index=True)
    level = np.interp(steps, known, adjustment.scale.inverse(adjustment.uncorrected_trend[rows]))
    sides = [
        (steps < 0, _before(adjustment, int(steps.min()))),
        (steps > sample.last_step, at_the_end(adjustment)),
    ]
    for side, outlook in sides:
        if side.any():
            found = follow(adjustment, outlook, given.part(side), values[side], shares[side])
            level[side] = adjustment.scale.inverse(found.trend)
    return level


def _before(adjustment: Adjustment, step: int) -> Outlook:
    """An outlook for data that precede the sample. Its first trend is a guess at their level."""
    outlook, trend = adjustment.outlook, adjustment.factors.parts.trend[0]
    state, covariance = np.zeros_like(outlook.state), np.zeros_like(outlook.covariance)
    state[0], covariance[0, 0] = trend, 1.0
    return begun(replace(outlook, state=state, covariance=covariance, step=step - 1), trend, 0.0)
