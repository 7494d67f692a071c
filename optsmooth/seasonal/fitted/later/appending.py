"""Later rows, added to an adjustment. Only copying them in takes longer for a longer series."""

from __future__ import annotations

import numpy as np
import pandas as pd

from optsmooth.errors import warn
from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.seasonal.fitted.adjustment import Adjustment, Appended
from optsmooth.seasonal.fitted.decomposition import Event
from optsmooth.seasonal.fitted.later.following import Given, at_the_end, follow, unsettled
from optsmooth.seasonal.fitted.outlook import Outlook
from optsmooth.seasonal.fitted.rows import Rows, event_frame
from optsmooth.seasonal.fitted.years import years_ended
from optsmooth.series.sample import Sample


def appended(published: Adjustment, whole: Sample, given: Given) -> Adjustment:
    """The adjustment of the ``whole`` sample, whose last rows are those ``given``."""
    count = whole.steps.size - given.steps.size
    values, scale, before = whole.data.values[count:], published.scale, at_the_end(published)
    given = given.closed_where(values == 0)
    # Empty rows at the end may yet be replaced, so the outlook stays at the last value.
    filled = slice(max(whole.published - count, 0))
    empty = slice(filled.stop, None)
    first = follow(published, before, given.part(filled), values[filled])
    runs = [first]
    if values[empty].size:
        runs.append(follow(published, first.outlook, given.part(empty), values[empty]))
    trend = np.concatenate([each.trend for each in runs])
    kept = {name: np.concatenate([each.effects[name] for each in runs]) for name in first.effects}

    # The beam counts only the shifts since it began.
    assert before.beam is not None
    old = published.rows
    kept["shift"] += old.kept["shift"][published.sample.published - 1] - before.beam.shifted
    level, idle = scale.inverse(trend), published.factors.parts.zeros.idle_at(given.steps)
    trend = trend - given.pieces.get("annual_totals", 0.0)
    trend[idle] = scale.link(np.zeros(idle.sum()))

    events, table = _events(published, whole, before, first.outlook, first.settled)
    rows = Rows(
        kept=kept | {"trend": trend - kept["shift"]},
        removed=published.within_bounds(values, given.steps, given.pieces, level),
        weights=np.concatenate([each.weights for each in runs]),
        variances=_variances(published, given.steps),
        events=table,
    )
    _warn_of_totals(published, whole)
    since = min(published.appended.since, count) if published.appended else count
    factors = published.with_parts(outlook=first.outlook).factors
    return Adjustment(whole, factors, old.continued(count, rows), Appended(since, events))


def _events(
    published: Adjustment, whole: Sample, before: Outlook, after: Outlook, settled: list[Event]
) -> tuple[list[Event], pd.DataFrame]:
    """All the structural events, and the table of those published. Unsettled ones are revised."""
    assert before.beam is not None
    assert after.beam is not None
    known, table = published.structural_events, published.rows.events
    doubtful, new = unsettled(before.beam), settled + unsettled(after.beam)
    if not doubtful and not new:
        return known, table
    recent = [each for each in known if each.step >= before.beam.steps[0]]
    revised = sorted(new + [each for each in recent if each not in doubtful])
    tables = table.iloc[: len(table) - len(recent)], event_frame(whole, published.scale, revised)
    table = pd.concat([each for each in tables if len(each)] or tables[:1], ignore_index=True)
    return known[: len(known) - len(recent)] + revised, table


def _variances(published: Adjustment, steps: IntArray) -> dict[str, FloatArray]:
    """The trend is as sure as the fit's last was. The held pattern gains the drift since then."""
    parts, outlook = published.factors.parts, published.outlook
    drift = outlook.design[outlook.waves] ** 2 @ outlook.disturbance[outlook.waves]
    cycle = round(published.sample.periods[0])
    at_end = parts.variances["seasonal"][-cycle:].mean()
    return {
        "trend": np.full(steps.size, parts.variances["trend"][parts.last_step]),
        "seasonal": at_end + drift * np.maximum(steps - parts.last_step, 0),
    }


def _warn_of_totals(published: Adjustment, whole: Sample) -> None:
    year_end = published.factors.constraints.year_end
    if year_end is not None and years_ended(whole, year_end) > years_ended(
        published.sample, year_end
    ):
        warn(
            "The new rows complete a year, but appended rows are not made to meet its total, since "
            "that would revise published ones. To impose annual_totals on it, use refit=True."
        )
