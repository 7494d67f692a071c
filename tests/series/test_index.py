"""An index that looks like dates is used as dates, or a message says why it was not."""

import numpy as np
import pandas as pd
import pytest

from optsmooth import InputError, OptsmoothWarning
from optsmooth.series.grid import place
from optsmooth.series.observations import observe
from optsmooth.series.sample import aligned_exog
from optsmooth.series.spacing import row_times

MONTHS = pd.date_range("2015-01-01", periods=96, freq="MS")
STEPS = np.arange(96)
NOISE = np.random.default_rng(0).normal(size=96)
M = pd.Series(100 + 10 * np.sin(2 * np.pi * STEPS / 12) + NOISE, MONTHS)
LEVELS = pd.MultiIndex.from_arrays
FORMS = {
    **{form: MONTHS.strftime(form) for form in ("%Y-%m", "%b %Y", "%YM%m", "%d.%m.%Y", "%Y%m")},
    "coded months": MONTHS.year * 100 + MONTHS.month,
    **{form: MONTHS.strftime(form) for form in ("%Y.%m", "%Y_%m")},
    "months as decimals": MONTHS.strftime("%Y.%m").astype(float),
    "coded days": MONTHS.strftime("%Y%m%d").astype(float),
    "period objects": MONTHS.to_period().astype(object),
    "date objects": pd.Index(MONTHS.date),
    "categories": pd.CategoricalIndex(MONTHS.strftime("%b %Y")),
    "arrow text": MONTHS.astype(str).astype("large_string[pyarrow]"),
    "arrow times": MONTHS.astype("timestamp[ms][pyarrow]"),
    "arrow dates": pd.Index(MONTHS.date, dtype="date32[pyarrow]"),
    "year and month": LEVELS([MONTHS.year, MONTHS.month]),
    "year and name": LEVELS([MONTHS.year, MONTHS.strftime("%b")]),
    "month and year": LEVELS([MONTHS.month, MONTHS.year], names=["Month", "Year"]),
    "tuples": LEVELS([MONTHS.year, MONTHS.month]).to_flat_index(),
    "bytes": pd.Index([text.encode() for text in MONTHS.astype(str)]),
    "unix seconds": pd.Index(MONTHS.as_unit("s").asi8, name="time"),
    "unix milliseconds": pd.Index(MONTHS.as_unit("ms").asi8, name="timestamp"),
    "serials": (MONTHS - pd.Timestamp("1899-12-30")).days.rename("Date"),
    "one label": LEVELS([["north"] * 96, MONTHS]),
}


@pytest.mark.parametrize("form", FORMS)
def test_shuffled_rows_with_one_absent_get_their_months(form):
    series = M.set_axis(FORMS[form]).iloc[np.delete(STEPS, 10)].sample(frac=1, random_state=0)
    data = observe(series)
    grid, steps = place(data.index)
    assert (grid.name, steps.tolist()) == ("monthly", np.delete(STEPS, 10).tolist())
    np.testing.assert_array_equal(data.values, M.iloc[steps])
    pd.testing.assert_series_equal(data.wrap(data.values), series)


@pytest.mark.parametrize(
    ("labels", "first", "name"),
    [
        ([20153, 20154, 20162, 20163], "2015-07-01", "quarterly"),
        ([2015.3, 2015.4, 2016.2, 2016.3, 2017.1], "2015-07-01", "quarterly"),
        (["2015Q3", "2015Q4", "2016Q2", "2016Q3"], "2015-07-01", "quarterly"),
        ([201552, 201553, 201602, 201603], "2015-12-21", "weekly"),
    ],
)
def test_quarters_and_weeks(labels, first, name):
    index = observe(pd.Series(1.0, labels)).index
    grid, steps = place(index)
    assert (index[0], grid.name, steps[:4].tolist()) == (pd.Timestamp(first), name, [0, 1, 3, 4])


@pytest.mark.parametrize(("name", "first"), [("time", 40_000), ("data", 10**9), (None, 10**9)])
def test_numbers_need_a_name_to_count_as_times(name, first):
    labels = pd.Index(first + STEPS, name=name)
    assert observe(M.set_axis(labels)).index.equals(labels)


def test_a_count_is_not_taken_for_codes():
    for labels in (pd.RangeIndex(200_001, 200_013), pd.Index(np.arange(201_501, 201_700))):
        assert observe(pd.Series(1.0, labels)).index.equals(labels)


def test_codes_of_one_year_keep_their_phase_on_a_dated_fit():
    assert place(MONTHS)[0].locate(pd.RangeIndex(202303, 202305)).tolist() == [98, 99]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Denver", "Australia/Adelaide"])
def test_text_with_offsets_follows_the_local_clock(zone):
    hours = pd.date_range("2021-03-01", "2021-11-30", freq="h", tz=zone)
    index = observe(pd.Series(1.0, hours.astype(str))).index
    assert index.tz_localize(None).tolist() == hours.tz_localize(None).tolist()
    assert (index == hours).all()


@pytest.mark.parametrize(
    ("labels", "reason"),
    [
        (["01/02/2020", "03/04/2020", "05/06/2020"], "'01/02/2020' at|ambiguous"),
        (["2020-01-01", "2020-02-31", "2020-03-01"], "'2020-02-31'.*not in the calendar"),
        (["2020-01", "2020-02", "Total"], "'Total' at position 2"),
        ([2003, 2001, 2002], "years that are out of order"),
        ([1_600_000_200, 1_600_000_080, 1_600_000_140], "Unix times that are out of order"),
    ],
)
def test_labels_that_are_not_used_as_dates_say_why(labels, reason):
    with pytest.warns(OptsmoothWarning, match=reason):
        assert observe(pd.Series([1, 2, 3], labels)).values.tolist() == [1, 2, 3]


