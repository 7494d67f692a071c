"""The report of an adjustment."""

from __future__ import annotations

from typing import Any

from optsmooth.plotting.report import Panel, Report
from optsmooth.seasonal.results.describe import calendar_table, cautions, event_table, findings
from optsmooth.seasonal.results.history import as_code
from optsmooth.seasonal.results.views import Views

# A longer table of events would run over many pages.
_MOST_EVENTS = 200


def write_report(results: Views) -> Report:
    """The findings, figures and tables of the report."""
    adjustment = results._adjustment
    table, name = results.diagnostics(), adjustment.sample.data.name
    failed = table["verdict"][table["passed"].eq(False) & (table.index != "stable seasonality")]

    def on_axes(caption: str, draw: Any, height: float = 0.75) -> Panel:
        return Panel(caption, lambda figure: draw(figure.add_subplot()), height)

    panels = [
        Panel(
            "The decomposition, with its events.", lambda figure: results.plot(figure=figure), 1.5
        ),
        on_axes("The adjusted series, with its 95% band.", results.plot_adjusted),
    ]
    if adjustment.factors.parts.patterns:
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
    if len(adjustment.calendar()):
        panels.append(
            on_axes("The clearest calendar effects, with 95% limits.", results.plot_calendar, 1.0)
        )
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
    return Report(
        title="Seasonal adjustment" if name is None else f"Seasonal adjustment of {name}",
        findings=findings(adjustment, results._adjuster),
        warnings=[*cautions(adjustment), *failed],
        panels=panels,
        tables={
            "Events": event_table(adjustment, _MOST_EVENTS),
            "Calendar effects": calendar_table(adjustment, _MOST_EVENTS),
            "Diagnostics": shown.drop(columns="passed").replace("nan", "-"),
        },
        call=as_code(adjustment, results._adjuster, results._sums),
    )
