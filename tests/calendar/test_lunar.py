"""Feasts that follow the moon, against dates that are on public record."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from optsmooth import OptsmoothWarning, SeasonalAdjuster
from optsmooth.calendar.countries import read_country
from optsmooth.calendar.lunar import feast_days, omitted_days

NEW_YEARS = pd.to_datetime(
    [
        "2010-02-14",
        "2011-02-03",
        "2012-01-23",
        "2013-02-10",
        "2014-01-31",
        "2015-02-19",
        "2016-02-08",
        "2017-01-28",
        "2018-02-16",
        "2019-02-05",
        "2020-01-25",
        "2021-02-12",
        "2022-02-01",
        "2023-01-22",
        "2024-02-10",
    ]
)
MONTHS = pd.period_range("2010-01", "2024-12", freq="M")


def as_days(dates):
    return np.array(dates, "M8[D]").astype(np.int64)


def factory(size, seed=0):
    """Monthly output that loses this much in the two weeks from each Lunar New Year."""
    idle = pd.DatetimeIndex([day + pd.Timedelta(days=at) for day in NEW_YEARS for at in range(14)])
    share = idle.to_period("M").value_counts().reindex(MONTHS, fill_value=0) / 14
    noise = np.random.default_rng(seed).normal(0, 0.01, MONTHS.size)
    return 100 * np.exp(0.1 * np.cos(MONTHS.month.to_numpy() / 1.91) - size * share + noise)


def words(results):
    return " ".join(str(results.summary()).split())


@pytest.mark.parametrize(
    ("feast", "dates"),
    [
        ("Lunar New Year", NEW_YEARS),
        ("Eid al-Fitr", ["2010-09-10", "2017-06-25", "2024-04-10"]),
        ("Eid al-Adha", ["2010-11-16", "2017-09-01", "2024-06-16"]),
        ("Diwali", ["2010-11-05", "2017-10-19", "2023-11-12"]),
    ],
)
def test_the_mean_moon_dates_the_great_feasts(feast, dates):
    days = as_days(dates)
    assert np.abs(days[:, None] - feast_days(feast, days[0], days[-1])).min(axis=1).max() < 1.6


@pytest.mark.parametrize("lost", [[4], [7, 8]])
def test_a_year_that_a_list_omits_is_restored(lost):
    days = as_days(NEW_YEARS)
    restored = [day for day, _ in omitted_days({"New Year": np.delete(days, lost)})]
    assert np.allclose(restored, days[lost], rtol=0, atol=1)


def test_hong_kong_has_its_new_year_on_sundays_too():
    dates = read_country("HK", 2010, 2024).dates()
    assert set(as_days(NEW_YEARS)) <= set(dates["Chinese New Year"])


@pytest.mark.parametrize("country", ["CN", "HK", "KR", "SG", "TW", "VN"])
def test_the_new_year_is_removed_under_any_name(country):
    assert np.log(SeasonalAdjuster(country=country).fit(factory(0.3)).adjusted).std() < 0.016


def test_without_a_country_the_findings_suggest_one():
    assert 'as in country="CN"' in words(SeasonalAdjuster().fit(factory(0.15)))
    assert not any("country=" in words(SeasonalAdjuster().fit(factory(0, at))) for at in range(10))


@pytest.mark.parametrize("freq", ["QS", "MS", "W", "D"])
def test_years_without_the_lunar_dates_give_a_warning(freq):
    dates = pd.date_range("1998", "2002-12-31", freq=freq)
    series = pd.Series(np.random.default_rng(0).normal(100, 1, dates.size), dates)
    with pytest.warns(OptsmoothWarning, match="not known before 2001"):
        SeasonalAdjuster(country="IN").fit(series)


def test_reading_holidays_in_threads_leaves_the_warning_filters_alone():
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(
            pool.map(
                lambda code: read_country(code, 1990, 2030), ["AR", "CL", "EE", "LV", "MT", "PE"]
            )
        )
    assert warnings.filters == before
