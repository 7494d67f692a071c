"""Write the small file of a new version of the format, and the numbers that it must always give.

Usage: python tests/storage/versions/write.py
"""

import json
from pathlib import Path

import holidays
import numpy as np
import pandas as pd

from optsmooth import Holiday, SeasonalAdjuster, VariationAdjuster, datasets
from optsmooth.frames import ResultSet
from optsmooth.storage.schema import VERSION

# The numbers are kept at this many rows, spread over the sample, and as many steps beyond it.
ROWS = 12


def wave(index, period):
    noise = np.random.default_rng(0).normal(size=len(index))
    return pd.Series(50 + 10 * np.sin(2 * np.pi * np.arange(len(index)) / period) + noise, index)


def fits():
    """Results that hold every kind of record between them."""
    months = datasets.load("airline")[:60].astype(float)
    months.iloc[30] *= 1.5
    price = pd.Series(np.random.default_rng(1).normal(size=60), months.index, name="price")
    fair = Holiday(["1950-04-09", "1953-03-25"], (-3, 0), "fair")
    effects = ["trading_days", "stock_trading_days", "leap_year", "us_holidays", fair]
    days = wave(pd.date_range("2019", "2021-07-31"), 7)
    days += 15 * days.index.is_month_end + 25 * (days.index.strftime("%m-%d") == "06-17")
    days[[day in holidays.country_holidays("DE") for day in days.index.date]] = 0
    hours = wave(pd.date_range("2021-10-28", periods=144, freq="h", tz="Europe/Berlin"), 24)
    visits = pd.Series(np.random.default_rng(2).poisson(4, 140), days.index[:140])
    visits[visits.index.day_of_week == 6] = 0
    frame = pd.DataFrame({"a": months, "b": months[::-1].to_numpy(), "bad": np.nan})
    frame["all"] = frame["a"] + frame["b"]
    summed = frame.optsmooth.decompose(
        sums={"all": ["a", "b"]}, annual_totals="MAR", errors="ignore"
    )
    minutes = wave(np.arange(2700), 900) + 20 * (np.arange(2700) % 900 == 30)
    slump = datasets.load("airline")[:96].astype(float)
    slump[40:46] *= [0.5, 0.3, 0.4, 0.6, 0.5, 0.8]
    others = {
        "peak": SeasonalAdjuster(900).fit(minutes.round(1).to_numpy()),
        "slump": SeasonalAdjuster(model="additive").fit(slump).freeze().fit(slump),
        "calendar": SeasonalAdjuster(calendar=effects).fit(months.to_period()),
        "regressor": SeasonalAdjuster(centre_exog=True).fit(months, exog=price),
        "frozen": months[:48].optsmooth.decompose().freeze().fit(months[:54]).append(months[54:]),
        "variation": VariationAdjuster().fit(months),
        "days": SeasonalAdjuster(7, country="DE").fit(days),
        "hours": SeasonalAdjuster(24, calendar=[Holiday(["2021-10-29"])]).fit(hours),
        "broken": SeasonalAdjuster(24, events=[(72, "seasonal_break")]).fit(np.tile(hours, 7)),
        "counts": SeasonalAdjuster().fit(visits[:-14]).append(visits[-14:]),
        "share": SeasonalAdjuster(model="logit", bounds=(0, 400)).fit(months),
        "array": SeasonalAdjuster(12).fit(months.to_numpy()),
        "labels": SeasonalAdjuster(12).fit(months.set_axis([f"r{at}" for at in range(60)])),
    }
    return ResultSet(summed._outcomes | others, summed._tie, summed._layout)


def numbers(results):
    """What is published, and what the stored model computes anew."""
    own = results.calendar["effect"].eq("exog").any()
    forecast = results.get_forecast(ROWS, exog=np.ones(ROWS) if own else None)
    rows = np.linspace(0, results.nobs[0] - 1, ROWS).astype(int)
    transformed = np.asarray(results.transform(results.observed))
    return {
        "adjusted": np.asarray(results.adjusted)[rows].tolist(),
        "trend": np.asarray(results.trend)[rows].tolist(),
        # A sum of squares misses no holiday, whichever rows are kept.
        "transformed": [*transformed[rows], transformed @ transformed],
        "events": results.events["size"].tolist(),
        "forecast": np.asarray(forecast.predicted_mean).tolist(),
        "upper": np.asarray(forecast.conf_int())[:, 1].tolist(),
    }


if __name__ == "__main__":
    path = Path(__file__).with_name(f"version-{VERSION}.osm")
    if path.exists():
        raise SystemExit(f"{path.name} exists, and must never change. Raise VERSION first.")
    found = fits()
    found.save(path)
    expected = {name: numbers(each) for name, each in found.items()}
    path.with_suffix(".json").write_text(json.dumps(expected) + "\n")
