"""Figures of a seasonal decomposition."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from optsmooth.plotting.canvas import (
    add_legend,
    axes_or_new,
    axis_values,
    draw_data,
    draw_line,
    literal,
    name_axes,
    new_figure,
    visible_rows,
)
from optsmooth.plotting.fonts import cover_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKS = {
    "spike": ("o", "C3"),
    "shock": ("v", "C1"),
    "shift": ("s", "C2"),
    "seasonal_break": ("D", "C4"),
    "slope": ("^", "C5"),
    "curvature": ("^", "C5"),
}
_MOST_EVENTS, _MOST_SEASONS, _MOST_CYCLES = 300, 60, 200
# Up to this many forecasts are each marked with a dot.
_FEW_FORECASTS = 40


def plot_decomposition(
    panels: dict[str, pd.Series],
    adjusted: pd.Series,
    events: pd.DataFrame,
    disturbances: pd.DataFrame,
    in_ratios: bool,
    figure: Figure | None,
) -> Figure:
    """A panel for each part. Each event is marked on the part that holds it."""
    figure = figure or new_figure(height=0.3 + 0.33 * len(panels))
    heights = [1.5 if name == "observed" else 1 for name in panels]
    axes = dict(
        zip(
            panels,
            figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)[:, 0],
            strict=True,
        )
    )
    for name, series in panels.items():
        ax, thin = axes[name], 1.2 if len(series) < 1000 else 0.6
        if name == "observed":
            draw_data(ax, series, label="observed")
            draw_line(ax, adjusted, color="C0", linewidth=thin, label="adjusted")
        else:
            if name not in ("trend", "weights"):
                ax.axhline(float(in_ratios), color="0.6", linewidth=0.7)
            draw_line(ax, series, color="C0", linewidth=1.6 if name == "trend" else 0.8 * thin)
        ax.set_ylabel("irregular" if name == "resid" else name)
        _widen(ax, series)
        _shade(ax, series.index, disturbances, labelled=name == next(iter(panels)))
    patterned = [name for name in panels if name not in ("observed", "trend", "resid", "weights")]
    homes = {
        "spike": "resid",
        "shock": "resid",
        "shift": "trend",
        "slope": "trend",
        "curvature": "trend",
        "seasonal_break": "".join(patterned[:1]),
    }
    clearest = events.loc[events["t"].abs().nlargest(_MOST_EVENTS).index]
    for kind, (marker, colour) in _MARKS.items():
        rows = np.flatnonzero(adjusted.index.isin(clearest["date"][clearest["kind"] == kind]))
        home = homes[kind] if homes[kind] in panels else next(iter(panels))
        if rows.size:
            places, label = axis_values(adjusted.index)[rows], kind.replace("_", " ")
            size = 5 if len(clearest) < 40 else 3
            axes[home].plot(
                places,
                panels[home].to_numpy()[rows],
                marker,
                color=colour,
                markersize=size,
                label=label,
            )
            for place in places if kind == "seasonal_break" else ():
                axes[home].axvline(place, color=colour, linewidth=0.9, linestyle="--")
    top = next(iter(axes.values()))
    add_legend(top, [line for ax in axes.values() for line in ax.get_legend_handles_labels()[0]])
    if adjusted.name is not None:
        cover_text(figure.suptitle(literal(adjusted.name), usetex=False))
    figure.align_ylabels()
    return figure


def _shade(ax: Axes, index: pd.Index, spans: pd.DataFrame, labelled: bool = True) -> None:
    """Shade each disturbance, from its first date to its last."""
    for at, ends in enumerate(zip(spans["first"], spans["last"], strict=True)):
        places = axis_values(index)[np.flatnonzero(index.isin(ends))[[0, -1]]]
        label = "disturbance" if labelled and not at else None
        ax.axvspan(*places, color="C1", alpha=0.13, linewidth=0, zorder=0, label=label)


def _widen(ax: Axes, series: pd.Series) -> None:
    """A part that is constant but for rounding is drawn flat."""
    low, high = series.min(), series.max()
    if high - low < 1e-6 * max(abs(high), 1e-3):
        ax.set_ylim(low - max(0.05 * abs(low), 0.01), high + max(0.05 * abs(low), 0.01))


def plot_adjusted(
    observed: pd.Series,
    adjusted: pd.Series,
    band: np.ndarray,
    disturbances: pd.DataFrame,
    ax: Axes | None,
) -> Figure:
    """The data, and the adjusted series inside its band."""
    figure, ax = axes_or_new(ax)
    draw_data(ax, observed, label="observed")
    draw_line(
        ax, adjusted, color="C0", linewidth=1.1 if len(adjusted) < 1000 else 0.6, label="adjusted"
    )
    rows = visible_rows(adjusted.to_numpy())
    places = axis_values(adjusted.index)[rows]
    ax.fill_between(
        places, *band[rows].T, color="C0", alpha=0.3, linewidth=0, zorder=2, label="95% band"
    )
    _shade(ax, observed.index, disturbances)
    name_axes(ax, observed.name)
    add_legend(ax)
    return figure


def plot_forecast(
    recent: pd.Series, forecast: pd.Series, band: np.ndarray, label: str, ax: Axes | None
) -> Figure:
    """The recent data, and the forecasts inside their band."""
    figure, ax = axes_or_new(ax)
    # On one index, labels that are drawn at their positions follow on from each other.
    index, gap = recent.index.append(forecast.index), np.full(len(recent), np.nan)
    draw_data(ax, pd.Series(np.append(recent, forecast * np.nan), index), label="observed")
    marker = "." if len(forecast) <= _FEW_FORECASTS else ""
    ahead = pd.Series(np.append(gap, forecast), index)
    draw_line(ax, ahead, color="C0", linewidth=1.3, marker=marker, label="forecast")
    rows = visible_rows(forecast.to_numpy())
    places = axis_values(index)[len(recent) + rows]
    # The edge shows the interval of a single step, which has no area.
    ax.fill_between(places, *band[rows].T, color="C0", alpha=0.25, linewidth=1, label=label)
    name_axes(ax, recent.name)
    add_legend(ax)
    return figure


def plot_subseries(
    steps: np.ndarray,
    period: float,
    points: np.ndarray,
    pattern: np.ndarray,
    names: list[str],
    ax: Axes | None,
) -> Figure:
    """The seasons side by side, each with time running across it."""
    figure, ax = axes_or_new(ax)
    cycle, phase = np.divmod(steps, period)
    season, stride = phase.astype(int), -(-len(names) // _MOST_SEASONS)
    shown = (
        (season % stride == 0)
        & (season < len(names))
        & (cycle % (np.ptp(cycle) // _MOST_CYCLES + 1) == 0)
    )
    order = np.flatnonzero(shown)[np.argsort(season[shown], kind="stable")]
    across = season[order] + 0.8 * stride * (
        (cycle[order] - cycle[0]) / max(np.ptp(cycle), 1) - 0.5
    )
    ax.plot(
        across,
        points[order],
        ".",
        color="0.62",
        markersize=4 if order.size < 600 else 2,
        label="pattern and irregular",
    )
    breaks = np.flatnonzero(np.diff(season[order])) + 1
    ax.plot(
        *(np.insert(each, breaks, np.nan) for each in (across, pattern[order])),
        color="C0",
        label="pattern",
    )
    ticks = np.arange(0, len(names), stride * -(-len(names) // (12 * stride)))
    narrow = figure.get_figwidth() < 6 and ticks.size > 7
    ax.set_xticks(ticks, [names[at] for at in ticks], rotation=90 if narrow else 0)
    add_legend(ax)
    return figure


def plot_spectrum(before: pd.Series, after: pd.Series, period: float, ax: Axes | None) -> Figure:
    """Both spectra, with frequency in cycles a period."""
    figure, ax = axes_or_new(ax)
    most = min(period / 2, 26.5)
    for harmonic in range(1, int(most) + 1):
        ax.axvline(harmonic, color="0.75", linewidth=0.7, linestyle=":")
    for series, colour, label in ((before, "0.55", "observed"), (after, "C0", "adjusted")):
        series = series[series.index * period <= most]
        ax.plot(series.index * period, series, color=colour, linewidth=1.2, label=label)
    ax.set(xlabel=f"cycles in {period:.4g} steps", ylabel="power of the changes (dB)")
    add_legend(ax)
    return figure


def plot_revisions(table: pd.DataFrame, name: Any, ax: Axes | None) -> Figure:
    """The first estimates, tied to the final ones."""
    figure, ax = axes_or_new(ax)
    draw_line(ax, table["final"], color="C0", label="final")
    places = axis_values(table.index)
    ax.vlines(places, table["concurrent"], table["final"], color="C1", linewidth=0.8)
    ax.plot(
        places,
        table["concurrent"].to_numpy(),
        "o",
        color="C1",
        markersize=4,
        label="first estimate",
    )
    name_axes(ax, name)
    add_legend(ax)
    return figure


def plot_calendar(table: pd.DataFrame, in_ratios: bool, ax: Axes | None) -> Figure:
    """A bar for each ``term``'s ``size``, and a line from its ``lower`` to its ``upper`` limit."""
    figure, ax = axes_or_new(ax)
    rows, unit = np.arange(len(table)), 100 if in_ratios else 1
    colours = [f"C{code}" for code in pd.factorize(table["effect"])[0]]
    ax.barh(rows, unit * table["size"], color=colours)
    ax.hlines(rows, unit * table["lower"], unit * table["upper"], color="0.15", linewidth=1)
    ax.axvline(0, color="0.4", linewidth=0.8)
    ax.set_yticks(rows, [literal(term) for term in table["term"]], fontsize="small")
    ax.set_ylim(len(table) - 0.4, -0.6)
    ax.set_xlabel("effect, %" if in_ratios else "effect, in the data's units")
    for text in ax.get_yticklabels():
        cover_text(text)
    return figure
