"""Grids of equal steps on the local clock, perhaps closed on some weekdays or at some hours."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.series.grid.base import YEAR, Grid, Style, refuse_clash
from optsmooth.series.observations import format_label

_ALL_WEEK = (0, 1, 2, 3, 4, 5, 6)
_UNITS = (("week", 604_800), ("day", 86_400), ("hour", 3600), ("minute", 60), ("second", 1))
_ADJECTIVES = {"week": "weekly", "day": "daily", "hour": "hourly"}
# The steps, in seconds, to which loggers are set.
_ROUND_STEPS = np.array(
    [
        *(digit * 10.0**power for power in range(-6, 0) for digit in (1, 2, 2.5, 4, 5)),
        *(unit * count for unit in (1, 60) for count in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)),
        *(3600 * hours for hours in (1, 2, 3, 4, 6, 8, 12, 24)),
    ]
)
# The share of the gaps that must be one step long for the rest to count as absent rows.
_LEAST_SHARE = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class ClockGrid(Grid):
    """Cells of equal length, of which the open ones are the steps.

    Attributes
    ----------
    step : int
        The ticks in a cell.
    edge : int
        The tick at which cell 0 starts. If some cells are closed, it is the first cell of a Monday.
    mark : int
        The ticks from the start of a cell to its label.
    weekdays : tuple of int
        The open days, with Monday as 0.
    slots : numpy.ndarray or None
        The open cells of a day, or ``None`` if all are open.
    origin : int
        The open cells between ``edge`` and step 0.
    closing : bool
        Whether a label is the last day of its step, or the end of a step within the day.
    """

    style: Style
    step: int
    edge: int
    mark: int
    weekdays: tuple[int, ...] = _ALL_WEEK
    slots: IntArray | None = None
    origin: int = 0
    closing: bool = False

    @property
    def name(self) -> str:
        if self.step == self.style.day and self.has_closures:
            return "business-day"
        seconds = self.step * 86_400 / self.style.day
        unit, length = next((pair for pair in _UNITS if seconds % pair[1] == 0), _UNITS[-1])
        plain = _ADJECTIVES.get(unit) if seconds == length else None
        return plain or f"{seconds / length:g}-{unit}"

    @property
    def dated(self) -> bool:
        return not self.style.elapsed

    @property
    def per_year(self) -> float:
        return self._per_open_day * len(self.weekdays) * YEAR / 7

    @property
    def per_week(self) -> float | None:
        if self.step > 7 * self.style.day:
            return None
        return self._per_open_day * len(self.weekdays)

    @property
    def per_day(self) -> float | None:
        return self._per_open_day if self.step <= self.style.day else None

    @property
    def _per_open_day(self) -> float:
        return self.style.day / self.step if self.slots is None else float(self.slots.size)

    @property
    def has_closures(self) -> bool:
        return self.slots is not None or len(self.weekdays) < 7

    @property
    def label(self) -> str:
        return "end" if self.closing else "start"

    @property
    def may_be_relabelled(self) -> bool:
        weeks = self.step % (7 * self.style.day) == 0
        return weeks and isinstance(self.style.empty, pd.DatetimeIndex)

    def labelled(self, label: str) -> ClockGrid:
        # A period states its own span, and the date of a day is that day.
        doubtful = isinstance(self.style.empty, pd.DatetimeIndex) and self.step != self.style.day
        return replace(self, closing=label == "end") if doubtful and label != "auto" else self

    def count(self, ticks: IntArray) -> IntArray:
        """The step of each tick. A closed cell gets the next step."""
        cells = (ticks - self.edge) // self.step
        if not self.has_closures:
            return cells - self.origin
        days, slot = np.divmod(cells, self.style.day // self.step)
        if self.slots is not None:
            slot = np.searchsorted(self.slots, slot)
        open_days = days // 7 * len(self.weekdays) + np.searchsorted(self.weekdays, days % 7)
        return open_days * int(self._per_open_day) + slot - self.origin

    def ticks(self, steps: IntArray) -> IntArray:
        """The tick of each step's label."""
        cells = steps + self.origin
        if self.has_closures:
            open_days, slot = np.divmod(cells, int(self._per_open_day))
            weeks, day = np.divmod(open_days, len(self.weekdays))
            days = 7 * weeks + np.take(self.weekdays, day)
            cells = days * (self.style.day // self.step)
            cells += slot if self.slots is None else self.slots[slot]
        return self.edge + cells * self.step + self.mark

    def locate(self, index: pd.Index) -> IntArray:
        ticks = self.style.read(index)
        steps = self.count(ticks)
        if self.has_closures:
            closed = (self.ticks(steps) - self.edge) // self.step != (
                ticks - self.edge
            ) // self.step
            if closed.any():
                raise InputError(
                    f"{format_label(index[int(closed.argmax())])} falls on a day of the week or at "
                    "a time of day that the fitted series never has. Fit again on a series that "
                    "includes such rows."
                )
        refuse_clash(self.style.in_zone(index), steps, self.name)
        return steps

    def labels(self, steps: IntArray) -> pd.Index:
        return self.style.write(self.ticks(steps))

    def spans(self, steps: IntArray) -> tuple[IntArray, IntArray]:
        if not self.dated:
            return super().spans(steps)
        days = self._starts(steps) // self.style.day
        return days, days + max(self.step // self.style.day, 1)

    def times_of_day(self, steps: IntArray) -> FloatArray:
        return self._starts(steps) % self.style.day / self.style.day

    def _starts(self, steps: IntArray) -> IntArray:
        """A tick in the first day of each step: the very first, if steps are shorter than a day."""
        length = self.step if self.step < self.style.day else self.step - self.style.day
        return self.ticks(steps) - length * self.closing


def fit_clock(style: Style, ticks: IntArray) -> ClockGrid:
    """The grid of times less than a month apart, or an equal number of days apart."""
    ordered = np.unique(ticks)
    gaps = np.diff(ordered)
    if not gaps.size or np.quantile(gaps, _LEAST_SHARE) > 0.7 * style.day:
        grid = _fit_days(style, ordered)
    else:
        grid = _fit_times(style, ordered, gaps)
    if style.day % grid.step == 0:
        grid = _close_unused(grid, ordered)
    return replace(grid, origin=int(grid.count(ordered[:1])[0]))


def _exact_step(gaps: IntArray) -> int | None:
    """The step of which all gaps are multiples, if enough of them are that step itself."""
    step = int(np.gcd.reduce(gaps))
    return step if np.mean(gaps == step) >= _LEAST_SHARE else None


def _usual_gap(gaps: IntArray) -> float:
    """The typical gap between neighbours that have no absent row between them."""
    return float(np.median(gaps[gaps <= 1.5 * np.quantile(gaps, 0.3, method="lower")]))


def _usual_phase(ticks: IntArray, step: int) -> int:
    """Where in a step the ticks gather: at the place that most share, or else at their mean."""
    phases, counts = np.unique(ticks % step, return_counts=True)
    if 3 * counts.max() >= ticks.size:
        return int(phases[counts.argmax()])
    turn = np.angle(counts @ np.exp(2j * np.pi * (phases / step))) / (2 * np.pi)
    return round(turn * step) % step


def _fit_days(style: Style, ticks: IntArray) -> ClockGrid:
    day = style.day
    gaps = np.diff(ticks)
    exact = _exact_step(gaps) if gaps.size else None
    if exact is not None and exact % day and exact > day // 2:
        return _centred(style, exact, int(ticks[0] % exact))
    time = _usual_phase(ticks, day)
    # Days start at midnight, unless the times of day lie on both sides of it.
    near = np.abs((ticks - time + day // 2) % day - day // 2) <= day // 8
    start = time - day // 2 if near.all() and np.ptp(ticks % day) > day // 2 else 0
    days = np.unique((ticks - start) // day)
    gaps = np.diff(days)
    length = 1
    if gaps.size:
        length = _exact_step(gaps) or round(_usual_gap(gaps))
        if length < 7 and (gaps % length).any():
            length = 1  # Fixed days of the week, such as Mondays and Thursdays.
    edge = (_usual_phase(days, length) - length // 2) * day + start
    mark = length // 2 * day + time - start
    return ClockGrid(style=style, step=length * day, edge=edge, mark=mark)


def _fit_times(style: Style, ticks: IntArray, gaps: IntArray) -> ClockGrid:
    step = _exact_step(gaps)
    if step is None and _keeps_timetable(ticks, style.day):
        step = int(np.gcd.reduce(gaps, initial=style.day))
    if step is None:
        usual = _usual_gap(gaps)
        round_steps = _ROUND_STEPS * style.day / 86_400
        nearest = round_steps[np.abs(np.log(round_steps / usual)).argmin()]
        step = round(nearest if abs(nearest / usual - 1) < 0.08 else usual)
    return _centred(style, step, _usual_phase(ticks, step))


def _centred(style: Style, step: int, phase: int) -> ClockGrid:
    return ClockGrid(style=style, step=step, edge=phase - step // 2, mark=step // 2)


def _keeps_timetable(ticks: IntArray, day: int) -> bool:
    """Whether the same few times come round on most days, however they are spaced."""
    counts = np.unique(ticks % day, return_counts=True)[1]
    days = np.unique(ticks // day).size
    return days >= 3 and counts.min() > 0.6 * days


def _close_unused(grid: ClockGrid, ticks: IntArray) -> ClockGrid:
    """Leave out the weekdays and the times of day that never occur, unless by chance."""
    day, step = grid.style.day, grid.step
    first_mark = (grid.edge + grid.mark) % day % step
    monday = replace(grid, edge=4 * day + first_mark - grid.mark)
    days, slots = np.divmod(monday.count(ticks), day // step)
    days = np.unique(days)
    weekdays, slots = np.unique(days % 7), np.unique(slots)
    weeks = (int(days[-1] - days[0]) + 1) / 7
    if _never_open(weekdays.size, 7, days.size, weeks):
        monday = replace(monday, weekdays=tuple(weekdays.tolist()))
    if _never_open(slots.size, day // step, ticks.size, days.size):
        monday = replace(monday, slots=slots)
    return monday


def _never_open(used: int, places: int, rows: int, rounds: float) -> bool:
    """Whether the places never used are too many to be rows that happen to be absent."""
    if used == places or rounds < 1.7:
        return False
    absent = max(1 - rows / (used * rounds), 0.0)
    return places - used >= max(places / 50, 20 * places * absent**rounds * (absent > 0.3))
