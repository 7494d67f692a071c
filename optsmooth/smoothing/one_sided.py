"""Smoothing in real time: each output is the last value of a fit to the data up to its date."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.banded.chain import Differences
from optsmooth.projection.mnorm.causal import last_levels
from optsmooth.smoothing.automatic.amount import least_robust_penalty
from optsmooth.smoothing.automatic.choices import Settled, settle, weighted_by_noise
from optsmooth.smoothing.automatic.residuals import first_feature
from optsmooth.smoothing.noise import Noise
from optsmooth.smoothing.noise.weighting import left_over
from optsmooth.smoothing.settings import Settings
from optsmooth.smoothing.solvers.dispatch import solve
from optsmooth.smoothing.task import Fit, PlainFit, Task

# The longest series that is refitted at every date: by the tuned kernel, and by the others.
MOST_STEP_REFITS, MOST_REFITS = 50_000, 5_000
# On an uneven index, the median spacing is learnt from at most this many dates.
_UNIT_DATES = 1000
# A penalty is not halved below this share of what the data chose, so that the halving ends.
_LEAST_SHARE = 1e-12
# Under a robust loss, a residual counts toward a feature as at most this many deviations.
_LONE_DEVIATIONS = 3.0


def fit_one_sided(task: Task) -> tuple[Settled, Fit]:
    """The outputs, and the choices that were in force at the last date.

    Whatever the data choose is chosen again at each of the first dates, and then whenever the
    series has grown by a quarter. Those dates depend on position alone. The weights of an
    adaptive or a multiplicative fit are learnt at every date.
    """
    settings, n = task.settings, task.y.size
    _check_size(settings, n)
    x, gap = np.full(n, np.nan), 0.0
    start = int(task.seen.argmax())
    while start < n:
        # The unit of time, too, must not depend on later dates.
        timed = task
        stop = min(start + max(start // 4, 1), n) if settings.chooses else n
        if task.times is not None:
            spacings = np.diff(task.times[: min(max(start, 1), _UNIT_DATES) + 1])
            timed = replace(task, times=task.times / np.median(spacings))
            stop = stop if settings.chooses or start >= _UNIT_DATES else start + 1
        settled = settle(timed.select(slice(start + 1)))
        noise = settled.noise
        if settings.learns_weights:
            known, stop, noise = settled.task, start + 1, None
        else:
            known = replace(timed.select(slice(stop)), settings=settled.task.settings)
            if settings.follows_noise and noise and noise.profile is not None:
                profile = np.pad(noise.profile, (0, stop - start - 1), mode="edge")
                known = weighted_by_noise(known, profile, settings.power)
                noise = left_over(replace(noise, profile=profile), settings)
        known, proof = _follow(known, start, noise if settings.automatic else None, x)
        gap, start = max(gap, proof), stop
    # A filter's last output must agree with a fit that has a proof.
    last = solve(known)
    spread = np.nanmax(known.y) - np.nanmin(known.y) + 1e-6 * np.nanmax(np.abs(known.y))
    gap = max(gap, last.gap, spread and abs(last.x[-1] - x[-1]) / spread)
    fit = PlainFit(x, last.penalty, np.empty(0, np.int64), np.empty(0), last.df, gap)
    return Settled(known, settled.noise), fit


def _follow(task: Task, start: int, noise: Noise | None, x: FloatArray) -> tuple[Task, float]:
    """Write the outputs from ``start`` into ``x``, and return the last task and the largest gap.

    With the ``noise`` of an automatic amount, the penalty is halved at each date where the outputs
    since its last change are seen to erase a feature.
    """
    n, gap, since, date = task.y.size, 0.0, start, start
    watch = _Watch(task, noise, start + 1) if noise and _is_watched(task.settings, noise) else None
    while date < n:
        if _has_filter(task.settings) and task.counts is None:
            x[date:n], date = _filter(task)[date:], n
        else:
            fit = solve(task.select(slice(date + 1)))
            x[date], gap, date = fit.x[-1], max(gap, fit.gap), date + 1
        if watch and (lapse := watch.first_lapse(task, x, since, date)) is not None:
            task = task.changed(penalty=max((task.settings.penalty or 0) / 2, watch.least))
            since = date = lapse
    return task, gap


def _is_watched(settings: Settings, noise: Noise) -> bool:
    """Whether the outputs should stay within the noise, and a lower penalty would see to it."""
    centred = settings.quantile in (None, 0.5) and not (settings.shape or settings.bounded)
    return bool(noise.variance and settings.penalty and centred)


class _Watch:
    """The check of the latest outputs against the noise of the first ``known`` rows."""

    def __init__(self, task: Task, noise: Noise, known: int) -> None:
        past = task.select(slice(known))
        self._noise, self._known = noise, known
        self.least = max(least_robust_penalty(past), _LEAST_SHARE * (past.settings.penalty or 0))

    def first_lapse(self, task: Task, x: FloatArray, start: int, stop: int) -> int | None:
        """The first date at which the outputs from ``start`` miss a feature that could be kept."""
        if (task.settings.penalty or 0) <= self.least:
            return None
        residuals = np.full(task.y.size, np.nan)
        residuals[start:stop] = task.y[start:stop] - x[start:stop]
        if task.settings.robust:
            # An outlier cannot be known when it arrives, so no one value is enough.
            weights = np.maximum(task.weights, 1e-300)
            limit = _LONE_DEVIATIONS * np.sqrt(self._noise.variance / weights)
            residuals = np.clip(residuals, -limit, limit)
        return first_feature(residuals, task.weights, self._noise, self._known)


def _has_filter(settings: Settings) -> bool:
    penalised = (settings.keep, settings.budget, settings.max_changes) == (None, None, None)
    linear = settings.least_squares and settings.norm == 2
    fixed = not (settings.debias or settings.learns_weights)
    return penalised and fixed and (settings.plain_steps or linear)


def _check_size(settings: Settings, n: int) -> None:
    quick = settings.plain_steps and not (settings.max_changes or settings.multiplicative)
    most = MOST_STEP_REFITS if quick else MOST_REFITS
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
