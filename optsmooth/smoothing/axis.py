"""The axis of a series: where other labels lie on it, and how many steps make a span."""

from __future__ import annotations

import datetime
import math
import re
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray
from optsmooth.series.dates.index import TIME_INDEXES, as_times, period_starts
from optsmooth.series.spacing import row_times

_MONTH = pd.Timedelta(days=365.25 / 12).as_unit("us")
# The units that pandas leaves out of a Timedelta, since their length varies, or spells otherwise.
_LONG_UNITS = {
    r"M[SE]?|months?": _MONTH,
    r"Q[SE]?|quarters?": 3 * _MONTH,
    r"Y[SE]?|years?": 12 * _MONTH,
    r"W|weeks?": pd.Timedelta(days=7).as_unit("us"),
}


# A span is written in the largest of these units that a step fills, or of which the span holds
# this many. They are in seconds.
_WRITTEN_UNITS = {"Y": 31_557_600, "M": 2_629_800, "D": 86_400, "h": 3600, "min": 60, "s": 1}
_MANY = 30


def as_span(value: Any, name: str) -> pd.Timedelta | float:
    """A positive length of time, or a positive number. A month is a twelfth of 365.25 days."""
    span: Any = None
    if isinstance(value, str | datetime.timedelta | np.timedelta64 | pd.DateOffset):
        span = _duration(value)
        span = span if span is not None and span > pd.Timedelta(0) else None
    elif isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < math.inf:
        span = float(value)
    if span is None:
        raise InputError(
            f'{name} must be a positive number, or a length of time such as "28D" or "6M", not '
            f"{value!r}."
        )
    return span


def _duration(value: Any) -> pd.Timedelta | None:
    try:
        if type(value) is pd.DateOffset:
            parts = dict(value.kwds or {"days": 1})
            months = 12 * parts.pop("years", 0) + parts.pop("months", 0)
            return value.n * (months * _MONTH + pd.Timedelta(**{"days": 0} | parts))
        value = value.freqstr if isinstance(value, pd.DateOffset) else value
        if isinstance(value, str):
            if not re.search(r"[^\d.\s]", value):
                # pandas would read a bare number as nanoseconds.
                return None
            for units, length in _LONG_UNITS.items():
                if found := re.fullmatch(
                    rf"\s*(\d*\.?\d*)\s*(?:{units})(?:-[A-Z]{{3}})?\s*", value
                ):
                    return float(found[1] or 1) * length
            value = "1" * value[0].isalpha() + value
        return pd.Timedelta(value)
    except (ValueError, OverflowError):
        return None


