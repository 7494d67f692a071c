"""SeasonalAdjuster on series whose right answer is known."""

import pickle

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.tseries.holiday import USFederalHolidayCalendar

from optsmooth import Holiday, InputError, OptsmoothWarning, SeasonalAdjuster, datasets

SHAPE = np.tile([3.0, -1, -4, 2], 6)
Q = pd.Series(10 + SHAPE, pd.period_range("2015Q1", periods=24, freq="Q"), name="q")
SINE = 10 * np.sin(2 * np.pi * np.arange(96) / 12)
M = pd.Series(100 + SINE, pd.date_range("2015-01", periods=96, freq="MS"), name="m")


def fit(data, exog=None, **options):
    return SeasonalAdjuster(**options).fit(data, exog=exog)


def noise(n=96, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def listed(results):
    return [(str(date)[:7], kind) for date, kind, *_ in results.events.itertuples(index=False)]


def test_gaps_have_a_trend_and_a_pattern():
    results = fit(Q.mask(np.isin(np.arange(24), [0, 9, 23])))
    np.testing.assert_allclose(results.trend, 10, atol=1e-8)
    np.testing.assert_allclose(results.seasonal, SHAPE, atol=1e-8)
    assert np.flatnonzero(results.adjusted.isna()).tolist() == [0, 9, 23]
    assert results.events.empty


def test_any_form_of_the_dates_gives_the_same_numbers():
    data = Q + noise(24) / 5
    expected = fit(data).adjusted
    for form in (data.to_timestamp(), data.to_timestamp(how="end")):
        pd.testing.assert_series_equal(fit(form).adjusted, expected.set_axis(form.index))
    pd.testing.assert_series_equal(fit(data[::-1]).adjusted, expected[::-1])
    np.testing.assert_allclose(
        fit(data.tolist(), periods=4).adjusted, fit(data, calendar=False).adjusted
    )


def test_an_absent_row_keeps_the_phase():
    results = fit(M.drop(M.index[30]))
    assert results.periods == (12,)
    np.testing.assert_allclose(results.adjusted, 100, atol=1e-8)


@pytest.mark.parametrize(
    ("index", "days", "periods"),
    [
        (pd.date_range("2020-01-01", periods=384, freq="15min"), 1, (96,)),
        (pd.date_range("2020-03-22", periods=500, freq="h", tz="Europe/Paris"), 1, (24, 168)),
        (pd.date_range("2020-10-15", periods=300, freq="h", tz="Europe/Paris"), 1, (24,)),
        (pd.bdate_range("2020-01-01", periods=200).delete([3, 50, 51, 120]), 7, (5,)),
        (pd.date_range("2015-01-03", periods=313, freq="W-SAT"), 365.2425, (52.1775,)),
        (pd.date_range("2015-01-01", periods=1100), 365.2425, (7, 365.2425)),
    ],
)
def test_the_phase_follows_the_local_clock(index, days, periods):
    clock = (index.tz_localize(None) - pd.Timestamp("2015")) / pd.Timedelta(days=days)
    results = fit(pd.Series(50 + 5 * np.sin(2 * np.pi * clock), index))
    assert results.periods == pytest.approx(periods)
    np.testing.assert_allclose(results.adjusted, results.adjusted.mean(), atol=1e-5)
    assert results.events.empty


@pytest.mark.parametrize("sigma", [0, 0.5])
def test_a_spike_and_a_shift_stay_in_the_adjusted_series(sigma):
    events = 40.0 * (np.arange(96) == 20) + 20 * (np.arange(96) >= 60)
    results = fit(M + events + sigma * noise())
    assert listed(results) == [("2016-09", "spike"), ("2020-01", "shift")]
    np.testing.assert_allclose(results.events["size"], [40, 20], atol=3 * sigma + 1e-6)
    np.testing.assert_allclose(results.seasonal, SINE, atol=sigma + 1e-6)
    assert results.weights.iloc[20] == 0


@pytest.mark.parametrize("exclude", [None, [("2020-04", "2020-06")], ("2020-04-01", "2020-06-01")])
@pytest.mark.parametrize("sigma", [0, 0.3])
def test_a_lockdown_does_not_bend_other_years(exclude, sigma):
    data = M + sigma * noise()
    data["2020-04":"2020-06"] *= 0.4
    results = fit(data, exclude=exclude)
    other = data.index.year != 2020
    np.testing.assert_allclose((data - results.adjusted)[other], SINE[other], atol=2 * sigma + 1e-5)
    assert results.adjusted["2020-05"].item() < 50
    assert exclude is None or (results.weights == 0).sum() == 3


def test_a_shock_and_a_break():
    t = np.arange(96)
    shock = -30 * (t >= 30) * 0.7 ** np.abs(t - 30)
    results = fit(M + shock + (t >= 60) * 5 * np.cos(t * np.pi / 2) + noise() / 3, model="additive")
    assert [kind for _, kind in listed(results)] == ["shock", "seasonal_break"]
    assert listed(results)[0][0] == "2017-07"
    assert listed(results)[1][0] in ("2019-12", "2020-01")


def test_named_events_and_kinds():
    data = M + noise() + 30 * (np.arange(96) == 20)
    assert listed(fit(data, events=[("2019-03", "shift")])) == [
        ("2016-09", "spike"),
        ("2019-03", "shift"),
    ]
    assert listed(fit(data, events=[False, ("2019-03", "shift")])) == [("2019-03", "shift")]
    assert listed(fit(data, events={"2018-01": "seasonal_break"}))[1] == (
        "2018-01",
        "seasonal_break",
    )
    assert fit(data, events=False).events.empty
    assert set(fit(data, events=["shift"]).events["kind"]) == {"shift"}
    assert listed(fit(data, events=fit(data).events)) == [("2016-09", "spike")]


@pytest.mark.parametrize(("freq", "n"), [("MS", 96), ("QS", 24), ("W", 260)])
@pytest.mark.parametrize("walk", [False, True])
def test_noise_is_left_alone(freq, n, walk):
    called = 0
    for seed in range(20):
        values = noise(n, seed).cumsum() if walk else noise(n, seed)
        data = pd.Series(100 + values, pd.date_range("2010", periods=n, freq=freq))
        results = fit(data)
        called += results.is_seasonal
        assert results.is_seasonal or results.adjusted.equals(data)
    assert called <= 1


def test_force_and_constants():
    data = pd.Series(noise(), M.index)
    forced = fit(data, force=True)
    assert not forced.is_seasonal
    assert forced.seasonal.abs().max() > 0.1
    assert "not seasonal" in " ".join(str(fit(data).summary()).split())
    for flat in (M * 0, M * 0 + 5, M * 0 + np.arange(96)):
        assert fit(flat).adjusted.equals(flat)


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from(["additive", "multiplicative"]), st.booleans())
def test_the_parts_add_up_in_any_units(seed, model, totals):
    data = (M + noise(seed=seed).cumsum() + 25 * (np.arange(96) == seed % 96)).mask(
        (noise(seed=seed + 1) > 1.8) & (np.arange(96) >= 12)
    )
    results = fit(data, model=model, annual_totals=totals)
    combine = np.prod if model == "multiplicative" else np.sum
    np.testing.assert_allclose(
        combine([results.trend, results.seasonal, results.resid], axis=0), data
    )
    np.testing.assert_allclose(combine(results.components.to_numpy(), axis=1), data)
    pd.testing.assert_series_equal(results.transform(data), results.adjusted)
    pd.testing.assert_series_equal(results.inverse_transform(results.adjusted), data)
    np.testing.assert_allclose(
        fit(1e9 * data, model=model, annual_totals=totals).adjusted / 1e9,
        results.adjusted,
        rtol=1e-5,
    )
    if totals:
        sums = (each.resample("YS").sum(min_count=12) for each in (results.adjusted, data))
        np.testing.assert_allclose(*sums)


