"""Compiled building blocks that know nothing of statistics."""

from varsel_engine.numerics.jit import KERNELS
from varsel_engine.numerics.kernel_cache import cache_folder, unwritable_reason
from varsel_engine.numerics.stopwatch import elapsed_time, is_compiling
