"""Breaks in the patterns of long periods, such as a new timetable in hourly data.

Such a break is one more set of coefficients, which apply from its date on. The date is where the
typical cycle before differs most from the typical cycle after. Typical means the median over
several cycles, so that holidays propose nothing.

A *reset* is a break that need not last, as when a job grows for days and is then cut back. It shows
as a crowd of events.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.seasonal.components.events.component import Events
from optsmooth.seasonal.components.events.table import event_table
from optsmooth.seasonal.components.long_periods.component import LongPeriods
from optsmooth.seasonal.components.long_periods.harmonics import Harmonics
from optsmooth.seasonal.components.long_periods.modulation import Jump, Modulation
from optsmooth.seasonal.components.state import Fit
from optsmooth.seasonal.fitting.stages.breaks import BREAK_COST, shortest_regime
from optsmooth.statespace.filtering import FilterResult, filter_diffuse
from optsmooth.statespace.variances import ROUGH, estimate_variances

# A smaller change than this share of the pattern, in root mean square, is left to the drift.
_LEAST_SHARE = 0.2
# The cycles compared are of the longest period that has this many, and this many on each side.
_CYCLES_TO_SCAN, _LEAST_WINDOW = 8, 3
# A date is tried if its contrast is this many times the usual one, or than noise would give.
_STANDS_OUT = 1.8
# The cycles before and after are found again about the better date, this many times.
_DATING_ROUNDS = 3
# A reset is tried within a window of so many events, if its contrast is this many times the usual.
_CROWD, _RESET_STANDS_OUT = 8, 1.8
# Each trial is slow, so the search for resets ends once this many have failed.
_MOST_REJECTED = 2


def _breakable(fit: Fit) -> list[Harmonics]:
    """The long periods, but for a year beside days or weeks, which has too few cycles to tell."""
    patterns = fit[LongPeriods].of_kind(Harmonics)
    return patterns[:-1] if fit[LongPeriods].of_kind(Modulation) else patterns


def _typical(series: FloatArray, steps: IntArray, period: float, cycles: IntArray) -> FloatArray:
    """At each step, the median of the series so many cycles away, or NaN if it has no value."""
    places = steps[:, None] + np.rint(cycles * period).astype(np.int64)
    table = np.sort(np.append(series, np.nan)[np.clip(places, -1, series.size)], axis=1)
    counts, rows = np.count_nonzero(~np.isnan(table), axis=1), np.arange(steps.size)
    return (table[rows, (counts - 1) // 2] + table[rows, counts // 2]) / 2


def _contrasts(series: FloatArray, period: float, window: int) -> FloatArray:
    """For each date, the mean square over a cycle of the typical cycle after less that before."""
    steps, cycles, length = np.arange(series.size), np.arange(window), round(period)
    change = _typical(series, steps, period, cycles) - _typical(series, steps, period, -1 - cycles)
    squares, counts = (
        np.append(0.0, np.cumsum(each)) for each in (np.nan_to_num(change**2), ~np.isnan(change))
    )
    stops = np.minimum(steps + length, series.size)
    return np.asarray(
        (squares[stops] - squares[steps]) / np.maximum(counts[stops] - counts[steps], 1)
    )


def _dated(series: FloatArray, step: int, period: float, window: int) -> int:
    """The nearby date that best parts the values like the old cycle from those like the new."""
    reach, cycles = round(window * period / 2), np.arange(window)
    for _ in range(_DATING_ROUNDS):
        steps = np.arange(max(step - reach, 0), min(step + reach, series.size))
        # Each value is left out of the cycles with which it is compared.
        first, distances = -np.floor((steps - step) / period), []
        for side in (cycles, -1 - cycles):
            away = first[:, None] + side
            away[away == 0] = series.size
            distances.append(np.abs(series[steps] - _typical(series, steps, period, away)))
        gains = np.nan_to_num(distances[1] - distances[0])
        step = int(steps[np.cumsum(gains[::-1])[::-1].argmax()])
    return step


def _apart_from_breaks(fit: Fit, margin: int) -> BoolArray:
    """The steps at which a break may be sought, which are so far from the others and the ends."""
    n = fit.y.size
    allowed = np.arange(n) >= fit[Events].search.since
    for edge in (0, *(each.step for each in fit[LongPeriods].of_kind(Jump)), n):
        allowed[max(edge - margin + 1, 0) : edge + margin] = False
    return allowed


def _movements(fit: Fit) -> FloatArray:
    """The standardised innovations, with the drift and events that stood in for any break."""
    gradual = FilterResult(fit[Events].search.gradual(fit.model))
    drift = np.sum([each.drift() for each in _breakable(fit)], axis=0)
    innovations = gradual.innovation + gradual.innovations_of(drift[None])[0]
    return np.where(gradual.observed, innovations * np.sqrt(gradual.precision), np.nan)


def _lasting_date(fit: Fit, week: float | None) -> int | None:
    """The date of the clearest lasting change in the cycle, if one stands out."""
    periods, n = [each.period for each in _breakable(fit)], fit.y.size
    period = max((each for each in periods if n >= _CYCLES_TO_SCAN * each), default=periods[0])
    margin = shortest_regime(n, period, week)
    if not (allowed := _apart_from_breaks(fit, margin)).any():
        return None
    series, window = _movements(fit), max(math.ceil(margin / period) + 1, _LEAST_WINDOW)
    contrasts = np.where(allowed, _contrasts(series, period, window), np.nan)
    of_noise = 2 * fit.sigma2 / window
    usual = np.nanmedian(contrasts) if allowed.sum() > 4 * window * period else 0.0
    if not np.nanmax(contrasts) > _STANDS_OUT * max(usual, of_noise):
        return None
    step = _dated(series, int(np.nanargmax(contrasts)), period, window)
    return step if allowed[step] else None


def _reset_date(fit: Fit, rejected: list[int]) -> int | None:
    """That of the clearest change in the shortest cycle, if it stands out amid many events."""
    period = _breakable(fit)[0].period
    reach, events = round(_LEAST_WINDOW * period), np.nonzero(event_table(fit.model))[0]
    steps, allowed = np.arange(fit.y.size), _apart_from_breaks(fit, reach)
    near = np.searchsorted(events, steps + reach) - np.searchsorted(events, steps - reach)
    for step in rejected:
        allowed[max(step - reach, 0) : step + reach] = False
    if not (crowded := allowed & (near >= _CROWD)).any():
        return None
    series = _movements(fit)
    contrasts = _contrasts(series, period, _LEAST_WINDOW)
    clearest = int(np.argmax(crowded * contrasts))
    if not contrasts[clearest] > _RESET_STANDS_OUT * np.median(contrasts):
        return None
    step = _dated(series, clearest, period, _LEAST_WINDOW)
    return step if allowed[step] else clearest


def _with_jumps(fit: Fit, step: int, is_reset: bool = False) -> Fit:
    """Let every pattern change at this step, or in a reset the shortest, and estimate the rest."""
    events, long, patterns = fit[Events], fit[LongPeriods], _breakable(fit)
    jumps = (Jump.of(each, step) for each in (patterns[:1] if is_reset else patterns))
    long = replace(long, expansions=(*long.expansions, *jumps))
    # A lasting jump is given the first claim, as the drift had it before. A reset undoes a drift.
    if not is_reset:
        long = long.changed(
            Harmonics,
            lambda each: each.with_variance(0.0, slice(1, None)) if each in patterns else each,
        )
    fit = long.follow(fit.with_filter(filter_diffuse(events.search.gradual(fit.model))))
    long = fit[LongPeriods].with_variances(
        fit, lambda each: isinstance(each, Jump) and each.step == step
    )
    fit = events.gross(long.follow(fit))
    fit = fit.with_filter(estimate_variances(fit.filtered, ROUGH))
    return fit[LongPeriods].estimate(fit)


def _pays(trial: Fit, fit: Fit, step: int) -> bool:
    """Whether the trial's break at this step is clear, and is large."""
    cost = math.log(fit.y.size) + BREAK_COST
    jumps = [each for each in trial[LongPeriods].of_kind(Jump) if each.step == step]
    power = sum(each.mean_square() for each in _breakable(trial))
    change = sum(each.mean_square() for each in jumps)
    gain = min(max(each.evidence for each in jumps), trial.log_evidence() - fit.log_evidence())
    return gain > cost and change > _LEAST_SHARE**2 * power


def find_long_breaks(week: float | None, fit: Fit) -> Fit:
    """Add the breaks that the user named, and then those that the data show."""
    search = fit[Events].search
    if not _breakable(fit):
        return fit
    for named, kind in search.named:
        if kind == "seasonal_break":
            fit = _with_jumps(fit, named)
    while "seasonal_break" in search.kinds and not fit.is_exact:
        if (step := _lasting_date(fit, week)) is None:
            break
        trial = _with_jumps(fit, step)
        if not _pays(trial, fit, step):
            break
        fit = trial
    rejected: list[int] = []
    while "seasonal_break" in search.kinds and not fit.is_exact and len(rejected) < _MOST_REJECTED:
        if (step := _reset_date(fit, rejected)) is None:
            break
        trial = _with_jumps(fit, step, is_reset=True)
        if _pays(trial, fit, step):
            fit = trial
        else:
            rejected.append(step)
    return fit
