"""Noise that is normal on the fit's scale."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.seasonal.components.state import Component, Fit
from optsmooth.statespace.histories import LEAST_RATIO
from optsmooth.statespace.model import NOISE, Block, Prior, Variance

# The log variances of all the components have priors, of which only the differences between the
# centres matter. They are for monthly data, and were set on simulated series and on agreement with
# official adjustments. A small rate below the centre lets a component vanish at little cost.
_PRIOR = Prior(centre=0.0, below=0.5)


@dataclass(frozen=True, eq=False)
class Noise(Component):
    """White noise, and what it takes to stand out from it.

    Attributes
    ----------
    threshold : float
        The size of t at which an event is real.
    log_slopes : float
        The sum over the values of the logarithm of the scale's slope. Taking it off makes the
        evidence on one scale comparable with that on another.
    zeros : frozenset of int
        The steps whose values are zero, in a fit of logarithms. Each is a spike of −100%.
    """

    threshold: float
    log_slopes: float
    zeros: frozenset[int] = field(default=frozenset(), kw_only=True)

    def states(self, n: int) -> tuple[list[Block], list[Variance]]:
        return [], [Variance("noise", NOISE, _PRIOR)]

    def cost(self, fit: Fit) -> float:
        return self.log_slopes

    def thresholds(self, fit: Fit) -> FloatArray | float:
        """The ``threshold`` for a spike, a shift or a shock: one, or a row for each step."""
        return self.threshold

    def nearly_normal(self, fit: Fit) -> BoolArray:
        """The steps that have a value whose noise is normal, but for heavy tails."""
        return fit.filtered.observed

    def spike_size(self, step: int, size: float) -> float:
        """A spike of this size in what the filter sees, as a piece on the fit's scale."""
        return math.log(LEAST_RATIO) if step in self.zeros else size
