"""The Kalman filter and disturbance smoother for a regression with drifting coefficients.

The model is ``y[t] = design[t] @ state[t, :values]`` and ``state[t] = T state[t - 1] + η[t]``,
where the disturbances η[t] are independent with means ``mean[t]`` and variances ``variance[t]``,
and η[0] is the first state. The state holds values and then rates. T multiplies each entry by its
``decay`` and adds the i-th rate to the i-th value, so it is applied in a time proportional to the
size of its argument. Observation noise is a value with decay 0.

In the letters of Durbin and Koopman's chapter 4, ``innovation`` is v, ``precision`` is 1 / F,
``predicted`` and ``updated`` are P before and after an observation, ``gain`` is P Zᵀ / F,
``scores`` are r, and ``information`` is the diagonal of N.
"""

from __future__ import annotations

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.jit import vector_kernel
from optsmooth.statespace.lanes import WIDTH, filled, load, store
from optsmooth.statespace.quadrants import multiply, padded, step_back, step_forward


@vector_kernel
def run_filter(
    y: FloatArray,
    design: FloatArray,
    decay: FloatArray,
    mean: FloatArray,
    variance: FloatArray,
    signals: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray, FloatArray]:
    """Innovations, their precisions (0 at a gap), gains, and the last covariance.

    Each row of ``signals`` masks the design. The last result is the covariance of each predicted
    state with each masked sum, which :func:`run_smoother` turns into variances.
    """
    n, values = design.shape
    size = decay.size
    innovation, precision, gain = np.zeros(n), np.zeros(n), np.zeros((n, size))
    cross = np.zeros((n, signals.shape[0], size))
    half, places, decays = padded(decay, values)
    flat = np.zeros(4 * half * half)
    predicted = flat.reshape(2 * half, 2 * half)
    state, row = np.zeros(2 * half), np.zeros(2 * half)
    signal, product = np.zeros(2 * half), np.zeros(2 * half)
    # P Zᵀ, and that over √F: subtracting the latter's square keeps P exactly symmetric.
    column, root = np.zeros(2 * half), np.zeros(2 * half)
    for t in range(n):
        for i in range(values):
            row[i] = design[t, i]
        step_forward(flat, values, decays, root, row, column)
        error, error_variance = y[t], 0.0
        for i in range(size):
            at = places[i]
            predicted[at, at] += variance[t, i]
            state[at] += mean[t, i]
            if i < values:
                column[i] += variance[t, i] * row[i]
                error -= row[i] * state[i]
                error_variance += row[i] * column[i]
        for p in range(signals.shape[0]):
            for i in range(values):
                signal[i] = signals[p, i] * row[i]
            multiply(flat, signal, product)
            for i in range(size):
                cross[t, p, i] = product[places[i]]
        if not np.isnan(y[t]):
            innovation[t], precision[t] = error, 1 / error_variance
        weight, move = precision[t], innovation[t] * precision[t]
        for i in range(size):
            gain[t, i] = weight * column[places[i]]
        for j in range(0, half, WIDTH):
            of_values, of_rates = load(column, j), load(column, half + j)
            store(root, j, np.sqrt(weight) * of_values)
            store(root, half + j, np.sqrt(weight) * of_rates)
            rates = load(state, half + j) + move * of_rates
            store(state, j, load(decays, j) * (load(state, j) + move * of_values) + rates)
            store(state, half + j, load(decays, half + j) * rates)
    updated = np.empty((size, size))
    for i in range(size):
        for j in range(size):
            updated[i, j] = predicted[places[i], places[j]] - root[places[i]] * root[places[j]]
    return innovation, precision, gain, updated, cross


@vector_kernel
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
    n, values = design.shape
    size = decay.size
    scores, score = np.empty((n, size)), later.copy()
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
    return scores