def test_named_years_are_put_in_order():
    series = pd.Series([3, 1, 2], pd.Index([2003, 2001, 2002], name="year"))
    assert observe(series).values.tolist() == [1, 2, 3]


def test_other_codes_with_an_absent_row_say_so():
    codes = [100 * year + period for year in (2015, 2016, 2017) for period in range(1, 14)]
    with pytest.warns(OptsmoothWarning, match="some are absent"):
        place(pd.Index(codes).delete(4))


def _retail(weeks, start):
    weeks = np.array(weeks)
    weeks[len(weeks) * 3 // 8 - 1] += 1
    return pd.Timestamp(start) + pd.to_timedelta(7 * (np.cumsum(weeks) - weeks[0]), unit="D")


@pytest.mark.parametrize("start", pd.date_range("2015-01-03", periods=5, freq="7D"))
@pytest.mark.parametrize("pattern", [(4, 4, 5), (4, 5, 4), (5, 4, 4)])
def test_retail_periods_are_months(pattern, start):
    grid, steps = place(_retail(pattern * 32, start))
    assert (grid.name, steps.tolist()) == ("monthly", STEPS.tolist())


def test_thirteen_periods_with_a_53rd_week():
    grid, steps = place(_retail([4] * 96, "2015-01-03"))
    assert (grid.name, steps.tolist()) == ("4-week", STEPS.tolist())


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("day", [0, 14, 25])
def test_monthly_readings_on_varying_days(seed, day):
    days = day + np.random.default_rng(seed).integers(-9, 10, 96)
    dates = (MONTHS + pd.to_timedelta(days, unit="D")).delete(20)
    grid, steps = place(dates)
    assert (grid.name, steps.tolist()) == ("monthly", np.delete(STEPS, 20).tolist())
    assert grid.labels(STEPS).to_period("M").equals(MONTHS.to_period())
    np.testing.assert_array_equal(row_times(dates), steps)


@pytest.mark.parametrize("freq", ["SMS-10", "SMS-3", "SMS-27", "SME-20"])
def test_two_set_days_a_month(freq):
    dates = pd.date_range("2010", periods=96, freq=freq)
    grid, steps = place(dates)
    assert (grid.per_year, steps.tolist()) == (24, STEPS.tolist())
    assert grid.labels(STEPS).equals(dates)


@pytest.mark.parametrize("freq", ["bh", "B", "SMS", "BME", "h", "D", "W", "QS"])
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_regular_dates_are_even_with_or_without_freq(freq, zone):
    dates = pd.date_range("2020-03-20", periods=300, freq=freq, tz=zone)
    assert row_times(dates) is row_times(pd.DatetimeIndex(list(dates))) is None


def test_daily_periods_before_1677():
    days = pd.period_range("1659-01-01", periods=30, freq="D").delete(3)
    assert row_times(days)[:4].tolist() == [0, 1, 2, 4]


@pytest.mark.parametrize("year", [1924, 2124])
def test_a_stray_date_is_named(year):
    hours = pd.date_range("2024-01-01", periods=120, freq="h")
    with pytest.raises(InputError, match=f"The date {year}-01-06 is far"):
        pd.Series(1.0, hours.insert(5, pd.Timestamp(year, 1, 6))).optsmooth.adjust()


@pytest.mark.parametrize("periods", [None, 12])
def test_months_padded_to_days(periods):
    padded = M.asfreq("D")
    results = padded.optsmooth.decompose(periods)
    pd.testing.assert_series_equal(results.adjusted, M.optsmooth.adjust().reindex(padded.index))


@pytest.mark.parametrize(
    "labels",
    [
        MONTHS.to_period(),
        MONTHS + pd.offsets.MonthEnd(0),
        MONTHS.tz_localize("Asia/Tokyo"),
        MONTHS.as_unit("s"),
        FORMS["coded months"],
        FORMS["%b %Y"],
    ],
)
def test_regressors_are_matched_by_month(labels):
    other = pd.Series(STEPS, labels)
    for exog, series in ((other, M), (pd.Series(STEPS, MONTHS), other)):
        for rows in (slice(5, 50), slice(13, 14)):
            if series.index.dtype.kind != "i" or rows.stop == 50:
                found = aligned_exog(exog.iloc[::-1], observe(series.iloc[rows]))
                assert found.iloc[:, 0].tolist() == STEPS[rows].tolist()


def test_regressors_of_another_frequency_are_not_stretched():
    with pytest.raises(InputError, match="exog has no value"):
        aligned_exog(M.iloc[::3].to_period("Q"), observe(M))


def test_padded_months_are_transformed_and_appended():
    results, later = M.iloc[:84].optsmooth.decompose(), M.iloc[84:]
    pd.testing.assert_series_equal(
        results.transform(later.asfreq("D")), results.transform(later).asfreq("D")
    )
    assert results.append(later.asfreq("D")).adjusted.equals(results.append(later).adjusted)


def test_dates_in_another_unit_are_appended_as_they_are():
    series = M.set_axis(pd.date_range("2010", periods=96, freq="BME", unit="ns"))
    later = series.iloc[84:].set_axis(series.index[84:].as_unit("us"))
    appended = series.iloc[:84].optsmooth.decompose().append(later)
    assert appended.adjusted.index.tolist() == series.index.tolist()


@pytest.mark.parametrize("form", ["coded months", "%d.%m.%Y"])
def test_a_span_is_named_by_the_callers_own_labels(form):
    labels = FORMS[form]
    found = M.set_axis(labels).optsmooth.adjust(exclude=[(labels[14], labels[17])])
    np.testing.assert_allclose(found, M.optsmooth.adjust(exclude=[("2016-03", "2016-06")]))
