"""Sparse, tied and badly scaled polyhedra, against exact arithmetic, HiGHS and Clarabel."""

import pickle
import runpy
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import nnls

from optsmooth import InfeasibleError, InputError
from optsmooth.projection import is_pareto_minimal, project_cone, project_polyhedron
from optsmooth.projection.constraints import Constraints
from optsmooth.projection.digits import in_long_arithmetic
from optsmooth.projection.distance import Distance
from optsmooth.projection.emptiness import contradiction
from optsmooth.projection.sparse.simplex import Simplex

AWKWARD = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "awkward.py"))
NORMS = (1, 2, np.inf)


def network(n, seed=0):
    """Flows along a ring and its chords, within capacities. The balances are dependent."""
    rng = np.random.default_rng(seed)
    nodes, arcs = n // 3, np.arange(n)
    tails = arcs % nodes
    heads = (tails + rng.integers(1, 5, n)) % nodes
    entries = np.repeat([1.0, -1.0], n), (np.append(tails, heads), np.tile(arcs, 2))
    E, flow = sparse.csr_array(entries), rng.integers(0, 4, n)
    A = sparse.vstack([-sparse.eye_array(n), sparse.eye_array(n)])
    return 3 * rng.normal(size=n), A, np.repeat([0.0, 3.0], n), E, E @ flow


def test_a_sample_of_the_awkward_polyhedra():
    # Floats alone fail on the last few.
    seeds = [*range(120), 2597, 3032, 9436, 11608]
    verdicts = {seed: AWKWARD["verdict"](AWKWARD["draw"](seed)) for seed in seeds}
    assert verdicts == dict.fromkeys(seeds, "right")


@pytest.mark.parametrize("norm", NORMS)
def test_a_network_agrees_with_clarabel_whether_sparse_or_plain(norm):
    y, A, b, E, e = network(240)
    x = cp.Variable(y.size)
    theirs = cp.Problem(cp.Minimize(cp.norm(x - y, norm)), [A @ x <= b, E @ x == e])
    found = project_polyhedron(y, A, b, E, e, norm=norm)
    assert found.objective == pytest.approx(theirs.solve(cp.CLARABEL), rel=1e-6)
    assert pickle.loads(pickle.dumps(found)).gap < 1e-12
    assert replace(found, x=found.x + 0.3).gap > 0.01
    plain = project_polyhedron(y, A.toarray(), b, sparse.coo_matrix(E), e, norm=norm)
    np.testing.assert_allclose(plain.x, found.x, atol=1e-10)
    assert is_pareto_minimal(found.x, A, b, E, e, y=y)


@pytest.mark.parametrize("norm", NORMS)
def test_a_large_contradiction_names_its_few_rows(norm):
    y, A, b, E, e = network(600)
    e[[0, 1]] += [100, -100]
    with pytest.raises(InfeasibleError) as error:
        project_polyhedron(y, A, b, E, e, norm=norm)
    proof = error.value.certificate
    assert len(error.value.rows) < 30
    assert proof[: b.size].min() >= 0
    np.testing.assert_allclose(proof @ sparse.vstack([A, E]), 0, atol=1e-14)
    assert proof @ np.append(b, e) == pytest.approx(-1)


@pytest.mark.parametrize(("n", "norm"), [(20_000, 2), (200, np.inf)])
def test_the_simplex_is_a_shift_and_a_clip(n, norm):
    y = np.random.default_rng(0).normal(size=n)
    top = np.sort(y)[::-1]
    shift = np.max((np.cumsum(top) - 1) / np.arange(1, n + 1))
    found = project_polyhedron(y, -sparse.eye_array(n), np.zeros(n), np.ones(n), 1, norm=norm)
    np.testing.assert_allclose(found.x, np.maximum(y - shift, 0), atol=1e-11)


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(NORMS))
def test_floats_and_long_arithmetic_agree_even_on_ties(seed, norm):
    y, A, b, E, e = network(15, seed)
    y = y.round()
    found = project_polyhedron(y, A, b, E, e, norm=norm)
    problem = Distance(y, np.ones(y.size), norm, Constraints.checked(y.size, A, b, E, e))
    [offer] = in_long_arithmetic(problem)
    assert problem.to(offer.x) == pytest.approx(found.objective, abs=1e-12)
    assert problem.gap(offer.x, offer.dual) < 1e-12
    if norm != 1:
        np.testing.assert_allclose(offer.x, found.x, atol=1e-10)


