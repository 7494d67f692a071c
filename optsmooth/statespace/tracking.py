"""A Kalman filter that goes on from a known state, and watches for interventions as it goes.

Whether one happened, and of which kind, shows only in the values after it. So the filter keeps a
beam of the likeliest *histories*, each with its own state. A history costs its Σ v² / F, and a
penalty for each intervention.

Nothing looks ahead, so the results do not depend on how the values are cut into calls.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.projection.jit import bare_kernel, inner_kernel
from optsmooth.statespace.histories import (
    JUMP,
    JUMPS,
    LEAST_RATIO,
    LEVEL,
    OUTLIER,
    PULSE,
    WINDOW,
    Dynamics,
    Histories,
    assess,
    inherit,
    predict,
    update,
)

# More histories than this are seldom within a penalty of the best.
_MOST_HISTORIES = 12
# Each kind is tried only at a value whose χ² repays this share of its penalty. Later values can
# add little to the case for an outlier, much to that for a jump, and as much again for a pulse.
_LEAST_HINTS = (0.6, 0.15, 0.3)
# A second outlier on the same side costs this share more. A steep climb would otherwise be a row of
# outliers, with the level left behind.
_REPEAT = 0.08
# Where no jump is sought, only so many in the window may be on one side. The level must follow.
_MOST_ON_A_SIDE = 3
# The recent variance of the innovations is a mean over about this many, each capped at this χ².
_VOLATILITY_MEMORY, _VOLATILITY_CAP = 30, 6.25


class Beam(NamedTuple):
    """The histories, the step of each value in their window, and the innovations' recent variance.

    The ``volatility`` is a multiple of the model's variance. Above 1, it raises the bar.
    """

    histories: Histories
    steps: IntArray
    volatility: float

    @classmethod
    def of(
        cls,
        state: FloatArray,
        covariance: FloatArray,
        averages: FloatArray,
        volatility: float,
        step: int,
    ) -> Beam:
        """The beam of one history at a step, with its first three averages and no interventions."""
        histories = Histories(
            costs=np.zeros(1),
            states=np.append(state, 0.0)[None],
            covariances=np.pad(covariance, (0, 1))[None],
            effects=np.zeros((1, PULSE)),
            averages=np.append(averages, [0.0, 0.0])[None],
            kinds=np.zeros((1, WINDOW), np.int64),
            sizes=np.zeros((1, WINDOW)),
            t=np.zeros((1, WINDOW)),
        )
        return cls(histories, np.full(WINDOW, step + 1), volatility)

    def is_sound(self, size: int) -> bool:
        """Whether its arrays are those of a model with so many states."""
        own, count = self.histories, len(self.histories.costs)
        like = Beam.of(np.zeros(size), np.zeros((size, size)), np.zeros(3), 1.0, 0).histories
        return (
            0 < count <= _MOST_HISTORIES
            and self.steps.shape == (WINDOW,)
            and [each.shape for each in own] == [(count, *each.shape[1:]) for each in like]
            and bool(((own.kinds >= 0) & (own.kinds <= PULSE)).all())
        )

    @property
    def shifted(self) -> float:
        """The likeliest history's jumps, as far as they have been taken up."""
        return float(self.histories.averages[0, JUMPS])


class Readings(NamedTuple):
    """The values at some steps, of which a NaN or a repeated step tells nothing.

    Attributes
    ----------
    offsets : numpy.ndarray
        What is known of each value, beside Z·α.
    may_last : numpy.ndarray
        Whether a jump or a pulse may begin there. None does at a count of zero.
    lagged : numpy.ndarray
        Whether the level is wanted as it stood before the value.
    feedback : numpy.ndarray
        A count is its value plus this times exp(level). That is how a caller undoes a lagged level.
    """

    steps: IntArray
    values: FloatArray
    offsets: FloatArray
    may_last: BoolArray
    lagged: BoolArray
    feedback: FloatArray


class Track(NamedTuple):
    """What the likeliest history said at each reading.

    Attributes
    ----------
    levels : numpy.ndarray
        Holt's level, plus the mean of the jumps' sum.
    effects : numpy.ndarray
        As in :class:`Histories`, but with that mean for the jumps.
    settled : numpy.ndarray
        The step, kind, size and t of the intervention that then left the window, or zeros.
    """

    levels: FloatArray
    effects: FloatArray
    settled: FloatArray


def track(model: Dynamics, beam: Beam, step: int, readings: Readings) -> tuple[Beam, Track]:
    """The beam, which stands at ``step``, carried through the readings."""
    count, size, n = len(beam.histories.costs), model.design.size, readings.steps.size
    # The children of the histories in one half are written to the other.
    pool = Histories._make(
        np.zeros((2 * _MOST_HISTORIES, *each.shape[1:]), each.dtype) for each in beam.histories
    )
    for whole, own in zip(pool, beam.histories, strict=True):
        whole[:count] = own
    found, steps = Track(np.zeros(n), np.zeros((n, PULSE)), np.zeros((n, 4))), beam.steps.copy()
    entries = np.ascontiguousarray(np.argwhere(model.transition))
    work = np.zeros((size + 1, size + 1)), np.zeros((_MOST_HISTORIES, PULSE + 1))
    first, count, volatility = _track(
        model, entries, pool, count, steps, float(beam.volatility), step, readings, found, *work
    )
    histories = Histories._make(each[first : first + count].copy() for each in pool)
    return Beam(histories, steps, volatility), found


