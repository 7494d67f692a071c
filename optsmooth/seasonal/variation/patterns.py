"""A seasonal pattern as a part of the problem: the size of its table, and its budgets."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.variation.budgets import Limit, Part, imitate, is_close, variation
from optsmooth.seasonal.variation.cycles import LONG, Layout

# A table has at most this many seasons, which leaves one for each day of a year.
_MOST_SEASONS = 400
# The cells of a table on its own, and of several together, whose factors fill in far more.
_MOST_CELLS, _MOST_SHARED_CELLS = 20_000, 3_000
# Gradual drift needs a row only this often. With more rows, the budget goes on jumps in the noise.
_CYCLES_A_ROW = 4


@dataclass(frozen=True, eq=False)
class PatternPart:
    """A pattern's layout, its part, and its whole budget for Σ|s[t] − s[t − period]|."""

    layout: Layout
    part: Part
    budget: float


def _seasons(period: float) -> int:
    """One for each step, or for a short fractional period, two for each harmonic and the mean."""
    if float(period).is_integer() or period > LONG:
        return min(int(period), _MOST_SEASONS)
    return 2 * int(period / 2) + 1


def _cycles(period: float, seasons: int, n: int, stride: float, tables: int) -> IntArray:
    """A row every ``stride`` cycles, as far as the size of one of so many ``tables`` allows."""
    last = int((n - 1) // period)
    cells = _MOST_CELLS if tables == 1 else _MOST_SHARED_CELLS // tables
    spans = min(math.ceil(last / stride), max(cells // seasons, 1))
    return np.linspace(0, last, spans + 1).round().astype(int)


def table_within(period: float, n: int, budget: float, tables: int) -> PatternPart:
    """Any pattern over n steps whose drift is within a budget, as one of so many ``tables``."""
    exact = tables == 1 and float(period).is_integer()
    seasons = int(period) if exact else _seasons(period)
    layout = Layout(period, seasons, _cycles(period, seasons, n, 1 if budget else np.inf, tables))
    limits = [Limit(layout.sums()), Limit(layout.drift(), budget)]
    return PatternPart(layout, Part(layout.reader(np.arange(n)), limits), budget)


def _layouts(period: float, n: int, breaks: Sequence[int], tables: int) -> Iterator[Layout]:
    """Ever finer tables, each with a row for every cycle near a break."""
    most = _seasons(period)
    halvings = int(math.log2(most / LONG)) if period > LONG else 0
    near = [step // period + offset for step in breaks for offset in (-1, 0, 1)]
    for halved in range(halvings, -1, -1):
        seasons = most // 2**halved
        regular = _cycles(period, seasons, n, _CYCLES_A_ROW, tables)
        yield Layout(
            period, seasons, np.union1d(regular, np.clip(near, 0, regular[-1])).astype(int)
        )


def table_like(
    period: float,
    pilot: FloatArray,
    variance: float,
    breaks: Sequence[int],
    tables: int,
    least: float,
) -> PatternPart:
    """Any pattern that varies no more than the ``pilot``, whose errors have this ``variance``.

    No budget is below ``least``.
    """
    for layout in _layouts(period, pilot.size, breaks, tables):
        design, drift = layout.reader(np.arange(pilot.size)), layout.drift()
        cells = imitate(design, drift, pilot)
        if is_close(design @ cells, pilot, variance):
            break

    # Breaks have a budget of their own, which would otherwise be spent on noise at other dates.
    steps = period * (layout.cycles[1:, None] + np.arange(layout.seasons) / layout.seasons).ravel()
    abrupt = np.zeros(steps.size, bool)
    for step in breaks:
        abrupt |= (step - 0.5 < steps) & (steps < step + period - 0.5)
    limited = [drift[rows] for rows in (~abrupt, abrupt) if rows.any()]
    drifts = [Limit(rows, max(variation(rows, cells), least)) for rows in limited]
    limits = [Limit(layout.sums()), *drifts]

    # A long period is seen only a few times, so each season must borrow from its neighbours.
    if period > LONG:
        bends = layout.roughness()
        limits.append(Limit(bends, max(variation(bends, cells), least)))
    return PatternPart(layout, Part(design, limits), sum(limit.budget for limit in drifts))
