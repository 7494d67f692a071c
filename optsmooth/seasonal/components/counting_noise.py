"""The noise of values that can be zero, in a multiplicative fit by quasi-likelihood.

The model is for η, the logarithm of the expected value μ, and the noise has the variance
``dispersion``·μ + σ²·μ². As in iteratively reweighted least squares, the filter sees the working
response η + (y − μ) / μ, which is made again as η improves.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.seasonal.components.noise import Noise
from optsmooth.seasonal.components.state import Contribution, Fit
from optsmooth.seasonal.fitted.decomposition import critical_value
from optsmooth.seasonal.scales.counts import LEAST_FACTOR, Counts
from optsmooth.statespace.model import NOISE, Model, Prior, Variance, with_variance
from optsmooth.statespace.variances import COARSE, estimate_variances

# Where μ varies little, the data cannot tell the two kinds of noise apart. Counting noise is then
# preferred, since the other would put too much trust in the times at which μ is low.
_COUNTING_PRIOR, _NOISE_PRIOR = Prior(centre=0.0, below=2.0), Prior(centre=0.0, below=0.15)
# A Newton step overshoots where a value is far above μ, so η moves by at most this much at once.
_LONGEST_STEP = 1.5
# η has settled when it moves by less than this in root mean square, which takes at most so many.
_SETTLED, _MOST_STEPS = 0.02, 6
# A season of zeros would send η down for ever. It stops at this share of the mean.
_LEAST_SHARE = 1e-4
# Skew matters for a value of this many times μ. An event within this many steps could absorb it.
_LARGE, _NEARBY = 1.1, 2
# With this share of zeros, any day that is twice not zero would stand out, so none is sought.
_MANY_ZEROS = 1 / 3
# This quantile of the positive values stands for one count. Their least could be any odd value.
_ONE_COUNT = 0.02
# A count under this is small: a Poisson variable of that mean varies by a third.
_FEW = 10
# With a coefficient of variation above this, the noise is too skewed for mixtures of normals.
_SKEWED = 0.25
# A factor is too small to divide by if the counting noise there is this share of the expected
# value. One above the second number magnifies that noise by under half, and is always divided by.
_NOISY_SHARE, _ALWAYS_DIVIDED = 0.1, 2 / 3


def _deviances(y: FloatArray, mean: FloatArray, linear: float, square: float) -> FloatArray:
    """Twice the quasi-likelihood ratio of positive y, if the variance is linear·μ + square·μ²."""
    shape = linear / square
    return 2 / linear * (y * np.log(y / mean) - (y + shape) * np.log1p((y - mean) / (mean + shape)))


@dataclass(frozen=True, eq=False)
class CountingNoise(Noise):
    """Noise beside which the fit's ``y`` is the working response.

    Attributes
    ----------
    counts : numpy.ndarray
        The values, over their ``average``.
    offset : float
        What is added to the values for the first fit, which is of their logarithms.
    prior_count : float
        What is added to each of the ``counts`` in the working response.
    log_mean : numpy.ndarray
        η at each step, for the counts.
    is_linear : bool
        Whether ``y`` is the working response yet.
    """

    counts: FloatArray
    seen: BoolArray
    average: float
    zero_share: float
    offset: float
    prior_count: float
    log_mean: FloatArray
    is_linear: bool = False

    @classmethod
    def of(cls, values: FloatArray, period: float) -> CountingNoise:
        """The noise of these values, whose shortest cycle has this period, or 0 if none."""
        average, seen, positive = float(np.nanmean(values)), ~np.isnan(values), values[values > 0]
        counts, zero_share = values / average, float(np.mean(values[seen] == 0))
        one, median = np.quantile(positive, [_ONE_COUNT, 0.5], method="lower").tolist()
        # The more zeros there are, the larger the offset.
        offset = max(zero_share * (1 - zero_share) * median, one / 2)
        # Half a count in each season keeps a factor off zero where there was none by chance.
        share = period / 2 / seen.sum() * (zero_share >= _MANY_ZEROS)
        return cls(
            threshold=critical_value(seen.sum()),
            log_slopes=0.0,
            counts=counts,
            seen=seen,
            average=average,
            zero_share=zero_share,
            offset=offset,
            prior_count=share * one / average,
            log_mean=np.where(seen, np.log(counts + offset / average), 0.0),
        )

    @property
    def has_many_zeros(self) -> bool:
        """Whether any day that is twice not zero would stand out."""
        return self.zero_share >= _MANY_ZEROS

    def are_few(self, fit: Fit) -> bool:
        """Whether the median value has the noise of a small count."""
        return bool(np.nanmedian(self.counts) < _FEW * _variance(fit, "counting"))

    def gain_from_skew(self, fit: Fit) -> float:
        """What gamma noise gains in log likelihood over normal noise of its variance, if any."""
        ordinary = (self.counts > 0) & ~fit.model.diffuse[:, fit.model.layout.noise]
        mean = np.exp(self.log_mean[ordinary])
        ratios = self.counts[ordinary] / mean
        shape = 1 / (_variance(fit, "counting") / mean + _variance(fit, "noise"))
        # Both densities are of the ratio to the mean. Stirling's series stands for log Γ(shape).
        of_gamma = shape * (np.log(ratios) - ratios + 1) - np.log(ratios) - 1 / (12 * shape)
        return max(float(np.sum(of_gamma + shape * (ratios - 1) ** 2 / 2)), 0.0)

    def estimate(self, fit: Fit, afresh: bool = True) -> Fit:
        """Follow η until it settles."""
        for _ in range(_MOST_STEPS):
            before = fit[CountingNoise]
            fit = before._step(fit).followed()
            if not before.is_linear:
                fit = fit.with_filter(estimate_variances(fit.filtered, COARSE))
            elif fit[CountingNoise]._distance(before) < _SETTLED:
                break
        return fit

    def _step(self, fit: Fit) -> Fit:
        """Make the working response again, from η as the model has it: without noise or spikes."""
        holds = self.zero_share > 0.5 and not self.is_linear
        if holds:
            fit = fit.with_filter(estimate_variances(fit.filtered))
        model, shift = fit.model, fit.origin - np.log(self.average)
        signal = fit.y - fit.filtered.states[:, model.layout.noise]
        move = np.where(self.seen, shift + fit.unit * signal, 0.0) - self.log_mean
        if self.is_linear:
            move = np.clip(move, -_LONGEST_STEP, _LONGEST_STEP)
        else:
            model = _with_counting(model)
            model = _held(model, self.zero_share) if holds else model
            # The first fit was of the values plus the offset, which may be many times their mean.
            move -= np.log(np.mean(np.exp(self.log_mean + move)[self.seen]))
        log_mean = np.maximum(self.log_mean + move, np.log(_LEAST_SHARE))
        mean = np.exp(log_mean)
        # The prior count is taken from all the values in proportion, so their sum stays the same.
        counts = (self.counts + self.prior_count) / (1 + self.prior_count)
        y = (log_mean + counts / mean - 1 - shift) / fit.unit

        time_weights = model.time_weights.copy()
        time_weights[model.names.index("counting")] = 1 / mean
        fit = fit.with_component(replace(self, log_mean=log_mean, is_linear=True))
        return fit.with_data(y, replace(model, time_weights=time_weights))

    def _distance(self, other: CountingNoise) -> float:
        """The root mean square difference in η, weighted by μ."""
        weights = np.exp(self.log_mean) * self.seen
        return float(np.sqrt(np.average((self.log_mean - other.log_mean) ** 2, weights=weights)))

    def cost(self, fit: Fit) -> float:
        log_means = self.log_mean[self.seen] + np.log(self.average)
        # A zero is a point of mass, and is no likelier for having a tiny variance about it.
        credit = -0.5 * np.minimum(self.log_mean[self.counts == 0], 0.0).sum()
        return float(log_means.sum() + credit)

    def contribution(self, fit: Fit, states: FloatArray) -> Contribution:
        at_average = _variance(fit, "counting")
        # Where most values are zero, a zero is ordinary at any time, and is not lifted.
        least = at_average / _NOISY_SHARE**2 if np.nanmedian(self.counts) > 0 else 0.0
        scale = Counts(
            least_factor=float(np.clip(least, LEAST_FACTOR, _ALWAYS_DIVIDED)),
            dispersion=at_average * self.average,
            least_value=self.average * float(self.counts[self.counts > 0].min()),
        )
        return Contribution(scale=scale)

    def thresholds(self, fit: Fit) -> FloatArray | float:
        """The t at which an event is real, by step. Counts have a long upper tail.

        Near a large value, the bar is raised by the ratio of its Pearson and deviance residuals.
        """
        if not self.is_linear:
            # Among mostly zeros, an ordinary value is already this many deviations out.
            return self.threshold + math.sqrt(self.zero_share / (1 - self.zero_share))
        mean = np.exp(self.log_mean)
        linear, square = _variance(fit, "counting"), _variance(fit, "noise")
        pearson = np.where(self.seen, self.counts - mean, 0.0) ** 2
        pearson /= linear * mean + square * mean**2
        large, ratios = (self.counts > _LARGE * mean), np.ones(mean.size + 2 * _NEARBY)
        deviances = _deviances(self.counts[large], mean[large], linear, square)
        ratios[_NEARBY:-_NEARBY][large] = pearson[large] / deviances
        nearby = sliding_window_view(ratios, 2 * _NEARBY + 1).max(axis=1, keepdims=True)
        return self.threshold * np.sqrt(nearby)

    def nearly_normal(self, fit: Fit) -> BoolArray:
        """The steps whose counts are large enough for their noise to be about normal."""
        counting = _variance(fit, "counting") / np.exp(self.log_mean)
        return self.seen & (counting + _variance(fit, "noise") < _SKEWED**2)

    def spike_size(self, step: int, size: float) -> float:
        """The logarithm of a value over μ. That of a zero is as low as μ itself can go."""
        return float(np.log(max(self.counts[step] / np.exp(self.log_mean[step]), _LEAST_SHARE**2)))


def _with_counting(model: Model) -> Model:
    """The model with a second component of noise, whose variance is in proportion to 1 / μ."""
    noise, priors = model.names.index("noise"), model.priors.copy()
    priors[noise] = _NOISE_PRIOR
    counting = Variance("counting", NOISE, _COUNTING_PRIOR)
    return with_variance(replace(model, priors=priors), counting, model.log_variances[noise])


def _held(model: Model, zero_share: float) -> Model:
    """The model with its variances held near those of the first fit, as far as zeros prevail.

    In a run of zeros the working response is perfectly smooth. Variances that were fitted to it
    would leave no counting noise, and η would rise to each count and sink far between them.
    """
    firmness = model.y.size * (2 * zero_share - 1)
    # The priors take each step to inform the fit, but only the values that are not zero do.
    aims = model.log_variances + math.log(1 - zero_share) * np.not_equal(model.names, "counting")
    centres, below, above = model.priors.T
    centres, starts = (
        (each + firmness * aims) / (1 + firmness) for each in (centres, model.log_variances)
    )
    priors = np.column_stack([centres, below + firmness, above + firmness])
    return replace(model, priors=priors, log_variances=starts)


def _variance(fit: Fit, name: str) -> float:
    """That of a component of the noise in η, where μ is the average."""
    log_variance = fit.model.log_variances[fit.model.names.index(name)]
    return float(fit.unit**2 * fit.sigma2 * np.exp(log_variance))
