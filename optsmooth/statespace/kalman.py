"""The Kalman filter and disturbance smoother for a regression with drifting coefficients.

The model is ``y[t] = design[t] @ state[t, :values]`` and ``state[t] = T state[t - 1] + η[t]``,
where the disturbances η[t] are independent with means ``mean[t]`` and variances ``variance[t]``,
and η[0] is the first state. The state holds values and then rates. T multiplies each entry by its
``decay`` and adds the i-th rate to the i-th value, so it is applied in a time proportional to the
size of its argument. Observation noise is a value with decay 0.

In the letters of Durbin and Koopman's chapter 4, ``innovation`` is v, ``precision`` is 1 / F,
``predicted`` is P before an observation, ``gain`` is P Zᵀ / F, ``scores`` are r, and
``information`` is the diagonal of N.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.jit import bare_kernel
from optsmooth.statespace.lanes import WIDTH, filled, load, store
from optsmooth.statespace.quadrants import multiply, padded, step_back, step_forward


class Run(NamedTuple):
    """What the filter gives. The precision is 0 at a gap.

    ``cross`` is the covariance of each predicted state with each signal. Then come the number of
    observations, Σ v² / F and Σ log(1 / F). Few runs need P at the end, so it is made on request.
    """

    innovation: FloatArray
    precision: FloatArray
    gain: FloatArray
    cross: FloatArray
    nobs: int
    sum_of_squares: float
    log_precision: float
    last_covariance: Callable[[], FloatArray]


def run_filter(
    y: FloatArray,
    design: FloatArray,
    decay: FloatArray,
    mean: FloatArray,
    variance: FloatArray,
    signals: FloatArray,
) -> Run:
    """The filter's pass over the data.

    Each row of ``signals`` masks the design, which gives a sum whose variance :func:`run_smoother`
    can find.
    """
    n, size, (places, decays) = y.size, decay.size, padded(decay, design.shape[1])
    results = np.zeros(n), np.zeros(n), np.empty((n, size)), np.empty((n, len(signals), size))
    predicted, vectors = np.zeros(decays.size**2), np.zeros((6, decays.size))
    sums = _filter(y, design, mean, variance, signals, places, decays, predicted, vectors, *results)
    return Run(*results, *sums, partial(_updated, predicted, vectors[-1], places))


def _updated(predicted: FloatArray, root: FloatArray, places: np.ndarray) -> FloatArray:
    return (predicted.reshape(root.size, -1) - np.outer(root, root))[np.ix_(places, places)]


@bare_kernel
def _filter(
    y: FloatArray,
    design: FloatArray,
    mean: FloatArray,
    variance: FloatArray,
    signals: FloatArray,
    places: np.ndarray,
    decays: FloatArray,
    predicted: FloatArray,
    vectors: FloatArray,
    innovation: FloatArray,
    precision: FloatArray,
    gain: FloatArray,
    cross: FloatArray,
) -> tuple[int, float, float]:
    n, values = design.shape
    size, half, width = places.size, decays.size // 2, np.uint64(decays.size)
    state, row, signal, product = vectors[0], vectors[1], vectors[2], vectors[3]
    # P Zᵀ, and that over √F: subtracting the latter's square keeps P exactly symmetric.
    column, root = vectors[4], vectors[5]
    for t in range(n):
        for i in range(values):
            row[i] = design[t, i]
        step_forward(predicted, values, decays, root, row, column)
        error, error_variance = y[t], 0.0
        for i in range(size):
            at = places[i]
            predicted[at * width + at] += variance[t, i]
            state[at] += mean[t, i]
            if i < values:
                column[i] += variance[t, i] * row[i]
                error -= row[i] * state[i]
                error_variance += row[i] * column[i]
        for p in range(signals.shape[0]):
            for i in range(values):
                signal[i] = signals[p, i] * row[i]
            multiply(predicted, signal, product)
            for i in range(size):
                cross[t, p, i] = product[places[i]]
        if not math.isnan(y[t]):
            innovation[t], precision[t] = error, 1 / error_variance
        weight, move = precision[t], innovation[t] * precision[t]
        for i in range(size):
            gain[t, i] = weight * column[places[i]]
        for j in range(0, half, WIDTH):
            of_values, of_rates = load(column, j), load(column, half + j)
            store(root, j, math.sqrt(weight) * of_values)
            store(root, half + j, math.sqrt(weight) * of_rates)
            rates = load(state, half + j) + move * of_rates
            store(state, j, load(decays, j) * (load(state, j) + move * of_values) + rates)
            store(state, half + j, load(decays, half + j) * rates)
    # A call of log within the loop above would take its values out of the registers.
    nobs, sum_of_squares, log_precision = 0, 0.0, 0.0
    for t in range(n):
        if precision[t] > 0:
            nobs += 1
            sum_of_squares += innovation[t] * innovation[t] * precision[t]
            log_precision += math.log(precision[t])
    return nobs, sum_of_squares, log_precision


def run_scores(
    innovation: FloatArray,
    precision: FloatArray,
    gain: FloatArray,
    design: FloatArray,
    decay: FloatArray,
    later: FloatArray,
) -> FloatArray:
    """The derivative of the log likelihood with respect to the mean of each disturbance.

    ``later`` is Tᵀr from the steps after these, which is zero at the end of the data.
    """
    scores = np.empty(gain.shape)
    _scores(innovation, precision, gain, design, decay, later.copy(), scores)
    return scores


@bare_kernel
def _scores(
    innovation: FloatArray,
    precision: FloatArray,
    gain: FloatArray,
    design: FloatArray,
    decay: FloatArray,
    score: FloatArray,
    scores: FloatArray,
) -> None:
    n, values = design.shape
    size = decay.size
    for t in range(n - 1, -1, -1):
        smoothing_error = innovation[t] * precision[t]
        for i in range(size):
            smoothing_error -= gain[t, i] * score[i]
        for i in range(values):
            score[i] += design[t, i] * smoothing_error
        for i in range(size):
            scores[t, i] = score[i]
            score[i] *= decay[i]
        for i in range(size - values):
            score[i + values] += scores[t, i]


def run_smoother(
    precision: FloatArray,
    gain: FloatArray,
    design: FloatArray,
    decay: FloatArray,
    cross: FloatArray,
    block: int,
    dates: IntArray,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The variance of each score, and the variance that the data explain of each signal.

    The last result is the covariance of the scores of the first ``block`` states, at each of the
    increasing ``dates``.
    """
    places, decays = padded(decay, design.shape[1])
    results = np.empty(gain.shape), np.empty(cross.shape[:2]), np.empty((dates.size, block, block))
    work = np.zeros(decays.size**2), np.zeros((5, decays.size))
    _smoother(precision, gain, design, cross, dates, places, decays, *work, *results)
    return results


