"""Scratch space on a kernel's own stack, for one that is called by address and so cannot be given any."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

STACK_FLOATS = 2048
CHUNK = 256
"""A number of rows to take at a time, few enough to stay in the fastest cache."""


@intrinsic
def stack_floats(_: Any) -> tuple[Any, Callable[..., Any]]:
    """A pointer to `STACK_FLOATS` numbers, valid until the calling function returns. `view_of` can slice it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(types.float64), size=STACK_FLOATS)

    return types.CPointer(types.float64)(), generate


@intrinsic
def view_of(_: Any, source: Any, start: Any, shape: Any) -> tuple[Any, Callable[..., Any]]:
    """A contiguous array of floats with this shape, from the flat position `start` of an array or a pointer."""
    kind = types.Array(types.float64, len(shape), "C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        is_array = isinstance(source, types.Array)
        data = context.make_array(source)(context, builder, values[0]).data if is_array else values[0]
        lengths, strides = cgutils.unpack_tuple(builder, values[2]), [context.get_constant(types.intp, 8)]
        for length in lengths[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        view = context.make_array(kind)(context, builder)
        first = builder.gep(data, [values[1]])
        context.populate_array(view, data=first, shape=lengths, strides=strides, itemsize=strides[-1], meminfo=None)
        return view._getvalue()

    return kind(source, types.int64, types.UniTuple(types.int64, len(shape))), generate
