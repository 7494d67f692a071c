"""A task as terms for the structured solver, in units that make its numbers near one."""

from __future__ import annotations

import math

import numpy as np

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.banded.chain import Differences
from optsmooth.projection.banded.copies import WithCopies
from optsmooth.projection.banded.terms import Rows, Side, Term
from optsmooth.smoothing.settings import SHAPES
from optsmooth.smoothing.task import Task, loss_term


def polynomial(task: Task, degree: int) -> FloatArray:
    """The least-squares polynomial of the data, at every row."""
    clock, seen = task.clock, slice(None) if task.count == task.y.size else task.seen
    y = task.y[seen]
    left, fit, basis = y - y[0], np.zeros(clock.size), [np.ones(clock.size)]
    # Each power of time is made orthogonal to the lower ones at the rows that have a value.
    for _ in range(degree if y.size > degree else 0):
        power = basis[-1] * (clock - clock[clock.size // 2])
        for lower in basis:
            power -= lower * (power[seen] @ lower[seen] / (lower[seen] @ lower[seen]))
        basis.append(power)
    for each in basis:
        fit += each * (left @ each[seen] / (each[seen] @ each[seen]))
    return y[0] + fit


class Scaled:
    """The problem in (x − ``base``) / ``unit``, with weights that average one."""

    def __init__(self, task: Task, unit: float | None = None) -> None:
        self.task, settings = task, task.settings
        self.shape_order = SHAPES[settings.shape][0] if settings.shape else 0
        self.structure: Differences | WithCopies = task.differences(
            max(settings.order, self.shape_order)
        )
        # What neither the variation nor the limits can see is taken out, which saves digits.
        free = 0 if settings.shape or settings.bounded else settings.order - 1
        self.base = np.zeros(task.y.size) if settings.anchored else polynomial(task, free)
        if settings.bounded:
            self.base = np.clip(self.base, settings.low, settings.high)
        self.seen: Rows = (
            slice(0, task.count) if task.count == task.y.size else np.flatnonzero(task.seen)
        )
        centred, weights = (task.y - self.base)[task.seen], task.seen_weights
        if task.loses_by_reading:
            assert task.readings is not None
            centred, weights = (
                task.readings.y - self.base[task.readings.rows],
                task.readings.weights,
            )
            self.seen = slice(self.structure.size, self.structure.size + centred.size)
            self.structure = WithCopies(self.structure, task.readings.rows)
        self.largest = float(np.abs(centred).max())
        relative = centred / (self.largest or 1.0)
        spread = self.largest * math.sqrt(relative @ relative / relative.size)
        self.unit = unit or spread or 1.0
        self.y = centred / self.unit
        self.mass = float(weights.sum()) / weights.size
        self.weights = weights / self.mass
        self.varying: Rows = self.structure.order(settings.order)
        self.anchor: FloatArray | float = 0.0
        if settings.anchored:
            self.varying = np.append(0, np.arange(self.varying.start, self.varying.stop))
            self.anchor = np.where(self.varying == 0, -self.base[0] / self.unit, 0.0)

    @property
    def log_rate(self) -> float:
        """The logarithm of the factor that takes a penalty into these units."""
        settings = self.task.settings
        power, norm = (1 if each == np.inf else each for each in (settings.power, settings.norm))
        return (norm - power) * math.log(self.unit) - math.log(self.mass)

    def misfit(self) -> Term:
        """The loss."""
        return loss_term(self.task.settings, self.seen, self.y, self.weights, self.unit)

    def limits(self, flat: np.ndarray | None = None) -> list[Term]:
        """The shape and the bounds. ``flat`` lists rows that another term holds at zero."""
        settings, n = self.task.settings, self.task.y.size
        terms: list[Term] = [
            Side(slice(0, n), (bound - self.base) / self.unit, sign=sign)
            for bound, sign in zip(self.task.limits, (1.0, -1.0), strict=True)
            if np.isfinite(bound).all()
        ]
        if settings.shape:
            span = self.structure.order(self.shape_order)
            rows = np.arange(span.start, span.stop)
            if flat is not None and self.shape_order == settings.order:
                rows = np.setdiff1d(rows, flat)
            elif flat is not None and self.shape_order > settings.order:
                rows = rows[~(np.isin(rows - n, flat) & np.isin(rows - n + 1, flat))]
            if rows.size:
                terms.append(Side(rows, sign=SHAPES[settings.shape][1], scale=n**-self.shape_order))
        return terms
