"""Arrays, labels and settings as JSON and the bytes of the arrays, and back.

A value that JSON lacks is written ``{kind: [part, ...]}``, and each part is a value in turn.
"""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np

import optsmooth.storage.pandas_values as pandas_values
from optsmooth.calendar import Holiday
from optsmooth.errors import InputError

# Booleans, numbers and times, with the least significant byte first.
_DTYPE = re.compile(r"[|<][biufc]\d+|<[mM]8\[\w+\]")


_BUILDERS: dict[str, Callable[..., Any]] = pandas_values.BUILDERS | {
    "float": float,
    "tuple": lambda *items: items,
    "set": lambda *items: frozenset(items),
    "dict": lambda *pairs: dict(pairs),
    "slice": slice,
    "date": datetime.date.fromisoformat,
    "time": datetime.time.fromisoformat,
    "decimal": Decimal,
    "uuid": UUID,
    "bytes": bytes.fromhex,
    "holiday": Holiday,
}


def _take_apart(value: Any) -> pandas_values.Parts:
    """A value's kind, and the arguments of that kind's entry in ``_BUILDERS``."""
    if parts := pandas_values.take_apart(value):
        return parts
    match value:
        case float():
            return "float", [str(value)]
        case tuple():
            return "tuple", list(value)
        case set() | frozenset():
            return "set", sorted(value, key=repr)
        case Mapping():
            return "dict", [list(pair) for pair in value.items()]
        case slice():
            return "slice", [value.start, value.stop, value.step]
        case datetime.date():
            return "date", [datetime.date.isoformat(value)]
        case datetime.time():
            return "time", [datetime.time.isoformat(value)]
        case Decimal():
            return "decimal", [str(value)]
        case UUID():
            return "uuid", [str(value)]
        case bytes():
            return "bytes", [value.hex()]
        case Holiday():
            return "holiday", [value.dates, value.window, value.name]
    raise InputError(
        f"{value!r} cannot be saved: a file holds plain data, such as text, numbers and dates, and "
        f"this is a {type(value).__name__}. Fit again with a plain value in its place."
    )


class Writer:
    """Collects the arrays of the values that it encodes."""

    def __init__(self) -> None:
        self.arrays: list[np.ndarray] = []
        self.size = 0

    def encode(self, value: Any) -> Any:
        """The value as JSON."""
        if isinstance(value, np.generic) and value.dtype.kind not in "mM":
            value = value.item()
        if value is None or isinstance(value, bool | int | str):
            return value
        if isinstance(value, float) and math.isfinite(value):
            return value
        if isinstance(value, np.ndarray) and value.dtype.kind in "biufcmM":
            return {"array": self._place(value)}
        if isinstance(value, list | range | np.ndarray):
            return [self.encode(each) for each in value]
        kind, parts = _take_apart(value)
        return {kind: self.encode(parts)}

    def _place(self, array: np.ndarray) -> list[Any]:
        flat = np.ascontiguousarray(array.ravel(), array.dtype.newbyteorder("<"))
        self.arrays.append(flat.view(np.uint8))
        start, self.size = self.size, self.size + flat.nbytes
        return [flat.dtype.str, list(array.shape), start]


class Reader:
    """Builds the values that refer to these bytes of arrays."""

    def __init__(self, arrays: bytes) -> None:
        self._arrays, self._unread = arrays, len(arrays)
        self._read: dict[tuple[str, tuple[int, ...], int], np.ndarray] = {}

    def decode(self, value: Any) -> Any:
        """The value that this JSON stands for."""
        if isinstance(value, list):
            return [self.decode(each) for each in value]
        if not isinstance(value, dict):
            return value
        ((kind, parts),) = value.items()
        if kind == "array":
            return self._array(*parts)
        return _BUILDERS[kind](*self.decode(parts))

    def _array(self, dtype: str, shape: list[int], start: int) -> np.ndarray:
        if not _DTYPE.fullmatch(dtype) or min(shape, default=0) < 0:
            raise ValueError(f"no array has the type {dtype!r} and the shape {shape}")
        # A migration repeats the places of arrays that the older document shared.
        if (key := (dtype, tuple(shape), start)) in self._read:
            return self._read[key]
        flat = np.frombuffer(self._arrays, dtype, math.prod(shape), start)
        # Arrays do not overlap, so a small file cannot fill the memory with copies.
        self._unread -= flat.nbytes
        if self._unread < 0:
            raise ValueError("its arrays overlap")
        self._read[key] = flat.astype(flat.dtype.newbyteorder("=")).reshape(shape)
        return self._read[key]
