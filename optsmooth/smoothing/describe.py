"""A smoothing in words and tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from optsmooth.plotting.report import Panel, Report
from optsmooth.plotting.smoothing import plot_residuals
from optsmooth.series.observations import format_label

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

    from optsmooth.smoothing.results import SmoothingResults

_CHANGES = {1: "jump", 2: "kink", 3: "knot"}
_PIECES = {1: "steps", 2: "straight lines", 3: "parabolas"}


def _counts_changes(results: SmoothingResults) -> bool:
    return results._given.norm == 1 and not results._given.one_sided


def _count(results: SmoothingResults) -> str:
    count = results._fit.knots.size
    return f"{count or 'no':{',' if count else ''}} {_CHANGES[results.order]}{'s' * (count != 1)}"


def caption(results: SmoothingResults) -> str:
    """The amount, in a few words."""
    kept = f"{100 * results.keep:.3g}% of the variation"
    if results._given.one_sided:
        return "one-sided"
    return f"{_count(results)}, {kept}" if _counts_changes(results) else kept


def _largest(results: SmoothingResults, most: int) -> pd.DataFrame:
    changes = results.changes
    return changes.loc[changes["size"].abs().nlargest(most).index.sort_values()]


def _facts(results: SmoothingResults) -> dict[str, Any]:
    settings, data = results._given, results._data
    residual = (data.values - results._fit.x)[results._task.seen]
    facts: dict[str, Any] = {
        "Series": data.name,
        "Observations": results.nobs,
        "Missing": data.values.size - results.nobs,
        "From": data.index[0],
        "To": data.index[-1],
        "Order": results.order,
        "Norm": f"{settings.norm:g}",
        "Loss": settings.loss_name,
        "Keep": results.keep,
        "Budget": results.budget,
        "Penalty": results.penalty,
        "Variation": results.variation,
        "Degrees of freedom": results.df_model,
        "Residual RMS": float(np.sqrt(np.mean(residual**2))),
        "Optimality gap": f"{results.gap:.1e}",
    }
    if _counts_changes(results):
        facts["Changes"] = results._fit.knots.size
    return facts


def _notes(results: SmoothingResults) -> list[str]:
    settings, noise = results._given, results._noise
    notes = {
        "The data chose the amount, for the least estimated error.": settings.automatic,
        f"The data chose order {results.order}.": not settings.order,
        f"The fit is {settings.shape}.": settings.shape,
        f"The fit stays between {settings.low:g} and {settings.high:g}.": settings.bounded,
        "Each value uses only the data up to its date.": settings.one_sided,
        "The sizes of the changes were refitted without shrinkage.": settings.debias,
        "The first level counts toward the variation.": settings.anchored,
    }
    if noise is not None and noise.memory:
        notes[f"It allowed for noise with an autocorrelation of {noise.memory:.2f}."] = True
    return [note for note, applies in notes.items() if applies]


def summarise(results: SmoothingResults) -> Summary:
    """The statsmodels-style summary."""
    from optsmooth.plotting.summary import build_summary

    title = "Largest changes" if results._fit.knots.size > 10 else "Changes"
    tables = {title: _largest(results, 10)}
    return build_summary("Optimal smoothing", _facts(results), tables, _notes(results))


def report(results: SmoothingResults) -> Report:
    """The findings, figures and tables of the report."""
    data, facts = results._data, _facts(results)
    findings = [
        f"{results.nobs:,} values from {format_label(facts['From'])} to "
        f"{format_label(facts['To'])} were smoothed. The fit keeps {100 * results.keep:.3g}% of "
        f"their variation, and typically differs from them by {facts['Residual RMS']:.3g}."
    ]
    if _counts_changes(results):
        findings.append(f"It is made of {_PIECES[results.order]}, with {_count(results)}.")
        for date, size in _largest(results, 1).itertuples(index=False):
            findings[-1] += f" The largest is {size:+.4g}, at {format_label(date)}."
    if _notes(results):
        findings.append(" ".join(_notes(results)))
    warnings = []
    if facts["Missing"]:
        warnings.append(f"Missing values were filled from their neighbours: {facts['Missing']:,}.")
    if results._noise is not None and results._noise.memory >= 0.9:
        warnings.append(
            "The noise wanders or cycles so slowly that it is hard to tell from the trend. If the "
            "series is seasonal, adjust it first. Otherwise, consider setting the amount yourself."
        )
    residual = data.timeline(data.values - results._fit.x)
    weights = ", weights=weights" if results._task.weights.size > 1 else ""
    return Report(
        title="Smoothing" if data.name is None else f"Smoothing of {data.name}",
        findings=findings,
        warnings=warnings,
        panels=[
            Panel("The data and the fit.", lambda figure: results.plot(figure.add_subplot())),
            Panel(
                "What the fit leaves out. Long runs on one side suggest too much smoothing.",
                lambda figure: plot_residuals(residual, figure.add_subplot()),
                0.5,
            ),
        ],
        tables={
            "Changes": _largest(results, 200),
            "The fit": pd.DataFrame({"item": list(facts), "value": list(facts.values())}),
        },
        call=f"from optsmooth import OptimalSmoother\n\n{results._call}.fit(data{weights})",
    )
