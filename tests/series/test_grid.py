import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optsmooth import InputError
from optsmooth.series.grid import place, spread

REGULAR = {
    "MS": ("monthly", 12),
    "ME": ("monthly", 12),
    "BME": ("monthly", 12),
    "BMS": ("monthly", 12),
    "WOM-1FRI": ("monthly", 12),
    "WOM-3WED": ("monthly", 12),
    "WOM-4SAT": ("monthly", 12),
    "QS": ("quarterly", 4),
    "QE": ("quarterly", 4),
    "BQE": ("quarterly", 4),
    "QE-JAN": ("quarterly", 4),
    "QS-FEB": ("quarterly", 4),
    "REQ-N-JAN-SAT-1": ("quarterly", 4),
    "6MS": ("half-yearly", 2),
    "2QE": ("half-yearly", 2),
    "2MS": ("2-month", 6),
    "YS": ("yearly", 1),
    "SMS": ("half-monthly", 24),
    "SME": ("half-monthly", 24),
    "4W": ("4-week", 13.044375),
    "2W": ("2-week", 26.08875),
    "W-SAT": ("weekly", 52.1775),
    "30D": ("30-day", 12.17475),
    "2D": ("2-day", 182.62125),
    "D": ("daily", 365.2425),
    "B": ("business-day", 260.8875),
    "bh": ("hourly", 2087.1),
    "36h": ("36-hour", 243.495),
    "h": ("hourly", 8765.82),
    "15min": ("15-minute", 35063.28),
    "7min": ("7-minute", 365.2425 * 1440 / 7),
    "100ms": ("0.1-second", 365.2425 * 864000),
}
ROUGH_LABELS = ("BME", "BMS", "WOM", "BQE", "REQ")


def days(*dates):
    return np.array(dates, dtype="M8[D]").astype(int).tolist()


@pytest.mark.parametrize("freq", REGULAR)
def test_regular_dates_and_their_neighbours_get_consecutive_steps(freq):
    dates = pd.DatetimeIndex(pd.date_range("1985-01-01", periods=120, freq=freq).to_numpy())
    grid, steps = place(dates[10:100])
    assert (grid.name, grid.per_year) == (REGULAR[freq][0], pytest.approx(REGULAR[freq][1]))
    assert steps.tolist() == list(range(90))
    everything = np.arange(-10, 110)
    grid = pickle.loads(pickle.dumps(grid))
    assert grid.locate(dates).tolist() == everything.tolist()
    assert grid.locate(grid.labels(everything)).tolist() == everything.tolist()
    if not freq.startswith(ROUGH_LABELS):
        assert grid.labels(everything).equals(dates)


@given(
    st.sampled_from(sorted(REGULAR)), st.sets(st.integers(1, 118), max_size=25), st.integers(0, 999)
)
def test_absent_rows_keep_the_phase(freq, absent, start):
    dates = pd.date_range(pd.Timestamp("1990") + pd.Timedelta(days=start), periods=120, freq=freq)
    kept = [at for at in range(120) if at not in absent]
    grid, steps = place(dates[kept])
    assert (grid.name, steps.tolist(), grid.size) == (REGULAR[freq][0], kept, 120)


@pytest.mark.parametrize(
    "freq", ["M", "Q", "Q-MAR", "Q-JAN", "2Q", "Y-JUN", "W", "W-WED", "D", "h", "5min"]
)
def test_periods_come_back_as_periods(freq):
    periods = pd.period_range("2001-01-01", periods=60, freq=freq)
    grid, steps = place(periods[:50].delete(7))
    assert steps.tolist() == [*range(7), *range(8, 50)]
    assert grid.labels(np.arange(60)).equals(periods)
    first, stop = grid.spans(np.arange(60))
    assert first.tolist() == periods.asfreq("D", "start").asi8.tolist()
    assert (stop - 1).tolist() == periods.asfreq("D", "end").asi8.tolist()


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_units_can_be_mixed(unit):
    dates = pd.date_range("2020-01-01", periods=50, freq="h")
    grid, _ = place(dates.as_unit(unit))
    assert grid.locate(dates.as_unit("ms")[5:7]).tolist() == [5, 6]
    assert grid.labels(np.arange(3)).unit == unit


