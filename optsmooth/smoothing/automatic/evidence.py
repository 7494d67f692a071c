"""The kind of an adaptive fit: its order, its norm, and how far its weights adapt.

Each order is tried as a normal model, with even springs and with adaptive ones, and judged by the
marginal likelihood of the data. That varies far less between samples than Stein's estimate does.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.smoothing.automatic.adaptive import Springs, adapt
from optsmooth.smoothing.automatic.amount import Choice, least_error
from optsmooth.smoothing.noise import Noise
from optsmooth.smoothing.solvers.scaled import polynomial
from optsmooth.smoothing.solvers.whittaker import Whittaker
from optsmooth.smoothing.task import Task

# The next three constants were chosen for the errors in values and slopes, over 19 test signals and
# 39 real series with noise added.
# Adaptive springs are learnt from the data, so their deviance is charged this for each change of
# their bandwidth by a factor of e. Order 3 has fewer ways to fit chance wiggles.
_CHARGES = {1: 1.5, 2: 2.0, 3: 1.0}
# This share of that charge is what they save by chance. They are used as far as they save more.
_BY_CHANCE = 2 / 3
# Each higher order starts with this much in its favour. It fits about as well, with better slopes.
_SMOOTHER = 5.0
# Even springs are tried at these multiples of the bandwidth that Stein's estimate prefers.
_BANDWIDTHS = 1.22 ** np.arange(-3, 7)
# Signal that is weak but everywhere shows only in the total. While the residuals of an adaptive fit
# exceed the variance that it assumed by this ratio, it is tried again for a smaller share of that.
_EXCESS, _SHARES = 1.1, (1.0, 0.5, 0.25, 0.1, 0.03)


def likeliest(task: Task, noise: Noise, orders: list[int]) -> Choice:
    """The adaptive choice for a least-squares task with noise. Norm 0 is chosen too."""
    trials = [_Model(task.changed(order=order), noise).trial() for order in orders]
    # A lower order that is nearly flat has no slopes to improve on.
    favours = np.cumsum([0.0, *(min(each.freedom, _SMOOTHER) for each in trials[:-1])])
    best = trials[int(np.argmin([each.deviance for each in trials] - favours))]
    order, share = best.task.settings.order, best.adaptation
    # Where jumps are what the weights have found, norm 1 makes them sharp and the rest level.
    norm = task.settings.norm or (1.0 if order == 1 and best.adapts else 2.0)
    task, mass = best.task.changed(norm=norm), task.mean_weight
    # The weights are relative to a penalty that depends on the noise alone.
    penalty = mass if norm == 2 else math.sqrt(mass * noise.variance)
    costs = best.springs.stiffness if norm == 2 else best.springs.prices
    if share < 1:
        even = best.even if norm == 2 else least_error(task.changed(adaptive=False), noise).penalty
        costs = costs**share * (even / penalty or costs) ** (1 - share)
    weights = np.pad(costs ** (1 / norm), (0, order), "edge")
    return Choice(replace(task, variation_weights=weights), penalty, best.deviance)


@dataclass(frozen=True, eq=False)
class _Trial:
    """One order's even penalty, its adaptive springs and their share.

    ``adapts`` says whether the adaptive ones are the likelier, and ``deviance`` is the lesser.
    ``freedom`` is the degrees of freedom of the even springs, beyond those of the flattest fit.
    """

    task: Task
    even: float
    springs: Springs
    adaptation: float
    adapts: bool
    freedom: float
    deviance: float


class _Model:
    """The normal model of one order, for data in deviations of their noise."""

    def __init__(self, task: Task, noise: Noise) -> None:
        self._task, self._noise, self._whittaker = task, noise, Whittaker(task)
        self._deviation = math.sqrt(noise.variance / task.mean_weight)
        centred = task.y - polynomial(task, task.settings.order - 1)
        self._y = np.where(task.seen, centred, 0.0) / self._deviation
        self._long_run = noise.absorbed(1, task.count) / noise.variance
        self._spread = float(np.var(task.y[task.seen] / self._deviation)) / self._long_run

    def trial(self) -> _Trial:
        even, plain = self._even()
        self._whittaker.stiffen(even / self._task.mean_weight)
        freedom = self._whittaker.df() - self._whittaker.order
        springs, deviance, changes = self._adaptive()
        charge = _CHARGES[self._whittaker.order] * changes
        gain, chance, adaptive = plain - deviance, _BY_CHANCE * charge, deviance + charge
        # As in James and Stein's rule, the share grows smoothly with the evidence.
        share = 1 - (chance / gain) ** 2 if gain > chance else 0.0
        return _Trial(
            self._task, even, springs, share, adaptive < plain, freedom, min(plain, adaptive)
        )

    def _even(self) -> tuple[float, float]:
        """The penalty of even springs, and their least deviance.

        Stein's estimate and the likelihood err in different ways, so it lies midway between them.
        """
        task, order = self._task, self._whittaker.order
        free = task.changed(norm=2.0, adaptive=False, shape=None, low=-math.inf, high=math.inf)
        stein, ratios = least_error(free, self._noise).penalty, _BANDWIDTHS ** (2 * order)
        springs = np.full(task.y.size - order, stein / task.mean_weight)
        deviances = np.array([self._judge(ratio * springs)[0] for ratio in ratios])
        likely = np.average(np.log(ratios), weights=np.exp((deviances.min() - deviances) / 2))
        return stein * math.exp(likely / 2), float(deviances.min())

    def _adaptive(self) -> tuple[Springs, float, float]:
        """The likeliest adaptive springs, their deviance, and their changes of log bandwidth."""
        task, noise, order = self._task, self._noise, self._whittaker.order
        tried = []
        for share in _SHARES:
            y = self._y / math.sqrt(share)
            springs = adapt(task, y, noise.autocorrelation, noise.caution)
            deviance, squares = self._judge(springs.stiffness)
            changes = float(np.abs(np.diff(np.log(springs.stiffness))).sum()) / (2 * order)
            springs = replace(springs, prices=springs.prices * math.sqrt(share))
            tried.append((springs, deviance, changes))
            if squares < _EXCESS * share * task.count:
                break
        return min(tried, key=lambda each: each[1] + _CHARGES[order] * each[2])

    def _judge(self, stiffness: FloatArray) -> tuple[float, float]:
        """−2·log likelihood under these springs, plus a constant, and the squared residuals."""
        model = self._whittaker
        model.stiffen(stiffness)
        x, bends = model.smooth(self._y)
        squares = float(model.weights @ (self._y - x) ** 2)
        misfit = (squares + stiffness @ bends**2) / self._long_run
        complexity = model.chain.log_determinant() - np.log(stiffness).sum()
        # No spring holds the first level, slope and curvature. Each may be as large as the series
        # over one stretch of the fit, which lets orders be compared.
        stretch = (self._task.clock[-1] - self._task.clock[0] + 1) / model.df()
        start = sum(math.log(self._spread / stretch ** (2 * k)) for k in range(model.order))
        return float(misfit + complexity + start), squares
