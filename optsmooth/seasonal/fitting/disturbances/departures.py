"""What the series did within its disturbances, added to a decomposition that was made without them.

Each span's residuals get a small model of their own: a level that is a random walk, and a change
in any pattern as short as a week. So nothing outside the span moves.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.short_periods import ShortPeriods
from optsmooth.seasonal.fitted.decomposition import Decomposition, Disturbance, abrupt_parts
from optsmooth.seasonal.fitted.factors import Factors
from optsmooth.seasonal.fitted.outlook import Outlook
from optsmooth.seasonal.fitted.pattern import Pattern
from optsmooth.seasonal.fitting.blending import gain_on_other_scale
from optsmooth.seasonal.fitting.disturbances.levels import blocks_of
from optsmooth.seasonal.scales import Scale
from optsmooth.series.sample import Sample
from optsmooth.statespace.filtering import FilterResult, filter_diffuse
from optsmooth.statespace.model import NOISE, Block, Prior, Variance, build_model
from optsmooth.statespace.variances import estimate_variances

# Here the level is expected to move as much as the noise does. The pattern may vanish or wander.
_NOISE_PRIOR, _LEVEL_PRIOR = Prior(centre=0.0, below=0.5), Prior(centre=0.0, below=0.5)
_PATTERN_PRIOR = Prior(centre=-5.0, below=0.2)
# A pattern keeps this much of its size, so that a change in it can still show.
_LEAST_GAIN = 0.05


def with_departures(
    parts: Decomposition, sample: Sample, values: FloatArray, in_trend: bool = True
) -> Decomposition:
    """The parts, which follow the ``values`` on the grid through each disturbance.

    Unless ``in_trend``, the trend is left alone, and only forecasts start from the new level.
    """
    if not parts.disturbances:
        return parts
    expected = _expected(parts, sample)
    residuals = _linked(parts, values) - expected
    gains = np.ones(values.size + 1) if parts.gains is None else parts.gains.copy()
    block = blocks_of(sample.periods, sample.grid.per_week)[0]
    trend, errors, spans = parts.trend.copy(), parts.variances["trend"].copy(), []
    patterns, outlook = list(parts.patterns), parts.outlook
    has_waves = bool(patterns) and isinstance(patterns[0], Pattern) and patterns[0].spacing == 1
    changing = patterns[:1] if has_waves and patterns[0].period <= block else []
    short = ShortPeriods(
        tuple(each.period for each in changing), [each.harmonics for each in changing], block
    )
    design = short.design(trend.size)
    for first, last, _ in parts.disturbances:
        span = slice(first, last + 1)
        unit = float(np.nanmax(np.abs(residuals[span]))) or 1.0
        # What the patterns miss within their shortest cycle is no part of the trend.
        width = round(sample.periods[0]) if sample.periods[0] <= block else 1
        seasonal = Factors(parts).gained(np.arange(first, last + 1))
        gain = _gain(parts.scale, expected[span], residuals[span], seasonal, width)
        gains[span] *= gain
        fit = _fitted((residuals[span] - (gain - 1) * seasonal) / unit, short, design[span])
        layout = fit.model.layout
        level = unit * _moving_average(fit.states[:, layout.at("level")], width)
        spans.append(Disturbance(first, last, float(level[np.abs(level).argmax()])))
        variance = unit**2 * fit.signal_variances()[:, 0]
        if in_trend:
            trend[span] += level
            errors[span] = variance
        for change in short.patterns(unit * fit.states[:, layout["waves"]]):
            amplitudes = patterns[0].amplitudes.copy()
            amplitudes[span] += change.amplitudes / gains[span, None]
            patterns[0] = replace(patterns[0], amplitudes=amplitudes)
        if first <= outlook.step <= last:
            at = outlook.step - first
            gains[last + 1 :] *= gain[-1]
            outlook = _still_disturbed(outlook, fit, unit, level[at], variance[at])
    return replace(
        parts,
        trend=trend,
        patterns=patterns,
        variances=parts.variances | {"trend": errors},
        outlook=outlook,
        disturbances=spans,
        gains=None if (gains == 1).all() else gains,
    )


def _expected(parts: Decomposition, sample: Sample) -> FloatArray:
    """The sum of the parts at each step, on the scale."""
    abrupt = abrupt_parts(parts.events, parts.trend.size)
    seasonal = sample.on_grid(Factors(parts).as_fitted(sample.steps, sample.exog))
    return np.where(
        np.isinf(seasonal), np.nan, seasonal + parts.trend + abrupt["spike"] + abrupt["shock"]
    )


def _linked(parts: Decomposition, values: FloatArray) -> FloatArray:
    """The values on the scale. A zero counts as half of the least, to have a logarithm."""
    values = parts.zeros.masked(values)
    least = values[values > 0].min() / 2 if parts.scale.proportional else -np.inf
    return parts.scale.link(np.maximum(values, least))


def _gain(
    scale: Scale, expected: FloatArray, residuals: FloatArray, seasonal: FloatArray, width: int
) -> FloatArray:
    """The share of its size that the seasonal has at each step of a span.

    Calm values of one level cannot say whether a pattern is a factor or a difference. So it moves
    toward the other scale's by the weight that the span gives, under a standard normal prior.
    """
    steps, seen = np.arange(residuals.size), ~np.isnan(residuals)
    usual, actual = (
        _moving_average(np.interp(steps, steps[seen], scale.inverse(each[seen])), width)
        for each in (expected, expected + residuals)
    )
    if scale.name == "logit" or not usual.min() > 0:
        return np.ones(steps.size)
    change = np.maximum(gain_on_other_scale(scale, actual / usual), _LEAST_GAIN) - 1
    unit = float(np.nanmax(np.abs(residuals))) or 1.0
    fit = _fitted(residuals / unit, ShortPeriods((), [], 1), np.empty((steps.size, 0)))
    column = change * seasonal / unit
    weighted = fit.solve(column)
    weight = weighted @ np.nan_to_num(residuals / unit) / (weighted @ column + fit.sigma2)
    return np.asarray(1 + np.clip(weight, 0.0, 1.0) * change)


def _fitted(residuals: FloatArray, short: ShortPeriods, design: FloatArray) -> FilterResult:
    """A local level, with waves that wander from zero."""
    blocks = [Block("level", diffuse=True), Block("waves", columns=design)]
    variances = [Variance("noise", NOISE, _NOISE_PRIOR), Variance("level", "level", _LEVEL_PRIOR)]
    if short.periods:
        variances.append(Variance("seasonal", "waves", _PATTERN_PRIOR, short.shares()[0]))
    model = estimate_variances(filter_diffuse(build_model(residuals, blocks, variances))).model
    return FilterResult(model, np.eye(1, model.layout.values, model.layout.at("level")))


def _moving_average(values: FloatArray, width: int) -> FloatArray:
    """The mean of the ``width`` values nearest to each."""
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
