"""The noise that an automatic fit assumes, and what the fit then keeps."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.datasets import sunspots

from optsmooth import OptimalSmoother, datasets
from optsmooth.smoothing.automatic.residuals import first_feature
from optsmooth.smoothing.noise import Noise, estimate_noise, find_outliers
from optsmooth.smoothing.settings import Settings
from optsmooth.smoothing.task import Task

T = np.arange(1000.0)
PEAKS = (10 * np.exp(-0.5 * ((T - 150) / 3) ** 2) + 6 * np.exp(-0.5 * ((T - 350) / 15) ** 2))[:500]
SIGNALS = {
    "steps": 8 * (T // 37 % 3),
    "cusps": 40 * (1 + np.abs(T % 97 - 50) / 5) ** -4,
    "chirp": 9 * np.sin(2100 * np.pi / (T + 50)),
    "fast cycle": 10 * np.sin(1.9 * T),
    "weekends": 20 * (T % 7 > 4),
    "strong season": 1000 * np.sin(np.pi * T / 6),
}


def normal(n, seed=0, rho=0.0):
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], np.random.default_rng(seed).normal(size=n))


def noise_of(y, times=None):
    return estimate_noise(Task(np.asarray(y, float), np.ones(1), times, Settings()))


def rms(x, truth):
    return np.sqrt(np.mean((x - truth) ** 2))


def words(data, **options):
    return " ".join(str(OptimalSmoother(**options).fit(data).summary()).split())


@pytest.mark.parametrize("name", SIGNALS)
def test_signal_is_not_taken_for_noise(name):
    noise = noise_of(SIGNALS[name] + normal(1000))
    assert noise.variance == pytest.approx(1, abs=0.3)
    assert noise.autocorrelation <= 0.2


@pytest.mark.parametrize("rho", [0.4, 0.7, 0.9])
def test_autocorrelation_is_found_beside_a_signal(rho):
    noise = noise_of(np.repeat([0, 9, 2, 7], 750) + normal(3000, 1, rho))
    assert noise.autocorrelation == pytest.approx(rho, abs=0.06)
    assert noise.variance == pytest.approx(1, rel=0.4)


def test_noise_that_grows_with_the_level_is_followed():
    level = np.exp(T / 300)
    noise = noise_of(level * (1 + 0.1 * normal(1000)))
    deviations = np.sqrt(noise.variance * noise.profile)
    np.testing.assert_allclose(deviations[100:950], 0.1 * level[100:950], rtol=0.35)


def test_uneven_spacing_does_not_turn_a_steep_curve_into_noise():
    times = np.cumsum(np.random.default_rng(1).uniform(0.2, 1.8, 600))
    noise = noise_of(500 * np.sin(times / 30) + normal(600), times)
    assert noise.variance == pytest.approx(1, abs=0.25)


def test_a_long_series_is_judged_all_along():
    y = np.repeat(normal(300, 2) * 5, 200) + normal(60_000, 3, 0.5)
    assert noise_of(y).autocorrelation == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize("order", [1, 2, 3, "auto"])
@pytest.mark.parametrize("kind", [{}, {"norm": 2}, {"loss": "huber"}, {"loss": 1.5}], ids=str)
def test_peaks_survive(order, kind):
    fit = OptimalSmoother(order=order, **kind).fit_transform(PEAKS + 0.3 * normal(500))
    assert rms(fit, PEAKS) < 0.2


@pytest.mark.parametrize("kind", [{}, {"order": 2, "norm": 2}, {"order": 2}], ids=str)
def test_one_sided_fits_follow_a_peak_after_a_long_quiet(kind):
    y = (PEAKS + 0.3 * normal(500))[:200]
    smoother = OptimalSmoother(one_sided=True, **kind)
    fit = smoother.fit_transform(y)
    assert fit[150] > 8.5
    assert rms(fit, PEAKS[:200]) < 0.35
    np.testing.assert_allclose(smoother.fit_transform(y[:147]), fit[:147], atol=1e-9)


def test_a_lone_spike_in_a_long_flat_series_survives():
    y = normal(5000) + 12 * (np.arange(5000) == 1234)
    assert OptimalSmoother().fit_transform(y)[1234] > 4


def test_a_shape_that_forbids_a_feature_is_still_smoothed():
    y = T[:500] / 100 + PEAKS[::-1] + 0.3 * normal(500)
    loose, chosen = (
        OptimalSmoother(order=2, shape="increasing", **amount).fit(y)
        for amount in ({"penalty": 0}, {})
    )
    assert chosen.variation < loose.variation / 2


def test_sunspots_keep_their_cycles():
    y = sunspots.load_pandas().data["SUNACTIVITY"]
    assert y.optsmooth.smooth().corr(y) > 0.98


@pytest.mark.parametrize("seed", range(4))
def test_counts_and_zeros_and_ones_are_smoothed(seed):
    rng = np.random.default_rng(seed)
    assert rms(OptimalSmoother().fit_transform(rng.poisson(0.3, 364)), 0.3) < 0.07
    chance = np.repeat([0.05, 0.3], 300)
    fit = OptimalSmoother().fit_transform(rng.random(600) < chance)
    assert rms(fit, chance) < 0.07
    assert 0 <= fit.min() <= fit.max() <= 1


@pytest.mark.parametrize("deviation", [0, 0.2])
def test_rounding_is_noise(deviation):
    wave = 5 * np.sin(T / 60)
    assert (
        rms(OptimalSmoother(order=2).fit_transform(np.round(wave + deviation * normal(1000))), wave)
        < 0.1
    )


def test_a_clean_staircase_is_left_alone():
    y = np.repeat([0.0, 5, 10, 15], 50)
    assert OptimalSmoother().fit_transform(y).tolist() == y.tolist()
    assert "No noise was found" in words(y)


def random_mix(seed):
    rng = np.random.default_rng(seed)
    t = T[: rng.choice([100, 200, 400, 1000])]

    def between(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high)))

    def size():
        return rng.choice([-1, 1]) * between(1, 50)

    truth = np.zeros(t.size)
    for _ in range(rng.integers(7)):
        truth += size() * np.exp(-0.5 * ((t - rng.choice(t)) / between(1, t.size / 15)) ** 2)
    for _ in range(rng.integers(7)):
        truth += size() * (t > rng.choice(t))
    for _ in range(rng.integers(3)):
        truth += size() / 2 * np.sin(2 * np.pi * t / between(5, t.size) + rng.uniform(0, 7))
    return truth, truth + rng.normal(size=t.size)


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from([{}, {"order": 2}, {"order": 2, "adaptive": True}]))
def test_the_fit_is_never_further_from_the_truth_than_the_data(seed, kind):
    truth, y = random_mix(seed)
    # Where nothing can be gained, the fit is the data to within a hundredth of the noise.
    assert rms(OptimalSmoother(**kind).fit_transform(y), truth) <= 1.01 * rms(y, truth)


def test_the_summary_names_the_noise_and_the_extremes():
    assert "independent noise with a standard deviation of 3" in words(3.1 * normal(4000))
    assert "autocorrelation of 0.7" in words(normal(4000, rho=0.7))
    assert "follows the level" in words(np.exp(T / 300) * (1 + 0.1 * normal(1000)))
    assert "The fit is a constant" in words(normal(300))
    assert "random walk" in words(np.cumsum(normal(1000)))
    assert "too few" in words([1, 3, 2])
    seasonal = words(datasets.load("airline"))
    assert "nearly the data" in seasonal
    assert "try order=2, adjust the series first, since it has a cycle of about 12" in seasonal
    assert "The fit is a" not in words(pd.Series(normal(300)), keep=0)


def test_the_check_finds_the_first_clear_feature_of_any_length():
    one, noise = np.ones(1), Noise(1.0)
    assert first_feature(normal(1000), one, noise) is None
    assert first_feature(normal(1000) + 9 * (T == 400), one, noise) == 400
    assert 600 < first_feature(normal(1000) + 0.8 * (T >= 600), one, noise) < 720
    assert first_feature(normal(1000, rho=0.8), one, noise) is not None
    assert first_feature(normal(1000, rho=0.8), one, Noise(1.0, 0.8)) is None


def test_outliers_are_abrupt_and_peaks_are_not():
    y = PEAKS + 0.3 * normal(500)
    y[[40, 250, 251]] += 9
    wild = find_outliers(y)
    assert wild[[40, 250, 251]].all()
    assert not wild[PEAKS > 1].any()
    assert wild.sum() <= 5
    assert find_outliers(np.random.default_rng(0).poisson(0.3, 364) * 1.0).sum() <= 1