@vector_kernel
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
    n, values = design.shape
    size = decay.size
    information, explained = np.empty((n, size)), np.zeros((n, cross.shape[1]))
    blocks, wanted = np.empty((dates.size, block, block)), dates.size - 1
    half, places, decays = padded(decay, values)
    flat = np.zeros(4 * half * half)
    later = flat.reshape(2 * half, 2 * half)
    row, own_gain, signal = np.zeros(2 * half), np.zeros(2 * half), np.zeros(2 * half)
    weighted, product = np.zeros(2 * half), np.zeros(2 * half)
    for t in range(n - 1, -1, -1):
        # With `later` for Tᵀ N T, the step N ← Zᵀ Z / F + Lᵀ N L is an update of rank two:
        # N = later − row weightedᵀ − weighted rowᵀ.
        for i in range(size):
            own_gain[places[i]] = gain[t, i]
        step_back(flat, values, decays, row, weighted, own_gain, product)
        total = precision[t]
        for i in range(2 * half):
            total += own_gain[i] * product[i]
        for i in range(size):
            at = places[i]
            row[at] = design[t, i] if i < values else 0.0
            weighted[at] = product[at] - 0.5 * total * row[at]
            information[t, i] = later[at, at] - 2 * row[at] * weighted[at]
        for p in range(cross.shape[1]):
            for i in range(size):
                signal[places[i]] = cross[t, p, i]
            multiply(flat, signal, product)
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
                    blocks[wanted, i, j] = later[a, b] - update
            wanted -= 1
    return information, explained, blocks


@vector_kernel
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
    n, values = design.shape
    size = decay.size
    responses = np.empty((time_weights.shape[0], n))
    # Each series has a lane. Zeros after the errors stand for the rates that the last values lack.
    error, loading = np.zeros((size + values) * WIDTH), np.zeros(size * WIDTH)
    lanes = np.zeros(WIDTH)
    for first in range(0, len(responses), WIDTH):
        count = min(WIDTH, len(responses) - first)
        weights = np.zeros(n * WIDTH)
        for k in range(count):
            for t in range(n):
                weights[t * WIDTH + k] = time_weights[first + k, t]
            for i in range(size):
                error[i * WIDTH + k] = errors[first + k, i]
                loading[i * WIDTH + k] = loadings[first + k, i]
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
            store(lanes, 0, total)
            for k in range(count):
                responses[first + k, t] = lanes[k]
        for k in range(count):
            for i in range(size):
                errors[first + k, i] = error[i * WIDTH + k]
    return responses


@vector_kernel
def run_states(disturbances: FloatArray, decay: FloatArray, values: int) -> FloatArray:
    """The states that the disturbances add up to."""
    states = disturbances.copy()
    for t in range(1, states.shape[0]):
        for i in range(decay.size):
            states[t, i] += decay[i] * states[t - 1, i]
        for i in range(decay.size - values):
            states[t, i] += states[t - 1, i + values]
    return states


@vector_kernel
def group_evidence(
    scores: FloatArray, blocks: FloatArray, first: int, added: FloatArray, sigma2: float
) -> FloatArray:
    """For each date, the gain in log likelihood from adding ``added`` to a group's variances.

    The group is the states from ``first`` on, and variances are multiples of ``sigma2``. It takes a
    Cholesky ``factor`` of N + diag(1 / added), whose diagonal is stored inverted.
    """
    size = added.size
    evidence, factor, solved = np.zeros(len(scores)), np.zeros((size, size)), np.zeros(size)
    for t in range(len(scores)):
        for i in range(size):
            for j in range(i + 1):
                total = blocks[t, first + i, first + j]
                for k in range(j):
                    total -= factor[i, k] * factor[j, k]
                if j < i:
                    factor[i, j] = total * factor[j, j]
                else:
                    factor[i, i] = 1 / np.sqrt(max(total, 0.0) + 1 / added[i])
            total = scores[t, first + i]
            for k in range(i):
                total -= factor[i, k] * solved[k]
            solved[i] = total * factor[i, i]
            evidence[t] += 0.5 * (solved[i] ** 2 / sigma2 + np.log(factor[i, i] ** 2 / added[i]))
    return evidence
