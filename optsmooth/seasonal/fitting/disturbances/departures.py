"""What the series did within its disturbances, added to a decomposition that was made without them.

Each span's residuals get a small model of their own: a level that is a random walk, and a change
in any pattern as short as a week. So nothing outside the span moves.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.short_periods import ShortPeriods
from optsmooth.seasonal.fitted.decomposition import Decomposition, Disturbance, abrupt_parts
from optsmooth.seasonal.fitted.factors import Factors
from optsmooth.seasonal.fitted.outlook import Outlook
from optsmooth.seasonal.fitted.pattern import Pattern
from optsmooth.seasonal.fitting.disturbances.levels import blocks_of
from optsmooth.seasonal.scales import Scale
from optsmooth.series.sample import Sample
from optsmooth.statespace.filtering import FilterResult, filter_diffuse
from optsmooth.statespace.model import NOISE, Block, Prior, Variance, build_model
from optsmooth.statespace.variances import estimate_variances

# Here the level is expected to move as much as the noise does. The pattern may vanish or wander.
_NOISE_PRIOR, _LEVEL_PRIOR = Prior(centre=0.0, below=0.5), Prior(centre=0.0, below=0.5)
_PATTERN_PRIOR = Prior(centre=-5.0, below=0.2)
# The level is taken to keep this share of its usual size, and so is a pattern that follows it.
_LEAST_RATIO = 0.01
# A span that opens the series finds its own first pattern if it has this many values a wave.
_VALUES_A_WAVE = 5


def with_departures(parts: Decomposition, sample: Sample, values: FloatArray) -> Decomposition:
    """The parts, which follow the ``values`` on the grid through each disturbance."""
    if not parts.disturbances:
        return parts
    scale, block = parts.scale, blocks_of(sample.periods, sample.grid.per_week)[0]
    # What the patterns miss within their shortest cycle is no part of the trend.
    width = round(sample.periods[0]) if sample.periods[0] <= block else 1
    expected, values = _expected(parts, sample), parts.zeros.masked(values)
    patterns, outlook, spans = list(parts.patterns), parts.outlook, []
    short = _changing(patterns, block)
    design = short.design(values.size)
    opening = int(np.argmax(~np.isnan(values)))
    trend, errors = parts.trend.copy(), parts.variances["trend"].copy()
    gains = np.ones(values.size + 1) if parts.gains is None else parts.gains.copy()

    for first, last, _ in parts.disturbances:
        span = slice(first, last + 1)
        usual = _moving_average(scale.inverse(expected[span]) + 0 * values[span], width)
        actual = _moving_average(values[span], width)
        residuals = _residuals(scale, values[span], expected[span], actual, usual)
        unit = float(np.nanmax(np.abs(residuals))) or 1.0
        seasonal = Factors(parts).gained(np.arange(first, last + 1))
        gain = _gain(scale, residuals / unit, seasonal / unit, actual, usual)
        gains[span] *= gain

        fit = _fitted(
            (residuals - (gain - 1) * seasonal) / unit, short, design[span], first <= opening
        )
        level = unit * _moving_average(fit.states[:, fit.model.layout.at("level")], width)
        variance = unit**2 * fit.signal_variances()[:, 0]
        spans.append(Disturbance(first, last, _size(level, parts, span)))
        trend[span], errors[span] = trend[span] + level, variance
        for change in short.patterns(unit * fit.states[:, fit.model.layout["waves"]]):
            amplitudes = patterns[0].amplitudes.copy()
            amplitudes[span] += change.amplitudes / gains[span, None]
            patterns[0] = replace(patterns[0], amplitudes=amplitudes)
        if last == outlook.step:
            gains[last + 1 :] *= gain[-1]
            outlook = _still_disturbed(outlook, fit, unit, level[-1], variance[-1])
    return replace(
        parts,
        trend=trend,
        patterns=patterns,
        variances=parts.variances | {"trend": errors},
        outlook=outlook,
        disturbances=spans,
        gains=None if (gains == 1).all() else gains,
    )


def _changing(patterns: list[Any], block: int) -> ShortPeriods:
    """The waves of the first pattern, if they are states and their cycle is within a block."""
    own = [each for each in patterns[:1] if isinstance(each, Pattern) and each.spacing == 1]
    own = [each for each in own if each.period <= block]
    return ShortPeriods(tuple(each.period for each in own), [each.harmonics for each in own], block)


def _expected(parts: Decomposition, sample: Sample) -> FloatArray:
    """The sum of the parts at each step, on the scale."""
    abrupt = abrupt_parts(parts.events, parts.trend.size)
    seasonal = sample.on_grid(Factors(parts).as_fitted(sample.steps, sample.exog))
    return np.where(
        np.isinf(seasonal), np.nan, seasonal + parts.trend + abrupt["spike"] + abrupt["shock"]
    )


def _residuals(
    scale: Scale, values: FloatArray, expected: FloatArray, actual: FloatArray, usual: FloatArray
) -> FloatArray:
    """Those of a span on the scale, given the moving averages of its values and of the fit."""
    if not scale.proportional or not (values <= 0).any():
        return scale.link(values) - expected
    # A zero has no logarithm, so the averages stand for the values.
    return np.log(np.maximum(actual / usual, _LEAST_RATIO)) + 0 * values


def _gain(
    scale: Scale, residuals: FloatArray, seasonal: FloatArray, actual: FloatArray, usual: FloatArray
) -> FloatArray:
    """The share of its size that the seasonal has at each step of a span.

    Calm values of one level cannot say whether a pattern is a factor or a difference. So it moves
    toward the other scale's by the weight that the span gives, under a standard normal prior.
    """
    if not usual.min() > 0:
        return np.ones(usual.size)
    change = np.maximum(scale.gain_on_other(actual / usual), _LEAST_RATIO) - 1
    if scale.proportional:
        # A boom may leave the swings as they were, but no collapse does.
        change = np.minimum(change, 0.0)
    fit = _fitted(residuals, _changing([], 1), np.empty((usual.size, 0)))
    column = change * seasonal
    weighted = fit.solve(column)
    weight = weighted @ np.nan_to_num(residuals) / (weighted @ column + fit.sigma2)
    return np.asarray(1 + np.clip(weight, 0.0, 1.0) * change)


def _size(level: FloatArray, parts: Decomposition, span: slice) -> float:
    """The furthest departure to the side that prevails, from the trend at the calm ends."""
    ends = [at for at in (span.start - 1, span.stop) if 0 <= at < parts.trend.size]
    usual = np.interp(np.arange(span.start, span.stop), ends, parts.trend[ends])
    departures = parts.trend[span] + level - usual
    return float(departures.max() if departures.mean() > 0 else departures.min())


def _fitted(
    residuals: FloatArray, short: ShortPeriods, design: FloatArray, opens: bool = False
) -> FilterResult:
    """A local level, and waves that wander from zero, unless the span ``opens`` the series."""
    is_free = opens and np.count_nonzero(~np.isnan(residuals)) > _VALUES_A_WAVE * design.shape[1]
    blocks = [Block("level", diffuse=True), Block("waves", columns=design, diffuse=is_free)]
    variances = [Variance("noise", NOISE, _NOISE_PRIOR), Variance("level", "level", _LEVEL_PRIOR)]
    if short.periods:
        variances.append(Variance("seasonal", "waves", _PATTERN_PRIOR, short.shares()[0]))
    model = estimate_variances(filter_diffuse(build_model(residuals, blocks, variances))).model
    return FilterResult(model, np.eye(1, model.layout.values, model.layout.at("level")))


def _moving_average(values: FloatArray, width: int) -> FloatArray:
    """The mean of the ``width`` values nearest to each, with any gaps filled by straight lines."""
    seen = np.flatnonzero(~np.isnan(values))
    values = np.interp(np.arange(values.size), seen, values[seen])
    width = min(width, values.size)
    sums = np.append(0.0, np.cumsum(values))
    starts = np.clip(np.arange(values.size) - width // 2, 0, values.size - width)
    return (sums[starts + width] - sums[starts]) / width


def _still_disturbed(
    outlook: Outlook, fit: FilterResult, unit: float, departure: float, variance: float
) -> Outlook:
    """The outlook from a level that has this departure, and that goes on moving as it has."""
    # The level takes up the errors of the other states, since their sum is what was seen.
    size = outlook.state.size
    absorbing = np.eye(size)
    absorbing[0] -= outlook.design * (np.arange(size) < outlook.slope)
    covariance = absorbing @ outlook.covariance @ absorbing.T
    covariance[0, 0] += variance

    own, usual = np.zeros(size), unit**2 * fit.sigma2 * fit.model.usual_variances()
    own[0] = usual[fit.model.layout.at("level")]
    own[outlook.states_that_keep(0.0) > 0] = usual[fit.model.layout.noise]
    disturbance, past = np.maximum(outlook.disturbance, own), outlook.restraint
    if past is not None:
        past = replace(past, gap=0.0, spread=max(past.spread, own[0] * fit.model.y.size))
    return replace(
        outlook.raised(departure),
        covariance=covariance,
        disturbance=disturbance,
        volatility=max(outlook.volatility, float(disturbance.sum() / outlook.calm.sum())),
        restraint=past,
    )
