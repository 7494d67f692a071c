"""The filter and the harmonics, against dense linear algebra."""

import numpy as np
import pytest

from optsmooth.seasonal.structural.harmonics import Harmonics
from optsmooth.seasonal.structural.kalman import run_states
from optsmooth.seasonal.structural.model import Waves, build_model, with_effects
from optsmooth.seasonal.structural.statespace import FilterResult


@pytest.mark.parametrize("long_period", [None, 50.0])
def test_the_smoother_is_generalised_least_squares(long_period):
    rng = np.random.default_rng(0)
    y = np.where(np.isin(np.arange(20), [0, 7]), np.nan, rng.normal(size=20))
    model = with_effects(
        build_model(y, Waves((4,), [np.array([1, 2])]), long_period), rng.normal(size=(20, 1))
    )
    values, seen = model.layout.values, ~np.isnan(y)
    fit = FilterResult(model, np.ones((1, values)))
    steps = np.eye(fit.variance.size).reshape(-1, *fit.variance.shape)
    Z = np.array(
        [
            (run_states(step, model.decay, values)[:, :values] * model.design).sum(axis=1)
            for step in steps
        ]
    ).T
    prior = (Z * fit.variance.ravel()) @ Z.T
    inverse = np.linalg.inv(prior[seen][:, seen])
    np.testing.assert_allclose(fit.scores.ravel(), Z[seen].T @ inverse @ y[seen], atol=1e-6)
    np.testing.assert_allclose(
        fit.information.ravel(), np.diag(Z[seen].T @ inverse @ Z[seen]), atol=1e-5
    )
    assert np.log(fit.precision[seen]).sum() == pytest.approx(np.linalg.slogdet(inverse)[1])
    assert fit.signal_variances()[seen, 0] == pytest.approx(0, abs=1e-5)


def test_harmonics_have_a_true_transpose_and_pattern():
    rng, harmonics = np.random.default_rng(0), Harmonics(30.4, np.arange(1, 8), 250, 2)
    harmonics.coefficients = rng.normal(size=(5, 14)).view(complex)
    values, series = harmonics.values(harmonics.coefficients), rng.normal(size=250)
    assert values @ series == pytest.approx(
        np.vdot(harmonics.coefficients, harmonics.analyse(series)).real
    )
    np.testing.assert_allclose(harmonics.pattern().at(np.arange(250)), values, atol=1e-10)
