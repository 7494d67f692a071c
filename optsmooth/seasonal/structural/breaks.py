"""Breaks in the pattern. A break is a burst of variance in all the waves at one date."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

import optsmooth.seasonal.structural.kalman as kalman
from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.fitted.decomposition import Event
from optsmooth.seasonal.structural.fit import Fit
from optsmooth.seasonal.structural.model import SEASONAL_DRIFT
from optsmooth.seasonal.structural.search import GROSS_MARGIN
from optsmooth.seasonal.structural.statespace import (
    DIFFUSE,
    FIRST_WAVE,
    FilterResult,
    Model,
    filter_diffuse,
)
from optsmooth.seasonal.structural.variances import FINEST, ROUGH, estimate_variances

# A break is expected to change a pattern by this share of its variance. A change of less than this
# share of the scale could not be seen.
_PATTERN_SHARE, _LEAST_VARIANCE = 0.1, 0.3
# The log likelihood that a break must gain, beyond the logarithm of the number of dates.
BREAK_COST = 3.0
# A break's t is the root of a χ² over all the waves, so it must pass the threshold by this much.
_T_MARGIN = 1
# A pattern must be seen more than once on each side of a break to be a pattern.
_CYCLES_ON_EACH_SIDE = 1.5
# Holidays can upset a week's pattern for three weeks, so a new one must last twice as long. A short
# series asks for only this share of its length.
_WEEKS_ON_EACH_SIDE, _SHARE_ON_EACH_SIDE = 6, 0.2
# On each side of a break, the median cycle may be this share of the way to the other pattern.
_MOST_RELAPSE = 1 / 3
# A break keeps at least this share of its deviation, so that one which is frozen stays listed.
_FAINTEST = 0.01
# While a break is sought, the log variances of drift stay this far under what their priors expect.
_DRIFT_RESTRAINT = 1


def break_steps(model: Model) -> list[int]:
    """The dates of the breaks."""
    if not model.layout.waves:
        return []
    # A break moves every wave.
    return (model.extra_variance[1:, FIRST_WAVE].nonzero()[0] + 1).tolist()


def break_events(filtered: FilterResult) -> list[Event]:
    """The breaks. The size is the root mean square of the change in the pattern."""
    events, wave = [], filtered.model.layout.wave
    for step in break_steps(filtered.model):
        change, errors = filtered.estimates(step, wave)
        size = np.sqrt(np.mean(filtered.model.design[:, wave] ** 2, axis=0) @ change**2)
        t = np.linalg.norm(change / errors)
        events.append(Event(step, "seasonal_break", float(size), float(t)))
    return events


def _break_variance(filtered: FilterResult) -> FloatArray:
    """The prior variance of each wave's change in a break."""
    layout = filtered.model.layout
    power = np.mean(filtered.states[:, layout.wave] ** 2) / filtered.scale
    return np.full(layout.waves, np.clip(_PATTERN_SHARE * power, _LEAST_VARIANCE, DIFFUSE))


def _with_break(model: Model, step: int, variance: FloatArray) -> Model:
    extra_variance = model.extra_variance.copy()
    extra_variance[step, model.layout.wave] = variance
    return replace(model, extra_variance=extra_variance)


def _with_slow_drift(model: Model) -> Model:
    """The model without the fast drift that could stand in for a break."""
    drifting, centres = np.isin(model.names, SEASONAL_DRIFT), model.priors[:, 0]
    expected = np.mean((model.log_variances - centres)[~drifting]) + centres
    restrained = np.minimum(model.log_variances, expected - _DRIFT_RESTRAINT)
    return replace(model, log_variances=np.where(drifting, restrained, model.log_variances))


def shortest_regime(fit: Fit, period: float) -> int:
    """The fewest steps between two breaks, or between a break and an end."""
    weeks = _WEEKS_ON_EACH_SIDE * (fit.specification.week or 0)
    return math.ceil(
        max(_CYCLES_ON_EACH_SIDE * period, min(weeks, _SHARE_ON_EACH_SIDE * fit.y.size))
    )


