"""A small scratch array on the stack, for a kernel whose caller cannot supply one."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

CHUNK = 256


@intrinsic
def chunk_on_stack(_: Any) -> Any:
    """A pointer to CHUNK floats, valid until the calling function returns. It can be indexed, but not sliced."""

    def allocate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        return cgutils.alloca_once(builder, ir.DoubleType(), size=CHUNK)

    return types.CPointer(types.float64)(), allocate
