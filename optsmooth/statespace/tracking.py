"""A Kalman filter that goes on from a known state, and watches for interventions as it goes.

An intervention is a disturbance of one state that has no prior. Whether one happened, and of which
kind, shows only in the values after it. So the filter keeps a beam of the likeliest *histories*,
each with its own state. A history costs its Σ v² / F, and a penalty for each intervention.

Nothing looks ahead, so the results do not depend on how the values are cut into calls.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.projection.jit import bare_kernel, inner_kernel

# An intervention that touches one value, one that lasts, and one that fades. Zero is none.
OUTLIER, JUMP, PULSE = 1, 2, 3
# An intervention is settled after this many values. By then a jump of 1.5 deviations has shown.
WINDOW = 12
_MOST_HISTORIES = 12
# A history is dropped once it trails the best by nearly a whole penalty: by all but this χ².
_LEAST_HINT = 2.0
# The recent variance of the innovations is a mean over about this many, each capped at this χ².
_VOLATILITY_MEMORY, _VOLATILITY_CAP = 30, 6.25
# Newton's method moves a count's logarithm by at most 1 at a time, so this reaches any count.
_MOST_NEWTON_STEPS = 60
# A zero has no logarithm, so as an outlier it is given this share of its expected value.
LEAST_RATIO = 1e-8


class Histories(NamedTuple):
    """Arrays with a row for each history, the likeliest first.

    Attributes
    ----------
    costs : numpy.ndarray
        How far each trails the likeliest.
    states, covariances : numpy.ndarray
        The last entry is the size of the latest jump or pulse, which later values refine.
    effects : numpy.ndarray
        What the outliers, the jumps and the pulses add to the latest value.
    averages : numpy.ndarray
        The level and the slope of Holt's smoothing of the signal less its jumps, and an
        exponential mean of the whole signal.
    kinds, sizes, t : numpy.ndarray
        The intervention at each value of the window, oldest first.
    """

    costs: FloatArray
    states: FloatArray
    covariances: FloatArray
    effects: FloatArray
    averages: FloatArray
    kinds: IntArray
    sizes: FloatArray
    t: FloatArray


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
        """The beam of one history at a step, without interventions."""
        histories = Histories(
            costs=np.zeros(1),
            states=np.append(state, 0.0)[None],
            covariances=np.pad(covariance, (0, 1))[None],
            effects=np.zeros((1, PULSE)),
            averages=averages[None],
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
        """The sum of the likeliest history's jumps."""
        return float(self.histories.effects[0, JUMP - 1])


