"""What is loaded does all that the saved results did, with the same numbers."""

import subprocess
import sys

import holidays
import numpy as np
import pandas as pd
import pytest
from pandas.tseries.holiday import USFederalHolidayCalendar

import optsmooth
from optsmooth import (
    Holiday,
    InputError,
    OptsmoothWarning,
    SeasonalAdjuster,
    VariationAdjuster,
    datasets,
)
from optsmooth.calendar import countries

AIRLINE = datasets.load("airline")
PRICE = pd.Series(np.random.default_rng(0).normal(size=144), AIRLINE.index, name="price")


def wave(index, period):
    noise = np.random.default_rng(0).normal(size=len(index))
    return pd.Series(50 + 10 * np.sin(2 * np.pi * np.arange(len(index)) / period) + noise, index)


HOURS = wave(pd.date_range("2021-10-20", periods=400, freq="h", tz="Europe/Berlin"), 24)
DAYS = wave(pd.bdate_range("2021", periods=300), 5)
SETTINGS = {
    "events": pd.DataFrame({"date": [pd.Timestamp("1953-02")], "kind": ["spike"]}),
    "exclude": [slice("1951-02", "1951-04")],
    "calendar": ["trading_days", "leap_year", Holiday(["1950-04-09", "1953-03-25"], (-3, 0))],
    "annual_totals": "MAR",
}
CASES = {
    "settings": (SeasonalAdjuster(**SETTINGS), AIRLINE.to_period().rename(("a", 1)), None),
    "regressors": (SeasonalAdjuster(bounds=(125, None)), AIRLINE, PRICE),
    "variation": (VariationAdjuster(calendar="auto"), AIRLINE, None),
    "hours": (SeasonalAdjuster(24), HOURS, None),
    "rules": (SeasonalAdjuster(calendar=USFederalHolidayCalendar()), DAYS, None),
    "country": (SeasonalAdjuster(country="DE"), DAYS - 20 * (DAYS.index.day == 1), None),
    "closed": (SeasonalAdjuster(), DAYS.round() % 9 * (DAYS.index.day_of_week > 0), None),
    "numbers": (SeasonalAdjuster(12), AIRLINE.reset_index(drop=True), None),
    "labels": (SeasonalAdjuster(12), AIRLINE.set_axis([f"r{at}" for at in range(144)]), None),
}


def everything(results, new, exog):
    return [
        results.components,
        results.events,
        results.calendar,
        results.conf_int(),
        results.transform(new, exog=exog).to_frame(),
        results.get_forecast(6, exog=exog).summary_frame(),
        results.append(new, exog=exog).components,
        results.append(new, refit=True, exog=exog).components,
    ]


@pytest.mark.filterwarnings("ignore:The new rows complete a year")
@pytest.mark.parametrize(("adjuster", "data", "exog"), CASES.values(), ids=CASES)
def test_the_numbers_are_identical(adjuster, data, exog, tmp_path):
    results = adjuster.fit(data.iloc[:-12], exog=exog)
    results.save(tmp_path / "first")
    loaded = optsmooth.load(tmp_path / "first")
    found, expected = (everything(each, data.iloc[-12:], exog) for each in (loaded, results))
    for one, other in zip(found, expected, strict=True):
        pd.testing.assert_frame_equal(one, other, check_exact=True)
    pd.testing.assert_series_equal(loaded.adjusted, results.adjusted, check_exact=True)
    assert str(loaded.summary()) == str(results.summary())
    loaded.save(tmp_path / "second")
    assert (tmp_path / "second").read_bytes() == (tmp_path / "first").read_bytes()


def test_the_fit_of_a_subclass_is_refused(tmp_path):
    class Mine(SeasonalAdjuster):
        pass

    with pytest.raises(InputError, match="by Mine cannot be saved"):
        Mine().fit(AIRLINE).save(tmp_path / "mine")


def test_an_array_comes_back_as_an_array(tmp_path):
    results = SeasonalAdjuster(12).fit(AIRLINE.tolist()[:130]).append(AIRLINE.tolist()[130:])
    results.save(tmp_path / "model")
    loaded = optsmooth.load(tmp_path / "model")
    assert loaded.adjusted.tolist() == results.adjusted.tolist()
    assert isinstance(loaded.forecast(2), np.ndarray)


def test_many_results_keep_their_names_and_errors_in_a_new_process(tmp_path):
    frame = pd.DataFrame({"a": AIRLINE, 2: AIRLINE + 9, "all": 2 * AIRLINE + 9, "bad": np.nan})
    results = frame.optsmooth.decompose(sums={"all": ["a", 2]}, errors="ignore")
    results.save(tmp_path / "many")
    loaded = optsmooth.load(tmp_path / "many")
    pd.testing.assert_frame_equal(loaded.table, results.table, check_exact=True)
    assert isinstance(loaded.errors["bad"], InputError)
    VariationAdjuster().fit(AIRLINE).save(tmp_path / "one")
    code = "import optsmooth as o; print(o.load('many'), o.load('one').model)"
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert run.stdout == "<ResultSet: 3 fitted, 1 failed> multiplicative\n"


def forget_countries():
    for each in vars(countries).values():
        if hasattr(each, "cache_clear"):
            each.cache_clear()


@pytest.fixture
def package(monkeypatch):
    """Calling it puts in another version of ``holidays``, which has a function of each name."""
    store = holidays.HolidayBase.__setitem__

    def install(rename):
        def renaming(calendar, day, name):
            if new := rename(day, name):
                store(calendar, day, new)

        monkeypatch.setattr(holidays.HolidayBase, "__setitem__", renaming)
        forget_countries()

    yield install
    forget_countries()


def german_shop(share_on_holidays):
    days = pd.date_range("2021", "2023-12-31")
    names = days.map(holidays.country_holidays("DE", language="en_US").get).fillna("")
    shares = share_on_holidays * (1 + names.str.len() % 3 / 2)
    return wave(days, 7) * np.where(names == "", 1, shares)


@pytest.mark.parametrize("share", [0, 0.3], ids=["closed", "quiet"])
@pytest.mark.parametrize(
    "rename",
    [
        lambda day, name: name[::-1],
        lambda day, name: {"Good Friday": "Ascension Day", "Ascension Day": "Good Friday"}.get(
            name, name
        ),
        lambda day, name: "Yule" if "Christmas" in name else name,
    ],
    ids=["renamed", "swapped", "merged"],
)
def test_holidays_are_known_by_their_dates(share, rename, package, tmp_path):
    results = SeasonalAdjuster(7, country="DE").fit(german_shop(share))
    results.save(tmp_path / "shop")
    expected = results.forecast(1200)
    package(rename)
    pd.testing.assert_series_equal(optsmooth.load(tmp_path / "shop").forecast(1200), expected)


@pytest.mark.parametrize("share", [0, 0.3], ids=["closed", "quiet"])
def test_a_holiday_that_the_package_drops_is_named(share, package, tmp_path):
    SeasonalAdjuster(7, country="DE").fit(german_shop(share)).save(tmp_path / "shop")
    package(lambda day, name: name != "Good Friday" and name)
    loaded = optsmooth.load(tmp_path / "shop")
    loaded.forecast(300)
    with pytest.warns(OptsmoothWarning, match="does not list .*Good Friday"):
        loaded.forecast(600)
