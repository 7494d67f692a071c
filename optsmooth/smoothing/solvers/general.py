"""Every order, norm, loss and shape, by the structured solver."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from optsmooth.errors import InfeasibleError
from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.projection.banded.interior import Point, break_ties, minimise, require_proof
from optsmooth.projection.banded.lines import fit_lines
from optsmooth.projection.banded.problem import Problem
from optsmooth.projection.banded.terms import Ball, Power, Term, Zero, dual_norm, fit_cost
from optsmooth.smoothing.settings import SHAPES
from optsmooth.smoothing.solvers.scaled import Scaled
from optsmooth.smoothing.task import Fit, PlainFit, Task, Trial, trial_of

# Above this power, the unit must be near the largest residual, or the loss overflows.
_STEEP = 6


def _needed_rows(task: Task) -> IntArray | None:
    """The rows to solve for, if bridging the others afterwards gives a best fit."""
    settings, seen = task.settings, task.seen
    curved = settings.shape in ("convex", "concave")
    if settings.norm != 1 or seen.all() or settings.order == 3 or (settings.order == 1 and curved):
        return None
    if any(each is not None for each in (task.variation_weights, task.floor, task.ceiling)):
        return None
    if settings.order == 2 and (settings.bounded or settings.anchored):
        seen = seen.copy()
        seen[[0, -1]] = True
    return np.flatnonzero(seen)


class GeneralSolver:
    """The solver of any task."""

    def __init__(self, task: Task) -> None:
        self.task, self.settings = task, task.settings
        self._rows = _needed_rows(task)
        self._part = task if self._rows is None else task.select(self._rows)
        if self.settings.order == 1 and self.settings.shape not in ("convex", "concave"):
            self._part = replace(self._part, times=None)
        self._scaled = Scaled(self._part)
        self._kinks: FloatArray | None = None

    def within(self, radius: float) -> PlainFit:
        settings, least = self.settings, self.settings.least_budget
        loose = self._unpenalised(radius)
        if loose is not None and self.task.variation(loose.x) <= radius * (1 + 1e-12):
            return loose
        if radius < least:
            raise InfeasibleError(
                f"With anchored=True, the bounds need a budget of at least {least:g}, "
                f"not {radius:g}."
            )
        if radius == least:
            return self._flattest
        scaled = self._scaled_for(radius)
        ball = Ball(scaled.varying, scaled.anchor, radius=radius / scaled.unit, norm=settings.norm)
        return self._solve(scaled, ball, None)

    def penalised(self, penalty: float) -> Fit:
        settings, scaled = self.settings, self._scaled
        costless = self._part.y.size <= settings.order and not settings.anchored
        if penalty == 0 or costless or (self._is_allowed() and self._is_flat()):
            loose = self._unpenalised(np.inf)
            assert loose is not None
            return replace(loose, penalty=penalty)
        if penalty == np.inf or (settings.norm == np.inf and penalty >= self._flattest.penalty):
            return replace(self._flattest, penalty=penalty)
        if _STEEP < settings.power < np.inf:
            # Keeping the data as they are would cost this much, which bounds the loss.
            whole = self._part.variation(self._part.filled) ** (2 if settings.norm == 2 else 1)
            unit = (penalty * whole / scaled.mass) ** (1 / settings.power)
            low, high = (self._minimax_error(radius) for radius in (np.inf, settings.least_budget))
            scaled = Scaled(self._part, min(max(unit, low), high))
        weight = math.exp(min(max(math.log(penalty) + scaled.log_rate, -138), 138))
        return self._solve(
            scaled, fit_cost(scaled.varying, scaled.anchor, weight, settings.norm), penalty
        )

    def trial(self, penalty: float) -> Trial:
        return trial_of(self.task, self.penalised(penalty))

    def debiased(self, fit: Fit, knots: IntArray) -> Fit:
        if fit.penalty == 0:
            return fit
        order, scaled = self.settings.order, self._scaled
        if _STEEP < self.settings.power < np.inf:
            scaled = Scaled(self._part, float(np.abs(self.task.residuals(fit.x)).max()))
        knots = knots if self._rows is None else np.searchsorted(self._rows, knots)
        span = scaled.structure.order(order)
        flat = np.delete(np.arange(span.start, span.stop), knots - (order + 1) // 2)
        clamp = scaled.structure.clamp(flat) if flat.size else None
        refit = self._solve(scaled, clamp, fit.penalty, loose=True)
        return replace(refit, gap=max(refit.gap, fit.gap))

    @cached_property
    def _flattest(self) -> PlainFit:
        least = self.settings.least_budget
        scaled = self._scaled_for(least)
        return self._solve(scaled, scaled.structure.clamp(scaled.varying), None)

    def _minimax_error(self, radius: float) -> float:
        readings = self.task.readings
        readings = readings and replace(readings, weights=np.ones(readings.y.size))
        unweighted = replace(self.task, weights=np.ones(1), readings=readings).changed(power=np.inf)
        return unweighted.loss(GeneralSolver(unweighted).within(radius).x)

    def _scaled_for(self, radius: float) -> Scaled:
        power = self.settings.power
        if _STEEP < power < np.inf:
            return Scaled(self._part, self._minimax_error(radius))
        if 2 < power < np.inf:
            squares = GeneralSolver(self.task.changed(power=2.0)).within(radius)
            return Scaled(self._part, float(np.sqrt(np.mean(self.task.residuals(squares.x) ** 2))))
        return self._scaled

    def _differences(self, order: int) -> FloatArray:
        """Those of the data, with zeros for any that rounding explains."""
        structure, y = self._scaled.structure, self._part.filled
        rows, span = structure.rows(y), structure.order(order)
        return np.where(np.abs(rows) > structure.rounding(np.abs(y).max()), rows, 0.0)[span]

    def _is_flat(self) -> bool:
        anchor = self.settings.anchored and self._part.filled[0]
        return not (anchor or self._differences(self.settings.order).any())

    def _is_allowed(self) -> bool:
        """Whether the data themselves are a fit: a value a date, with the shape and the bounds."""
        settings, y = self.settings, self._part.filled
        order, sign = SHAPES[settings.shape] if settings.shape else (0, 0.0)
        low, high = self._part.limits
        inside = np.all(low <= y) and np.all(y <= high) and not self._part.loses_by_reading
        return bool(inside and (not order or (sign * self._differences(order) >= 0).all()))

    def _unpenalised(self, radius: float) -> PlainFit | None:
        """The fit under the shape and bounds alone, unless it is plainly over ``radius``."""
        if not self._is_allowed():
            if not radius and self._part.y.size > self.settings.order:
                return None
            return self._solve(self._scaled_for(np.inf), None, 0.0, loose=True)
        y = self._part.filled
        if self._part.variation(y) > radius * (1 + 1e-12) and not self._is_flat():
            return None
        bends = self._differences(self.settings.order)
        return self._finish(y.copy(), bends, 0.0, float(self.task.count), 0.0)

    def _solve(
        self, scaled: Scaled, variation: Term | None, penalty: float | None, loose: bool = False
    ) -> PlainFit:
        """``loose`` says that no cost decides the values in gaps, so a faint one must."""
        settings, structure = self.settings, scaled.structure
        if settings.low == settings.high:
            return self._finish(scaled.base, np.zeros(0), penalty or 0.0, 0.0, 0.0)
        flat = np.arange(structure.size)[variation.rows] if isinstance(variation, Zero) else None
        terms = [scaled.misfit(), *([variation] if variation else []), *scaled.limits(flat)]
        span = structure.order(settings.order)
        if loose and not self._part.seen.all():
            terms.append(Power(span, weight=1e-10, power=2))
        problem = Problem(structure, terms)
        point = self._lines(scaled, problem) or self._interior(scaled, problem)
        if penalty is None:
            assert variation is not None
            price = dual_norm(point.forces[1], settings.norm)
            if settings.norm == 2 and price:
                price = price / variation.radius if isinstance(variation, Ball) else np.inf
            penalty = price and math.exp(min(math.log(price) - scaled.log_rate, 709.0))
            penalty = np.inf if price == np.inf else penalty
        grain = structure.rounding(scaled.largest / scaled.unit)[span]
        bends = np.where(np.abs(point.rows[span]) > grain / 8, point.rows[span], 0.0) * scaled.unit
        x = scaled.base + scaled.unit * point.rows[: structure.n]
        counted = settings.norm == 1 and scaled.shape_order in (0, settings.order)
        df = np.count_nonzero(bends) + settings.order if counted else _leverage(problem, point)
        return self._finish(x, bends, penalty, min(float(df), scaled.y.size), point.gap)

    def _lines(self, scaled: Scaled, problem: Problem) -> Point | None:
        """The point by the active-set method, where that applies and succeeds."""
        settings, term = self.settings, problem.terms[-1]
        applies = settings.least_squares and (settings.order, settings.norm) == (2, 1)
        weighted = self.task.variation_weights is not None
        if not applies or weighted or settings.anchored or not isinstance(term, Ball | Power):
            return None
        amount = {"radius": term.radius} if isinstance(term, Ball) else {"penalty": term.weight}
        data = scaled.y, scaled.weights, self._part.clock
        x, self._kinks, force, steps = fit_lines(*data, guess=self._kinks, **amount)  # type: ignore[arg-type]
        rows = scaled.structure.rows(x)
        rows[term.rows] = self._kinks
        forces = [scaled.weights * (x - scaled.y), force]
        point = Point(rows, forces, problem.gap(rows, forces), steps, [])
        return point if point.gap < 1e-7 else None

    def _interior(self, scaled: Scaled, problem: Problem) -> Point:
        power, start = self.settings.power, np.zeros(scaled.structure.n)
        point = minimise(
            problem, start, size=start.size / power if _STEEP < power < np.inf else None
        )
        if power == np.inf:
            point = break_ties(problem, start, point, scaled.weights)
        require_proof(point, problem)
        return point

    def _finish(
        self, x: FloatArray, bends: FloatArray, penalty: float, df: float, gap: float
    ) -> PlainFit:
        """Mend what rounding has blurred, and put back the rows that were left out."""
        settings = self.settings
        if settings.order == 1 and bends.size:
            x = x[np.maximum.accumulate(np.append(0, np.arange(1, x.size) * (bends != 0)))]
        if settings.shape in ("increasing", "decreasing"):
            x = (np.maximum if settings.shape == "increasing" else np.minimum).accumulate(x)
        knots = np.flatnonzero(bends) if settings.norm == 1 else np.empty(0, np.int64)
        weights = self.task.variation_weights
        sizes = bends[knots] / (1.0 if weights is None else weights[knots])
        knots = knots + (settings.order + 1) // 2
        if self._rows is not None:
            whole = np.full(self.task.y.size, np.nan)
            whole[self._rows] = x
            x, knots = self.task.bridge(whole), self._rows[knots]
        return PlainFit(np.clip(x, *self.task.limits), penalty, knots, sizes, float(df), gap)


def _leverage(problem: Problem, point: Point) -> float:
    """Σ ∂x/∂y: the degrees of freedom of a fit that has no knots to count."""
    structure, misfit = problem.structure, problem.terms[0]
    residual = point.rows[misfit.rows] - misfit.offset
    # Rows that the fit passes through are infinitely stiff, which the covariances cannot carry.
    natural = np.abs(point.forces[0]).sum() / (np.abs(residual).sum() + 1e-12) + 1e-12
    own = np.clip(point.stiffness[0], 1e-9 * natural, 1e7 * natural)
    stiffness = np.zeros(structure.size)
    for term, springs in zip(problem.terms, [own, *point.stiffness[1:]], strict=True):
        stiffness[term.rows] += springs
    structure.factor(stiffness)
    return float(np.clip(own * structure.spread()[misfit.rows], 0, 1).sum())  # type: ignore[attr-defined]
