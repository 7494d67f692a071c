"""A smoothing in words, tables and figures."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from optsmooth.plotting.report import Panel, Report
from optsmooth.plotting.smoothing import (
    plot_derivative,
    plot_quantiles,
    plot_residuals,
    plot_smoothing,
)
from optsmooth.series.observations import format_label
from optsmooth.smoothing.curve.function import Curve
from optsmooth.smoothing.fitted import Fitted
from optsmooth.smoothing.results.notes import cautions, notes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary

_CHANGES = {1: "jump", 2: "kink", 3: "knot"}
_PIECES = {1: "steps", 2: "straight lines", 3: "parabolas"}
# A reader takes in this many dates. Of more breaks the largest are shown, and of more changes none.
_FEW = 12
# A sentence names this many breaks.
_NAMED = 3
_PLOTTED_ALPHA = 0.05


def _counts_changes(fitted: Fitted) -> bool:
    return fitted.task.settings.norm == 1 and not fitted.given.one_sided


def _is_stepped(fitted: Fitted) -> bool:
    return fitted.task.settings.order == 1 and fitted.task.settings.norm == 1


def _count(count: int, noun: str) -> str:
    return f"{count or 'no':{',' if count else ''}} {noun}{'s' * (count != 1)}"


def _count_changes(fitted: Fitted) -> str:
    return _count(fitted.fit.knots.size, _CHANGES[fitted.task.settings.order])


def caption(fitted: Fitted) -> str:
    """The amount, in a few words."""
    if fitted.given.one_sided:
        return "one-sided"
    if fitted.given.adaptive:
        return f"adaptive, order {fitted.task.settings.order}, {fitted.fit.df:.0f} df"
    if fitted.given.df is not None or fitted.given.window is not None:
        return f"order {fitted.task.settings.order}, {fitted.fit.df:.0f} df"
    kept = f"{100 * fitted.keep:.3g}% of the variation"
    return f"{_count_changes(fitted)}, {kept}" if _counts_changes(fitted) else kept


def _breaks(fitted: Fitted, most: int) -> pd.DataFrame:
    """The breaks that do most, in time order. A caller who gave their number has them already."""
    if fitted.given.max_changes is not None:
        return fitted.changes.iloc[:0].assign(slope=0.0)
    breaks = fitted.breaks
    # A change of slope is weighed by how far it moves the series over half a typical piece.
    reach = fitted.task.y.size / (len(breaks) + 1) / 2
    effect = breaks["size"].abs() + reach * breaks["slope"].abs()
    return breaks.loc[effect.nlargest(most).index.sort_values()]


def _tables(fitted: Fitted, most: int) -> dict[str, pd.DataFrame]:
    """The breaks, and the fit's own changes if they are few or were asked for."""
    breaks, changes = _breaks(fitted, most), fitted.changes
    tables = {"Breaks" if len(breaks) < most else "Largest breaks": breaks}
    if len(changes) <= _FEW or fitted.given.max_changes is not None:
        title = "Changes in the fit" if len(changes) <= most else "Largest changes in the fit"
        tables[title] = changes.loc[changes["size"].abs().nlargest(most).index.sort_values()]
    return tables


def _about_data(fitted: Fitted) -> dict[str, Any]:
    data = fitted.inputs.data
    return {
        "Series": data.name,
        "Observations": fitted.nobs,
        "Missing": data.values.size - fitted.nobs,
        "From": data.index[0],
        "To": data.index[-1],
        "Order": fitted.task.settings.order,
        "Norm": f"{fitted.task.settings.norm:g}",
    }


def _facts(fitted: Fitted) -> dict[str, Any]:
    facts: dict[str, Any] = {
        **_about_data(fitted),
        "Loss": fitted.given.loss_name,
        "Keep": fitted.keep,
        "Budget": fitted.budget,
        "Penalty": float(fitted.fit.penalty),
        "Variation": fitted.variation,
        "Degrees of freedom": fitted.fit.df,
        "Residual RMS": float(np.sqrt(np.mean(fitted.residuals**2))),
        "Objective": fitted.objective,
        "Optimality gap": f"{fitted.fit.gap:.1e}",
    }
    if _counts_changes(fitted):
        facts["Changes"] = fitted.fit.knots.size
    return facts


def overview(fitted: Fitted) -> dict[str, Any]:
    """The fit as one row of a table."""
    fit = fitted.fit
    return {
        "nobs": fitted.nobs,
        "order": fitted.task.settings.order,
        "keep": fitted.keep,
        "penalty": float(fit.penalty),
        "changes": fit.knots.size,
        "df_model": fit.df,
        "gap": float(fit.gap),
    }


def summarise(curve: Curve) -> Summary:
    """The statsmodels-style summary."""
    from optsmooth.plotting.summary import build_summary

    fitted = curve.fitted
    words = notes(curve) + cautions(fitted)
    return build_summary("Optimal smoothing", _facts(fitted), _tables(fitted, _FEW), words)


def _clear_slopes(curve: Curve) -> np.ndarray:
    """1 or −1 at the dates where the slope's band is clear of zero, and 0 elsewhere."""
    low, high = curve.band(_PLOTTED_ALPHA, 1)
    return np.asarray(np.sign(curve.fitted.inputs.axis.step) * ((low > 0).astype(int) - (high < 0)))


