"""What every figure shares. matplotlib is imported on first use."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from optsmooth.plotting.fonts import cover_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# More slices than a page has pixels across, so that thinning a line does not show.
_SLICES = 2000


def new_figure(width: float = 1.4, height: float = 0.9, *, managed: bool = True) -> Figure:
    """A figure whose sides are these multiples of the user's default size.

    A managed figure belongs to pyplot, so that ``plt.show()`` and notebooks display it. One that
    is only saved should not be managed: it then needs no window and no closing.
    """
    import matplotlib

    base_width, base_height = matplotlib.rcParams["figure.figsize"]
    size = (base_width * width, base_height * height)
    if managed:
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="constrained")
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout="constrained")


def axes_or_new(ax: Axes | None) -> tuple[Figure, Axes]:
    """The caller's axes and their figure, or new ones."""
    if ax is None:
        figure = new_figure()
        return figure, figure.add_subplot()
    return ax.figure.figure, ax  # type: ignore[return-value, unused-ignore]


def literal(text: Any) -> str:
    """A user's text, escaped so that matplotlib does not read it as mathematics."""
    return str(text).replace("$", r"\$")


def axis_values(index: pd.Index) -> np.ndarray:
    """Where each row goes on a time axis: its local date, its number, or else its position."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).to_numpy()
    if isinstance(index, pd.TimedeltaIndex):
        return index.total_seconds().to_numpy()
    if _is_scale(index):
        return index.to_numpy(dtype=float)
    return np.arange(len(index))


def _is_scale(index: pd.Index) -> bool:
    ordered = index.is_monotonic_increasing or index.is_monotonic_decreasing
    return index.dtype.kind in "iuf" and ordered


def format_time_axis(ax: Axes, index: pd.Index) -> None:
    """Give the horizontal axis ticks that suit what :func:`axis_values` made of ``index``."""
    from matplotlib import dates, ticker

    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        locator = dates.AutoDateLocator()
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    elif isinstance(index, pd.TimedeltaIndex):
        ax.set_xlabel("seconds")
    elif not _is_scale(index):

        def label(at: float, _: int | None) -> str:
            return literal(index[int(at)]) if 0 <= at < len(index) else ""

        ax.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
        ax.xaxis.set_major_formatter(ticker.FuncFormatter(label))


def visible_rows(values: np.ndarray) -> np.ndarray:
    """The rows that decide how a line looks: the ends and extremes of each thin slice."""
    size = values.size
    if size <= 4 * _SLICES:
        return np.arange(size)
    width = -(-size // _SLICES)
    table = np.pad(values, (0, -size % width), mode="edge").reshape(-1, width)
    missing = np.isnan(table)
    low = np.where(missing, np.inf, table).argmin(axis=1)
    high = np.where(missing, -np.inf, table).argmax(axis=1)
    starts = np.arange(len(table)) * width
    rows = np.concatenate([starts, starts + low, starts + high, starts + width - 1])
    return np.unique(np.minimum(rows, size - 1))


def draw_line(ax: Axes, series: pd.Series, **style: Any) -> None:
    """Draw a time-ordered series of any length."""
    values = series.to_numpy(dtype=float)
    rows = visible_rows(values)
    ax.plot(axis_values(series.index)[rows], values[rows], **style)
    format_time_axis(ax, series.index)
    if ax.get_yscale() == "linear" and hasattr(ax.yaxis.get_major_formatter(), "set_useOffset"):
        # A factor or an offset in the corner is easily missed, and would sit under the legend.
        ax.ticklabel_format(axis="y", scilimits=(-5, 12), useOffset=False)


def draw_data(ax: Axes, series: pd.Series, **style: Any) -> None:
    """Draw observations in grey, with dots where a line would hide a lone value."""
    few = len(series) <= 150 or (len(series) <= 4 * _SLICES and series.isna().mean() > 0.1)
    draw_line(ax, series, color="0.62", linewidth=0.9, marker="." if few else "", **style)


def name_axes(ax: Axes, name: Any) -> None:
    """Label the vertical axis with a series' name, in a font that has its letters."""
    if name is not None:
        cover_text(ax.set_ylabel(literal(name), usetex=False))


def add_legend(ax: Axes, handles: list[Any] | None = None) -> None:
    """A legend above the axes, where it hides no data and needs no search for a free corner."""
    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    # About ten letters fit in an inch, and each key takes the room of six.
    room = 10 * ax.bbox.width / ax.figure.dpi
    widths = sorted((len(str(handle.get_label())) + 5 for handle in handles), reverse=True)
    columns = max(int(np.searchsorted(np.cumsum(widths), 1.3 * room)), 1)
    style: dict[str, Any] = {
        "frameon": False,
        "borderaxespad": 0.1,
        "columnspacing": 1.2,
        "handlelength": 1.4,
    }
    if handles:
        ax.legend(handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, **style)
