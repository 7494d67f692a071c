"""ℓp fits, against published values, HiGHS and brute force."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog, minimize

from optsmooth import ConvergenceError, InputError
from optsmooth.projection import fit_lp, fit_norm
from optsmooth.projection.lp import corners

L = np.vander(np.arange(6.0), 2, increasing=True), [1.52, 1.025, 0.475, 0.01, -0.475, -1.005]
C = np.array([[1.0, 1], [1, -1], [1, 2], [2, 4], [2, 1], [3, 1]]), [3, 1, 7, 11.1, 6.9, 7.2]
seeds = st.integers(0, 10**6)


@pytest.mark.parametrize(
    ("problem", "p", "x", "objective"),
    [
        (L, np.inf, (1.5, -0.5), 0.025),
        (L, 128, (1.499971954, -0.499954673), 0.025198203),
        (L, 8, (1.500651310, -0.499637098), 0.028531270),
        (L, 1.5, (1.520005487, -0.503800133), 0.050790191),
        (L, 1.04, (1.520000098, -0.503333473), 0.070100260),
        (L, 1, (1.52, -0.503333333), 0.073333333),
        (L, 0.5, (1.5325, -0.5075), 0.467958680),
        (C, np.inf, (2, 2), 1),
        (C, 400, (2.001375910, 1.999421559), 1.002531224),
        (C, 1.5, (2.088348283, 1.740082661), 2.804804528),
        (C, 1.06, (2.088334539, 1.730832731), 4.301343669),
        (C, 1.01, (2.088080566, 1.730959717), 4.627596833),
        (C, 1, None, 4.7),
        (C, 0.5, (2.516666667, 1.516666667), 4.178557584),
    ],
)
def test_reference_values(problem, p, x, objective):
    for method in ["auto"] + ["dual"] * (1.5 <= p <= 128):
        fit = fit_lp(*problem, p, method=method)
        assert fit.objective == pytest.approx(objective, abs=1e-9)
        assert x is None or fit.x == pytest.approx(x, abs=2e-8)
        assert fit.is_global
        assert fit.gap < 1e-10
        assert replace(fit, x=fit.x + 0.2).gap > 0.01


def system(seed, most=25):
    """Often with ties, repeated rows and columns, and fewer rows than columns."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, most), rng.integers(1, 6)
    table = (
        rng.integers(-2, 3, (m, n + 1)).astype(float) if seed % 3 else rng.normal(size=(m, n + 1))
    )
    A = np.hstack([table[:, 1:], table[:, 1:2]]) if seed % 5 == 0 else table[:, 1:]
    return A, table[:, 0], rng.integers(1, 4, m) * 1.0, 10 ** rng.uniform(-6, 6, A.shape[1])


def highs(A, b, w, p, quantile=0.5):
    m, n = A.shape
    spread = np.eye(m) if p == 1 else np.ones((m, 1))
    rows = np.block(
        [[2 * (1 - quantile) * w[:, None] * A, -spread], [-2 * quantile * w[:, None] * A, -spread]]
    )
    limits = np.append(2 * (1 - quantile) * w * b, -2 * quantile * w * b)
    return linprog(
        np.append(np.zeros(n), np.ones(spread.shape[1])), rows, limits, bounds=(None, None)
    ).fun


@given(seeds, st.sampled_from([(1, None), (1, 0.2), (np.inf, None)]))
def test_agrees_with_highs_at_any_scale_of_the_columns(seed, kind):
    (A, b, w, units), (p, quantile) = system(seed), kind
    fit = fit_lp(A * units, b, p, weights=w, quantile=quantile)
    assert fit.objective == pytest.approx(highs(A, b, w, p, quantile or 0.5), abs=1e-8)
    assert fit.gap < 1e-9


@given(seeds, st.sampled_from([1.001, 1.2, 2, 3, 20, 1000, 1e6]))
def test_smooth_powers_cannot_be_improved(seed, p):
    A, b, w, units = system(seed)
    fit = fit_lp(A * units, 1e8 * b, p, weights=w)

    def norm(x):
        r = np.abs(b - A @ x) * w ** (1 / p) + 1e-300
        return r.max() * np.linalg.norm(r / r.max(), p)

    assert fit.objective / 1e8 == pytest.approx(norm(fit.x * units / 1e8), abs=1e-10)
    rival = minimize(norm, fit.x * units / 1e8, method="Nelder-Mead", options={"maxiter": 60})
    assert fit.objective / 1e8 <= rival.fun + 1e-9
    assert fit.gap < 1e-8


