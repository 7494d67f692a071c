"""How far a fit's level and slope can be trusted over many steps.

The variances are fitted to the errors of one step ahead. To such a model the weather is a random
walk, and its last value lasts for ever. So the model's forecasts are tried on its own past.
"""

from __future__ import annotations

import math

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.state import Fit
from optsmooth.seasonal.fitted.outlook import Restraint
from optsmooth.statespace.filtering import FilterResult
from optsmooth.statespace.kalman import run_states
from optsmooth.statespace.model import REGRESSION

# A slope fades in this share of the time that its random walk takes to travel its usual size.
_SLOPE_LIFE = 0.2
# Forecasts are tried this many cycles ahead, or less if the series would not hold so many trials.
_CYCLES_AHEAD, _LEAST_TRIALS = 3, 16
# The level's recent mean has a memory of this many such horizons.
_MEMORY = 4 / 3
# The filter needs this share of the series to settle, and its forecasts until then are not tried.
_SETTLING = 0.1
# A level that is further from its mean than this many times its median distance has shifted.
_PASSING = 12


def slope_decay(fit: Fit, step: int) -> float:
    """The share of the slope that is left after a step. A constant one does not fade."""
    slope = fit.model.layout.at("slope")
    square = np.mean(fit.filtered.states[: step + 1, slope] ** 2)
    square += fit.sigma2 * max(fit.filtered.last_covariance[slope, slope], 0.0)
    variance = fit.sigma2 * fit.model.usual_variances()[slope]
    return math.exp(-variance / (_SLOPE_LIFE * square)) if square else 1.0


def known_states(filtered: FilterResult) -> FloatArray:
    """The states as the filter knew them at each step."""
    model = filtered.model
    updates = model.mean + filtered.gain * filtered.innovation[:, None]
    return run_states(updates, model.decay, model.layout.values)


def restraint(fit: Fit, step: int, period: float, decay: float) -> Restraint:
    """The restraint at the last ``step``, given the shortest period and the slope's ``decay``."""
    filtered, model = fit.filtered, fit.model
    lasting = [each for each in model.layout.plain if model.decay[each] == 1]
    first = int(filtered.observed.argmax())
    known = known_states(filtered)
    span, seen = slice(first, step + 1), filtered.observed[first : step + 1]
    level, slope = known[span, lasting].sum(axis=1), known[span, model.layout.at("slope")]
    truth = filtered.states[span, lasting].sum(axis=1)
    # An early error in the coefficient of an uncentred regressor is offset by one in the level.
    effects = model.layout[REGRESSION]
    errors = known[span, effects] - filtered.states[step, effects]
    level += errors @ model.design[filtered.observed, effects].mean(axis=0)

    # Until every season has been seen, the filter cannot tell the level from the pattern.
    settled = min(max(round(_SETTLING * level.size), math.ceil(period) + 1), level.size - 1)
    level[:settled] = truth[:settled]
    horizon = max(int(min(_CYCLES_AHEAD * period, level.size / _LEAST_TRIALS)), 1)
    gaps = _recent_mean(level, _MEMORY * horizon) - level
    origins = settled + np.flatnonzero((seen[:-horizon] & seen[horizon:])[settled:])

    # The least squares weight of one forecast against another, after Bates and Granger.
    climbs = slope[origins] * np.sum(decay ** np.arange(horizon))
    errors, differences = truth[origins + horizon] - level[origins] - climbs, gaps[origins] - climbs
    weight = errors @ differences / (differences @ differences or 1.0)
    return Restraint(
        memory=_MEMORY * horizon,
        gap=fit.unit * float(gaps[-1]),
        widest_gap=fit.unit * _PASSING * float(np.median(np.abs(gaps[settled:]))),
        reversion=float(np.clip(weight, 0.0, 1.0)),
        spread=fit.unit**2 * 2 * float(truth[seen].var()),
        span=float(level.size),
    )


def _recent_mean(values: FloatArray, memory: float) -> FloatArray:
    """The exponential mean up to each value."""
    shares = (values - values[0])[:, None] / memory
    return values[0] + run_states(shares, np.array([1 - 1 / memory]), 1)[:, 0]
