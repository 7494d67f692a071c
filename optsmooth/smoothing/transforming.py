"""A fitted amount, applied to other data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.smoothing.axis import Axis
from optsmooth.smoothing.curve.function import Curve
from optsmooth.smoothing.fitted import Fitted
from optsmooth.smoothing.inputs import Inputs, prepare
from optsmooth.smoothing.settings import Settings

# Steps within this ratio of each other are the same step. The lengths of months differ by a tenth.
_SAME_STEP = 1.25


@dataclass(frozen=True, eq=False)
class OtherData:
    """New data, and the part of them to fit: all, or on a finer grid all but the rows it adds."""

    whole: Inputs
    part: Inputs

    @classmethod
    def checked(cls, data: Any, weights: Any, fitted: Fitted) -> OtherData:
        """The caller's data and weights, for the transform of a fit."""
        whole, old = prepare(data, weights, _carried(fitted)), fitted.inputs.axis
        if _step_ratio(whole.axis, old) >= 1:
            return cls(whole, whole)
        kept = whole.task.seen | np.isin(old.locate(whole.dates), old.clock)
        return cls(whole, whole.at_dates(np.flatnonzero(kept)))

    def settings(self, fitted: Fitted) -> Settings:
        """Those of the fit, at the penalty that smooths the part over the same length of time."""
        settings = _carried(fitted)
        if not settings.penalty or settings.adaptive:
            # Adaptive weights are learnt in the new steps, and carry the unit.
            return settings
        # A sum over the dates grows as 1 / step, and a difference of order k shrinks as step^k.
        order, power, norm = settings.order, settings.power, settings.norm
        rate = (order if norm == np.inf else order * norm - 1) + (power != np.inf)
        ratio = _step_ratio(self.part.axis, fitted.inputs.axis)
        return replace(settings, penalty=settings.penalty / ratio**rate)

    def smoothed(self, fitted: Fitted) -> Any:
        """A fit of the part, at every row and in the form of the data."""
        whole = self.whole
        curve: FloatArray = fitted.curve
        if self.part is not whole:
            curve = Curve(fitted).at(self.part.axis.locate(whole.dates))
        return whole.data.wrap(whole.by_row(curve))


def _carried(fitted: Fitted) -> Settings:
    """The fitted kind and penalty. Dates that were placed by their number stay so."""
    given = fitted.given
    settings = replace(
        fitted.task.settings,
        multiplicative=given.multiplicative,
        low=given.low,
        high=given.high,
        reweighted=given.follows_noise,
    )
    if settings.max_changes is not None and settings.debias:
        return settings
    return replace(settings, penalty=fitted.fit.penalty, keep=None, budget=None, max_changes=None)


def _step_ratio(new: Axis, old: Axis) -> float:
    """The new step over the old, or one if they are alike or cannot be compared."""
    if not new.is_like(old):
        return 1.0
    ratio = abs(new.step / old.step)
    return 1.0 if 1 / _SAME_STEP < ratio < _SAME_STEP else ratio
