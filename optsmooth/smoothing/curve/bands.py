"""Pointwise bands for a fit and its derivatives.

Every fit is matched with a normal model that smooths as much, and as locally. Its posterior
variance is the noise in the fit plus the bias to be expected of such a curve (Wahba, 1983; Nychka,
1988). What that model still finds in the residuals is added as further bias, as in
Tukey's twicing.
"""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.smoothing.automatic.freedom import match_df
from optsmooth.smoothing.curve.interpolation import differentiate, from_three, stencils
from optsmooth.smoothing.noise import Noise
from optsmooth.smoothing.solvers.whittaker import Whittaker
from optsmooth.smoothing.task import Fit, Task

# The model has this many degrees of freedom more than the fit, so that even a flat fit admits
# that it may have missed something. They need only be matched to this share.
_SPARE_DF, _ROUGHLY = 1.0, 0.02
# Adaptive weights were learnt from the same data, so each degree of freedom counts as this many.
_LEARNT = 1.15
# A weight stands for this many neighbours on each side, when the local density of data is wanted.
_NEIGHBOURS = 5
# One pass over the residuals finds only a part of the bias, so what it leaves is smoothed again.
_PASSES = 2
# The value, the slope and the curvature at a date make the state whose covariance is carried.
_DEPTH = 3


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The errors of a fit, in units of ``deviation``.

    Attributes
    ----------
    covariances : numpy.ndarray
        Those of the value, the slope and the curvature, as ``Differences.covariances`` has them.
    bias : numpy.ndarray
        How far the truth is estimated to lie above the fit.
    """

    deviation: float
    covariances: FloatArray
    bias: FloatArray
    clock: FloatArray

    def of_value(self) -> FloatArray:
        """The root mean squared error of the fit."""
        return self.deviation * np.sqrt(self.covariances[0] + self.bias**2)

    def of_derivative(self, n: int, gain: FloatArray, causal: bool) -> FloatArray:
        """That of derivative ``n`` of a curve that moves by ``gain`` for each unit of the fit."""
        clock, first = self.clock, stencils(self.clock.size, causal)[0]
        unit = float(gain.max()) or 1.0
        gains, zero = [gain[first + k] / unit for k in range(3)], np.zeros(clock.size)
        one, two = clock[first + 1] - clock[first], clock[first + 2] - clock[first]
        # In Newton's form, the three values are a, a + one·b and a + two·b + two·(two − one)·c / 2.
        a = from_three((gains[0], gains[1], gains[2]), clock, n, causal)
        b = from_three((zero, one * gains[1], two * gains[2]), clock, n, causal)
        c = from_three((zero, zero, two * (two - one) / 2 * gains[2]), clock, n, causal)
        aa, ab, ac, bb, bc, cc = self.covariances[:, first]
        variance = a * (a * aa + 2 * (b * ab + c * ac)) + b * (b * bb + 2 * c * bc) + c * c * cc
        bias = differentiate(gain / unit * self.bias, clock, n, causal)
        return unit * self.deviation * np.sqrt(np.maximum(variance, 0.0) + bias**2)


def uncertainty(
    task: Task, fit: Fit, x: FloatArray, noise: Noise, loudness: FloatArray
) -> Uncertainty:
    """The errors of ``x``, which is ``fit`` unless it is one-sided.

    ``task`` has the weights that least squares would have had, and the variance of a value is that
    of the ``noise`` times its ``loudness``, over its weight.
    """
    settings = task.settings
    squares = task if task.counts is None else task.linearised(fit.x)
    residuals = np.where(task.seen, squares.y - fit.x, 0.0)
    if not noise.variance:
        return Uncertainty(1.0, np.zeros((6, x.size)), residuals + fit.x - x, task.clock)
    deviation = float(np.sqrt(noise.variance / squares.mean_weight))
    model = Whittaker(squares, _DEPTH)
    residuals, inefficiency = residuals / deviation, 1.0
    if settings.robust:
        sizes = np.sqrt(np.where(loudness > 0, loudness, 1.0)[task.seen] / model.weights[task.seen])
        scores, inefficiency = _scores(task, residuals[task.seen] / sizes, deviation, fit.df)
        residuals[task.seen] = scores * sizes
    density = task.at_every_row(_local_mean(model.weights[task.seen]))
    stiffness = _matching(model, task, fit, density, deviation)

    model.stiffen(stiffness)
    covariances, bias = model.chain.covariances(), np.zeros(x.size)
    for _ in range(_PASSES):
        bias += model.smooth(residuals - bias)[0]
    # Loud values reach as far as the fit averages.
    loudness = np.maximum(loudness, model.smooth(loudness)[0])
    covariances *= loudness * inefficiency * _inflation(noise, covariances[0] * density)
    return Uncertainty(deviation, covariances, bias + (fit.x - x) / deviation, task.clock)


def _inflation(noise: Noise, leverages: FloatArray) -> FloatArray | float:
    """What autocorrelation does to the variance of a mean of 1 / leverage values."""
    return noise.inflation(1 / np.clip(leverages, 1e-300, 1.0))


def _local_mean(weights: FloatArray) -> FloatArray:
    """The mean weight of the values around each."""
    padded = np.pad(weights, _NEIGHBOURS, mode="edge")
    return np.convolve(padded, np.ones(2 * _NEIGHBOURS + 1), "valid") / (2 * _NEIGHBOURS + 1)


def _matching(
    model: Whittaker, task: Task, fit: Fit, density: FloatArray, deviation: float
) -> FloatArray:
    """The springs of the normal model that stands for a fit."""
    order, norm = task.settings.order, task.settings.norm
    count = task.y.size - order
    weights = np.ones(count) if task.variation_weights is None else task.variation_weights[:count]
    if norm == 1:
        # A price of √density·h^(k − ½) and a stiffness of density·h^(2k) both average over h.
        widths = (weights / np.sqrt(density[:count])) ** (1 / (order - 0.5))
        shape = density[:count] * (widths / widths.max()) ** (2 * order)
    else:
        shape = (weights / weights.max()) ** 2

    def df_at(size: float) -> float:
        model.stiffen(size * shape)
        return model.df()

    df = max(fit.df, order) * (1 if task.variation_weights is None else _LEARNT)
    df = min(df + _SPARE_DF, task.count - 0.5)
    start = (np.mean(shape ** (-0.5 / order)) * task.count / df / np.pi) ** (2 * order)
    stiffness = shape * match_df(df_at, df, start, 2 * order, close=_ROUGHLY)
    if norm == 1:
        # A knot is as free as its size shows it to be.
        rows = fit.knots - (order + 1) // 2
        stiffness[rows] = 1 / (1 / stiffness[rows] + (fit.sizes / deviation) ** 2)
    return stiffness


def _scores(
    task: Task, residuals: FloatArray, deviation: float, df: float
) -> tuple[FloatArray, float]:
    """The residuals as a robust loss weighs them, and its variance over that of least squares.

    They are ψ(r) / E ψ′, as in Huber's theory. The slope of ψ is measured over a share of the
    residuals that narrows as Hall and Sheather's bandwidth does.
    """
    settings, normal = task.settings, NormalDist()
    quantile = settings.quantile or 0.5

    def score(r: FloatArray) -> FloatArray:
        if settings.threshold is not None:
            return np.clip(r, -settings.threshold / deviation, settings.threshold / deviation)
        return np.sign(r) * np.abs(r) ** (settings.power - 1) + 2 * quantile - 1

    # A fit of absolute values passes through one for each degree of freedom.
    through = int(min(df, residuals.size / 2)) if settings.power == 1 else 0
    free = residuals[np.argsort(np.abs(residuals))[through:]]
    share = min(free.size ** (-1 / 3), 0.9 * quantile, 0.9 * (1 - quantile))
    # Ties, or a fit that is nearly the data, must not make the residuals seem denser than noise.
    least = normal.inv_cdf(quantile + share) - normal.inv_cdf(quantile - share)
    reach = max(float(np.ptp(np.quantile(free, [quantile - share, quantile + share]))), least) / 2
    slope = max(float(np.mean(score(free + reach) - score(free - reach))), share) / (2 * reach)
    variance = float(np.mean(score(free) ** 2))
    variance = 4 * quantile * (1 - quantile) if settings.power == 1 else variance
    return score(residuals) / slope, max(variance / slope**2, 1.0)
