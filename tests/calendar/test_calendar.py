import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from pandas.tseries.holiday import GoodFriday, USFederalHolidayCalendar

from optsmooth import InputError
from optsmooth.calendar import Holiday, read_calendar
from optsmooth.series.grid import place

SPRING = Holiday(["2016-02-08", "2017-01-28", "2018-02-16", "2019-02-05"], (0, 6), "spring")


def table(setting, start, size, freq, which=0):
    dates = pd.date_range(start, periods=size, freq=freq)
    grid, steps = place(dates)
    effect = read_calendar(setting, grid)[which]
    return pd.DataFrame(effect.regressors(steps), dates, effect.columns)


@pytest.mark.parametrize("freq", ["MS", "ME", "QS", "QE-JAN"])
def test_trading_days_are_counts_of_weekdays_less_sundays(freq):
    days = pd.date_range("2010-01-01", "2020-12-31")
    counts = pd.get_dummies(days.day_of_week).set_index(days).resample(freq).sum().iloc[1:-1]
    found = table("trading_days", counts.index[0], len(counts), freq)
    assert (found.to_numpy() == counts.iloc[:, :6].sub(counts[6], axis=0).to_numpy()).all()


def test_leap_years():
    found = table("leap_year", "1999-01-01", 36, "MS")["leap_year"]
    assert found[found != 0].to_dict() == {
        pd.Timestamp(year, 2, 1): value
        for year, value in [(1999, -0.25), (2000, 0.75), (2001, -0.25)]
    }
    assert table("leap_year", "2000-01-01", 8, "QS")["leap_year"].tolist()[:5] == [
        0.75,
        0,
        0,
        0,
        -0.25,
    ]


def test_easter_splits_its_eight_days_between_months():
    found = table("easter", "2014-01-01", 48, "MS")["easter"]
    # Easter fell on 20 April 2014, 5 April 2015 and 27 March 2016.
    march = found[found.index.month == 3].to_numpy()
    assert march[:3] - march[0] == pytest.approx([0, 0.5, 1])
    assert march[0] == pytest.approx(-0.38, abs=0.015)
    assert found.groupby(found.index.year).sum().abs().max() < 1e-12


def test_a_window_is_shared_between_months():
    found = table(Holiday("2017-01-28", window=(0, 6)), "2016-01-01", 36, "MS")["holiday"]
    assert found["2017-01":"2017-03"].tolist() == pytest.approx([4 / 7, 3 / 7, 0])


def test_a_holiday_can_come_twice_in_a_year():
    found = table(Holiday(["2000-01-08", "2000-12-27"]), "1999-01-01", 36, "MS")["holiday"]
    assert found[found != 0].index.strftime("%Y-%m").tolist() == ["2000-01", "2000-12"]


def test_a_yearly_holiday_moves_neither_level_nor_pattern():
    found = table(SPRING, "2016-01-01", 48, "MS")["spring"]
    assert found.groupby(found.index.month).mean().abs().max() < 1e-12
    assert found["2017-01-01"] == pytest.approx(4 / 7 * 3 / 4)


@pytest.mark.parametrize(("freq", "size"), [("W-SAT", 1461), ("D", 10227), ("B", 7305)])
def test_holidays_do_not_move_the_level_of_finer_series(freq, size):
    grid, steps = place(pd.date_range("1990-01-01", periods=size, freq=freq))
    for effect in read_calendar(True, grid):
        values = effect.regressors(steps)
        assert (np.abs(values.mean(axis=0)) < 0.03 * np.abs(values).mean(axis=0)).all()


@pytest.mark.parametrize(
    ("freq", "size"), [("MS", 120), ("QE", 60), ("W", 400), ("D", 2000), ("4h", 9000)]
)
def test_regressors_do_not_depend_on_the_sample(freq, size):
    dates = pd.date_range("2014-01-01", periods=size, freq=freq)
    setting = ["auto", SPRING]
    whole, steps = place(dates)
    part, _ = place(dates[6:-6])
    for one, other in zip(read_calendar(setting, whole), read_calendar(setting, part), strict=True):
        other = pickle.loads(pickle.dumps(other))
        assert one.regressors(steps) == pytest.approx(
            other.regressors(part.locate(dates)), abs=1e-9
        )


def test_daily_data_have_a_column_for_each_open_day_of_a_window():
    found = table("easter", "2015-01-01", 600, "B")
    assert found.idxmax().dt.strftime("%m-%d").to_dict() == {
        "easter -3": "04-02",
        "easter -2": "04-03",
        "easter +1": "04-06",
    }


def test_pandas_calendars_and_rules():
    grid, steps = place(pd.date_range("2015-01-03", periods=200, freq="W-SAT"))
    effects = {
        each.name: each for each in read_calendar([USFederalHolidayCalendar, GoodFriday], grid)
    }
    week = effects["Thanksgiving Day"].regressors(steps).argmax()
    assert grid.labels(steps)[week] == pd.Timestamp("2015-11-28")
    assert "Good Friday" in effects
    monthly = table(GoodFriday, "2015-01-01", 24, "MS").iloc[:, 0]
    assert monthly["2016-03-01"] - monthly["2015-03-01"] == pytest.approx(1)


def test_settings():
    grid, _ = place(pd.period_range("2016-01", periods=48, freq="M"))

    def read(setting):
        return {effect.name: effect.required for effect in read_calendar(setting, grid)}

    usual = ["trading_days", "leap_year", "easter"]
    assert read(False) == read([]) == {}
    assert read(True) == dict.fromkeys(usual, True)
    assert read("auto") == dict.fromkeys([*usual, "stock_trading_days"], False)
    assert read(["auto", "Easter"]) == {**read("auto"), "easter": True}
    assert list(read([Holiday("2017-01-28"), pd.to_datetime(["2018-05-01"])])) == [
        "holiday",
        "holiday 2",
    ]
    assert read([datetime.date(2017, 1, 28)]) == {"holiday": True}
    assert read("christmas") == {}
    assert read_calendar("auto", place(pd.RangeIndex(50))[0]) == []


def test_dates_that_run_out_give_a_caveat():
    grid, steps = place(pd.period_range("2016-01", periods=48, freq="M"))
    (effect,) = read_calendar(SPRING, grid)
    assert effect.caveat(steps) is None
    assert "2016 to 2019" in effect.caveat(steps + 12)
    assert not effect.regressors(np.arange(48, 60)).any()


@pytest.mark.parametrize(
    ("setting", "index", "message"),
    [
        ("whitsun", pd.period_range("2016", periods=48, freq="M"), "'whitsun' is not"),
        ([3], pd.period_range("2016", periods=48, freq="M"), "3 is not"),
        ("trading_days", pd.period_range("2016", periods=48, freq="D"), "a daily series"),
        (True, pd.RangeIndex(48), "need dates"),
    ],
)
def test_bad_settings(setting, index, message):
    with pytest.raises(InputError, match=message):
        read_calendar(setting, place(index)[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["01/02/2020"],), "YYYY-MM-DD"),
        (([2020],), "YYYY-MM-DD"),
        (([pd.NaT],), "YYYY-MM-DD"),
        (([],), "no dates"),
        (("2020-01-01", (3, 1)), "first and last day"),
        (("2020-01-01", 7), "first and last day"),
        (("2020-01-01", (0, 10**9)), "366 days"),
    ],
)
def test_bad_holidays(arguments, message):
    with pytest.raises(InputError, match=message):
        Holiday(*arguments)


def test_a_holiday_prints_as_the_call_that_makes_it():
    assert eval(repr(SPRING)) == SPRING
