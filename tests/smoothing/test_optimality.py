"""Every kind of fit, against cvxpy and the standard filters."""

import itertools

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import isotonic_regression
from statsmodels.tsa.filters.hp_filter import hpfilter

from optsmooth import OptimalSmoother

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
INF = np.inf


def differences(times, order):
    matrix = np.diff(np.eye(len(times)), axis=0)
    for k in range(1, order):
        matrix = np.diff(matrix / ((times[k:] - times[:-k]) / k)[:, None], axis=0)
    return matrix


def reference(y, w, times, s):
    """cvxpy's problem for these settings, its variable, and the variation."""
    x, seen = cp.Variable(len(y)), ~np.isnan(y)
    r, w = y[seen] - x[np.flatnonzero(seen)], w[seen]
    loss, norm = s.get("loss", 2), s.get("norm", 1)
    if "quantile" in s:
        cost = w @ (cp.abs(r) + (2 * s["quantile"] - 1) * r)
    elif loss == "huber":
        cost = w @ cp.huber(r, s["threshold"]) / 2
    elif loss == INF:
        cost = cp.max(cp.multiply(w, cp.abs(r)))
    else:
        cost = w @ cp.power(cp.abs(r), loss) / loss
    z = differences(times, s.get("order", 1)) @ x
    variation = cp.norm(z, norm) + (cp.abs(x[0]) if s.get("anchored") else 0)
    limits = []
    if "penalty" in s:
        cost += s["penalty"] * (cp.sum_squares(z) / 2 if norm == 2 else variation)
    else:
        limits.append(variation <= s["budget"])
    if "shape" in s:
        sign = 1 if s["shape"] in ("increasing", "convex") else -1
        limits.append(sign * differences(times, 1 + s["shape"].startswith("con")) @ x >= 0)
    if "bounds" in s:
        limits += [x >= s["bounds"][0], x <= s["bounds"][1]]
    return cp.Problem(cp.Minimize(cost), limits), x


