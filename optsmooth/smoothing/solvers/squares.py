"""Squared loss with norm 2: at a given penalty, one banded solve."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.banded.chain import Differences
from optsmooth.projection.banded.problem import Problem
from optsmooth.projection.banded.terms import Power
from optsmooth.smoothing.solvers.general import GeneralSolver
from optsmooth.smoothing.solvers.scaled import Scaled
from optsmooth.smoothing.task import Fit, Trial

_NO_KNOTS = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class SquaresFit:
    """A fit that works out its degrees of freedom and its proof only if they are asked for."""

    scaled: Scaled
    penalty: float
    rows: FloatArray

    @cached_property
    def x(self) -> FloatArray:
        return self.scaled.base + self.scaled.unit * self.rows[: self.scaled.structure.n]

    @property
    def knots(self) -> IntArray:
        return _NO_KNOTS

    @property
    def sizes(self) -> FloatArray:
        return np.empty(0)

    @cached_property
    def df(self) -> float:
        _factor(self.scaled, self.penalty)
        return float(self.scaled.weights @ self.scaled.structure.spread()[self.scaled.seen])

    @cached_property
    def gap(self) -> float:
        scaled, weight = self.scaled, self.penalty / self.scaled.mass
        terms = [scaled.misfit(), Power(scaled.varying, weight=weight, power=2)]
        pulls = scaled.weights * (self.rows[scaled.seen] - scaled.y)
        forces = [pulls, weight * self.rows[scaled.varying]]
        return Problem(scaled.structure, terms).gap(self.rows, forces)


def _factor(scaled: Scaled, penalty: float) -> None:
    stiffness = np.zeros(scaled.structure.size)
    stiffness[scaled.seen], stiffness[scaled.varying] = scaled.weights, penalty / scaled.mass
    scaled.structure.factor(stiffness)


class SquaresSolver(GeneralSolver):
    """The solver of a ``least_squares`` task with norm 2."""

    def penalised(self, penalty: float) -> Fit:
        scaled = self._scaled
        if not self._is_linear(penalty):
            return super().penalised(penalty)
        _factor(scaled, penalty)
        return SquaresFit(scaled, penalty, scaled.structure.solve(self._springs[1]))

    def trial(self, penalty: float) -> Trial:
        scaled = self._scaled
        if not self._is_linear(penalty):
            return super().trial(penalty)
        # Squared loss needs no copies of the rows.
        assert isinstance(scaled.structure, Differences)
        squares, df = scaled.structure.trial(*self._springs, penalty / scaled.mass)
        return Trial(squares * scaled.mass * scaled.unit**2, df, _NO_KNOTS)

    def _is_linear(self, penalty: float) -> bool:
        """Extreme penalties and too few values are limits, which the general solver takes."""
        scaled = self._scaled
        return 1e-6 < penalty / scaled.mass < 1e50 and scaled.y.size > self.settings.order

    @cached_property
    def _springs(self) -> tuple[FloatArray, FloatArray]:
        """The stiffness and the slope that the data give the rows."""
        scaled = self._scaled
        stiffness, slope = np.zeros((2, scaled.structure.size))
        stiffness[scaled.seen], slope[scaled.seen] = scaled.weights, -scaled.weights * scaled.y
        return stiffness, slope
