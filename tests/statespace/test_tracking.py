"""The filter that goes on from a known state, against statsmodels and scipy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar
from scipy.stats import nbinom
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from optsmooth.statespace.histories import JUMP, OUTLIER, PULSE, Dynamics
from optsmooth.statespace.tracking import Beam, Readings, track

# A level, a pulse and a slope.
MODEL = Dynamics(
    design=np.array([1.0, 1.0, 0.0]),
    transition=np.array([[1.0, 0.0, 1.0], [0.0, 0.7, 0.0], [0.0, 0.0, 0.95]]),
    disturbance=np.array([0.05, 0.1, 0.001]),
    signal=np.array([1.0, 0.0, 0.0]),
    paces=np.array([0.5, 0.1, 0.1, 1.0]),
    disturbed=np.array([0, 0, 1]),
    decays=np.array([0.0, 1.0, 0.7]),
    penalties=np.array([20.0, 21.0, 22.0]),
    noise=1.0,
    dispersion=0.0,
)
COVARIANCE = np.diag([0.3, 0.2, 0.01])
START = Beam.of(np.zeros(3), COVARIANCE, np.zeros(3), 1.0, -1)


def readings(values, first=0):
    size = len(values)
    flags, zeros = np.ones(size, bool), np.zeros(size)
    return Readings(first + np.arange(size), np.array(values, float), zeros, flags, ~flags, zeros)


def peer(values, wide=None):
    """statsmodels' last state and covariance. The disturbance at ``wide`` has almost no prior."""
    model = KalmanFilter(
        1, 3, design=MODEL.design, transition=MODEL.transition, selection=np.eye(3)
    )
    model.bind(np.append(np.nan, values))
    variances = np.repeat(np.diag(MODEL.disturbance)[:, :, None], len(values) + 1, axis=2)
    if wide:
        variances[wide[1], wide[1], wide[0]] = 1e8
    model["state_cov"], model["obs_cov"] = variances, [[MODEL.noise]]
    model.initialize_known(np.zeros(3), COVARIANCE)
    found = model.filter()
    return found.filtered_state[:, -1], found.filtered_state_cov[:, :, -1]


@given(st.integers(0, 10**6))
def test_without_interventions_it_is_the_kalman_filter(seed):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random(30) < 0.2, np.nan, 5 * rng.standard_t(2, 30))
    beam, _ = track(MODEL._replace(penalties=np.full(3, np.inf)), START, -1, readings(values))
    state, covariance = peer(values)
    assert_allclose(beam.histories.states[0, :-1], state, atol=1e-9)
    assert_allclose(beam.histories.covariances[0, :-1, :-1], covariance, atol=1e-9)


@pytest.mark.parametrize("kind", [OUTLIER, JUMP, PULSE])
def test_an_intervention_is_a_disturbance_without_a_prior(kind):
    values = np.random.default_rng(kind).normal(size=15)
    values[6:] += 25 * MODEL.decays[kind - 1] ** np.arange(9)
    histories = track(MODEL, START, -1, readings(values))[0].histories
    assert histories.kinds[0].tolist() == [0] * 3 + [kind] + [0] * 8
    assert histories.sizes[0, 3] == pytest.approx(25, abs=3)
    if kind == OUTLIER:
        state, covariance = peer(np.where(np.arange(15) == 6, np.nan, values))
    else:
        state, covariance = peer(values, (6, MODEL.disturbed[kind - 1]))
    assert_allclose(histories.states[0, :-1], state, atol=1e-5)
    assert_allclose(histories.covariances[0, :-1, :-1], covariance, atol=1e-5)


@given(st.integers(0, 10**6), st.integers(1, 59))
def test_the_cut_between_two_calls_does_not_matter(seed, cut):
    rng = np.random.default_rng(seed)
    values = rng.standard_t(2, 60) + np.cumsum(10 * (rng.random(60) < 0.05))
    whole, found = track(MODEL, START, -1, readings(values))
    beam, early = track(MODEL, START, -1, readings(values[:cut]))
    beam, late = track(MODEL, beam, cut - 1, readings(values[cut:], cut))
    for one, *parts in zip(found, early, late, strict=True):
        np.testing.assert_array_equal(one, np.concatenate(parts))
    np.testing.assert_array_equal(beam.histories.states, whole.histories.states)


@pytest.mark.parametrize("count", [0, 1, 4, 300])
def test_a_count_moves_the_state_to_the_mode_of_a_negative_binomial_posterior(count):
    model = MODEL._replace(penalties=np.full(3, np.inf), noise=0.25, dispersion=1.0)
    covariance = MODEL.transition @ COVARIANCE @ MODEL.transition.T + np.diag(MODEL.disturbance)
    variance = MODEL.design @ covariance @ MODEL.design
    mode = minimize_scalar(
        lambda log: log**2 / (2 * variance) - nbinom.logpmf(count, 4, 4 / (4 + np.exp(log)))
    ).x
    state = track(model, START, -1, readings([count]))[0].histories.states[0, :-1]
    assert MODEL.design @ state == pytest.approx(mode, abs=1e-6)
