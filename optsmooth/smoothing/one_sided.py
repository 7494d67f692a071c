"""Smoothing in real time: each output is the last value of a fit to the data up to its date."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.banded.chain import Differences
from optsmooth.projection.mnorm.causal import last_levels
from optsmooth.smoothing.choices import Settled, settle
from optsmooth.smoothing.settings import Settings
from optsmooth.smoothing.solvers import solve
from optsmooth.smoothing.task import Fit, PlainFit, Task

# The longest series that is refitted at every date: by the tuned kernel, and by the others.
MOST_STEP_REFITS, MOST_REFITS = 50_000, 5_000
# On an uneven index, the median spacing is learnt from at most this many dates.
_UNIT_DATES = 1000


def fit_one_sided(task: Task) -> tuple[Settled, Fit]:
    """The outputs, and the choices that were in force at the last date.

    Whatever the data choose is chosen again at each of the first dates, and then whenever the
    series has grown by a quarter. Those dates depend on position alone.
    """
    settings, n = task.settings, task.y.size
    _check_size(settings, n)
    chosen = settings.automatic or not settings.order or (settings.huber and not settings.threshold)
    x, gap = np.full(n, np.nan), 0.0
    start = int(task.seen.argmax())
    while start < n:
        # The unit of time, too, must not depend on later dates.
        timed = task
        stop = min(start + max(start // 4, 1), n) if chosen else n
        if task.times is not None:
            spacings = np.diff(task.times[: min(max(start, 1), _UNIT_DATES) + 1])
            timed = replace(task, times=task.times / np.median(spacings))
            stop = stop if chosen or start >= _UNIT_DATES else start + 1
        settled = settle(timed.select(slice(start + 1)))
        known = replace(timed.select(slice(stop)), settings=settled.task.settings)
        if _has_filter(known.settings):
            x[start:stop], last = _filter(known)[start:], None
        else:
            for date in range(start, stop):
                last = solve(known.select(slice(date + 1)))
                x[date], gap = last.x[-1], max(gap, last.gap)
        start = stop
    if last is None:
        # The filter's last output must agree with a fit that has a proof.
        last = solve(known)
        spread = np.nanmax(task.y) - np.nanmin(task.y) + 1e-6 * np.nanmax(np.abs(task.y))
        gap = max(gap, last.gap, spread and abs(last.x[-1] - x[-1]) / spread)
    fit = PlainFit(x, last.penalty, np.empty(0, np.int64), np.empty(0), last.df, gap)
    return Settled(known, settled.noise), fit


def _has_filter(settings: Settings) -> bool:
    penalised = settings.automatic or settings.penalty is not None
    linear = settings.least_squares and settings.norm == 2
    return penalised and not settings.debias and (settings.plain_steps or linear)


def _check_size(settings: Settings, n: int) -> None:
    most = MOST_STEP_REFITS if settings.plain_steps and not settings.max_changes else MOST_REFITS
    if n > most and not _has_filter(settings):
        raise InputError(
            f"With these settings, one_sided=True refits at every date, which is limited to "
            f"{most:,} points, and the series has {n:,}. With squared loss and a penalty, order=1 "
            "or norm=2 takes any length."
        )


def _filter(task: Task) -> FloatArray:
    settings, seen = task.settings, task.seen
    y, w = task.y[seen], task.seen_weights
    assert settings.penalty is not None
    if settings.norm == 2:
        return _kalman(task, settings.penalty)
    # No jump is left at this penalty, and a larger one would only cost digits.
    penalty = min(settings.penalty, 2 * w.sum() * np.abs(y - y[0] * (not settings.anchored)).max())
    levels = last_levels(y, w, penalty, settings.anchored) if penalty > 0 else y
    return np.append(np.nan, levels)[np.cumsum(seen)]


def _kalman(task: Task, penalty: float) -> FloatArray:
    """The backward pass of the banded solve, run on the reversed series, is a Kalman filter."""
    order, n, seen = task.settings.order, task.y.size, task.seen
    y, w = task.y[seen], task.seen_weights
    times = None if task.times is None else -task.times[::-1]
    structure, backwards = Differences(n, order, times), np.flatnonzero(seen[::-1])
    stiffness, slope = np.zeros((2, structure.size))
    stiffness[backwards], slope[backwards] = w[::-1] / w[0], (w / w[0] * (y[0] - y))[::-1]
    stiffness[structure.order(order)] = min(max(penalty / w[0], 1e-12), 1e60)
    structure.factor(stiffness, tails=n)
    structure.solve(slope)
    x = y[0] + structure.firsts[::-1]
    # Until there are more values than the order, a polynomial passes through them all.
    for date in np.flatnonzero(np.cumsum(seen) <= order):
        early = task.select(slice(date + 1))
        x[date] = early.filled[-1] if early.seen.any() else np.nan
    return np.where(seen, task.y, x) if penalty == 0 else x
