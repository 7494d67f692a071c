"""The few dates at which a series changed its level or its slope."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import EPS, FloatArray, IntArray
from optsmooth.series.progress import showing_fit
from optsmooth.smoothing.breaks.curvature import without_curve
from optsmooth.smoothing.inputs import prepare
from optsmooth.smoothing.noise import estimate_noise, find_outliers
from optsmooth.smoothing.noise.cycles import find_cycles
from optsmooth.smoothing.settings import Settings
from optsmooth.smoothing.solvers.segments import MOST_CUTS, Segmenter
from optsmooth.smoothing.task import Task

# A piece has at least this many values. A shorter run that leaps away and back is an outlier.
_LEAST_PIECE = 3
# As in Schwarz's criterion, each number costs log n variances. A break has a date and a level, and
# is charged one more since its date was searched for. A slope is one.
_BREAK_COST, _SLOPE_COST = 3.0, 1.0
# The search is repeated, at most this often, while the variance falls below this share of itself.
_MOST_SEARCHES, _PROGRESS = 8, 0.8
# Pieces that leave this many times the noise's variance may be tracing a cycle. Regular steps,
# which look like one too, leave only the noise.
_UNEXPLAINED = 2.0
# The fewest and the most sinusoids that are sought, and the limit on their number times the length.
_CYCLES, _CYCLE_WORK = (4, 40), 10**6
# Pieces are plain to see if they average this length, and this share of the cuts are jumps of this
# many deviations. The pieces that trace a curve or a random walk are shorter, or nearly meet.
_PLAIN_LENGTH, _PLAIN_SHARE, _PLAIN_JUMP = 15, 0.8, 3.0


def find_breaks(data: Any, n: int | None = None) -> pd.DataFrame:
    """The dates at which the level or the slope of a series changed, and by how much.

    The series is cut into straight pieces by least squares. A smooth trend or a season needs no
    break, lone outliers are left out, and a piece has at least three values.

    Parameters
    ----------
    data : array_like or Series
        Missing values are passed over.
    n : int, optional
        The number of breaks, up to 500. By default the data choose it.

    Returns
    -------
    DataFrame
        ``date`` is the first of the new piece, or its position in undated data. ``size`` is how far
        the new piece is above the old one's line at that date. ``slope`` is the change in the
        slope, for each step of the median spacing.

    Examples
    --------
    >>> find_breaks([1, 1, 1, 1, 1, 6, 6, 6, 6, 6])
       date  size  slope
    0     5   5.0    0.0
    """
    return BreakFinder(n).fit(data)


def break_table(task: Task, dates: pd.Index, count: int | None = None) -> pd.DataFrame:
    """The breaks of a task's data, whatever its settings."""
    values = task.y
    task = task.as_least_squares(find_outliers(task.y, longest=_LEAST_PIECE - 1))
    rows, y = np.flatnonzero(task.seen), task.y[task.seen]
    most = max(y.size // _LEAST_PIECE - 1, 0)
    if count is not None and count > most:
        raise InputError(
            f"{y.size:,} values have room for at most {most:,} breaks, not {count:,}: a piece has "
            f"{_LEAST_PIECE} or more, apart from outliers."
        )
    # In units of the range and of the mean weight, no square overflows.
    unit, mass = float(np.ptp(y)) or 1.0, task.mean_weight
    noise, weights = estimate_noise(task), task.seen_weights / mass
    raw = Segmenter((y - y[0]) / unit, weights, task.clock[rows], _LEAST_PIECE, True)
    long_run = 0.0 if noise.wanders else noise.variance * noise.inflation(y.size) / mass / unit**2
    # Differences that rounding can explain are no evidence.
    least = max(long_run, (1e3 * EPS * np.abs(y).max() / unit) ** 2, 1e3 * EPS)
    heard = _Loudness(weights, 0.0 if noise.profile is None else long_run * noise.profile[rows])
    series, cuts, slope_price = _explain(raw, heard, float(least)) if most else (raw, rows[:0], 0.0)
    if count is not None and count != cuts.size:
        series = replace(raw, weights=series.weights)
        cuts = series.by_count(count, slope_price)
    size, slope = unit * _changes(series, cuts, slope_price)
    firsts = [_first_row(values, rows[cut - 1], rows[cut]) for cut in cuts]
    return pd.DataFrame({"date": dates[np.array(firsts, np.int64)], "size": size, "slope": slope})


def _first_row(values: FloatArray, last: int, first: int) -> int:
    """The start of a piece, with any outliers just before its ``first`` row that are on its side.

    ``last`` ends the piece before. Beside a large jump, ordinary values can pass for outliers.
    """
    old, new = values[last], values[first]
    for row in last + 1 + np.flatnonzero(~np.isnan(values[last + 1 : first]))[::-1]:
        if abs(values[row] - new) >= abs(values[row] - old):
            break
        first = row
    return first


@dataclass(frozen=True, eq=False)
class _Loudness:
    """The weights of the values, and the long-run variance of the noise around each."""

    weights: FloatArray
    variances: FloatArray | float

    def against(self, series: Segmenter, variance: float) -> Segmenter:
        """The series for a search at this variance. Where noise is louder, values count less."""
        if np.max(self.variances) <= variance and series.weights is self.weights:
            return series
        return replace(series, weights=self.weights / np.maximum(self.variances / variance, 1.0))


def _explain(
    series: Segmenter, loudness: _Loudness, least: float
) -> tuple[Segmenter, IntArray, float]:
    """The series without any cycles and curve, its cuts, and the price of a slope.

    ``least`` is the long-run variance of the noise.
    """
    n = series.y.size
    spread = max(_error(series, np.empty(0, np.int64), 0.0) / n, least)
    price, series = np.log(n) * least, loudness.against(series, least)
    # Pieces that are plain to see need only stand out from the noise.
    cuts = series.at_price(_BREAK_COST * price, _SLOPE_COST * price)
    if n >= _PLAIN_LENGTH * cuts.size:
        straight, cuts = _beside_curve(series, cuts, _SLOPE_COST * price, price)
        jumps = np.abs(_changes(straight, cuts, _SLOPE_COST * price)[0]) > _PLAIN_JUMP * least**0.5
        left = _long_run_variance(_residuals(straight, cuts, _SLOPE_COST * price), cuts.size)
        if jumps.sum() >= _PLAIN_SHARE * cuts.size and left <= _UNEXPLAINED * least:
            return straight, cuts, _SLOPE_COST * price

    series, cuts, slope_price = _search(series, loudness, spread, least)
    if cuts.size and _error(series, cuts, slope_price) > _UNEXPLAINED * n * least:
        most = int(np.clip(_CYCLE_WORK // n, *_CYCLES))
        cycles = find_cycles(series.y, series.times, np.ones(n - 1, bool), most)[0]
        if cycles.any():
            series = replace(series, y=series.y - cycles)
            series, cuts, slope_price = _search(series, loudness, spread, least)
    return *_beside_curve(series, cuts, slope_price, price), slope_price


def _beside_curve(
    series: Segmenter, cuts: IntArray, slope_price: float, price: float
) -> tuple[Segmenter, IntArray]:
    """The series less any smooth curve, and the cuts left, at ``price`` for each number."""
    error, cut_price = _error(series, cuts, slope_price), (_BREAK_COST + _SLOPE_COST) * price
    straight, kept = without_curve(series, cuts, error, cut_price, price)
    return straight, straight.polished(kept, slope_price)


def _changes(series: Segmenter, cuts: IntArray, slope_price: float) -> FloatArray:
    """A row for the change in level at each cut, and one for the change in slope."""
    time, value, slope = series.lines(cuts, slope_price)
    when = series.times[cuts]
    old, new = (value[at] + slope[at] * (when - time[at]) for at in (slice(-1), slice(1, None)))
    return np.array([new - old, np.diff(slope)])


def _search(
    series: Segmenter, loudness: _Loudness, variance: float, least: float
) -> tuple[Segmenter, IntArray, float]:
    """The series as it was last weighted, the cuts that pay, and the price of a slope.

    The price starts from the ``variance`` about one line, so that a break must matter to the whole
    picture. It falls only as far as the pieces leave residuals that are small even in the long run,
    which they do not in a series that wanders.
    """
    log_n = np.log(series.y.size)
    for _ in range(_MOST_SEARCHES):
        series, slope_price = loudness.against(series, variance), _SLOPE_COST * log_n * variance
        cuts = series.at_price(_BREAK_COST * log_n * variance, slope_price)
        left = max(_long_run_variance(_residuals(series, cuts, slope_price), cuts.size), least)
        if left >= _PROGRESS * variance:
            break
        variance = left
    return series, cuts, slope_price


def _error(series: Segmenter, cuts: IntArray, slope_price: float) -> float:
    return float(np.sum(_residuals(series, cuts, slope_price) ** 2))


def _residuals(series: Segmenter, cuts: IntArray, slope_price: float) -> FloatArray:
    lengths = np.diff(cuts, prepend=0, append=series.y.size)
    time, value, slope = series.lines(cuts, slope_price).repeat(lengths, axis=1)
    return np.sqrt(series.weights) * (series.y - value - slope * (series.times - time))


def _long_run_variance(residuals: FloatArray, cuts: int) -> float:
    """That of a first-order autoregression, allowing for what the pieces have taken up."""
    squares, spare = float(residuals @ residuals), residuals.size - 3 * cuts - 2
    if not squares or spare <= 0:
        return 0.0 if spare > 0 else np.inf
    rho = max(float(residuals[1:] @ residuals[:-1]) / squares, 0.0)
    return squares / spare * (1 + rho) / (1 - rho)


@dataclass(frozen=True)
class BreakFinder:
    """:func:`find_breaks` in the form of an estimator, for the series of a frame."""

    n: int | None = None

    def _checked(self) -> None:
        n = self.n
        if n is not None and (isinstance(n, bool) or not isinstance(n, Integral) or n < 0):
            raise InputError(f"n must be a whole number of breaks, or None, not {n!r}.")
        if n is not None and n > MOST_CUTS:
            raise InputError(f"n is limited to {MOST_CUTS} breaks, not {n:,}.")

    @showing_fit("Finding breaks")
    def fit(self, data: Any) -> pd.DataFrame:
        """The table of one series."""
        self._checked()
        inputs = prepare(data, None, Settings(order=2, power=1))
        return break_table(inputs.task, inputs.dates, self.n)


def stack_breaks(tables: Mapping[Hashable, pd.DataFrame]) -> pd.DataFrame:
    """The tables of several series as one, with each row's ``series`` first."""
    names = [name for name, table in tables.items() for _ in range(len(table))]
    empty = pd.DataFrame(columns=["date", "size", "slope"])
    parts = [table for table in tables.values() if len(table)] or [
        next(iter(tables.values()), empty)
    ]
    stacked = pd.concat(parts, ignore_index=True)
    stacked.insert(0, "series", pd.Series(names))
    return stacked