def plot(curve: Curve, ax: Axes | None, band: bool = True, derivative: int = 0) -> Figure:
    """The data, the fit and the breaks, or else a derivative, with the band."""
    fitted = curve.fitted
    data, dates = fitted.inputs.data, fitted.inputs.dates
    limits = None
    if band and curve.has_band and curve.noise.variance:
        limits = pd.DataFrame(curve.band(_PLOTTED_ALPHA, derivative).T, dates)
    if derivative:
        values = pd.Series(curve.derivative(derivative), dates, name=data.name)
        return plot_derivative(values, derivative, limits, ax)
    return plot_smoothing(
        data.timeline(data.values),
        pd.Series(fitted.curve, dates),
        caption(fitted),
        steps=_is_stepped(fitted),
        knots=fitted.fit.knots[: 0 if fitted.given.adaptive else None],
        breaks=np.flatnonzero(dates.isin(_breaks(fitted, _FEW)["date"])),
        limits=limits,
        signs=None if limits is None else _clear_slopes(curve),
        ax=ax,
    )


def _about_breaks(fitted: Fitted) -> list[str]:
    if fitted.given.max_changes is not None:
        return []
    count = len(fitted.breaks)
    if not count:
        return ["The series has no break in its level or its slope."]
    named = []
    for date, size, slope in _breaks(fitted, _NAMED).itertuples(index=False):
        turn = f", slope {slope:+.3g} a step" if slope else ""
        named.append(f"{format_label(date)} (level {size:+.4g}{turn})")
    lead = ", at" if count <= _NAMED else ". The largest are at"
    return [f"The series has {_count(count, 'break')}{lead} {'; '.join(named)}."]


def _extent(fitted: Fitted) -> str:
    index = fitted.inputs.data.index
    return f"{fitted.nobs:,} values from {format_label(index[0])} to {format_label(index[-1])}"


def _report(
    curve: Curve, findings: list[str], panels: list[Panel], tables: dict[str, pd.DataFrame]
) -> Report:
    fitted, words = curve.fitted, notes(curve)
    name, missing = fitted.inputs.data.name, fitted.inputs.data.values.size - fitted.nobs
    warnings = cautions(fitted)
    if missing:
        warnings.append(f"Missing values were filled from their neighbours: {missing:,}.")
    weights = ", weights=weights" if fitted.inputs.weighted else ""
    return Report(
        title="Smoothing" if name is None else f"Smoothing of {name}",
        findings=[*findings, " ".join(words)] if words else findings,
        warnings=warnings,
        panels=panels,
        tables=tables,
        call=f"from optsmooth import OptimalSmoother\n\n{fitted.call}.fit(data{weights})",
    )


def report(curve: Curve) -> Report:
    """The findings, figures and tables of the report."""
    fitted = curve.fitted
    data, facts = fitted.inputs.data, _facts(fitted)
    about_fit = (
        f"{_extent(fitted)} were smoothed. The fit keeps {100 * fitted.keep:.3g}% of their "
        f"{'weighted ' * fitted.given.adaptive}variation, and typically differs from them by "
        f"{facts['Residual RMS']:.3g}."
    )
    if _counts_changes(fitted):
        about_fit += f" It is made of {_PIECES[facts['Order']]}, with {_count_changes(fitted)}."
    if fitted.given.max_changes is not None and len(changes := fitted.changes):
        date, size = changes.loc[changes["size"].abs().idxmax(), ["date", "size"]]
        about_fit += f" The largest is {size:+.4g}, at {format_label(date)}."
    residual = data.timeline(data.values - fitted.values)
    panels = [
        Panel("The data and the fit.", lambda figure: plot(curve, figure.add_subplot())),
        Panel(
            "What the fit leaves out. Long runs on one side suggest too much smoothing.",
            lambda figure: plot_residuals(residual, figure.add_subplot()),
            0.5,
        ),
    ]
    table = pd.DataFrame({"item": list(facts), "value": list(facts.values())})
    tables = {**_tables(fitted, 200), "The fit": table}
    return _report(curve, [*_about_breaks(fitted), about_fit], panels, tables)


def _central(fits: dict[float, Fitted]) -> Fitted:
    return fits[min(fits, key=lambda share: abs(share - 0.5))]


def _quantile_table(fits: dict[float, Fitted]) -> pd.DataFrame:
    rows = [
        {
            "quantile": share,
            "share below": np.mean(each.residuals < 0),
            "keep": each.keep,
            "penalty": float(each.fit.penalty),
            "df": each.fit.df,
            "gap": f"{each.fit.gap:.1e}",
        }
        for share, each in fits.items()
    ]
    return pd.DataFrame(rows)


def summarise_quantiles(fits: dict[float, Fitted]) -> Summary:
    """The summary of several quantiles."""
    from optsmooth.plotting.summary import build_summary

    central = _central(fits)
    tables = {"Quantiles": _quantile_table(fits), "Breaks": _breaks(central, _FEW)}
    words = notes(Curve(central)) + cautions(central)
    return build_summary("Optimal smoothing", _about_data(central), tables, words)


def plot_several(fits: dict[float, Fitted], ax: Axes | None) -> Figure:
    """The data and each quantile."""
    central = _central(fits)
    data, dates = central.inputs.data, central.inputs.dates
    curves = pd.DataFrame({share: fits[share].curve for share in sorted(fits)}, dates)
    return plot_quantiles(data.timeline(data.values), curves, steps=_is_stepped(central), ax=ax)


def report_quantiles(fits: dict[float, Fitted]) -> Report:
    """The report of several quantiles."""
    central, shares = _central(fits), ", ".join(f"{share:g}" for share in fits)
    findings = [*_about_breaks(central), f"{_extent(central)} were followed at quantiles {shares}."]
    panel = Panel("The data and the fits.", lambda figure: plot_several(fits, figure.add_subplot()))
    tables = {"Breaks": _breaks(central, 200), "Quantiles": _quantile_table(fits)}
    return _report(Curve(central), findings, [panel], tables)
