"""The columns that the smooth command adds on request: bands, derivatives, noise, other dates."""

from __future__ import annotations

from argparse import Namespace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError

if TYPE_CHECKING:
    from optsmooth.frames.layout import Layout

_DERIVATIVES = {1: "slope", 2: "curvature"}
_ALPHA = 0.05


def check_curve_flags(arguments: Namespace) -> None:
    """Refuse flags that would have no effect."""
    if arguments.alpha is not None and not arguments.band:
        raise InputError("--alpha sets the width of a band, so it needs --band.")
    if arguments.per is not None and not arguments.derivative:
        raise InputError("--per sets the unit of a derivative, so it needs --derivative.")
    if arguments.at is not None and (arguments.band or arguments.derivative or arguments.noise):
        raise InputError("--at writes the curve alone. Leave out --band, --derivative and --noise.")


def curve_columns(results: Any, arguments: Namespace) -> dict[str, pd.Series]:
    """The further columns of one series, by name. Those of a quantile start with its own."""
    if hasattr(results, "quantiles"):
        columns = {
            f"q{share}_{name}": column
            for share in results.quantiles
            for name, column in _around(results[share], arguments).items()
        }
    else:
        columns = _around(results, arguments)
    return columns | ({"noise": results.noise} if arguments.noise else {})


def _around(results: Any, arguments: Namespace) -> dict[str, pd.Series]:
    n, alpha = arguments.derivative, _ALPHA if arguments.alpha is None else arguments.alpha
    columns = dict(results.conf_int(alpha).items()) if arguments.band else {}
    if n:
        columns[_DERIVATIVES[n]] = results.derivative(n, arguments.per)
    if n and arguments.band:
        limits = results.conf_int(alpha, n, per=arguments.per)
        columns |= {f"{_DERIVATIVES[n]}_{side}": column for side, column in limits.items()}
    return columns


def with_curve_columns(
    frame: pd.DataFrame, layout: Layout, results: Any, arguments: Namespace
) -> pd.DataFrame:
    """The table of many series, followed by the further columns of each of its value columns."""
    added: dict[str, np.ndarray] = {}
    for piece in layout.pieces():
        if piece.name in results:
            for part, values in curve_columns(results[piece.name], arguments).items():
                name = f"{layout.frame.columns[piece.column]}_{part}"
                if name not in added:
                    added[name] = np.full(len(frame), np.nan)
                added[name][piece.rows] = values
    return pd.concat([frame, pd.DataFrame(added, frame.index)], axis=1) if added else frame


def curves_at(results: Any, at: str) -> pd.DataFrame:
    """The curve of one series or of many at the given dates, with plain names for the columns."""
    table = results.predict([each.strip() for each in at.split(",")])
    if table.ndim == 1:
        return table.to_frame("smoothed")
    several = table.columns.names[-1] == "quantile"
    labels = [list(label) if isinstance(label, tuple) else [label] for label in table.columns]
    names = ["_".join([*map(str, parts[:-1]), f"{'q' * several}{parts[-1]}"]) for parts in labels]
    return table.set_axis(names, axis=1)
