"""The special days of the year as features: holidays, the days around, and the turn of the year."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optsmooth.calendar.countries import HolidayTable
from optsmooth.calendar.feasts import GREAT_FEASTS, RAMADAN_DAYS, first_days, ramadan
from optsmooth.calendar.features import HOURS, LEVEL, QUARTERS, REST, Feature, Resolution, runs
from optsmooth.calendar.recurring import Rule, years_between
from optsmooth.projection.arrays import BoolArray, IntArray
from optsmooth.series.grid.base import first_day, weekday_of

# Up to this many days from a holiday, each day has an effect of its own.
_NEAR = 3
# Beyond that, effects fade to nothing over these many days.
_FADES = (7, 21)
# A week holds several days of a fade, so in weeks their weights are cut to this.
_WEEK_OF_FADE = 0.2
# So many days off in a row go deeper than each would alone, since plants then shut down.
_LONG_BREAK = 7
# The turn of the year, in days from 1 January, and the days between the knots of its smooth part.
_TURN, _TURN_KNOTS = (-14, 9), 4
# No feature lies further than this from the holiday that it belongs to.
_REACH = 45
# The days from a great feast that have effects of their own, and the knots of its smooth part.
_FEAST_DAYS, _FEAST_WEEKS, _FEAST_KNOTS = (-7, 15), (-20, 25), 4


def _tent(family: str, name: str, detail: int, peaks: IntArray, offsets: IntArray) -> Feature:
    """Weights that fall from one at the peaks to nothing just past the furthest offset."""
    distances = np.abs(offsets)
    weights = 1 - distances / (distances.max() + 1)
    days = (offsets[:, None] + peaks).ravel()
    return Feature(family, name, detail, days, LEVEL, weights.repeat(peaks.size))


def _fades(name: str, firsts: IntArray, lasts: IntArray) -> Iterator[Feature]:
    """Effects that build up to the first days of a holiday, and that fade after the last."""
    for length in _FADES:
        for side, peaks in ((-1, firsts), (1, lasts + 1)):
            tent = _tent(f"own {length} days", name, side, peaks, side * np.arange(length))
            yield tent._replace(slow=True)


@dataclass(frozen=True, eq=False)
class Holidays:
    """The special days of the year: a country's, and those that were learnt from a series.

    If it is ``learning``, a fit may add rules to it.
    """

    table: HolidayTable | None = None
    rules: tuple[Rule, ...] = ()
    learning: bool = False

    def between(self, first: int, stop: int) -> HolidaySpan:
        """All of them that can affect the days from ``first`` up to ``stop``."""
        first, stop = first - _REACH, stop + _REACH
        years, days = years_between(first, stop), np.arange(first, stop)
        learnt = {rule.name: rule.days(years) for rule in self.rules}
        if self.table is None:
            return HolidaySpan(days, weekday_of(days) > 4, {}, {}, learnt, days[:0])
        table = self.table.covering(int(years[0]), int(years[-1]))
        actual, observed = table.dates(), table.dates(observed=True)
        return HolidaySpan(days, table.is_weekend(days), actual, observed, learnt, table.worked)

    def with_rules(self, rules: list[Rule]) -> Holidays:
        """The same days, and these too."""
        return replace(self, rules=(*self.rules, *rules))


@dataclass(frozen=True, eq=False)
class HolidaySpan:
    """The holidays of a run of ``days``, by name."""

    days: IntArray
    weekend: BoolArray
    actual: dict[str, IntArray]
    observed: dict[str, IntArray]
    learnt: dict[str, IntArray]
    worked: IntArray

    def _mask(self, *groups: IntArray) -> BoolArray:
        """Which of the span's days are in any of the groups."""
        places = np.concatenate([self.days[:0], *groups]) - self.days[0]
        mask = np.zeros(self.days.size, bool)
        mask[places[(places >= 0) & (places < mask.size)]] = True
        return mask

    def _union(self, *groups: dict[str, IntArray]) -> IntArray:
        return self.days[self._mask(*(days for group in groups for days in group.values()))]

    def _without(self, days: IntArray, others: IntArray) -> IntArray:
        return self.days[self._mask(days.ravel()) & ~self._mask(others)]

    @cached_property
    def special(self) -> IntArray:
        """The days that are holidays of any kind."""
        return self._union(self.actual, self.observed, self.learnt)

    def _bridges(self, holidays: IntArray) -> IntArray:
        """The lone working days between one of the ``holidays`` and another day off."""
        own, off = self._mask(holidays), self._mask(self.special) | self.weekend
        lone = ~off[1:-1] & off[:-2] & off[2:]
        return self.days[1:-1][lone & (own[:-2] | own[2:])]

    def _long_weekends(self, holidays: IntArray) -> IntArray:
        """The days of the weekends that adjoin one of the ``holidays`` on a working day."""
        reached = self._mask(holidays) & ~self.weekend
        for _ in range(2):
            reached |= (np.roll(reached, 1) | np.roll(reached, -1)) & self.weekend
        return self._without(self.days[reached], holidays)

    def _long_breaks(self, holidays: IntArray) -> IntArray:
        """The days of whole weeks that are off once the days between ``holidays`` are taken too."""
        off = self._mask(holidays, self._bridges(holidays)) | self.weekend
        firsts, lasts = runs(self.days[off])
        long = lasts - firsts >= _LONG_BREAK - 1
        return self.days[self._mask(*map(np.arange, firsts[long], lasts[long] + 1))]

    def _in_lieu(self, days: IntArray) -> tuple[IntArray, IntArray]:
        """The Fridays before those days that are Saturdays, and the Mondays after the Sundays."""
        return days[weekday_of(days) == 5] - 1, days[weekday_of(days) == 6] + 1

    def _named(self) -> Iterator[tuple[str, IntArray, IntArray]]:
        """Each holiday's name, its own days, and those with the days off in their place."""
        for name, days in (self.actual | self.learnt).items():
            yield (
                name,
                days,
                np.union1d(days, self.observed[name]) if name in self.observed else days,
            )

    def _extra_days(self) -> dict[str, IntArray]:
        """The days off that lengthen a holiday, which have names of their own."""
        return {name: days for name, days in self.observed.items() if name not in self.actual}

    def features(self, resolution: Resolution) -> Iterator[Feature]:
        """The features that steps of this resolution can show."""
        yield from self._of_days() if resolution == "days" else self._of_weeks()
        yield from self._turn_of_year(resolution)
        yield from self._great_feasts(resolution)
        fast = ramadan(self.actual)
        yield Feature("Ramadan", "", 0, fast, HOURS)
        yield Feature("Ramadan's weeks", "", 0, fast.reshape(-1, RAMADAN_DAYS)[:, :7].ravel())
        yield Feature("Ramadan's weeks", "", 1, fast.reshape(-1, RAMADAN_DAYS)[:, -7:].ravel())
        yield Feature("worked weekend", "", 0, self.worked, QUARTERS)

    def _of_days(self) -> Iterator[Feature]:
        special, days_off = self.special, self._union(self.actual, self.observed)
        ordinary = ~self._mask(special)

        def plain(days: IntArray) -> IntArray:
            return days[ordinary.take(days - self.days[0], mode="clip")]

        learnt = self._without(self._union(self.learnt), days_off)
        yield from self._common("holiday", days_off, special)
        yield from self._common("recurring holiday", learnt, special)
        yield Feature("observed", "", 0, self._without(days_off, self._union(self.actual)))
        for side, days in enumerate(self._in_lieu(learnt)):
            yield Feature("in lieu", "", side, plain(days))
        for name, days in self._extra_days().items():
            yield Feature("own day", name, 0, days)
        for name, own, whole in self._named():
            firsts, lasts = runs(whole)
            # What is peculiar to a holiday moves with the day off only as far as the data show.
            yield Feature("own date", name, 0, own, QUARTERS)
            yield Feature("own day", name, 0, whole, QUARTERS, needs=self._without(whole, own))
            if name in self.observed:
                yield Feature("own observed", name, 0, self._without(whole, own))
            if name in self.learnt:
                yield Feature("own in lieu", name, 0, plain(np.concatenate(self._in_lieu(own))))
            starts, ends = runs(own)
            for place in range(int((ends - starts).max()) + 1 if starts.size < own.size else 0):
                yield Feature("own place", name, place, (starts + place)[starts + place <= ends])
            for offset in range(1, _NEAR + 1):
                family, depth = ("own next", REST) if offset == 1 else ("own near", LEVEL)
                yield Feature(family, name, -offset, plain(firsts - offset), depth)
                yield Feature(family, name, offset, plain(lasts + offset), depth)
            yield from _fades(name, firsts, lasts)

    def _common(self, kind: str, holidays: IntArray, special: IntArray) -> Iterator[Feature]:
        """What the ``holidays`` share: on the day, on each weekday, and on the days around."""
        yield Feature(kind, "", 0, holidays, HOURS)
        for weekday in range(7):
            yield Feature(f"{kind} by weekday", "", weekday, _on(holidays, weekday), LEVEL)
        bridges = self._bridges(holidays)
        yield Feature(f"{kind} bridge", "", 0, bridges)
        yield Feature(f"{kind} bridge to weekend", "", 0, _on(bridges, 4), LEVEL)
        yield Feature(f"{kind} weekend", "", 0, self._long_weekends(holidays), LEVEL)
        yield Feature(f"{kind} long break", "", 0, self._long_breaks(holidays))
        on_working_days = self._without(holidays, self.days[self.weekend])
        for offset in (-2, -1, 1, 2):
            days = self._without(on_working_days + offset, special)
            yield Feature(f"{kind} {offset:+d}", "", 0, days, HOURS if abs(offset) == 1 else REST)
            for weekday in range(7 * (abs(offset) == 1)):
                family = f"{kind} {offset:+d} by weekday"
                yield Feature(family, "", weekday, _on(days, weekday), LEVEL)

    def _of_weeks(self) -> Iterator[Feature]:
        lost = self._without(self._union(self.actual, self.observed), self.days[self.weekend])
        for weeks in (-1, 0, 1):
            yield Feature(f"holiday {weeks:+d} weeks", "", 0, lost + 7 * weeks, LEVEL)
        for weekday in range(7):
            yield Feature("holiday by weekday", "", weekday, _on(lost, weekday), LEVEL)
        for name, _, whole in self._named():
            firsts, lasts = runs(whole)
            yield Feature("own day", name, 0, whole, LEVEL)
            yield Feature("own week", name, -1, firsts - 7, LEVEL)
            yield Feature("own week", name, 1, lasts + 7, LEVEL)
            for tent in _fades(name, firsts, lasts):
                yield tent._replace(weights=np.multiply(tent.weights, _WEEK_OF_FADE))

    def _great_feasts(self, resolution: Resolution) -> Iterator[Feature]:
        """The weeks around each, counted from the feast itself, whichever days are given off."""
        spread = np.arange(1 - _FEAST_KNOTS, _FEAST_KNOTS)
        for name, pattern in GREAT_FEASTS.items():
            firsts = first_days(self.actual, pattern)
            if not firsts.size:
                continue
            for knot in range(*_FEAST_WEEKS, _FEAST_KNOTS):
                yield _tent("feast's weeks", name, knot, firsts + knot, spread)
            for offset in range(*_FEAST_DAYS) if resolution == "days" else ():
                yield Feature("feast's days", name, offset, firsts + offset, LEVEL)

    def _new_years(self) -> IntArray:
        return first_day((years_between(self.days[0], self.days[-1]) - 1970) * 12)

    def _turn_of_year(self, resolution: Resolution) -> Iterator[Feature]:
        new_years, (low, high) = self._new_years(), _TURN
        depth, spread = (
            REST if resolution == "days" else LEVEL,
            np.arange(1 - _TURN_KNOTS, _TURN_KNOTS),
        )
        for knot in range(low + _TURN_KNOTS - 1, high, _TURN_KNOTS):
            tent = _tent("turn of the year", "", knot, new_years + knot, spread)
            yield tent._replace(depth=depth)
        if resolution == "days":
            for offset in range(low + _TURN_KNOTS, high - _NEAR):
                yield Feature("day at the turn", "", offset, new_years + offset)
            between = self._without(new_years[:, None] + np.arange(-8, 0), self.special)
            yield Feature("between the years", "", 0, between, QUARTERS)

    def days_off(self) -> dict[str, IntArray]:
        """The days of each holiday, and those in its place, by the names of their terms."""
        in_place = {f"{name}, observed": days for name, days in self.observed.items()}
        return self.actual | self.learnt | in_place

    def terms(self) -> dict[str, IntArray]:
        """The days by the name under which their effect is reported."""
        special, terms = self.special, {}
        turn = (self._new_years()[:, None] + np.arange(-8, 5)).ravel()
        bridges = self._without(self._bridges(special), turn)
        taken = np.concatenate([special, turn, bridges])
        for name, own, whole in self._named():
            firsts, lasts = runs(whole)
            terms[name] = own
            terms[f"{name}, observed"] = self._without(whole, own)
            terms[f"{name}, day before"] = self._without(firsts - 1, taken)
            terms[f"{name}, day after"] = self._without(lasts + 1, taken)
        return terms | {
            **self._extra_days(),
            "Bridge days": bridges,
            "Turn of the year": self._without(turn, special),
            "Ramadan": ramadan(self.actual),
            "Worked weekends": self.worked,
        }


def _on(days: IntArray, weekday: int) -> IntArray:
    return days[weekday_of(days) == weekday]
