"""The linear algebra of special days, against dense matrices."""

import numpy as np
import pytest

from optsmooth.seasonal.components.special_days.ridge import NormalEquations, Posterior


def test_the_posterior_is_a_ridge_regression_with_free_columns():
    rng = np.random.default_rng(0)
    X, y, variances = rng.normal(size=(30, 6)), rng.normal(size=30), rng.random(4)
    equations = NormalEquations(X.T @ X, X.T @ y, y @ y, 30).given_last(2)
    posterior = Posterior.of(equations, np.arange(4), variances, 2.0)
    covariance = np.linalg.inv(X.T @ X / 2 + np.diag([*1 / variances, 0, 0]))
    assert posterior.coefficients == pytest.approx((covariance @ X.T @ y / 2)[:4])
    assert posterior.root.T @ posterior.root == pytest.approx(covariance[:4, :4])
