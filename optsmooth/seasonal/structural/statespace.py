"""A linear Gaussian state-space model, and what the filter and smoother say of it.

The names are those of Durbin and Koopman, *Time Series Analysis by State Space Methods*. Every
variance is a multiple of one ``scale``, which is concentrated out of the likelihood.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

import optsmooth.seasonal.structural.kalman as kalman
from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.projection.jit import vector_kernel

# The variance of a disturbance that has no prior. A larger one would cost the filter its digits,
# and what shrinkage is left is undone by `filter_diffuse`.
DIFFUSE = 1e5
# Data are standardised to a range near 1, so a standard deviation below this is rounding.
NOISE_FLOOR = 1e-8
# A diffuse prior has no effect once it adds less than this to the χ² of the whole fit. Each round
# of centring gains about five digits, so the limit on rounds is met only by data without noise.
_PRIOR_CHI_SQUARE, _CENTRING_ROUNDS = 0.05, 8
_NO_STEPS = np.empty(0, np.int64)

LEVEL, CYCLE, PRINCIPAL, FIRST_WAVE = 0, 1, 2, 3


@dataclass(frozen=True)
class Layout:
    """Where each component sits in the state vector.

    First come the *values*, which the data observe: the level, the cycle, the principal component
    of seasonal change, the seasonal waves, the transient, the noise and the regression effects.
    Then come the *rates*, of which the i-th is added to the i-th value at each step: the level's
    slope, the cycle's growth, and the slopes of the principal component and of the waves.
    """

    waves: int
    effects: int = 0

    @property
    def wave(self) -> slice:
        return slice(FIRST_WAVE, self.transient)

    @property
    def transient(self) -> int:
        return FIRST_WAVE + self.waves

    @property
    def noise(self) -> int:
        return self.transient + 1

    @property
    def effect(self) -> slice:
        return slice(self.noise + 1, self.values)

    @property
    def values(self) -> int:
        return self.noise + 1 + self.effects

    @property
    def slope(self) -> int:
        return self.values + LEVEL

    @property
    def growth(self) -> int:
        return self.values + CYCLE

    @property
    def principal_slope(self) -> int:
        return self.values + PRINCIPAL

    @property
    def wave_slope(self) -> slice:
        return slice(self.values + FIRST_WAVE, self.size)

    @property
    def size(self) -> int:
        return self.values + FIRST_WAVE + self.waves


class Prior(NamedTuple):
    """A prior on a log variance v, with log density below·u − (below + above)·log(1 + eᵘ).

    Here u = v − ``centre``. So the density rises at the rate ``below`` far under the centre, and
    falls at the rate ``above`` far over it.
    """

    centre: float
    below: float
    above: float = 1.0


@dataclass(frozen=True, eq=False)
class Model:
    """The data and their model. Models share arrays, so none is ever changed in place.

    The variance of state i's disturbance at time t is ``extra_variance[t, i]`` plus the sum over
    the variance components k of ``exp(log_variances[k]) * time_weights[k, t] * loadings[k, i]``.
    The disturbances at time 0 are the initial state.

    Attributes
    ----------
    design, decay : numpy.ndarray
        The observation and transition equations, as :mod:`kalman` takes them.
    names, priors : tuple of str, numpy.ndarray
        The name of each variance component, and its :class:`Prior` as a row.
    diffuse : numpy.ndarray
        The disturbances that have no prior: the initial level, slope and pattern, the regression
        coefficients, and the events.
    mean : numpy.ndarray
        The mean of each disturbance. It is zero unless the disturbance is diffuse.
    principal : numpy.ndarray
        The combination of waves that the principal component stands for, or zeros.
    """

    y: FloatArray
    layout: Layout
    design: FloatArray
    decay: FloatArray
    names: tuple[str, ...]
    priors: FloatArray
    log_variances: FloatArray
    time_weights: FloatArray
    loadings: FloatArray
    extra_variance: FloatArray
    diffuse: BoolArray
    mean: FloatArray
    principal: FloatArray

    def log_prior(self) -> float:
        """The log density of the log variances, up to a constant."""
        total, priors = 0.0, self.priors.tolist()
        for value, (centre, below, above) in zip(self.log_variances.tolist(), priors, strict=True):
            offset = value - centre
            total += below * offset - (below + above) * math.log1p(math.exp(offset))
        return total

    def with_diffuse(self, diffuse: BoolArray) -> Model:
        """The model in which just these disturbances are diffuse."""
        return replace(self, diffuse=diffuse, mean=self.mean * diffuse)


@vector_kernel
def _disturbance_variances(
    log_variances: FloatArray,
    time_weights: FloatArray,
    loadings: FloatArray,
    extra_variance: FloatArray,
    diffuse: BoolArray,
) -> FloatArray:
    """Q, as :class:`Model` states it."""
    variance = extra_variance.copy()
    for k in range(len(loadings)):
        for i in range(loadings.shape[1]):
            if loadings[k, i]:
                loading = np.exp(log_variances[k]) * loadings[k, i]
                for t in range(len(variance)):
                    variance[t, i] += loading * time_weights[k, t]
    for t in range(len(variance)):
        for i in range(loadings.shape[1]):
            variance[t, i] = DIFFUSE if diffuse[t, i] else variance[t, i]
    return variance


@vector_kernel
def _sums(innovation: FloatArray, precision: FloatArray) -> tuple[int, float, float]:
    """The number of observations, Σ v² / F and Σ log(1 / F)."""
    nobs, sum_of_squares, log_precision = 0, 0.0, 0.0
    for t in range(precision.size):
        if precision[t] > 0:
            nobs += 1
            sum_of_squares += innovation[t] ** 2 * precision[t]
            log_precision += np.log(precision[t])
    return nobs, sum_of_squares, log_precision


class FilterResult:
    """The Kalman filter's results for a model, and the smoother's once they are asked for.

    Attributes
    ----------
    variance : numpy.ndarray
        That of each disturbance, Q.
    innovation, precision, gain : numpy.ndarray
        At each step, v, 1 / F (zero at a gap) and the filtering gain P Zᵀ / F.
    signals : numpy.ndarray
        Rows of ones and zeros. Each picks the values of a sum whose variance is wanted.
    derivatives : tuple or None
        Those of the log posterior, once :mod:`variances` has found them.
    """

    def __init__(self, model: Model, signals: FloatArray | None = None) -> None:
        self.model = model
        self.derivatives: tuple[FloatArray, FloatArray] | None = None
        self.variance = _disturbance_variances(
            model.log_variances,
            model.time_weights,
            model.loadings,
            model.extra_variance,
            model.diffuse,
        )
        self.signals = np.zeros((0, model.layout.values)) if signals is None else signals
        self.innovation, self.precision, self.gain, self.last_covariance, self._cross = (
            kalman.run_filter(
                model.y, model.design, model.decay, model.mean, self.variance, self.signals
            )
        )
        self.nobs, self.sum_of_squares, log_precision = _sums(self.innovation, self.precision)
        self.df_resid = max(self.nobs - int(np.count_nonzero(model.diffuse)), 1)
        self.scale = self.sum_of_squares / self.df_resid + NOISE_FLOOR**2
        self.log_likelihood = 0.5 * (log_precision - self.df_resid * math.log(self.scale))
        self.log_posterior = self.log_likelihood + model.log_prior()

    @cached_property
    def observed(self) -> BoolArray:
        """Whether each step has a value."""
        return self.precision > 0

    @cached_property
    def scores(self) -> FloatArray:
        """r: the derivative of the log likelihood in each disturbance's mean, times the scale."""
        return self.scores_of(self.innovation)

    def scores_of(self, innovation: FloatArray) -> FloatArray:
        """The scores that a series with these innovations would have."""
        model, later = self.model, np.zeros(self.model.layout.size)
        return kalman.run_scores(
            innovation, self.precision, self.gain, model.design, model.decay, later
        )

    @cached_property
    def information(self) -> FloatArray:
        """The diagonal of N: the variance of each score, in units of the scale."""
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
        return estimate, np.sqrt((posterior + ordinary[own]) * self.scale)

    def signal_variances(self) -> FloatArray:
        """The variance of each signal at each step, given all the data."""
        cross = self._cross[:, :, : self.model.layout.values]
        predicted = np.einsum("tpi,pi,ti->tp", cross, self.signals, self.model.design)
        return self.scale * np.maximum(predicted - self._smooth()[1], 0)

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
        if DIFFUSE * (scores @ scores) < _PRIOR_CHI_SQUARE * filtered.scale:
            break
        mean = model.mean.copy()
        mean[model.diffuse] += DIFFUSE * scores
        model = replace(model, mean=mean)
    return filtered
