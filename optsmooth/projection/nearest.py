"""The nearest point of a polyhedron, by the first method whose answer can be proved."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optsmooth.errors import ConvergenceError
from optsmooth.projection import digits
from optsmooth.projection.arrays import EPS, FloatArray
from optsmooth.projection.constraints import Constraints, column_units
from optsmooth.projection.distance import Distance, Offer
from optsmooth.projection.emptiness import contradiction
from optsmooth.projection.euclidean import shortest_point
from optsmooth.projection.solution import Solution
from optsmooth.projection.sparse.linear import least_breach, least_largest, least_sum
from optsmooth.projection.sparse.quadratic import minimise_quadratic
from optsmooth.projection.sparse.saddle import Saddle
from optsmooth.projection.sparse.scaling import Scaled

Method = Callable[[Distance], Iterable[Offer]]


class _Try(NamedTuple):
    """The settings of :class:`Scaled` and :class:`Saddle`. What defeats one seldom defeats all."""

    balance: float
    zoom: float
    ease: float


# By norm. The simplex takes a pivot for each unknown or so, and the ∞-norm a whole stage.
MOST_UNKNOWNS = {1: 200_000, 2: 5_000_000, np.inf: 10_000}
# A gap that ends the search at once.
_EXACT = 1e-9
# A contradiction by this share of its terms is no accident of rounding, so no point is sought.
_PLAIN_MARGIN = 1e-7
_TRIES = (
    _Try(0.0, 1.0, 1e-13),
    _Try(1.0, 1.0, 1e-10),
    _Try(0.5, 1e3, 1e-14),
    _Try(1.0, 1e-3, 1e-13),
    _Try(0.0, 1e-3, 1e-8),
)
# The most entries that a sparse matrix may have as a plain one, for the method of subcones.
_MOST_PLAIN_ENTRIES = 10_000_000
# With fewer entries in use than this, the factors are cheap however they fill in.
_LIGHT_ENTRIES = 5000
# The multiplications that plain arrays make in the time of one at each interior point.
_PLAIN_ADVANTAGE = 30


# Overflow in a method that fails only makes an offer that is turned down.
@np.errstate(all="ignore")
def nearest_point(problem: Distance, preferred: Sequence[Method] = ()) -> Solution:
    """The projection with its proof, or InfeasibleError with a checked certificate.

    The ``preferred`` methods are tried before the usual ones.
    """
    constraints, is_small = problem.constraints, digits.is_within_reach(problem)
    best: Solution | None = None
    faint: list[FloatArray] = []
    for x, dual, steps, doubtful in _offers(problem, [*preferred, *_methods(problem)]):
        if x is None:
            found = contradiction(constraints, dual, np.abs(problem.y))
            if found and found.margin > _PLAIN_MARGIN:
                raise found.error(constraints)
            faint += [found.proof] if found else []
        elif np.isfinite(x).all() and np.isfinite(dual).all():
            solution = Solution(
                x=x,
                objective=problem.to(x),
                dual=constraints.admit(dual),
                iterations=steps,
                _certify=problem.gap,
            )
            if solution.gap <= _EXACT:
                best = solution
                if not (is_small and (doubtful or problem.sway(x, dual) > _EXACT)):
                    return solution
            elif best is None or solution.gap < best.gap:
                best = solution
    for proof in faint:
        size = np.abs(problem.y) + (0 if best is None else np.abs(best.x))
        if found := contradiction(constraints, proof, size):
            raise found.error(constraints)
    if best is None:
        raise ConvergenceError(
            "The constraints are so nearly contradictory that no point can be found, nor a proof "
            "that there is none. Rescale the unknowns, or loosen the constraints."
        )
    return best._proved()


def feasible_point(constraints: Constraints) -> FloatArray:
    """A short point that meets plain constraints, in units that suit them, or InfeasibleError."""
    units = column_units(constraints.A)
    try:
        return nearest_point(Distance(np.zeros(units.size), units, 2, constraints)).x.copy()
    except ConvergenceError:
        return nearest_point(Distance(np.zeros(units.size), units, 1, constraints)).x.copy()


def _methods(problem: Distance) -> list[Method]:
    """The methods to try, with the one that is likely to be quickest first."""
    A, quick = problem.constraints.A, _by_interior_points if problem.norm == 2 else _by_simplex
    methods: list[Method] = [
        partial(method, each) for each in _TRIES for method in (quick, _by_easing)
    ]
    if digits.is_within_reach(problem):
        methods[2:] = [digits.in_long_arithmetic]
    if problem.norm == 2 and problem.scales.all():
        if not sparse.issparse(A):
            methods.insert(0, _by_subcones)
        elif _fits_plain(problem):
            methods.insert(2, _by_subcones)
    return methods


def _offers(problem: Distance, methods: list[Method]) -> Iterator[Offer]:
    constraints = problem.constraints
    if constraints.violation(problem.y) <= 4 * EPS:
        yield Offer(problem.y.copy(), np.zeros(constraints.b.size), 0)
    for method in methods:
        with suppress(FloatingPointError):
            yield from method(problem)


def _fits_plain(problem: Distance) -> bool:
    return (
        bool(problem.scales.all()) and math.prod(problem.constraints.A.shape) <= _MOST_PLAIN_ENTRIES
    )


def _fills_in(problem: Distance, system: Saddle) -> bool:
    """Whether the factors are so full that subcones are quicker, as when entries lie at random."""
    m, n = system.G.shape
    if system.G.nnz < _LIGHT_ENTRIES or not _fits_plain(problem):
        return False
    return _PLAIN_ADVANTAGE * system.work() > m * n * min(m, n)


def _by_subcones(problem: Distance) -> Iterator[Offer]:
    constraints, y, scales = problem.constraints.plain(), problem.y, problem.scales
    moved = replace(constraints, A=constraints.A / scales, b=constraints.b - constraints.A @ y)
    for step, dual, steps, _ in shortest_point(moved, 4 * EPS * (constraints.sizes @ np.abs(y))):
        yield Offer(None if step is None else y + step / scales, dual, steps)


def _by_interior_points(settings: _Try, problem: Distance) -> Iterator[Offer]:
    scaled = Scaled(problem, settings.balance, settings.zoom)
    places = np.arange(scaled.costs.size + 1)
    H = sparse.csr_array((scaled.costs**2, places[:-1], places))
    system = Saddle(H, scaled.rows, settings.ease)
    if settings is _TRIES[0] and _fills_in(problem, system):
        yield from _by_subcones(problem)
    for z, prices, steps in minimise_quadratic(system, scaled.limits, scaled.count):
        yield Offer(scaled.point(z), scaled.multipliers(prices), steps)


def _by_simplex(settings: _Try, problem: Distance) -> list[Offer]:
    return (least_sum if problem.norm == 1 else least_largest)(
        Scaled(problem, settings.balance, settings.zoom)
    )


def _by_easing(settings: _Try, problem: Distance) -> list[Offer]:
    return least_breach(Scaled(problem, settings.balance, settings.zoom))
