"""Noise that is larger at some times of year, as that of demand is in a summer of heat waves.

With one variance for all dates, the noisy season fills with events, and its noise passes for
pattern. So the variances of all that is not seasonal are multiplied by a smooth yearly curve.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.events.component import Events
from optsmooth.seasonal.components.long_periods.component import LongPeriods
from optsmooth.seasonal.components.long_periods.harmonics import Harmonics
from optsmooth.seasonal.components.state import Fit
from optsmooth.seasonal.fitted.pattern import yearly_envelopes
from optsmooth.statespace.filtering import FilterResult, filter_diffuse
from optsmooth.statespace.model import DIFFUSE
from optsmooth.statespace.variances import ROUGH, estimate_variances

# The variance components that follow the curve, and the harmonics of its logarithm.
_COMPONENTS, _HARMONICS = ("noise", "level", "growth", "transient", "cycle"), 3
# The variance is measured in this many parts of each cycle, if a part has this many values.
_PARTS, _LEAST_VALUES = 24, 5
# The curve is used only if its F statistic over those parts is above this: about one chance in 300.
_LEAST_F = 4.0
# No season's variance is more than this many times the usual one, or less by as much.
_MOST_RATIO = 10.0


def _curve(filtered: FilterResult, period: float) -> FloatArray | None:
    """The variance of the innovations at each step over their usual one, if it has a pattern.

    Noise comes in spells, so it is judged by whether the spells recur from cycle to cycle.
    """
    every = np.arange(filtered.model.y.size)
    steps = every[filtered.precision > 100 / DIFFUSE]
    sizes = np.abs(filtered.innovation[steps]) * np.sqrt(filtered.precision[steps])
    parts = (steps * _PARTS / period).astype(np.int64)
    counts = np.bincount(parts)
    measured = counts >= _LEAST_VALUES
    if np.unique(np.flatnonzero(measured) % _PARTS).size < _PARTS or not np.median(sizes):
        return None
    middles, means = (
        np.bincount(parts, each)[measured] / counts[measured] for each in (steps, sizes)
    )
    logs = 2 * np.log(np.maximum(means, np.median(sizes) / _MOST_RATIO))
    logs -= logs.mean()

    design = yearly_envelopes(middles, _HARMONICS, period)
    coefficients = np.linalg.lstsq(design, logs, rcond=None)[0]
    fitted, count = design @ coefficients, design.shape[1]
    f = (fitted @ fitted / count) / (np.sum((logs - fitted) ** 2) / (logs.size - count - 1))
    if not f > _LEAST_F:
        return None
    curve = np.exp(yearly_envelopes(every, _HARMONICS, period) @ coefficients * (1 - 1 / f))
    curve = np.clip(curve, 1 / _MOST_RATIO, _MOST_RATIO)
    # A mean precision of one keeps the model's spectrum about right.
    return np.asarray(curve * np.mean(1 / curve))


def follow_volatility(fit: Fit) -> Fit:
    """Let the noise vary over the longest period, if it does."""
    period, events = fit[LongPeriods].of_kind(Harmonics)[-1].period, fit[Events]
    if fit.is_exact or (curve := _curve(fit.filtered, period)) is None:
        return fit
    time_weights = fit.model.time_weights.copy()
    time_weights[np.isin(fit.model.names, _COMPONENTS)] *= curve
    gradual = events.search.gradual(replace(fit.model, time_weights=time_weights))
    fit = events.gross(fit, filter_diffuse(gradual))
    return fit.with_filter(estimate_variances(fit.filtered, ROUGH))
