"""The special days that a series shows of itself: those of each year, and those of each month."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import stdtr

from optsmooth.calendar.features import Feature
from optsmooth.calendar.month_days import MonthDays
from optsmooth.calendar.pooled import Pooled, weights_by_day
from optsmooth.calendar.recurring import FEASTS, Rule, all_rules, rule_days, years_between
from optsmooth.calendar.year_days import Holidays
from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.components.events.table import event_estimates, event_table
from optsmooth.series.grid.base import Grid, month_of
from optsmooth.statespace.filtering import FilterResult
from optsmooth.statespace.information import information_matrix

# No day counts for more than this many deviations, so that one outlier cannot make a rule.
_CAP = 3.5
# Among 800 rules, noise reaches this |t| in about one series in a hundred. The few feasts of
# Easter are likelier, and are given this much in advance.
_RULE_BAR, _FEAST_BONUS = 4.4, 0.7
# A special day makes its neighbours look unusual too, so they wait for the next round.
_SHADOW = 2
_MOST_RULES = 30
# Among the 50 features of a month, noise reaches this p-value in one series in two hundred.
_MONTHLY_P = 1e-4
# Days that are all capped have no spread, so a variance is taken to be at least this.
_LEAST_VARIANCE = 0.25
# A few holidays can also lift a day of the month, but not in this share of the twelve months.
_MONTHS_AGREEING = 0.8
# A country that was not named needs this many holidays of its own with this |t|.
_LEAST_HOLIDAYS, _HOLIDAY_BAR = 2, 3.3
_WIDELY_KEPT = ("Christmas Day", "New Year's Day")
# The days' deviation is taken to be at least this share of the data's, and of what the model
# expects. In data without noise, the fit's own small errors would recur every year.
_SHARE_OF_SPREAD, _SHARE_OF_EXPECTED = 1e-3, 0.01
# The median of |z| for a standard normal.
_NORMAL_MEDIAN = 0.6745


@dataclass(frozen=True, eq=False)
class Residuals:
    """What a model leaves of data whose median absolute deviation is ``spread``."""

    filtered: FilterResult
    spread: float

    @cached_property
    def _scores(self) -> tuple[FloatArray, float]:
        """The score of each step if it had no event, and the least deviation of those scores."""
        filtered, noise = self.filtered, self.filtered.model.layout.noise
        information = np.median(filtered.information[filtered.observed, noise])
        events = event_estimates(filtered, event_table(filtered.model))[0].sum(axis=1)
        of_spread = _SHARE_OF_SPREAD * self.spread * information
        least = max(of_spread, _SHARE_OF_EXPECTED * np.sqrt(filtered.sigma2 * information))
        return filtered.scores[:, noise] + information * events, float(least)

    def surprises(self, days: IntArray, shape: FloatArray) -> tuple[FloatArray, FloatArray]:
        """By how many deviations each day stands out in this shape, and the shape's size then."""
        (scores, least), shape = self._scores, shape * self.filtered.observed
        sizes = np.sqrt(np.bincount(days, shape**2))
        z = np.bincount(days, shape * scores) / np.where(sizes > 0, sizes, np.inf)
        deviation = np.median(np.abs(z[sizes > 0])) / _NORMAL_MEDIAN if sizes.any() else 0.0
        return z / max(float(deviation), least), sizes


def steps_a_month(grid: Grid) -> float:
    """The span over which most of the columns of special days are zero."""
    return (grid.per_year or 1) / 12


def discovered(residuals: Residuals, source: Pooled, taken: bool) -> Pooled | None:
    """The source that a fit should take in, if the data show more of it than is ``taken``."""
    calendar = source.calendar
    if isinstance(calendar, MonthDays):
        return source if not taken and shows_month_days(residuals, source) else None
    if calendar.learning and source.resolution == "days":
        rules = recurring_rules(residuals, source)
        return replace(source, calendar=calendar.with_rules(rules)) if rules else None
    return source if not taken and shows_holidays(residuals.filtered, source) else None


def _capped(z: FloatArray, seen: np.ndarray) -> FloatArray:
    capped = np.clip(z, -_CAP, _CAP)
    mean_square = float(capped @ capped) / max(int(seen.sum()), 1)
    return capped / max(mean_square, 1.0) ** 0.5


