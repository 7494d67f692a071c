"""Cones, polytopes and polyhedra, against scipy, HiGHS and daqp."""

import pickle
from dataclasses import replace

import daqp
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.optimize import linprog, nnls

from optsmooth import InfeasibleError, InputError
from optsmooth.projection import (
    chebyshev_weights,
    euclidean_weights,
    is_pareto_minimal,
    project_cone,
    project_polyhedron,
    project_polytope,
)

seeds = st.integers(0, 10**6)


def draw(rng, *shape):
    """Small integers force ties and dependent rows."""
    return (
        rng.integers(-2, 3, shape).astype(float) if rng.random() < 0.6 else rng.normal(size=shape)
    )


def polyhedron(rng, feasible=True):
    n, m, k = rng.integers(1, 8), rng.integers(1, 12), rng.integers(0, 3)
    A, E, inside = draw(rng, m, n), draw(rng, k, n), draw(rng, n)
    b = A @ inside + rng.integers(0 if feasible else -2, 3, m)
    return 3 * draw(rng, n), A, b, E, E @ inside


def least_distance(y, A, b, E, e, w, norm):
    n = y.size
    spread = np.eye(n) if norm == 1 else np.ones((n, 1))
    rows = np.block([[np.diag(w), -spread], [-np.diag(w), -spread], [A, 0 * A @ spread]])
    cost = np.append(np.zeros(n), np.ones(spread.shape[1]))
    limits = np.concatenate([w * y, -w * y, b])
    return linprog(cost, rows, limits, np.hstack([E, 0 * E @ spread]), e, bounds=(None, None))


def test_reference_values():
    cone = project_cone([1, 2], [[1, 1], [0, 1]])
    np.testing.assert_allclose([*cone.coefficients, cone.objective], [0, 1.5, 0.5**0.5])
    np.testing.assert_allclose(project_polyhedron([0, 0], np.eye(2), [-1, -2]).x, [-1, -2])
    np.testing.assert_allclose(project_polyhedron([0, 0], [[2, 2]], [2], [[1, 1]], [1]).x, 0.5)
    with pytest.raises(InfeasibleError, match=r"A_ub\[0\], A_eq\[0\]") as error:
        project_polyhedron([0, 0], [[2, 2], [1, 0]], [1, 9], [[1, 1]], [1])
    assert error.value.rows == (0, 2)
    chebyshev = project_polyhedron([0, 0], [[0, -1]], [-1], norm=np.inf)
    np.testing.assert_allclose(chebyshev.x, [0, 1], atol=1e-12)


@given(seeds)
def test_cone_agrees_with_nnls_at_any_scale_of_the_generators(seed):
    rng = np.random.default_rng(seed)
    G = draw(rng, rng.integers(1, 9), rng.integers(1, 14))
    y, scaled = draw(rng, len(G)), G * 10 ** rng.uniform(-6, 6, G.shape[1])
    found = project_cone(y, scaled)
    assert found.objective <= np.linalg.norm(G @ nnls(G, y)[0] - y) + 1e-10
    assert found.coefficients.min() >= 0
    np.testing.assert_allclose(scaled @ found.coefficients, found.x, atol=1e-12)
    assert found.gap < 1e-9


@pytest.mark.parametrize("shape", [(80, 300), (200, 100), (100, 100)])
def test_large_cones_with_repeated_generators(shape):
    rng = np.random.default_rng(0)
    G, y = rng.normal(size=shape) + 0.3, rng.normal(size=shape[0])
    for generators in (G, np.hstack([G, G, G[:, :50] + G[:, 50:100]])):
        np.testing.assert_allclose(project_cone(y, generators).x, G @ nnls(G, y)[0], atol=1e-9)


@given(seeds)
@example(108)  # y is the origin, and inside.
def test_polytope_meets_the_optimality_condition(seed):
    rng = np.random.default_rng(seed)
    V = draw(rng, rng.integers(1, 6), rng.integers(1, 12))
    y = draw(rng, len(V)) * rng.choice([0.3, 1, 1000])
    found = project_polytope(y, V)
    assert found.coefficients.min() >= 0
    assert found.coefficients.sum() == pytest.approx(1)
    assert ((y - found.x) @ (V - found.x[:, None])).max() < 1e-8


@given(seeds)
def test_euclidean_projection_agrees_with_daqp_at_any_scale_of_the_rows(seed):
    rng = np.random.default_rng(seed)
    y, A, b, E, e = polyhedron(rng)
    w, scale = rng.uniform(0.2, 5, y.size), 10 ** rng.uniform(-6, 6, len(A))
    found = project_polyhedron(y, A * scale[:, None], b * scale, E, e, weights=w)
    rows, upper = np.vstack([A, E]), np.append(b, e)
    lower, kinds = np.append(np.full(len(A), -1e30), e), np.zeros(len(rows), np.intc)
    x, _, status, _ = daqp.solve(np.diag(w), -w * y, rows, upper, lower, kinds)
    if status == 1:
        np.testing.assert_allclose(found.x, x, atol=1e-5)
    assert found.gap < 1e-9


