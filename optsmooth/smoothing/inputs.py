"""From a caller's data and weights to a task."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import LARGEST, FloatArray, IntArray
from optsmooth.series.observations import TIME_INDEXES, Observations, observe
from optsmooth.series.spacing import row_times
from optsmooth.smoothing.settings import Settings
from optsmooth.smoothing.task import Readings, Task


@dataclass(frozen=True, eq=False)
class Inputs:
    """The checked data, their distinct dates, and the task, which has a row for each of those.

    ``places`` has the task's row for each value, or is ``None`` if no date repeats.
    """

    data: Observations
    dates: pd.Index
    places: IntArray | None
    task: Task
    weighted: bool

    def by_row(self, x: FloatArray) -> FloatArray:
        """A fit of the task, with an entry for each value of the data."""
        return x if self.places is None else x[self.places]

    def timed_task(self) -> Task:
        """The task with its times, which order 1 does without."""
        return replace(self.task, times=row_times(self.dates))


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
    timed = settings.order != 1 or settings.shape in ("convex", "concave")
    firsts = _first_of_each_date(observed.index)
    dates = observed.index if firsts is None else observed.index[firsts]
    task = Task(y, w, row_times(dates) if timed else None, settings)
    if firsts is None:
        return Inputs(observed, dates, None, task, weights is not None)
    places = np.cumsum(firsts) - 1
    return Inputs(observed, dates, places, _by_date(task, places), weights is not None)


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
