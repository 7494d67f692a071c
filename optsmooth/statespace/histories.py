"""One step of the Kalman filter, under one history of interventions.

An intervention is a disturbance of one state that has no prior. The letters are those of
:mod:`kalman`, and S is Z P Zᵀ.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.jit import inner_kernel

# An intervention that touches one value, one that lasts, and one that fades. Zero is none.
OUTLIER, JUMP, PULSE = 1, 2, 3
# The entries of a history's averages. All but the last have a pace.
LEVEL, SLOPE, MEAN, JUMPS, HASTE = range(5)
# An intervention is settled after this many values. By then a jump of 1.5 deviations has shown.
WINDOW = 12
# Newton's method moves a count's logarithm by at most 1 at a time, so this reaches any count.
_MOST_NEWTON_STEPS = 60
# A zero has no logarithm, so as an outlier it is given this share of its expected value.
LEAST_RATIO = 1e-8
# A jump's size comes from few values, so Holt's level starts afresh after one. At a pace of 2 / 3,
# 2 / 4, 2 / 5, ..., it is a mean in which each step weighs as much as its distance from the jump.
_PACE_AFTER_JUMP = 2 / 3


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
        The level and the slope of Holt's smoothing of the signal less its jumps, an exponential
        mean of the whole signal, one of the jumps' sum, and the least pace of that level.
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


class Dynamics(NamedTuple):
    """The model y[t] = Z·α[t] + noise, α[t] = T α[t − 1] + η[t].

    Attributes
    ----------
    disturbance : numpy.ndarray
        The variance of each entry of η.
    signal : numpy.ndarray
        The weights of the sum of states that is averaged.
    paces : numpy.ndarray
        The share of its distance from its target that each of the averages takes at a step.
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


@inner_kernel
def _signal(model: Dynamics, state: FloatArray) -> float:
    total = 0.0
    for i in range(model.signal.size):
        total += model.signal[i] * state[i]
    return total


@inner_kernel
def predict(model: Dynamics, entries: IntArray, pool: Histories, at: int, work: FloatArray) -> None:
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
    distance = signal - effects[JUMP - 1] - averages[LEVEL] - averages[SLOPE]
    averages[HASTE] /= 1 + averages[HASTE] / 2
    averages[LEVEL] += averages[SLOPE] + max(model.paces[LEVEL], averages[HASTE]) * distance
    averages[SLOPE] += model.paces[SLOPE] * distance
    averages[MEAN] += model.paces[MEAN] * (signal - averages[MEAN])
    averages[JUMPS] += model.paces[JUMPS] * (effects[JUMP - 1] - averages[JUMPS])


@inner_kernel
def assess(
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
def inherit(pool: Histories, parent: int, child: int) -> None:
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
def update(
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
    expected, variance, score, misfit = assess(model, pool, at, value, offset, column)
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
    averages, gradual = pool.averages[at], revision - (effects[JUMP - 1] - jumps)
    averages[LEVEL] += max(model.paces[LEVEL], averages[HASTE]) * gradual
    averages[SLOPE] += model.paces[SLOPE] * gradual
    averages[MEAN] += model.paces[MEAN] * revision
    averages[JUMPS] += model.paces[JUMPS] * (effects[JUMP - 1] - jumps)
    if kind == JUMP:
        averages[HASTE] = _PACE_AFTER_JUMP
