"""The holidays on which a series is zero, because a shop or an office is closed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from optsmooth.calendar.effects import years_of
from optsmooth.calendar.recurring import all_rules, rule_days, years_between
from optsmooth.calendar.year_days import Holidays
from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.series.grid import Grid

# Days of zeros are no accident if fewer than this many such sets are expected in the series.
_CHANCE = 0.01
# A holiday is a closing day if the series is zero on this share of its dates.
_NEARLY_ALWAYS = 0.8


@dataclass(frozen=True, eq=False)
class ClosedDays:
    """The ``names`` of the terms of a ``calendar`` on whose days the series is closed."""

    grid: Grid
    calendar: Holidays
    names: tuple[str, ...]

    def at(self, steps: IntArray) -> BoolArray:
        """Whether each step is on one of those days."""
        days = self.grid.spans(steps)[0]
        if not days.size:
            return np.zeros(0, bool)
        dates = self.calendar.between(int(days.min()), int(days.max()) + 1).days_off()
        return np.isin(days, np.concatenate([dates.get(name, days[:0]) for name in self.names]))

    def caveat(self, steps: IntArray) -> str | None:
        """A warning, if the holidays are not known for all the years of these steps."""
        table = self.calendar.table
        return table.caveat(*years_of(self.grid, steps)) if table and steps.size else None

    def unrecognised(self) -> list[str]:
        """The names in a saved fit that its calendar no longer has."""
        first, stop = self.grid.spans(np.array([0, self.grid.size - 1]))
        dates = self.calendar.between(int(first[0]), int(stop[1])).days_off()
        return [name for name in self.names if name not in dates]


def find_closed_days(grid: Grid, calendar: Holidays, values: FloatArray) -> ClosedDays | None:
    """The holidays on which all the values are zero. Regular closing times must be NaN."""
    days = grid.spans(np.arange(values.size))[0]
    first, stop = int(days[0]), int(days[-1]) + 1
    # The last place stands for every day outside the sample.
    seen, busy = (
        np.bincount(days - first, marks, stop - first + 1) > 0
        for marks in (~np.isnan(values), np.abs(values) > 0)
    )
    zero = seen & ~busy
    if not zero.any():
        return None

    def places(dates: IntArray) -> IntArray:
        return np.where((dates >= first) & (dates < stop), dates - first, stop - first)

    dates = {name: places(own) for name, own in calendar.between(first, stop).days_off().items()}
    names = _closed_holidays(dates, seen, zero)
    for name in names:
        seen[dates[name]] = zero[dates[name]] = False
    candidates = places(rule_days(years_between(first, stop)))
    while calendar.learning and (best := _closed_rule(candidates, seen, zero)) is not None:
        calendar = calendar.with_rules([all_rules()[best]])
        names.append(all_rules()[best].name)
        seen[candidates[best]] = zero[candidates[best]] = False
    return ClosedDays(grid, replace(calendar, learning=False), tuple(names)) if names else None


def _log_rate_elsewhere(seen: BoolArray, zero: BoolArray, own: int) -> float:
    """The logarithm of the share of zero days, apart from so many that are in question."""
    return math.log((zero.sum() - own + 0.5) / (seen.sum() - own + 1))


def _closed_holidays(dates: dict[str, IntArray], seen: BoolArray, zero: BoolArray) -> list[str]:
    counts = {name: int(seen[own].sum()) for name, own in dates.items()}
    met = [name for name in dates if counts[name]]
    closed = [name for name in met if zero[dates[name]].sum() >= _NEARLY_ALWAYS * counts[name]]
    if not closed:
        return []
    own = int(zero[np.unique(np.concatenate([dates[name] for name in closed]))].sum())
    log_sets = math.log(math.comb(len(met), len(closed)))
    if log_sets + own * _log_rate_elsewhere(seen, zero, own) > math.log(_CHANCE):
        return []
    # A holiday that has so far fallen on closing days only is taken to be like most.
    is_usual = len(closed) >= _NEARLY_ALWAYS * len(met)
    return closed + [name for name in dates if is_usual and not counts[name]]


def _closed_rule(candidates: IntArray, seen: BoolArray, zero: BoolArray) -> int | None:
    """The rule that explains the most zero days, if chance does not."""
    zeros = zero[candidates].sum(axis=1)
    zeros *= zeros >= _NEARLY_ALWAYS * seen[candidates].sum(axis=1)
    best, own = int(zeros.argmax()), int(zeros.max())
    log_chance = math.log(len(candidates)) + own * _log_rate_elsewhere(seen, zero, own)
    return best if log_chance < math.log(_CHANCE) else None
