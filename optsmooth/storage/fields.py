"""The kinds of field from which a schema is built. Each writes plain data as JSON, and reads it.

Reading is strict: a field that is missing, unknown or of another kind is an error that names it.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Any

import numpy as np

from optsmooth.storage.values import Reader, Writer

Plain = dict[str, Any]


class Field(ABC):
    """A kind of field."""

    @abstractmethod
    def write(self, value: Any, writer: Writer) -> Any:
        """The value as JSON."""

    @abstractmethod
    def read(self, found: Any, reader: Reader, where: str) -> Any:
        """The value that this JSON stands for. ``where`` names the field, for an error."""


def _require(is_sound: bool, where: str, wanted: str) -> None:
    if not is_sound:
        raise ValueError(f"{where} is not {wanted}")


def _require_known(name: Any, known: Collection[str], where: str) -> None:
    if name not in known:
        raise ValueError(f"{where} has {name!r}, which this release does not recognise")


class Value(Field):
    """Any value that :mod:`values` can write, or with ``types``, only one of those."""

    def __init__(self, wanted: str = "", *types: type) -> None:
        self._wanted, self._types = wanted, types

    def write(self, value: Any, writer: Writer) -> Any:
        return writer.encode(value)

    def read(self, found: Any, reader: Reader, where: str) -> Any:
        value = reader.decode(found)
        _require(not self._types or isinstance(value, self._types), where, self._wanted)
        return value


class Number(Value):
    """A whole or a real number. It may be infinite, but a NaN would spread unseen."""

    def __init__(self) -> None:
        super().__init__("a number", int, float)

    def read(self, found: Any, reader: Reader, where: str) -> Any:
        value = super().read(found, reader, where)
        _require(not math.isnan(value), where, "a number")
        return value


class Array(Value):
    """An array whose dtype is of this ``kind``, as numpy names kinds."""

    def __init__(self, kind: str, dimensions: int = 1) -> None:
        super().__init__(f"a {dimensions}-dimensional array of kind {kind!r}", np.ndarray)
        self._form = kind, dimensions

    def read(self, found: Any, reader: Reader, where: str) -> Any:
        array = super().read(found, reader, where)
        _require((array.dtype.kind, array.ndim) == self._form, where, self._wanted)
        return array


class Choice(Field):
    """One of some identifiers."""

    def __init__(self, *identifiers: str) -> None:
        self.identifiers = identifiers

    def write(self, value: Any, writer: Writer) -> Any:
        _require_known(value, self.identifiers, "What is being saved")
        return value

    def read(self, found: Any, reader: Reader, where: str) -> Any:
        _require_known(found, self.identifiers, where)
        return found


class Optional(Field):
    """A field, or null."""

    def __init__(self, inner: Field) -> None:
        self.inner = inner

    def write(self, value: Any, writer: Writer) -> Any:
        return None if value is None else self.inner.write(value, writer)

    def read(self, found: Any, reader: Reader, where: str) -> Any:
        return None if found is None else self.inner.read(found, reader, where)


class ListOf(Field):
    """Any number of a field. They are read as a tuple."""

    def __init__(self, inner: Field) -> None:
        self.inner = inner

    def write(self, value: Any, writer: Writer) -> Any:
        return [self.inner.write(each, writer) for each in value]

    def read(self, found: Any, reader: Reader, where: str) -> Any:
        _require(isinstance(found, list), where, "a list")
        return tuple(self.inner.read(each, reader, where) for each in found)


class ByName(Field):
    """A field under each of some names, whose order counts."""

    def __init__(self, inner: Field) -> None:
        self.inner = inner

    def write(self, value: Any, writer: Writer) -> Any:
        return {name: self.inner.write(each, writer) for name, each in value.items()}

    def read(self, found: Any, reader: Reader, where: str) -> Any:
        _require(isinstance(found, dict), where, "an object")
        return {name: self.inner.read(each, reader, where) for name, each in found.items()}


class Record(Field):
    """An object with exactly these fields."""

    def __init__(self, **fields: Field) -> None:
        self.fields = fields

    def write(self, value: Plain, writer: Writer) -> Plain:
        assert value.keys() == self.fields.keys(), value.keys() ^ self.fields.keys()
        return {name: field.write(value[name], writer) for name, field in self.fields.items()}

    def read(self, found: Any, reader: Reader, where: str) -> Plain:
        _require(isinstance(found, dict), where, "an object")
        for name in found:
            _require_known(name, self.fields, where)
        for name in self.fields:
            _require(name in found, f"{where}.{name}", "there")
        return {
            name: field.read(found[name], reader, f"{where}.{name}")
            for name, field in self.fields.items()
        }


class OneOf(Field):
    """One of some records, whose identifier is in the further field ``type``."""

    def __init__(self, **records: Record) -> None:
        self.records = {
            name: Record(type=Choice(name), **record.fields) for name, record in records.items()
        }

    def write(self, value: Plain, writer: Writer) -> Plain:
        return self.records[value["type"]].write(value, writer)

    def read(self, found: Any, reader: Reader, where: str) -> Plain:
        _require(isinstance(found, dict), where, "an object")
        _require_known(found.get("type"), self.records, f"{where}.type")
        return self.records[found["type"]].read(found, reader, where)
