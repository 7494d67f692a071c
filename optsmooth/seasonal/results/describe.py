"""A decomposition in words and tables."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import optsmooth.diagnostics as checks
from optsmooth.seasonal.fitted.adjustment import Adjustment
from optsmooth.seasonal.fitted.decomposition import KINDS
from optsmooth.seasonal.fitted.zeros import runs_of
from optsmooth.seasonal.results.calendar import (
    calendar_findings,
    clearest,
    effect_names,
    natural_sizes,
)
from optsmooth.seasonal.results.history import history
from optsmooth.seasonal.results.residual import residual_findings
from optsmooth.seasonal.results.wording import (
    date_in_words,
    difference_in_words,
    listed,
    size_in_words,
)
from optsmooth.series.periods import covered_periods, implied_periods, name_period

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

# A smaller share of gaps than this widens the bands too little to mention.
_NOTABLY_MISSING = 0.05
# A pattern with under this share of the largest one's range has been shrunk to nothing.
_NEGLIGIBLE = 0.002
# How many events a sentence and a summary can hold and still be read.
_EVENTS_TOLD, _EVENTS_TABULATED = 5, 15
# This holds the holidays of most countries, and the clearest of the days around them.
_TERMS_TABULATED = 40

_EVENTS = {
    "spike": "a spike of {}",
    "shift": "a lasting shift of {}",
    "shock": "a shock of {} that faded",
    "seasonal_break": "a break in the seasonal pattern",
    "slope": "a change of {} a step in the slope",
    "curvature": "a change of {} in the curvature",
}


def _largest(adjustment: Adjustment, most: int) -> pd.DataFrame:
    events = adjustment.rows.events
    return events.loc[events["t"].abs().nlargest(most).index.sort_values()]


def event_table(adjustment: Adjustment, most: int) -> pd.DataFrame:
    """The ``most`` clearest events, rounded for reading."""
    events = _largest(adjustment, most)
    return events.assign(
        size=[size_in_words(adjustment, size) for size in events["size"]], t=events["t"].round(1)
    )


def calendar_table(adjustment: Adjustment, most: int) -> pd.DataFrame:
    """The ``most`` clearest calendar effects, in percent or in the data's units."""
    table = clearest(natural_sizes(adjustment), most)
    sizes = [size_in_words(adjustment, size) for size in table["size"]]
    return table[["effect", "term"]].assign(size=sizes, t=table["t"].round(1))


def _constraints(adjustment: Adjustment) -> list[str]:
    """The constraints that moved the series, in words."""
    constraints = adjustment.factors.constraints
    years = "calendar years"
    if constraints.year_end not in (None, 12):
        years = f"the years to {pd.Timestamp(2000, constraints.year_end, 1).month_name()}"
    words = {
        "annual_totals": f"the totals of {years if adjustment.sample.grid.dated else 'cycles'}",
        "bounds": "the floor of zero" if constraints.automatic else "the bounds",
        "sums": "the sums across series",
    }
    return [text for name, text in words.items() if name in adjustment.rows.removed]


def _movement(adjustment: Adjustment) -> list[str]:
    """A sentence on how far the constraints moved the series, if they did."""
    if not (constraints := _constraints(adjustment)):
        return []
    moves = np.abs(adjustment.moves())
    at = int(np.nanargmax(moves))
    date = date_in_words(adjustment, adjustment.sample.data.index[at])
    usual, most = (
        f"{100 * size:.3g}%" if adjustment.scale.proportional else difference_in_words(size)[1:]
        for size in (float(np.nanmean(moves)), moves[at])
    )
    return [
        f"Constraints ({listed(constraints)}) moved the adjusted series by {usual} on average, "
        f"and by {most} at most ({date})."
    ]


def _pattern(adjustment: Adjustment, pattern: Any) -> str:
    grid = adjustment.sample.grid
    words = f"a {name_period(grid, pattern.period)} pattern"
    if year := getattr(pattern, "year", 0):
        cycle = name_period(grid, year)
        words += " that changes with the "
        words += "time of year" if cycle == "yearly" else f"{cycle} cycle"
    return words