def test_coordinates_that_are_settled_take_no_stage():
    # All are multiples of the first, so the stage that decides one decides them all.
    n = 200
    y = np.random.default_rng(0).normal(size=n)
    E = sparse.hstack([np.arange(2.0, n + 1)[:, None] / n, -sparse.eye_array(n - 1)])
    with patch.object(Simplex, "solve", autospec=True, side_effect=Simplex.solve) as solve:
        found = project_polyhedron(y, A_eq=E, b_eq=np.zeros(n - 1), norm=np.inf)
    assert found.gap < 1e-12
    assert solve.call_count <= 3


@pytest.mark.parametrize("norm", NORMS)
def test_an_integer_polyhedron_that_is_one_point_is_not_called_empty(norm):
    A = np.array(
        [
            [0, 100, 1, 10, 0],
            [0, 10000, 1, -100, 0],
            [100, 0, 0, 10, 1],
            [100, -10000, -10, -10000, -10],
            [-1, 0, -1, 0, -1000],
            [1, 0, -10000, 100, 0],
        ]
    )
    inside = np.array([0, 2, 0, 1, 1])
    rows, limits = np.vstack([A, -np.eye(5)]), np.append(A @ inside, np.zeros(5))
    found = project_polyhedron(np.zeros(5), rows, limits, norm=norm)
    np.testing.assert_allclose(found.x, inside, atol=1e-6)


def test_multipliers_that_only_nearly_cancel_prove_nothing():
    def proof(tilt):
        constraints = Constraints.checked(2, [[1, 1], [-1, -1 - tilt]], [0, -1])
        return contradiction(constraints, np.array([1, 1 + 1e-9]), np.zeros(2))

    assert proof(1e-12) is None
    np.testing.assert_allclose(proof(0).proof, 1, rtol=1e-14)


@pytest.mark.parametrize("norm", [1, np.inf])
def test_many_full_rows(norm):
    rng = np.random.default_rng(0)
    A, y, x = rng.normal(size=(900, 3)), 5 * rng.normal(size=3), cp.Variable(3)
    theirs = cp.Problem(cp.Minimize(cp.norm(x - y, norm)), [A @ x <= 1]).solve(cp.CLARABEL)
    assert project_polyhedron(y, A, np.ones(900), norm=norm).objective == pytest.approx(theirs)


@pytest.mark.parametrize("shape", [(100, 300), (300, 100), (100, 1500)])
def test_sparse_cones_agree_with_nnls(shape):
    rng = np.random.default_rng(0)
    G, y = rng.normal(size=shape) * (rng.random(shape) < 0.04), rng.normal(size=shape[0])
    found = project_cone(y, sparse.csc_array(G))
    np.testing.assert_allclose(found.x, G @ nnls(G, y)[0], atol=1e-9)
    np.testing.assert_allclose(G @ found.coefficients, found.x, atol=1e-9)
    assert found.coefficients.min() >= 0
    assert replace(found, x=found.x + 0.3).gap > 0.01


def test_a_sparse_matrix_is_checked_and_left_as_it_was():
    with pytest.raises(InputError, match=r"A_ub\[1, 0\] is nan"):
        project_polyhedron([0, 0], sparse.csr_array([[0, 1], [np.nan, 0]]), [1, 1])
    with pytest.raises(InputError, match="real numbers"):
        project_polyhedron([0], sparse.csr_array([[1j]]), [1])
    repeated = sparse.csr_array(([1.0, 1.0, 0.0], [0, 0, 1], [0, 3]), (1, 2))
    np.testing.assert_allclose(project_polyhedron([0, 0], repeated, [-2]).x, [-1, 0])
    assert repeated.nnz == 3