def _lasts(filtered: FilterResult, step: int, period: float, reach: int) -> bool:
    """Whether most cycles within ``reach`` on each side of a break follow their side's pattern."""
    model, layout = filtered.model, filtered.model.layout
    change = model.design[:, layout.wave] @ filtered.estimates(step, layout.wave)[0]
    irregular = filtered.states[:, [layout.transient, layout.noise]].sum(axis=1)
    for steps, towards in ((np.arange(step - reach, step), 1), (np.arange(step, step + reach), -1)):
        steps = steps[filtered.observed[steps]]
        cycles = np.unique((steps - step) // period, return_inverse=True)[1]
        products = np.bincount(cycles, irregular[steps] * change[steps])
        squares = np.bincount(cycles, change[steps] ** 2)
        if steps.size and towards * np.median(products / squares) > _MOST_RELAPSE:
            return False
    return True


def _gains(filtered: FilterResult, variance: FloatArray, margin: int) -> FloatArray:
    """For each date, the gain in log likelihood from a break there."""
    blocks = filtered.information_blocks(
        FIRST_WAVE + variance.size, np.arange(filtered.model.y.size)
    )
    gains = kalman.group_evidence(filtered.scores, blocks, FIRST_WAVE, variance, filtered.scale)
    for edge in (0, *break_steps(filtered.model), len(gains)):
        gains[max(edge - margin + 1, 0) : edge + margin] = -np.inf
    return gains


def _add_best_break(fit: Fit) -> bool:
    """Add the likeliest break, if it still pays once events and variances are estimated again."""
    search, cost = fit.specification.search, math.log(fit.y.size) + BREAK_COST
    steady = FilterResult(_with_slow_drift(fit.model))
    variance = _break_variance(steady)
    period = fit.specification.periods[0]
    margin = shortest_regime(fit, period)
    gains = _gains(steady, variance, margin)
    gains[: search.since] = -np.inf
    step = int(gains.argmax())
    if not gains[step] > cost:
        return False
    evidence, unbroken = fit.log_evidence(), fit.filtered
    # Events can stand in for a break too, so they are chosen afresh.
    broken = filter_diffuse(search.gradual(_with_break(steady.model, step, variance)))
    fit.filtered = estimate_variances(search.select(broken, fit.thresholds + GROSS_MARGIN), ROUGH)
    t = next(each.t for each in break_events(fit.filtered) if each.step == step)
    is_clear = fit.log_evidence() > evidence + cost and t > fit.threshold + _T_MARGIN
    if not (is_clear and _lasts(FilterResult(_with_slow_drift(fit.model)), step, period, margin)):
        fit.filtered = unbroken
        return False
    return True


def find_breaks(fit: Fit) -> None:
    """Add the breaks that the user named, and then those that the data show."""
    search = fit.specification.search
    if not fit.model.layout.waves:
        return
    for step, kind in search.named:
        if kind == "seasonal_break":
            broken = _with_break(fit.model, step, _break_variance(fit.filtered))
            fit.filtered = estimate_variances(filter_diffuse(broken), FINEST)
    while "seasonal_break" in search.kinds and _add_best_break(fit):
        pass


def fade_breaks(fit: Fit) -> None:
    """Weigh each break that was found again, now that the rest of the model is known.

    Its variance grows from nothing at the bar to the whole at twice the bar.
    """
    cost, wave = math.log(fit.y.size) + BREAK_COST, fit.model.layout.wave
    search = fit.specification.search
    for step in break_steps(fit.model):
        is_inherited = (step, "seasonal_break") in search.inherited
        if (step, "seasonal_break") in search.named and not is_inherited:
            continue
        variance = fit.model.extra_variance[step, wave]
        unbroken = estimate_variances(FilterResult(_with_break(fit.model, step, 0 * variance)))
        share = (fit.filtered.log_posterior - unbroken.log_posterior - cost) / cost
        if share <= 0 and not is_inherited:
            fit.filtered = unbroken
        elif share < 1:
            faded = _with_break(fit.model, step, max(share, _FAINTEST) ** 2 * variance)
            fit.filtered = estimate_variances(FilterResult(faded))
