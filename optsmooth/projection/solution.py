"""What every solver returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from optsmooth.errors import ConvergenceError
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

    def _proved(self, tolerance: float = 1e-7) -> Self:
        """This solution, unless its gap is too large for it to pass as the answer."""
        if not self.gap <= tolerance:
            raise ConvergenceError(
                f"The answer could be proved only to a gap of {self.gap:.1e}, because the problem "
                "is too close to singular. Rescale the unknowns, or drop nearly equal rows or "
                "columns. The error's attribute best holds the point.",
                self,
            )
        return self


def share(excess: float, size: float) -> float:
    """``excess`` as a share of ``size``, from 0 to 1, where 0 of 0 is 0."""
    return float(excess / max(abs(size), excess)) if excess > 0 else 0.0 if excess <= 0 else np.inf
