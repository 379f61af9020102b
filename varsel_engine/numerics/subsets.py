"""Eliminates every subset of a small matrix's rows, for four matrices at a time, in unrolled vector code.

A packed matrix is a weight and then the lower triangle by rows, with the response first, so that it begins with every
smaller matrix. Each entry holds the four numbers side by side. Eliminating the last row divides the weight by the root
of its pivot. A subset's value is its weight times 2 to the power of minus its residual.
"""

from typing import Any, Self

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from varsel_engine.numerics.jit import inline

LANES, UNROLLED_ROWS = 4, 4
_DOUBLES, _INTEGERS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)
_LARGEST_RESIDUAL = 600.0


class _Vector:
    """A vector of four floats in LLVM, whose arithmetic operators emit instructions."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, ir.Constant(_DOUBLES, value) if isinstance(value, float) else value

    def _with(self, instruction: str, other: "_Vector | float") -> Self:
        right = other if isinstance(other, _Vector) else _Vector(self.builder, float(other))
        return type(self)(self.builder, getattr(self.builder, instruction)(self.value, right.value, flags=["contract"]))

    def __add__(self, other: "_Vector | float") -> Self:
        return self._with("fadd", other)

    def __sub__(self, other: "_Vector | float") -> Self:
        return self._with("fsub", other)

    def __mul__(self, other: "_Vector | float") -> Self:
        return self._with("fmul", other)

    def inverse_root(self) -> "_Vector":
        builder, kind = self.builder, ir.FunctionType(_DOUBLES, [_DOUBLES])
        root = builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.sqrt.v4f64"), [self.value])
        return _Vector(builder, 1.0)._with("fdiv", _Vector(builder, root))

    def power_of_half(self) -> "_Vector":
        """2 to the power of minus this vector, with a relative error below 1e-10."""
        builder, limit = self.builder, ir.Constant(_DOUBLES, _LARGEST_RESIDUAL)
        x = _Vector(builder, builder.select(builder.fcmp_ordered("<", self.value, limit), self.value, limit))
        # Adding 1.5 × 2⁵² rounds to a whole number and leaves it in the low bits.
        rounded = x + 1.5 * 2.0**52
        fraction = x - (rounded - 1.5 * 2.0**52)
        series = np.polynomial.Chebyshev.interpolate(lambda t: 0.5**t, 7, [-0.5, 0.5])
        *rest, highest = series.convert(kind=np.polynomial.Polynomial).coef.tolist()
        total = _Vector(builder, highest)
        for coefficient in reversed(rest):
            total = total * fraction + coefficient
        exponent = builder.shl(builder.bitcast(rounded.value, _INTEGERS), ir.Constant(_INTEGERS, 52))
        return _Vector(
            builder, builder.bitcast(builder.sub(builder.bitcast(total.value, _INTEGERS), exponent), _DOUBLES)
        )


def _place(builder: Any, data: Any, entry: int) -> Any:
    return builder.bitcast(builder.gep(data, [ir.IntType(64)(LANES * entry)]), _DOUBLES.as_pointer())


def _load(builder: Any, data: Any, entry: int) -> _Vector:
    return _Vector(builder, builder.load(_place(builder, data, entry), align=8, typ=_DOUBLES))


def _without_last(packed: list[_Vector], rows: int) -> list[_Vector]:
    start = 1 + rows * (rows + 1) // 2
    scale = packed[start + rows].inverse_root()
    across = [entry * scale for entry in packed[start : start + rows]]
    pairs = [(i, j) for i in range(rows) for j in range(i + 1)]
    return [
        packed[0] * scale,
        *(entry - across[i] * across[j] for entry, (i, j) in zip(packed[1:], pairs, strict=False)),
    ]


def _subset_values(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    source, totals = (
        context.make_array(kind)(context, builder, array).data
        for kind, array in zip(signature.args, arguments, strict=True)
    )
    subsets = [[_load(builder, source, entry) for entry in range(entries(UNROLLED_ROWS))]]
    for rows in range(UNROLLED_ROWS, 0, -1):
        subsets += [_without_last(packed, rows) for packed in subsets]
    for subset, (weight, residual, *_) in enumerate(subsets):
        total = _load(builder, totals, subset) + weight * residual.power_of_half()
        builder.store(total.value, _place(builder, totals, subset), align=8)


@intrinsic
def add_subset_values(_: Any, packed: Any, totals: Any) -> Any:
    """Adds each subset's value to `totals`, for `UNROLLED_ROWS` rows. A subset's lowest bit is the last row."""
    return types.void(packed, totals), _subset_values


def _row_update(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    target, source = (context.make_array(signature.args[k])(context, builder, arguments[k]).data for k in range(2))
    rows, one = arguments[2], ir.IntType(64)(1)

    def at(data: Any, entry: Any) -> Any:
        return builder.gep(data, [builder.mul(entry, entry.type(LANES))])

    def row_of(data: Any, row: Any) -> Any:
        return at(data, builder.add(builder.lshr(builder.mul(row, builder.add(row, one)), one), one))

    last = row_of(source, rows)
    scale = _load(builder, at(last, rows), 0).inverse_root()
    builder.store((_load(builder, source, 0) * scale).value, _place(builder, target, 0), align=8)
    with cgutils.for_range(builder, rows) as i:
        factor = _load(builder, at(last, i.index), 0) * (scale * scale)
        before, after = row_of(source, i.index), row_of(target, i.index)
        with cgutils.for_range(builder, builder.add(i.index, one)) as j:
            entry = _load(builder, at(before, j.index), 0) - factor * _load(builder, at(last, j.index), 0)
            builder.store(entry.value, _place(builder, at(after, j.index), 0), align=8)


@intrinsic
def eliminate_last(_: Any, target: Any, packed: Any, rows: Any) -> Any:
    """Eliminates the last row of a packed matrix of any size, and writes the result to `target`."""
    return types.void(target, packed, types.int64), _row_update


@inline
def entries(rows: int) -> int:
    return 1 + (rows + 1) * (rows + 2) // 2
