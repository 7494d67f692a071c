"""The trend: a level with a slope, and a cycle with its growth."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.components.events.table import shifts_of
from optsmooth.seasonal.components.state import Component, Contribution, Fit
from optsmooth.seasonal.fitted.decomposition import TREND_CUTOFF
from optsmooth.statespace.filtering import filter_diffuse
from optsmooth.statespace.model import NOISE, Block, Model, Prior, Variance, build_model

# The period for which the priors hold. Loadings rescale them to the same change over one period.
MONTHS = 12
_LEVEL_PRIOR, _SLOPE_PRIOR = Prior(centre=-1.5, below=0.6), Prior(centre=-6.0, below=0.25)
_GROWTH_PRIOR = Prior(centre=-2.0, below=0.25)
_TRANSIENT_PRIOR, _CYCLE_PRIOR = Prior(centre=0.0, below=0.1), Prior(centre=-1.0, below=0.1)
# Autoregressive coefficients. Growth persists for a few steps, and the cycle for about fourteen.
_GROWTH_DECAY, _CYCLE_DECAY = 0.7, 0.93
# An autoregression starts with its stationary variance, about 1 / (1 − decay²) times a step's.
_QUICK_START, _CYCLE_START = 2.0, 7.0

_LEVEL = Block("level", diffuse=True, rate=Block("slope", diffuse=True))


def gradual_level(states: FloatArray, model: Model) -> FloatArray:
    """The level plus the cycle, in some rows of states."""
    return states[:, model.layout.at("level")] + states[:, model.layout.at("cycle")]


def _states(rate: float, cycle_decay: float) -> tuple[list[Block], list[Variance]]:
    cycle = Block("cycle", cycle_decay, rate=Block("growth", _GROWTH_DECAY))
    return [_LEVEL, cycle], [
        Variance("level", "level", _LEVEL_PRIOR, rate),
        Variance("growth", "growth", _GROWTH_PRIOR, initial=_QUICK_START),
        Variance("slope", "slope", _SLOPE_PRIOR, rate**3),
    ]


@dataclass(frozen=True, eq=False)
class Trend(Component):
    """The trend beside short periods. Its cycle is the sum of its growth, and is part of it."""

    in_trend = ("level", "cycle")

    def states(self, n: int) -> tuple[list[Block], list[Variance]]:
        return _states(rate=1.0, cycle_decay=1.0)

    def contribution(self, fit: Fit, states: FloatArray) -> Contribution:
        return Contribution(trend=fit.unit * gradual_level(states, fit.model))


@dataclass(frozen=True, eq=False)
class StiffTrend(Component):
    """The trend beside a long ``period``. The cycle and the transient are autocorrelated noise."""

    in_trend = ("level",)
    period: float

    def states(self, n: int) -> tuple[list[Block], list[Variance]]:
        blocks, variances = _states(MONTHS / self.period, _CYCLE_DECAY)
        return blocks, [
            *variances,
            Variance("transient", "transient", _TRANSIENT_PRIOR, initial=_QUICK_START),
            Variance("cycle", "cycle", _CYCLE_PRIOR, initial=_CYCLE_START),
        ]

    def contribution(self, fit: Fit, states: FloatArray) -> Contribution:
        """The level without its quick movements. The shifts stay sharp."""
        shifts = shifts_of(fit.filtered)
        gradual = states[:, fit.model.layout.at("level")] - shifts
        # This penalty halves a wave of the cutoff's frequency.
        penalty = (self.period / (2 * TREND_CUTOFF * np.pi)) ** 4
        return Contribution(trend=fit.unit * (hodrick_prescott(gradual, penalty) + shifts))


def hodrick_prescott(values: FloatArray, penalty: float) -> FloatArray:
    """That trend, as the smoothed level of an integrated random walk in noise."""
    variances = [
        Variance("noise", NOISE, Prior(0.0, 1.0)),
        Variance("slope", "slope", Prior(-math.log(penalty), 1.0)),
    ]
    model = build_model(values, [_LEVEL], variances)
    return filter_diffuse(model).states[:, model.layout.at("level")]
