"""The many sparse regressors of special days, which a fit shrinks together."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.series.calendar.effects import Source
from optsmooth.series.calendar.features import HOURS, QUARTERS, REST, Feature, Holidays, Scale
from optsmooth.series.calendar.month_days import MonthDays
from optsmooth.series.grid import Grid
from optsmooth.series.grid.base import weekday_of
from optsmooth.series.stored.records import stored

# The week's profile is measured every so many weeks, on the weeks within so many of there.
_PROFILE_SPACING, _PROFILE_REACH = 26, 39
# The knots of each shape within the day. A knot needs two steps, or it would be a step's own.
_KNOTS = {"quarters": 4, "hours": 24}


@stored
class Column(NamedTuple):
    """A feature, and the ``shape`` and ``knot`` of its course over the week or the day."""

    family: str
    name: str
    detail: int
    shape: str = "level"
    knot: int = 0


@stored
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
    """

    grid: Grid
    calendar: Holidays | MonthDays
    rest: FloatArray | None = None
    columns: tuple[Column, ...] = ()
    means: FloatArray | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(" ".join(str(part) for part in each if part != "") for each in self.columns)

    @property
    def scale(self) -> Scale:
        return "weeks" if self.grid.per_day is None else "days"

    def on(self, grid: Grid) -> Pooled:
        fixed = isinstance(self.calendar, Holidays) and replace(self.calendar, learning=False)
        return Pooled(grid, fixed or self.calendar)

    def values(self, steps: IntArray) -> FloatArray:
        means = 0.0 if self.means is None else self.means
        return np.asarray(self.design(steps, self.columns)[1].toarray() - means)

    def total(self, steps: IntArray, coefficients: FloatArray) -> FloatArray:
        level = 0.0 if self.means is None else self.means @ coefficients
        return np.asarray(self.design(steps, self.columns)[1] @ coefficients - level)

    def caveat(self, name: str, first_year: int, last_year: int) -> str | None:
        table = self.calendar.table if isinstance(self.calendar, Holidays) else None
        return None if table is None else table.caveat(first_year, last_year)

    def design(
        self, steps: IntArray, columns: tuple[Column, ...] | None = None
    ) -> tuple[tuple[Column, ...], sparse.csc_array]:
        """The uncentred regressors at these steps: the given ``columns``, or else all."""
        if not steps.size:
            return columns or (), sparse.csc_array((0, len(columns or ())))
        first, stop = self.grid.spans(steps)
        span = self.calendar.between(int(first.min()), int(stop.max()))
        features = list(span.features(self.scale))
        levels = self.on_steps(steps, features)
        shapes = self._shapes(steps)
        if columns is None:
            used = np.diff(levels.indptr[:-1]) > 0
            columns = tuple(
                Column(each.family, each.name, each.detail, *shape)
                for each, occurs in zip(features, used, strict=True)
                for shape in shapes
                if occurs and shape[0] in _shapes_at(each.depth)
            )
        # A holiday that does not fall near these steps has no feature, and takes the empty last.
        places = {each[:3]: at for at, each in enumerate(features)}
        matrix = levels[:, [places.get(each[:3], len(features)) for each in columns]]
        for at, each in enumerate(columns):
            if each.shape != "level":
                own = slice(matrix.indptr[at], matrix.indptr[at + 1])
                matrix.data[own] *= shapes[each.shape, each.knot][matrix.indices[own]]
        matrix.eliminate_zeros()
        return columns, matrix

    def on_steps(self, steps: IntArray, features: list[Feature]) -> sparse.csc_array:
        """Each feature's weights, summed over the days of each step, and then an empty column."""
        first, stop = self.grid.spans(steps)
        origin, count, length = first.min(), stop.max() - first.min(), int(stop[0] - first[0])
        sizes = [each.days.size for each in features]
        days = np.concatenate([each.days for each in features]) - origin
        weights = np.concatenate([np.full(each.days.size, each.weights) for each in features])
        inside = (days >= 0) & (days < count)
        cells = days[inside], np.repeat(np.arange(len(features)), sizes)[inside]
        by_day = sparse.csr_array((weights[inside], cells), (count, len(features) + 1))
        return sparse.csc_array(sum(by_day[first - origin + day] for day in range(length)))

    def _shapes(self, steps: IntArray) -> dict[tuple[str, int], FloatArray]:
        shapes = {("level", 0): np.ones(steps.size)}
        if self.rest is not None:
            shapes["rest", 0] = self.rest_at(steps)
        per_day = self.grid.per_day or 1
        if per_day >= _KNOTS["quarters"]:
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


def _shapes_at(depth: int) -> list[str]:
    finer = {QUARTERS: ["quarters"], HOURS: ["quarters", "hours"]}.get(depth, [])
    return ["level", *["rest"] * (depth >= REST), *finer]


def _week_profile(values: FloatArray, per_week: int) -> FloatArray:
    """The median of each step of the week over its week's median, for each stretch of weeks."""
    weeks = np.pad(values, (0, -values.size % per_week), constant_values=np.nan)
    weeks = weeks.reshape(-1, per_week)
    centres = range(0, max(len(weeks) - _PROFILE_SPACING // 2, 1), _PROFILE_SPACING)
    with warnings.catch_warnings():
        # A step with no value in any week has no median, and is taken as an average one.
        warnings.simplefilter("ignore", RuntimeWarning)
        weeks = weeks - _medians(weeks.T)[:, None]
        stretches = (weeks[max(at - _PROFILE_REACH, 0) : at + _PROFILE_REACH] for at in centres)
        return np.nan_to_num(np.array([_medians(each) for each in stretches]))


def _medians(table: FloatArray) -> FloatArray:
    """The mean of the middle half of each column's values, or NaN if it has none."""
    ordered, counts = np.sort(table, axis=0), np.count_nonzero(~np.isnan(table), axis=0)
    ranks = np.arange(len(table))[:, None]
    middle = (ranks >= counts // 4) & (ranks < counts - counts // 4)
    return np.where(middle, ordered, 0).sum(axis=0) / middle.sum(axis=0)