def test_dates_beyond_the_range_of_nanoseconds():
    months = np.arange("1500-01", "1510-01", dtype="M8[M]").astype("M8[s]")
    grid, steps = place(pd.DatetimeIndex(months))
    assert (grid.name, steps[-1], grid.years(steps)[-1]) == ("monthly", 119, 1509)


@pytest.mark.parametrize(
    ("dates", "first"),
    [
        (["2015-01-01", "2015-04-01", "2015-07-01"], "2015-01-01"),
        (["2015-03-31", "2015-06-30", "2015-09-30"], "2015-01-01"),
        (["2015-02-15", "2015-05-15", "2015-08-15"], "2015-01-01"),
        (["2015-03-01", "2015-06-01", "2015-09-01"], "2015-01-01"),
        (["2015-01-31", "2015-04-30", "2015-07-31"], "2014-11-01"),
        (["2015-02-10", "2015-05-03", "2015-07-28", "2015-11-02", "2016-02-09"], "2015-01-01"),
        (["2015-01-10", "2015-01-17", "2015-01-24"], "2015-01-04"),
        (["2015-01-05", "2015-01-12", "2015-01-19"], "2015-01-05"),
    ],
)
def test_the_days_that_a_date_stands_for(dates, first):
    grid, steps = place(pd.to_datetime(dates))
    assert steps.tolist() == list(range(len(dates)))
    assert grid.spans(steps)[0][:1].tolist() == days(first)


def test_month_starts_written_in_utc():
    dates = pd.date_range("2015-01-01", periods=36, freq="MS", tz="Europe/London")
    grid, steps = place(dates.tz_convert("UTC"))
    assert steps.tolist() == list(range(36))
    assert grid.spans(steps)[0][3:4].tolist() == days("2015-04-01")


def test_a_change_from_month_starts_to_month_ends():
    starts = pd.date_range("2015-01-01", periods=20, freq="MS")
    _, steps = place(starts.append(pd.date_range("2016-09-30", periods=20, freq="ME")))
    assert steps.tolist() == list(range(40))


@pytest.mark.parametrize(
    "weekmask", ["Mon Tue Wed Thu Fri", "Sun Mon Tue Wed Thu", "Mon Thu", "Mon Wed Fri"]
)
def test_each_open_weekday_keeps_its_phase(weekmask):
    dates = pd.bdate_range("2021-01-01", periods=200, freq="C", weekmask=weekmask)
    dates = dates.delete([4, 30, 31, 77])
    grid, steps = place(dates)
    assert grid.per_week == len(weekmask.split())
    assert (pd.Series(dates.day_of_week).groupby(steps % grid.per_week).nunique() == 1).all()
    with pytest.raises(InputError, match="2022-01-01 falls on a day"):
        grid.locate(pd.to_datetime(["2022-01-01"]))


def test_a_weekly_date_moved_by_a_holiday():
    dates = pd.date_range("2020-01-03", periods=60, freq="W-FRI").to_numpy().copy()
    dates[[0, 14, 51]] -= np.timedelta64(1, "D")
    grid, steps = place(pd.DatetimeIndex(dates))
    assert (grid.name, steps.tolist()) == ("weekly", list(range(60)))


def test_trading_hours_with_a_lunch_break():
    times = pd.to_timedelta(["9:30:00", "10:30:00", "13:00:00", "14:00:00"])
    dates = pd.DatetimeIndex(
        [day + time for day in pd.bdate_range("2024-01-01", periods=30) for time in times]
    )
    grid, steps = place(dates[:100].delete(9))
    assert (grid.per_day, grid.per_week) == (4, 20)
    assert steps.tolist() == [*range(9), *range(10, 100)]
    assert grid.labels(np.arange(120)).equals(dates)


@pytest.mark.parametrize(("freq", "per_day"), [("h", 24), ("30min", 48), ("3h", 8), ("2h", 12)])
@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Sydney"])
def test_phase_follows_the_local_clock(freq, per_day, zone):
    dates = pd.date_range("2021-01-01", "2021-12-31", freq=freq, tz=zone)
    grid, steps = place(dates)
    assert grid.per_day == per_day
    slot = (dates.hour + dates.minute / 60) * per_day / 24
    assert np.abs((steps - slot + per_day / 2) % per_day - per_day / 2).max() <= 0.5
    assert grid.locate(dates.tz_convert("UTC")).tolist() == steps.tolist()


