"""The adjusters' settings: the model, the constraints, the events, and the spans to exclude."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import BoolArray, FloatArray, as_bounds
from optsmooth.seasonal.fitted.constraints import Constraints
from optsmooth.seasonal.fitted.decomposition import KINDS
from optsmooth.seasonal.scales import MODELS
from optsmooth.series.dates.text import fold
from optsmooth.series.dates.words import MONTH_NUMBERS
from optsmooth.series.sample import Sample


def check_model(model: Any) -> str:
    """The ``model`` setting."""
    if not isinstance(model, str) or model not in ("auto", *MODELS):
        names = ", ".join(f'"{name}"' for name in MODELS)
        raise InputError(f'model must be {names} or "auto", not {model!r}.')
    return model


def check_year_end(annual_totals: Any) -> int | None:
    """The month that ends the years whose totals are kept, or ``None`` if none are."""
    if isinstance(annual_totals, bool | np.bool_):
        return 12 if annual_totals else None
    if isinstance(annual_totals, str) and fold(annual_totals) in MONTH_NUMBERS:
        return MONTH_NUMBERS[fold(annual_totals)]
    raise InputError(
        "annual_totals must be True or False, or the month in which the year ends, such as "
        f'"MAR", not {annual_totals!r}.'
    )


def check_constraints(annual_totals: Any, bounds: Any, values: FloatArray) -> Constraints:
    """The constraints of these settings, for data of these values."""
    year_end, unsigned = check_year_end(annual_totals), not (values < 0).any()
    if isinstance(bounds, str) and bounds == "auto":
        low = 0.0 if unsigned else -np.inf
        return Constraints(year_end, low, automatic=unsigned, never_negative=unsigned)
    low, high = as_bounds(bounds)
    return Constraints(year_end, low, high, never_negative=unsigned and low >= 0)


def check_label(label: Any) -> str:
    """The ``label`` setting."""
    if not isinstance(label, str) or label not in ("auto", "start", "end"):
        raise InputError(f'label must be "start", "end" or "auto", not {label!r}.')
    return label


def check_disturbances(disturbances: Any) -> bool:
    """Whether the ``disturbances`` setting asks for a search."""
    if isinstance(disturbances, bool | np.bool_):
        return bool(disturbances)
    if isinstance(disturbances, str) and disturbances == "auto":
        return True
    raise InputError(
        f'disturbances must be "auto" or False, not {disturbances!r}. To name spans yourself, use '
        "SeasonalAdjuster's exclude."
    )


def _is_kind(item: Any) -> bool:
    return isinstance(item, str) and item in KINDS


def check_events(events: Any) -> tuple[tuple[str, ...], list[tuple[Any, str]]]:
    """The kinds to look for, and the date and kind of each event that the user names."""
    if isinstance(events, pd.DataFrame) and {"date", "kind"} <= set(events.columns):
        events = list(zip(events["date"], events["kind"], strict=True))
    elif isinstance(events, Mapping):
        events = list(events.items())
    elif not isinstance(events, list | tuple | set | frozenset):
        events = [False if events is None else events]
    elif (
        len(events) == 2
        and isinstance(events, tuple)
        and sum(map(_is_kind, events)) == 1
        and np.ndim(events[0]) == np.ndim(events[1]) == 0
    ):
        events = [events]
    kinds: set[Any] = set()
    named, limited = [], not events
    for item in events:
        if isinstance(item, list | tuple) and len(item) == 2 and any(map(_is_kind, item)):
            named.append((item[0], item[1]) if _is_kind(item[1]) else (item[1], item[0]))
        elif _is_kind(item) or item is False:
            kinds, limited = kinds | {item}, True
        elif item is True or (isinstance(item, str) and item == "auto"):
            kinds |= set(KINDS)
        else:
            raise InputError(
                f'{item!r} is not an event. events is "auto", False, or a list of kinds '
                f"({', '.join(KINDS)}) and of (date, kind) pairs."
            )
    return tuple(kind for kind in KINDS if kind in kinds or not limited), named


def check_spans(exclude: Any) -> list[tuple[Any, Any]]:
    """The first and last date of each span."""
    spans = [] if exclude is None else exclude
    if (
        isinstance(spans, tuple)
        and len(spans) == 2
        and not isinstance(spans[0], tuple | list | slice)
    ) or not isinstance(spans, list | tuple | pd.Index | np.ndarray):
        spans = [spans]
    pairs = []
    for span in spans:
        ends = (span.start, span.stop) if isinstance(span, slice) else span
        if not isinstance(ends, tuple | list):
            ends = (span, span)
        if len(ends) != 2:
            raise InputError(f"A span to exclude is (first, last) or one date, not {span!r}.")
        pairs.append((ends[0], ends[1]))
    return pairs


def _as_period(date: Any) -> pd.Period:
    """A date as the span that it names: "2020-06" is all of June."""
    try:
        if isinstance(date, str | pd.Period):
            return pd.Period(date)
        if isinstance(date, datetime.date | np.datetime64):
            stamp = pd.Timestamp(date).tz_localize(None)
            return stamp.to_period(
                "us" if isinstance(date, datetime.datetime | np.datetime64) else "D"
            )
    except ValueError:
        pass
    raise InputError(f"{date!r} is not a date. Write it as YYYY-MM-DD, YYYY-MM or 2020Q1.")


def rows_between(sample: Sample, first: Any, last: Any) -> BoolArray:
    """The rows that overlap a span, whose ends are included. ``None`` leaves an end open."""
    index, grid = sample.data.index, sample.grid
    if grid.dated:
        low, high = (
            None if end is None else _as_period(sample.data.date_of(end)) for end in (first, last)
        )
        if (grid.per_day or 0) > 1:
            starts = (
                index.to_timestamp()
                if isinstance(index, pd.PeriodIndex)
                else index.tz_localize(None)
            )
            ends = starts
        else:
            starts, ends = (
                pd.DatetimeIndex(days.astype("M8[D]")) for days in grid.spans(sample.steps)
            )
            ends = ends.as_unit("us") - pd.Timedelta(1, "us")
        if low is not None and high is not None and low.start_time > high.end_time:
            raise InputError(f"The span from {first} to {last} ends before it starts.")
        after = np.full(len(index), True) if low is None else ends >= low.start_time
        return np.asarray(after if high is None else after & (starts <= high.end_time))
    inside = np.zeros(len(index), bool)
    try:
        inside[index.slice_indexer(first, last)] = True
    except (KeyError, TypeError):
        raise InputError(
            f"The series has no dates, and {first!r} is not one of its labels."
        ) from None
    return inside


def excluded_rows(sample: Sample, spans: list[tuple[Any, Any]], strict: bool) -> BoolArray:
    """The rows in any of the spans. Unless ``strict``, one that names other labels has none."""
    excluded = np.zeros(sample.steps.size, bool)
    for span in spans:
        try:
            excluded |= rows_between(sample, *span)
        except InputError:
            if strict:
                raise
    return excluded


def place_events(
    sample: Sample, named: list[tuple[Any, str]], usable: BoolArray, strict: bool
) -> set[tuple[int, str]]:
    """The step of each named event. Unless ``strict``, those outside the data are passed over."""
    placed = set()
    for date, kind in named:
        rows = rows_between(sample, date, date if kind == "spike" else None) & usable
        early = not rows_between(sample, None, date).any()
        if (
            rows.any()
            and not early
            and (kind in ("spike", "shock") or rows.argmax() > usable.argmax())
        ):
            placed.add((int(sample.steps[rows.argmax()]), kind))
        elif strict:
            raise InputError(
                f"The {kind} at {date} cannot be measured: the series lacks the values around it."
            )
    return placed
