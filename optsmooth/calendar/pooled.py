"""The many sparse regressors of special days, which a fit shrinks together."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import accumulate, compress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optsmooth.calendar.effects import Effect, Source, years_of
from optsmooth.calendar.features import (
    EXPECTED_SIZES,
    HOURS,
    LEVEL,
    QUARTERS,
    REST,
    USUAL_SIZE,
    Feature,
    Resolution,
)
from optsmooth.calendar.month_days import MonthDays
from optsmooth.calendar.recurring import years_between
from optsmooth.calendar.year_days import Holidays
from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.series.grid import Grid
from optsmooth.series.grid.base import YEAR, weekday_of

# The week's profile is measured every so many weeks, on the weeks within so many of there.
_PROFILE_SPACING, _PROFILE_REACH = 26, 39
# The knots of each shape within the day. A knot needs two steps, or it would be a step's own.
_KNOTS = {"quarters": 4, "hours": 24}
# The least depth of the features that have each shape.
_DEPTHS = {"level": LEVEL, "tide": LEVEL, "rest": REST, "quarters": QUARTERS, "hours": HOURS}
# A special day is mostly like a day of rest. Its other shapes tend to be this much as large.
_SIDE_SHAPE = 0.7

# Two sums of the same weights agree to this share, in whatever order they are added.
_SAME_MEAN = 1e-9

Shape = tuple[str, int]


class Column(NamedTuple):
    """A feature, and the ``shape`` and ``knot`` of its course over the week or the day."""

    family: str
    name: str
    detail: int
    shape: str = "level"
    knot: int = 0


@dataclass(frozen=True, eq=False)
class Pooled(Source):
    """The features of a calendar, each times its shapes.

    Attributes
    ----------
    rest : numpy.ndarray or None
        By how much each step of the week would change if its day were a day of rest, with a root
        mean square of one. It has a row for every 26 weeks from step 0.
    columns : tuple of Column
        Those that a fit kept.
    means : numpy.ndarray or None
        What is taken off each column, so that the effect does not move the level.
    limits : tuple of float, or None
        The least and the greatest effect on the days that a fit saw. On a later day, features can
        meet that never met in those, and their sum is kept within these.
    """

    grid: Grid
    calendar: Holidays | MonthDays
    rest: FloatArray | None = None
    columns: tuple[Column, ...] = ()
    means: FloatArray | None = None
    limits: tuple[float, float] | None = None

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(" ".join(str(part) for part in each if part != "") for each in self.columns)

    @property
    def resolution(self) -> Resolution:
        return "weeks" if self.grid.per_day is None else "days"

    def on(self, grid: Grid) -> Pooled:
        calendar = self.calendar
        if isinstance(calendar, Holidays):
            calendar = replace(calendar, learning=False)
        if calendar.table is not None:
            # A fit holds the holidays of all its years, whatever the package says of them later.
            first, last = years_of(grid, np.array([0, grid.size - 1]))
            calendar = replace(calendar, table=calendar.table.covering(first - 1, last + 1))
        return Pooled(grid, calendar)

    def values(self, steps: IntArray) -> FloatArray:
        means = 0.0 if self.means is None else self.means
        return np.asarray(self.design(steps, self.columns)[1].toarray() - means)

    def total(self, grid: Grid, steps: IntArray, coefficients: FloatArray) -> FloatArray:
        level = 0.0 if self.means is None else self.means @ coefficients
        effects = self.design(steps, self.columns)[1] @ coefficients
        return np.asarray((effects if self.limits is None else effects.clip(*self.limits)) - level)

    def caveat(self, name: str, first_year: int, last_year: int) -> str | None:
        table = self.calendar.table if isinstance(self.calendar, Holidays) else None
        return None if table is None else table.caveat(first_year, last_year)

    def unrecognised(self) -> list[str]:
        """The columns whose mean over the sample is not the one that the fit recorded.

        A column is found by its name, and one that is not found is zero. The means show that.
        """
        if self.means is None:
            return []
        means = self.design(np.arange(self.grid.size), self.columns)[1].mean(axis=0)
        differ = ~np.isclose(means, self.means, rtol=_SAME_MEAN, atol=_SAME_MEAN / self.grid.size)
        return list(
            dict.fromkeys(
                f"{each.name} {each.family}".strip() for each in compress(self.columns, differ)
            )
        )

    def design(
        self,
        steps: IntArray,
        columns: tuple[Column, ...] | None = None,
        seen: BoolArray | None = None,
    ) -> tuple[tuple[Column, ...], sparse.csc_array]:
        """The uncentred regressors: the given ``columns``, or all that the ``seen`` steps show."""
        if not steps.size:
            return columns or (), sparse.csc_array((0, len(columns or ())))
        first, stop = self.grid.spans(steps)
        features, places, by_day = _features(self.calendar, self.resolution, *_reach(first, stop))
        levels, shapes = _summed(by_day, first, stop), self._shapes(steps)
        if columns is None:
            counts = np.diff(levels.indptr)[:-1].tolist()
            columns = self._columns(
                compress(features, counts), list(shapes), steps if seen is None else steps[seen]
            )
        # A holiday that does not fall near these steps has no feature, and takes the empty last.
        wanted = [places.get(each[:3], len(features)) for each in columns]
        if ("tide", 0) in shapes:
            levels = sparse.hstack([levels, self._tides(by_day, steps)], format="csc")
            wanted += by_day.shape[1] * np.array([each.shape == "tide" for each in columns], int)
        matrix = levels[:, wanted]
        for at in np.flatnonzero(np.diff(matrix.indptr)).tolist():
            if (each := columns[at]).shape not in ("level", "tide"):
                own = slice(matrix.indptr[at], matrix.indptr[at + 1])
                matrix.data[own] *= shapes[each.shape, each.knot][matrix.indices[own]]
        matrix.eliminate_zeros()
        return columns, matrix

    def _columns(
        self, features: Iterable[Feature], shapes: list[Shape], seen: IntArray
    ) -> tuple[Column, ...]:
        """Each feature that the ``seen`` steps can show, in each shape that it may have."""
        at_depth = [[each for each in shapes if _DEPTHS[each[0]] <= at] for at in range(HOURS + 1)]
        if ("tide", 0) in shapes:
            # A jump at every midnight would be fitted to the errors in the daily pattern.
            at_depth[LEVEL] = [("tide", 0)]
        first, stop = self.grid.spans(seen)

        def inside(days: IntArray) -> IntArray:
            at = np.searchsorted(first, days, "right") - 1
            return days[(at >= 0) & (days < stop[at])]

        def is_shown(each: Feature) -> bool:
            if each.slow:
                days = inside(each.days)
                return bool(days.size and np.ptp(days) > YEAR / 2)
            return each.needs is None or bool(inside(each.needs).size)

        return tuple(
            Column(each.family, each.name, each.detail, *shape)
            for each in features
            if is_shown(each)
            for shape in at_depth[each.depth]
        )

    def _tides(self, by_day: sparse.csr_array, steps: IntArray) -> sparse.csc_array:
        """The features' weights at each step, if they pass in a line from one noon to the next."""
        days, past_noon = self.grid.spans(steps)[0], self.grid.times_of_day(steps) - 0.5
        rows, shares = days - days.min() + 1, np.abs(past_noon)[:, None]
        neighbours = rows + np.where(past_noon < 0, -1, 1)
        own, other = by_day[rows].multiply(1 - shares), by_day[neighbours].multiply(shares)
        return sparse.csc_array(own + other)

    def expected_size(self, column: Column) -> float:
        """How large a coefficient tends to be, beside that of a holiday's likeness to a Sunday."""
        size = EXPECTED_SIZES.get(column.family.removeprefix("recurring "), USUAL_SIZE)
        is_main = column.shape == "rest" or (column.shape == "level" and self.rest is None)
        return size if is_main else size * _SIDE_SHAPE

    def learnt_at(self, steps: IntArray) -> BoolArray:
        """Whether each step is on a day that was learnt from the series."""
        days = self.grid.spans(steps)[0]
        rules = self.calendar.rules if isinstance(self.calendar, Holidays) else ()
        years = years_between(int(days.min()), int(days.max()) + 1)
        return np.isin(days, [rule.days(years) for rule in rules])

    def on_steps(self, steps: IntArray, features: list[Feature]) -> sparse.csc_array:
        """Each feature's weights, summed over the days of each step, and then an empty column."""
        first, stop = self.grid.spans(steps)
        return _summed(weights_by_day(features, *_reach(first, stop)), first, stop)

    def _shapes(self, steps: IntArray) -> dict[Shape, FloatArray]:
        shapes = {("level", 0): np.ones(steps.size)}
        if self.rest is not None:
            shapes["rest", 0] = self.rest_at(steps)
        per_day = self.grid.per_day or 1
        if per_day >= _KNOTS["quarters"]:
            shapes["tide", 0] = shapes["level", 0]
            time = self.grid.times_of_day(steps)
            for shape, most in _KNOTS.items():
                knots = int(min(most, per_day))
                for knot in range(knots):
                    distance = np.abs((time * knots - knot + knots / 2) % knots - knots / 2)
                    shapes[shape, knot] = np.maximum(1 - distance, 0)
        return shapes

    def rest_at(self, steps: IntArray) -> FloatArray:
        """The change to a day of rest at each step. Outside the sample it is held."""
        assert self.rest is not None
        knots, per_week = self.rest.shape
        place = np.clip(steps / (per_week * _PROFILE_SPACING), 0, knots - 1)
        left, slot = place.astype(int), steps % per_week
        low, high = self.rest[left, slot], self.rest[np.minimum(left + 1, knots - 1), slot]
        return low + (high - low) * (place - left)

    def for_values(self, values: FloatArray) -> Pooled:
        """The source whose day of rest is that of these values, which are on its grid."""
        per_day, per_week = self.grid.per_day, self.grid.per_week
        if not (per_day and per_week and float(per_day).is_integer()) or per_week < 6 * per_day:
            return self
        steps = np.arange(int(per_week))
        weekdays = weekday_of(self.grid.spans(steps)[0])
        profile = _week_profile(values, steps.size)
        usual = np.array([profile[:, weekdays == day].mean() for day in np.unique(weekdays)])
        unusual = np.abs(usual - np.median(usual))
        if self.calendar.table is not None:
            unusual += np.ptp(usual) * self.calendar.table.weekends[-1, np.unique(weekdays)]
        resting = steps[weekdays == np.unique(weekdays)[unusual.argmax()]]
        same_time = resting[np.argsort(resting % int(per_day))][steps % int(per_day)]
        rest = profile[:, same_time] - profile
        size = np.sqrt(np.mean(rest**2))
        return replace(self, rest=rest / size) if size else self


