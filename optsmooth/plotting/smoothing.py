"""Figures of a smoothed series."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from optsmooth.plotting.canvas import (
    add_legend,
    axes_or_new,
    axis_values,
    draw_data,
    draw_line,
    name_axes,
    new_figure,
    visible_rows,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_KNOTS = 40


def plot_smoothing(
    observed: pd.Series,
    smoothed: pd.Series,
    caption: str,
    *,
    steps: bool,
    knots: np.ndarray,
    breaks: np.ndarray,
    limits: pd.DataFrame | None = None,
    signs: np.ndarray | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The data, the fit, its kinks if they are few enough to see, and breaks at rows of the fit.

    ``limits`` has the two sides of a band, and ``signs`` is 1 or −1 where the slope is clear.
    """
    figure, ax = axes_or_new(ax)
    draw_data(ax, observed, label="observed")
    style = "steps-mid" if steps else "default"
    draw_line(ax, smoothed, color="C0", linewidth=2, drawstyle=style, label=f"smoothed: {caption}")
    places = axis_values(smoothed.index)
    if limits is not None:
        _draw_band(ax, limits, steps)
    if signs is not None:
        _mark_slopes(ax, places, signs)
    if not steps and knots.size <= _MOST_KNOTS:
        ax.plot(places[knots], smoothed.to_numpy()[knots], "o", color="C0", markersize=4.5)
    for row in breaks:
        # The line stands between the last date of one piece and the first of the next.
        place = places[row - 1] + (places[row] - places[row - 1]) / 2
        label = ("breaks" if breaks.size > 1 else "break") if row == breaks[0] else None
        ax.axvline(place, color="C3", linestyle="--", linewidth=1, zorder=1, label=label)
    name_axes(ax, observed.name)
    add_legend(ax)
    return figure


def plot_derivative(
    values: pd.Series, n: int, limits: pd.DataFrame | None, ax: Axes | None = None
) -> Figure:
    """The first or second derivative of a fit about a line at zero, with any band."""
    figure, ax = axes_or_new(ax)
    ax.axhline(0, color="0.5", linewidth=0.8)
    label = "slope, for each step" if n == 1 else "second derivative, for each step"
    draw_line(ax, values, color="C0", linewidth=2, label=label)
    if limits is not None:
        _draw_band(ax, limits, False)
    name_axes(ax, values.name)
    add_legend(ax)
    return figure


def _draw_band(ax: Axes, limits: pd.DataFrame, steps: bool) -> None:
    low, high = limits.to_numpy().T
    rows = np.union1d(visible_rows(low), visible_rows(high))
    ax.fill_between(
        axis_values(limits.index)[rows],
        low[rows],
        high[rows],
        step="mid" if steps else None,
        color="C0",
        alpha=0.25,
        linewidth=0,
        zorder=2,
        label="95% band",
    )


def _mark_slopes(ax: Axes, places: np.ndarray, signs: np.ndarray) -> None:
    """Strips along the foot of the axes, where they hide no data."""
    # Each row reaches halfway to its neighbours.
    edges = np.concatenate([places[:1], places[:-1] + np.diff(places) / 2, places[-1:]])
    for sign, colour, label in ((1, "C2", "clearly rising"), (-1, "C1", "clearly falling")):
        runs = np.flatnonzero(np.diff(signs == sign, prepend=False, append=False)).reshape(-1, 2)
        if runs.size:
            ax.broken_barh(
                list(zip(edges[runs[:, 0]], edges[runs[:, 1]] - edges[runs[:, 0]], strict=True)),
                (0, 0.025),
                transform=ax.get_xaxis_transform(),
                color=colour,
                linewidth=0.3,
                label=label,
            )


def plot_quantiles(
    observed: pd.Series, curves: pd.DataFrame, *, steps: bool, ax: Axes | None = None
) -> Figure:
    """The data, and a line for each column of ``curves``, which is named by its quantile."""
    figure, ax = axes_or_new(ax)
    draw_data(ax, observed, label="observed")
    style = "steps-mid" if steps else "default"
    for share, curve in curves.items():
        draw_line(ax, curve, linewidth=1.6, drawstyle=style, label=f"{100 * share:.4g}%")
    name_axes(ax, observed.name)
    add_legend(ax)
    return figure


def plot_residuals(residual: pd.Series, ax: Axes) -> None:
    """Residuals about a line at zero."""
    ax.axhline(0, color="0.5", linewidth=0.8)
    draw_line(ax, residual, color="C0", linewidth=0.9)
    ax.set_ylabel("residual")


def plot_path(
    observed: pd.Series, fits: pd.DataFrame, table: pd.DataFrame, automatic: float, *, steps: bool
) -> Figure:
    """Three fits around the automatic amount, over the curve of residuals against ``keep``."""
    figure = new_figure(height=1.4)
    top, bottom = figure.subplots(2, height_ratios=(3, 2))
    table = table[table["keep"] > 0]
    draw_data(top, observed, label="observed")
    bottom.semilogx(table["keep"], table["rms"], ".-", color="0.5")
    distance = np.abs(np.log(table["keep"] / max(automatic, table["keep"].min())))
    middle, stride = int(distance.to_numpy().argmin()), max(len(table) // 6, 1)
    places = np.unique(np.clip([middle - stride, middle, middle + stride], 0, len(table) - 1))
    for colour, (row, amount) in enumerate(table.iloc[places].iterrows()):
        label = f"keep={amount['keep']:.2g} ({amount['df_model']:.0f} df)"
        style = "steps-mid" if steps else "default"
        draw_line(top, fits[row], color=f"C{colour}", drawstyle=style, label=label)
        bottom.plot(amount["keep"], amount["rms"], "o", color=f"C{colour}", markersize=8)
    if automatic > 0:
        bottom.axvline(automatic, color="0.5", linestyle="--", label=f"automatic: {automatic:.2g}")
        bottom.legend(frameon=False)
    bottom.set(xlabel="keep", ylabel="residual RMS")
    name_axes(top, observed.name)
    add_legend(top)
    return figure
