"""Compiles a routine only as far as its callers need: to optimised IR. Only kernels need machine code."""

from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler

# Overriding a method that numba has dropped would go unnoticed, so the import fails instead.
for _name in ("_finalize_final_module", "_finalize_dynamic_globals", "_ensure_finalized", "get_pointer_to_function"):
    getattr(codegen.JITCodeLibrary, _name)


class _LinkedLibrary(codegen.JITCodeLibrary):
    """A library that is never turned into machine code, since each kernel links in its own copy."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        # numba sets a variable in the machine code, of which there is none.
        return SimpleNamespace(set_env=lambda *_: None)


class RoutineCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkedLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
