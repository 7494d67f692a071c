"""Grids of series that have numbers or mere labels in place of dates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from optsmooth.errors import InputError
from optsmooth.projection.arrays import FloatArray, IntArray
from optsmooth.series.dates.index import warn_of
from optsmooth.series.grid.base import Grid

# How far from a step a number may be: enough for years written with two decimals.
_TOLERANCE = 0.15
# Numbers that fill less of their range than this are names, not a count of steps.
_LEAST_FILL = 0.25


@dataclass(frozen=True, eq=False, kw_only=True)
class NumberGrid(Grid):
    """Step k has the number ``start + k * step``."""

    start: float
    step: float

    @property
    def name(self) -> str:
        return "undated"

    def locate(self, index: pd.Index) -> IntArray:
        if index.dtype.kind not in "iuf":
            raise InputError(
                "The fitted series was indexed by numbers, so these values need numbers too: they "
                "fix the phase. Pass an array, or a Series with the same kind of index."
            )
        exact = (index.to_numpy(dtype=float, na_value=np.nan) - self.start) / self.step
        off = ~(np.abs(exact - np.round(exact)) <= _TOLERANCE)
        if off.any():
            raise InputError(
                f"The label {index[int(off.argmax())]} is not on the grid of the fitted series, "
                f"which starts at {self.start:g} and goes in steps of {self.step:g}."
            )
        return np.round(exact).astype(np.int64)

    def labels(self, steps: IntArray) -> pd.Index:
        return pd.Index(self.start + steps * self.step)


@dataclass(frozen=True, eq=False, kw_only=True)
class RowGrid(Grid):
    """Each row is a step, whatever its label. Labels not in the sample follow on from its end."""

    rows: pd.Index

    @property
    def name(self) -> str:
        return "undated"

    def locate(self, index: pd.Index) -> IntArray:
        if index[: self.size].equals(self.rows):
            return np.arange(len(index))
        steps = np.full(len(index), -1)
        if self.rows.is_unique and index.nlevels == self.rows.nlevels:
            steps = self.rows.get_indexer(index).astype(np.int64)
        new = steps < 0
        steps[new] = self.size + np.arange(new.sum())
        return steps

    def labels(self, steps: IntArray) -> pd.Index:
        if ((steps >= 0) & (steps < self.size)).all():
            return self.rows[steps]
        known = (self.rows[at] if 0 <= at < self.size else at for at in steps.tolist())
        return pd.Index(list(known), dtype=object, tupleize_cols=False)


def fit_undated(index: pd.Index) -> tuple[Grid, IntArray]:
    """Rising numbers keep their gaps, as after ``dropna``. Any other labels count as rows."""
    numeric = index.dtype.kind in "iuf" and not index.hasnans
    if numeric and index.is_monotonic_increasing and index.is_unique:
        numbers = index.to_numpy(dtype=float)
        steps = _count_steps(numbers)
        if steps is not None:
            step = (numbers[-1] - numbers[0]) / steps[-1] if steps[-1] else 1.0
            start, size = float(numbers[0]), int(steps[-1]) + 1
            if index.dtype.kind != "f" and step == round(step):
                start, step = int(start), int(step)
            if np.abs((numbers - start) / step - steps).max() <= _TOLERANCE:
                return NumberGrid(size=size, start=start, step=step), steps
    return RowGrid(size=len(index), rows=index), np.arange(len(index))


def _count_steps(numbers: FloatArray) -> IntArray | None:
    if not np.isfinite(numbers).all():
        return None
    gaps = np.diff(numbers)
    if not gaps.size:
        return np.zeros(1, dtype=np.int64)
    if gaps.min() <= 0:
        return None
    counts = np.round(gaps / gaps[gaps < 1.5 * gaps.min()].mean())
    if _is_coded(numbers, counts) or gaps.size < _LEAST_FILL * counts.sum():
        return None
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def _jumps(turns: np.ndarray, counts: FloatArray, seasons: FloatArray) -> bool:
    """Whether each new year skips numbers, and most start at season 1."""
    if not turns.any() or (counts[turns] == 1).any():
        return False
    return bool(np.mean(seasons[1:][turns] == 1) > 0.5)


def _is_coded(numbers: FloatArray, counts: FloatArray) -> bool:
    """Whether the numbers are years with a season appended, such as 201513 or 2015365.

    Their jumps where the year changes are not absent rows.
    """
    for base in (10, 100, 1000):
        years, seasons = np.divmod(numbers, base)
        turns = np.diff(years) > 0
        if years[0] >= 1000 and years[-1] < 3000 and _jumps(turns, counts, seasons):
            if (counts[~turns] > 1).any() or (seasons[1:][turns] != 1).any():
                warn_of(
                    [
                        "The index looks like years with a season appended, and some are absent. "
                        "The rows were taken as even steps. Add the absent ones, as missing values."
                    ]
                )
            return True
    return False
