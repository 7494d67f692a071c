"""The holidays that follow the moon, known by their dates, since names and lists have gaps.

Days are counted from 1970. A mean moon is within about a day of any calendar's.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from optsmooth.calendar.feasts import GREAT_FEASTS, RAMADAN_DAYS, first_days
from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.series.grid.base import YEAR, first_day, weekday_of, year_of

# The mean month of the moon, and the day of its new moon of 6 January 2000.
LUNATION, _NEW_MOON = 29.530589, 10962.6
# Eid al-Fitr of 2000 followed that new moon, and Eid al-Adha comes on the tenth day two months on.
_FITR, _ADHA = 1.4, 2 * LUNATION + 10.2
# The days of the year from which the next new moon begins the Lunar New Year, and is Diwali.
_NEW_YEAR_FROM, _DIWALI_FROM = 20.0, 287.0
# A holiday follows the moon if this share of at least so many dates is this near to one phase.
_NEARLY_ALL, _LEAST_DATES, _SLACK = 0.8, 5, 1.6
# Up to so many years in a row may be missing from the list of a holiday that has this share of all.
_MOST_MISSING, _MOSTLY_LISTED = 3, 0.65
# A holiday that is always within so many days of another is a day of the same feast.
_SAME_FEAST = 3


def feast_days(name: str, first: int, stop: int) -> FloatArray:
    """About when one of the widely kept feasts falls, from a year before ``first`` to one after."""
    if name.startswith("Eid"):
        start = _NEW_MOON + (_FITR if name == "Eid al-Fitr" else _ADHA)
        counts = np.arange((first - start) // (12 * LUNATION), (stop - start) / (12 * LUNATION) + 1)
        return np.asarray(start + 12 * LUNATION * counts)
    low, high = year_of(np.array([first, stop]))
    since = first_day((np.arange(low - 1, high + 2) - 1970) * 12) - _NEW_MOON
    since += _NEW_YEAR_FROM if name == "Lunar New Year" else _DIWALI_FROM
    return np.asarray(_NEW_MOON - 0.5 + LUNATION * np.ceil(since / LUNATION))


WIDELY_KEPT = ("Lunar New Year", "Eid al-Fitr", "Eid al-Adha", "Diwali")


def firsts_of(days: IntArray) -> IntArray:
    """The first day of each occurrence of a holiday."""
    return days[np.diff(days, prepend=days[:1] - YEAR) > RAMADAN_DAYS]


def follows_moon(firsts: IntArray) -> bool:
    """Whether a holiday comes at one phase of the moon, which Easter does only to within a week."""
    turns = np.exp(2j * np.pi * firsts / LUNATION)
    errors = np.abs(np.angle(turns * turns.mean().conj())) * LUNATION / (2 * np.pi)
    return firsts.size >= _LEAST_DATES and bool(np.mean(errors <= _SLACK) >= _NEARLY_ALL)


def common_names(dates: dict[str, IntArray]) -> dict[str, str]:
    """For each holiday that is a great feast under a local name alone, a name that has both."""
    names = {}
    for name, days in dates.items():
        if not follows_moon(firsts := firsts_of(days)):
            continue
        for feast in WIDELY_KEPT:
            offsets = _offsets(firsts, feast_days(feast, firsts[0], firsts[-1]))
            is_named = (
                np.abs(_offsets(firsts, first_days(dates, GREAT_FEASTS[feast]))) <= _SAME_FEAST
            )
            # A holiday that comes before the feast is its eve.
            is_feast = np.mean(np.abs(offsets) <= _SLACK) >= _NEARLY_ALL and offsets.mean() > -0.7
            if is_feast and is_named.mean() < 0.5:
                names[name] = f"{name} ({feast})"
    return names


def _offsets(days: IntArray, others: np.ndarray) -> FloatArray:
    """How long after the nearest of the ``others`` each day is, up to a month."""
    offsets = days[:, None] - np.append(others, np.inf)
    nearest = offsets[np.arange(days.size), np.abs(offsets).argmin(axis=1)]
    return np.asarray(
        np.where(np.abs(nearest) < LUNATION / 2, nearest, LUNATION * np.sign(nearest))
    )


def omitted_days(dates: dict[str, IntArray]) -> Iterator[tuple[int, str]]:
    """The dates that a list lacks, as it does those of a feast that fell on a Sunday."""
    lunar = {name: firsts_of(days) for name, days in dates.items()}
    lunar = {name: firsts for name, firsts in lunar.items() if follows_moon(firsts)}
    for name, firsts in lunar.items():
        missing = np.rint(np.diff(firsts) / YEAR).astype(int) - 1
        if firsts.size < _MOSTLY_LISTED * (firsts.size + missing.sum()):
            continue
        for at in np.flatnonzero((missing > 0) & (missing <= _MOST_MISSING)).tolist():
            for year in range(1, missing[at] + 1):
                guess = _by_moon(firsts, at, year)
                exact = _by_companion(guess, firsts, lunar)
                # On a working day, a feast that is listed without one of its days was shorter.
                if exact is None or weekday_of(np.array(exact)) > 4:
                    yield guess if exact is None else exact, name


def _by_moon(firsts: IntArray, at: int, years: int) -> int:
    """The date so many years after one: twelve moons each, or as many as keep it in season."""
    drifts = np.rint(np.diff(firsts) / LUNATION)
    moons = 12.0 * years
    if (drifts == 13).any():
        elapsed = np.rint((firsts - firsts[at]) / YEAR) * YEAR
        moons = np.rint((np.mean(firsts - firsts[at] - elapsed) + years * YEAR) / LUNATION)
    phase = np.mean((firsts - firsts[at] + LUNATION / 2) % LUNATION - LUNATION / 2)
    return round(firsts[at] + phase + moons * LUNATION)


def _by_companion(guess: int, firsts: IntArray, lunar: dict[str, IntArray]) -> int | None:
    """The exact date, if another day of the same feast is listed in that year."""
    for others in lunar.values():
        offsets = _offsets(firsts, others)
        usual = np.median(offsets)
        if 0 < abs(usual) <= _SAME_FEAST and np.mean(offsets == usual) >= _MOSTLY_LISTED:
            near = others[np.abs(others + usual - guess) <= _SAME_FEAST]
            if near.size:
                return int(near[0] + usual)
    return None
