"""Eight numbers as one, for kernels in which each number needs its neighbours.

The compiler vectorises such loops poorly by itself. `Lanes` take +, − and ×, with each other or with
a plain number, which stands in every lane. They exist only inside compiled code, and LLVM splits
them to suit a narrower processor.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_jitable, register_model
from numpy.typing import NDArray

from almplan.domain.arrays import Floats

Lanes = Any  # as kernels annotate them
LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_Emit = Callable[[Any, Any, Any, Any], Any]  # Numba's context, a builder, a signature and values


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_lanes = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@register_jitable  # type: ignore[untyped-decorator]
def aligned_zeros(rows: int, width: int) -> Floats:
    """If `width` is in whole lanes, each row begins a cache line, which halves the cost of a load."""
    room = np.zeros(rows * width + LANES)
    skip = (LANES - np.int64(room.ctypes.data) // 8 % LANES) % LANES
    return room[skip : skip + rows * width].reshape(rows, width)


@register_jitable  # type: ignore[untyped-decorator]
def aligned_singles(rows: int, width: int) -> NDArray[np.float32]:
    """As `aligned_zeros`, in single precision."""
    return aligned_zeros(1, rows * width)[0].view(np.float32)[: rows * width].reshape(rows, width)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, (array, at) = signature.args[0], values[:2]
    places = cgutils.unpack_tuple(builder, at) if kind.ndim > 1 else [at]
    data = context.make_array(kind)(context, builder, array)
    first = cgutils.get_item_pointer(context, builder, kind, data, places)
    return builder.bitcast(first, _VECTOR.as_pointer())


def _is_rows_of_doubles(array: Any) -> bool:
    return bool(array.layout == "C" and array.dtype == types.float64)


@intrinsic  # type: ignore[untyped-decorator]
def load(_: Any, array: Any, at: Any) -> Lanes:
    """The lanes from this index on. As elsewhere in a kernel, no bound is checked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return (_lanes(array, at), emit) if _is_rows_of_doubles(array) else None


@intrinsic  # type: ignore[untyped-decorator]
def store(_: Any, array: Any, at: Any, lanes: Lanes) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=8)

    return (types.void(array, at, _lanes), emit) if _is_rows_of_doubles(array) else None


@intrinsic  # type: ignore[untyped-decorator]
def lowest_bit(_: Any, bits: Any) -> Any:
    """The first lane that is marked in a result of `above`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.int64(types.int64), emit


def _shuffled(builder: Any, first: Any, second: Any, places: range | list[int]) -> Any:
    order = ir.Constant(ir.VectorType(ir.IntType(32), LANES), list(places))
    return builder.shuffle_vector(first, second, order)


def _of_two(build: Callable[[Any, Any, Any], Any], result: Any = _lanes) -> Any:
    """A function of two lanes, or of lanes and a plain number."""

    def spread(builder: Any, value: Any) -> Any:
        if value.type == _VECTOR:
            return value
        first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
        return _shuffled(builder, first, first, [0] * LANES)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return build(builder, *(spread(builder, value) for value in values))

    def typed(_: Any, a: Any, b: Any) -> tuple[Any, _Emit]:
        return result(*(each if each == _lanes else types.float64 for each in (a, b))), emit

    return intrinsic(typed)


def _arithmetic(instruction: str, *operators: Callable[[Any, Any], Any]) -> None:
    function = _of_two(
        lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])
    )
    for each in operators:
        overload(each, jit_options={"forceinline": True})(
            lambda a, b: (lambda a, b: function(a, b)) if _lanes in (a, b) else None
        )


def _bits_above(builder: Any, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(LANES))
    return builder.zext(bits, ir.IntType(64))


_arithmetic("fadd", operator.add, operator.iadd)
_arithmetic("fsub", operator.sub, operator.isub)
_arithmetic("fmul", operator.mul, operator.imul)
larger = _of_two(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _of_two(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
# An integer with a bit for each lane in which the first is above the second.
above = _of_two(_bits_above, types.int64)
# Of two lanes that lie end to end: what is left of each of the second's, or right of each of the first's.
left_of = _of_two(lambda builder, a, b: _shuffled(builder, a, b, range(LANES - 1, 2 * LANES - 1)))
right_of = _of_two(lambda builder, a, b: _shuffled(builder, a, b, range(1, LANES + 1)))
