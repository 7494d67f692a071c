"""A structure with its terms, and the proof that a point minimises them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.banded.terms import Term

# An objective below this counts as an exact fit. Callers scale their data to a size near one.
NEGLIGIBLE = 1e-9


class Structure(Protocol):
    """A linear map from unknowns to rows. The first ``n`` rows are the unknowns themselves."""

    n: int
    size: int

    def rows(self, x: FloatArray) -> FloatArray: ...
    def rounding(self, size: float) -> FloatArray: ...
    def balance(self, forces: FloatArray) -> tuple[FloatArray, FloatArray]: ...
    def factor(self, stiffness: FloatArray) -> None: ...
    def solve(self, slope: FloatArray) -> FloatArray: ...


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise the sum of the terms, of which the first is the misfit to the data."""

    structure: Structure
    terms: Sequence[Term]

    def objective(self, rows: FloatArray) -> float:
        """The sum of the costs."""
        return sum(term.value(rows[term.rows] - term.offset) for term in self.terms)

    def gap(self, rows: FloatArray, forces: Sequence[FloatArray]) -> float:
        """A relative bound on suboptimality and infeasibility, from a force for each term.

        The rows are worked out again from the unknowns. A given row stands only where it agrees
        with them to rounding, so that a difference can be exactly zero though floats cannot show
        it. Forces that do not balance are charged over twice the largest misfit.
        """
        structure, misfit = self.structure, self.terms[0]
        x = rows[: structure.n]
        fresh = structure.rows(x)
        grain = structure.rounding(max(float(np.abs(x).max()), 1.0))
        rows = np.where(np.abs(fresh - rows) <= 16 * grain, rows, fresh)
        total, slack, violation = np.zeros(structure.size), 0.0, 0.0
        for term, force in zip(self.terms, forces, strict=True):
            v, admitted = rows[term.rows] - term.offset, term.admit(force)
            total[term.rows] += admitted
            slack += term.slack(v, admitted)
            violation = max(violation, term.violation(v))
        reach = 2 * np.abs(rows[misfit.rows] - misfit.offset).max()
        net, blur = structure.balance(total)
        slack += reach * np.maximum(np.abs(net) - blur, 0.0).sum()
        slack -= np.abs(forces[0]) @ grain[misfit.rows]
        # A high power magnifies every error, so the gap is that of its root.
        power = max(getattr(misfit, "power", 2) / 2, 1)
        objective = self.objective(rows)
        # No cost is negative, so the objective is a bound too.
        gap = max(min(slack, objective) / (objective + NEGLIGIBLE) / power, violation, 0.0)
        return float(gap) if np.isfinite(slack + violation) else np.inf
