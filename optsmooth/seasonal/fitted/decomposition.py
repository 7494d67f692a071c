"""What an adjuster finds, on the regular grid, and on the scale where its parts add up."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from optsmooth.calendar import Effect
from optsmooth.projection.arrays import BoolArray, FloatArray, IntArray
from optsmooth.seasonal.fitted.outlook import Outlook
from optsmooth.seasonal.fitted.zeros import Zeros
from optsmooth.seasonal.scales import Scale

KINDS = ("spike", "shift", "shock", "seasonal_break")
# The share of a shock that is left after each step: X-13's rate for a temporary change in months.
SHOCK_DECAY = 0.7
# A shock has faded below rounding after this many steps.
_SHOCK_LIFE = 110
# Beside a long period, movements that recur more often than this in a cycle count as irregular.
TREND_CUTOFF = 3
# The largest of n squared normals is about 2·log n. This margin leaves about one false event in ten
# clean series.
_CRITICAL_MARGIN = 3.2


def critical_value(n: int) -> float:
    """The size of t that noise alone seldom exceeds at any of n dates: 3.7 for 180."""
    return math.sqrt(2 * math.log(n) + _CRITICAL_MARGIN)


class Event(NamedTuple):
    """Something abrupt, at a step of the grid."""

    step: int
    kind: str
    size: float
    t: float


class Disturbance(NamedTuple):
    """A span of steps in which the series left its usual course, and its furthest departure."""

    first: int
    last: int
    size: float = 0.0


def within(spans: Iterable[Disturbance], steps: IntArray) -> BoolArray:
    """Whether each step is in one of the spans."""
    inside = np.zeros(steps.size, bool)
    for each in spans:
        inside |= (steps >= each.first) & (steps <= each.last)
    return inside


def abrupt_parts(events: list[Event], n: int) -> dict[str, FloatArray]:
    """The shifts, the spikes and the shocks at each step."""
    pieces = {kind: np.zeros(n) for kind in ("shift", "spike", "shock")}
    for step, kind, size, _ in events:
        if kind == "shock":
            tail = pieces[kind][step : step + _SHOCK_LIFE]
            tail += size * SHOCK_DECAY ** np.arange(tail.size)
        elif kind in pieces:
            pieces[kind][step] += size
    return pieces | {"shift": np.cumsum(pieces["shift"])}


@dataclass(frozen=True, eq=False)
class Regression:
    """The coefficients of a calendar effect, or, if ``effect`` is ``None``, of the user's own.

    Attributes
    ----------
    terms : pandas.DataFrame or None
        The ``term``, ``size`` and ``error`` to report, where the coefficients are too many to read.
    means : numpy.ndarray or None
        What is taken off each of the user's regressors.
    """

    effect: Effect | None
    coefficients: FloatArray
    errors: FloatArray
    terms: pd.DataFrame | None = None
    means: FloatArray | None = None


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
    events, structural_events : list of Event
        Those to report, and those of the structural model, which may have been only a pilot.
    variances : dict
        Those of the errors in ``"trend"`` and ``"seasonal"``.
    innovations : numpy.ndarray or None
        The standardised errors of one-step forecasts, if the method makes any.
    amounts : dict
        The amounts of smoothing, in the method's own terms.
    other_scale : float
        The weight in the seasonal, up to a half, of the fit on the scale that was not chosen.
    country : str or None
        That whose holidays were asked for.
    disturbances : sequence of Disturbance
        The spans that were found, and were kept from informing the patterns.
    gains : numpy.ndarray or None
        What the patterns and calendar effects are multiplied by at each step, where they follow the
        level in part as on the other scale. The last is for all later steps.
    """

    scale: Scale
    is_seasonal: bool
    trend: FloatArray
    patterns: list[Any]
    weights: FloatArray
    events: list[Event]
    structural_events: list[Event]
    regressions: list[Regression]
    variances: dict[str, FloatArray]
    innovations: FloatArray | None
    amounts: dict[str, float]
    outlook: Outlook
    zeros: Zeros
    other_scale: float = 0.0
    country: str | None = None
    disturbances: Sequence[Disturbance] = ()
    gains: FloatArray | None = None

    def gain_at(self, steps: IntArray) -> FloatArray | float:
        """What the patterns and calendar effects are multiplied by at each step."""
        if self.gains is None:
            return 1.0
        return self.gains[np.where(steps < 0, 0, np.minimum(steps, self.gains.size - 1))]

    @property
    def last_step(self) -> int:
        """The last step that the fit saw. A spike has no weight, and nor has a disturbance."""
        seen = [*np.flatnonzero(self.weights)[-1:], *(each.step for each in self.structural_events)]
        return int(max([*seen, *(each.last for each in self.disturbances)], default=0))
