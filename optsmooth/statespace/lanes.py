"""Vector arithmetic for compiled loops: ``WIDTH`` floats that are loaded and stored as one value.

The compiler's own vectoriser pays off only in long loops, and a row of a state covariance has about
thirty entries. Lanes add, subtract and multiply entry by entry, with each other or with a float,
on any processor. Nothing checks bounds, so arrays must be padded to a multiple of ``WIDTH``.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from optsmooth.projection.arrays import FloatArray
from optsmooth.projection.jit import IS_DISABLED

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FLAT = types.Array(types.float64, 1, "C")


class _Lanes(types.Type):
    """numba's type for such a value."""


_LANES = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, array: Any, at: Any) -> Any:
    first = context.make_array(_FLAT)(context, builder, array).data
    return builder.bitcast(builder.gep(first, [at]), _VECTOR.as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    """The value itself if it has lanes, or else the float in every lane."""
    if value.type == _VECTOR:
        return value
    index = ir.IntType(32)
    first = builder.insert_element(_VECTOR(None), value, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, WIDTH)(None))


@intrinsic
def _load(typing: Any, array: Any, at: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, *arguments), align=8)

    return _LANES(_FLAT, types.intp), build


@intrinsic
def _store(typing: Any, array: Any, at: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, *arguments[:2]), align=8)

    return types.void(_FLAT, types.intp, _LANES), build


@intrinsic
def _filled(typing: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _spread(builder, arguments[0])

    return _LANES(types.float64), build


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @type_callable(operation)
    def typing(context: Any) -> Any:
        return lambda left, right: _LANES if _LANES in (left, right) else None

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = (_spread(builder, each) for each in arguments)
        return getattr(builder, instruction)(*operands, flags=("contract",))

    for operands in ((_Lanes, _Lanes), (_Lanes, types.float64), (types.float64, _Lanes)):
        lower_builtin(operation, *operands)(build)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def _load_slice(array: FloatArray, at: int) -> FloatArray:
    return array[at : at + WIDTH].copy()


def _store_slice(array: FloatArray, at: int, value: FloatArray) -> None:
    array[at : at + WIDTH] = value


# load(array, at) and store(array, at, lanes) take a flat array. filled(x) has x in every lane.
# Without the compiler, lanes are numpy arrays.
load: Callable[..., Any] = _load_slice if IS_DISABLED else _load
store: Callable[..., None] = _store_slice if IS_DISABLED else _store
filled: Callable[..., Any] = partial(np.full, WIDTH) if IS_DISABLED else _filled
