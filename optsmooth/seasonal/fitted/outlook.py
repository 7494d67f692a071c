"""Where a series is heading at its last date, apart from its seasonal."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optsmooth.projection.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Outlook:
    """The model y[t] = Z·α[t], α[t] = T α[t − 1] + η[t], with α as it is known at the last step.

    Attributes
    ----------
    design, transition : numpy.ndarray
        Z and T.
    state, covariance : numpy.ndarray
        The mean of the last α, and the covariance of its error.
    disturbance : numpy.ndarray
        The variance of each entry of η.
    steady_variance : float
        That of the errors which do not grow with the horizon.
    """

    design: FloatArray
    transition: FloatArray
    state: FloatArray
    covariance: FloatArray
    disturbance: FloatArray
    steady_variance: float

    def project(self, horizons: np.ndarray) -> tuple[FloatArray, FloatArray]:
        """The mean and the variance, so many steps on."""
        # Row h is Z Tʰ. Each round doubles the rows.
        responses, power = self.design[None], self.transition
        while len(responses) <= horizons.max():
            responses, power = np.vstack([responses, responses @ power]), power @ power
        ahead = responses[horizons]
        from_state = np.einsum("hi,ij,hj->h", ahead, self.covariance, ahead)
        from_disturbances = np.append(0.0, np.cumsum(responses**2 @ self.disturbance))[horizons]
        variance = np.maximum(from_state, 0) + from_disturbances + self.steady_variance
        return ahead @ self.state, variance
