"""Whether a series that ends in zeros has stopped, or has only closed for a while."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optsmooth.projection.arrays import BoolArray
from optsmooth.seasonal.fitted.adjustment import Adjustment
from optsmooth.seasonal.fitted.zeros import SHORTEST_IDLE, STANDS_OUT, after_last_value, runs_of
from optsmooth.series.grid.base import YEAR
from optsmooth.series.sample import Sample

# One zero is an outlier, and this many in a row are a closure.
_CLOSURE = 2
# A series has not stopped until its zeros last longer than a summer's break, in days.
_LONGEST_BREAK = 35

# What says of some rows whether the user has excluded each.
Exclusion = Callable[[Sample], BoolArray]


class Closure(NamedTuple):
    """The row at which the last zeros begin, and whether they are taken for the end."""

    row: int
    is_final: bool


def _shortest_stop(sample: Sample) -> int:
    return max(SHORTEST_IDLE, math.floor(_LONGEST_BREAK / YEAR * (sample.grid.per_year or 1)) + 1)


def last_closure(adjustment: Adjustment, excluded: BoolArray) -> Closure | None:
    """The run of zeros at the end, unless closing times or small counts explain it."""
    sample = adjustment.sample
    start = after_last_value(sample.data.values)
    rows = start + np.flatnonzero(sample.data.values[start:] == 0)
    rows = rows[np.isfinite(adjustment.rows.seasonal[rows]) & ~excluded[rows]]
    # Such zeros are idle or are spikes, and have no weight.
    rows = rows[np.maximum.accumulate(adjustment.rows.weights[rows] == 0)]
    if rows.size < _CLOSURE:
        return None
    return Closure(int(rows[0]), rows.size >= _shortest_stop(sample))


def with_idle_spans(adjustment: Adjustment, rows: Sample, excluded: Exclusion) -> Adjustment:
    """The adjustment that knows which of these rows, after its own last value, are idle.

    A run of zeros is idle from where it has become a stop, so no row depends on later ones.
    """
    sample, zeros = adjustment.sample, adjustment.factors.parts.zeros
    later, first = rows.steps > sample.last_step, sample.last_step + 1
    if not later.any() or (rows.data.values.all() and not zeros.idle[first - 1 :].any()):
        return adjustment
    old = slice(after_last_value(sample.data.values), sample.published)
    steps = np.append(sample.steps[old], rows.steps[later])
    values = np.append(sample.data.values[old], rows.data.values[later])
    was_idle = zeros.idle_at(steps) & (steps < first)

    def reaches(length: float, counted: BoolArray) -> BoolArray:
        """Whether each row is in a run that has so many counted rows, or an idle one, so far."""
        total = np.cumsum(counted + math.ceil(length) * was_idle)
        return total - np.maximum.accumulate(total * (np.abs(values) > 0)) >= length

    # Most zeros are ruled out by the quick test.
    if (stopped := reaches(_shortest_stop(sample), values == 0)).any():
        counted = (values == 0) & ~zeros.closed_at(steps) & ~zeros.fringe_at(steps)
        counted &= ~np.append(excluded(sample)[old], excluded(rows)[later])
        # If values may be negative, zeros are ordinary, and restoring them must give the pattern.
        counted &= adjustment.scale.proportional or adjustment.factors.constraints.never_negative
        stopped = reaches(_shortest_idle(adjustment), counted)
    if not stopped.any() and not zeros.idle[first:].any():
        return adjustment
    idle = np.zeros(steps.max() + 1, bool)
    for start, stop in zip(*runs_of(stopped), strict=True):
        idle[steps[start] : steps[stop - 1] + 1] = True
    idle[:first] = zeros.idle_at(np.arange(first))
    return adjustment.with_parts(zeros=replace(zeros, idle=idle))


def _shortest_idle(adjustment: Adjustment) -> float:
    """The length of a stop that stands out from the runs of zeros in the fit."""
    sample, parts = adjustment.sample, adjustment.factors.parts
    values = parts.zeros.masked(sample.on_grid(sample.data.values))[: parts.last_step + 1]
    starts, stops = runs_of(values[~np.isnan(values)] == 0)
    return max(_shortest_stop(sample), STANDS_OUT * int((stops - starts).max(initial=0)))
