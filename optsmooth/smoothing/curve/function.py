"""A finished smoothing as a function of time, on the scale of the data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray
from optsmooth.smoothing.automatic.choices import measure, weighted_by_noise
from optsmooth.smoothing.curve.bands import Uncertainty, uncertainty
from optsmooth.smoothing.curve.interpolation import differentiate, evaluate
from optsmooth.smoothing.fitted import Fitted
from optsmooth.smoothing.logarithms import in_logarithms
from optsmooth.smoothing.noise import LEAST_VALUES, Noise
from optsmooth.smoothing.settings import SHAPES
from optsmooth.smoothing.solvers.dispatch import solve
from optsmooth.smoothing.task import Task


@dataclass(frozen=True, eq=False)
class Curve:
    """Its arrays have a row for each date, and its times and derivatives are in steps."""

    fitted: Fitted

    def at(self, times: FloatArray) -> FloatArray:
        """The curve at any times."""
        fitted = self.fitted
        x = evaluate(fitted.fit.x, fitted.inputs.axis.clock, fitted.task.settings, times)
        return fitted.restored(x)

    def derivative(self, n: int) -> FloatArray:
        """The curve, its slope or its second derivative."""
        fitted = self.fitted
        if n == 0:
            return fitted.curve
        return differentiate(fitted.curve, fitted.inputs.axis.clock, n, fitted.given.one_sided)

    @property
    def has_band(self) -> bool:
        """Whether there are enough values to measure the noise."""
        return self.fitted.task.count >= LEAST_VALUES

    def band(self, alpha: float, n: int) -> FloatArray:
        """A row each for the lower and the upper limit of derivative ``n``."""
        fitted, given = self.fitted, self.fitted.given
        if not self.has_band:
            raise InputError(
                f"A band needs values at {LEAST_VALUES} dates to tell noise from signal, but there "
                f"are {fitted.task.count}."
            )
        reach = NormalDist().inv_cdf(alpha / 2) * np.array([[1.0], [-1.0]])
        if n:
            gain = (
                np.nan_to_num(fitted.curve) if given.multiplicative else np.ones(fitted.fit.x.size)
            )
            errors = self._uncertainty.of_derivative(n, gain, given.one_sided)
            limits = self.derivative(n) + reach * errors
            order, sign = SHAPES[given.shape] if given.shape else (0, 0.0)
            # A concave logarithm leaves the curvature of the curve itself open.
            signed = order == n and not given.one_sided and (n == 1 or not given.multiplicative)
            return sign * np.maximum(sign * limits, 0.0) if signed else limits
        moves = reach * self._uncertainty.of_value()
        if fitted.task.counts is None:
            return fitted.restored(fitted.fit.x + moves)
        # The error of a count is even on the scale of square roots, also where it is near zero.
        return np.clip(fitted.curve * np.maximum(1 + moves / 2, 0.0) ** 2, given.low, given.high)

    @cached_property
    def _unweighted(self) -> Task:
        """The task on the scale of the fit, before the noise had any say in its weights."""
        task = self.fitted.inputs.task
        return in_logarithms(task) if task.settings.multiplicative else task

    @cached_property
    def noise(self) -> Noise:
        """The noise behind the fit's choices, or what it would have been had the data made any."""
        fitted = self.fitted
        if fitted.noise is None or fitted.given.one_sided:
            return measure(self._unweighted)[1]
        return fitted.noise

    @cached_property
    def noise_by_date(self) -> FloatArray:
        """The standard deviation of a value of weight one, in the units of the data."""
        fitted, task, noise = self.fitted, self._unweighted, self.noise
        sizes = np.sqrt(noise.variance * noise.relative(task.y.size))
        if task.counts is not None:
            divisors = task.at_every_row(fitted.inputs.task.seen_weights / task.seen_weights)
            return sizes * np.sqrt(divisors) * np.sqrt(fitted.curve)
        return sizes * fitted.curve if fitted.given.multiplicative else sizes

    def noise_by_value(self) -> FloatArray:
        """That of each value, in time order. A missing one is taken to have the mean weight."""
        inputs, task = self.fitted.inputs, self.fitted.inputs.task
        weights = np.full(inputs.data.values.size, task.reading_weight)
        weights[inputs.counted] = (
            task.seen_weights if task.readings is None else task.readings.weights
        )
        return inputs.by_row(self.noise_by_date) / np.sqrt(weights)

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        fitted, plain, profile = self.fitted, self._unweighted, self.noise.profile
        settings, fit = fitted.task.settings, fitted.fit
        weights, times = fitted.task.variation_weights, fitted.inputs.axis.times
        task = replace(plain, times=times, settings=settings, variation_weights=weights)
        task = weighted_by_noise(task, profile if fitted.given.follows_noise else None, 2)
        loudness = task.seen_weights / plain.seen_weights
        loudness = task.at_every_row(loudness * self.noise.relative(fit.x.size)[task.seen])
        both_sides = solve(fitted.task) if settings.one_sided else fit
        return uncertainty(task, both_sides, fit.x, self.noise, loudness)
