"""Mehrotra's predictor-corrector method, finished on the face that it identifies."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from optsmooth.errors import ConvergenceError
from optsmooth.projection.arrays import BoolArray, FloatArray
from optsmooth.projection.banded.barriers import Barrier, Budget, Clamp, Split, Walls
from optsmooth.projection.banded.bordered import Border, Eliminated, System
from optsmooth.projection.banded.problem import NEGLIGIBLE, Problem
from optsmooth.projection.banded.sphere import Sphere
from optsmooth.projection.banded.terms import Ball, Huber, Peak, Power, Side, Term, Values, Zero
from optsmooth.projection.solution import Solution

_MOST_STEPS = 400
# Knots stand out only well beyond the accuracy that the objective needs.
TOLERANCE = 1e-13
# Where the minimiser is not unique, rounding would push the point about without this resistance.
_DRAG = 1e-8


@dataclass(frozen=True, eq=False)
class Point:
    """The rows, each term's force, the gap that they prove, and each term's last stiffness."""

    rows: FloatArray
    forces: list[FloatArray]
    gap: float
    iterations: int
    stiffness: list[FloatArray | float]


def _start(term: Term, v: FloatArray, mu: float) -> Barrier:
    """The barrier of a term, with each product of slack and multiplier near ``mu``."""
    match term:
        case Power(power=2):
            return Barrier(term.weight, v)
        case Power():
            return Split(v, mu, term.weight, term.power, term.tilt)
        case Huber():
            return Split(v, mu, term.weight * term.threshold, give=1 / term.weight)
        case Peak():
            room = 2 * term.value(v) + 2 * v.size * mu
            return Walls(v, mu, [1.0, -1.0], room, 0.0, 1 / term.weight)
        case Ball(norm=1):
            return Budget(v, mu, term.radius)
        case Ball(norm=2):
            return Sphere(v, mu, term.radius)
        case Ball():
            return Walls(v, mu, [1.0, -1.0], term.radius, term.radius)
        case Side():
            return Walls(v, mu, [term.sign], 0.0, term.scale)
    assert isinstance(term, Zero)
    return Clamp(term.stiffness, v)


class _Newton:
    """The current point, and Newton's equations at it."""

    def __init__(self, problem: Problem, rows: FloatArray, mu: float) -> None:
        self.problem, self.structure, self.rows = problem, problem.structure, rows
        self.parts = [(t, _start(t, rows[t.rows] - t.offset, mu)) for t in problem.terms]
        self.barriers = [barrier for _, barrier in self.parts]
        self.drag = 0.0
        # A structure may have its own way with borders.
        self._factorise: Callable[[FloatArray, list[Border]], System] = getattr(
            self.structure, "bordered", partial(Eliminated, self.structure)
        )

    def _gather(self, pieces: list[FloatArray | float]) -> FloatArray:
        total = np.zeros(self.structure.size)
        for (term, _), piece in zip(self.parts, pieces, strict=True):
            total[term.rows] += piece
        return total

    def factor(self, extra: list[FloatArray | float] | None = None) -> None:
        """Linearise, with ``extra`` springs that pull each term's rows to zero."""
        for term, barrier in self.parts:
            barrier.linearise(self.rows[term.rows] - term.offset)
        stiffness = self._gather([barrier.stiffness for barrier in self.barriers])
        stiffness[: self.structure.n] += self.drag
        self._pull: FloatArray | None = None
        if extra is not None:
            stiffness += self._gather(extra)
            misses = (self.rows[term.rows] - term.offset for term, _ in self.parts)
            self._pull = self._gather([k * miss for k, miss in zip(extra, misses, strict=True)])
        borders = {
            at: Border(term.rows, barrier.border, barrier.corner)
            for at, (term, barrier) in enumerate(self.parts)
            if barrier.border is not None
        }
        self._bordered = list(borders)
        self._system = self._factorise(stiffness, list(borders.values()))

    def direct(self, target: float, correct: bool) -> float:
        """Find the step that aims at ``target``, and return how far it can be followed."""
        slopes, rests = zip(*(each.aim(target, correct) for each in self.barriers), strict=True)
        slope = self._gather(list(slopes))
        if self._pull is not None:
            slope += self._pull
        dsigma = np.zeros(len(self.parts))
        self.step, dsigma[self._bordered] = self._system.solve(
            slope, np.array(rests)[self._bordered]
        )
        longest = np.inf
        for (term, barrier), own, move in zip(self.parts, slopes, dsigma, strict=True):
            dv = self.step[term.rows]
            force = barrier.stiffness * dv + own
            if barrier.border is not None:
                force += barrier.border * move
            longest = min(longest, barrier.direct(dv, move, force))
        return longest if np.isfinite(self.step.sum()) else np.nan

    def predict(self, extra: list[FloatArray | float] | None = None) -> float:
        """Factorise, and find the step to the solution itself. NaN means that digits ran out."""
        try:
            self.factor(extra)
            return self.direct(0.0, False)
        except (np.linalg.LinAlgError, RuntimeError):
            return np.nan

    def point(self, steps: int) -> Point:
        forces = [barrier.force for barrier in self.barriers]
        stiffness = [barrier.stiffness for barrier in self.barriers]
        gap = self.problem.gap(self.rows, forces)
        if gap > 1e-10:
            # Stiff springs magnify rounding in their forces. One more solve takes most of it out.
            net = np.zeros(self.structure.size)
            net[: self.structure.n] = self.structure.balance(self._gather(list(forces)))[0]
            shift = self.structure.solve(net)
            mended = [each.force + each.stiffness * shift[term.rows] for term, each in self.parts]
            if (other := self.problem.gap(self.rows, mended)) < gap:
                forces, gap = mended, other
        return Point(self.rows, forces, gap, steps, stiffness)

    def product(self, step: float = 0.0) -> float:
        return sum(barrier.product(step) for barrier in self.barriers)

    def advance(self, step: float) -> None:
        self.rows = self._system.consistent(self.rows + step * self.step)
        for barrier in self.barriers:
            barrier.advance(step)