class Axis:
    """Distinct labels in time order. A *step* is their median spacing."""

    def __init__(self, labels: pd.Index) -> None:
        self.labels = labels
        self.dated = isinstance(labels, TIME_INDEXES)
        ordered = labels.is_monotonic_increasing or labels.is_monotonic_decreasing
        self.numbered = labels.dtype.kind in "iuf" and ordered and labels.is_unique

    @cached_property
    def times(self) -> FloatArray | None:
        """The time of each label in steps, or ``None`` at even spacing."""
        return row_times(self.labels)

    @cached_property
    def clock(self) -> FloatArray:
        """The time of each label in steps."""
        return np.arange(float(len(self.labels))) if self.times is None else self.times

    @cached_property
    def places(self) -> FloatArray:
        """How far each label is from the first: in seconds, in its own numbers, or in rows."""
        return self._distances(self.labels) if self.dated or self.numbered else self.clock

    @property
    def step(self) -> float:
        """The mean length of a step, in the units of ``places``. It is negative if they fall."""
        return float(self.places[-1] / self.clock[-1]) if len(self.labels) > 1 else 1.0

    def is_like(self, other: Axis) -> bool:
        """Whether this axis has a step that can be compared with that of the ``other``."""
        if min(len(self.labels), len(other.labels)) < 2:
            return False
        if self.dated and other.dated:
            return self._kind() == other._kind()
        if not (self.numbered and other.numbered) or self._is_positions():
            return False
        # Positions have no unit, unless these labels are the same ones with more between them.
        return not other._is_positions() or bool(other.labels.isin(self.labels).all())

    def _is_positions(self) -> bool:
        return bool(self.labels.equals(pd.RangeIndex(len(self.labels))))

    def _kind(self) -> tuple[bool, bool]:
        """Whether the labels are durations, and whether they have a time zone."""
        zoned = getattr(self.labels, "tz", None) is not None
        return isinstance(self.labels, pd.TimedeltaIndex), zoned

    def seconds(self, span: pd.Timedelta, name: str) -> float:
        """The length of a span of time, which only dates can measure."""
        if not self.dated:
            raise InputError(
                f"{name} is a length of time, but the series has no dates. Use a number."
            )
        return span / pd.Timedelta(seconds=1)

    def steps_in(self, span: pd.Timedelta | float, name: str) -> float:
        """The steps in a span of time, or in a number, which is in the units of a numeric axis."""
        if isinstance(span, pd.Timedelta):
            return self.seconds(span, name) / self.step
        return span / self.step if self.numbered else span

    def as_code(self, steps: int) -> str:
        """A span of about this many steps, as someone would write it for ``window``."""
        if self.dated:
            step = self.step
            for unit, length in _WRITTEN_UNITS.items():
                # A month or a year can be a little shorter than the mean.
                if step >= 0.9 * length or steps * step >= _MANY * length:
                    return f'"{round(steps * (step / length))}{unit}"'
        return str(steps)

    def as_labels(self, at: Any, coded: bool) -> pd.Index:
        """One or more places on this axis. ``coded`` says that numbers such as 201501 are dates."""
        try:
            labels = pd.Index(at if pd.api.types.is_list_like(at) else [at])
        except (TypeError, ValueError):
            raise InputError(
                "at must be one date or position, or a flat sequence of them."
            ) from None
        if labels.nlevels == 1 and labels.hasnans:
            raise InputError("at has a missing entry. Give a date or a position for each.")
        if labels.dtype.kind in "iuf":
            return as_times(labels, sure=True) if coded else labels
        if isinstance(labels, TIME_INDEXES) or not (self.dated or self.numbered):
            return labels
        try:
            if self.numbered:
                return pd.to_numeric(labels)
            if isinstance(self.labels, pd.TimedeltaIndex):
                return pd.to_timedelta(labels)
            return pd.to_datetime(labels, format="ISO8601")
        except (TypeError, ValueError):
            return as_times(labels)

    def locate(self, labels: pd.Index) -> FloatArray:
        """The time of any labels in steps. On an axis of dates, numbers are positions."""
        if labels.empty:
            return np.empty(0)
        numbers = labels.dtype.kind in "iuf"
        if numbers and not np.isfinite(labels.to_numpy(dtype=float)).all():
            raise InputError("at has an infinite entry. Give a date or a position for each.")
        if numbers and not self.numbered:
            return _along(
                labels.to_numpy(dtype=float), np.arange(float(self.clock.size)), self.clock
            )
        if self.dated or self.numbered:
            return _along(self._distances(labels), self.places, self.clock)
        rows = (
            self.labels.get_indexer(labels) if self.labels.is_unique else np.full(len(labels), -1)
        )
        if (rows < 0).any():
            raise InputError(
                f"The series has no one row labelled {labels[int(rows.argmin())]!r}, and its "
                "labels are neither dates nor ordered numbers. Give positions."
            )
        return self.clock[rows]

    def _distances(self, labels: pd.Index) -> FloatArray:
        first = self.labels[:1]
        if self.numbered and labels.dtype.kind in "iuf":
            return labels.to_numpy(dtype=float) - float(first[0])
        first, labels = (
            period_starts(each) if isinstance(each, pd.PeriodIndex) else each
            for each in (first, labels)
        )
        if not self.dated or type(labels) is not type(first):
            raise InputError(
                f"{labels[0]!r} cannot be placed on the series' axis, which starts at {first[0]!r}."
            )
        if isinstance(labels, pd.DatetimeIndex) and (labels.tz is None) != (first.tz is None):
            if first.tz is None:
                raise InputError("The dates have a time zone, but those of the series have none.")
            # A time without a zone is local. One that the clocks pass twice is the first.
            summer = np.ones(len(labels), bool)
            labels = labels.tz_localize(first.tz, ambiguous=summer, nonexistent="shift_forward")
        return ((labels - first[0]) / pd.Timedelta(seconds=1).as_unit("s")).to_numpy(dtype=float)


def _along(places: FloatArray, known: FloatArray, clock: FloatArray) -> FloatArray:
    """The times of places, between the known ones and at their mean rate beyond."""
    if known.size == 1:
        return np.sign(places)
    if known[-1] < 0:
        places, known = -places, -known
    beyond = places - np.clip(places, 0, known[-1])
    return np.interp(places, known, clock) + beyond * clock[-1] / known[-1]
