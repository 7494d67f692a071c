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


@vector_kernel
def _transition_tables(decay: FloatArray, values: int) -> FloatArray:
    """The four weights of each entry of T P T', so that one long loop computes it."""
    size = decay.size
    tables = np.zeros((4, size * size))
    for i in range(size):
        for j in range(size):
            row_fed, column_fed = i + values < size, j + values < size
            tables[0, i * size + j] = decay[i] * decay[j]
            tables[1, i * size + j] = decay[i] * column_fed
            tables[2, i * size + j] = decay[j] * row_fed
            tables[3, i * size + j] = row_fed * column_fed
    return tables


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
    cells, down = size * size, values * size
    innovation, precision, gain = np.zeros(n), np.zeros(n), np.zeros((n, size))
    cross = np.zeros((n, signals.shape[0], size))
    tables = _transition_tables(decay, values)
    state, column = np.zeros(size), np.zeros(size)
    # Zeros past the end stand for the rates that the last values lack.
    padded = np.zeros(cells + down + values)
    updated = padded[:cells].reshape(size, size)
    right, below, corner = padded[values:], padded[down:], padded[down + values :]
    flat = np.zeros(cells)
    predicted = flat.reshape(size, size)
    for t in range(n):
        for i in range(size):
            state[i] = decay[i] * state[i] + mean[t, i]
            if i + values < size:
                state[i] += state[i + values]
        for i in range(cells):
            flat[i] = (
                tables[0, i] * padded[i]
                + tables[1, i] * right[i]
                + tables[2, i] * below[i]
                + tables[3, i] * corner[i]
            )
        for i in range(size):
            predicted[i, i] += variance[t, i]
        for p in range(signals.shape[0]):
            for i in range(values):
                for j in range(size):
                    cross[t, p, j] += signals[p, i] * design[t, i] * predicted[i, j]
        column[:] = 0.0
        if not np.isnan(y[t]):
            error, error_variance = y[t], 0.0
            for i in range(values):
                weight = design[t, i]
                error -= weight * state[i]
                for j in range(size):
                    column[j] += weight * predicted[i, j]
            for i in range(values):
                error_variance += design[t, i] * column[i]
            innovation[t], precision[t] = error, 1 / error_variance
            root = np.sqrt(precision[t])
            for i in range(size):
                gain[t, i] = column[i] * precision[t]
                state[i] += gain[t, i] * error
                column[i] *= root
        for i in range(size):
            weight = column[i]
            for j in range(size):
                updated[i, j] = predicted[i, j] - weight * column[j]
    return innovation, precision, gain, updated.copy(), cross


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
    cells, down = size * size, values * size
    information, explained = np.empty((n, size)), np.zeros((n, cross.shape[1]))
    blocks, wanted = np.empty((dates.size, block, block)), dates.size - 1
    tables = np.zeros((4, cells))
    for i in range(size):
        for j in range(size):
            tables[0, i * size + j] = decay[i] * decay[j]
            tables[1, i * size + j] = decay[i] * (j >= values)
            tables[2, i * size + j] = decay[j] * (i >= values)
            tables[3, i * size + j] = (i >= values) * (j >= values)
    corner = np.zeros(cells + down + values)
    above, left, padded = corner[values:], corner[down:], corner[down + values :]
    updated = padded.reshape(size, size)
    flat = np.zeros(cells)
    later = flat.reshape(size, size)
    weighted_gain, row = np.zeros(size), np.zeros(size)
    for t in range(n - 1, -1, -1):
        for i in range(cells):
            flat[i] = (
                tables[0, i] * padded[i]
                + tables[1, i] * left[i]
                + tables[2, i] * above[i]
                + tables[3, i] * corner[i]
            )
        # N ← Zᵀ Z / F + Lᵀ N L, written as an update of rank two.
        weighted_gain[:] = 0.0
        for i in range(size):
            weight = gain[t, i]
            for j in range(size):
                weighted_gain[j] += weight * later[i, j]
        total = precision[t]
        for i in range(size):
            total += gain[t, i] * weighted_gain[i]
        for i in range(values):
            row[i] = design[t, i]
            weighted_gain[i] -= 0.5 * total * row[i]
        for i in range(size):
            first, second = row[i], weighted_gain[i]
            for j in range(size):
                updated[i, j] = later[i, j] - (first * weighted_gain[j] + second * row[j])
        for i in range(size):
            information[t, i] = updated[i, i]
        for p in range(cross.shape[1]):
            for i in range(size):
                total = 0.0
                for j in range(size):
                    total += updated[i, j] * cross[t, p, j]
                explained[t, p] += total * cross[t, p, i]
        if wanted >= 0 and dates[wanted] == t:
            for i in range(block):
                for j in range(block):
                    blocks[wanted, i, j] = updated[i, j]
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
    fed = np.zeros(size)
    for t in range(n):
        for k in range(time_weights.shape[0]):
            for i in range(size - values):
                fed[i] = errors[k, np.uint64(i + values)]
            weight, total = time_weights[k, t], 0.0
            for i in range(size):
                fed_back = decay[i] * errors[k, i] + fed[i]
                errors[k, i] = fed_back + weight * loadings[k, i] * shocks[t, i]
            for i in range(values):
                total += design[t, i] * errors[k, i]
            for i in range(size):
                errors[k, i] -= gain[t, i] * total
            responses[k, t] = total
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
    scores: FloatArray, blocks: FloatArray, first: int, added: FloatArray, scale: float
) -> FloatArray:
    """For each date, the gain in log likelihood from adding ``added`` to a group's variances.

    The group is the states from ``first`` on, and variances are multiples of ``scale``. It takes a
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
            evidence[t] += 0.5 * (solved[i] ** 2 / scale + np.log(factor[i, i] ** 2 / added[i]))
    return evidence
