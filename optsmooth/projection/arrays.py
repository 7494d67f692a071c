"""Checks that turn what a caller passes into the arrays and numbers that solvers expect."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from optsmooth.errors import InputError

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

EPS = float(np.finfo(float).eps)
# Squares of larger numbers overflow.
LARGEST = 1e150
MAX_ENTRIES = 100_000_000
# For the solvers that invert a matrix of this order at every step.
MAX_UNKNOWNS = 500


def as_array(data: Any, name: str, ndim: int, order: Literal["C", "F"] = "C") -> FloatArray:
    """A finite, writable, contiguous float64 copy of ``data``."""
    try:
        given = np.asarray(data)
        if given.dtype.kind not in "biufO":
            raise TypeError(f"its type is {given.dtype}")
        array = np.array(given, dtype=np.float64, order=order)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers, but {error}.") from None
    if array.ndim != ndim:
        kind = "a vector" if ndim == 1 else "a matrix"
        raise InputError(f"{name} must be {kind}, but its shape is {array.shape}.")
    if np.ma.is_masked(data):
        array[np.ma.getmaskarray(data)] = np.nan
    if not np.isfinite(array).all():
        at = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        place = ", ".join(map(str, at))
        raise InputError(f"{name}[{place}] is {array[at]}. Every entry must be finite.")
    return array


def as_vector(data: Any, name: str, size: int | None = None) -> FloatArray:
    """A checked copy of a vector, of ``size`` entries if that is given."""
    vector = as_array(data, name, 1)
    if size is not None and vector.size != size:
        raise InputError(f"{name} has {vector.size} entries, but {size} are needed.")
    return vector


def as_matrix(data: Any, name: str, order: Literal["C", "F"] = "C") -> FloatArray:
    """A checked, dense copy of a matrix. One that is too large is refused before it is copied."""
    shape = getattr(data, "shape", ())
    if math.prod(shape) > MAX_ENTRIES:
        raise InputError(
            f"{name} has the shape {shape}, but a matrix may have {MAX_ENTRIES:,} entries. "
            "Use fewer rows or columns."
        )
    return as_array(data.toarray() if hasattr(data, "toarray") else data, name, 2, order)


def check_count(count: int, most: int, what: str) -> None:
    """Refuse a problem whose work or memory would be out of reach."""
    if count > most:
        raise InputError(f"There are {count:,} {what}, and the limit for this problem is {most:,}.")


def as_weights(data: Any, size: int, *, allow_zero: bool = False) -> FloatArray:
    """Checked weights, or ones for ``None``."""
    if data is None:
        return np.ones(size)
    weights = as_vector(data, "weights", size)
    bad = weights < 0 if allow_zero else weights <= 0
    if bad.any():
        at = int(bad.argmax())
        rule = "zero or positive" if allow_zero else "positive"
        raise InputError(f"weights[{at}] is {weights[at]:g}. Weights must be {rule}.")
    return weights


def as_number(value: Any, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A real number from ``low`` to ``high``, both included."""
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        raise InputError(f"{name} must be a number, not {value!r}.")
    number = float(value)
    if not low <= number <= high:
        span = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be {span}, not {number:g}.")
    return number


def as_bounds(bounds: Any) -> tuple[float, float]:
    """The two ends of a ``bounds`` setting, which are infinite where there is none."""
    if bounds is None:
        return -math.inf, math.inf
    if not isinstance(bounds, tuple | list | np.ndarray) or len(bounds) != 2:
        raise InputError(f"bounds must be (low, high), with None for no bound, not {bounds!r}.")
    low = -math.inf if bounds[0] is None else as_number(bounds[0], "The lower bound")
    high = math.inf if bounds[1] is None else as_number(bounds[1], "The upper bound")
    if low > high or low == math.inf or high == -math.inf:
        raise InputError(f"No value lies within the bounds ({low:g}, {high:g}). Give (low, high).")
    return low, high


def as_flag(value: Any, name: str) -> bool:
    """True or False, and nothing that merely counts as one of them."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)
