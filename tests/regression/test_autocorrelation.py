"""Standard errors that allow for autocorrelation."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from optsmooth import InputError, LpRegression

X = np.c_[np.ones(200), np.linspace(0, 1, 200)]


def response(seed, rho=0.7):
    return X[:, 1] + lfilter([1], [1, -rho], np.random.default_rng(seed).normal(size=300))[100:]


@given(st.integers(0, 99), st.integers(0, 30), st.booleans(), st.booleans(), st.booleans())
def test_least_squares_agrees_with_statsmodels(seed, lags, corrected, use_t, weighted):
    y, w = response(seed), np.random.default_rng(seed).uniform(0.3, 3, 200) ** weighted
    keywords = {"maxlags": lags, "use_correction": corrected}
    theirs = sm.WLS(y, X, w).fit(cov_type="HAC", cov_kwds=keywords, use_t=use_t)
    model = LpRegression(y, X, p=2, weights=w)
    ours = model.fit(cov_type="HAC", cov_kwds=keywords | {"use_t": use_t})
    np.testing.assert_allclose(ours.cov_params(), theirs.cov_params(), rtol=1e-7)
    np.testing.assert_allclose(ours.conf_int(), theirs.conf_int(), rtol=1e-6)
    np.testing.assert_allclose(ours.pvalues, theirs.pvalues, rtol=1e-5)


@pytest.mark.parametrize("kind", [{"p": 1}, {"quantile": 0.75}, {"p": 2}, {"p": 3}], ids=str)
def test_intervals_cover_under_autocorrelation(kind):
    bands = [LpRegression(response(s), X, **kind).fit(cov_type="HAC").conf_int() for s in range(80)]
    low, high = np.array(bands)[:, 1].T
    assert np.mean((low < 1) & (high > 1)) >= 0.87


def test_the_summary_suggests_it_only_where_it_is_needed():
    def words(rho, **options):
        return " ".join(str(LpRegression(response(0, rho), X).fit(**options).summary()).split())

    assert 'too small: use fit(cov_type="HAC")' in words(0.7)
    assert "use fit" not in words(0.0)
    assert "use fit" not in words(0.7, cov_type="HAC")
    assert "for autocorrelation by an autoregression" in words(0.7, cov_type="HAC")


def test_rows_are_taken_by_date_and_units_do_not_matter():
    frame = pd.DataFrame({"y": response(1), "x": X[:, 1]}, pd.date_range("2020", periods=200))
    other = frame.assign(x=1e6 * frame["x"] + 5e6).sample(frac=1, random_state=0)
    first, second = (
        LpRegression.from_formula("y ~ x", each, p=1.5).fit(cov_type="HAC")
        for each in (frame, other)
    )
    assert second.tvalues["x"] == pytest.approx(first.tvalues["x"], rel=1e-5)


def test_constraints_and_powers_without_errors_are_respected():
    fixed = LpRegression(response(2), X).fit(A_eq=[[1, 0]], b_eq=[0], cov_type="HAC")
    alone = LpRegression(response(2), X[:, 1:]).fit(cov_type="HAC")
    np.testing.assert_allclose(fixed.bse, [0, *alone.bse], atol=1e-9)
    assert np.isnan(LpRegression(response(2), X, p=np.inf).fit(cov_type="HAC").bse).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cov_type": "HC9"}, "cov_type must be"),
        ({"cov_kwds": {"maxlags": 3}}, "needs cov_type"),
        ({"cov_type": "HAC", "cov_kwds": {"lags": 3}}, "has no 'lags'"),
        ({"cov_type": "HAC", "cov_kwds": {"maxlags": -1}}, "whole number"),
        ({"cov_type": "HAC", "cov_kwds": {"kernel": "box"}}, "kernel must be"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        LpRegression(response(0), X).fit(**options)
