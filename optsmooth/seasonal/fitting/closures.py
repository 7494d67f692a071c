"""Which zeros are regular closing times, and which mean that the series was not running.

Either kind is a set of zeros that chance would not give, at the rate of the series' other zeros.
"""

from __future__ import annotations

import math

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.seasonal.fitted.zeros import SHORTEST_IDLE, STANDS_OUT, Zeros, phases_of, runs_of

# Zeros are no accident if fewer than this many such sets are expected in the whole series.
_CHANCE = 0.005
# More long runs than this are the series' habit, and not interruptions of it.
_MOST_IDLE_RUNS = 6
# A closing time may have exceptions, if this share of at least this many values is zero, and the
# median season has under this share of zeros.
_NEARLY_ALWAYS, _VALUES_FOR_EXCEPTIONS, _SELDOM = 0.85, 12, 0.1
# A season has changed its hours if it has this many zeros in a row at one end of the sample.
_CYCLES_OF_NEW_HOURS = 8


def _long_runs(zero: BoolArray) -> BoolArray:
    """The few runs of zeros that are too long beside the others, whose lengths are geometric."""
    starts, stops = runs_of(zero)
    lengths, found = np.sort(stops - starts)[::-1], np.zeros(zero.size, bool)
    most = min(_MOST_IDLE_RUNS, lengths.size, int((~zero).sum()) // SHORTEST_IDLE)
    for count in range(most, 0, -1):
        shortest, others = lengths[count - 1], lengths[count:]
        if shortest < max(SHORTEST_IDLE, STANDS_OUT * others.max(initial=0)):
            continue
        # Where there are no other zeros, one in the whole series is taken as their rate.
        goes_on = max((others - 1).sum() / max(others.sum(), 1), (others.sum() + 1) / zero.size)
        if (others.size + 1) * goes_on ** (shortest - 1) < _CHANCE:
            for start, stop in zip(starts, stops, strict=True):
                found[start:stop] = stop - start >= shortest
            break
    return found


def _closed_phases(zero: BoolArray, phases: IntArray, period: float) -> BoolArray:
    """The phases that are zero in every cycle, or in nearly all."""
    count = round(period)
    seen, zeros = np.bincount(phases, minlength=count), np.bincount(phases, zero, count)
    shares, closed = zeros / np.maximum(seen, 1), np.zeros(count, bool)
    # Neighbouring phases are judged together, so that two closed winters are enough.
    for start, stop in zip(*runs_of((zeros == seen) & (seen > 0)), strict=True):
        own = seen[start:stop].sum()
        rate = (zero.sum() - own + 0.5) / (zero.size - own + 1)
        if rate > 0.5:
            # The few values that are not zero are bound to leave some long gap.
            rate = zero.mean()
        recurs = own >= 1.5 * (stop - start)
        closed[start:stop] = recurs and own * math.log(rate) < math.log(_CHANCE / count)
    if np.median(shares[seen > 0]) < _SELDOM:
        closed |= (shares >= _NEARLY_ALWAYS) & (seen >= _VALUES_FOR_EXCEPTIONS)
    # Phases that earlier closures have emptied, as nights do within a closed winter, join in.
    if closed.any() and not float(period).is_integer():
        known = np.flatnonzero(seen)
        closed = np.interp(np.arange(count), known, closed[known], period=count) == 1
        # A date can fall on either of two phases.
        closed &= np.roll(closed, 1) & np.roll(closed, -1)
    return closed


def _changed_hours(zero: BoolArray, phases: IntArray, count: int) -> tuple[BoolArray, BoolArray]:
    """The zeros of phases that opened or closed during the sample, and those closed at its end."""
    found, at_end = np.zeros(zero.size, bool), np.zeros(count, bool)
    order = np.argsort(phases, kind="stable")
    for phase, rows in enumerate(np.split(order, np.cumsum(np.bincount(phases))[:-1])):
        if np.count_nonzero(zero[rows]) < _CYCLES_OF_NEW_HOURS:
            continue
        starts, stops = runs_of(zero[rows])
        start, stop = max(zip(starts, stops, strict=True), key=lambda run: run[1] - run[0])
        elsewhere = np.delete(zero[rows], slice(start, stop))
        lasting = stop - start >= _CYCLES_OF_NEW_HOURS and (start == 0 or stop == rows.size)
        if lasting and elsewhere.size >= _CYCLES_OF_NEW_HOURS and elsewhere.mean() < _SELDOM:
            found[rows[start:stop]], at_end[phase] = True, stop == rows.size
    return found, at_end


def _find_closures(
    values: FloatArray, periods: tuple[float, ...]
) -> tuple[BoolArray, list[tuple[float, BoolArray]]]:
    """The closed steps, and the timetable that projects them."""
    every, closed, timetable = np.arange(values.size), np.zeros(values.size, bool), []
    for period in periods:
        steps = np.flatnonzero(~np.isnan(values) & ~closed)
        zero, phases = values[steps] == 0, phases_of(steps, period)
        if zero.all() or not zero.any():
            break
        regular = _closed_phases(zero, phases, period)
        # A gap at a closing time is closed too, and an exception is open.
        found = regular[phases_of(every, period)] & ~(values > 0)
        if not float(period).is_integer():
            # A season's first and last days vary, so the zeros that adjoin it belong to it.
            for start, stop in zip(*runs_of(zero), strict=True):
                found[steps[start:stop]] = found[steps[start:stop]].any()
        elif np.median(np.bincount(phases, zero)) < _SELDOM * values.size / period:
            changed, at_end = _changed_hours(zero & ~found[steps], phases, round(period))
            found[steps[changed]], regular = True, regular | at_end
        if found.any():
            closed |= found
            timetable.append((period, regular))
    return closed, timetable


def _find_idle(values: FloatArray, closed: BoolArray) -> BoolArray:
    """The idle steps, with the gaps and the closing times among them."""
    steps, idle = np.flatnonzero(~np.isnan(values) & ~closed), np.zeros(values.size, bool)
    for start, stop in zip(*runs_of(_long_runs(values[steps] == 0)), strict=True):
        first = steps[start] if start else 0
        idle[first : steps[stop - 1] + 1 if stop < steps.size else None] = True
    return idle


def find_zeros(values: FloatArray, periods: tuple[float, ...], closures: bool) -> Zeros:
    """The idle spans of values on a grid, and if ``closures`` are allowed, their closing times."""
    zero = values == 0
    if not zero.any() or (zero | np.isnan(values)).all():
        return Zeros()
    # Each kind hides the other. Zeros at the start are set aside first, since they never recur.
    launch = np.arange(values.size) < np.argmax(np.abs(values) > 0)
    closed, _ = _find_closures(np.where(launch, np.nan, values), periods)
    idle = _find_idle(values, closed)
    if not closures:
        return Zeros(idle)
    closed, timetable = _find_closures(np.where(idle, np.nan, values), periods)
    return Zeros(idle, closed & ~idle, tuple(timetable))
