"""What every grid offers, and the conversions of dates that they share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.series.dates.index import TIME_INDEXES, as_times
from optsmooth.series.observations import format_label

MAX_STEPS = 20_000_000
YEAR = 365.2425
TICKS_A_DAY = {"us": 86_400 * 10**6, "ns": 86_400 * 10**9}


@dataclass(frozen=True, eq=False, kw_only=True)
class Grid(ABC):
    """Evenly spaced steps, of which the sample covers 0 to ``size - 1``.

    The steps go on for ever in both directions, and the phase of a step in any cycle is its
    remainder on division by the period.
    """

    size: int = 0

    @property
    @abstractmethod
    def name(self) -> str:
        """The frequency, as an adjective."""

    @property
    def dated(self) -> bool:
        """Whether the steps have places in the calendar."""
        return False

    @property
    def per_year(self) -> float | None:
        """The steps in a year, if that is known."""
        return None

    @property
    def per_week(self) -> float | None:
        """The steps in a week, if they are a week long or shorter."""
        return None

    @property
    def per_day(self) -> float | None:
        """The steps in a day, if they are a day long or shorter."""
        return None

    @property
    def label(self) -> str:
        """Which end of its step a date names, or "auto" if a date only falls within its step."""
        return "auto"

    @property
    def may_be_relabelled(self) -> bool:
        """Whether the steps are weeks whose dates could name either end."""
        return False

    def labelled(self, label: str) -> Grid:
        """The same steps, whose dates name their "start" or their "end"."""
        return self

    @abstractmethod
    def locate(self, index: pd.Index) -> IntArray:
        """The step of each label. Two share one only where the clocks went back."""

    @abstractmethod
    def labels(self, steps: IntArray) -> pd.Index:
        """A label for each step, in the style of the sample's own."""

    def spans(self, steps: IntArray) -> tuple[IntArray, IntArray]:
        """The first day that each step covers and the day after its last, counted from 1970."""
        raise InputError("The series has no dates. Give it a DatetimeIndex or a PeriodIndex.")

    def times_of_day(self, steps: IntArray) -> FloatArray:
        """The share of its day that has passed when each step starts."""
        return np.zeros(len(steps))

    def years(self, steps: IntArray) -> IntArray:
        """The calendar year that holds the middle of each step."""
        first, stop = self.spans(steps)
        return year_of((first + stop - 1) // 2)


@dataclass(frozen=True, eq=False)
class Style:
    """How a sample writes its times: enough to read other times alike, and to write new ones."""

    empty: pd.Index
    unit: str

    @classmethod
    def of(cls, index: pd.Index) -> Style:
        """Microseconds span any history, so nanoseconds are counted only where they are used."""
        if isinstance(index, pd.PeriodIndex):
            fine = isinstance(index.freq, pd.offsets.Nano)
        else:
            fine = index.unit == "ns" and bool((index.asi8 % 1000).any())
        return cls(index[:0].copy(deep=True), "ns" if fine else "us")

    @property
    def day(self) -> int:
        return TICKS_A_DAY[self.unit]

    @property
    def elapsed(self) -> bool:
        return isinstance(self.empty, pd.TimedeltaIndex)

    def read(self, index: pd.Index) -> IntArray:
        """Ticks of the local clock since 1970. A period stands at its start."""
        index = as_times(index, sure=True)
        if not isinstance(index, TIME_INDEXES) or self.elapsed != (index.dtype.kind == "m"):
            wanted = "durations" if self.elapsed else "dates"
            raise InputError(
                f"The fitted series had {wanted}, so these values need {wanted} too: they fix the "
                "phase. Pass a Series with the same kind of index."
            )
        if index.hasnans:
            raise InputError(
                f"There is no date at position {int(index.isna().argmax())}. Give that row one."
            )
        if isinstance(index, pd.PeriodIndex):
            return np.array(index.asfreq(self.unit, how="start").asi8)
        if getattr(index, "tz", None) is not None:
            index = self.in_zone(index).tz_localize(None)
        return np.array(index.as_unit(self.unit).asi8)

    def in_zone(self, index: pd.Index) -> pd.Index:
        """The same instants on the sample's clock, if both have a time zone."""
        zone = getattr(self.empty, "tz", None)
        if zone is None or getattr(index, "tz", None) is None:
            return index
        return index.tz_convert(zone)

    def write(self, ticks: IntArray) -> pd.Index:
        """The labels of ticks of the local clock."""
        like = self.empty
        if self.elapsed:
            return pd.TimedeltaIndex(ticks.view(f"m8[{self.unit}]"), name=like.name).as_unit(
                like.unit
            )
        dates = pd.DatetimeIndex(ticks.view(f"M8[{self.unit}]"), name=like.name)
        if isinstance(like, pd.PeriodIndex):
            return dates.to_period(like.freq)
        if like.tz is not None:
            summer = np.ones(len(dates), dtype=bool)
            dates = dates.tz_localize(like.tz, ambiguous=summer, nonexistent="shift_forward")
        return dates.as_unit(like.unit)


def year_of(days: IntArray) -> IntArray:
    """The calendar year of days counted from 1970."""
    return days.astype("M8[D]").astype("M8[Y]").astype(np.int64) + 1970


def month_of(days: IntArray) -> IntArray:
    """The month of each day, both counted from January 1970."""
    return days.astype("M8[D]").astype("M8[M]").astype(np.int64)


def first_day(months: Any) -> IntArray:
    """The first day of each month, both counted from January 1970."""
    return np.asarray(months).astype("M8[M]").astype("M8[D]").astype(np.int64)


def weekday_of(days: Any) -> Any:
    """The day of the week, with Monday as 0. 1970 began on a Thursday."""
    return (days + 3) % 7


def find_clash(index: pd.Index, steps: IntArray) -> tuple[int, int] | None:
    """Two rows on one step, unless a change of the clocks explains it."""
    if (np.diff(steps) > 0).all():
        return None
    order = np.argsort(steps, kind="stable")
    for at in np.flatnonzero(np.diff(steps[order]) == 0).tolist():
        one, other = int(order[at]), int(order[at + 1])
        if getattr(index, "tz", None) is None or index[one].utcoffset() == index[other].utcoffset():
            return one, other
    return None


def refuse_doubles(index: pd.Index) -> None:
    """Raise an error that names the first date to appear twice."""
    if index.is_unique:
        return
    label = index[int(index.duplicated().argmax())]
    remedy = "Correct it if it is mistyped, or else combine its rows, as by their sum or mean."
    if isinstance(label, pd.Timestamp) and label.tz is None and 1 <= label.hour <= 3:
        remedy += " If the clocks went back then, give the index its time zone with tz_localize."
    raise InputError(f"The date {format_label(label)} appears more than once. {remedy}")


def refuse_clash(index: pd.Index, steps: IntArray, name: str) -> None:
    """Raise an error that names two dates that fall on one step."""
    clash = find_clash(index, steps)
    if clash is not None:
        refuse_doubles(index)
        one, other = (format_label(index[at]) for at in clash)
        raise InputError(
            f"The dates are not evenly spaced: {one} and {other} fall on the same step of a "
            f"{name} series. Correct a date if it is mistyped, or else combine the values of each "
            "step, as by their sum or mean."
        )


def spread(values: FloatArray, steps: IntArray, size: int) -> FloatArray:
    """Values on the grid: NaN where a step has none, and their mean where it has two."""
    seen = ~np.isnan(values)
    counts = np.bincount(steps[seen], minlength=size)
    totals = np.bincount(steps[seen], weights=values[seen], minlength=size)
    return np.divide(totals, counts, out=np.full(size, np.nan), where=counts > 0)