def minimise(
    problem: Problem, x: FloatArray, *, size: float | None = None, tolerance: float = TOLERANCE
) -> Point:
    """The best point reached from ``x``, which must be inside every Euclidean budget.

    ``size`` is a generous guess at the objective, by default its value at ``x``. The caller
    judges the gap.
    """
    with np.errstate(all="ignore"):
        rows = problem.structure.rows(x)
        size = max(problem.objective(rows) if size is None else size, NEGLIGIBLE)
        newton = _Newton(problem, rows, size / problem.structure.n)
        return _iterate(problem, newton, size, tolerance)


def _iterate(problem: Problem, newton: _Newton, size: float, tolerance: float) -> Point:
    pairs = sum(barrier.pairs for barrier in newton.barriers)
    if not pairs:
        # The second step of a least-squares problem refines the first.
        for _ in range(2):
            newton.factor()
            newton.direct(0.0, False)
            newton.advance(1.0)
        return newton.point(1)
    best, vanishing, unmet, idle = None, [], 1.0, 0
    for steps in range(1, _MOST_STEPS + 1):
        product = newton.product()
        objective = problem.objective(newton.rows) + NEGLIGIBLE
        left = product / objective
        scale = min(objective, size) / problem.structure.n
        newton.drag = (
            scale * max(1e-16 / max(left, 1e-13), _DRAG) if unmet < 1e-6 else scale * _DRAG
        )
        longest = newton.predict()
        if not longest > 0:
            break
        if left < max(1e-7, tolerance) and unmet < 1e-6:
            here, vanishing = newton.point(steps), [each.vanishing() for each in newton.barriers]
            idle = 0 if best is None or here.gap < best.gap / 2 else idle + 1
            best = here if best is None or here.gap < best.gap else best
            settled = left < tolerance and (best.gap < 1e5 * tolerance or idle > 2)
            if settled or idle > 30:
                break
        share = (newton.product(min(longest, 1.0)) / product) ** 3
        plain, longest = longest, newton.direct(np.clip(share, 1e-6, 1) * product / pairs, True)
        if longest < max(0.2 * min(plain, 1.0), 0.02):
            # The second-order term misleads when the predictor is far from feasible.
            longest = newton.direct(np.clip(share, 0.5, 1) * product / pairs, False)
        if not longest > 1e-12:
            break
        step = min(1.0, 0.99 * longest)
        newton.advance(step)
        unmet *= 1 - step
    if best is None:
        return newton.point(steps)
    newton.drag = 1e-3 * scale
    # The misfit's rows are left free: they would only repeat what the others settle.
    holds = [None, *vanishing[1:]]
    rows = _snap(problem, _polish(newton, holds), holds)
    gap = problem.gap(rows, best.forces)
    if gap > max(1e-8, 10 * best.gap):
        rows = _snap(problem, here.rows, holds)
        gap = problem.gap(rows, best.forces)
    return (
        replace(here, rows=rows, forces=best.forces, gap=gap)
        if gap < 1e3 * best.gap + 1e-8
        else best
    )


