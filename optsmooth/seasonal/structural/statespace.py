"""A state-space model whose variances are sums of parts, and one pass of it over the data."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import optsmooth.seasonal.structural.kalman as kalman
from optsmooth.projection.arrays import BoolArray, FloatArray

# All variances are multiples of one scale, which is estimated in closed form. A free step has
# this many times the scale, and its mean is moved to its estimate, so it is not shrunk at all.
FREE = 1e5
# Data are standardised to a range near 1, so a standard deviation below this is rounding.
NOISE_FLOOR = 1e-8

LEVEL, SWING, LEAD, FIRST_WAVE = 0, 1, 2, 3


@dataclass(frozen=True)
class Layout:
    """Where each piece sits in the state.

    The values are the level, the swing, the lead, the seasonal waves, the shock, the noise and the
    effects. The rates are the slope of the level, the growth of the swing, and the others' bends.
    """

    waves: int
    effects: int
    bends: int

    @property
    def wave(self) -> slice:
        return slice(FIRST_WAVE, self.shock)

    @property
    def shock(self) -> int:
        return FIRST_WAVE + self.waves

    @property
    def noise(self) -> int:
        return self.shock + 1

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
        return self.values + SWING

    @property
    def bend(self) -> slice:
        return slice(self.values + FIRST_WAVE, self.size)

    @property
    def size(self) -> int:
        return self.values + FIRST_WAVE + self.bends


@dataclass(frozen=True, eq=False)
class Model:
    """Data and model. Arrays are shared between models, so they are never changed in place.

    Part k adds ``exp(sizes[k]) * profiles[k, t] * loadings[k, i]`` to the variance of state i's
    step at time t. Its row of ``priors`` holds the centre of the prior on ``sizes[k]``, and the
    slopes of the log density far below and far above it. ``free`` marks the steps that have no
    prior: the first level, slope and pattern, and the events. ``extra`` is further variance,
    and ``lead`` is the combination of waves that the lead stands for.
    """

    y: FloatArray
    layout: Layout
    design: FloatArray
    decay: FloatArray
    names: tuple[str, ...]
    profiles: FloatArray
    loadings: FloatArray
    priors: FloatArray
    sizes: FloatArray
    free: BoolArray
    mean: FloatArray
    extra: FloatArray
    lead: FloatArray

    def log_prior(self) -> float:
        centre, below, above = self.priors.T
        offset = self.sizes - centre
        return float(below @ offset - (below + above) @ np.logaddexp(0, offset))


class Pass:
    """The filter's results for a model, and the smoother's once they are asked for."""

    def __init__(self, model: Model, probes: FloatArray | None = None) -> None:
        self.model = model
        self.variance = (model.profiles.T * np.exp(model.sizes)) @ model.loadings + model.extra
        self.variance[model.free] = FREE
        if probes is None:
            probes = np.zeros((0, model.layout.values))
        self._probes = probes
        self.innovation, self.precision, self.gain, self.last_cover, self._cross = (
            kalman.run_filter(model.y, model.design, model.decay, model.mean, self.variance, probes)
        )
        self.seen = self.precision > 0
        self.dof = max(int(np.count_nonzero(self.seen) - np.count_nonzero(model.free)), 1)
        self.squares = float(self.innovation**2 @ self.precision)
        self.scale = self.squares / self.dof + NOISE_FLOOR**2
        log_precision = float(np.log(self.precision[self.seen]).sum())
        self.log_likelihood = 0.5 * (log_precision - self.dof * math.log(self.scale))
        self.log_posterior = self.log_likelihood + model.log_prior()

    @cached_property
    def scores(self) -> FloatArray:
        model = self.model
        return kalman.run_scores(
            self.innovation, self.precision, self.gain, model.design, model.decay
        )

    def smooth(self, block: int = 0) -> tuple[FloatArray, FloatArray, FloatArray]:
        model = self.model
        return kalman.run_smoother(
            self.precision, self.gain, model.design, model.decay, self._cross, block
        )

    @cached_property
    def information(self) -> FloatArray:
        """The variance of each score, in units of the scale."""
        return self.smooth()[0]

    @cached_property
    def states(self) -> FloatArray:
        steps = self.model.mean + self.variance * self.scores
        return kalman.run_states(steps, self.model.decay, self.model.layout.values)

    def probe_variances(self) -> FloatArray:
        """The variance, given all the data, of each probe's sum at each date."""
        values = self.model.layout.values
        prior = np.einsum(
            "tpi,pi,ti->tp", self._cross[:, :, :values], self._probes, self.model.design
        )
        return self.scale * np.maximum(prior - self.smooth()[1], 0)

    def responses(self, profiles: FloatArray, loadings: FloatArray, by: FloatArray) -> FloatArray:
        model = self.model
        return kalman.run_responses(profiles, loadings, by, self.gain, model.design, model.decay)

    def innovations_of(self, series: FloatArray) -> FloatArray:
        """What the filter cannot predict of each row of ``series``."""
        into_noise = np.zeros((len(series), self.model.layout.size))
        into_noise[:, self.model.layout.noise] = 1
        return self.responses(np.ascontiguousarray(series), into_noise, self._ones)

    def solve(self, series: FloatArray) -> FloatArray:
        """The inverse of the data's covariance matrix, times ``series``."""
        model, innovation = self.model, self.innovations_of(series[None])[0]
        scores = kalman.run_scores(innovation, self.precision, self.gain, model.design, model.decay)
        return scores[:, model.layout.noise]

    @cached_property
    def _ones(self) -> FloatArray:
        return np.ones_like(self.gain)

    def centred(self) -> Model:
        """The model with the mean of each free step at its estimate."""
        free, mean = self.model.free, self.model.mean.copy()
        mean[free] += FREE * self.scores[free]
        return replace(self.model, mean=mean)


def settle(model: Model) -> Pass:
    """A pass in which the free steps are so near their means that their prior has no effect."""
    for _ in range(8):
        fit = Pass(model)
        pull = fit.scores[model.free]
        if FREE * (pull @ pull) < 0.05 * fit.scale:
            break
        model = fit.centred()
    return fit
