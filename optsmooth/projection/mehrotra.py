"""One step of Mehrotra's predictor and corrector, for inequalities with slacks."""

from __future__ import annotations

from collections.abc import Callable

from optsmooth.projection.arrays import FloatArray

_TO_BOUNDARY = 0.995


def mehrotra_step(
    newton: Callable[[FloatArray | float], tuple[FloatArray, FloatArray]],
    slack: FloatArray,
    pushes: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The changes of the point, the slacks and their multipliers ``pushes``.

    ``newton(kept)`` gives the changes of the point and of the multipliers that aim at
    slack·pushes = kept·pushes.
    """
    ratio, total = slack / pushes, slack @ pushes

    def longest(by_slack: FloatArray, by_pushes: FloatArray) -> float:
        return -1 / min((by_slack / slack).min(), (by_pushes / pushes).min(), -1.0)

    by_pushes = newton(0.0)[1]
    by_slack = -slack - ratio * by_pushes
    length = longest(by_slack, by_pushes)
    predicted = (slack + length * by_slack) @ (pushes + length * by_pushes)
    centre = (predicted / total) ** 3 * total / slack.size

    kept = (centre - by_slack * by_pushes) / pushes
    step, by_pushes = newton(kept)
    by_slack = kept - slack - ratio * by_pushes
    length = _TO_BOUNDARY * longest(by_slack, by_pushes)
    return length * step, length * by_slack, length * by_pushes
