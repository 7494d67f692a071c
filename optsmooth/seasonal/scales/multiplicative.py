"""A pattern that grows with the level."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from optsmooth.errors import InputError
from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.seasonal.scales.base import MOST_GAIN, Scale
from optsmooth.series.observations import Observations


@dataclass(frozen=True)
class Multiplicative(Scale):
    """value = trend × seasonal × resid, which is a sum in logarithms."""

    name = identifier = "multiplicative"
    in_ratios = proportional = True

    @classmethod
    def of(cls, data: Observations, low: float, high: float) -> Self:
        if (data.values < 0).any():
            at = int((data.values < 0).argmax())
            raise InputError(
                f"A multiplicative model takes no negative values, but the series is "
                f'{data.values[at]:g} at {data.where(at)}. Use model="additive", or set '
                "that value to NaN."
            )
        return cls()

    def link(self, values: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.log(values)

    def inverse(self, linked: FloatArray) -> FloatArray:
        return np.exp(linked)

    def slope(self, values: FloatArray) -> FloatArray:
        return values

    def gain_on_other(self, ratios: FloatArray) -> FloatArray:
        """A difference is a factor that shrinks as the level grows."""
        return 1 / np.maximum(ratios, 1 / MOST_GAIN)

    def admits(self, values: FloatArray) -> BoolArray:
        return ~(values < 0)

    def remove(self, values: FloatArray, piece: FloatArray) -> FloatArray:
        # Dividing needs no logarithm, so it takes a later value that is zero or negative too.
        return self.cancel(values, piece)
