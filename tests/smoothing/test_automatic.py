"""The automatic amount and order, and one-sided fits."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from optsmooth import OptimalSmoother

T = np.linspace(0, 1, 400)
STEPS, WAVE = np.repeat([0.0, 3, -1, 2], 100), 3 * np.sin(4 * np.pi * T)


def noise(seed, memory=0.0):
    return lfilter(
        [np.sqrt(1 - memory**2)], [1, -memory], np.random.default_rng(seed).normal(size=400)
    )


def error(y, truth, **settings):
    return np.mean((OptimalSmoother(**settings).fit(y).smoothed - truth) ** 2)


@pytest.mark.parametrize(
    ("truth", "settings", "memory", "limit"),
    [
        (STEPS, {}, 0, 1.2),
        (WAVE, {}, 0, 1.1),
        (WAVE, {"order": 2}, 0, 1.25),
        (WAVE, {"order": 2, "norm": 2}, 0, 1.25),
        (STEPS, {}, 0.7, 1.4),
        (WAVE, {"order": 2}, 0.7, 1.4),
    ],
)
def test_near_the_best_in_hindsight(truth, settings, memory, limit):
    ours = best = 0
    for seed in range(6):
        y = truth + noise(seed, memory)
        ours += error(y, truth, **settings)
        best += min(error(y, truth, penalty=each, **settings) for each in np.geomspace(1, 1e7, 36))
    assert ours < limit * best


def test_noise_is_smoothed_flat():
    spreads = [OptimalSmoother().fit(noise(seed)).smoothed.std() for seed in range(20)]
    assert np.median(spreads) < 1e-12
    assert max(spreads) < 0.15


@pytest.mark.parametrize("loss", [1, "huber"])
@pytest.mark.parametrize(("truth", "order"), [(STEPS, 1), (WAVE, 2), (40 * WAVE, 2)])
def test_robust_losses_hold_up_under_outliers(truth, order, loss):
    rng = np.random.default_rng(1)
    y = truth + noise(0)
    clean = error(y, truth, order=order)
    y[rng.choice(np.arange(3, 397), 40, replace=False)] += rng.choice([-60, 60], 40)
    assert error(y, truth, order=order, loss=loss) < 3 * clean


@pytest.mark.parametrize("quantile", [0.1, 0.9])
def test_a_quantile_has_its_share_below(quantile):
    y = WAVE + noise(0) * (0.2 + T)
    below = y < OptimalSmoother(order=2, quantile=quantile).fit(y).smoothed
    assert below.mean() == pytest.approx(quantile, abs=0.04)


def test_the_order_follows_the_signal():
    assert OptimalSmoother(order="auto").fit(STEPS + noise(0) / 3).order == 1
    assert OptimalSmoother(order="auto").fit(WAVE + noise(0) / 3).order > 1
    assert OptimalSmoother(order="auto").fit(np.abs(np.arange(30.0) - 12)).order == 2


def test_the_scale_of_the_weights_does_not_matter():
    w = np.random.default_rng(5).uniform(0.2, 5, 400)
    y = STEPS + noise(0) / np.sqrt(w)
    fits = [OptimalSmoother().fit(y, weights=scale * w).smoothed for scale in (1, 1e4)]
    np.testing.assert_allclose(*fits, atol=1e-9)
    assert np.mean((fits[0] - STEPS) ** 2) < error(y, STEPS)


ONE_SIDED = [{}, {"anchored": True}, {"order": 2}, {"loss": 1.5}, {"debias": True}]
ONE_SIDED += [{"order": order, "norm": 2} for order in (1, 2, 3)]


@pytest.mark.parametrize("settings", ONE_SIDED, ids=str)
@pytest.mark.parametrize("amount", [{"penalty": 3.0}, {"budget": 1.0}], ids=str)
def test_one_sided_is_the_end_of_each_fit(settings, amount):
    rng = np.random.default_rng(2)
    y = pd.Series(np.cumsum(rng.normal(size=24)))
    y.iloc[[0, 2, 9, 10]] = np.nan
    w = rng.uniform(0.5, 2, 24)
    results = OptimalSmoother(one_sided=True, **settings, **amount).fit(y, weights=w)
    smoother = OptimalSmoother(**settings, **amount)
    ends = [smoother.fit(y[:n], weights=w[:n]).smoothed.iloc[-1] for n in range(2, 25)]
    np.testing.assert_allclose(results.smoothed, [np.nan, *ends], atol=1e-7)
    assert results.gap < 1e-7


@pytest.mark.parametrize("settings", [{}, {"order": "auto"}, {"loss": "huber"}, {"keep": 0.3}])
def test_one_sided_never_looks_ahead(settings):
    smoother = OptimalSmoother(one_sided=True, **settings)
    first, second = (smoother.fit_transform([1, 2, 3, 4, 5, last]) for last in (6, 60))
    assert first[:5].tolist() == second[:5].tolist()
    y = (STEPS + noise(3))[80:120]
    assert smoother.fit_transform(y)[:31].tolist() == smoother.fit_transform(y[:31]).tolist()


@pytest.mark.parametrize("settings", [{}, {"penalty": 9.0}], ids=str)
def test_one_sided_does_not_learn_the_spacing_from_later_dates(settings):
    y = pd.Series(noise(4)[:40], np.cumsum([1] * 15 + [5] * 25))
    smoother = OptimalSmoother(order=2, norm=2, one_sided=True, **settings)
    np.testing.assert_allclose(
        smoother.fit_transform(y).iloc[:18], smoother.fit_transform(y.iloc[:18])
    )
