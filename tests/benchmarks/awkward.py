"""Seeded polyhedra that are sparse, tied and badly scaled, each judged in exact arithmetic.

Usage: python tests/benchmarks/awkward.py [count] [first seed]
"""

import sys
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from optsmooth import ConvergenceError, InfeasibleError
from optsmooth.projection import project_polyhedron

KINDS = ("decimals", "powers", "ties", "units")
NORMS = (2, 1, np.inf)


class Case(NamedTuple):
    """Ax ≤ b in the first `count` rows, and equality in the rest. `inside` is None if empty."""

    y: np.ndarray
    A: np.ndarray
    b: np.ndarray
    count: int
    norm: float
    weights: np.ndarray
    inside: np.ndarray | None

    def solve(self):
        A, b, k = self.A, self.b, self.count
        return project_polyhedron(
            self.y, A[:k], b[:k], A[k:], b[k:], norm=self.norm, weights=self.weights
        )


def draw(seed):
    """Many rows pass through one point, some rows repeat, and one case in seven is empty."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % 4]
    n = rng.integers(2, 41)
    shape = (rng.integers(1, 3 * n // 2 + 2), n)
    if kind == "decimals":
        A = (10 ** rng.uniform(-2.5, 2.5, shape)).round(3)
    else:
        A = 10.0 ** rng.integers(0, 5, shape) if kind == "powers" else rng.integers(1, 4, shape)
    A = A * rng.choice([-1.0, 1.0], shape) * (rng.random(shape) < rng.uniform(1, 6) / n)
    if rng.random() < 0.3:
        A = np.vstack([A, A[rng.integers(len(A), size=3)] - A[rng.integers(len(A), size=3)], A[:1]])
        A = rng.permutation(A)
    count = len(A) - rng.integers(0, len(A) // 2 + 1) * (rng.random() < 0.5)
    inside = rng.integers(0, 4, n).astype(float)
    b = A @ inside
    b[:count] += rng.integers(0, 3, count) * (rng.random(count) < rng.choice([0, 0.5]))
    walls = [(-np.eye(n), np.zeros(n))] * (rng.random() < 0.7)
    walls += [(np.eye(n), np.full(n, rng.choice([3.0, 1e6])))] * (rng.random() < 0.3)
    if empty := seed % 7 == 0:
        mix = rng.integers(1, 4, len(A)) * (rng.random(len(A)) < 4 / len(A))
        walls.append((-mix[None] @ A, -mix[None] @ b - 1))
    for rows, limits in walls:
        A, b, count = np.vstack([rows, A]), np.append(limits, b), count + len(rows)
    y = rng.integers(-9, 10, n) * float(rng.random() < 0.8)
    weights = rng.integers(1, 4, n).astype(float) if rng.random() < 0.3 else np.ones(n)
    if kind == "units":
        rows, units = 2.0 ** rng.integers(-20, 21, len(A)), 2.0 ** rng.integers(-10, 11, n)
        A, b, inside, y = A * rows[:, None] * units, b * rows, inside / units, y / units
    return Case(y, A, b, count, NORMS[seed % 3], weights, None if empty else inside)


def exact(values):
    return np.array([Fraction(value) for value in values.tolist()], object)


def times(A, vector):
    """The product, with no rounding."""
    rows, columns = np.nonzero(A)
    product = np.zeros(len(A), object)
    np.add.at(product, rows, exact(A[rows, columns]) * exact(vector)[columns])
    return product


def verdict(case):
    """ "right", or what is wrong. None of the package's own checks is used."""
    y, A, b, count, norm, weights, inside = case
    try:
        found = case.solve()
    except ConvergenceError:
        return "ConvergenceError"
    except InfeasibleError as error:
        proof = error.certificate
        cancels = np.abs(times(A.T, proof)) <= 1e-13 * (np.abs(proof) @ np.abs(A))
        holds = proof[:count].min() >= 0 and cancels.all() and times(b[None], proof)[0] < 0
        return "called empty" if inside is not None else "right" if holds else "bad certificate"
    if inside is None:
        return "called feasible"
    x, dual, scales = found.x, found.dual, np.sqrt(weights) if norm == 2 else weights
    distance = np.linalg.norm(scales * (x - y), norm)
    excess = (times(A, x) - exact(b)).astype(float)
    excess[count:] = np.abs(excess[count:])
    if np.any(excess > 1e-8 * (np.abs(A) @ (np.abs(x) + np.abs(y) + 1e-4 * distance) + np.abs(b))):
        return "outside"
    # The multipliers give a half-space that holds the polyhedron. It must be as far away as x.
    # Where they are huge and cancel, their own last digit is allowed for.
    digit = np.spacing(np.abs(dual))
    normal = np.maximum(np.abs(times(A.T, dual).astype(float)) - 16 * digit @ np.abs(A), 0) / scales
    steep = np.linalg.norm(normal, {1: np.inf, 2: 2, np.inf: 1}[norm])
    depth = float(exact(dual) @ (times(A, y) - exact(b)))
    doubt = 16 * digit @ (np.abs(A) @ (np.abs(x) + np.abs(y)))
    bound = (depth + doubt) / steep if steep else 0.0
    if dual[:count].min(initial=0) < 0 or bound < (1 - 1e-6) * distance - 1e-12:
        return "not proved nearest"
    # Nor may x be nearer than that half-space, by way of its small breaches.
    return "too near" if depth - doubt > (1 + 1e-6) * distance * steep + 1e-12 else "right"


if __name__ == "__main__":
    size, first = (int(each) for each in [*sys.argv[1:], *("10000", "0")[len(sys.argv) - 1 :]])
    tally = Counter()
    for seed in range(first, first + size):
        tally[outcome := verdict(draw(seed))] += 1
        if outcome != "right":
            print(f"seed {seed} ({KINDS[seed % 4]}, norm {NORMS[seed % 3]}): {outcome}", flush=True)
    print(dict(tally))
