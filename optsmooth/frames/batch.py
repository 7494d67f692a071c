"""Fitting each series of a frame."""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from optsmooth.errors import InputError, OptsmoothError, warn
from optsmooth.frames.layout import Layout, Piece
from optsmooth.frames.relay import Place, give_warnings, here, kept_warnings
from optsmooth.frames.results import ResultSet
from optsmooth.frames.workers import Workers
from optsmooth.series.observations import time_order
from optsmooth.series.progress import quietly, showing_count

OPTIONS = ("by", "date", "columns", "n_jobs", "executor", "progress", "errors")
_ERRORS = {"raise": "raise", "warn": "warn", "skip": "warn", "coerce": "warn", "ignore": "ignore"}
# Enough chunks to share out evenly and to move a progress bar, and few enough to cost nothing.
_CHUNKS = 100
# Given the names of the series, it gives a function that revises all their results together.
Tie = Callable[[list[Any]], Callable[[list[Any]], list[Any]]]


def _fit_chunk(
    transformer: Any, whole: bool, caller: Place, chunk: list[tuple[pd.Series, Any]]
) -> list[tuple[Any, list[str]]]:
    """The outcome of each series, and the warnings that it gave."""
    transformer, outcomes = copy.copy(transformer), []
    with quietly(), kept_warnings(caller) as notes:
        for series, extras in chunk:
            outcome = _outcome(transformer, whole, series, extras)
            outcomes.append((outcome, [*dict.fromkeys(notes)]))
            notes.clear()
    return outcomes


def _outcome(transformer: Any, whole: bool, series: pd.Series, extras: dict[str, Any]) -> Any:
    """The results, or else the transformed values. A bad series gives its error."""
    try:
        if whole:
            return transformer.fit(series, **extras)
        fit = transformer.fit_transform(series, **extras)
    except OptsmoothError as error:
        return error.with_traceback(None)
    except MemoryError:
        return OptsmoothError("There is not enough memory to fit it.")
    # The dates need not travel back, but the names of several fits must.
    return fit.to_numpy() if fit.ndim == 1 else fit.reset_index(drop=True)


def _lost(cause: str) -> tuple[Any, list[str]]:
    return OptsmoothError(f"Its worker died, also when it was tried alone. {cause}"), []


class Batch:
    """A frame, and how to work through its series. The accessor describes the options."""

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        by: Any = None,
        date: Any = None,
        columns: Any = None,
        n_jobs: int | None = None,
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
        self._find = partial(Layout, frame, by, date, columns)
        self._chosen = {"date": date, "columns": copy.copy(columns)}
        self._found: Layout | None = None
        self._n_jobs, self._executor, self._progress = n_jobs, executor, progress
        self._errors = _ERRORS[errors]

    def layout(self, weights: Any = None) -> Layout:
        """Where the series are, which is found once. A column of ``weights`` is none of them."""
        self._found = self._found or self._find(weights)
        return self._found

    def transform(self, transformer: Any, **extras: Any) -> pd.DataFrame:
        """The frame with each series replaced by its transform."""
        layout = self.layout(extras.get("weights"))
        plain = all(each is None for each in extras.values()) and self._executor is None
        values = _at_once(transformer, layout) if plain and self._progress is not True else None
        if values is not None:
            return layout.assemble(values)
        return layout.gather(self._run(transformer, layout, extras, whole=False))

    def fit(self, transformer: Any, tie: Tie | None = None, **extras: Any) -> ResultSet:
        """The results of each series."""
        return self._by_name(self._results(transformer, self.layout(), extras, tie), tie)

    def fit_transform(
        self, transformer: Any, attribute: str, tie: Tie | None = None, **extras: Any
    ) -> tuple[pd.DataFrame, ResultSet]:
        """The frame with each series replaced by an attribute of its results, and those results."""
        layout = self.layout()
        outcomes = self._results(transformer, layout, extras, tie)
        frame = layout.gather((piece, getattr(each, attribute, each)) for piece, each in outcomes)
        return frame, self._by_name(outcomes, tie)

    def _by_name(self, outcomes: list[tuple[Piece, Any]], tie: Tie | None) -> ResultSet:
        layout = {"by": self.layout().keys or None} | self._chosen
        return ResultSet({piece.name: outcome for piece, outcome in outcomes}, tie, layout)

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
        pieces = list(layout.pieces())
        jobs = jobs_for(layout, pieces, extras)
        size = len(jobs) // _CHUNKS + 1
        chunks = [jobs[start : start + size] for start in range(0, len(jobs), size)]
        failures, warned = [], defaultdict(list)
        work = partial(_fit_chunk, transformer, whole, here())
        results = Workers(work, self._n_jobs, self._executor).results(chunks, _lost)
        with showing_count(len(jobs), self._progress) as status, closing(results):
            for piece, (outcome, notes) in zip(pieces, chain.from_iterable(results), strict=True):
                status.done += 1
                for note in notes:
                    warned[note].append(piece.name)
                if isinstance(outcome, Exception):
                    failures.append(f"Series {piece.name!r}: {outcome}")
                    if self._errors == "raise":
                        outcome.args = (f'{failures[0]} To carry on past it, use errors="warn".',)
                        raise outcome
                yield piece, outcome
        give_warnings(warned)
        if failures and self._errors == "warn":
            more = f"\n... and {len(failures) - 20:,} more." if len(failures) > 20 else ""
            text = "\n".join(
                [f"{len(failures):,} of {len(pieces):,} series failed.", *failures[:20]]
            )
            warn(text + more)


def jobs_for(
    layout: Layout, pieces: list[Piece], extras: dict[str, Any]
) -> list[tuple[pd.Series, dict[str, Any]]]:
    """Each piece's series and arguments. ``extras["own"]`` has those of single series, by name."""
    shared = dict(extras)
    weights, own = _row_weights(layout, shared.pop("weights", None)), shared.pop("own", {})
    jobs = [(layout.series(each), shared | own.get(each.name, {})) for each in pieces]
    if weights is not None:
        for (_, arguments), piece in zip(jobs, pieces, strict=True):
            arguments["weights"] = weights[piece.rows]
    return jobs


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
    if layout.order is not None:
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
