"""What the filter and the smoother say of a model.

The names are those of Durbin and Koopman, *Time Series Analysis by State Space Methods*. Every
variance is a multiple of one ``sigma2``, which is concentrated out of the likelihood.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

import optsmooth.statespace.kalman as kalman
from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.statespace.model import DIFFUSE, Model

# Data are standardised to a range near 1, so a standard deviation below this is rounding.
NOISE_FLOOR = 1e-8
# A diffuse prior has no effect once it adds less than this to the χ² of the whole fit. Each round
# of centring gains about five digits, so the limit on rounds is met only by data without noise.
_PRIOR_CHI_SQUARE, _CENTRING_ROUNDS = 0.05, 8
_NO_STEPS = np.empty(0, np.int64)


def _disturbance_variances(model: Model) -> FloatArray:
    """Q, as :class:`Model` states it."""
    variance = model.time_weights.T @ (np.exp(model.log_variances)[:, None] * model.loadings)
    variance += model.extra_variance
    np.copyto(variance, DIFFUSE, where=model.diffuse)
    return variance


class FilterResult:
    """The Kalman filter's results for a model, and the smoother's once they are asked for.

    Attributes
    ----------
    variance : numpy.ndarray
        That of each disturbance, Q.
    innovation, precision, gain : numpy.ndarray
        At each step, v, 1 / F (zero at a gap) and the filtering gain P Zᵀ / F.
    observed : numpy.ndarray
        Whether each step has a value.
    signals : numpy.ndarray
        Rows of ones and zeros. Each picks the values of a sum whose variance is wanted.
    derivatives : tuple or None
        Those of the log posterior, once :mod:`variances` has found them.
    """

    def __init__(self, model: Model, signals: FloatArray | None = None) -> None:
        self.model = model
        self.derivatives: tuple[FloatArray, FloatArray] | None = None
        self.variance = _disturbance_variances(model)
        self.signals = np.zeros((0, model.layout.values)) if signals is None else signals
        run = kalman.run_filter(
            model.y, model.design, model.decay, model.mean, self.variance, self.signals
        )
        self.innovation, self.precision, self.gain = run.innovation, run.precision, run.gain
        self._last_covariance, self._cross = run.last_covariance, run.cross
        self.nobs, self.sum_of_squares = run.nobs, run.sum_of_squares
        self.observed = self.precision > 0
        self.df_resid = max(self.nobs - int(np.count_nonzero(model.diffuse)), 1)
        self.sigma2 = self.sum_of_squares / self.df_resid + NOISE_FLOOR**2
        self.log_likelihood = 0.5 * (run.log_precision - self.df_resid * math.log(self.sigma2))
        self.log_posterior = self.log_likelihood + model.log_prior()

    @cached_property
    def last_covariance(self) -> FloatArray:
        """That of the last state given all the data, in units of σ²."""
        return self._last_covariance()

    @cached_property
    def scores(self) -> FloatArray:
        """r: the derivative of the log likelihood in each disturbance's mean, times σ²."""
        return self.scores_of(self.innovation)

    def scores_of(self, innovation: FloatArray) -> FloatArray:
        """The scores that a series with these innovations would have."""
        model, later = self.model, np.zeros(self.model.layout.size)
        return kalman.run_scores(
            innovation, self.precision, self.gain, model.design, model.decay, later
        )

    @cached_property
    def information(self) -> FloatArray:
        """The diagonal of N: the variance of each score, in units of σ²."""
        return self._smooth()[0]

    def information_blocks(self, size: int, steps: IntArray) -> FloatArray:
        """N at each of the increasing ``steps``, for the first ``size`` states."""
        return self._smooth(size, steps)[2]

    def _smooth(
        self, block: int = 0, steps: IntArray = _NO_STEPS
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        model = self.model
        return kalman.run_smoother(
            self.precision, self.gain, model.design, model.decay, self._cross, block, steps
        )

    @cached_property
    def states(self) -> FloatArray:
        """The smoothed state at each step."""
        disturbances = self.model.mean + self.variance * self.scores
        return kalman.run_states(disturbances, self.model.decay, self.model.layout.values)

    def estimates(
        self, steps: np.ndarray | int, states: np.ndarray | slice | int
    ) -> tuple[FloatArray, FloatArray]:
        """Some smoothed disturbances, and their standard errors."""
        model, prior = self.model, self.variance[steps, states]
        estimate = model.mean[steps, states] + prior * self.scores[steps, states]
        posterior = np.maximum(prior - prior**2 * self.information[steps, states], 1e-12)
        # An event's estimate includes the ordinary disturbance of its date, as part of its error.
        ordinary = model.time_weights[:, steps].T * np.exp(model.log_variances) @ model.loadings
        own = (np.arange(len(ordinary)), states) if ordinary.ndim == 2 else states
        return estimate, np.sqrt((posterior + ordinary[own]) * self.sigma2)

    def signal_variances(self) -> FloatArray:
        """The variance of each signal at each step, given all the data."""
        cross = self._cross[:, :, : self.model.layout.values]
        predicted = np.einsum("tpi,pi,ti->tp", cross, self.signals, self.model.design)
        return self.sigma2 * np.maximum(predicted - self._smooth()[1], 0)

    def responses(
        self, time_weights: FloatArray, loadings: FloatArray, disturbances: FloatArray
    ) -> FloatArray:
        """The innovations of one series for each row of the weights and of the loadings.

        The k-th series is made by ``time_weights[k, t] * loadings[k, i] * disturbances[t, i]``.
        """
        model = self.model
        return kalman.run_responses(
            time_weights,
            loadings,
            disturbances,
            self.gain,
            model.design,
            model.decay,
            np.zeros(loadings.shape),
        )

    def innovations_of(self, series: FloatArray) -> FloatArray:
        """What the filter cannot predict of each row of ``series``."""
        as_noise = np.zeros((len(series), self.model.layout.size))
        as_noise[:, self.model.layout.noise] = 1
        return self.responses(np.ascontiguousarray(series), as_noise, self._ones)

    def solve(self, series: FloatArray) -> FloatArray:
        """The inverse of the data's covariance matrix, times ``series``."""
        return self.scores_of(self.innovations_of(series[None])[0])[:, self.model.layout.noise]

    @cached_property
    def _ones(self) -> FloatArray:
        return np.ones_like(self.gain)


def filter_diffuse(model: Model) -> FilterResult:
    """Filter until each diffuse disturbance has its estimate for its mean, and so is not shrunk."""
    for _ in range(_CENTRING_ROUNDS):
        filtered = FilterResult(model)
        scores = filtered.scores[model.diffuse]
        if DIFFUSE * (scores @ scores) < _PRIOR_CHI_SQUARE * filtered.sigma2:
            break
        mean = model.mean.copy()
        mean[model.diffuse] += DIFFUSE * scores
        model = replace(model, mean=mean)
    return filtered
