"""Adaptive smoothing: its accuracy, and that it is still an exact projection."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from optsmooth import OptimalSmoother

T = np.arange(1, 601) / 600
DOPPLER = 20 * np.sqrt(T * (1 - T)) * np.sin(2.1 * np.pi / (T + 0.08))
STEPS = np.repeat([0.0, 8, 2, 12, 9, 0], 100)
NOISE = np.random.default_rng(0).normal(size=600)


def error(y, truth, weights=None, **settings):
    results = OptimalSmoother(**settings).fit(y, weights=weights)
    assert results.gap < 1e-7
    return np.mean((results.smoothed - truth) ** 2)


@pytest.mark.parametrize(
    ("truth", "order", "norm"), [(STEPS, 1, 1), (DOPPLER, 2, 1), (DOPPLER, 3, 1), (DOPPLER, 2, 2)]
)
def test_it_beats_the_best_unweighted_fit(truth, order, norm):
    kind = {"order": order, "norm": norm}
    best = min(error(truth + NOISE, truth, penalty=p, **kind) for p in np.geomspace(0.3, 100, 9))
    assert error(truth + NOISE, truth, adaptive=True, **kind) < 0.8 * best


def test_the_order_follows_the_signal():
    smoother = OptimalSmoother(order="auto", adaptive=True)
    assert smoother.fit(STEPS + NOISE).order == 1
    assert smoother.fit(DOPPLER + NOISE).order == 3
    assert smoother.fit(NOISE).df_model <= 3


def test_the_weights_adapt_only_as_far_as_they_gain():
    walk = np.cumsum(np.random.default_rng(1).normal(0, 0.4, 600))
    smoother = OptimalSmoother(order="auto", adaptive=True)
    assert (smoother.fit(STEPS + NOISE).norm, smoother.fit(walk + NOISE).norm) == (1, 2)
    assert "smoothing is even" in str(smoother.results_.summary())
    even = error(walk + NOISE, walk, norm=2)
    assert error(walk + NOISE, walk, order="auto", adaptive=True) < 1.05 * even
    assert smoother.set_params(norm=1).fit(walk + NOISE).norm == 1


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("kind", [{}, {"loss": 1}, {"norm": 2}, {"shape": "convex"}], ids=str)
def test_the_fit_is_the_projection_onto_its_weighted_ball(order, kind):
    y = (DOPPLER + NOISE)[::8]
    results = OptimalSmoother(order=order, adaptive=True, keep=0.1, **kind).fit(y)
    weights, x = results._fitted.task.variation_weights[:-order], cp.Variable(y.size)
    limits = [
        cp.norm(cp.multiply(weights, cp.diff(x, order)), kind.get("norm", 1)) <= results.budget
    ]
    limits += [cp.diff(x, 2) >= 0] * ("shape" in kind)
    loss = cp.norm1(y - x) if "loss" in kind else cp.sum_squares(y - x) / 2
    best = cp.Problem(cp.Minimize(loss), limits).solve(solver="CLARABEL")
    assert results.objective == pytest.approx(best, rel=1e-5)
    assert results.variation <= results.budget * (1 + 1e-8)
    assert results.gap < 1e-7


def test_changes_have_their_own_sizes_and_the_penalty_repeats_the_fit():
    results = OptimalSmoother(adaptive=True).fit(STEPS + NOISE)
    dates, jumps = results.changes["date"], np.diff(results.smoothed)
    np.testing.assert_allclose(results.changes["size"], jumps[dates - 1], atol=1e-8)
    np.testing.assert_allclose(results.transform(STEPS + NOISE), results.smoothed, atol=1e-7)


@pytest.mark.parametrize("loss", [1, "huber"])
def test_robust_losses_ignore_outliers(loss):
    y = DOPPLER + NOISE
    y[100::23] += 40
    assert error(y, DOPPLER, order=3, adaptive=True, loss=loss) < 0.6


def test_gaps_weights_and_uneven_dates():
    rng = np.random.default_rng(1)
    weights = rng.choice([0.1, 10], 600)
    y = pd.Series(DOPPLER + NOISE / np.sqrt(weights))
    kind = {"order": 3, "adaptive": True}
    assert error(y, DOPPLER, weights, **kind) < error(y, DOPPLER, **kind) / 3
    rows = np.sort(rng.choice(600, 400, replace=False))
    y = pd.Series(DOPPLER + NOISE, pd.date_range("2020", periods=600, freq="h"))
    assert error(y.iloc[rows], DOPPLER[rows], **kind) < 0.4
    y.iloc[400:430] = np.nan
    assert error(y, DOPPLER, **kind) < 0.3


def test_one_sided_never_looks_ahead():
    y, smoother = (STEPS + NOISE)[80:110], OptimalSmoother(adaptive=True, one_sided=True)
    fit = smoother.fit_transform(y)
    assert fit[:24].tolist() == smoother.fit_transform(y[:24]).tolist()
    assert fit[-1] == pytest.approx(OptimalSmoother(adaptive=True).fit_transform(y)[-1])
