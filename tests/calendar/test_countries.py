from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from optsmooth.calendar import read_calendar
from optsmooth.calendar.countries import check_country, read_country
from optsmooth.calendar.recurring import Rule, all_rules, rule_days
from optsmooth.series.grid import place


def text(days):
    return days.astype("M8[D]").astype(str).tolist()


def test_codes_are_read_in_any_case():
    assert [check_country(each) for each in ("de", " au-vic", "US_ca")] == ["DE", "AU-VIC", "US-CA"]


def test_a_day_off_belongs_to_its_holiday():
    assert text(read_country("JP", 2021, 2021).dates(observed=True)["Mountain Day"]) == [
        "2021-08-09"
    ]
    assert "2021-02-07" in text(read_country("CN", 2021, 2021).worked)


def test_the_weekend_follows_the_rule_of_its_year():
    fridays = np.array(["2021-06-04", "2022-06-03"], "M8[D]").astype(np.int64)
    assert read_country("AE", 2021, 2022).is_weekend(fridays).tolist() == [True, False]


def test_a_table_keeps_its_own_names_when_it_grows():
    table = read_country("DE", 2020, 2020)
    edited = type(table)(**vars(table) | {"names": tuple(map(str.upper, table.names))})
    dates = edited.covering(2019, 2021).dates()
    assert set(dates) == set(edited.names)
    assert text(dates["GOOD FRIDAY"]) == ["2019-04-19", "2020-04-10", "2021-04-02"]


def test_us_holidays_were_on_fixed_dates_before_1971():
    dates = pd.date_range("1969", periods=700)
    grid, steps = place(dates)
    effects = {each.name: each for each in read_calendar("us_holidays", grid)}
    assert dates[effects["Memorial Day"].regressors(steps).argmax()] == pd.Timestamp("1969-05-30")


def test_months_have_the_feasts_that_move_and_no_elections():
    grid, _ = place(pd.period_range("2010-01", periods=120, freq="M"))
    names = {each.name for each in read_calendar(False, grid, "KR")}
    assert {"holidays", "Chuseok", "Korean New Year"} <= names
    assert not any("Election" in name for name in names)


def test_rules_give_the_days_that_they_name():
    years = np.arange(2019, 2022)
    assert np.array_equal(rule_days(years), [rule.days(years) for rule in all_rules()])
    rule = Rule(month=4, number=4, weekday=0)
    assert rule.name == "Last Monday of May"
    assert text(rule.days(years)) == ["2019-05-27", "2020-05-25", "2021-05-31"]


@pytest.mark.parametrize(
    ("start", "freq", "label", "first_day"),
    [
        ("2024-01-08", "W-MON", "auto", "2024-01-02"),
        ("2024-01-08", "7D", "auto", "2024-01-08"),
        ("2024-01-07", "7D", "auto", "2024-01-01"),
        ("2024-01-07", "W-SUN", "start", "2024-01-07"),
        ("2024-01-08", "h", "end", "2024-01-07"),
        ("2024-01-08", "D", "end", "2024-01-08"),
        ("2024-03-01", "QS-MAR", "end", "2024-01-01"),
        ("2024-03-01", "QS-MAR", "start", "2024-03-01"),
    ],
)
def test_the_days_that_a_label_covers(start, freq, label, first_day):
    grid, steps = place(pd.date_range(start, periods=30, freq=freq), label)
    assert text(grid.spans(steps[:1])[0]) == [first_day]


def test_seconds_are_not_taken_for_parts_of_a_month():
    grid, _ = place(pd.date_range("2021", periods=100, freq="s"))
    assert [each.name for each in read_calendar(False, grid, "DE")] == ["holidays"]


def test_a_renamed_feast_whose_dates_were_corrected_is_recognised():
    table = read_country("TR", 2018, 2022)
    is_feast = np.array(["Fitr" in name for name in table.names])
    names = tuple(
        "Feast" if feast else name for feast, name in zip(is_feast, table.names, strict=True)
    )
    firsts = is_feast & ~np.roll(is_feast, 1)
    kept = firsts | ~is_feast
    older = replace(
        table,
        days=(table.days - is_feast)[kept],
        names=tuple(np.array(names)[kept].tolist()),
        observed=table.observed[kept],
    )
    assert "2024-04-10" in text(older.covering(2018, 2024).dates()["Feast"])
    assert older.caveat(2018, 2024) is None


@pytest.mark.parametrize("country", ["UZ", "UA", "CN", "US"])
def test_a_table_that_grew_in_steps_has_lost_nothing(country):
    table = read_country(country, 2015, 2019).covering(2015, 2021)
    assert table.caveat(2015, 2022) is None