@bare_kernel
def _smoother(
    precision: FloatArray,
    gain: FloatArray,
    design: FloatArray,
    cross: FloatArray,
    dates: IntArray,
    places: np.ndarray,
    decays: FloatArray,
    later: FloatArray,
    vectors: FloatArray,
    information: FloatArray,
    explained: FloatArray,
    blocks: FloatArray,
) -> None:
    n, values = design.shape
    size, half, width = places.size, decays.size // 2, np.uint64(decays.size)
    block, wanted = blocks.shape[1], dates.size - 1
    row, own_gain, signal = vectors[0], vectors[1], vectors[2]
    weighted, product = vectors[3], vectors[4]
    for t in range(n - 1, -1, -1):
        # With `later` for Tᵀ N T, the step N ← Zᵀ Z / F + Lᵀ N L is an update of rank two:
        # N = later − row weightedᵀ − weighted rowᵀ.
        for i in range(size):
            own_gain[places[i]] = gain[t, i]
        step_back(later, values, decays, row, weighted, own_gain, product)
        total = precision[t]
        for i in range(2 * half):
            total += own_gain[i] * product[i]
        for i in range(size):
            at = places[i]
            row[at] = design[t, i] if i < values else 0.0
            weighted[at] = product[at] - 0.5 * total * row[at]
            information[t, i] = later[at * width + at] - 2 * row[at] * weighted[at]
        for p in range(cross.shape[1]):
            for i in range(size):
                signal[places[i]] = cross[t, p, i]
            multiply(later, signal, product)
            total = along_row = along_weighted = 0.0
            for i in range(2 * half):
                total += signal[i] * product[i]
                along_row += signal[i] * row[i]
                along_weighted += signal[i] * weighted[i]
            explained[t, p] = total - 2 * along_row * along_weighted
        if wanted >= 0 and dates[wanted] == t:
            for i in range(block):
                a = places[i]
                own_row, own_weight = row[a], weighted[a]
                for j in range(block):
                    b = places[j]
                    update = own_row * weighted[b] + own_weight * row[b]
                    blocks[wanted, i, j] = later[a * width + b] - update
            wanted -= 1


