"""The fit as a function: other dates, derivatives, bands, and finer grids."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import norm

from optsmooth import InputError, OptimalSmoother

DAYS = pd.date_range("2020-03-01", periods=120, tz="Europe/Paris")
Y = pd.Series(3 + np.sin(np.arange(120) / 12) + np.random.default_rng(0).normal(0, 0.2, 120), DAYS)
KINDS = [{"order": order, "norm": norm} for order in (1, 2, 3) for norm in (1, 2)]
KINDS += [{"order": 2, "norm": np.inf, "keep": 0.02}, {"order": "auto", "adaptive": True}]
KINDS += [{"order": 2, "loss": "huber"}, {"order": 2, "norm": 2, "model": "multiplicative"}]


@given(st.integers(1, 3), st.sampled_from([1, 2]), st.integers(0, 99))
def test_a_polynomial_is_read_exactly_between_and_beyond_uneven_dates(order, norm, seed):
    rng = np.random.default_rng(seed)
    x, at = np.cumsum(rng.uniform(0.2, 2, 12)), rng.uniform(-5, 25, 9)
    truth = np.polynomial.Polynomial(rng.normal(size=order))
    results = OptimalSmoother(order=order, norm=norm, budget=0).fit(pd.Series(truth(x), x))
    np.testing.assert_allclose(results.predict(at), truth(at), atol=1e-6)
    for n in (1, 2):
        found = results.derivative(n, per=1).iloc[1:-1]
        np.testing.assert_allclose(found, truth.deriv(n)(x[1:-1]), atol=1e-6)


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_every_kind_is_one_curve_on_any_grid(kind):
    results = pickle.loads(pickle.dumps(OptimalSmoother(**kind).fit(Y)))
    np.testing.assert_allclose(results.predict(DAYS), results.smoothed)
    np.testing.assert_allclose(results.derivative(), np.gradient(results.smoothed), atol=1e-12)
    hourly = results.transform(Y.asfreq("h"))
    np.testing.assert_allclose(hourly, results.predict(hourly.index), atol=1e-4)
    for n in (0, 1, 2):
        band, centre = results.conf_int(derivative=n), results.derivative(n)
        assert ((band["lower"] < centre) & (centre < band["upper"])).all()


def test_a_penalty_is_converted_to_the_step_as_ravn_and_uhlig_do():
    walk = np.random.default_rng(1).normal(size=120).cumsum()
    quarters, months = (
        pd.Series(walk, pd.period_range("2000", periods=120, freq=freq)) for freq in "QM"
    )
    results = OptimalSmoother(order=2, norm=2, penalty=1600).fit(quarters)
    expected = months.optsmooth.smooth(order=2, norm=2, penalty=129_600)
    np.testing.assert_allclose(results.transform(months), expected, atol=0.01)
    np.testing.assert_allclose(results.transform(walk), results.smoothed)


def test_positions_with_more_between_them_are_a_finer_grid():
    y = Y.reset_index(drop=True)
    results = OptimalSmoother(order=2, norm=2).fit(y)
    fine = results.transform(y.reindex(np.arange(0, 119.1, 0.25)))
    np.testing.assert_allclose(fine.iloc[::4], results.smoothed)


def test_steps_hold_and_limits_are_kept_between_and_beyond():
    steps = OptimalSmoother(penalty=0).fit([0, 0, 4, 4])
    assert steps.predict([-3, 1.9, 2, 9]).tolist() == [0, 0, 4, 4]
    rising = OptimalSmoother(order=3, df=5, shape="increasing", bounds=(0, 60)).fit(Y.cumsum() / 6)
    values = rising.predict(np.linspace(-50, 200, 999))
    assert values.is_monotonic_increasing
    assert (values.min(), values.max()) == (0, 60)
    assert rising.conf_int(derivative=1)["lower"].min() >= 0
    assert rising.conf_int()["upper"].max() <= 60


@pytest.mark.parametrize(
    ("index", "at", "expected", "per", "slope"),
    [
        (DAYS, "2020-03-11 12:00", 10.5, "7D", 7),
        (DAYS, pd.Timestamp("2020-03-10 23:00", tz="UTC"), 10, 3, 3),
        (pd.period_range("2000", periods=120, freq="M"), pd.Period("2001-01"), 12, "1Y", 12),
        (pd.bdate_range("2024-01-01", periods=120), "2024-01-08", 5, "1W", 5),
        (pd.timedelta_range(0, periods=120, freq="min"), "90s", 1.5, "1h", 60),
        (pd.Index(np.arange(120) * -0.5), -2.25, 4.5, 1, -2),
        (pd.Index([200001 + 100 * (m // 12) + m % 12 for m in range(120)]), 200102, 13, None, 1),
        (pd.Index([f"row {at}" for at in range(120)]), "row 7", 7, None, 1),
    ],
)
def test_each_kind_of_axis_has_its_places_and_units(index, at, expected, per, slope):
    results = OptimalSmoother(order=2, df=2).fit(pd.Series(np.arange(120.0), index))
    assert results.predict(at) == pytest.approx(expected)
    np.testing.assert_allclose(results.derivative(per=per), slope, rtol=0.02)


def test_results_follow_the_rows_of_the_caller():
    shuffled = pd.concat([Y, Y[::3] + 0.1]).sample(frac=1, random_state=0)
    given, ordered = (
        OptimalSmoother(order=2, norm=2).fit(each) for each in (shuffled, shuffled.sort_index())
    )
    for part in (lambda r: r.conf_int(), lambda r: r.derivative(), lambda r: r.noise):
        assert part(given).index.equals(shuffled.index)
        np.testing.assert_allclose(part(given).sort_index(), part(ordered))


@settings(max_examples=15)
@given(st.integers(1, 3), st.integers(0, 99))
def test_a_band_is_the_posterior_of_a_model_with_one_more_df(order, seed):
    rng, n = np.random.default_rng(seed), 40
    x = np.cumsum(rng.uniform(0.5, 1.5, n))
    y = pd.Series(np.sin(x / 6) + 0.3 * rng.normal(size=n), x)
    y.iloc[17:20] = np.nan
    results = OptimalSmoother(order=order, norm=2, df=7).fit(y)
    # The smoother matrix of that model, a column at a time, is its covariance at the seen rows.
    model = OptimalSmoother(order=order, norm=2, df=8).fit(y)
    hat = np.column_stack([model.transform(0 * y + unit) for unit in np.eye(n)])
    seen, residual = y.notna().to_numpy(), results.resid.fillna(0).to_numpy()
    bias = hat @ (2 * residual - hat @ residual)
    expected = 1.96 * np.sqrt(results.noise**2 * hat.diagonal() + bias**2)
    reach = results.conf_int()["upper"] - results.smoothed
    np.testing.assert_allclose(reach[seen], expected[seen], rtol=0.04)


@pytest.mark.parametrize(
    ("kind", "rho"),
    [
        ({}, 0),
        ({"order": 2}, 0),
        ({"order": 2, "norm": 2, "df": 5}, 0),
        ({"order": 2, "norm": 2, "quantile": 0.9}, 0),
        ({"order": 2, "norm": 2}, 0.7),
        ({"order": "auto", "adaptive": True}, 0),
        ({"order": "auto", "adaptive": True}, 0.7),
    ],
    ids=str,
)
def test_bands_cover_the_truth_without_being_wide(kind, rho):
    signal = 1.4 * np.sin(3 * np.pi * np.linspace(0, 1, 400))
    truths = signal + 0.4 * norm.ppf(kind.get("quantile", 0.5)), np.gradient(signal)
    covered, widths, errors = [], [], []
    for seed in range(6):
        shocks = np.random.default_rng(seed).normal(size=400)
        noise = lfilter([0.4 * np.sqrt(1 - rho**2)], [1, -rho], shocks)
        results = OptimalSmoother(**kind).fit(signal + noise)
        bands = [results.conf_int(derivative=n).T for n in (0, 1)]
        covered.append(
            [(low < x) & (x < high) for (low, high), x in zip(bands, truths, strict=True)]
        )
        widths.append(bands[0][1] - bands[0][0])
        errors.append(results.smoothed - truths[0])
    assert (np.mean(covered, axis=(0, 2)) > 0.89).all()
    assert np.mean(widths) < 1.7 * 2 * 1.96 * np.sqrt(np.mean(np.square(errors)))


def test_the_band_of_a_line_s_slope_widens_with_the_confidence_and_the_unit():
    results = OptimalSmoother(order=2, norm=2).fit(Y)
    wide, narrow = (np.diff(results.conf_int(alpha, 1)) for alpha in (0.05, 0.5))
    np.testing.assert_allclose(wide / narrow, norm.ppf(0.975) / norm.ppf(0.75))
    weekly = results.conf_int(derivative=2, per=7)
    np.testing.assert_allclose(weekly, 49 * results.conf_int(derivative=2))


def test_one_sided_values_and_slopes_use_no_later_date():
    smoother = OptimalSmoother(order=2, norm=2, one_sided=True)
    whole, part = smoother.fit(Y), smoother.fit(Y[:60])
    for n in (1, 2):
        np.testing.assert_allclose(whole.derivative(n)[:60], part.derivative(n))
    assert whole.predict(59.9) == pytest.approx(part.predict(59.9))


def test_quantiles_have_a_column_each_and_never_cross():
    results = OptimalSmoother(order=2, df=6, quantile=[0.8, 0.2]).fit(Y)
    far = results.predict(np.linspace(-500, 600, 50))
    assert (far[0.2] <= far[0.8]).all()
    np.testing.assert_allclose(results.derivative()[0.2], results[0.2].derivative())
    np.testing.assert_allclose(results.conf_int()[0.8], results[0.8].conf_int())


def test_plots_show_the_band_and_the_clear_slopes():
    results = OptimalSmoother(order=2, norm=2).fit(Y)

    def keys(**options):
        return {text.get_text() for text in results.plot(**options).axes[0].get_legend().texts}

    assert {"95% band", "clearly rising", "clearly falling"} <= keys()
    assert "95% band" not in keys(band=False)
    assert keys(derivative=1) == {"slope, for each step", "95% band"}


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda r: r.predict(["2020-03-05"]), "cannot be placed"),
        (lambda r: r.predict([1, np.nan]), "missing entry"),
        (lambda r: r.derivative(3), "0, 1 or 2"),
        (lambda r: r.derivative(per="7D"), "no dates"),
        (lambda r: r.conf_int(1), "strictly between"),
        (lambda r: r.conf_int(), "needs values at 8 dates"),
    ],
)
def test_a_bad_question_is_named(ask, message):
    with pytest.raises(InputError, match=message):
        ask(OptimalSmoother(keep=0.5).fit([1, 3, 2, 5]))