class Dynamics(NamedTuple):
    """The model y[t] = Z·α[t] + noise, α[t] = T α[t − 1] + η[t].

    Attributes
    ----------
    disturbance : numpy.ndarray
        The variance of each entry of η.
    signal : numpy.ndarray
        The weights of the sum of states that is averaged.
    paces : numpy.ndarray
        The share of its distance from the signal that each of the averages takes at a step.
    disturbed, decays, penalties : numpy.ndarray
        For each kind of intervention, its state, the share left after a step, and its cost. That
        is infinite if the kind is not sought. An outlier disturbs no state.
    noise, dispersion : float
        The variance of the noise. With a dispersion, the values are counts of mean μ = exp(Z·α +
        offset) and variance dispersion·μ + noise·μ².
    """

    design: FloatArray
    transition: FloatArray
    disturbance: FloatArray
    signal: FloatArray
    paces: FloatArray
    disturbed: IntArray
    decays: FloatArray
    penalties: FloatArray
    noise: float
    dispersion: float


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
        Holt's level, plus the jumps.
    effects : numpy.ndarray
        As in :class:`Histories`.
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
    first, margin = count - count, 0.0
    for penalty in model.penalties:
        if penalty < math.inf:
            margin = max(margin, penalty - _LEAST_HINT)
    for row in range(readings.steps.size):
        informs = readings.steps[row] > step and not math.isnan(readings.values[row])
        while step < readings.steps[row]:
            step += 1
            for at in range(first, first + count):
                _predict(model, entries, pool, at, work)
        level, jumps = pool.averages[first, 0], pool.effects[first, JUMP - 1]
        if informs:
            value, offset = readings.values[row], readings.offsets[row]
            if readings.feedback[row]:
                value += readings.feedback[row] * math.exp(level + jumps)
                value = value if value > LEAST_RATIO * readings.values[row] else 0.0
            may_last = readings.may_last[row] and (value > 0 or not model.dispersion)
            found.settled[row, 0], found.settled[row, 1] = steps[0], pool.kinds[first, 0]
            found.settled[row, 2], found.settled[row, 3] = pool.sizes[first, 0], pool.t[first, 0]
            for place in range(WINDOW - 1):
                steps[place] = steps[place + 1]
            steps[WINDOW - 1], scale = step, max(volatility, 1.0)

            for at in range(count):
                misfit = _assess(model, pool, first + at, value, offset, work[0])[3]
                if at == 0 and (may_last or misfit < _VOLATILITY_CAP * scale):
                    volatility += (
                        min(misfit, _VOLATILITY_CAP * scale) - volatility
                    ) / _VOLATILITY_MEMORY
                # What has left the window is as the likeliest history had it.
                agrees = pool.kinds[first + at, 0] == pool.kinds[first, 0]
                cost = pool.costs[first + at] if agrees else math.inf
                costs[at, 0] = cost + misfit / scale
                for kind in range(OUTLIER, PULSE + 1):
                    allowed = kind == OUTLIER or may_last
                    costs[at, kind] = cost + model.penalties[kind - 1] if allowed else math.inf

            child, least = _MOST_HISTORIES - first, math.inf
            for rank in range(_MOST_HISTORIES + 1):
                parent = kind = rank - rank
                for at in range(count):
                    for option in range(PULSE + 1):
                        if costs[at, option] < costs[parent, kind]:
                            parent, kind = at, option
                least = min(least, costs[parent, kind])
                if rank == _MOST_HISTORIES or (rank and not costs[parent, kind] < least + margin):
                    break
                _inherit(pool, first + parent, child + rank)
                _update(model, pool, child + rank, kind, value, offset, scale, steps, work[0])
                pool.costs[child + rank], costs[parent, kind] = (
                    costs[parent, kind] - least,
                    math.inf,
                )
            first, count = child, rank
        if not readings.lagged[row]:
            level, jumps = pool.averages[first, 0], pool.effects[first, JUMP - 1]
        found.levels[row], found.effects[row, JUMP - 1] = level + jumps, jumps
        found.effects[row, OUTLIER - 1] = pool.effects[first, OUTLIER - 1] if informs else 0.0
        found.effects[row, PULSE - 1] = pool.effects[first, PULSE - 1]
    return first, count, volatility


@inner_kernel
def _signal(model: Dynamics, state: FloatArray) -> float:
    total = 0.0
    for i in range(model.signal.size):
        total += model.signal[i] * state[i]
    return total


@inner_kernel
def _predict(
    model: Dynamics, entries: IntArray, pool: Histories, at: int, work: FloatArray
) -> None:
    """Take a history one step on. ``entries`` are the places in T that are not zero."""
    state, covariance, size = pool.states[at], pool.covariances[at], model.design.size
    # T α goes in the last row of work, and T P in the others.
    for i in range(size + 1):
        for j in range(size + 1):
            work[i, j] = 0.0
    for entry in range(len(entries)):
        i, k = entries[entry, 0], entries[entry, 1]
        work[size, i] += model.transition[i, k] * state[k]
        for j in range(size + 1):
            work[i, j] += model.transition[i, k] * covariance[k, j]
    for i in range(size):
        state[i] = work[size, i]
        covariance[i, size] = covariance[size, i] = work[i, size]
        for j in range(size):
            covariance[i, j] = model.disturbance[i] if i == j else 0.0
    for entry in range(len(entries)):
        i, k = entries[entry, 0], entries[entry, 1]
        for j in range(i + 1):
            covariance[i, j] += model.transition[i, k] * work[j, k]
            covariance[j, i] = covariance[i, j]

    averages, effects, signal = pool.averages[at], pool.effects[at], _signal(model, state)
    for kind in range(PULSE):
        effects[kind] *= model.decays[kind]
    distance = signal - effects[JUMP - 1] - averages[0] - averages[1]
    averages[0] += averages[1] + model.paces[0] * distance
    averages[1] += model.paces[1] * distance
    averages[2] += model.paces[2] * (signal - averages[2])


