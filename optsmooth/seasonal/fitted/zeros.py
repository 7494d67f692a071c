"""What a fit knows of a series' zeros."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from optsmooth.calendar.closed import ClosedDays
from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray

# A season's first and last days vary by this share of the year: two weeks, or eleven days.
_FRINGE = 0.03
# An idle run has at least this many steps, and is this many times as long as any ordinary run.
SHORTEST_IDLE, STANDS_OUT = 3, 2.5
# A negative reading within this share of the mean positive one is a zero with an error: a refund on
# a day without sales, or a meter's drift at night. Without so many others as near to zero, it must
# be within the last share.
_SMALL_NEGATIVE, _OTHERS, _TINY_NEGATIVE = 0.02, 3, 0.001


def as_read(values: FloatArray, series: FloatArray) -> FloatArray:
    """The values, with zero for those that are negative but negligible beside the ``series``."""
    if not (negative := values < 0).any() or not (positive := series[series > 0]).size:
        return values
    size = positive.mean()
    is_beside_zeros = np.count_nonzero(np.abs(series) < _SMALL_NEGATIVE * size) > _OTHERS
    least = -size * (_SMALL_NEGATIVE if is_beside_zeros else _TINY_NEGATIVE)
    return np.where(negative & (values > least), 0.0, values)


def phases_of(steps: IntArray, period: float) -> IntArray:
    """The place of each step in its cycle. A period that is not whole has as many, rounded."""
    count = round(period)
    return np.rint(steps % period * (count / period)).astype(np.int64) % count


def runs_of(marks: BoolArray) -> tuple[IntArray, IntArray]:
    """The start and the stop of each run of true values."""
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False))
    return edges[::2], edges[1::2]


def after_last_value(values: FloatArray) -> int:
    """The place from which all is zero or missing."""
    return int(np.flatnonzero(np.abs(values) > 0).max(initial=-1)) + 1


def _marked(marks: BoolArray, steps: IntArray, beyond: BoolArray | bool) -> BoolArray:
    if not marks.size:
        return np.zeros(steps.size, bool) | beyond
    inside = (steps >= 0) & (steps < marks.size)
    return np.where(inside, marks[np.clip(steps, 0, marks.size - 1)], beyond)


@dataclass(frozen=True, eq=False)
class Zeros:
    """The zeros that are not measurements of the level.

    Attributes
    ----------
    idle : numpy.ndarray
        The steps of the sample at which the series had not begun, or had stopped. It may be empty.
    closed : numpy.ndarray
        Those that are regular closing times.
    timetable : tuple of (float, numpy.ndarray)
        A period, and the phases of it that are closed beyond the sample.
    holidays : ClosedDays or None
        The holidays that are closed too.
    """

    idle: BoolArray = field(default_factory=lambda: np.zeros(0, bool))
    closed: BoolArray = field(default_factory=lambda: np.zeros(0, bool))
    timetable: tuple[tuple[float, BoolArray], ...] = ()
    holidays: ClosedDays | None = None

    @property
    def has_closures(self) -> bool:
        """Whether the series is ever closed."""
        return bool(self.timetable or self.holidays)

    def idle_at(self, steps: IntArray) -> BoolArray:
        """Whether each step is idle."""
        return _marked(self.idle, steps, False)

    def _timetabled_at(self, steps: IntArray) -> BoolArray:
        regular = np.zeros(steps.size, bool)
        for period, phases in self.timetable:
            regular |= phases[phases_of(steps, period)]
        return regular

    def closed_at(self, steps: IntArray) -> BoolArray:
        """Whether each step is a closing time."""
        regular = self._timetabled_at(steps)
        if self.holidays is not None:
            regular |= self.holidays.at(steps)
        return np.where(self.idle_at(steps), regular, _marked(self.closed, steps, regular))

    def fringe_at(self, steps: IntArray) -> BoolArray:
        """The steps beyond the sample that are so near a closed season that they may be in it."""
        near = np.zeros(steps.size, bool)
        for period, phases in self.timetable:
            if not float(period).is_integer():
                reach = min(math.ceil(_FRINGE * period), int(phases.sum()) // 2 + 1)
                widened = np.any([np.roll(phases, by) for by in range(-reach, reach + 1)], axis=0)
                near |= widened[phases_of(steps, period)]
        return near & ((steps < 0) | (steps >= self.closed.size))

    def usually_closed_at(self, steps: IntArray) -> BoolArray:
        """Whether each step is a closing time, or on a holiday, would be one in any case."""
        if self.holidays is None:
            return self.closed_at(steps)
        return np.where(self.holidays.at(steps), self._timetabled_at(steps), self.closed_at(steps))

    def masked(self, values: FloatArray) -> FloatArray:
        """Values on the sample's grid, with none where it is idle or closed."""
        steps = np.arange(values.size)
        return np.where(self.idle_at(steps) | self.closed_at(steps), np.nan, values)
