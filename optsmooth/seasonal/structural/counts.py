"""A multiplicative fit of values that can be zero, by quasi-likelihood.

The model is for η, the logarithm of the expected value μ, and the noise has the variance
``dispersion``·μ + σ²·μ². As in iteratively reweighted least squares, the filter sees the working
response η + (y − μ) / μ, which is made again as η improves.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.seasonal.structural.fit import Fit, Specification
from optsmooth.seasonal.structural.search import EventSearch
from optsmooth.seasonal.structural.statespace import Model, Prior, filter_diffuse
from optsmooth.seasonal.structural.variances import COARSE, estimate_variances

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
# With a coefficient of variation above this, the noise is too skewed for mixtures of normals.
_SKEWED = 0.25


def _deviances(y: FloatArray, mean: FloatArray, linear: float, square: float) -> FloatArray:
    """Twice the quasi-likelihood ratio of positive y, if the variance is linear·μ + square·μ²."""
    shape = linear / square
    return 2 / linear * (y * np.log(y / mean) - (y + shape) * np.log1p((y - mean) / (mean + shape)))


class CountFit(Fit):
    """A fit whose ``y`` is the working response.

    Attributes
    ----------
    counts : numpy.ndarray
        The values, over their ``average``.
    log_mean : numpy.ndarray
        η at each step, for the counts.
    """

    def __init__(self, values: FloatArray, specification: Specification) -> None:
        self.average = float(np.nanmean(values))
        self.counts, self.seen = values / self.average, ~np.isnan(values)
        # The first fit is of logarithms, with an offset that is larger the more zeros there are.
        positive, self._zero_share = values[values > 0], float(np.mean(values[self.seen] == 0))
        offset = self._zero_share * (1 - self._zero_share) * float(np.median(positive))
        offset = max(offset, positive.min() / 2)
        # Half a count in each season keeps a factor off zero where there was none by chance.
        share = specification.periods[0] / 2 / self.seen.sum() * (self._zero_share >= _MANY_ZEROS)
        self._prior_count = share * positive.min() / self.average
        search = replace(specification.search, robust=False)
        pooled = [
            each
            for each in specification.pooled
            if each.required or each.national or self._zero_share < _MANY_ZEROS
        ]
        super().__init__(
            np.log(values + offset), replace(specification, search=search, pooled=pooled)
        )
        self.log_mean = np.where(self.seen, np.log(self.counts + offset / self.average), 0.0)
        self._is_linear = False

    @property
    def _shift(self) -> float:
        return self.origin - np.log(self.average)

    def _fitted(self) -> FloatArray:
        """η as the model now has it, which leaves out the noise and the spikes."""
        signal = self.y - self.filtered.states[:, self.model.layout.noise]
        return np.where(self.seen, self._shift + self.unit * signal, 0.0)

    def _with_counting(self, model: Model) -> Model:
        """The model with a second component of noise, whose variance is in proportion to 1 / μ."""
        noise = model.names.index("noise")
        priors = np.vstack([model.priors, _COUNTING_PRIOR])
        priors[noise] = _NOISE_PRIOR
        return replace(
            model,
            names=(*model.names, "counting"),
            priors=priors,
            log_variances=np.append(model.log_variances, model.log_variances[noise]),
            time_weights=np.vstack([model.time_weights, np.ones(model.y.size)]),
            loadings=np.vstack([model.loadings, model.loadings[noise]]),
        )

    def noise_variance(self, name: str) -> float:
        """That of a component of the noise in η, where μ is the average."""
        log_variance = self.model.log_variances[self.model.names.index(name)]
        return float(self.unit**2 * self.scale * np.exp(log_variance))

    @property
    def thresholds(self) -> FloatArray | float:
        """The t at which an event is real, by step. Counts have a long upper tail.

        Near a large value, the bar is raised by the ratio of its Pearson and deviance residuals.
        """
        if not self._is_linear:
            # Among mostly zeros, an ordinary value is already this many deviations out.
            return self.threshold + math.sqrt(self._zero_share / (1 - self._zero_share))
        mean = np.exp(self.log_mean)
        linear, square = self.noise_variance("counting"), self.noise_variance("noise")
        pearson = np.where(self.seen, self.counts - mean, 0.0) ** 2
        pearson /= linear * mean + square * mean**2
        large, ratios = (self.counts > _LARGE * mean), np.ones(mean.size + 2 * _NEARBY)
        deviances = _deviances(self.counts[large], mean[large], linear, square)
        ratios[_NEARBY:-_NEARBY][large] = pearson[large] / deviances
        nearby = sliding_window_view(ratios, 2 * _NEARBY + 1).max(axis=1, keepdims=True)
        return self.threshold * np.sqrt(nearby)

    def _step(self) -> float:
        """Make the working response again, and return how far η moved."""
        model, move = self.model, self._fitted() - self.log_mean
        if self._is_linear:
            move = np.clip(move, -_LONGEST_STEP, _LONGEST_STEP)
        else:
            model = self._with_counting(model)
        before = self.log_mean
        self.log_mean = np.maximum(before + move, np.log(_LEAST_SHARE))
        mean = np.exp(self.log_mean)
        y = (self.log_mean + (self.counts + self._prior_count) / mean - 1 - self._shift) / self.unit

        time_weights = model.time_weights.copy()
        time_weights[model.names.index("counting")] = 1 / mean
        model = replace(model, y=model.y + y - self.y, time_weights=time_weights)
        self.y, self.filtered, self._is_linear = y, filter_diffuse(model), True
        return float(np.sqrt(np.average((self.log_mean - before) ** 2, weights=mean * self.seen)))

    def linearise(self) -> None:
        """Follow η until it settles."""
        for _ in range(_MOST_STEPS):
            is_first = not self._is_linear
            moved = self._step()
            self.solve_harmonics()
            if is_first:
                self.filtered = estimate_variances(self.filtered, COARSE)
            elif moved < _SETTLED:
                break

    @property
    def nearly_normal(self) -> BoolArray:
        """The steps whose counts are large enough for their noise to be about normal."""
        counting = self.noise_variance("counting") / np.exp(self.log_mean)
        return self.seen & (counting + self.noise_variance("noise") < _SKEWED**2)

    def log_evidence(self) -> float:
        """The log posterior in the values' own units, less a cost for each parameter."""
        log_means = self.log_mean[self.seen] + np.log(self.average)
        # A zero is a point of mass, and is no likelier for having a tiny variance about it.
        credit = -0.5 * np.minimum(self.log_mean[self.counts == 0], 0.0).sum()
        return super().log_evidence() - float(log_means.sum() + credit)

    def unweighted(self) -> Fit | None:
        """Among many zeros, a new additive fit of the counts without their spikes."""
        if self._zero_share < _MANY_ZEROS:
            return None
        ordinary = np.where(self.model.diffuse[:, self.model.layout.noise], np.nan, self.counts)
        return Fit(ordinary, replace(self.specification, search=EventSearch((), ())))

    def spike_size(self, step: int) -> float:
        """The logarithm of a value over μ. That of a zero is as low as μ itself can go."""
        return float(np.log(max(self.counts[step] / np.exp(self.log_mean[step]), _LEAST_SHARE**2)))