def _polish(newton: _Newton, holds: list[BoolArray | None]) -> FloatArray:
    """One full step, in which the rows on their way to a kink or a limit are held there."""
    springs = [
        0.0 if held is None else 1e8 * held * barrier.stiffness
        for held, barrier in zip(holds, newton.barriers, strict=True)
    ]
    return newton.rows + (newton.step if newton.predict(springs) >= 0 else 0.0)


def _snap(problem: Problem, rows: FloatArray, holds: list[BoolArray | None]) -> FloatArray:
    rows = rows.copy()
    for term, held in zip(problem.terms, holds, strict=True):
        if held is not None:
            rows[term.rows] = np.where(held, term.offset, rows[term.rows])
    return rows


def break_ties(problem: Problem, x: FloatArray, first: Point, weight: Values) -> Point:
    """Among the minimisers, the one with the least weighted sum of squared misfits.

    A small enough multiple of that sum leaves a linear programme's minimum unchanged. The forces
    of the ``first`` minimiser show when the multiple is small enough.
    """
    misfit = problem.terms[0]
    squares = float(np.sum(weight * (first.rows[misfit.rows] - misfit.offset) ** 2))
    objective = problem.objective(first.rows)
    if objective < NEGLIGIBLE or squares < NEGLIGIBLE**2:
        return first
    for share in (1e-2, 1e-4, 1e-6):
        pull = Power(
            misfit.rows, misfit.offset, weight=weight * share * objective / squares, power=2
        )
        second = minimise(replace(problem, terms=[*problem.terms, pull]), x)
        gap = problem.gap(second.rows, first.forces)
        if gap < 1e-8 + 2 * first.gap:
            return replace(second, forces=first.forces, gap=gap, stiffness=second.stiffness[:-1])
    return first


def require_proof(point: Point, problem: Problem) -> None:
    """Raise ConvergenceError unless the point is proved to be a minimiser."""
    if not point.gap <= 1e-6:
        best = Solution(
            x=point.rows[: problem.structure.n],
            objective=problem.objective(point.rows),
            dual=np.concatenate(point.forces),
            iterations=point.iterations,
            _certify=partial(_regap, problem, [force.size for force in point.forces]),
        )
        raise ConvergenceError(
            f"The fit could be proved only to a gap of {point.gap:.1e}, because the problem needs "
            "more digits than floats have. Try a lower order or a less extreme amount.",
            best,
        )


def _regap(problem: Problem, sizes: list[int], x: FloatArray, dual: FloatArray) -> float:
    return problem.gap(problem.structure.rows(x), np.split(dual, np.cumsum(sizes)[:-1]))
