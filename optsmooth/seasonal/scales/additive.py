"""A pattern whose size does not depend on the level."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.scales.base import MOST_GAIN, Scale


@dataclass(frozen=True)
class Additive(Scale):
    """value = trend + seasonal + resid."""

    name = identifier = "additive"

    def link(self, values: FloatArray) -> FloatArray:
        return values

    def inverse(self, linked: FloatArray) -> FloatArray:
        return linked

    def slope(self, values: FloatArray) -> FloatArray:
        return np.ones_like(values)

    def gain_on_other(self, ratios: FloatArray) -> FloatArray:
        """A factor is a difference that grows with the level."""
        return np.clip(ratios, 0.0, MOST_GAIN)
