"""LpRegression, against published fits, statsmodels and cvxpy."""

import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from optsmooth import InfeasibleError, InputError, LpRegression, datasets

PLANT = datasets.load("stack_loss")
FORMULA = "stack_loss ~ air_flow + water_temp + acid_conc"


def sample(seed=0, m=60):
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.ones(m), rng.normal(size=(m, 2))])
    return X @ [1, 2, -1] + rng.normal(size=m), X


def test_the_published_fit_of_the_stack_loss_data():
    results = LpRegression.from_formula(FORMULA, PLANT).fit()
    expected = {
        "Intercept": -39.68986,
        "air_flow": 0.83188,
        "water_temp": 0.57391,
        "acid_conc": -0.06087,
    }
    assert results.params.to_dict() == pytest.approx(expected, abs=1e-5)
    assert results.objective == pytest.approx(42.08116, abs=1e-5)
    assert "air_flow" in str(results.summary())


def test_an_outlier_leaves_the_line_alone():
    y = 1 + 2 * np.arange(7.0)
    y[3] = 100
    results = LpRegression(y, sm.add_constant(np.arange(7))).fit()
    assert [*results.params, results.objective] == pytest.approx([1, 2, 93])


def test_agrees_with_statsmodels():
    (y, X), w = sample(m=400), np.linspace(1, 3, 400)
    ours, theirs = LpRegression(y, X, p=2, weights=w).fit(), sm.WLS(y, X, w).fit()
    for name in ("params", "bse", "tvalues", "pvalues", "resid"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-10)
    np.testing.assert_allclose(ours.cov_params(), theirs.cov_params())
    assert LpRegression(y, X).exog_names == theirs.model.exog_names
    np.testing.assert_allclose(ours.conf_int(0.1), theirs.conf_int(0.1))
    ours, theirs = LpRegression(y, X, quantile=0.3).fit(), sm.QuantReg(y, X).fit(0.3)
    np.testing.assert_allclose(ours.params, theirs.params, atol=1e-4)
    np.testing.assert_allclose(ours.bse, theirs.bse, rtol=0.4)


@given(st.integers(0, 10**6), st.sampled_from([1, 1.3, 2, 3, 8, np.inf]))
def test_constraints_agree_with_cvxpy(seed, p):
    rng = np.random.default_rng(seed)
    y, X = (each.round() if seed % 2 else each for each in sample(seed, 15))
    A, E = rng.integers(-1, 2, (3, 3)), rng.integers(-1, 2, (seed % 3, 3))
    b, units = A.sum(axis=1) + rng.integers(0, 2, 3), 10 ** rng.uniform(-6, 6, 3)
    x = cp.Variable(3)
    limits = [A @ x <= b] + [row @ x == row.sum() for row in E]
    best = cp.Problem(cp.Minimize(cp.pnorm(y - X @ x, p)), limits).solve(solver="CLARABEL")
    results = LpRegression(y, X * units, p=p).fit(A * units, b, E * units, E.sum(axis=1))
    assert results.objective == pytest.approx(best, rel=1e-6)
    assert (A * units @ results.params - b).max() < 1e-8


@pytest.mark.parametrize("p", [1, 1.5, 3])
def test_weights_count_as_repetition(p):
    (y, X), w = sample(m=21), np.arange(21) % 3
    repeated = LpRegression(y.repeat(w), X.repeat(w, axis=0), p=p).fit()
    assert LpRegression(y, X, p=p, weights=w).fit().objective == pytest.approx(repeated.objective)


@pytest.mark.parametrize("settings", [{"p": 1}, {"quantile": 0.8}, {"p": 1.4}, {"p": 3}], ids=str)
def test_intervals_cover(settings):
    limits = np.array(
        [LpRegression(*sample(seed, 150), **settings).fit().conf_int() for seed in range(150)]
    )
    assert 0.9 < np.mean((limits[:, 1:, 0] < [2, -1]) & (limits[:, 1:, 1] > [2, -1])) < 0.99


