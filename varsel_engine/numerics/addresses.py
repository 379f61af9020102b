"""Calls from one kernel to another by its address, so that each is compiled once, and only if it is used."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def address_of(function: Any, *arguments: Any) -> int:
    """The address of a kernel, compiled for arguments like these. It holds only in this process."""
    function(*arguments)
    compiled = function.overloads[tuple(map(function.typeof_pyval, arguments))]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


@intrinsic
def call_at(_: Any, address: Any, arguments: Any) -> tuple[Any, Callable[..., Any]]:
    """Calls the kernel at an address, which must return a float and take the types given to `address_of`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, kinds = context.call_conv, tuple(arguments)
        callee = builder.inttoptr(values[0], ir.PointerType(convention.get_function_type(types.float64, kinds)))
        given = [builder.extract_value(values[1], place) for place in range(len(kinds))]
        return convention.call_function(builder, callee, types.float64, kinds, given)[1]

    return types.float64(address, arguments), generate
