"""Objects as a JSON document and the bytes of its arrays, and back.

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

import optsmooth.errors as errors
import optsmooth.series.stored.tables as tables
from optsmooth.series.stored.records import RECORDS, fields_of

# Booleans, numbers and times, with the least significant byte first.
_DTYPE = re.compile(r"[|<][biufc]\d+|<[mM]8\[\w+\]")


def _error(name: str, message: str) -> Exception:
    kind = getattr(errors, name, None)
    known = isinstance(kind, type) and issubclass(kind, errors.OptsmoothError)
    return (kind if known else errors.OptsmoothError)(message)  # type: ignore[misc]


_BUILDERS: dict[str, Callable[..., Any]] = tables.BUILDERS | {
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
    "error": _error,
}


def _take_apart(value: Any) -> tables.Parts:
    """A value's kind, and the arguments of that kind's entry in ``_BUILDERS``."""
    if parts := tables.take_apart(value):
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
        case datetime.date() | datetime.time() | Decimal() | UUID():
            return type(value).__name__.lower(), [str(value)]
        case bytes():
            return "bytes", [value.hex()]
        case Exception():
            return "error", [type(value).__name__, str(value)]
    raise errors.InputError(
        f"{value!r} cannot be saved: a file holds plain data, such as text, numbers and dates, and "
        f"this is a {type(value).__name__}. Fit again with a plain value in its place."
    )


class Writer:
    """Collects the records and the arrays of the values that it encodes."""

    def __init__(self) -> None:
        self.records: list[Any] = []
        self.arrays: list[np.ndarray] = []
        self.size = 0
        # The record is kept with its number, so that no other object can take its id.
        self._numbers: dict[int, tuple[int, Any]] = {}

    def encode(self, value: Any) -> Any:
        """The value as JSON."""
        if isinstance(value, np.generic) and value.dtype.kind not in "mM":
            value = value.item()
        if value is None or isinstance(value, bool | int | str):
            return value
        if isinstance(value, float) and math.isfinite(value):
            return value
        if RECORDS.get(type(value).__name__) is type(value):
            return {"record": [self._number(value)]}
        if isinstance(value, np.ndarray) and value.dtype.kind in "biufcmM":
            return {"array": self._place(value)}
        if isinstance(value, list | range | np.ndarray):
            return [self.encode(each) for each in value]
        kind, parts = _take_apart(value)
        return {kind: self.encode(parts)}

    def _number(self, record: Any) -> int:
        """A record is written once, after all that it holds."""
        if id(record) not in self._numbers:
            fields = {name: self.encode(each) for name, each in fields_of(record).items()}
            self._numbers[id(record)] = len(self.records), record
            self.records.append([type(record).__name__, fields])
        return self._numbers[id(record)][0]

    def _place(self, array: np.ndarray) -> list[Any]:
        flat = np.ascontiguousarray(array.ravel(), array.dtype.newbyteorder("<"))
        self.arrays.append(flat.view(np.uint8))
        start, self.size = self.size, self.size + flat.nbytes
        return [flat.dtype.str, list(array.shape), start]


class Reader:
    """Builds the records of a document in turn, and then any value that refers to them."""

    def __init__(self, records: list[Any], arrays: bytes) -> None:
        self._arrays, self._unread = arrays, len(arrays)
        self._records: list[Any] = []
        for name, fields in records:
            arguments = {field: self.decode(each) for field, each in fields.items()}
            self._records.append(RECORDS[name](**arguments))

    def decode(self, value: Any) -> Any:
        """The value that this JSON stands for."""
        if isinstance(value, list):
            return [self.decode(each) for each in value]
        if not isinstance(value, dict):
            return value
        ((kind, parts),) = value.items()
        if kind == "record":
            return self._records[parts[0]]
        if kind == "array":
            return self._array(*parts)
        return _BUILDERS[kind](*self.decode(parts))

    def _array(self, dtype: str, shape: list[int], start: int) -> np.ndarray:
        if not _DTYPE.fullmatch(dtype) or min(shape, default=0) < 0:
            raise ValueError(f"no array has the type {dtype!r} and the shape {shape}")
        flat = np.frombuffer(self._arrays, dtype, math.prod(shape), start)
        # Arrays do not overlap, so a small file cannot fill the memory with copies.
        self._unread -= flat.nbytes
        if self._unread < 0:
            raise ValueError("its arrays overlap")
        return flat.astype(flat.dtype.newbyteorder("=")).reshape(shape)
