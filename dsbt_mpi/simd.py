"""A vector of four doubles for numba kernels, which LLVM maps onto the registers of any CPU.

The sweeps of FtB and the butterflies of an FFT are beyond the auto-vectoriser, so the lanes are
explicit. Offsets count doubles from a raw pointer, and nothing checks them.

An `intrinsic` is called with numba's types. It returns its signature, and a function `emit` that writes its LLVM
instructions. Kernels call it without its first argument.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic
from numba.extending import models, overload, register_model

from dsbt_mpi.jit import inlined

Vector: TypeAlias = Any
Pointer: TypeAlias = Any
intrinsic: Callable[[Callable[..., Any]], Any] = _intrinsic

_CACHE_LINE = 64  # bytes
_QUAD = ir.VectorType(ir.DoubleType(), 4)
_PAIR = ir.VectorType(ir.DoubleType(), 2)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vector")


_vector = _VectorType()
_pointer = types.CPointer(types.float64)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _QUAD)


def aligned_zeros(shape: tuple[int, ...], dtype: Any = np.float64) -> Any:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def _at(builder: Any, pointer: Any, offset: Any, kind: Any) -> Any:
    """A pointer to a value of this kind, `offset` doubles on."""
    return builder.bitcast(builder.gep(pointer, [offset], inbounds=True), kind.as_pointer())


def _pick(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    """These lanes of two vectors, counting on from the first into the second."""
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes))


@intrinsic
def address(_: Any, array: Any) -> Any:
    """The first double of a contiguous real or complex array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        return builder.bitcast(data, ir.DoubleType().as_pointer())

    return _pointer(array), emit


@intrinsic
def shifted(_: Any, pointer: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.gep(args[0], [args[1]], inbounds=True)

    return _pointer(_pointer, types.int64), emit


@intrinsic
def load(_: Any, pointer: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_at(builder, args[0], args[1], _QUAD), align=8)

    return _vector(_pointer, types.int64), emit


@intrinsic
def store(_: Any, pointer: Any, offset: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _at(builder, args[0], args[1], _QUAD), align=8)
        return context.get_dummy_value()

    return types.void(_pointer, types.int64, _vector), emit


@intrinsic
def fetch_ahead(_: Any, pointer: Any, offset: Any) -> Any:
    """Ask for a cache line that is soon to be changed. Any address is harmless."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        line = builder.bitcast(builder.gep(args[0], [args[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        for_writing, every_cache, as_data = (cgutils.int32_t(choice) for choice in (1, 3, 1))
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(prefetch, [line, for_writing, every_cache, as_data])
        return context.get_dummy_value()

    return types.void(_pointer, types.int64), emit


@intrinsic
def announce(_: Any, counter: Any, value: Any) -> Any:
    """Set the first of an array of integers. A core that sees it also sees all that this one has written before."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        builder.store_atomic(args[1], data, "release", 8)
        return context.get_dummy_value()

    return types.void(counter, types.int64), emit


@intrinsic
def read_announced(_: Any, counter: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        return builder.load_atomic(data, "acquire", 8)

    return types.int64(counter), emit


@intrinsic
def load_two(_: Any, low: Any, high: Any, offset: Any) -> Any:
    """One complex number from each of two rows."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first, second = (builder.load(_at(builder, row, args[2], _PAIR), align=8) for row in args[:2])
        return _pick(builder, first, second, [0, 1, 2, 3])

    return _vector(_pointer, _pointer, types.int64), emit


@intrinsic
def store_two(_: Any, low: Any, high: Any, offset: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        for row, lanes in ((args[0], [0, 1]), (args[1], [2, 3])):
            builder.store(_pick(builder, args[3], args[3], lanes), _at(builder, row, args[2], _PAIR), align=8)
        return context.get_dummy_value()

    return types.void(_pointer, _pointer, types.int64, _vector), emit


@intrinsic
def vector(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = ir.Constant(_QUAD, [0.0] * 4)
        for lane, scalar in enumerate(args):
            value = builder.insert_element(value, scalar, ir.Constant(ir.IntType(32), lane))
        return value

    return _vector(*[types.float64] * 4), emit


@intrinsic
def where_positive(_: Any, test: Any, chosen: Any, otherwise: Any) -> Any:
    """In each lane, `chosen` if test > 0."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", args[0], ir.Constant(_QUAD, [0.0] * 4)), args[1], args[2])

    return _vector(_vector, _vector, _vector), emit


