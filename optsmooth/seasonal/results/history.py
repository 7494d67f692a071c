"""How a set of results came to be, in words and as code: what was excluded, appended and summed."""

from __future__ import annotations

from typing import Any

import numpy as np

from optsmooth.seasonal.fitted.adjustment import Adjustment
from optsmooth.seasonal.fitted.later.following import unsettled
from optsmooth.seasonal.fitted.later.stopping import last_closure
from optsmooth.seasonal.fitted.years import covered_years, whole_years, years_of
from optsmooth.seasonal.fitted.zeros import runs_of
from optsmooth.seasonal.results.wording import date_in_words, listed, size_in_words

# How many spans a sentence can name and still be read.
_MOST_SPANS = 6


def _spans(adjustment: Adjustment, marks: np.ndarray) -> str:
    """The runs of marked rows, each by its first and last date."""
    dates, spans = adjustment.sample.data.index, []
    for start, stop in zip(*runs_of(marks), strict=True):
        first, last = (date_in_words(adjustment, dates[at]) for at in (start, stop - 1))
        spans.append(first if first == last else f"{first} to {last}")
    more = len(spans) - _MOST_SPANS
    return listed(spans[:_MOST_SPANS] + [f"{more:,} more"] * (more > 0))


def history(adjustment: Adjustment, adjuster: Any) -> list[str]:
    """A sentence each on rows set aside or appended, lapsed totals, and how the series ends."""
    sample, lines = adjustment.sample, []
    rows = np.arange(sample.steps.size)
    since = adjustment.appended.since if adjustment.appended else rows.size
    if (excluded := adjuster._excluded(sample, sample)).any():
        lines.append(
            f"The values of {_spans(adjustment, excluded)} were excluded: they are adjusted, but "
            "inform neither the pattern nor the trend."
        )
    lines += _disturbances(adjustment)
    if (appended := (rows >= since) & (rows < sample.published)).any():
        count = f"{appended.sum():,} rows" if appended.sum() > 1 else "1 row"
        lines.append(
            f"{count} ({_spans(adjustment, appended)}) came after the fit, and "
            f"{'were' if appended.sum() > 1 else 'was'} appended with the projected factors."
        )
    return (
        lines + _totals(adjustment, since) + _upheaval(adjustment) + _closure(adjustment, excluded)
    )


def _disturbances(adjustment: Adjustment) -> list[str]:
    """Each span that was found, with how far it went, and whether the last one still goes on."""
    table, parts = adjustment.disturbances(), adjustment.factors.parts
    if table.empty:
        return []
    spans = [
        f"from {date_in_words(adjustment, first)} to {date_in_words(adjustment, last)} "
        f"(as far as {size_in_words(adjustment, size)})"
        for first, last, size in table[:_MOST_SPANS].itertuples(index=False)
    ]
    more = len(table) - _MOST_SPANS
    spans += [f"in {more:,} more spans"] * (more > 0)
    lines = [
        f"The series left its usual course {listed(spans)}. Such a disturbance is adjusted, but "
        "the pattern and the calendar effects are learnt from the other dates. To treat it as "
        "ordinary, pass disturbances=False."
    ]
    if parts.disturbances[-1].last >= parts.last_step:
        lines.append("It was still going on at the end of the fit, and forecasts start from there.")
    return lines


def _totals(adjustment: Adjustment, since: int) -> list[str]:
    """The years that annual_totals does not reach."""
    sample, factors = adjustment.sample, adjustment.factors
    if (year_end := factors.constraints.year_end) is None:
        return []
    years, lines = years_of(sample, sample.steps, year_end), []
    late = years >= years[since:].min(initial=years[-1] + 1)
    whole = whole_years(sample, factors.parts.zeros, year_end)
    broken = np.isin(years, np.setdiff1d(covered_years(sample, year_end), whole)) & ~late
    if broken.any():
        lines.append(
            f"Annual totals were not imposed on {_spans(adjustment, broken)}, where a year has a "
            "gap or the series was not running."
        )
    if late.any():
        lines.append(
            f"Annual totals lapse for {_spans(adjustment, late)}, since appended rows are not made "
            "to meet them. A refit imposes them again."
        )
    return lines


def _upheaval(adjustment: Adjustment) -> list[str]:
    """A word if most of the latest values, zeros apart, are events."""
    if (beam := adjustment.outlook.beam) is None:
        return []
    sample = adjustment.sample
    steps = [each.step for each in unsettled(beam)]
    count = np.count_nonzero(sample.on_grid(sample.data.values)[steps])
    if 2 * count <= beam.steps.size:
        return []
    return [
        f"{count} of the last {beam.steps.size} values are events, so the fit no longer describes "
        "the series, and its forecast intervals are too narrow. Refit it."
    ]


def _closure(adjustment: Adjustment, excluded: np.ndarray) -> list[str]:
    if (closure := last_closure(adjustment, excluded)) is None:
        return []
    since = date_in_words(adjustment, adjustment.sample.data.index[closure.row])
    verdict = (
        "take it to have stopped"
        if closure.is_final
        else "take this for a passing closure, and their lower limit is zero"
    )
    return [f"The series has been zero since {since}. Forecasts {verdict}."]


def as_code(adjustment: Adjustment, adjuster: Any, sums: Any) -> str:
    """The code that repeats the results. Frozen choices are those of ``earlier`` ones."""
    code, sample = repr(adjuster), adjustment.sample
    if adjuster.frozen is not None:
        code = code.replace(repr(adjuster.frozen), "earlier.freeze().frozen")
    imports = ", ".join(["Holiday"] * ("Holiday(" in code) + [type(adjuster).__name__])

    is_summed = sums is not None or "sums" in adjustment.rows.removed
    source, old, new = "frame" if is_summed else "data", "", ""
    if adjustment.appended:
        old, new = _slices(adjustment, adjustment.appended.since)

    def arguments(rows: str) -> str:
        # Regressors with labels are matched by them.
        exog = f", exog=exog{rows * (sample.data.original is None)}"
        return source + rows + exog * (sample.exog is not None)

    given = f", sums={'sums' if sums is None else repr(sums)}" * is_summed
    code += f".fit({arguments(old)}{given})" + f".append({arguments(new)})" * bool(new)
    code += f"[{sample.data.name!r}]" * is_summed
    return f"from optsmooth import {imports}\n\n{code}"


def _slices(adjustment: Adjustment, since: int) -> tuple[str, str]:
    """The code that picks the fitted rows of the data, and the appended ones."""
    rows = "" if adjustment.sample.data.original is None else ".iloc"
    return f"{rows}[:{since}]", f"{rows}[{since}:]"