def holidays_of(effect: Effect) -> Holidays | None:
    """The holidays that an effect pools, if it is of that kind."""
    calendar = effect.source.calendar if isinstance(effect.source, Pooled) else None
    return calendar if isinstance(calendar, Holidays) else None


def weights_by_day(features: list[Feature], first: int, stop: int) -> sparse.csr_array:
    """A row for each day up to ``stop``, and a column for each feature and then an empty one."""
    sizes = [each.days.size for each in features]
    days = np.concatenate([each.days for each in features]) - first
    weights = np.ones(days.size)
    for each, end in zip(features, accumulate(sizes), strict=True):
        weights[end - each.days.size : end] = each.weights
    inside = (days >= 0) & (days < stop - first)
    cells = days[inside], np.repeat(np.arange(len(features)), sizes)[inside]
    return sparse.csr_array((weights[inside], cells), (stop - first, len(features) + 1))


@lru_cache(maxsize=4)
def _features(
    calendar: Holidays | MonthDays, resolution: Resolution, first: int, stop: int
) -> tuple[list[Feature], dict[tuple[str, str, int], int], sparse.csr_array]:
    """The features, the place of each, and their weights. A fit asks for the same several times."""
    features = list(calendar.between(first, stop).features(resolution))
    places = {each[:3]: at for at, each in enumerate(features)}
    return features, places, weights_by_day(features, first, stop)


