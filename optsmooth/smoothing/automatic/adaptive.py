"""The weights of an adaptive variation: small where the series moves fast.

The *span* of a difference is the length of the shortest window around it in which the fit bends
clearly more than noise would. A stretch of L noisy values pulls on a difference of order k with a
force of about σ·L^(k − ½), so that is the penalty which keeps a span free of false knots. Spans and
a pilot fit are found from each other, starting from a rough fit so that no feature is lost.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.jit import kernel
from optsmooth.projection.mnorm.taut import at
from optsmooth.smoothing.solvers.whittaker import Whittaker
from optsmooth.smoothing.task import Task


@dataclass(frozen=True)
class _Rule:
    """The constants of one order, for noise of unit size and a span of L rows.

    They are free of scale, and gave the least error over a dozen test signals of several lengths.
    """

    # A window bends clearly when Σ |Δᵏx|·L^(k − ½) reaches this.
    clear: float
    # The pilot's bandwidth, as a share of L.
    bandwidth: float
    # The pilot's cost turns from squared to absolute where |Δᵏx|·bandwidth^(k + ½) passes this.
    corner: float
    # The last penalty, as a multiple of bandwidth^(k − ½).
    penalty: float


_RULES = {1: _Rule(4, 0.9, 1.0, 1.4), 2: _Rule(28, 0.37, 0.6, 0.45), 3: _Rule(80, 0.38, 0.45, 0.2)}
# The first pilot is nearly the data, and no span is ever shorter than half a row.
_FIRST_SPAN, _LEAST_SPAN = 1.5, 0.5
# Spans grow by a factor each round, and this many rounds reach thousands of rows.
_ROUNDS = 20


@dataclass(frozen=True, eq=False)
class Springs:
    """Each difference's penalty under norm 2 and under norm 1, for unit noise and unit weights."""

    stiffness: FloatArray
    prices: FloatArray


def adapt(task: Task, y: FloatArray, autocorrelation: float, caution: float) -> Springs:
    """The springs learnt from ``y``, which is a task's data in deviations of their noise.

    A window must bend ``caution`` times as clearly as usual.
    """
    order, n = task.settings.order, task.y.size
    rule, model = _RULES[order], Whittaker(task)
    spacing = np.abs(np.gradient(task.clock))
    running = np.cumsum(np.pad([model.weights, spacing], ((0, 0), (1, 0))), axis=1)
    bends, (force, resistance) = np.zeros(n - order), np.empty((2, n - order))
    longest = _FIRST_SPAN
    for _ in range(_ROUNDS + 1):
        _measure(
            bends, running, order, caution * rule.clear, rule.bandwidth, autocorrelation, longest,
            force, resistance,
        )  # fmt: skip
        corner = rule.corner * force / resistance
        stiffness = resistance / np.sqrt(1 + (bends / corner) ** 2)
        model.stiffen(stiffness)
        bends, longest = model.smooth(y)[1], 2.0 * n
    return Springs(stiffness, rule.penalty * force)


@kernel
def _measure(
    bends: FloatArray,
    running: FloatArray,
    order: int,
    clear: float,
    share: float,
    rho: float,
    longest: float,
    force: FloatArray,
    resistance: FloatArray,
) -> None:
    """Find each span, and write the noise's force on its bandwidth and that of the data's weight.

    ``running`` has the running sums of the weights and of the spacings.
    The spans of neighbours differ by two rows at most, so each search starts from the last.
    """
    m = bends.size
    total = np.zeros(m + 1)
    for i in range(m):
        total[at(i + 1)] = total[at(i)] + abs(bends[at(i)])
    half = 0
    for i in range(m):
        half = max(half - 1, 0)
        while True:
            start, stop, length = max(i - half, 0), min(i + half + 1, m), 2.0 * half + 1
            rows = stop + order - start
            weight = (running[0, at(stop + order)] - running[0, at(start)]) / rows
            spacing = (running[1, at(stop + order)] - running[1, at(start)]) / rows
            # The long-run variance, reached gradually as windows outlast the noise's memory.
            variance = weight * (1 + 2 * rho / (1 - rho + 2 / (share * length + 1)))
            score = (total[at(stop)] - total[at(start)]) * weight * np.sqrt(length / variance)
            for _ in range(order - 1):
                score *= length * spacing
            if weight > 0 and (score >= clear or length >= longest):
                break
            half += 1
        if score > clear:
            length = max(length * (clear / score) ** (1 / (order - 0.5)), length - 2, _LEAST_SPAN)
        bandwidth, lever = share * min(length, longest), 1.0
        for _ in range(order - 1):
            lever *= bandwidth * spacing
        force[at(i)] = lever * np.sqrt(variance * bandwidth)
        resistance[at(i)] = weight * (lever * bandwidth) ** 2
