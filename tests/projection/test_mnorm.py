import pickle
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from optsmooth import InputError
from optsmooth.projection import project_mnorm_ball, project_variation_ball, variation_path

PAPER = [2, 5, 3, 4, 9, 7]
TIGHT = {"solver": "CLARABEL", "tol_gap_abs": 1e-12, "tol_gap_rel": 1e-12, "tol_feas": 1e-12}
seeds = st.integers(0, 2**32 - 1)
shares = st.sampled_from([0, 1e-9, 0.01, 0.1, 0.3, 0.5, 0.9, 0.999, 1, 2])


def variation(x, anchored=False):
    return np.abs(np.diff(x)).sum() + anchored * abs(x[0])


def awkward_series(rng, n):
    t = np.arange(n, dtype=float)
    kinds = [
        rng.normal(size=n),
        rng.integers(0, 3, n) * 0.1,
        rng.normal(size=n).cumsum(),
        t,
        t % 2,
        (t % 2) * t,
        np.sin(t * 20 / n),
        1e6 + rng.normal(size=n),
        np.sqrt(t) + (t == n - 1) * -50,
    ]
    return kinds[rng.integers(len(kinds))]


def awkward_weights(rng, n):
    sparse = rng.integers(0, 3, n).astype(float)
    sparse[rng.integers(n)] = 1
    return [None, rng.uniform(0.1, 3, n), 10 ** rng.uniform(-6, 6, n), sparse][rng.integers(4)]


def test_reference_values():
    anchored = project_variation_ball(PAPER, 7.5, anchored=True)
    assert_allclose(anchored.x, [2, 4, 4, 4, 7.5, 7.5], rtol=1e-14)
    assert_allclose(project_variation_ball(PAPER, 2.6).x, [62 / 15] * 4 + [101 / 15] * 2)


@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_cvxpy(seed):
    rng = np.random.default_rng(seed)
    y, w, anchored = rng.normal(size=60).cumsum(), rng.uniform(0.1, 5, 60), bool(seed % 2)
    radius = rng.uniform(0.02, 0.8) * variation(y, anchored)
    x = cp.Variable(60)
    within = cp.norm1(cp.diff(x)) + anchored * cp.abs(x[0]) <= radius
    best = cp.Problem(cp.Minimize(w @ cp.square(y - x)), [within]).solve(**TIGHT)
    ours = project_variation_ball(y, radius, weights=w, anchored=anchored)
    assert ours.objective**2 == pytest.approx(best, rel=1e-8)
    assert np.abs(ours.dual).max() == pytest.approx(within.dual_value / 2, rel=1e-5)


@given(seeds, st.sampled_from([1, 2, 3, 7, 40, 900, 20_000]), shares, st.booleans())
def test_newton_and_the_walk_find_the_same_certified_point(seed, n, share, anchored):
    rng = np.random.default_rng(seed)
    y, w = awkward_series(rng, n), awkward_weights(rng, n)
    radius = share * variation(y, anchored)
    direct = project_variation_ball(y, radius, weights=w, anchored=anchored)
    walked = variation_path(y, weights=w, anchored=anchored).at(radius)
    assert direct.gap < 1e-8
    assert walked.gap < 1e-8
    assert_allclose(direct.x, walked.x, atol=1e-8 * np.abs(y).max())


@pytest.mark.parametrize("share", [0.5, 0.01])
@pytest.mark.parametrize("quiet_between_samples", [False, True])
def test_long_series_whose_sample_may_mislead(share, quiet_between_samples):
    rng = np.random.default_rng(0)
    y = rng.normal(size=200_000)
    if quiet_between_samples:
        y[600:] *= 1e-3
    solution = project_variation_ball(y, share * variation(y))
    assert solution.gap < 1e-10
    assert variation(solution.x) == pytest.approx(share * variation(y), rel=1e-10)


@given(seeds)
def test_invariances(seed):
    rng = np.random.default_rng(seed)
    y, w = rng.normal(size=30), rng.integers(1, 4, 30)
    x = project_variation_ball(y, 3, weights=w).x
    assert_allclose(project_variation_ball(np.repeat(y, w), 3).x, np.repeat(x, w), atol=1e-12)
    assert_allclose(project_variation_ball(y[::-1], 3, weights=w[::-1]).x, x[::-1], atol=1e-12)
    assert_allclose(project_variation_ball(7 - 5 * y, 15, weights=w).x, 7 - 5 * x, atol=1e-11)