def _reach(first: IntArray, stop: IntArray) -> tuple[int, int]:
    """The span of these steps' days, and of one more on each side."""
    return int(first.min()) - 1, int(stop.max()) + 1


def _summed(by_day: sparse.csr_array, first: IntArray, stop: IntArray) -> sparse.csc_array:
    """The sum over the days of each step, from rows for the days of :func:`_reach`."""
    rows = first - first.min() + 1
    others = (by_day[rows + day] for day in range(1, stop[0] - first[0]))
    return sparse.csc_array(sum(others, by_day[rows]))


def _week_profile(values: FloatArray, per_week: int) -> FloatArray:
    """The median of each step of the week over its week's median, for each stretch of weeks."""
    weeks = np.pad(values, (0, -values.size % per_week), constant_values=np.nan)
    weeks = weeks.reshape(-1, per_week)
    centres = range(0, max(len(weeks) - _PROFILE_SPACING // 2, 1), _PROFILE_SPACING)
    with np.errstate(invalid="ignore"):
        # A step with no value in any week has no median, and is taken as an average one.
        weeks = weeks - _medians(weeks.T)[:, None]
        stretches = (weeks[max(at - _PROFILE_REACH, 0) : at + _PROFILE_REACH] for at in centres)
        profiles = np.array([_medians(each) for each in stretches])
    # A stretch with no value at all, as in a long disturbance, takes the nearest that has some.
    known = np.flatnonzero(~np.isnan(profiles).all(axis=1))
    nearest = known[np.abs(np.arange(len(profiles))[:, None] - known).argmin(axis=1)]
    return np.nan_to_num(profiles[nearest])


def _medians(table: FloatArray) -> FloatArray:
    """The mean of the middle half of each column's values, or NaN if it has none."""
    ordered, counts = np.sort(table, axis=0), np.count_nonzero(~np.isnan(table), axis=0)
    ranks = np.arange(len(table))[:, None]
    middle = (ranks >= counts // 4) & (ranks < counts - counts // 4)
    return np.where(middle, ordered, 0).sum(axis=0) / middle.sum(axis=0)
