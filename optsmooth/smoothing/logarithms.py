"""The multiplicative model: a task on the scale of logarithms.

Under squared loss the misfit becomes Poisson's deviance, which takes zeros and leaves the level
unbiased. Where the variance grows faster than the level, weights allow for it, as in Wedderburn's
quasi-likelihood. Every other loss measures the logarithms themselves.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.smoothing.noise import LEAST_VALUES
from optsmooth.smoothing.noise.quiet import LOUD, MEDIAN_SQUARE, median
from optsmooth.smoothing.noise.sample import FINEST_ORDER, OVERLAP, Sample
from optsmooth.smoothing.task import Task

# The exponential of this is zero in floats.
_LOG_ZERO = -800.0
# A zero has no logarithm. It stands at the first share of the least positive value where one is
# needed, and at the second in the deviance, which then has a minimum even if all around is zero.
_ZERO_IN_LOGS, _ZERO_IN_DEVIANCE = 0.5, 1e-6
# The first estimate of the level is the mean of the fewest neighbours that add up to this many of
# the least positive value, so that in counts it is good to about a third.
_ENOUGH = 10
# The variance is the level to a power from 1, as in counts, to 2, as in growth.
_POWERS = np.linspace(1, 2, 21)
# The level of a contrast is read this many rows away, beyond the narrowest window around it.
_ASIDE = 6
# A power above 1 fades in between these gains in log likelihood.
_DOUBTFUL, _CERTAIN = 2.0, 5.0


def in_logarithms(task: Task) -> Task:
    """A multiplicative task, as one whose fit is the logarithm of the curve."""
    settings, readings = task.settings, task.readings
    values = task.y[task.seen] if readings is None else readings.y
    least = float(values[values > 0].min(initial=np.inf))

    def logs(y: FloatArray) -> FloatArray:
        if least == np.inf:
            return y + _LOG_ZERO
        return np.log(np.where(y == 0, _ZERO_IN_LOGS * least, y))

    low = math.log(settings.low) if settings.low > 0 else -math.inf
    logged = replace(
        task, y=logs(task.y), readings=readings and replace(readings, y=logs(readings.y))
    ).changed(multiplicative=False, low=low, high=math.log(settings.high))
    if settings.power != 2 or settings.huber or least == np.inf:
        return logged
    y = task.y[task.seen]
    level = _local_level(y, least)
    power = _variance_power(Sample(y, task.clock[task.seen], 1 / task.seen_weights, None), level)
    # Near the fit, the deviance is then a sum of squared logarithms with the caller's mean weight.
    divisors = (level / level.mean()) ** (power - 1)
    divisors *= np.mean(y / divisors)
    return replace(
        logged.divided(task.at_every_row(divisors)),
        counts=np.where(task.y == 0, _ZERO_IN_DEVIANCE * least, task.y),
        pilot=task.at_every_row(np.log(level)),
    )


def _local_level(y: FloatArray, least: float) -> FloatArray:
    """A positive mean around each value, in a window that widens until it holds enough."""
    total, count = y.copy(), np.ones(y.size)
    level, unmet, reach = np.zeros(y.size), np.ones(y.size), 1
    while unmet.any() and reach < 2 * y.size:
        # Each pass spreads the sums by a triangle twice as wide, and subtracts nothing.
        for sums in (total, count):
            before = sums.copy()
            sums[reach:] += before[:-reach] / 2
            sums[:-reach] += before[reach:] / 2
        # A window takes over gradually from half of enough, so that the level has no cliffs.
        share = unmet * np.clip(2 * total / (_ENOUGH * least) - 1, 0, 1) * (reach > 1)
        level, unmet, reach = level + share * total / count, unmet - share, 2 * reach
    return level + unmet * total / count


def _variance_power(sample: Sample, level: FloatArray) -> float:
    """The power of the level that the variance follows, by the likelihood of the contrasts."""
    if level.size < LEAST_VALUES:
        return 1.0
    # A high count raises its own level and its contrast, so the level is read on either side.
    logs = np.pad(np.log(level / level.mean()), _ASIDE - FINEST_ORDER // 2, mode="edge")
    logs = (logs[: -2 * _ASIDE] + logs[2 * _ASIDE :]) / 2
    squares = (sample.contrasts / level.mean()) ** 2
    clear = sample.changed(profile=(level / level.mean()) ** 2).clear_of_lone_jumps()
    logs, squares = logs[clear & (squares > 0)], squares[clear & (squares > 0)]
    if squares.size < LEAST_VALUES:
        return 1.0
    likelihoods = np.empty(_POWERS.size)
    for at, power in enumerate(_POWERS):
        scaled = squares * np.exp(-power * logs)
        variance = np.minimum(scaled, LOUD**2 * median(scaled) / MEDIAN_SQUARE).mean()
        likelihoods[at] = -(power * logs.sum() + logs.size * np.log(variance)) / (2 * OVERLAP)
    trust = np.clip((likelihoods.max() - likelihoods[0] - _DOUBTFUL) / (_CERTAIN - _DOUBTFUL), 0, 1)
    return float(
        1 + trust * np.average(_POWERS - 1, weights=np.exp(likelihoods - likelihoods.max()))
    )
