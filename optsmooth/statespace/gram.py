"""The inner products of events in the metric of the gradual model, one window at a time.

With V the data's covariance and X the shapes of the events, the Gram matrix is XᵀV⁻¹X, and one pass
of the filter and smoother multiplies by it. The past enters a window only through the filter's
error at its start, and the future only through N at its end. So a pass over the window alone is
exact, and its cost does not depend on the length of the series.
"""

from __future__ import annotations

import numpy as np

import optsmooth.statespace.kalman as kalman
from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.statespace.filtering import FilterResult


class WindowGram:
    """The Gram matrix of the disturbances of some ``states`` at the steps of a ``window``.

    ``later`` is N at the step after the window. Sizes and scores have a row for each step of the
    window, and a column for each of the states.
    """

    def __init__(
        self, filtered: FilterResult, states: list[int], window: slice, later: FloatArray
    ) -> None:
        model, size = filtered.model, filtered.model.layout.size
        self.window, self._states = window, np.array(states)
        self._precision = filtered.precision[window]
        self._system = filtered.gain[window], model.design[window], model.decay
        self._unweighted = np.ones((1, self._precision.size)), np.ones((1, size))
        transition = np.diag(model.decay) + np.eye(size, k=model.layout.values)
        self._later = transition.T @ later @ transition

    def _forward(
        self, sizes: FloatArray | float, error: FloatArray | float
    ) -> tuple[FloatArray, FloatArray]:
        """The innovations, and the filter's last error, from these events and this first error."""
        disturbances = np.zeros(self._system[0].shape)
        disturbances[:, self._states] = sizes
        errors = np.full((1, len(self._later)), error)
        innovations = kalman.run_responses(*self._unweighted, disturbances, *self._system, errors)
        return innovations[0], errors[0]

    def _backward(self, innovation: FloatArray, error: FloatArray) -> FloatArray:
        scores = kalman.run_scores(innovation, self._precision, *self._system, self._later @ error)
        return scores.take(self._states, axis=1)

    def times(self, sizes: FloatArray) -> FloatArray:
        """The scores that events of these sizes cause."""
        return self._backward(*self._forward(sizes, 0.0))

    def inherited(self, error: FloatArray) -> FloatArray | float:
        """The scores that earlier events cause, given the ``error`` that they leave the filter."""
        return self._backward(*self._forward(0.0, error)) if error.any() else 0.0

    def carried(self, error: FloatArray, sizes: FloatArray) -> FloatArray:
        """The filter's error after the window, from that before it and from these events."""
        return self._forward(sizes, error)[1] if error.any() or sizes.any() else error


def window_grams(filtered: FilterResult, states: list[int], cuts: IntArray) -> list[WindowGram]:
    """The Gram matrix of each window between the cuts, in time order."""
    n, size = filtered.gain.shape
    later = list(filtered.information_blocks(size, cuts)) if cuts.size else []
    later.append(np.zeros((size, size)))
    windows = map(slice, [0, *cuts], [*cuts, n])
    return [WindowGram(filtered, states, *each) for each in zip(windows, later, strict=True)]
