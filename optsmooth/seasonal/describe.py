"""A decomposition in words and tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import optsmooth.diagnostics as checks
from optsmooth.plotting.report import Panel, Report
from optsmooth.series.observations import format_label
from optsmooth.series.periods import name_period

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

    from optsmooth.seasonal.results import SeasonalResults

_EVENTS = {
    "spike": "a spike of {}",
    "shift": "a lasting shift of {}",
    "shock": "a shock of {} that faded",
    "seasonal_break": "a break in the seasonal pattern",
}
_EFFECTS = {
    "easter": "Easter",
    "christmas": "Christmas",
    "new_year": "New Year",
    "exog": "your regressors",
}


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _size(results: SeasonalResults, value: float) -> str:
    return (
        f"{value:+.1%}"
        if results._logs
        else f"{value:+,.0f}"
        if abs(value) >= 1000
        else f"{value:+.3g}"
    )


def _date(results: SeasonalResults, label: Any) -> str:
    grid = results._sample.grid
    if isinstance(label, pd.Timestamp) and grid.name in ("monthly", "quarterly"):
        return (
            label.strftime("%B %Y") if grid.name == "monthly" else f"{label.year} Q{label.quarter}"
        )
    return format_label(label) if grid.dated else f"position {label}"


def _largest(results: SeasonalResults, most: int) -> pd.DataFrame:
    events = results.events
    return events.loc[events["t"].abs().nlargest(most).index.sort_values()]


def _event_table(results: SeasonalResults, most: int) -> pd.DataFrame:
    events = _largest(results, most)
    return events.assign(
        size=[_size(results, size) for size in events["size"]], t=events["t"].round(1)
    )


def _effects(results: SeasonalResults) -> list[str]:
    names = dict.fromkeys(results.calendar["effect"])
    return [
        _EFFECTS.get(name, name.replace("_", " ") if name.islower() else name) for name in names
    ]


def findings(results: SeasonalResults) -> list[str]:
    """Whether the series is seasonal, what was removed, and what happened when."""
    sample, patterns = results._sample, results._factors.parts.patterns
    index, seasonal = sample.data.index, results._series["seasonal"] - results._logs
    kind = "" if sample.grid.name == "undated" else f"{sample.grid.name} "
    span = (
        f"{len(index):,} {kind}values, from {_date(results, index[0])} "
        f"to {_date(results, index[-1])}"
    )
    lines = [f"The series ({span}) is {'' if results.is_seasonal else 'not '}seasonal."]
    removed = [f"a {name_period(sample.grid, each.period)} pattern" for each in patterns]
    removed += [f"the effects of {_listed(_effects(results))}"] if _effects(results) else []
    if removed:
        low, high = (_size(results, each) for each in (seasonal.min(), seasonal.max()))
        lines.append(
            f"Adjustment removed {_listed(removed)}, ranging from {low} to "
            f"{high} ({results.model} model)."
        )
    else:
        lines[0] += " It was left as it is."
    events = _largest(results, 5)
    word = "in" if sample.grid.name in ("monthly", "quarterly") else "at"
    told = [
        f"{_EVENTS[kind].format(_size(results, size))} {word} {_date(results, date)}"
        for date, kind, size, _ in events.itertuples(index=False)
    ]
    count = len(results._ledger.events)
    if told:
        opening = f"Of {count} events, the clearest were" if count > len(told) else "There was"
        lines.append(
            f"{opening} {_listed(told)}. Spikes, shifts and shocks stay in the adjusted series."
        )
    return lines


def cautions(results: SeasonalResults) -> list[str]:
    """What a reader should know before relying on the adjustment."""
    sample, events = results._sample, results._ledger.events
    missing = sample.grid.size - int(np.count_nonzero(~np.isnan(sample.data.values)))
    late = events["date"].isin(sample.data.index[-2:]).any()
    huge = results._logs and (events["size"][events["kind"] != "spike"] > 1).any()
    forced = results._factors.parts.patterns and not results.is_seasonal
    possible = {
        "An event more than doubled the series, and multiplicative factors grow with it. "
        "If that is not plausible, read the adjusted values around it with care.": huge,
        "The series does not test as seasonal, and was adjusted only on request.": forced,
        "With under four cycles, the pattern is uncertain and will be revised.": results.is_seasonal
        and sample.grid.size < 4 * sample.periods[-1],
        "There is an event at the very end. Later data will show whether it lasts.": late,
        f"{missing:,} of {sample.grid.size:,} steps have no value.": missing
        > 0.05 * sample.grid.size,
    }
    return [text for text, applies in possible.items() if applies] + results._factors.caveats(
        sample.steps
    )


def overview(results: SeasonalResults) -> dict[str, Any]:
    """One row of a table of many series."""
    kinds = results._ledger.events["kind"]
    residual = checks.qs(results._cleaned("adjusted"), results.periods[0])
    return {
        "nobs": int(np.count_nonzero(~np.isnan(results._sample.data.values))),
        "model": results.model,
        "periods": results.periods,
        "is_seasonal": results.is_seasonal,
        "calendar": ", ".join(dict.fromkeys(results.calendar["effect"])),
        "events": len(kinds),
        **{f"{kind}s": int((kinds == kind).sum()) for kind in _EVENTS},
        "seasonal_strength": results._strength()[1].statistic,
        "qs_pvalue": residual.pvalue,
        "verdict": residual.verdict,
    }


def summarise(results: SeasonalResults) -> Summary:
    """The statsmodels-style summary."""
    from optsmooth.plotting.summary import build_summary

    row, data = overview(results), results._sample.data
    facts = {
        "Series": data.name,
        "Observations": row["nobs"],
        "From": data.index[0],
        "To": data.index[-1],
        "Periods": ", ".join(f"{period:.5g}" for period in results.periods),
        "Model": results.model,
        "Seasonal": results.is_seasonal,
        "Seasonal strength": round(row["seasonal_strength"], 3),
        "Residual QS p-value": round(row["qs_pvalue"], 3),
        "Events": row["events"],
    }
    facts |= {name: value for name, value in results.amounts.items() if name.endswith("keep")}
    title = "Clearest events" if row["events"] > 15 else "Events"
    tables = {
        title: _event_table(results, 15),
        "Calendar effects": results.calendar.round({"t": 1}),
    }
    notes = [*findings(results)[:2], *cautions(results)]
    return build_summary("Seasonal adjustment", facts, tables, notes)


def report(results: SeasonalResults) -> Report:
    """The findings, figures and tables of the report."""
    table, name = results.diagnostics(), results._sample.data.name
    failed = table["verdict"][table["passed"].eq(False) & (table.index != "stable seasonality")]

    def on_axes(caption: str, draw: Any, height: float = 0.75) -> Panel:
        return Panel(caption, lambda figure: draw(figure.add_subplot()), height)

    panels = [
        Panel(
            "The decomposition, with its events.", lambda figure: results.plot(figure=figure), 1.5
        ),
        on_axes("The adjusted series, with its 95% band.", results.plot_adjusted),
    ]
    if results._factors.parts.patterns:
        panels += [
            on_axes(
                "Each season across the cycles: the data less all else, and the pattern.",
                results.plot_subseries,
            ),
            on_axes(
                "The spectrum. Peaks at the dotted seasonal frequencies should be gone.",
                results.plot_spectrum,
            ),
        ]
    if "revisions" in table.index:
        panels.append(
            on_axes(
                "How late values were first estimated, and how they stand now.",
                results.plot_revisions,
            )
        )
    shown = table.assign(
        statistic=table["statistic"].map("{:.3g}".format), pvalue=table["pvalue"].round(3)
    )
    adjuster, exog = results._adjuster, ", exog=exog" * (results._sample.exog is not None)
    imports = ", ".join(["Holiday"] * ("Holiday(" in repr(adjuster)) + [type(adjuster).__name__])
    return Report(
        title="Seasonal adjustment" if name is None else f"Seasonal adjustment of {name}",
        findings=findings(results),
        warnings=[*cautions(results), *failed],
        panels=panels,
        tables={
            "Events": _event_table(results, 200),
            "Calendar effects": results.calendar.round({"t": 1}),
            "Diagnostics": shown.drop(columns="passed").replace("nan", "-"),
        },
        call=f"from optsmooth import {imports}\n\n{adjuster!r}.fit(data{exog})",
    )