def test_the_path_describes_its_breakpoints():
    y = np.random.default_rng(1).normal(size=50)
    path = variation_path(y)
    for penalty, radius, distance, jumps in zip(
        path.penalties, path.radii, path.distances, path.jumps, strict=True
    ):
        x = path.at(penalty=penalty).x
        assert variation(x) == pytest.approx(radius, abs=1e-12)
        assert np.linalg.norm(y - x) == pytest.approx(distance)
        assert np.count_nonzero(np.diff(x)) == jumps


@pytest.mark.parametrize("project", [project_variation_ball, project_mnorm_ball])
def test_gap_exposes_a_wrong_point(project):
    solution = pickle.loads(pickle.dumps(project(PAPER, 2.6)))
    assert solution.gap < 1e-12
    assert replace(solution, x=solution.x * 0.9).gap > 1e-3
    assert replace(solution, x=np.array(PAPER, float)).gap > 0.5


def matrices(rng, n):
    first = np.eye(n) - np.eye(n, k=-1)
    return {
        "identity": None,
        "diagonal": np.diag(rng.uniform(-3, 3, n)),
        "first": first,
        "scaled first": 2 * first,
        "second": first @ first,
        "dense": rng.normal(size=(n, n)),
    }


@pytest.mark.parametrize("kind", matrices(np.random.default_rng(0), 2))
@pytest.mark.parametrize("share", [0.02, 0.4])
def test_any_mnorm_agrees_with_cvxpy(kind, share):
    rng = np.random.default_rng(3)
    y, T = rng.integers(-3, 4, 25).astype(float), matrices(rng, 25)[kind]
    matrix = np.eye(25) if T is None else T
    radius = share * np.abs(matrix @ y).sum()
    x = cp.Variable(25)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(y - x)), [cp.norm1(matrix @ x) <= radius])
    ours = project_mnorm_ball(y, radius, T)
    assert ours.objective**2 == pytest.approx(problem.solve(**TIGHT), rel=1e-8)
    assert ours.gap < 1e-10


@given(seeds, st.integers(1, 30), shares)
def test_the_homotopy_survives_ties(seed, n, share):
    rng = np.random.default_rng(seed)
    y = rng.integers(-2, 3, n).astype(float)
    triangle = np.eye(n) + np.tril(rng.integers(-1, 2, (n, n)), -1) * (rng.random((n, n)) < 0.3)
    for T in (triangle, matrices(rng, n)["second"]):
        assert project_mnorm_ball(y, share * np.abs(T @ y).sum(), T).gap < 1e-8


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: project_variation_ball([], 1), "empty"),
        (lambda: project_variation_ball([1, np.nan], 1), r"y\[1\] is nan"),
        (lambda: project_variation_ball([1, 2], -1), "radius must be at least 0"),
        (lambda: project_variation_ball([1, 2], 1, weights=[0, 0]), "All weights are zero"),
        (lambda: project_mnorm_ball([1, 2], 1, [[1, 1], [2, 2]]), "singular"),
        (lambda: project_mnorm_ball([1, 2], 1, np.eye(3)), "2 by 2"),
        (lambda: project_mnorm_ball(np.ones(2001), 1, [[1]]), "2,000 rows"),
        (lambda: variation_path([1, 2]).at(), "either radius or penalty"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("keep", [0.999, 0.5, 0.01])
@pytest.mark.parametrize("shape", ["line", "waves", "plateaus"])
def test_a_long_smooth_curve_meets_its_budget(shape, keep):
    t = np.linspace(0, 1, 70_001)
    waves = np.sin(40 * t) * t + np.sin(130 * t) / 9
    y = {"line": t, "waves": waves, "plateaus": np.clip(waves, -0.3, 0.4)}[shape]
    radius = keep * np.abs(np.diff(y)).sum()
    for weights in (None, 1.5 + np.sin(999 * t)):
        found = project_variation_ball(y, radius, weights=weights)
        assert np.abs(np.diff(found.x)).sum() == pytest.approx(radius, rel=1e-9)
        assert found.gap < 1e-9