@pytest.mark.parametrize(
    ("p", "limits", "reason"),
    [(0.5, (), "p below 1"), (np.inf, (), "extreme residuals"), (1, ([[0, 1, 0]], [1]), "binds")],
)
def test_missing_standard_errors_are_explained(p, limits, reason):
    results = LpRegression(*sample(m=20), p=p).fit(*limits)
    assert np.isnan(results.bse).all()
    assert reason in " ".join(str(results.summary()).split())


def test_missing_rows_keep_their_place():
    data = PLANT.set_axis(list("aabcdefghijklmnopqrst")).astype("Float64")
    data.iloc[1, 0] = data.iloc[4, 1] = None
    clean = LpRegression.from_formula(FORMULA, data.dropna()).fit()
    exog = data.drop(columns="stack_loss").assign(Intercept=1)
    for model in (LpRegression.from_formula(FORMULA, data), LpRegression(data["stack_loss"], exog)):
        results = model.fit()
        assert results.params.to_dict() == pytest.approx(clean.params.to_dict())
        assert np.flatnonzero(results.resid.isna()).tolist() == [1, 4]
        assert results.resid.index.equals(data.index)


def test_predict_codes_new_data_as_the_old():
    data = PLANT.assign(shift=list("abc") * 7)
    results = LpRegression.from_formula("stack_loss ~ center(np.log(air_flow)) + shift", data).fit()
    again = pickle.loads(pickle.dumps(results))
    pd.testing.assert_series_equal(again.predict(data.iloc[3:5]), results.fittedvalues.iloc[3:5])
    plain = LpRegression(PLANT["stack_loss"], PLANT[["air_flow", "water_temp"]]).fit()
    pd.testing.assert_series_equal(plain.predict(PLANT.iloc[:, ::-1]), plain.fittedvalues)
    assert plain.predict([1, 0]) == pytest.approx([plain.params["air_flow"]])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: LpRegression([1, 2], [[1]]), InputError, "2 rows, but exog has 1"),
        (lambda: LpRegression([1, np.inf], [1, 2]), InputError, "infinite at position 1"),
        (lambda: LpRegression([np.nan], [1]), InputError, "No row"),
        (
            lambda: LpRegression([1], pd.DataFrame({"a": [1], "b": ["x"]})),
            InputError,
            "'b' .* text",
        ),
        (
            lambda: LpRegression(pd.Series([1], [5]), pd.Series([1])),
            InputError,
            "different indexes",
        ),
        (lambda: LpRegression.from_formula("stack_loss ~ z", PLANT), InputError, "'z'"),
        (lambda: LpRegression([1], [1], p=0.5).fit([[1]], [1]), InputError, "p ≥ 1"),
        (lambda: LpRegression([1], [1]).fit([[1], [-1]], [0, -1]), InfeasibleError, r"A_ub\[1\]"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


def _dated_rows():
    rng = np.random.default_rng(0)
    columns = {"x": rng.normal(size=60), "y": rng.normal(size=60), "flag": rng.random(60) > 0.5}
    return pd.DataFrame(columns, pd.date_range("2020", periods=60)).assign(kind=list("abc") * 20)


def test_a_series_of_the_callers_scope_is_matched_by_its_labels():
    data = _dated_rows()
    z = (data["x"] ** 2).iloc[:0:-1]
    found = LpRegression.from_formula("y ~ x + z", data).fit().params
    expected = LpRegression.from_formula("y ~ x + z", data.assign(z=z)).fit().params
    pd.testing.assert_series_equal(found, expected)


@pytest.mark.parametrize("backend", ["numpy_nullable", "pyarrow"])
@pytest.mark.parametrize("gap", [False, True])
def test_formulas_take_nullable_types(backend, gap):
    data, formula = _dated_rows(), "y ~ x + flag + kind"
    typed = data.convert_dtypes(dtype_backend=backend)
    if gap:
        typed.iloc[0, 0] = typed.iloc[1, 2] = typed.iloc[2, 3] = pd.NA
    expected = LpRegression.from_formula(formula, data.iloc[3 * gap :]).fit().params
    pd.testing.assert_series_equal(LpRegression.from_formula(formula, typed).fit().params, expected)
