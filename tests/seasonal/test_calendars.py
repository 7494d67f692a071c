"""Holidays, days of the month and the ends of weeks, on series whose truth is known."""

import holidays
import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter

from optsmooth import Holiday, InputError, OptsmoothWarning, SeasonalAdjuster, VariationAdjuster

DAYS = pd.date_range("2016", "2020-12-31")
MONTHS = pd.date_range("2008", "2023-12-01", freq="MS")


def noisy(index, sigma=1.0):
    return pd.Series(100 + sigma * np.random.default_rng(0).normal(size=len(index)), index)


def on(index, dates):
    return index.normalize().isin(pd.to_datetime(list(dates)))


def public(country, name=""):
    known = holidays.country_holidays(country, years=range(2007, 2026), language="en_US")
    return [day for day in known if name in known[day]]


def around(country, name, window):
    feast = pd.to_datetime(sorted(public(country, name)))
    firsts = feast[np.append(True, np.diff(feast) > pd.Timedelta(days=30))]
    return [day + pd.Timedelta(days=at) for day in firsts for at in range(*window)]


def fit(data, **settings):
    return SeasonalAdjuster(**{"model": "additive"} | settings).fit(data)


def worst(series):
    return (series - series.median()).abs().max()


def sizes(results):
    return results.calendar.set_index("term")["size"]


def said(results):
    return " ".join(str(results.summary()).split())


@pytest.fixture(scope="module")
def german():
    """Holidays are like Sundays, and bridge days lose a third as much."""
    weekday, holiday = DAYS.day_of_week, on(DAYS, public("DE"))
    bridge = (np.roll(holiday, 1) & (weekday == 4)) | (np.roll(holiday, -1) & (weekday == 0))
    loss = np.where(holiday, 30, np.array([0, 0, 0, 0, 0, 15, 30])[weekday] + 10 * bridge)
    data = noisy(DAYS) - loss
    return data, fit(data[:"2018"], country="DE")


def test_three_years_are_enough_for_holidays_on_any_weekday(german):
    data, results = german
    # German Unity Day and Boxing Day first fall on a Saturday in 2020.
    assert worst(results.transform(data["2019":])) < 5
    assert results.events.empty
    assert sizes(results)[["Good Friday", "Bridge days"]].tolist() == pytest.approx(
        [-30, -10], abs=2
    )
    assert results.adjusted.mean() == pytest.approx(data[:"2018"].mean(), abs=0.1)


def test_a_fitted_effect_can_be_imposed_on_other_dates(german):
    data, results = german
    effects = [each.effect for each in results._adjustment.factors.parts.regressions]
    later = fit(data["2018-03":], calendar=effects)
    assert sizes(later)["Good Friday"] == pytest.approx(-30, abs=2)


def test_effects_are_told_by_name_and_drawn(german):
    results = german[1]
    assert "Ascension Day" in said(results)
    assert "country=" not in said(results)
    axes = results.plot_calendar().axes[0]
    drawn = dict(zip((x.get_text() for x in axes.get_yticklabels()), axes.patches, strict=True))
    assert drawn["Good Friday"].get_width() == pytest.approx(-30, abs=2)


def test_the_budgeted_adjuster_takes_a_country(german):
    data = german[0]["2018":"2019-06"]
    results = VariationAdjuster(country="DE", model="additive").fit(data)
    assert worst(results.adjusted) < 5
    assert sizes(results)["Good Friday"] == pytest.approx(-30, abs=3)


def test_a_holiday_in_hours_follows_the_course_of_a_sunday():
    hours = pd.date_range("2018", "2019-06-30", freq="h")
    working = (hours.day_of_week < 5) & ~on(hours, public("FR"))
    data = noisy(hours) + 20 * working * np.isin(hours.hour, [7, 8, 17, 18])
    assert worst(fit(data[:"2018"], country="FR").transform(data["2019":])) < 5.5


def test_the_weekend_is_the_countrys_own():
    off = DAYS.day_of_week.isin([4, 5]) | on(DAYS, public("IL"))
    data = noisy(DAYS) - 25 * off
    assert worst(fit(data[:"2019"], country="IL").transform(data["2020":])) < 5