@intrinsic
def lane_sum(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b, c, d = (builder.extract_element(args[0], ir.Constant(ir.IntType(32), lane)) for lane in range(4))
        return builder.fadd(builder.fadd(a, b), builder.fadd(c, d))

    return types.float64(_vector), emit


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded alike wherever it is inlined. Of two products the compiler may fuse either."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_QUAD, [_QUAD] * 3)
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.fmuladd.v4f64"), args)

    return _vector(_vector, _vector, _vector), emit


def _binary(instructions: Callable[[Any, Any, Any], Any]) -> Any:
    """An intrinsic that makes a vector of two, by `instructions(builder, a, b)`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return instructions(builder, *args)

    @intrinsic
    def binary(_: Any, a: Any, b: Any) -> Any:
        return _vector(_vector, _vector), emit

    return binary


def _define(symbol: Any, instruction: str) -> None:
    """Give vectors one of Python's operators. "contract" lets LLVM fuse a product with a sum."""
    compiled = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))

    @overload(symbol, jit_options={"forceinline": True})
    def for_vectors(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202 (numba compares it with the lambda)
        if a == b == _vector:
            return lambda a, b: compiled(a, b)
        return None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")

even_lanes = _binary(lambda builder, a, b: _pick(builder, a, b, [0, 4, 2, 6]))
odd_lanes = _binary(lambda builder, a, b: _pick(builder, a, b, [1, 5, 3, 7]))
quotient = _binary(lambda builder, a, b: builder.fdiv(a, b))
low_and_high = _binary(lambda builder, a, b: _pick(builder, a, b, [0, 1, 6, 7]))
# The lanes of the first vector, moved up by one or by two. The second fills the gap.
up_by_one = _binary(lambda builder, a, b: _pick(builder, a, b, [4, 0, 1, 2]))
up_by_two = _binary(lambda builder, a, b: _pick(builder, a, b, [4, 5, 0, 1]))
_swapped = _binary(lambda builder, a, b: _pick(builder, a, b, [1, 0, 3, 2]))


@inlined
def splat(value: float) -> Vector:
    """The value in all four lanes."""
    return vector(value, value, value, value)


@inlined
def times_i(pair: Vector) -> Vector:
    """i times two interleaved complex numbers."""
    return _swapped(pair, pair) * vector(-1.0, 1.0, -1.0, 1.0)


@inlined
def times(pair: Vector, factors: Vector) -> Vector:
    """The product of two interleaved complex numbers with two others."""
    return pair * even_lanes(factors, factors) + times_i(pair) * odd_lanes(factors, factors)


@inlined
def load_tile(pointer: Pointer, offset: int) -> tuple[Vector, Vector]:
    """Real and imaginary parts of a tile: four complex numbers, in the lane order 0, 2, 1, 3."""
    first, second = load(pointer, offset), load(pointer, offset + 4)
    return even_lanes(first, second), odd_lanes(first, second)


@inlined
def store_tile(pointer: Pointer, offset: int, real: Vector, imag: Vector) -> None:
    store(pointer, offset, even_lanes(real, imag))
    store(pointer, offset + 4, odd_lanes(real, imag))


@inlined
def load_both(pointer: Pointer, offset: int) -> tuple[Vector, Vector]:
    """Two vectors in a row, such as four real parts and their four imaginary parts."""
    return load(pointer, offset), load(pointer, offset + 4)


@inlined
def store_both(pointer: Pointer, offset: int, first: Vector, second: Vector) -> None:
    store(pointer, offset, first)
    store(pointer, offset + 4, second)
