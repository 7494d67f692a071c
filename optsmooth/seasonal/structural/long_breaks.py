"""Breaks in the patterns of long periods, such as a new timetable in hourly data.

Such a break is one more set of coefficients, which apply from its date on. The date is where the
typical cycle before differs most from the typical cycle after. Typical means the median over
several cycles, so that holidays propose nothing.
"""

from __future__ import annotations

import math

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.fitted.decomposition import Event
from optsmooth.seasonal.structural.breaks import BREAK_COST, shortest_regime
from optsmooth.seasonal.structural.fit import Fit
from optsmooth.seasonal.structural.harmonics import Harmonics
from optsmooth.seasonal.structural.modulation import Jump
from optsmooth.seasonal.structural.search import GROSS_MARGIN
from optsmooth.seasonal.structural.statespace import FilterResult, filter_diffuse
from optsmooth.seasonal.structural.variances import ROUGH, estimate_variances

# A smaller change than this share of the pattern, in root mean square, is left to the drift.
_LEAST_SHARE = 0.2
# The cycles compared are of the longest period that has this many, and this many on each side.
_CYCLES_TO_SCAN, _LEAST_WINDOW = 8, 3
# A date is tried if its contrast is this many times the usual one, or than noise would give.
_STANDS_OUT = 1.8
# The cycles before and after are found again about the better date, this many times.
_DATING_ROUNDS = 3


def _breakable(fit: Fit) -> list[Harmonics]:
    """The long periods, but for a year beside days or weeks, which has too few cycles to tell."""
    return fit.long[:-1] if fit.modulations else fit.long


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


def _likeliest_date(fit: Fit) -> int | None:
    """The date of the clearest lasting change in the cycle, if one stands out."""
    sets, n = _breakable(fit), fit.y.size
    periods = [each.period for each in sets]
    period = max((each for each in periods if n >= _CYCLES_TO_SCAN * each), default=periods[0])
    margin = shortest_regime(fit, period)
    allowed = np.arange(n) >= fit.specification.search.since
    for edge in (0, *(each.step for each in fit.jumps), n):
        allowed[max(edge - margin + 1, 0) : edge + margin] = False
    if not allowed.any():
        return None
    # Drift and events have stood in for any break, so they are put back.
    gradual = FilterResult(fit.specification.search.gradual(fit.model))
    drift = np.sum([each.drift() for each in sets], axis=0)
    innovations = gradual.innovation + gradual.innovations_of(drift[None])[0]
    series = np.where(gradual.observed, innovations * np.sqrt(gradual.precision), np.nan)

    window = max(math.ceil(margin / period) + 1, _LEAST_WINDOW)
    contrasts = np.where(allowed, _contrasts(series, period, window), np.nan)
    of_noise = 2 * fit.scale / window
    usual = np.nanmedian(contrasts) if allowed.sum() > 4 * window * period else 0.0
    if not np.nanmax(contrasts) > _STANDS_OUT * max(usual, of_noise):
        return None
    step = _dated(series, int(np.nanargmax(contrasts)), period, window)
    return step if allowed[step] else None


def _add_jumps(fit: Fit, step: int) -> list[Jump]:
    """Let every pattern change at this step, and estimate the rest again."""
    search, sets = fit.specification.search, _breakable(fit)
    jumps = [Jump(each, step) for each in sets]
    fit.jumps += jumps
    fit.filtered = filter_diffuse(search.gradual(fit.model))
    # The jump is given the first claim, as the drift had it before.
    for each in sets:
        each.variances[1:] = 0.0
    fit.solve_harmonics()
    for jump in jumps:
        jump.estimate_variances(fit.filtered, fit.scale)
    fit.solve_harmonics()
    fit.filtered = search.select(fit.filtered, fit.thresholds + GROSS_MARGIN)
    fit.filtered = estimate_variances(fit.filtered, ROUGH)
    fit.update_harmonics()
    return jumps


def _add_best_break(fit: Fit) -> bool:
    """Add the likeliest break, if it is large and pays its way."""
    step = _likeliest_date(fit)
    if step is None:
        return False
    cost, evidence = math.log(fit.y.size) + BREAK_COST, fit.log_evidence()
    filtered, earlier = fit.filtered, list(fit.jumps)
    saved = [(each, each.coefficients, each.variances.copy()) for each in fit.expansions]
    jumps = _add_jumps(fit, step)
    power = sum(each.mean_square(each.coefficients[0]) for each in _breakable(fit))
    change = sum(each.mean_square(each.coefficients[0]) for each in jumps)
    is_clear = max(each.evidence for each in jumps) > cost and fit.log_evidence() > evidence + cost
    if is_clear and change > _LEAST_SHARE**2 * power:
        return True
    for each, coefficients, variances in saved:
        each.coefficients, each.variances = coefficients, variances
    fit.filtered, fit.jumps = filtered, earlier
    fit.solve_harmonics()
    return False


def find_long_breaks(fit: Fit) -> None:
    """Add the breaks that the user named, and then those that the data show."""
    search = fit.specification.search
    if fit.model.layout.waves or not _breakable(fit):
        return
    for step, kind in search.named:
        if kind == "seasonal_break":
            _add_jumps(fit, step)
    while "seasonal_break" in search.kinds and not fit.is_exact and _add_best_break(fit):
        pass


def long_break_events(fit: Fit) -> list[Event]:
    """The breaks, with the root mean square of the change in all the patterns."""
    events = []
    for step in sorted({each.step for each in fit.jumps}):
        jumps = [each for each in fit.jumps if each.step == step]
        square = sum(each.mean_square(each.coefficients[0]) for each in jumps)
        chi_square = sum(each.chi_square(fit.filtered, fit.scale) for each in jumps)
        events.append(Event(step, "seasonal_break", math.sqrt(square), math.sqrt(chi_square)))
    return events
