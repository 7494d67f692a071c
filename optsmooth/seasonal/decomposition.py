"""What an adjuster finds, on the regular grid and in additive form: logarithms, if need be."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from optsmooth.projection.arrays import FloatArray
from optsmooth.series.calendar import Effect


class Event(NamedTuple):
    """Something abrupt, at a step of the grid."""

    step: int
    kind: str
    size: float
    t: float


@dataclass(frozen=True, eq=False)
class Regression:
    """The coefficients of a calendar effect, or, if ``effect`` is ``None``, of the user's own."""

    effect: Effect | None
    coefficients: FloatArray
    errors: FloatArray


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The parts of a series. What they leave over is the irregular.

    Attributes
    ----------
    trend : numpy.ndarray
        With its level shifts.
    weights : numpy.ndarray
        How much each value counts toward the pattern, from 0 to 1.
    patterns : list
        For each period, an object with ``period``, ``at(steps)`` and ``log_mean(steps)``.
    variances : dict
        Those of the errors in ``"trend"`` and ``"seasonal"``.
    innovations : numpy.ndarray or None
        The standardised errors of one-step forecasts, if the method makes any.
    amounts : dict
        The amounts of smoothing, in the method's own terms.
    """

    multiplicative: bool
    is_seasonal: bool
    trend: FloatArray
    patterns: list[Any]
    weights: FloatArray
    events: list[Event]
    regressions: list[Regression]
    variances: dict[str, FloatArray]
    innovations: FloatArray | None
    amounts: dict[str, float]
