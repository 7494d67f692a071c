"""What every solver returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from optsmooth.projection.arrays import FloatArray


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """A point, with the multipliers that prove it optimal.

    Attributes
    ----------
    x : numpy.ndarray
        The minimiser.
    objective : float
        The value there. For a projection, this is the distance.
    dual : numpy.ndarray
        The multipliers, as each function describes them.
    iterations : int
        The number of steps that the solver took.
    """

    x: FloatArray
    objective: float
    dual: FloatArray
    iterations: int
    # A picklable function of (x, dual) that holds the problem's data and none of the solver's work.
    _certify: Callable[[FloatArray, FloatArray], float] = field(repr=False)

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @cached_property
    def gap(self) -> float:
        """A relative bound on suboptimality and infeasibility, recomputed from `x` and `dual`.

        ``dataclasses.replace(solution, x=other).gap`` judges another point by the same proof.
        """
        return float(self._certify(np.asarray(self.x, float), np.asarray(self.dual, float)))
