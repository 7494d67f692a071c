"""The trend as a part of the problem: a spline, and a step at each of some dates."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.ndimage import uniform_filter1d

from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.fitted.decomposition import Decomposition, abrupt_parts
from optsmooth.seasonal.variation.budgets import (
    Limit,
    Part,
    differences,
    fit_within,
    imitate,
    is_close,
)
from optsmooth.seasonal.variation.cycles import LONG
from optsmooth.seasonal.variation.splines import open_basis

# The knots of a trend whose budget is left to the data start at about this number.
_FIRST_KNOTS = 250
# No trend has more, since the solver's time grows with them.
_MOST_KNOTS = 20_000
# The harmonics of a long period that are kept out of the trend. Faster ones cost it too much.
_HARMONICS = 24


@dataclass(frozen=True, eq=False)
class Spline:
    """The series of n steps whose differences of this order are zero between evenly set knots."""

    n: int
    order: int
    spacing: int

    @property
    def knots(self) -> IntArray:
        """The steps at which it can change."""
        if self.spacing == 1:
            return np.arange(self.n - self.order) + (self.order + 1) // 2
        return np.arange(self.spacing, self.n - (self.order > 1), self.spacing)

    @property
    def stretch(self) -> float:
        """The coefficients' differences, as a multiple of the series' own."""
        return float(self.spacing) ** (self.order - 1)

    def basis(self) -> sparse.csr_array:
        """The matrix that gives the series from its coefficients."""
        if self.spacing == 1:
            return sparse.eye_array(self.n, format="csr")
        return open_basis(np.arange(self.n) / self.spacing, self.knots.size + 1, self.order - 1)

    def bends(self) -> sparse.csr_array:
        """The matrix that gives the change at each knot, times ``stretch``."""
        return differences(self.knots.size + self.order, self.order)


@dataclass(frozen=True, eq=False)
class Trend:
    """The coefficients are the spline's, and then the level after each of the ``shifts``.

    Unless ``shifts_are_free``, they are paid for from the ``budget``.
    """

    spline: Spline
    shifts: IntArray
    part: Part
    budget: float
    shifts_are_free: bool

    def changes(self, coefficients: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The change at each knot, and the size of each shift."""
        smooth, levels = np.split(coefficients, [self.spline.knots.size + self.spline.order])
        return self.spline.bends() @ smooth / self.spline.stretch, np.diff(levels, prepend=0.0)

    def whole_budget(self, coefficients: FloatArray) -> float:
        """The limit on the variation of the fitted trend, with its shifts."""
        sizes = np.abs(self.changes(coefficients)[1]).sum()
        return self.budget + self.shifts_are_free * _shift_cost(self.spline.order) * sizes


def _shift_cost(order: int) -> int:
    """The variation of a unit step, in differences of this order."""
    return 2 ** (order - 1)


def _gradual(pilot: Decomposition) -> FloatArray:
    """The pilot's trend without its shifts, centred."""
    gradual = pilot.trend - abrupt_parts(pilot.events, pilot.trend.size)["shift"]
    return gradual - gradual.mean()


def finest_spacing(n: int) -> int:
    """The least spacing of the knots of a series of n steps."""
    return math.ceil(n / _MOST_KNOTS)


def needed_spacing(pilot: Decomposition, order: int) -> int:
    """A spacing of the knots at which a spline can follow the pilot's trend."""
    gradual, n = _gradual(pilot), pilot.trend.size
    variance = float(np.median(pilot.variances["trend"]))
    spacing = math.ceil(n / _FIRST_KNOTS)
    while spacing > finest_spacing(n):
        spline = Spline(n, order, spacing)
        basis = spline.basis()
        if is_close(basis @ imitate(basis, spline.bends(), gradual), gradual, variance):
            return spacing
        spacing //= 2
    return finest_spacing(n)


def pilot_budget(pilot: Decomposition, spline: Spline) -> float:
    """The variation of the pilot's gradual trend, in movements that outlast a short cycle.

    Quicker wiggles cancel in the average. A budget for them would be spent on the pattern.
    """
    bends = spline.bends()
    changes = bends @ imitate(spline.basis(), bends, _gradual(pilot)) / spline.stretch
    cycle = max((each.period for each in pilot.patterns), default=1)
    window = 1 if cycle > LONG else max(round(cycle / spline.spacing), 1)
    return float(np.abs(uniform_filter1d(changes, window)).sum())


def _amplitudes(n: int, period: float, harmonics: int) -> FloatArray:
    """The matrix that gives a series' amplitudes of the cosines and sines of a period.

    A taper keeps slower movements from leaking into them, and a quadratic has none at all.
    """
    steps = np.arange(n)
    angles = 2 * np.pi * np.outer(steps / period, np.arange(1, harmonics + 1))
    waves = np.hstack([np.cos(angles), np.sin(angles)])
    taper = np.sin(np.pi * (steps + 0.5) / n) ** 2
    powers = np.vander(np.linspace(-1, 1, n), 3)
    tapered = taper * powers.T
    waves -= powers @ np.linalg.solve(tapered @ powers, tapered @ waves)
    return waves.T * (2 * taper / taper.sum())


def _wave_limits(pilot: Decomposition, spline: Spline, part: Part, least: float) -> list[Limit]:
    """Limits that keep the waves of each long period out of the trend.

    Such a wave costs a trend almost nothing, and the loss cannot tell which part has it. A true
    trend has a little of each wave, most of all at a shift. So the amplitudes must be near those
    of the pilot's trend, as well as the part can follow that.
    """
    periods = [each.period for each in pilot.patterns if each.period > LONG]
    counts = [min(_HARMONICS, int(period / (2 * spline.spacing))) for period in periods]
    if not any(counts):
        return []
    (nearest,), _ = fit_within(pilot.trend - pilot.trend.mean(), [part], 2)
    basis = spline.basis()
    levels = sparse.csr_array((0, nearest.size - basis.shape[1]))
    limits = []
    for period, count in zip(periods, counts, strict=True):
        amplitudes = _amplitudes(spline.n, period, count)
        rows = sparse.block_diag([sparse.csr_array(amplitudes @ basis), levels], "csr")
        leeway = float(np.abs(amplitudes @ _gradual(pilot)).sum())
        limits.append(Limit(rows, max(leeway, least), centre=rows @ nearest))
    return limits


def trend_within(
    pilot: Decomposition, spline: Spline, budget: float, shifts_are_free: bool, least: float
) -> Trend:
    """Any trend within the budget. No limit on its waves is below ``least``."""
    # A spline with a knot at every step can make any shift by itself, at the same price.
    apart = shifts_are_free or (budget and spline.spacing > 1)
    dates = np.array([each.step for each in pilot.events if apart and each.kind == "shift"], int)
    passed = np.searchsorted(dates, np.arange(spline.n), "right")
    levels = open_basis(passed, dates.size + 1, 0)[:, 1:]
    jumps = differences(dates.size + 1)[:, 1:] * (spline.stretch * _shift_cost(spline.order))

    paid = jumps[:0] if shifts_are_free else jumps
    changes = Limit(sparse.block_diag([spline.bends(), paid], "csr"), budget * spline.stretch)
    design = sparse.hstack([spline.basis(), levels], "csr")
    waves = _wave_limits(pilot, spline, Part(design, [changes]), least)
    return Trend(spline, dates, Part(design, [changes, *waves]), budget, shifts_are_free)