def check(y, w, times, settings, keep=None):
    data = pd.Series(y, index=times)
    results = OptimalSmoother(keep, **settings).fit(data, weights=w)
    settings = settings if keep is None else {**settings, "budget": results.budget}
    problem, x = reference(y, w, times / np.median(np.diff(times)), settings)
    best = problem.solve(solver="CLARABEL", tol_feas=1e-11, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    x.value = results.smoothed.to_numpy()
    assert problem.objective.value <= best + 1e-6 * abs(best) + 1e-7
    assert all(np.max(limit.violation()) < 1e-8 for limit in problem.constraints)
    assert results.gap < 1e-7
    return results


def walk(n=60, seed=0):
    rng = np.random.default_rng(seed)
    return np.cumsum(rng.normal(size=n)) + rng.normal(size=n)


LOSSES = [{"loss": p} for p in (1, 1.5, 2, 3, INF)]
LOSSES += [{"loss": "huber", "threshold": 0.7}, {"quantile": 0.8}]


@pytest.mark.parametrize(("order", "norm"), list(itertools.product((1, 2, 3), (1, 2, INF))))
@pytest.mark.parametrize("loss", LOSSES, ids=str)
def test_every_kind_agrees_with_cvxpy(order, norm, loss):
    y, settings = walk(), {"order": order, "norm": norm, **loss}
    results = check(y, np.ones(60), np.arange(60), settings, keep=0.05)
    assert results.variation == pytest.approx(results.budget)
    check(y, np.ones(60), np.arange(60), {**settings, "penalty": results.penalty})


def random_case(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    n = pick(6, 12, 40)
    y = pick(walk(n, seed), rng.integers(0, 4, n).astype(float))
    y[rng.permutation(n)[: pick(0, 0, n // 4)]] = np.nan
    w = pick(np.ones(n), rng.uniform(0.1, 5, n))
    times = pick(np.arange(n), np.cumsum(rng.integers(1, 5, n)))
    settings = {"order": pick(1, 2, 3), "norm": pick(1, 1, 2, INF), **pick(*LOSSES)}
    if rng.random() < 0.4:
        settings["shape"] = pick("increasing", "decreasing", "convex", "concave")
    if rng.random() < 0.3:
        settings["bounds"] = (-0.5, 1.5)
    if settings["norm"] == 1 and rng.random() < 0.2:
        settings["anchored"] = True
    if rng.random() < 0.5:
        return y, w, times, {**settings, "penalty": pick(0, 0.05, 1, 30)}
    return y, w, times, settings, pick(0, 0.01, 0.3, 1)


@pytest.mark.parametrize("seed", range(120))
def test_combinations_of_settings_agree_with_cvxpy(seed):
    check(*random_case(seed))


def test_hodrick_prescott():
    y = walk(300)
    results = OptimalSmoother(order=2, norm=2, penalty=1600).fit(y)
    np.testing.assert_allclose(results.smoothed, hpfilter(y, 1600)[1], atol=1e-9)
    second = np.diff(np.eye(300), 2, axis=0)
    hat = np.linalg.inv(np.eye(300) + 1600 * second.T @ second)
    assert results.df_model == pytest.approx(np.trace(hat))


@given(st.integers(0, 999), st.booleans())
def test_isotonic_regression(seed, ties):
    y = np.round(walk(50, seed)) if ties else walk(50, seed)
    w = np.ones(50) if ties else np.random.default_rng(seed).uniform(0.5, 2, 50)
    results = OptimalSmoother(penalty=0, shape="increasing").fit(y, weights=w)
    expected = isotonic_regression(y, weights=w).x
    np.testing.assert_allclose(results.smoothed, expected, atol=1e-9)
    assert results.changes["date"].tolist() == list(np.flatnonzero(np.diff(expected) > 1e-9) + 1)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("loss", [1, 1.5, 2, INF])
def test_changes_are_the_true_knots(order, loss):
    results = OptimalSmoother(0.01, order=order, loss=loss).fit(walk(400))
    bends = np.diff(results.smoothed, order)
    knots = np.flatnonzero(np.abs(bends) > 1e-9)
    assert results.changes["date"].tolist() == list(knots + (order + 1) // 2)
    np.testing.assert_allclose(results.changes["size"], bends[knots], atol=1e-9)


@pytest.mark.parametrize(("order", "norm"), [(2, 1), (3, 1), (2, 2), (3, 2), (3, INF)])
def test_long_and_very_smooth(order, norm):
    results = OptimalSmoother(1e-9, order=order, norm=norm).fit(walk(20_000))
    assert results.gap < 1e-6
    # Residuals are orthogonal to the polynomials that cost no variation.
    basis = np.vander(np.linspace(-1, 1, 20_000), order)
    assert np.abs(results.resid @ basis).max() < 1e-4


@pytest.mark.parametrize("power", [1.001, 10, 100, 1000])
@pytest.mark.parametrize("amount", [{"keep": 0.1}, {"penalty": 2.0}])
def test_extreme_powers(power, amount):
    y = 100 * walk()
    results = OptimalSmoother(order=2, loss=power, **amount).fit(y)
    assert results.gap < 1e-7
    for rival in (1, INF):
        other = OptimalSmoother(budget=results.variation, order=2, loss=rival).fit(y).resid
        size = np.abs(other).max()
        ours, theirs = (np.linalg.norm(each / size, power) for each in (results.resid, other))
        assert ours <= theirs * (1 + 1e-7)


def test_the_minimax_fit_is_the_nearest_in_least_squares():
    y = np.array([0.0, 4, 0, 1, 2, 3, 8, 9])
    results = OptimalSmoother(budget=6, loss=INF).fit(y)
    x, error = cp.Variable(8), np.abs(results.resid).max()
    limits = [cp.abs(y - x) <= error + 1e-9, cp.norm1(cp.diff(x)) <= 6]
    cp.Problem(cp.Minimize(cp.sum_squares(y - x)), limits).solve(solver="CLARABEL")
    np.testing.assert_allclose(results.smoothed, x.value, atol=1e-4)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_debias_is_least_squares_on_the_knots(order):
    y = walk(80)
    plain = OptimalSmoother(0.02, order=order).fit(y)
    results = OptimalSmoother(0.02, order=order, debias=True).fit(y)
    basis = np.eye(80)[:, [*range(order), *(plain.changes["date"] + order // 2)]]
    for _ in range(order):
        basis = np.cumsum(basis, axis=0)
    np.testing.assert_allclose(results.smoothed, basis @ np.linalg.lstsq(basis, y)[0], atol=1e-7)
    assert results.budget == plain.budget