@given(seeds, st.sampled_from([1, 2, np.inf]))
@example(972, 1)  # The polyhedron is one point.
def test_unknowns_over_twelve_orders_of_magnitude(seed, norm):
    rng = np.random.default_rng(seed)
    y, A, b, E, e = polyhedron(rng)
    units = 10 ** rng.uniform(-6, 6, y.size)
    w = units ** (2 if norm == 2 else 1)
    found = project_polyhedron(y / units, A * units, b, E * units, e, norm=norm, weights=w)
    plain = project_polyhedron(y, A, b, E, e, norm=norm)
    assert found.objective == pytest.approx(plain.objective, abs=1e-8)


@given(seeds, st.sampled_from([1, 2, np.inf]))
def test_agrees_with_highs_or_proves_that_it_is_empty(seed, norm):
    rng = np.random.default_rng(seed)
    y, A, b, E, e = polyhedron(rng, feasible=seed % 2)
    w = rng.integers(1, 4, y.size).astype(float)
    theirs = least_distance(y, A, b, E, e, w, norm)
    if theirs.status == 2:
        with pytest.raises(InfeasibleError) as error:
            project_polyhedron(y, A, b, E, e, norm=norm, weights=w)
        proof = pickle.loads(pickle.dumps(error.value)).certificate
        assert proof[: len(A)].min() >= 0
        np.testing.assert_allclose(proof @ np.vstack([A, E]), 0, atol=1e-9 * np.abs(proof).max())
        assert proof @ np.append(b, e) < 0
        return
    found = project_polyhedron(y, A, b, E, e, norm=norm, weights=w)
    assert norm == 2 or found.objective == pytest.approx(theirs.fun, abs=1e-8)
    assert is_pareto_minimal(found.x, A, b, E, e, y=y)


@given(seeds)
@example(806)  # The equalities settle the largest entry.
def test_the_chebyshev_projection_ignores_order_and_converts(seed):
    rng = np.random.default_rng(seed)
    y, A, b, E, e = polyhedron(rng)
    x = project_polyhedron(y, A, b, E, e, norm=np.inf).x
    rows, columns = rng.permutation(len(A)), rng.permutation(y.size)
    other = project_polyhedron(
        y[columns], A[rows][:, columns], b[rows], E[:, columns], e, norm=np.inf
    )
    np.testing.assert_allclose(other.x, x[columns], atol=1e-8)
    if np.abs(x - y).min() > 1e-6:
        weights = euclidean_weights(x, A, b, E, e, y=y)
        np.testing.assert_allclose(
            project_polyhedron(y, A, b, E, e, weights=weights).x, x, atol=1e-7
        )
    x = project_polyhedron(y, A, b, E, e).x
    if np.abs(x - y).min() > 1e-6:
        other = project_polyhedron(y, A, b, E, e, norm=np.inf, weights=chebyshev_weights(x, y=y))
        np.testing.assert_allclose(other.x, x, atol=1e-7)


def test_pareto_minimality_can_fail():
    assert not is_pareto_minimal([0.5, 1], [[0, -1]], [-1])
    assert not is_pareto_minimal([0, 0.5], [[0, -1]], [-1])
    with pytest.raises(InputError, match="not Pareto-minimal"):
        euclidean_weights([0.5, 1], [[0, -1]], [-1])


def test_a_far_answer_of_nearly_parallel_rows():
    found = project_polyhedron([0, 0], [[1, -1e-7], [-1, -1e-7]], [-1, -1])
    np.testing.assert_allclose(found.x, [0, 1e7], atol=1e-6)


@pytest.mark.parametrize(
    "solve",
    [
        lambda: project_cone([1, 2], [[1, 1], [0, 1]]),
        lambda: project_polytope([2, 2], [[0, 2, 0], [0, 0, 2]]),
        *(
            lambda p=p: project_polyhedron([2, 3], np.eye(2), [1, 1], norm=p)
            for p in (1, 2, np.inf)
        ),
    ],
)
@pytest.mark.parametrize("shift", [-0.3, 0.3])
def test_gap_exposes_a_wrong_point(solve, shift):
    found = pickle.loads(pickle.dumps(solve()))
    assert found.gap < 1e-12
    assert replace(found, x=found.x + shift).gap > 0.01


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: project_cone([1, 2], [[1, 2, 3]]), "shape"),
        (lambda: project_cone([1, np.nan], np.eye(2)), r"y\[1\] is nan"),
        (lambda: project_cone([1], np.broadcast_to(1.0, (10**5, 10**5))), "limit"),
        (lambda: project_polytope([1], np.empty((1, 0))), "no vertices"),
        (lambda: project_polyhedron([1, 2], [[1, 0]]), "go together"),
        (lambda: project_polyhedron([1, 2], [[1, 0, 0]], [1]), "3 columns"),
        (lambda: project_polyhedron([1, 2], norm=3), "norm must"),
        (lambda: project_polyhedron(np.zeros(10**6), norm=1), "limit"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
