"""`varsel prepare`: compile everything now."""

from argparse import Namespace
from itertools import chain

from varsel_engine.base import VarselError
from varsel_engine.numerics import KERNELS, cache_folder, unwritable_reason
from varsel_engine.preparation import steps
from varsel_ui.command.terminal import say


def prepare(flags: Namespace) -> None:
    if reason := unwritable_reason():
        raise VarselError(reason)
    say("Compiling whatever is not yet compiled. From an empty cache that takes about two minutes.")
    for step in chain(steps(linear=True), steps(linear=False)):
        before = _compiled()
        step.run()
        if _compiled() > before:
            say(f"  {step.title}")
    if any(kernel._cache.unsaved for kernel in KERNELS):
        raise VarselError(f"Not all compiled code could be kept in {cache_folder()}. Make room there, and try again.")
    print(f"Every method is ready, in {cache_folder()}.")


def _compiled() -> int:
    return sum(kernel.stats.cache_misses.total() for kernel in KERNELS)
