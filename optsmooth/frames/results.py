"""The results of many series."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Iterator
from functools import cached_property
from typing import Any

import pandas as pd

import optsmooth.storage.archive as archive
from optsmooth.errors import InputError, OptsmoothError
from optsmooth.frames.curves import Curves
from optsmooth.frames.forecasts import ForecastSet
from optsmooth.frames.layout import Layout, Piece, with_keys
from optsmooth.series.dates.text import listing
from optsmooth.series.polars import labelled


class ResultSet(Curves):
    """The results of each series that could be fitted, by its name.

    Adjustments can also be saved, frozen, forecast, and carried on to later rows, all at once.
    Smoothings give their curves, derivatives, bands and noise side by side.

    Attributes
    ----------
    errors : dict
        The error of each series that could not.
    """

    def __init__(
        self, outcomes: dict[Hashable, Any], tie: Any = None, layout: dict[str, Any] | None = None
    ) -> None:
        self._outcomes, self._tie, self._layout = outcomes, tie, layout or {}
        self.errors = {
            name: each for name, each in self._outcomes.items() if isinstance(each, Exception)
        }

    def __getitem__(self, name: Hashable) -> Any:
        if name in self.errors:
            raise KeyError(f"{name!r} could not be fitted: {self.errors[name]}")
        return self._outcomes[name]

    def __iter__(self) -> Iterator[Hashable]:
        return (name for name in self._outcomes if name not in self.errors)

    def __len__(self) -> int:
        return len(self._outcomes) - len(self.errors)

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each series: its model, events and diagnostics, or its ``error``."""
        rows = [
            {"error": str(each)} if name in self.errors else each._overview()
            for name, each in self._outcomes.items()
        ]
        table = pd.DataFrame(rows, index=pd.Index(list(self._outcomes)))
        return table.reindex(columns=[*table.columns.drop("error", errors="ignore"), "error"])

    def summary(self) -> pd.DataFrame:
        """A copy of :attr:`table`."""
        return self.table.copy()

    def _each_of(
        self, frame: Any, layout: dict[str, Any]
    ) -> tuple[Layout, list[tuple[Piece, Any]]]:
        """Where a frame has its series, and each of them with its results or its error."""
        frame = labelled(frame)
        if not isinstance(frame, pd.DataFrame):
            raise InputError(
                f"Many results take a frame, not a {type(frame).__name__}. For one series, use "
                "results[name]."
            )
        found = _layout(frame, **carried_over(self._layout, frame) | layout)
        return found, [(piece, results_of(self, piece.name)) for piece in found.pieces()]

    def _applied(self, method: str, frame: Any, exog: Any, layout: dict[str, Any]) -> pd.DataFrame:
        self._require_adjustments(method)
        found, fits = self._each_of(frame, layout)
        return found.gather(
            (piece, _of_series(piece.name, getattr(each, method), found.series(piece), exog=exog))
            for piece, each in fits
            if piece.name in self
        )

    def _require_adjustments(self, method: str) -> None:
        if not all(hasattr(each, "append") for each in self.values()):
            raise InputError(f"{method} is for the results of seasonal adjustments.")

    def transform(self, frame: Any, *, exog: Any = None, **layout: Any) -> pd.DataFrame:
        """A frame with each series adjusted by the fit of its name.

        ``by``, ``date`` and ``columns`` say where the series are. By default, as in the fit.
        """
        return self._applied("transform", frame, exog, layout)

    def inverse_transform(self, frame: Any, *, exog: Any = None, **layout: Any) -> pd.DataFrame:
        """A frame with the seasonal put back into each series."""
        return self._applied("inverse_transform", frame, exog, layout)

    def append(
        self, frame: Any, refit: bool = False, *, exog: Any = None, **layout: Any
    ) -> ResultSet:
        """The results with a frame's later rows added to each series. Any ``sums`` hold in them.

        A series that the frame lacks gains no rows, and one that had failed stays so.
        """
        self._require_adjustments("append")
        found, fits = self._each_of(frame, layout)
        new = {piece.name: found.series(piece) for piece, _ in fits}
        outcomes, published = dict(self._outcomes), dict.fromkeys(self._outcomes, 0)
        for name, each in self.items():
            published[name] = 0 if refit else each._published
            if name in new:
                outcomes[name] = _of_series(name, each.append, new[name], refit, exog=exog)
            elif refit:
                outcomes[name] = each._refitted()
        if self._tie is not None:
            tied = self._tie(list(outcomes))(list(outcomes.values()), list(published.values()))
            outcomes = dict(zip(outcomes, tied, strict=True))
        return ResultSet(outcomes, self._tie, self._layout)

    def get_forecast(self, steps: Any = 1, *, exog: Any = None) -> ForecastSet:
        """The forecasts of each series with their intervals. They meet any ``sums``.

        Each gives way in proportion to its variance, and so may differ from that series' own.
        """
        self._require_adjustments("forecast")
        found = {
            name: _of_series(name, each.get_forecast, steps, exog=exog)
            for name, each in self.items()
        }
        return ForecastSet(self._tie(list(self._outcomes)).forecasts(found) if self._tie else found)

    def forecast(self, steps: Any = 1, *, exog: Any = None) -> pd.DataFrame:
        """The ``predicted_mean`` of :meth:`get_forecast`, with a column for each series."""
        return self.get_forecast(steps, exog=exog).predicted_mean

    def freeze(self) -> Any:
        """An adjuster whose ``fit`` of a frame keeps each series' own automatic choices.

        It also keeps the ``sums``, ``by``, ``date`` and ``columns``, unless it is given others.
        A series that was not fitted here is fitted afresh, with a warning.
        """
        self._require_adjustments("freeze")
        if not self:
            raise InputError("There is nothing to freeze, since every series failed.")
        sums = None if self._tie is None else self._tie.sums
        return next(iter(self.values()))._adjuster._freezing(self, sums, self._layout)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all the fits and errors to one file, which :func:`optsmooth.load` opens."""
        self._require_adjustments("save")
        archive.save(self._document(), path)

    def _document(self) -> dict[str, Any]:
        """What a file holds of them."""
        series = (
            {"type": "failure", "key": key, "error": type(each).__name__, "message": str(each)}
            if key in self.errors
            else each._record(key)
            for key, each in self._outcomes.items()
        )
        sums = None if self._tie is None else self._tie.sums
        return {"series": series, "set": {"sums": sums, "layout": self._layout}}

    def __repr__(self) -> str:
        return f"<ResultSet: {len(self)} fitted, {len(self.errors)} failed>"

    def _repr_html_(self) -> str:
        return str(self.table._repr_html_())


def carried_over(layout: dict[str, Any], frame: pd.DataFrame) -> dict[str, Any]:
    """The layout of a fitted frame, unless this one lacks its keys and so is laid out otherwise."""
    return layout if {*(layout.get("by") or ())} <= {*frame.columns, *frame.index.names} else {}


def _layout(
    frame: pd.DataFrame, *, by: Any = None, date: Any = None, columns: Any = None
) -> Layout:
    return with_keys(lambda keys: Layout(frame, keys, date, columns, None), by)


def _of_series(name: Hashable, method: Callable[..., Any], *given: Any, **named: Any) -> Any:
    """What a method of one series' results gives. Its error names the series."""
    try:
        return method(*given, **named)
    except OptsmoothError as error:
        error.args = (f"Series {name!r}: {error}",)
        raise


def results_of(results: ResultSet, name: Any) -> Any:
    """The results of one series, or the error that it was left out for."""
    if name not in results.errors and name not in results:
        raise InputError(f"No series {name!r} was fitted. There are fits of {listing(results)}.")
    return results.errors.get(name) or results[name]