def test_the_doubled_hour_is_averaged():
    dates = pd.date_range("2021-10-31 01:00", periods=4, freq="h", tz="Europe/Berlin")
    grid, steps = place(dates)
    assert spread(np.array([1.0, 2, 4, np.nan]), steps, grid.size)[:2].tolist() == [1, 3]
    with pytest.raises(InputError, match=r"2021-10-31 02:00:00 appears.*tz_localize"):
        place(dates.tz_localize(None))


@pytest.mark.parametrize("zone", ["America/New_York", "Atlantic/Azores", "America/Sao_Paulo"])
def test_days_kept_in_utc_and_shown_in_local_time(zone):
    dates = pd.date_range("2016-01-01", periods=800, tz="UTC").tz_convert(zone)
    grid, steps = place(dates)
    assert (grid.name, steps.tolist()) == ("daily", list(range(800)))


@pytest.mark.parametrize(("freq", "jitter"), [("15min", 40), ("D", 7200), ("h", 3)])
def test_times_that_are_a_little_off(freq, jitter):
    noise = np.random.default_rng(0).integers(-jitter, jitter, 500)
    dates = pd.date_range("2020-01-01", periods=500, freq=freq)
    grid, steps = place((dates + pd.to_timedelta(noise, unit="s")).delete(40))
    assert (grid.name, grid.size, steps[40]) == (place(dates)[0].name, 500, 41)


def test_durations_have_periods_but_no_calendar():
    grid, steps = place(pd.timedelta_range(0, periods=100, freq="h"))
    assert (grid.per_day, grid.dated, steps[-1]) == (24, False, 99)
    assert grid.labels(np.array([100]))[0] == pd.Timedelta(hours=100)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (pd.RangeIndex(4), [0, 1, 2, 3]),
        (pd.Index([10, 11, 13, 14]), [0, 1, 3, 4]),
        (pd.Index([1949.0, 1949.083, 1949.25, 1949.333]), [0, 1, 3, 4]),
        (pd.Index([201511, 201512, 201601, 201602]), [0, 1, 2, 3]),
        (pd.Index([201512, 201513, 201601, 201602]), [0, 1, 2, 3]),
        (pd.Index([20153, 20154, 20161, 20162]), [0, 1, 2, 3]),
        (pd.Index([0, 1, 0, 1]), [0, 1, 2, 3]),
        (pd.Index(["d", "c", "b", "a"]), [0, 1, 2, 3]),
        (pd.MultiIndex.from_product([[1, 2], ["a", "b"]]), [0, 1, 2, 3]),
    ],
)
def test_labels_that_are_not_dates(labels, expected):
    grid, steps = place(labels)
    assert steps.tolist() == grid.locate(labels).tolist() == expected
    assert grid.per_year is None


def test_later_labels_follow_on():
    assert place(pd.RangeIndex(8))[0].locate(pd.RangeIndex(9, 11)).tolist() == [9, 10]
    assert place(pd.Index(list("abc")))[0].locate(pd.Index(list("cde"))).tolist() == [2, 3, 4]


MONTHS = pd.date_range("2015-01-01", periods=96, freq="MS")
HOURS = pd.date_range("2015-01-01", periods=200, freq="h")


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (MONTHS.insert(5, MONTHS[5]), "2015-06-01 appears more than once"),
        (MONTHS.to_period().insert(5, MONTHS.to_period()[5]), "2015-06 appears more than once"),
        (MONTHS.insert(6, pd.Timestamp("2015-06-17")), "2015-06-01 and 2015-06-17"),
        (HOURS.insert(6, pd.Timestamp("2015-01-01 05:17")), "05:00:00 and 2015-01-01 05:17"),
        (
            pd.date_range("2015", periods=99, freq="s").insert(99, pd.Timestamp("2051-01-01")),
            "the limit is 20,000,000.*to 2051-01-01",
        ),
    ],
)
def test_errors_name_the_dates(dates, message):
    with pytest.raises(InputError, match=message):
        place(dates)


@pytest.mark.parametrize(
    ("later", "message"),
    [
        (pd.RangeIndex(3), "need dates too"),
        (pd.date_range("2030-01-01", periods=3), "same step of a monthly"),
        (pd.period_range("2030Q1", periods=3, freq="Q"), "was monthly"),
    ],
)
def test_later_dates_must_suit_the_grid(later, message):
    with pytest.raises(InputError, match=message):
        place(MONTHS)[0].locate(later)