def test_with_no_country_a_day_that_recurs_is_learnt():
    off = (DAYS.day_of_week > 4) | (DAYS.day_of_year == 1)
    results = fit(noisy(DAYS) - 40 * off)
    assert worst(results.adjusted) < 4.5
    assert results.events.empty
    assert "1 January" in said(results)
    assert "country=" in said(results)


def test_an_observed_day_that_showed_nothing_gets_nothing():
    """Christmas falls on a Sunday in 2016 and on a Saturday in 2021."""
    days = pd.date_range("2016", "2021-12-31")
    data = noisy(days) - 80 * ((days.month == 12) & (days.day == 25))
    later = fit(data[:"2020"], country="GB").transform(data["2021-12-20":])
    assert worst(later) < 8


def test_a_later_holiday_gets_no_more_than_the_data_have_shown():
    """Labour Day and Ascension Day coincide in 2008, and in no year of the fit."""
    days = pd.date_range("2003", "2008-12-31")
    off = on(days, holidays.country_holidays("DE", years=range(2003, 2009)))
    data = noisy(days) - 50 * off - 20 * ((days.month == 5) & (days.day == 1))
    assert fit(data[:"2007"], country="DE").transform(data["2008-05-01":]).iloc[0] < 104


def test_good_friday_in_weeks_that_have_no_pattern():
    days = pd.date_range("2012-01-01", periods=7 * 400)
    fridays = [easter(year) - pd.Timedelta(days=2) for year in range(2012, 2020)]
    weeks = (noisy(days) - 70 * on(days, fridays)).resample("W-SAT").sum()
    results = SeasonalAdjuster().fit(weeks)
    assert worst(results.adjusted) < 12
    assert results.calendar["size"].min() == pytest.approx(-70, abs=3)


def test_with_no_country_nothing_is_imposed(german):
    results = fit(german[0])
    assert results.adjusted["2017-01-02"] == pytest.approx(results.adjusted.median(), abs=4)
    assert {"Good Friday", "3 October"} <= set(results.calendar["term"])
    assert fit(noisy(DAYS) + 5 * (DAYS.day_of_week == 2)).calendar.empty


@pytest.mark.parametrize("country", ["DE", None])
def test_a_shop_that_closes_on_holidays(country):
    closed = (DAYS.day_of_week == 6) | on(DAYS, set(public("DE")) - set(public("DE", "Reform")))
    data = noisy(DAYS) * ~closed
    results = fit(data[:"2019"], model="auto", country=country)
    assert len(results.events) <= 1
    assert "Good Friday" in said(results)
    assert results.inverse_transform(noisy(DAYS))["2020-04-10"] == 0
    assert worst(results.transform(data["2020":])) < 5


def test_lunar_holidays_prompt_for_a_country_and_are_then_removed():
    data = noisy(DAYS) - 60 * on(DAYS, public("CN", "Chinese New Year"))
    assert "country=" in said(fit(data))
    results = fit(data, country="CN")
    assert results.is_seasonal
    assert worst(results.adjusted) < 5


@pytest.mark.parametrize(
    ("country", "name", "window"),
    [("CN", "Spring Festival", (0, 7)), ("IN", "Diwali", (-14, 0)), ("TR", "Fitr", (-29, 0))],
)
def test_moving_feasts_in_months(country, name, window):
    days = pd.date_range(MONTHS[0], "2023-12-31")
    hit = on(days, around(country, name, window))
    data = (noisy(days, 2) - 60 * hit).resample("MS").mean()
    assert worst(fit(data, country=country).adjusted) < 1.6


def test_working_days_in_months():
    days = pd.date_range(MONTHS[0], "2023-12-31")
    working = ~days.day_of_week.isin([4, 5]) & ~on(days, public("EG"))
    data = noisy(MONTHS, 0.3) + pd.Series(2.0 * working, days).resample("MS").sum()
    results = fit(data, country="EG")
    assert results.adjusted.std() < 0.4
    assert sizes(results)["holidays"] == pytest.approx(-2, abs=0.2)


