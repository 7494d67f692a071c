"""A frozen adjuster makes no choice again, and estimates the amounts as its fit did."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import optsmooth
from optsmooth import Holiday, InputError, SeasonalAdjuster, VariationAdjuster, datasets

AIRLINE, DRIVERS = datasets.load("airline"), datasets.load("uk_driver_deaths").astype(float)


def choices(results):
    events = list(zip(results.events["date"], results.events["kind"], strict=True))
    return results.model, results.is_seasonal, set(results.calendar["effect"]), events


def months(n, amplitude=10):
    t = np.arange(n)
    values = 100 + amplitude * np.sin(2 * np.pi * t / 12) + np.random.default_rng(0).normal(size=n)
    return pd.Series(values, pd.date_range("2010", periods=n, freq="MS"))


@pytest.mark.parametrize("adjuster", [SeasonalAdjuster(), VariationAdjuster(calendar="auto")])
@pytest.mark.parametrize("data", [AIRLINE, DRIVERS])
def test_the_same_data_give_the_same_fit(adjuster, data):
    results = adjuster.fit(data)
    again = clone(results.freeze()).fit(data)
    assert choices(again)[:3] == choices(results)[:3]
    np.testing.assert_allclose(again.adjusted, results.adjusted, rtol=0.005)


def test_choices_stay_when_the_data_would_choose_otherwise():
    results = AIRLINE.optsmooth.decompose()
    other = months(144).set_axis(AIRLINE.index)
    other.iloc[50] += 20
    assert choices(other.optsmooth.decompose()) != choices(results)
    assert choices(results.freeze().fit(other)) == choices(results)


def test_a_series_that_was_not_seasonal_stays_so():
    frozen = months(60, amplitude=0).optsmooth.decompose().freeze()
    assert frozen.fit(months(96)).adjusted.equals(months(96))
    assert frozen.set_params(force=True).fit(months(96)).seasonal.abs().max() > 5


def test_events_keep_their_dates_in_another_span_and_later_ones_are_found(tmp_path):
    data = months(132)
    data.iloc[[5, 70, 125]] += 20
    frozen = data[:120].optsmooth.decompose().freeze()
    later = frozen.fit(data[24:])
    assert choices(later)[3] == [(data.index[70], "spike"), (data.index[125], "spike")]
    later.save(tmp_path / "model")
    assert repr(optsmooth.load(tmp_path / "model")._adjuster) == repr(frozen)
    assert "2 events up to 2019-12-01" in repr(frozen)


def test_events_in_appended_rows_are_frozen_too():
    data = months(132)
    data.iloc[125] += 20
    results = data[:120].optsmooth.decompose().append(data[120:])
    assert choices(results.freeze().fit(months(132)))[3] == [(data.index[125], "spike")]


def test_a_shift_that_comes_a_month_at_a_time_is_followed():
    data = months(104)
    data.iloc[98:] += 20
    appended = refitted = data[:96].optsmooth.decompose()
    at_once = appended.append(data[96:])
    for rows in range(97, 105):
        appended = appended.append(data[rows - 1 : rows])
        refitted = refitted.freeze().fit(data[:rows])
    for results in (refitted, appended.freeze().fit(data)):
        assert choices(results)[3] == [(data.index[98], "shift")]
    assert appended.events["date"].tolist() == [data.index[98]]
    assert (appended.resid[99:].abs() < 4).all()
    np.testing.assert_allclose(appended.forecast(6), at_once.forecast(6))


def test_a_countrys_holidays_are_kept():
    days = pd.date_range("2019", "2022-12-31")
    noise = np.random.default_rng(0).normal(size=len(days))
    unity = (days.month == 10) & (days.day == 3)
    data = pd.Series(100 - 20.0 * ((days.day_of_week == 6) | unity) + noise, days)
    frozen = data[:"2022-06"].optsmooth.decompose(7, country="DE").freeze()
    assert abs(frozen.fit(data[30:]).adjusted["2022-10-03"] - data.mean()) < 4


def test_a_holiday_that_is_renamed_does_not_enter_twice():
    christmas = [f"{year}-12-25" for year in range(2009, 2020)]
    data = pd.Series(
        np.random.default_rng(0).normal(size=500), pd.date_range("2010-12", periods=500)
    )
    frozen = data.optsmooth.decompose(7, calendar=[Holiday(christmas, name="old")]).freeze()
    again = frozen.set_params(calendar=[Holiday(christmas, name="new")]).fit(data)
    assert set(again.calendar["effect"]) == {"old"}


def test_misuse_is_named():
    frozen = AIRLINE.optsmooth.decompose().freeze()
    with pytest.raises(InputError, match=r"frozen on a series that is monthly, and .* quarterly"):
        frozen.fit(datasets.load("uk_gas"))
    with pytest.raises(InputError, match=r"set by results\.freeze"):
        SeasonalAdjuster(frozen=True).fit(AIRLINE)


def test_many_series_are_frozen_each_on_its_own_choices(tmp_path):
    wide = pd.DataFrame({1: AIRLINE[:72].to_numpy(), 2: months(72).to_numpy()}, months(72).index)
    wide[3] = wide[1] + wide[2]
    long = wide.melt(var_name="shop", ignore_index=False)
    first = long[long.index < "2015"].optsmooth.decompose(by="shop", sums={3: [1, 2]})
    frozen = clone(first.freeze())
    frozen.fit(long).save(tmp_path / "m.osm")
    again = optsmooth.load(tmp_path / "m.osm")
    assert (again[1].model, again[2].model) == ("multiplicative", "additive")
    np.testing.assert_allclose(again[1].adjusted + again[2].adjusted, again[3].adjusted)
    alone = frozen.fit(long, sums=None)
    np.testing.assert_allclose(alone[2].adjusted, first[2].freeze().fit(wide[2]).adjusted)
    with pytest.warns(optsmooth.OptsmoothWarning, match="fitted afresh"):
        assert again.freeze().fit(wide.assign(new=wide[2] - 100))["new"].model == "additive"
    changed = frozen.set_params(model="additive").fit(long)
    assert changed[1].model == "additive"
