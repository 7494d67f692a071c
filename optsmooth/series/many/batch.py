"""Fitting each series of a frame."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError, OptsmoothError, OptsmoothWarning
from optsmooth.series.many.layout import Layout, Piece
from optsmooth.series.many.results import ResultSet
from optsmooth.series.many.workers import run_chunks
from optsmooth.series.observations import time_order

_ERRORS = {"raise": "raise", "warn": "warn", "skip": "warn", "coerce": "warn", "ignore": "ignore"}
# Enough chunks to share out evenly and to move a progress bar, and few enough to cost nothing.
_CHUNKS = 100
# Given the names of the series, it gives a function that revises all their results together.
Tie = Callable[[list[Any]], Callable[[list[Any]], list[Any]]]


def _fit_chunk(transformer: Any, whole: bool, chunk: list[tuple[pd.Series, Any]]) -> list[Any]:
    """The results, or else the transformed values, of each series. A bad one gives its error."""
    transformer, outcomes = copy.copy(transformer), []
    for series, extras in chunk:
        try:
            if whole:
                outcomes.append(transformer.fit(series, **extras))
            else:
                fit = transformer.fit_transform(series, **extras)
                # The dates need not travel back, but the names of several fits must.
                outcomes.append(fit.to_numpy() if fit.ndim == 1 else fit.reset_index(drop=True))
        except OptsmoothError as error:
            outcomes.append(error.with_traceback(None))
    return outcomes


class Batch:
    """A frame, and how to work through its series. The accessor describes the options."""

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        by: Any = None,
        date: Any = None,
        columns: Any = None,
        n_jobs: int | None = 1,
        executor: Executor | None = None,
        progress: bool | str = "auto",
        errors: str = "raise",
    ) -> None:
        if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
            raise InputError(f"n_jobs must be a count of processes, or -1 for all, not {n_jobs!r}.")
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError(f"executor must be a concurrent.futures executor, not {executor!r}.")
        if progress not in (True, False, "auto"):
            raise InputError(f'progress must be True, False or "auto", not {progress!r}.')
        if not isinstance(errors, str) or errors not in _ERRORS:
            raise InputError(f'errors must be "raise", "warn" or "ignore", not {errors!r}.')
        self._layout = partial(Layout, frame, by, date, columns)
        self._workers = int(n_jobs or 1), executor, progress
        self._errors = _ERRORS[errors]

    def transform(self, transformer: Any, **extras: Any) -> pd.DataFrame:
        """The frame with each series replaced by its transform."""
        layout = self._layout(extras.get("weights"))
        plain = all(each is None for each in extras.values()) and self._workers[1] is None
        values = _at_once(transformer, layout) if plain and self._workers[2] is not True else None
        if values is not None:
            return layout.assemble(values)
        return layout.gather(self._run(transformer, layout, extras, whole=False))

    def fit(self, transformer: Any, tie: Tie | None = None, **extras: Any) -> ResultSet:
        """The results of each series."""
        return ResultSet(self._results(transformer, self._layout(None), extras, tie))

    def fit_transform(
        self, transformer: Any, attribute: str, tie: Tie | None = None, **extras: Any
    ) -> tuple[pd.DataFrame, ResultSet]:
        """The frame with each series replaced by an attribute of its results, and those results."""
        layout = self._layout(None)
        outcomes = self._results(transformer, layout, extras, tie)
        frame = layout.gather((piece, getattr(each, attribute, each)) for piece, each in outcomes)
        return frame, ResultSet(outcomes)

    def _results(
        self, transformer: Any, layout: Layout, extras: dict[str, Any], tie: Tie | None
    ) -> list[tuple[Piece, Any]]:
        revise = None if tie is None else tie([each.name for each in layout.pieces()])
        found = list(self._run(transformer, layout, extras, whole=True))
        if revise is None:
            return found
        revised = revise([outcome for _, outcome in found])
        return [(piece, each) for (piece, _), each in zip(found, revised, strict=True)]

    def _run(
        self, transformer: Any, layout: Layout, extras: dict[str, Any], whole: bool
    ) -> Iterator[tuple[Piece, Any]]:
        # A bad setting is nobody's series, and must not be skipped a thousand times.
        transformer._checked()
        if whole and not layout.frame.columns[layout.columns].is_unique:
            raise InputError(
                "Some columns share a name, and results are kept by name. Rename them."
            )
        pieces, weights = list(layout.pieces()), _row_weights(layout, extras.pop("weights", None))
        jobs = [
            (layout.series(each), extras if weights is None else {"weights": weights[each.rows]})
            for each in pieces
        ]
        size = len(jobs) // _CHUNKS + 1
        chunks = [jobs[start : start + size] for start in range(0, len(jobs), size)]
        failures = []
        results = run_chunks(partial(_fit_chunk, transformer, whole), chunks, *self._workers)
        with closing(results):  # type: ignore[type-var]
            for piece, outcome in zip(pieces, results, strict=True):
                if isinstance(outcome, Exception):
                    failures.append(f"Series {piece.name!r}: {outcome}")
                    if self._errors == "raise":
                        outcome.args = (f'{failures[0]} To carry on past it, use errors="warn".',)
                        raise outcome
                yield piece, outcome
        if failures and self._errors == "warn":
            more = f"\n... and {len(failures) - 20:,} more." if len(failures) > 20 else ""
            text = "\n".join(
                [f"{len(failures):,} of {len(pieces):,} series failed.", *failures[:20]]
            )
            warnings.warn(text + more, OptsmoothWarning, stacklevel=5)


def _row_weights(layout: Layout, weights: Any) -> np.ndarray | None:
    if weights is None:
        return None
    if pd.api.types.is_hashable(weights) and not isinstance(weights, tuple):
        return layout.vector(weights, "weights").to_numpy()
    if isinstance(weights, pd.Series) and not weights.index.equals(layout.frame.index):
        raise InputError("weights must have the frame's own index, or be the label of a column.")
    if np.shape(weights) != (len(layout.frame),):
        raise InputError(f"weights needs one entry for each of the {len(layout.frame)} rows.")
    return np.asarray(weights)


def _at_once(transformer: Any, layout: Layout) -> np.ndarray | None:
    """All the columns in one call, if the transformer has a kernel for that."""
    frame = layout.frame
    if layout.keys or frame.empty or not hasattr(transformer, "_transform_rows"):
        return None
    table = frame if len(layout.columns) == frame.shape[1] else frame.iloc[:, layout.columns]
    if layout.columns != sorted(layout.columns) or not all(
        isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in set(table.dtypes)
    ):
        return None
    rows, (dates, order) = table.to_numpy().T, time_order(layout.index, "The frame")
    if not dates.is_unique:
        return None
    fits = transformer._transform_rows(rows if order is None else rows[:, order])
    return fits if fits is None or order is None else fits[:, np.argsort(order)]
