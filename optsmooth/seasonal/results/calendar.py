"""The calendar effects of an adjustment, in words and as a table for reading."""

from __future__ import annotations

import numpy as np
import pandas as pd

from optsmooth.calendar import Effect
from optsmooth.calendar.effects import follows_months
from optsmooth.calendar.lunar import feast_days
from optsmooth.calendar.pooled import holidays_of
from optsmooth.calendar.recurring import FEASTS, easter_of
from optsmooth.projection.arrays import FloatArray
from optsmooth.seasonal.fitted.adjustment import Adjustment
from optsmooth.series.grid.base import YEAR, year_of

_NAMES = {
    "easter": "Easter",
    "christmas": "Christmas",
    "new_year": "New Year",
    "us_holidays": "US holidays",
    "day_of_month": "the day of the month",
    "recurring_days": "days that recur every year",
    "exog": "your regressors",
}
_ADVICE = 'If these are holidays, name the country, as in country="DE" or country="AU-VIC".'
# Spikes recur if this many lie about a year apart, and they are this share of all spikes. A lunar
# holiday comes 11 days earlier each year, or else 19 days later.
_LEAST_REPEATS, _REPEAT_SHARE = 3, 0.3
_LUNAR_YEARS, _SLACK = (354.4, 383.9), 1.5
# What can move a month: a feast, some spans of days from it, and a country that keeps it.
_AROUND = ((-20, 0), (0, 7), (0, 15))
_LUNAR_FEASTS = {
    "the Lunar New Year": ("Lunar New Year", _AROUND, "CN"),
    "Ramadan and Eid al-Fitr": ("Eid al-Fitr", ((-29, 0), (0, 7)), "TR"),
    "Eid al-Adha": ("Eid al-Adha", ((0, 7),), "TR"),
    "Diwali": ("Diwali", _AROUND, "IN"),
}
# Noise reaches this t for one of those in about one series in a hundred.
_LUNAR_BAR = 3.4


def _effects(adjustment: Adjustment) -> list[Effect]:
    return [each.effect for each in adjustment.factors.parts.regressions if each.effect]


def effect_names(adjustment: Adjustment) -> list[str]:
    """What was removed, each as it stands in a sentence."""
    names = [
        each.effect.name if each.effect else "exog" for each in adjustment.factors.parts.regressions
    ]
    return [_NAMES.get(name, name.replace("_", " ") if name.islower() else name) for name in names]


def natural_sizes(adjustment: Adjustment) -> pd.DataFrame:
    """The calendar's table, with each size and its 95% limits as a share or in the data's units."""
    table = adjustment.calendar().astype({"size": float, "t": float})
    size, margin = table["size"], (1.96 * table["size"] / table["t"]).abs().fillna(0.0)
    sizes = pd.DataFrame({"size": size, "lower": size - margin, "upper": size + margin})
    return table.assign(**sizes.apply(adjustment.scale.change))


def clearest(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """The ``most`` rows with the largest |t|, in their own order."""
    return table.loc[table["t"].abs().fillna(0.0).nlargest(most).index.sort_values()]


def calendar_findings(adjustment: Adjustment) -> list[str]:
    """What the fit had to assume of the calendar, and what the user could tell it."""
    grid, effects, lines = adjustment.sample.grid, _effects(adjustment), []
    if effects and grid.may_be_relabelled:
        day, other = ("first", "end") if grid.label == "start" else ("last", "start")
        lines.append(
            f'Each date was read as the {day} day of its week. If it is not, pass label="{other}".'
        )
    country, closed = adjustment.factors.parts.country, adjustment.factors.parts.zeros.holidays
    if closed is not None:
        lines.append(f"The series is closed on these days: {'; '.join(closed.names)}.")
    if learnt := _learnt_days(adjustment):
        also = " beyond the country's holidays" if country else ""
        lines.append(f"These days stand out every year{also}: {', '.join(learnt)}.")
    if country:
        if not (closed or any(each.national or holidays_of(each) for each in effects)):
            lines.append(f"The holidays of {country} show no effect here, so none was removed.")
    elif any(each.name == "us_holidays" and not each.required for each in effects):
        lines.append(
            "The holidays of the US were removed, since several of them stand out. If the series "
            "is from elsewhere, name its country with country=."
        )
    elif feast := _lunar_feast(adjustment):
        lines.append(
            f"What is left of the series moves with {feast}, whose month varies. To remove that, "
            f'name the country, as in country="{_LUNAR_FEASTS[feast][2]}".'
        )
    elif _spikes_recur(adjustment):
        lines.append(f"Events recur from year to year. {_ADVICE}")
    elif learnt or closed:
        lines[-1] += f" {_ADVICE}"
    return lines


def _learnt_days(adjustment: Adjustment) -> list[str]:
    """The days that the fit added to the calendar, and whose effects are clear."""
    calendars = filter(None, map(holidays_of, _effects(adjustment)))
    names = [rule.name for each in calendars for rule in each.rules]
    table = adjustment.calendar()
    return [name for name in names if name in set(table["term"])]


def _lunar_feast(adjustment: Adjustment) -> str | None:
    """The feast whose share of each month or quarter goes most clearly with the irregular."""
    sample, kept = adjustment.sample, adjustment.rows.kept
    if not follows_months(sample.grid):
        return None
    left = adjustment.cleaned("resid").to_numpy() + kept["spike"] + kept["shock"]
    seen = np.isfinite(left)
    if not seen.any():
        return None
    left, (first, stop) = left[seen], sample.grid.spans(sample.steps[seen])
    seasons, t = sample.steps[seen] % round(sample.grid.per_year or 1), {}

    def centred(values: FloatArray) -> FloatArray:
        means = np.bincount(seasons, values) / np.bincount(seasons).clip(1)
        return np.asarray(values - means[seasons])

    # By ranks, so that one outlier cannot make t large.
    ranks = centred(pd.Series(centred(left)).rank().to_numpy())
    for name, (feast, windows, _) in _LUNAR_FEASTS.items():
        days = feast_days(feast, first[0], stop[-1])[:, None]
        for low, high in windows:
            inside = np.minimum(stop, days + high) - np.maximum(first, days + low)
            shares = centred(inside.clip(0).sum(axis=0))
            error = np.linalg.norm(shares) * ranks.std()
            t[abs(shares @ ranks) / (error or np.inf)] = name
    return t[max(t)] if max(t) > _LUNAR_BAR else None


def _spikes_recur(adjustment: Adjustment) -> bool:
    """Whether many events come a solar or a lunar year after another, or on a feast of Easter."""
    grid, events = adjustment.sample.grid, adjustment.factors.parts.events
    if not grid.dated or grid.per_week is None or len(events) < _LEAST_REPEATS:
        return False
    first, stop = grid.spans(np.array([each.step for each in events]))
    days, slack = np.unique(first), _SLACK + int(stop[0] - first[0]) - 1
    # The days of one long holiday count once.
    starts = days[np.diff(days, prepend=days[0] - 7) > 2]
    lags = starts[:, None, None] - days[:, None] - np.array([YEAR, *_LUNAR_YEARS])
    repeats = (np.abs(lags) <= slack).any(axis=(1, 2))
    repeats |= np.isin(starts - easter_of(year_of(starts)), list(FEASTS)) & (slack == _SLACK)
    return bool(repeats.sum() >= max(_LEAST_REPEATS, _REPEAT_SHARE * starts.size))