def test_the_weekday_on_which_a_stock_is_counted():
    data = noisy(MONTHS, 0.3) + 3 * ((MONTHS + pd.offsets.MonthEnd()).day_of_week == 4)
    results = fit(data + 5 * np.sin(MONTHS.month))
    assert sizes(results)["ends on Friday"] == pytest.approx(3 * 6 / 7, abs=0.2)
    assert results.adjusted.std() < 0.35


def test_the_end_of_the_month():
    data = noisy(DAYS) + 30 * DAYS.is_month_end
    results = fit(data[:"2019"])
    assert results.is_seasonal
    assert worst(pd.concat([results.adjusted, results.transform(data["2020":])])) < 4.5
    assert sizes(results)["Last day"] == pytest.approx(29, abs=1)


@pytest.mark.parametrize(
    ("freq", "label"), [("7D", "auto"), ("7D", "start"), ("W-SUN", "auto")], ids=str
)
def test_weeks_named_by_their_first_day(freq, label):
    weeks = pd.date_range("2012-01-01", periods=470, freq=freq)
    holy = on(weeks + pd.Timedelta(days=7), map(easter, range(2012, 2022)))
    results = fit(
        noisy(weeks) + 10 * np.sin(2 * np.pi * weeks.day_of_year / 365) - 20 * holy, label=label
    )
    assert worst(results.adjusted) < 4.5
    assert "first day of its week" in said(results)


def test_weeks_that_pandas_resampled_end_on_their_label():
    dates = ["2016-03-02", "2017-06-15", "2018-09-07", "2019-04-23"]
    weeks = (noisy(DAYS) + 200 * on(DAYS, dates)).resample("W-MON").sum().iloc[1:-1]
    assert sizes(fit(weeks, calendar=[Holiday(dates)]))["holiday"] == pytest.approx(200, abs=5)


def test_centred_regressors_leave_the_level_alone():
    price = noisy(MONTHS).sample(frac=1, random_state=0).set_axis(MONTHS).rename("price")
    data = noisy(MONTHS) + 5 * np.sin(MONTHS.month) + 2 * price
    plain, centred = (
        SeasonalAdjuster(model="additive", centre_exog=each).fit(data[:-12], exog=price)
        for each in (False, True)
    )
    assert centred.adjusted.mean() == pytest.approx(data[:-12].mean(), abs=0.01)
    np.testing.assert_allclose(centred.resid, plain.resid, atol=1e-9)
    np.testing.assert_allclose(centred.forecast(12, exog=price), plain.forecast(12, exog=price))


def test_sizes_are_in_percent_in_a_multiplicative_model():
    data = noisy(DAYS[:500], 0.1) * np.where(on(DAYS[:500], public("DE")), 0.5, 1)
    assert "Good Friday -50.0%" in said(fit(data, country="DE", model="multiplicative"))


def test_a_country_whose_holidays_do_not_matter_says_so():
    results = fit(noisy(DAYS) + 5 * (DAYS.day_of_week == 2), country="DE")
    assert results.calendar.empty
    assert "holidays of DE show no effect" in said(results)


def test_years_with_no_known_holidays_give_a_warning():
    days = pd.date_range("1990", periods=700)
    with pytest.warns(OptsmoothWarning, match="No holidays of DE are known for 1990"):
        fit(noisy(days) - 20 * (days.day_of_year == 121), country="DE")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"country": "Germany"}, 'The code of Germany is "DE"'),
        ({"country": "AU-XYZ"}, "Its regions are ACT"),
        ({"country": 49}, "must be a code"),
        ({"label": "middle"}, "label must be"),
        ({"calendar": ["day_of_month"]}, "does not apply to a monthly"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        fit(noisy(MONTHS), **settings)


def test_a_country_needs_dates():
    with pytest.raises(InputError, match="Holidays need dates"):
        fit(noisy(MONTHS).tolist(), periods=12, country="DE")
