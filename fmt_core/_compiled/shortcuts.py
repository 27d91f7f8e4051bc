"""Work that numba does by default, and that our loops have no use for.

The shortcuts override private methods, so this is imported only with versions of numba that they
have been tested with. Any other gives the same results, and starts more slowly.
"""

from typing import Any

from numba import types
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys


class _Whole(JITCodeLibrary):
    """Code that is optimised once, when all its parts are linked, and not a function at a time."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _Part(_Whole):
    """Code that is only ever linked into its callers, which optimise and assemble it again."""

    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # Keeps a copy for the callers.
        self._finalized = False
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # LLVM makes no machine code for these.


class WholeCompiler(Compiler):
    """For functions that Python calls."""

    _library = _Whole

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = self._library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class PartCompiler(WholeCompiler):
    """For functions that only compiled code calls."""

    _library = _Part


_NARROW = types.int8, types.int16, types.int32, types.uint8, types.uint16, types.uint32


def _general(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if kind in _NARROW else kind


class _Once(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(_general, args)), kws)


def compile_once(function: Any) -> Any:
    """numba would compile `function` anew for each constant passed, and each width of integer."""
    if isinstance(function, CPUDispatcher):
        function.__class__ = _Once
    return function


class LightCache(FunctionCache):
    """Loads machine code without first importing all that numba would need to compile it."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)