def test_annual_totals_are_the_smoothest_correction():
    data = (M + 3 * noise() * np.linspace(0, 2, 96) + SINE * np.linspace(0, 2, 96))[5:]
    correction = fit(data, model="additive", annual_totals=True).components["annual_totals"]
    # At the optimum, the second differences are constant in each year and zero outside whole ones.
    bends = correction.diff().diff().shift(-1).dropna()
    assert bends.groupby(bends.index.year).std().max() < 1e-10
    assert bends[:"2015"].abs().max() < 1e-10 < bends.abs().max()


def test_real_series():
    airline = fit(datasets.load("airline"))
    assert airline.model == "multiplicative"
    assert airline.seasonal.rolling(12).mean().dropna().to_numpy() == pytest.approx(1, abs=0.01)
    drivers = fit(datasets.load("uk_driver_deaths"))
    assert ("1983-02", "shift") in listed(drivers)
    breaks = fit(datasets.load("uk_gas")).events.query("kind == 'seasonal_break'")
    assert set(breaks["date"].dt.year) & {1970, 1971}


def test_trading_days_and_easter_are_found():
    days = pd.date_range("2015", "2022-12-31")
    weekend = pd.Series(np.where(days.day_of_week > 4, -2.5, 1.0), days).resample("MS").sum()
    feast = (
        pd.Series([1 <= (easter(d.year) - d.date()).days <= 8 for d in days], days)
        .resample("MS")
        .sum()
    )
    results = fit(M + weekend + feast + noise() / 5, model="additive")
    table = results.calendar.set_index("term")["size"]
    assert [table["Monday"], table["Saturday"], table["easter"]] == pytest.approx(
        [1, -2.5, 8], rel=0.15
    )
    assert results.adjusted.std() < 0.3
    assert fit(M + noise() / 5, calendar=False).calendar.empty


