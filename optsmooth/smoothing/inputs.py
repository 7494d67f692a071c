"""From a caller's data and weights to a task."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import LARGEST, BoolArray, FloatArray, IntArray
from optsmooth.series.observations import TIME_INDEXES, Observations, observe
from optsmooth.smoothing.axis import Axis
from optsmooth.smoothing.settings import Settings
from optsmooth.smoothing.task import Readings, Task


@dataclass(frozen=True, eq=False)
class Inputs:
    """The checked data, their distinct dates, and the task, which has a row for each of those.

    ``places`` has the task's row for each value, or is ``None`` if no date repeats.
    ``counted`` says which values are neither missing nor of weight zero.
    """

    data: Observations
    axis: Axis
    places: IntArray | None
    task: Task
    weighted: bool
    counted: BoolArray

    @property
    def dates(self) -> pd.Index:
        """The label of each row of the task."""
        return self.axis.labels

    def by_row(self, x: FloatArray) -> FloatArray:
        """A fit of the task, with an entry for each value of the data."""
        return x if self.places is None else x[self.places]

    def at_dates(self, rows: IntArray) -> Inputs:
        """The inputs as if only these dates had been given. No other may have a value."""
        axis, task = Axis(self.dates[rows]), self.task.select(rows)
        kept = rows if self.places is None else np.flatnonzero(np.isin(self.places, rows))
        places = None if self.places is None else np.searchsorted(rows, self.places[kept])
        task = replace(task, times=axis.times if _is_timed(task.settings) else None)
        return Inputs(self.data.kept(kept), axis, places, task, self.weighted, self.counted[kept])

    def under(self, settings: Settings) -> Inputs:
        """The same data under other settings of the same order."""
        return replace(self, task=replace(self.task, settings=settings))

    def timed_task(self) -> Task:
        """The task with its times, which order 1 does without."""
        return replace(self.task, times=self.axis.times)


def prepare(data: Any, weights: Any, settings: Settings) -> Inputs:
    """The checked data, and the task of smoothing them."""
    observed = observe(data)
    y, w = observed.values, np.ones(1)
    if weights is not None:
        w = _checked_weights(observed, weights)
        y = np.where(w > 0, y, np.nan)
    low, high = np.fmin.reduce(y), np.fmax.reduce(y)
    if np.isnan(low):
        cause = "is missing" if weights is None else "is missing or has weight zero"
        raise InputError(f"Every value of the series {cause}. At least one is needed.")
    if max(high, -low) > LARGEST:
        raise InputError(f"The series has values beyond {LARGEST:g}. Use larger units.")
    if settings.multiplicative and low < 0:
        raise InputError(
            f'model="multiplicative" takes no negative value, but the series has {low:g} at '
            f"{observed.where(int(np.nanargmin(y)))}."
        )
    firsts = _first_of_each_date(observed.index)
    axis = Axis(observed.index if firsts is None else observed.index[firsts])
    times = axis.times if _is_timed(settings) else None
    task = Task(y, w, times, settings, windows=_in_windows(axis, settings))
    if firsts is None:
        return Inputs(observed, axis, None, task, weights is not None, task.seen)
    places = np.cumsum(firsts) - 1
    return Inputs(observed, axis, places, _by_date(task, places), weights is not None, task.seen)


def _is_timed(settings: Settings) -> bool:
    """Whether the spacing matters to the fit. First differences take no account of it."""
    return settings.order != 1 or settings.shape in ("convex", "concave")


def _in_windows(axis: Axis, settings: Settings) -> FloatArray | None:
    """The time of each date in windows, if a window sets the amount."""
    window = settings.window
    if isinstance(window, pd.Timedelta):
        return axis.places / axis.seconds(window, "window")
    return None if window is None else axis.clock / window


def _first_of_each_date(index: pd.Index) -> np.ndarray | None:
    """Which rows start a date, if any date repeats. Numbers in order count as dates."""
    if isinstance(index, pd.RangeIndex):
        return None
    if isinstance(index, TIME_INDEXES):
        ticks = index.asi8
    elif (
        index.dtype.kind in "iuf" and index.is_monotonic_increasing != index.is_monotonic_decreasing
    ):
        ticks = index.to_numpy()
    else:
        return None
    firsts = np.append(True, ticks[1:] != ticks[:-1])
    return None if firsts.all() else firsts


def _by_date(task: Task, places: IntArray) -> Task:
    """A task with a row for each reading, as one with a row for each date."""
    readings = Readings(task.y[task.seen], task.seen_weights, places[task.seen])
    count = places[-1] + 1
    weights = np.bincount(readings.rows, readings.weights, count).astype(float)
    y = np.full(count, np.nan)
    if task.settings.robust:
        y[weights > 0] = pd.Series(readings.y).groupby(readings.rows).median()
    else:
        shares = readings.weights / weights[readings.rows]
        # Measuring from one of a date's own values keeps the mean of equal readings exact.
        y[readings.rows] = readings.y
        y += np.bincount(readings.rows, shares * (readings.y - y[readings.rows]), count)
    return replace(task, y=y, weights=weights, readings=readings)


def _checked_weights(observed: Observations, weights: Any) -> FloatArray:
    labels = observed.original
    if isinstance(weights, pd.Series):
        if labels is not None and not weights.index.equals(labels):
            if not (weights.index.is_unique and labels.isin(weights.index).all()):
                raise InputError(
                    "weights is a Series whose labels do not match those of the data. Give it the "
                    "same index, or pass weights.to_numpy() to match by position."
                )
            weights = weights.reindex(labels)
        weights = weights.reset_index(drop=True)
    w = observe(weights, "weights").values
    if w.size != observed.values.size:
        raise InputError(f"weights has {w.size} entries, but the data have {observed.values.size}.")
    w = w if observed.order is None else w[observed.order]
    bad = ~(w >= 0) & ~np.isnan(observed.values)
    if bad.any():
        at = int(bad.argmax())
        raise InputError(f"The weight at {observed.where(at)} is {w[at]:g}. It must be 0 or more.")
    return np.where(w > 0, w, 0.0)