def _seen_patterns(adjustment: Adjustment) -> list[Any]:
    """The patterns that are not negligible beside the largest."""
    patterns, pieces = adjustment.factors.parts.patterns, adjustment.rows.removed.values()
    sizes = [np.ptp(piece) for _, piece in zip(patterns, pieces, strict=False)]
    least = _NEGLIGIBLE * max(sizes, default=0.0)
    return [each for each, size in zip(patterns, sizes, strict=True) if size >= least]


def _left_out(adjustment: Adjustment) -> list[str]:
    """A sentence on the periods that the values are too few to show, and one on those not seen."""
    sample, parts = adjustment.sample, adjustment.factors.parts

    def names(periods: Iterable[float]) -> list[str]:
        return list(dict.fromkeys(name_period(sample.grid, each) for each in periods))

    steps = sample.steps[~np.isnan(sample.data.values) & ~parts.zeros.idle_at(sample.steps)]
    wanted = tuple(sorted({*implied_periods(sample.grid), *sample.periods}))
    fitted, lines = names(each.period for each in parts.patterns), []
    possible = fitted + names(covered_periods(sample.grid, wanted, steps))
    if lacking := [name for name in names(wanted) if name not in possible]:
        lines.append(
            f"The {listed(lacking)} {'patterns were' if lacking[1:] else 'pattern was'} left out, "
            "since the values do not cover two cycles. Any such movement is in the trend."
        )
    seen = names(each.period for each in _seen_patterns(adjustment))
    seen += names(period for period, _ in parts.zeros.timetable)
    if unseen := [name for name in fitted if name not in seen]:
        lines.append(f"The data show no {' or '.join(unseen)} pattern.")
    return lines


def _zeros(adjustment: Adjustment) -> list[str]:
    """A sentence each on the idle spans, the readings taken for zeros, and the closing times."""
    sample, zeros = adjustment.sample, adjustment.factors.parts.zeros
    dates, lines = sample.data.index, []
    spans = [
        f"from {date_in_words(adjustment, dates[start])} "
        f"to {date_in_words(adjustment, dates[stop - 1])}"
        for start, stop in zip(*runs_of(zeros.idle_at(sample.steps)), strict=True)
    ]
    if spans:
        lines.append(f"The zeros {listed(spans)} were left alone, and do not inform the pattern.")
    values = sample.data.values
    if small := np.count_nonzero((values < 0) & (adjustment.as_read(values) == 0)):
        count = (
            f"{small:,} small negative values count"
            if small > 1
            else "A small negative value counts"
        )
        lines.append(f"{count} as zero in the model.")
    if closed := np.count_nonzero(zeros.closed_at(sample.steps)):
        lines.append(
            f"{closed:,} values fall at regular closing times. Their factor is zero, and the "
            "adjusted series holds the trend there."
        )
    return lines


def _qualifications(adjustment: Adjustment, adjuster: Any) -> list[str]:
    """What the plain account of the pattern leaves unsaid."""
    notes = adjustment.scale.notes() + _left_out(adjustment) + _zeros(adjustment)
    return notes + _movement(adjustment) + history(adjustment, adjuster)


def findings(adjustment: Adjustment, adjuster: Any) -> list[str]:
    """Whether the series is seasonal, what was removed, and what happened when."""
    sample, patterns = adjustment.sample, _seen_patterns(adjustment)
    index, seasonal = sample.data.index, adjustment.scale.change(adjustment.rows.seasonal)
    kind = "" if sample.grid.name == "undated" else f"{sample.grid.name} "
    span = (
        f"{len(index):,} {kind}values, from {date_in_words(adjustment, index[0])} "
        f"to {date_in_words(adjustment, index[-1])}"
    )
    lines = [f"The series ({span}) is {'' if adjustment.is_seasonal else 'not '}seasonal."]
    removed = [_pattern(adjustment, each) for each in patterns]
    if effects := effect_names(adjustment):
        removed.append(f"the effects of {listed(effects)}")
    if removed:
        low, high = (size_in_words(adjustment, each) for each in (seasonal.min(), seasonal.max()))
        lines.append(
            f"Adjustment removed {listed(removed)}, ranging from {low} to "
            f"{high} ({adjustment.scale.name} model)."
        )
    elif not _constraints(adjustment):
        lines[0] += " It was left as it is."
    lines += _qualifications(adjustment, adjuster)
    lines += calendar_findings(adjustment) + residual_findings(adjustment, adjuster)
    events = _largest(adjustment, _EVENTS_TOLD)
    word = "in" if sample.grid.name in ("monthly", "quarterly") else "at"
    told = [
        f"{_EVENTS[kind].format(size_in_words(adjustment, size))} {word} "
        + date_in_words(adjustment, date)
        for date, kind, size, _ in events.itertuples(index=False)
    ]
    count = len(adjustment.rows.events)
    if told:
        opening = f"Of {count} events, the clearest were" if count > len(told) else "There was"
        lines.append(
            f"{opening} {listed(told)}. Spikes, shifts and shocks stay in the adjusted series."
        )
    return lines