def recurring_rules(residuals: Residuals, source: Pooled) -> list[Rule]:
    """The days that stand out year after year, beyond those that ``source`` has."""
    assert isinstance(source.calendar, Holidays)
    steps = np.arange(source.grid.size)
    days = source.grid.spans(steps)[0]
    first, count = int(days[0]), int(days[-1] - days[0]) + 1
    shapes = [np.ones(steps.size)] + ([] if source.rest is None else [source.rest_at(steps)])
    found = [residuals.surprises(days - first, shape) for shape in shapes]
    # The last column stands for every day outside the sample.
    raw, capped, weights = np.zeros((3, len(shapes), count + 1))
    for at, (z, sizes) in enumerate(found):
        raw[at, :-1], capped[at, :-1], weights[at, :-1] = z, _capped(z, sizes > 0), sizes

    def places(dates: IntArray) -> IntArray:
        return np.where((dates >= first) & (dates < first + count), dates - first, count)

    weights[:, places(source.calendar.between(first, first + count).special)] = 0.0
    candidates = places(rule_days(years_between(first, first + count)))
    bonus = _FEAST_BONUS * (np.arange(len(candidates)) < len(FEASTS))
    rules: list[Rule] = []
    while len(source.calendar.rules) + len(rules) < _MOST_RULES:
        own = weights[:, candidates]
        lengths = np.maximum(np.linalg.norm(own, axis=2), 1e-300)
        t = np.abs((own * capped[:, candidates]).sum(axis=2) / lengths).max(axis=0) + bonus
        if t.max() < _RULE_BAR:
            break
        # Once all its years are capped, a day would tie with its neighbours.
        strength = np.abs((own * np.arcsinh(raw[:, candidates] / _CAP)).sum(axis=2) / lengths)
        best = int(np.argmax(np.where(t >= _RULE_BAR, _CAP * strength.max(axis=0) + bonus, 0)))
        rules.append(all_rules()[best])
        inside = candidates[best][candidates[best] < count]
        weights[:, np.clip(inside[:, None] + np.arange(-_SHADOW, _SHADOW + 1), 0, count)] = 0.0
    return rules


def shows_month_days(residuals: Residuals, source: Pooled) -> bool:
    """Whether some feature of the month stands out month after month, all round the year."""
    days = source.grid.spans(np.arange(source.grid.size))[0]
    first = int(days[0])
    z, sizes = residuals.surprises(days - first, np.ones(days.size))
    features = list(source.calendar.between(first, first + z.size).features("days"))
    weights = weights_by_day(features, first, first + z.size)
    months = month_of(first + np.arange(z.size)) - month_of(days[0])

    def by_month(values: FloatArray) -> FloatArray:
        summing = sparse.csr_array((values, (months, np.arange(z.size))))
        return np.asarray((summing @ weights).toarray())

    totals, seen = by_month(np.clip(z, -_CAP, _CAP)), by_month(sizes) > 0
    counts = np.maximum(seen.sum(axis=0), 2)
    means = totals.sum(axis=0) / counts
    variances = (seen * (totals - means) ** 2).sum(axis=0) / (counts - 1)
    t = means * np.sqrt(counts / np.maximum(variances, _LEAST_VARIANCE))
    seasons = np.eye(12)[np.arange(len(totals)) % 12].T
    agreeing = (seasons @ totals * t > 0).sum(axis=0)
    all_round = agreeing >= _MONTHS_AGREEING * (seasons @ seen > 0).sum(axis=0)
    return bool((all_round & (2 * stdtr(counts - 1, -np.abs(t)) < _MONTHLY_P)).any())


def shows_holidays(filtered: FilterResult, source: Pooled) -> bool:
    """Whether several of a country's holidays stand out, apart from those that many share."""
    assert isinstance(source.calendar, Holidays)
    steps = np.arange(filtered.model.y.size)
    first, stop = source.grid.spans(steps)
    dates = source.calendar.between(int(first[0]), int(stop[-1])).actual
    own = [Feature("", name, 0, days) for name, days in dates.items() if name not in _WIDELY_KEPT]
    if not own:
        return False
    columns = source.on_steps(steps, own)
    scores = columns.T @ filtered.scores[:, filtered.model.layout.noise]
    information = (
        information_matrix(filtered, columns, np.empty((steps.size, 0)), steps_a_month(source.grid))
        .diagonal()
        .clip(1e-12)
    )
    t = np.abs(scores) / np.sqrt(information * filtered.sigma2)
    return bool(np.count_nonzero(t > _HOLIDAY_BAR) >= _LEAST_HOLIDAYS)
