"""Operations on short vectors, four numbers at a time.

The compiler's own vectorised loops take sixteen at a time, after checks for overlap, and leave the rest to a scalar
loop. On the rows of a small matrix that remainder is most of the work.
"""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from varsel_engine.base import Floats
from varsel_engine.numerics.jit import inline


def _place(builder: Any, data: Any, start: Any, width: int) -> Any:
    return builder.bitcast(builder.gep(data, [start]), ir.VectorType(ir.DoubleType(), width).as_pointer())


def _load(builder: Any, data: Any, start: Any, width: int) -> Any:
    return builder.load(_place(builder, data, start, width), align=8, typ=ir.VectorType(ir.DoubleType(), width))


def _times(builder: Any, factor: Any, vector: Any) -> Any:
    spread = ir.Constant(vector.type, None)
    for element in range(vector.type.count):
        spread = builder.insert_element(spread, factor, ir.IntType(32)(element))
    return builder.fmul(spread, vector, flags=["contract"])


def _in_pieces(builder: Any, length: Any, emit: Callable[[Any, int], None]) -> None:
    """Calls `emit(start, width)` for a loop over fours, then a pair, then a single number."""
    with cgutils.for_range(builder, builder.lshr(length, length.type(2))) as loop:
        emit(builder.shl(loop.index, length.type(2)), 4)
    for width in (2, 1):
        with builder.if_then(cgutils.is_true(builder, builder.and_(length, length.type(width)))):
            emit(builder.and_(length, length.type(-2 * width)), width)


def _combination(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """target += Σ factor × row."""
    target, rows, factors = arguments
    target = context.make_array(signature.args[0])(context, builder, target)
    rows = [
        context.make_array(kind)(context, builder, row)
        for kind, row in zip(signature.args[1], cgutils.unpack_tuple(builder, rows), strict=True)
    ]

    def add(start: Any, width: int) -> None:
        total = _load(builder, target.data, start, width)
        for row, factor in zip(rows, cgutils.unpack_tuple(builder, factors), strict=True):
            product = _times(builder, factor, _load(builder, row.data, start, width))
            total = builder.fadd(total, product, flags=["contract"])
        builder.store(total, _place(builder, target.data, start, width), align=8)

    _in_pieces(builder, builder.extract_value(target.shape, 0), add)


def _earlier_rows(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    matrix, (first, stop) = context.make_array(signature.args[0])(context, builder, arguments[0]), arguments[1:]
    stride, whole = builder.extract_value(matrix.shape, 1), first.type

    def from_diagonal(row: Any) -> Any:
        return builder.gep(matrix.data, [builder.add(builder.mul(row, stride), first)])

    def subtract(start: Any, width: int) -> None:
        """The four rows' sums stay in registers while the earlier rows pass."""
        rows = [from_diagonal(builder.add(first, whole(row))) for row in range(4)]
        before = [_load(builder, row, start, width) for row in rows]
        sums = [cgutils.alloca_once_value(builder, values) for values in before]
        with cgutils.for_range(builder, first) as loop:
            earlier = from_diagonal(loop.index)
            values = _load(builder, earlier, start, width)
            for row, total in enumerate(sums):
                product = _times(builder, builder.load(builder.gep(earlier, [whole(row)])), values)
                builder.store(builder.fsub(builder.load(total), product, flags=["contract"]), total)
        for row, total in enumerate(sums):
            after = builder.load(total)
            if width == 4:
                lanes = ir.Constant(ir.VectorType(ir.IntType(32), 4), [lane + 4 * (lane >= row) for lane in range(4)])
                upper = builder.shuffle_vector(before[row], after, lanes)
                after = builder.select(cgutils.is_null(builder, start), upper, after)
            builder.store(after, _place(builder, rows[row], start, width), align=8)

    _in_pieces(builder, builder.sub(stop, first), subtract)


@intrinsic
def subtract_earlier_rows(_: Any, matrix: Any, first: Any, stop: Any) -> Any:
    """m[i, j] −= Σ m[k, i] m[k, j] over k < first, for the four rows from `first`, and i ≤ j < stop."""
    return (types.void(matrix, types.int64, types.int64), _earlier_rows) if matrix.layout == "C" else None


def _scaled(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    target = context.make_array(signature.args[0])(context, builder, arguments[0])

    def multiply(start: Any, width: int) -> None:
        product = _times(builder, arguments[1], _load(builder, target.data, start, width))
        builder.store(product, _place(builder, target.data, start, width), align=8)

    _in_pieces(builder, builder.extract_value(target.shape, 0), multiply)


@intrinsic
def scale(_: Any, target: Any, factor: Any) -> Any:
    return (types.void(target, types.float64), _scaled) if target.layout == "C" else None


@intrinsic
def _add_combination(_: Any, target: Any, rows: Any, factors: Any) -> Any:
    if all(array.ndim == 1 and array.layout == "C" and array.dtype == types.float64 for array in (target, *rows)):
        return types.void(target, rows, factors), _combination
    return None


@inline
def add_one(target: Floats, values: Floats, factor: float) -> None:
    """Adds `factor` times `values` to `target`. Both arrays must be contiguous."""
    _add_combination(target, (values,), (float(factor),))


@inline
def add_four(target: Floats, rows: tuple[Floats, ...], factors: tuple[float, ...]) -> None:
    _add_combination(target, rows, factors)


def whole_vectors(length: float) -> int:
    """The length rounded up, since vectorised loops take 16 items at a time and are slow over a remainder."""
    return math.ceil(length / 16) * 16