def test_holidays_in_daily_data():
    days = pd.date_range("2018", "2021-12-31")
    fairs = pd.to_datetime(["2018-03-07", "2019-02-20", "2020-03-17", "2021-02-25"])
    dips = 20.0 * days.isin(USFederalHolidayCalendar().holidays()) + 10 * days.isin(fairs)
    data = pd.Series(100 + 5.0 * (days.day_of_week > 4) - dips + noise(len(days)), days)
    results = fit(
        data, calendar=[USFederalHolidayCalendar(), Holiday(fairs, name="fair")], model="additive"
    )
    assert results.calendar.set_index("term")["size"]["fair"] == pytest.approx(-10, abs=2)
    assert results.adjusted.std() < 1.1
    with pytest.warns(OptsmoothWarning, match="'fair' run from 2018 to 2021"):
        results.transform(data[:3].shift(1500, "D"))


def test_own_regressors():
    exog = pd.DataFrame({"price": noise(108, 5)}, pd.date_range("2015-01", periods=108, freq="MS"))
    results = fit(M + 4 * exog["price"][:96], exog)
    np.testing.assert_allclose(results.adjusted, 100, atol=1e-6)
    later = pd.Series(100 + SINE[:12], exog.index[96:]) + 4 * exog["price"][96:]
    np.testing.assert_allclose(results.transform(later, exog=exog), 100, atol=1e-6)
    np.testing.assert_allclose(results.append(later, exog=exog).adjusted, 100, atol=1e-6)
    with pytest.raises(InputError, match="Pass exog"):
        results.transform(later)


@pytest.mark.parametrize("sigma", [0, 0.5])
def test_append_keeps_the_past_and_flags_the_new(sigma):
    data = M + sigma * noise() + 40 * (np.arange(96) == 95)
    past = fit(data[:95])
    longer = pickle.loads(pickle.dumps(past)).append(data[95:])
    for name in ("adjusted", "trend", "seasonal", "resid", "weights", "components"):
        assert getattr(longer, name)[:95].equals(getattr(past, name))
    assert listed(longer) == [("2022-12", "spike")]
    assert longer.adjusted.iloc[-1] == past.transform(data[95:]).item()
    pd.testing.assert_series_equal(past.append(data[95:], refit=True).adjusted, fit(data).adjusted)
    with pytest.raises(InputError, match="only later dates"):
        longer.append(data[95:])


def test_append_to_an_array():
    results = (
        fit(M.to_numpy()[:90], periods=12).append(M.to_numpy()[90:93]).append(M.to_numpy()[93:])
    )
    np.testing.assert_allclose(results.adjusted, np.full(96, 100), atol=1e-6)


def test_bands_cover_the_truth():
    hits = []
    for seed in range(25):
        drift = np.cumsum(noise(96, seed + 50).reshape(8, 12), axis=0) * 0.3
        truth = 100 + noise(96, seed).cumsum() / 2 + noise(96, seed + 99)
        results = fit(
            M * 0 + truth + SINE + (drift - drift.mean(axis=1, keepdims=True)).ravel(),
            model="additive",
            calendar=False,
        )
        band = results.conf_int()
        hits.append(((band["lower"] < truth) & (truth < band["upper"])).mean())
    assert 0.9 < np.mean(hits) < 0.98
    for name in ("trend", "seasonal"):
        np.testing.assert_allclose(results.conf_int(0.1, name).mean(axis=1), getattr(results, name))


def test_a_negative_value_makes_auto_additive():
    assert fit(Q.mask(Q.index == "2016Q3", -1)).model == "additive"


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (pd.concat([M, M[14:15]]), {}, "2016-03-01 appears more than once"),
        (pd.Series(1.0, pd.date_range("2020", periods=30, freq="W")), {}, "30 weekly values.* 104"),
        (Q.mask(Q.index == "2016Q3", -1), {"model": "multiplicative"}, "2016Q3"),
        (M * np.nan, {}, "missing"),
        (M.to_numpy(), {}, "pass periods"),
        (M, {"model": "log"}, "model must"),
        (M, {"periods": 1}, "at least 2"),
        (M, {"events": ["ramp"]}, "'ramp' is not an event"),
        (M, {"events": [("1999-01", "shift")]}, "1999-01 cannot be measured"),
        (M, {"exclude": [("2015", "2022")]}, "Too much is excluded"),
        (M, {"exclude": [("2020", "2019")]}, "ends before"),
        (M, {"exclude": ["soon"]}, "not a date"),
        (M, {"calendar": ["diwali"]}, "not a calendar effect"),
        (M, {"exog": M * 0 + 1}, "'m' is constant"),
        (M, {"exog": M[:50]}, "no value at 2019-03-01"),
    ],
)
def test_bad_input_names_its_cause(data, options, message):
    with pytest.raises(InputError, match=message):
        fit(data, **options)


def test_amounts_have_their_documented_keys():
    own = ["seasonal", "smooth_seasonal", "seasonal_slope"]
    trend, pattern = ["noise", "level", "growth", "slope"], ["wander", "sway", "bend"]
    assert list(fit(M + noise()).amounts) == trend + pattern + own
    days = fit(np.tile([0, 0, 0, 0, 0, 5, 9], 30) + noise(210), periods=(7, 70))
    assert list(days.amounts) == [*trend, "echo", "swing", *pattern, "transient", "cycle", *own]
    assert list(days.amounts.values())[4:9] == list(days.amounts.values())[9:]
