"""The figure of a regression."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from optsmooth.plotting.canvas import add_legend, axes_or_new, literal, name_axes, visible_rows
from optsmooth.plotting.fonts import cover_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_regression(
    across: pd.Series, observed: pd.Series, fitted: np.ndarray, ax: Axes | None
) -> Figure:
    """The observations and the line of the fit. Of very many, a sample and the extremes show."""
    figure, ax = axes_or_new(ax)
    order = np.argsort(across.to_numpy(), kind="stable")
    x, y = across.to_numpy()[order], observed.to_numpy()[order]
    rows = visible_rows(y)
    style = {"markersize": 5, "alpha": 0.8} if rows.size < 500 else {"markersize": 2, "alpha": 0.4}
    ax.plot(x[rows], y[rows], "o", color="0.5", markeredgewidth=0, label="observed", **style)  # type: ignore[arg-type]
    ax.plot(x[[0, -1]], fitted[order[[0, -1]]], color="C0", linewidth=2, label="fit")
    cover_text(ax.set_xlabel(literal(across.name), usetex=False))
    name_axes(ax, observed.name)
    add_legend(ax)
    return figure