@pytest.mark.parametrize("kind", ["normal", "ties", "exact", "rare column"])
@pytest.mark.parametrize("p", [1, np.inf])
def test_many_rows(kind, p):
    rng = np.random.default_rng(1)
    A, b = (
        np.column_stack([np.ones(30_000), rng.normal(size=(30_000, 3))]),
        rng.standard_t(2, 30_000),
    )
    if kind == "ties":
        A, b = A.round(), b.round()
    if kind == "exact":
        b = A @ [1, 2, 3, 4] + b * (np.abs(b) > 3)
    if kind == "rare column":
        A[2:, 3] = 0
    fit = fit_lp(A, b, p)
    np.testing.assert_allclose(fit.dual @ A, 0, atol=1e-8)
    assert np.linalg.norm(fit.dual, 1 if p > 1 else np.inf) <= 1 + 1e-10
    assert fit.dual @ b == pytest.approx(np.linalg.norm(b - A @ fit.x, p), rel=1e-10)


def test_a_minimax_fit_that_is_not_unique_is_the_chebyshev_projection():
    cubic = fit_lp(np.vander([0, 0, 1, 1], 4), [0, 2, 1, 3], np.inf)
    assert (cubic.objective, cubic.is_unique) == (pytest.approx(1), False)
    groups = fit_lp([[1, 0], [1, 0], [0, 1], [0, 1]], [0, 4, 1, 2], np.inf)
    assert (groups.x.tolist(), groups.is_unique) == (pytest.approx([2, 1.5]), False)
    assert fit_lp(*L, np.inf).is_unique
    assert fit_lp([[1, 0], [1, 0], [0, 1], [0, 1]], [0, 4, 1, 5], np.inf).is_unique


@given(seeds, st.sampled_from([0.1, 0.5, 0.9]))
def test_small_powers_find_the_best_corner(seed, p):
    A, b, w, units = system(seed, most=8)
    subsets = map(list, combinations(range(len(A)), max(np.linalg.matrix_rank(A), 1)))
    residuals = (np.abs(b - A @ np.linalg.lstsq(A[rows], b[rows])[0]) for rows in subsets)
    best = min(w @ np.where(r > 1e-10, r, 0) ** p for r in residuals)
    fit = fit_lp(A * units, b, p, weights=w)
    assert (fit.objective, fit.is_global) == (pytest.approx(best), True)


@pytest.mark.parametrize("shape", [(12, 2), (12, 10)])
def test_corner_exchange_ends_where_no_neighbour_is_better(monkeypatch, shape):
    monkeypatch.setattr(corners, "MAX_WORK", 0)
    rng = np.random.default_rng(3)
    A, b = rng.normal(size=shape), rng.normal(size=12)
    fit = fit_lp(A, b, 0.3)
    assert not fit.is_global
    corner = set(np.flatnonzero(np.abs(b - A @ fit.x) < 1e-10))
    for rows in map(list, combinations(range(12), shape[1])):
        if len(corner - set(rows)) == 1:
            residual = np.delete(b - A @ np.linalg.solve(A[rows], b[rows]), rows)
            assert np.sum(np.abs(residual) ** 0.3) >= fit.objective


def test_any_smooth_norm():
    rng = np.random.default_rng(0)
    A, b, M = rng.normal(size=(9, 3)), rng.normal(size=9), rng.normal(size=(9, 9)) + 3 * np.eye(9)
    fit = fit_norm(
        A, b, lambda r: np.linalg.norm(M @ r), lambda r: M @ r @ M / np.linalg.norm(M @ r)
    )
    np.testing.assert_allclose(fit.x, np.linalg.lstsq(M @ A, M @ b)[0], atol=1e-9)
    assert replace(fit, x=fit.x + 0.1).gap > 0.01
    with pytest.raises(ConvergenceError, match="stalled") as error:
        fit_norm(A, b, lambda r: np.abs(r).sum(), np.sign)
    assert np.isfinite(error.value.best.x).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_lp(*L, 0), "positive"),
        (lambda: fit_lp(*L, 1, method="dual"), "1 < p"),
        (lambda: fit_lp(*L, 2, quantile=0.3), "needs p = 1"),
        (lambda: fit_lp(L[0], [1, 2], 1), "b has 2 entries"),
        (lambda: fit_lp(np.broadcast_to(1.0, (10**9, 3)), [1], 1), "may have"),
        (lambda: fit_norm(*L, np.linalg.norm, lambda r: r), "not that of norm"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