@inner_kernel
def _assess(
    model: Dynamics, pool: Histories, at: int, value: float, offset: float, column: FloatArray
) -> tuple[float, float, float, float]:
    """The value's forecast on the model's scale, its variance S, v / F, and v² / F.

    ``column`` receives P Zᵀ. For a count, the last two are those at the posterior mode.
    """
    expected, variance = offset, 0.0
    for i in range(column.size):
        column[i] = 0.0
        for j in range(model.design.size):
            column[i] += pool.covariances[at, i, j] * model.design[j]
    for i in range(model.design.size):
        expected += model.design[i] * pool.states[at, i]
        variance += model.design[i] * column[i]
    variance = max(variance, 0.0)
    if not model.dispersion:
        score = (value - expected) / (variance + model.noise)
        return expected, variance, score, score * (value - expected)

    # The mode is at expected + S·score, where score is the derivative of the quasi-likelihood.
    linear, square, move = model.dispersion, model.noise, 0.0
    for _ in range(_MOST_NEWTON_STEPS):
        mean = math.exp(expected + move)
        spread = linear + square * mean
        score, curvature = (value - mean) / spread, mean * (linear + square * value) / spread**2
        change = (variance * score - move) / (variance * curvature + 1)
        move += max(min(change, 1.0), -1.0)
        if abs(change) < 1e-12:
            break
    shape = linear / square
    half_deviance = -(value + shape) * math.log1p((value - mean) / (mean + shape))
    if value > 0:
        half_deviance += value * math.log(value / mean)
    return expected, variance, score, max(2 * half_deviance / linear, 0.0) + move * score


@inner_kernel
def _inherit(pool: Histories, parent: int, child: int) -> None:
    """Copy a history, with its window moved on by one value."""
    for i in range(pool.states.shape[1]):
        pool.states[child, i] = pool.states[parent, i]
        for j in range(pool.states.shape[1]):
            pool.covariances[child, i, j] = pool.covariances[parent, i, j]
    for i in range(PULSE):
        pool.effects[child, i] = pool.effects[parent, i]
    for i in range(pool.averages.shape[1]):
        pool.averages[child, i] = pool.averages[parent, i]
    for place in range(WINDOW):
        is_old = place < WINDOW - 1
        pool.kinds[child, place] = pool.kinds[parent, place + 1] if is_old else 0
        pool.sizes[child, place] = pool.sizes[parent, place + 1] if is_old else 0.0
        pool.t[child, place] = pool.t[parent, place + 1] if is_old else 0.0


@inner_kernel
def _update(
    model: Dynamics,
    pool: Histories,
    at: int,
    kind: int,
    value: float,
    offset: float,
    scale: float,
    steps: IntArray,
    column: FloatArray,
) -> None:
    """Take a value into a history, as an ordinary one or as the start of an intervention."""
    state, covariance, effects = pool.states[at], pool.covariances[at], pool.effects[at]
    size, signal, jumps = model.design.size, _signal(model, state), effects[JUMP - 1]
    if kind > OUTLIER:
        for i in range(size + 1):
            state[size] = covariance[size, i] = covariance[i, size] = 0.0
    expected, variance, score, misfit = _assess(model, pool, at, value, offset, column)
    error = value - expected
    if model.dispersion:
        error = math.log(value) - expected if value > 0 else math.log(LEAST_RATIO)
    pool.kinds[at, WINDOW - 1] = kind
    if kind == OUTLIER:
        effects[OUTLIER - 1] = pool.sizes[at, WINDOW - 1] = error
        pool.t[at, WINDOW - 1] = math.copysign(math.sqrt(misfit / scale), error)
        return

    if kind:
        # The limit of the update as the variance of the disturbance grows: its gain is 1.
        noise = model.noise + (model.dispersion / value if model.dispersion else 0.0)
        for i in (model.disturbed[kind - 1], size):
            state[i] += error
            for j in range(size + 1):
                covariance[i, j] -= column[j]
                covariance[j, i] -= column[j]
            for j in (model.disturbed[kind - 1], size):
                covariance[i, j] += variance + noise
    else:
        noise = model.noise
        if model.dispersion:
            noise += model.dispersion / math.exp(expected + variance * score)
        precision = 1 / (variance + noise)
        for i in range(size + 1):
            state[i] += column[i] * score
            for j in range(size + 1):
                covariance[i, j] -= column[i] * column[j] * precision

    place = WINDOW - 1
    while place > 0 and pool.kinds[at, place] <= OUTLIER:
        place -= 1
    latest = pool.kinds[at, place]
    if latest > OUTLIER:
        left = model.decays[latest - 1] ** float(steps[WINDOW - 1] - steps[place])
        effects[latest - 1] += (state[size] - pool.sizes[at, place]) * left
        pool.sizes[at, place] = state[size]
        pool.t[at, place] = state[size] / math.sqrt(covariance[size, size] * scale)
    # The averages have followed the predicted signal, and now follow its revision.
    revision = _signal(model, state) - signal
    for i in range(2):
        pool.averages[at, i] += model.paces[i] * (revision - (effects[JUMP - 1] - jumps))
    pool.averages[at, 2] += model.paces[2] * revision
