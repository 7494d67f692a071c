"""A holiday as its user describes it."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError

_LONGEST_REACH = 366


@dataclass(frozen=True, init=False, repr=False)
class Holiday:
    """A holiday or other dated event whose effect adjustment should remove.

    Parameters
    ----------
    dates : sequence of dates
        Every date on which it falls, as date objects or ISO text. A year may have several. Cover
        the sample and any later dates that you will transform.
    window : (int, int), default (0, 0)
        The first and last day affected, counted from each date. ``(-7, -1)`` is the week before,
        and ``(0, 6)`` is seven days from the date itself.
    name : str, default "holiday"
        Its name in tables and reports.

    Examples
    --------
    >>> Holiday(["2017-01-28", "2018-02-16"], window=(0, 6), name="Spring Festival")
    Holiday(['2017-01-28', '2018-02-16'], window=(0, 6), name='Spring Festival')
    """

    dates: tuple[datetime.date, ...]
    window: tuple[int, int]
    name: str

    def __init__(self, dates: Any, window: tuple[int, int] = (0, 0), name: str = "holiday") -> None:
        object.__setattr__(self, "name", str(name))
        object.__setattr__(self, "window", _read_window(window))
        several = isinstance(dates, Iterable) and not isinstance(dates, str)
        days = {_read_date(item, self.name) for item in (dates if several else [dates])}
        if not days:
            raise InputError(f"The holiday {self.name!r} has no dates. Give at least one.")
        object.__setattr__(self, "dates", tuple(sorted(days)))

    def __repr__(self) -> str:
        dates = [date.isoformat() for date in self.dates]
        return f"Holiday({dates}, window={self.window}, name={self.name!r})"


def _read_window(window: Any) -> tuple[int, int]:
    pair = isinstance(window, tuple | list) and len(window) == 2
    if not (pair and all(isinstance(day, Integral) for day in window) and window[0] <= window[1]):
        raise InputError(
            "window must be the first and last day affected, counted from the holiday, such as "
            f"(-7, -1) for the week before or (0, 6) for seven days from it, not {window!r}."
        )
    if max(map(abs, window)) > _LONGEST_REACH:
        raise InputError(f"window may reach {_LONGEST_REACH} days from the holiday, not {window}.")
    return int(window[0]), int(window[1])


def _read_date(item: Any, name: str) -> datetime.date:
    try:
        if isinstance(item, str):
            return datetime.datetime.fromisoformat(item.strip()).date()
        if isinstance(item, pd.Period):
            item = item.start_time
        if isinstance(item, datetime.date | np.datetime64) and not pd.isna(item):
            return pd.Timestamp(item).date()
    except ValueError:
        pass
    raise InputError(
        f"The holiday {name!r} has {item!r} among its dates. Write each as YYYY-MM-DD, or pass "
        "date objects."
    )