def run_responses(
    time_weights: FloatArray,
    loadings: FloatArray,
    shocks: FloatArray,
    gain: FloatArray,
    design: FloatArray,
    decay: FloatArray,
    errors: FloatArray,
) -> FloatArray:
    """The innovations of the series that ``time_weights[k, t] * loadings[k] * shocks[t]`` make.

    ``errors`` holds the filter's error in each series' state, and is moved to the end in place.
    """
    (count, n), size = time_weights.shape, decay.size
    responses = np.empty((count, n))
    for first in range(0, count, WIDTH):
        own = slice(first, first + WIDTH)
        # Each series has a lane. Zeros after the errors stand for the rates that some values lack.
        lanes = (
            np.zeros(n * WIDTH),
            np.zeros(size * WIDTH),
            np.zeros((size + design.shape[1]) * WIDTH),
        )
        series = time_weights[own], loadings[own], errors[own], responses[own]
        _responses(shocks, gain, design, decay, *series, *lanes)
    return responses


@bare_kernel
def _responses(
    shocks: FloatArray,
    gain: FloatArray,
    design: FloatArray,
    decay: FloatArray,
    time_weights: FloatArray,
    loadings: FloatArray,
    errors: FloatArray,
    responses: FloatArray,
    weights: FloatArray,
    loading: FloatArray,
    error: FloatArray,
) -> None:
    n, values = design.shape
    size, count = decay.size, len(responses)
    for k in range(count):
        for t in range(n):
            weights[t * WIDTH + k] = time_weights[k, t]
        for i in range(size):
            error[i * WIDTH + k] = errors[k, i]
            loading[i * WIDTH + k] = loadings[k, i]
    for t in range(n):
        weight, total = load(weights, t * WIDTH), filled(0.0)
        for i in range(size):
            moved = decay[i] * load(error, i * WIDTH) + load(error, (i + values) * WIDTH)
            moved = moved + shocks[t, i] * (weight * load(loading, i * WIDTH))
            store(error, i * WIDTH, moved)
            if i < values:
                total = total + design[t, i] * moved
        for i in range(size):
            store(error, i * WIDTH, load(error, i * WIDTH) - gain[t, i] * total)
        # This step's weights have been used, so their place takes the result.
        store(weights, t * WIDTH, total)
        for k in range(count):
            responses[k, t] = weights[t * WIDTH + k]
    for k in range(count):
        for i in range(size):
            errors[k, i] = error[i * WIDTH + k]


def run_states(disturbances: FloatArray, decay: FloatArray, values: int) -> FloatArray:
    """The states that the disturbances add up to."""
    states = disturbances.copy()
    _accumulate(states, decay, values)
    return states


@bare_kernel
def _accumulate(states: FloatArray, decay: FloatArray, values: int) -> None:
    for t in range(1, states.shape[0]):
        for i in range(decay.size):
            states[t, i] += decay[i] * states[t - 1, i]
        for i in range(decay.size - values):
            states[t, i] += states[t - 1, i + values]


def group_evidence(
    scores: FloatArray, blocks: FloatArray, first: int, added: FloatArray, sigma2: float
) -> FloatArray:
    """For each date, the gain in log likelihood from adding ``added`` to a group's variances.

    The group is the states from ``first`` on, and variances are multiples of ``sigma2``. It takes a
    Cholesky ``factor`` of N + diag(1 / added), whose diagonal is stored inverted.
    """
    size, evidence = added.size, np.zeros(len(scores))
    _evidence(
        scores, blocks, first, added, sigma2, np.zeros((size, size)), np.zeros(size), evidence
    )
    return evidence


@bare_kernel
def _evidence(
    scores: FloatArray,
    blocks: FloatArray,
    first: int,
    added: FloatArray,
    sigma2: float,
    factor: FloatArray,
    solved: FloatArray,
    evidence: FloatArray,
) -> None:
    size = added.size
    for t in range(len(scores)):
        for i in range(size):
            for j in range(i + 1):
                total = blocks[t, first + i, first + j]
                for k in range(j):
                    total -= factor[i, k] * factor[j, k]
                if j < i:
                    factor[i, j] = total * factor[j, j]
                else:
                    factor[i, i] = 1 / math.sqrt((total if total > 0 else 0.0) + 1 / added[i])
            total = scores[t, first + i]
            for k in range(i):
                total -= factor[i, k] * solved[k]
            solved[i] = total * factor[i, i]
            log_ratio = math.log(factor[i, i] * factor[i, i] / added[i])
            evidence[t] += 0.5 * (solved[i] * solved[i] / sigma2 + log_ratio)
