"""A pattern in a share, which is squeezed as the share nears its floor or its ceiling."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from optsmooth.errors import InputError
from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.seasonal.scales.base import Scale
from optsmooth.series.observations import Observations

# No factor takes a share to its bound, so a correction stops this share of the range short of it.
_NEAREST = 1e-12


@dataclass(frozen=True)
class Logit(Scale):
    """The odds, (value − low) / (high − value), are a product of factors.

    A value on a bound has no odds. If the data have one, both distances gain a ``margin``, as both
    counts gain a half in the empirical logit.
    """

    name = identifier = "logit"
    in_ratios = True

    low: float
    high: float
    margin: float = 0.0

    @classmethod
    def of(cls, data: Observations, low: float, high: float) -> Self:
        if not (math.isfinite(low) and math.isfinite(high) and low < high):
            raise InputError(
                "A logit model needs the floor and the ceiling of the share, such as 0 and 100. "
                "Give them with bounds=."
            )
        cls(low, high).check(data)
        known = data.values[~np.isnan(data.values)]
        distances = np.minimum(known - low, high - known)
        inside = distances[distances > 0] if distances.any() else np.array([high - low])
        # A margin changes the odds of every value, so a few on a bound get only a small one.
        by_share = np.mean(distances == 0) * np.median(inside)
        return cls(low, high, float(min(inside.min() / 2, by_share)))

    def check(self, data: Observations) -> None:
        if (outside := (data.values < self.low) | (data.values > self.high)).any():
            at = int(outside.argmax())
            raise InputError(
                f"A logit model takes values from {self.low:g} to {self.high:g}, but the series is "
                f"{data.values[at]:g} at {data.where(at)}. Widen bounds, or set that value to NaN."
            )

    def _distances(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        return values - self.low + self.margin, self.high - values + self.margin

    def total(self, values: FloatArray) -> FloatArray:
        above, below = self._distances(values)
        with np.errstate(divide="ignore"):
            return above / below

    def link(self, values: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.log(self.total(values))

    def inverse(self, linked: FloatArray) -> FloatArray:
        from scipy.special import expit

        width = self.high - self.low + 2 * self.margin
        return np.clip(self.low - self.margin + width * expit(linked), self.low, self.high)

    def slope(self, values: FloatArray) -> FloatArray:
        above, below = self._distances(values)
        return above * below / (above + below)

    @property
    def limits(self) -> tuple[float, float]:
        return self.low, self.high

    def piece_between(self, before: FloatArray, after: FloatArray) -> FloatArray:
        gap = _NEAREST * (self.high - self.low)
        reachable = np.where(
            before == after, after, np.clip(after, self.low + gap, self.high - gap)
        )
        return super().piece_between(before, reachable)

    def admits(self, values: FloatArray) -> BoolArray:
        return ~np.isinf(self.link(values))

    def notes(self) -> list[str]:
        notes = [
            f"Percentages are changes in the odds of a share from {self.low:g} to {self.high:g}."
        ]
        if self.margin:
            notes.append(
                f"Some values lie on a bound, where there are no odds. So the odds are measured "
                f"from {self.margin:.3g} beyond each bound."
            )
        return notes