@bare_kernel
def _track(
    model: Dynamics,
    entries: IntArray,
    pool: Histories,
    count: int,
    steps: IntArray,
    volatility: float,
    step: int,
    readings: Readings,
    found: Track,
    work: FloatArray,
    costs: FloatArray,
) -> tuple[int, int, float]:
    """The first row of the last histories in the pool, their number, and the volatility."""
    first = int(np.int64(0))  # From a literal, numba would compile each callee twice.
    for row in range(readings.steps.size):
        informs = readings.steps[row] > step and not math.isnan(readings.values[row])
        while step < readings.steps[row]:
            step += 1
            for at in range(first, first + count):
                predict(model, entries, pool, at, work)
        level, jumps = pool.averages[first, LEVEL], pool.averages[first, JUMPS]
        if informs:
            value, offset = readings.values[row], readings.offsets[row]
            if readings.feedback[row]:
                value += readings.feedback[row] * math.exp(level + jumps)
                value = value if value > LEAST_RATIO * readings.values[row] else 0.0
            may_last = readings.may_last[row] and (value > 0 or not model.dispersion)

            settled = found.settled[row]
            settled[0], settled[1] = steps[0], pool.kinds[first, 0]
            settled[2], settled[3] = pool.sizes[first, 0], pool.t[first, 0]
            for place in range(WINDOW):
                steps[place] = steps[place + 1] if place < WINDOW - 1 else step

            scale = max(volatility, 1.0)
            misfit = _branch(model, pool, first, count, value, offset, scale, may_last, costs, work)
            count = _select(model, pool, first, count, value, offset, scale, steps, costs, work)
            first = _MOST_HISTORIES - first
            # Outliers that cannot last, as in a closure, say nothing of the values to come.
            if may_last or misfit < _VOLATILITY_CAP:
                volatility += (
                    scale * min(misfit, _VOLATILITY_CAP) - volatility
                ) / _VOLATILITY_MEMORY
        if not readings.lagged[row]:
            level, jumps = pool.averages[first, LEVEL], pool.averages[first, JUMPS]
        found.levels[row], found.effects[row, JUMP - 1] = level + jumps, jumps
        found.effects[row, OUTLIER - 1] = pool.effects[first, OUTLIER - 1] if informs else 0.0
        found.effects[row, PULSE - 1] = pool.effects[first, PULSE - 1]
    return first, count, volatility


@inner_kernel
def _branch(
    model: Dynamics,
    pool: Histories,
    first: int,
    count: int,
    value: float,
    offset: float,
    scale: float,
    may_last: bool,
    costs: FloatArray,
    work: FloatArray,
) -> float:
    """Fill in each history's cost under each reading of the value, and give the likeliest's χ²."""
    for rank in range(count - 1, -1, -1):
        at = first + rank
        score, misfit = assess(model, pool, at, value, offset, work[0])[2:]
        misfit /= scale
        # What is about to leave the window is settled as the likeliest history has it.
        cost = pool.costs[at] if pool.kinds[at, 0] == pool.kinds[first, 0] else math.inf
        costs[rank, 0] = cost + misfit
        for kind in range(OUTLIER, PULSE + 1):
            penalty = model.penalties[kind - 1]
            is_tried = (may_last or kind == OUTLIER) and misfit > _LEAST_HINTS[kind - 1] * penalty
            costs[rank, kind] = cost + penalty if is_tried else math.inf
        if pool.kinds[at, WINDOW - 1] == OUTLIER and score * pool.sizes[at, WINDOW - 1] > 0:
            costs[rank, OUTLIER] += _REPEAT * model.penalties[OUTLIER - 1]
        if may_last and model.penalties[JUMP - 1] == math.inf:
            alike = 0
            for place in range(WINDOW):
                alike += score * pool.sizes[at, place] > 0
            if alike >= _MOST_ON_A_SIDE:
                costs[rank, OUTLIER] = costs[rank, PULSE] = math.inf
    return misfit


@inner_kernel
def _select(
    model: Dynamics,
    pool: Histories,
    first: int,
    count: int,
    value: float,
    offset: float,
    scale: float,
    steps: IntArray,
    costs: FloatArray,
    work: FloatArray,
) -> int:
    """Write the cheapest branches to the other half of the pool, and give their number."""
    margin, least = 0.0, math.inf
    for kind in range(PULSE):
        if model.penalties[kind] < math.inf:
            margin = max(margin, (1 - _LEAST_HINTS[kind]) * model.penalties[kind])
    for rank in range(_MOST_HISTORIES):
        parent = kind = int(np.int64(0))
        for at in range(count):
            for option in range(PULSE + 1):
                if costs[at, option] < costs[parent, kind]:
                    parent, kind = at, option
        least = min(least, costs[parent, kind])
        if rank and not costs[parent, kind] < least + margin:
            return rank
        child = _MOST_HISTORIES - first + rank
        inherit(pool, first + parent, child)
        update(model, pool, child, kind, value, offset, scale, steps, work[0])
        pool.costs[child], costs[parent, kind] = costs[parent, kind] - least, math.inf
    return _MOST_HISTORIES
