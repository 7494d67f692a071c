"""The search for breaks in the pattern of the short periods.

A break is a burst of variance in all the waves at one date.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

import optsmooth.statespace.kalman as kalman
from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.events.component import Events
from optsmooth.seasonal.components.noise import Noise
from optsmooth.seasonal.components.short_periods import (
    SEASONAL_DRIFT,
    ShortPeriods,
    break_events,
    break_steps,
)
from optsmooth.seasonal.components.state import Fit
from optsmooth.statespace.filtering import FilterResult, filter_diffuse
from optsmooth.statespace.model import DIFFUSE, Model
from optsmooth.statespace.variances import FINEST, ROUGH, estimate_variances

# A break is expected to change a pattern by this share of its variance. A change of less than this
# share of σ² could not be seen.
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


def _break_variance(filtered: FilterResult) -> FloatArray:
    """The prior variance of each wave's change in a break."""
    layout = filtered.model.layout
    power = np.mean(filtered.states[:, layout["waves"]] ** 2) / filtered.sigma2
    return np.full(layout.count("waves"), np.clip(_PATTERN_SHARE * power, _LEAST_VARIANCE, DIFFUSE))


def _with_break(model: Model, step: int, variance: FloatArray) -> Model:
    extra_variance = model.extra_variance.copy()
    extra_variance[step, model.layout["waves"]] = variance
    return replace(model, extra_variance=extra_variance)


def _with_slow_drift(model: Model) -> Model:
    """The model without the fast drift that could stand in for a break."""
    drifting, centres = np.isin(model.names, SEASONAL_DRIFT), model.priors[:, 0]
    expected = np.mean((model.log_variances - centres)[~drifting]) + centres
    restrained = np.minimum(model.log_variances, expected - _DRIFT_RESTRAINT)
    return replace(model, log_variances=np.where(drifting, restrained, model.log_variances))


def shortest_regime(n: int, period: float, week: float | None) -> int:
    """The fewest steps between two breaks, or between a break and an end."""
    weeks = _WEEKS_ON_EACH_SIDE * (week or 0)
    return math.ceil(max(_CYCLES_ON_EACH_SIDE * period, min(weeks, _SHARE_ON_EACH_SIDE * n)))


def _lasts(filtered: FilterResult, step: int, period: float, reach: int) -> bool:
    """Whether most cycles within ``reach`` on each side of a break follow their side's pattern."""
    model, layout = filtered.model, filtered.model.layout
    change = model.design[:, layout["waves"]] @ filtered.estimates(step, layout["waves"])[0]
    irregular = filtered.states[:, [layout.at("transient"), layout.noise]].sum(axis=1)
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
    first = filtered.model.layout.at("waves")
    blocks = filtered.information_blocks(first + variance.size, np.arange(filtered.model.y.size))
    gains = kalman.group_evidence(filtered.scores, blocks, first, variance, filtered.sigma2)
    for edge in (0, *break_steps(filtered.model), len(gains)):
        gains[max(edge - margin + 1, 0) : edge + margin] = -np.inf
    return gains


def _with_best_break(fit: Fit, week: float | None) -> Fit | None:
    """With the likeliest break, if it still pays once events and variances are estimated again."""
    events, cost = fit[Events], math.log(fit.y.size) + BREAK_COST
    steady = FilterResult(_with_slow_drift(fit.model))
    variance, period = _break_variance(steady), fit[ShortPeriods].periods[0]
    margin = shortest_regime(fit.y.size, period, week)
    gains = _gains(steady, variance, margin)
    gains[: events.search.since] = -np.inf
    step = int(gains.argmax())
    if not gains[step] > cost:
        return None
    # Events can stand in for a break too, so they are chosen afresh.
    broken = filter_diffuse(events.search.gradual(_with_break(steady.model, step, variance)))
    trial = fit.with_filter(estimate_variances(events.gross(fit, broken).filtered, ROUGH))
    t = next(each.t for each in break_events(trial.filtered) if each.step == step)
    pays = trial.log_evidence() > fit.log_evidence() + cost
    if not (pays and t > fit[Noise].threshold + _T_MARGIN):
        return None
    return (
        trial if _lasts(FilterResult(_with_slow_drift(trial.model)), step, period, margin) else None
    )


def find_breaks(week: float | None, fit: Fit) -> Fit:
    """Add the breaks that the user named, and then those that the data show."""
    search = fit[Events].search
    for step, kind in search.named:
        if kind == "seasonal_break":
            broken = _with_break(fit.model, step, _break_variance(fit.filtered))
            fit = fit.with_filter(estimate_variances(filter_diffuse(broken), FINEST))
    while "seasonal_break" in search.kinds and (better := _with_best_break(fit, week)):
        fit = better
    return fit


def fade_breaks(fit: Fit) -> Fit:
    """Weigh each break that was found again, now that the rest of the model is known.

    Its variance grows from nothing at the bar to the whole at twice the bar.
    """
    cost, search = math.log(fit.y.size) + BREAK_COST, fit[Events].search
    if fit.is_exact:
        return fit
    for step in break_steps(fit.model):
        is_inherited = (step, "seasonal_break") in search.inherited
        if (step, "seasonal_break") in search.named and not is_inherited:
            continue
        variance = fit.model.extra_variance[step, fit.model.layout["waves"]]
        unbroken = estimate_variances(FilterResult(_with_break(fit.model, step, 0 * variance)))
        share = (fit.filtered.log_posterior - unbroken.log_posterior - cost) / cost
        if share <= 0 and not is_inherited:
            fit = fit.with_filter(unbroken)
        elif share < 1:
            faded = _with_break(fit.model, step, max(share, _FAINTEST) ** 2 * variance)
            fit = fit.with_filter(estimate_variances(FilterResult(faded)))
    return fit