def cautions(adjustment: Adjustment) -> list[str]:
    """What a reader should know before relying on the adjustment."""
    sample, events = adjustment.sample, adjustment.rows.events
    events = events[events["kind"].isin(KINDS)]
    missing = sample.grid.size - int(np.count_nonzero(~np.isnan(sample.data.values)))
    late = events["date"].isin(sample.data.index[-2:]).any()
    huge = adjustment.scale.proportional and (events["size"][events["kind"] != "spike"] > 1).any()
    forced = adjustment.factors.parts.patterns and not adjustment.is_seasonal
    short = adjustment.is_seasonal and sample.grid.size < 4 * sample.periods[-1]
    sparse = missing > _NOTABLY_MISSING * sample.grid.size
    possible = {
        "An event more than doubled the series, and multiplicative factors grow with it. "
        "If that is not plausible, read the adjusted values around it with care.": huge,
        "The series does not test as seasonal, and was adjusted only on request.": forced,
        "With under four cycles, the pattern is uncertain and will be revised.": short,
        "There is an event at the very end. Later data will show whether it lasts.": late,
        f"{missing:,} of {sample.grid.size:,} steps have no value.": sparse,
    }
    found = [text for text, applies in possible.items() if applies]
    return found + adjustment.caveats(sample.steps)


def overview(adjustment: Adjustment) -> dict[str, Any]:
    """One row of a table of many series."""
    kinds = adjustment.rows.events["kind"]
    residual = checks.qs(adjustment.cleaned("adjusted"), adjustment.sample.periods[0])
    return {
        "nobs": int(np.count_nonzero(~np.isnan(adjustment.sample.data.values))),
        "model": adjustment.scale.name,
        "periods": adjustment.sample.periods,
        "is_seasonal": adjustment.is_seasonal,
        "calendar": ", ".join(dict.fromkeys(adjustment.calendar()["effect"])),
        "events": len(kinds),
        **{f"{kind}s": int((kinds == kind).sum()) for kind in KINDS},
        "largest_move": float(np.nanmax(np.abs(adjustment.moves()))),
        "seasonal_strength": adjustment.strength()[1].statistic,
        "qs_pvalue": residual.pvalue,
        "verdict": residual.verdict,
        "disturbances": len(adjustment.factors.parts.disturbances),
    }


def summarise(adjustment: Adjustment, adjuster: Any) -> Summary:
    """The statsmodels-style summary."""
    from optsmooth.plotting.summary import build_summary

    row, data = overview(adjustment), adjustment.sample.data
    facts = {
        "Series": data.name,
        "Observations": row["nobs"],
        "From": data.index[0],
        "To": data.index[-1],
        "Periods": ", ".join(f"{period:.5g}" for period in adjustment.sample.periods),
        "Model": adjustment.scale.name,
        "Seasonal": adjustment.is_seasonal,
        "Seasonal strength": round(row["seasonal_strength"], 3),
        "Residual QS p-value": round(row["qs_pvalue"], 3),
        "Events": row["events"],
    }
    facts |= {
        name: value
        for name, value in adjustment.factors.parts.amounts.items()
        if name.endswith("keep")
    }
    title = "Clearest events" if row["events"] > _EVENTS_TABULATED else "Events"
    tables = {
        title: event_table(adjustment, _EVENTS_TABULATED),
        "Calendar effects": calendar_table(adjustment, _TERMS_TABULATED),
    }
    notes = [
        *dict.fromkeys(findings(adjustment, adjuster)[:2] + _qualifications(adjustment, adjuster)),
        *calendar_findings(adjustment),
        *residual_findings(adjustment, adjuster),
        *cautions(adjustment),
    ]
    return build_summary("Seasonal adjustment", facts, tables, notes)
