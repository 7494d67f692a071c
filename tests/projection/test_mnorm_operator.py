"""The M-norm ball in operator form, against the dense projection, the walk and cvxpy."""

import pickle
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from optsmooth import ConvergenceError, InputError
from optsmooth.projection import (
    mnorm_path,
    project_mnorm_ball,
    project_mnorm_operator,
    project_variation_ball,
    variation_path,
)

SEEDS, SHARES = st.integers(0, 10**6), st.floats(0, 1.2)


def from_each_step(z):
    return np.cumsum(z[::-1])[::-1]


def gram_of_steps(x):
    return from_each_step(np.cumsum(x))


@settings(max_examples=60)
@given(SEEDS, st.integers(1, 30), SHARES, st.sampled_from([0, 2, 3]))
def test_it_is_the_dense_projection(seed, n, share, order):
    rng = np.random.default_rng(seed)
    differences = np.linalg.matrix_power(np.eye(n) - np.eye(n, k=-1), order)
    T = differences if order else rng.normal(size=(n, n)) + 2 * np.eye(n)
    V, y = np.linalg.inv(T), rng.normal(size=n)
    radius = share * np.abs(T @ y).sum()
    found, dense = (
        project_mnorm_operator(V.T @ V, V.T @ y, radius),
        project_mnorm_ball(y, radius, T),
    )
    np.testing.assert_allclose(V @ found.x, dense.x, atol=1e-5)
    assert found.objective == pytest.approx((dense.objective**2 - y @ y) / 2, abs=1e-6)


@settings(max_examples=60)
@given(st.lists(st.integers(-3, 3), min_size=1, max_size=25), SHARES)
@example([1, -1], 1.0)
def test_it_is_the_walk_even_through_ties(values, share):
    y = np.array(values, float)
    path, walk = mnorm_path(gram_of_steps, from_each_step(y)), variation_path(y, anchored=True)
    radius = share * walk.radii[0]
    np.testing.assert_allclose(path.at(radius).x.cumsum(), walk.at(radius).x, atol=1e-9)
    assert path.radii[-1] == pytest.approx(walk.radii[0])


@settings(max_examples=25)
@given(SEEDS, st.floats(0.02, 1.2), st.booleans())
def test_it_agrees_with_cvxpy_on_dependent_vertices_in_a_metric(seed, share, of_events):
    rng, n = np.random.default_rng(seed), 12
    events = np.hstack([np.eye(n), np.tri(n), np.eye(n)[:, :3], np.zeros((n, 1))])
    V = events if of_events else rng.normal(size=(n, 30))
    root, y = rng.normal(size=(n - 2, n)), rng.normal(size=n)
    weights = np.ones(V.shape[1]) if seed % 2 else rng.uniform(0.2, 5, V.shape[1])
    A, z = root @ V, root @ y
    path = mnorm_path(lambda x: A.T @ (A @ x), A.T @ z, weights=weights)
    radius, penalty, x = share * path.radii[-1], share * path.penalties[0], cp.Variable(V.shape[1])
    loss, norm = (cp.sum_squares(z - A @ x) - z @ z) / 2, weights @ cp.abs(x)
    within = cp.Problem(cp.Minimize(loss), [norm <= radius]).solve(cp.CLARABEL)
    assert path.at(radius).objective == pytest.approx(within, rel=1e-6, abs=1e-6)
    found = path.at(penalty=penalty)
    penalised = cp.Problem(cp.Minimize(loss + penalty * norm)).solve(cp.CLARABEL)
    assert found.objective + penalty * weights @ np.abs(found.x) == pytest.approx(
        penalised, abs=1e-5
    )
    assert np.abs(found.dual / weights).max() <= penalty * (1 + 1e-9)


def test_the_path_describes_its_breakpoints_and_vertices_leave():
    V = np.tri(20) @ np.tri(20)
    path = mnorm_path(V.T @ V, V.T @ np.random.default_rng(0).normal(size=20))
    assert (np.diff(path.penalties) < 0).all()
    assert (np.diff([each.size for each in path.supports]) < 0).any()
    middles = (path.radii[1:] + path.radii[:-1]) / 2
    for radius, support in zip(middles, path.supports[1:], strict=True):
        x = path.at(radius).x
        assert np.abs(x).sum() == pytest.approx(radius)
        assert set(np.flatnonzero(np.abs(x) > 1e-7 * radius)) == set(support)


def test_a_sparse_answer_takes_few_products():
    y = np.repeat([0.0, 3, 1, 4], 25_000) + np.random.default_rng(0).normal(size=100_000)
    products = []

    def gram(x):
        products.append(1)
        return gram_of_steps(x)

    found = project_mnorm_operator(gram, from_each_step(y), 5)
    expected = project_variation_ball(y, 5, anchored=True).x
    np.testing.assert_allclose(found.x.cumsum(), expected, atol=1e-6)
    assert len(products) <= np.count_nonzero(found.x) + 7


@pytest.mark.parametrize("form", [np.ndarray.tolist, sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize("unit", [1e-60, 1, 1e60])
def test_any_form_of_the_gram_matrix_in_any_units(form, unit):
    V = np.tri(6)
    found = project_mnorm_operator(form(V.T @ V), unit * V.T @ [2, 5, 3, 4, 9, 7], 7.5 * unit)
    np.testing.assert_allclose(V @ found.x / unit, [2, 4, 4, 4, 7.5, 7.5])


def test_the_certificate_judges_other_points():
    found = pickle.loads(pickle.dumps(project_mnorm_operator(np.eye(3), [3, -1, 0.5], 3)))
    assert found.gap < 1e-12
    assert replace(found, x=np.array([2.0, -1, 0])).gap > 0.05
    assert replace(found, x=np.array([3, -1, 0.5])).gap > 0.3
    inside = project_mnorm_operator(np.eye(2), [3, -1], np.inf)
    assert (inside.x.tolist(), inside.gap) == ([3, -1], 0)
    assert replace(inside, x=np.array([3.0, 0])).gap == 1
    assert not project_mnorm_operator(np.eye(2), [0, 0], 1).x.any()


def test_a_path_stops_at_its_limit():
    path = mnorm_path(np.eye(3), [3, -1, 0.5], penalty=2)
    assert path.penalties.tolist() == [3, 1]
    for beyond in ({"radius": 2.5}, {"penalty": 0.5}):
        with pytest.raises(InputError, match="followed only to the radius 2 "):
            path.at(**beyond)


def test_correlations_of_other_vertices_are_not_passed_off_as_solved():
    with pytest.raises(ConvergenceError, match="not of the same"):
        project_mnorm_operator(np.ones((2, 2)), [1, -2], 10)


@pytest.mark.parametrize(
    ("gram", "correlations", "options", "message"),
    [
        (np.eye(3), [1, 2], {}, "2 by 2"),
        (np.eye(0), [], {}, "empty"),
        (lambda x: x[:1], [1, 2], {}, r"gram\(x\) has 1 entries"),
        (lambda x: x * np.nan, [1, 2], {}, "finite"),
        (np.tri(3), [1, 2, 3], {}, "symmetric"),
        (-np.eye(2), [1, 2], {}, "semidefinite"),
        (np.eye(2), [1, 2], {"weights": [1, 0]}, "positive"),
        (np.eye(2), [1, 2], {"radius": -1}, "at least 0"),
    ],
)
def test_bad_input_names_its_cause(gram, correlations, options, message):
    with pytest.raises(InputError, match=message):
        mnorm_path(gram, correlations, **options)
