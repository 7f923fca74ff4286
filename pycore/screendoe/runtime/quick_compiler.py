"""Compiling a kernel and its helpers in one go, through private parts of numba.

numba optimises each function that a kernel calls and turns it into machine code, then does both again inside each
caller. Here a helper stops at LLVM's input, and only the kernel is optimised. Every private name is imported here by
itself, so that one which has gone makes this module fail at once, and `compiler` then turns to the public compiler.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding as llvm
from numba import types
from numba.core.caching import FunctionCache, NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, DefaultPassBuilder, Flags, compile_extra
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.types import CompileResultWAP
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from screendoe.linalg import Floats
from screendoe.runtime import kernel_cache, progress
from screendoe.runtime.public_compiler import OPTIONS
from screendoe.runtime.records import as_record, pass_by_reference

# For Python that no kernel has: closures, with blocks, literal unrolling, and branches on types.
_IDLE_PASSES = {"WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "InlineInlinables", "DeadBranchPrune"}
_IDLE_PASSES |= {"FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass", "NopythonRewrites"}


class _Library(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = str(self.codegen.target_data)

    def finalize(self) -> None:
        self._linking_libraries: list[Any] = self._to_link()
        super().finalize()

    def _to_link(self) -> list[Any]:
        """Each library comes after all its callers, since LLVM drops a function that nothing has called so far."""
        callees_first: dict[Any, None] = {}

        def visit(library: Any) -> None:
            if library not in callees_first:
                for callee in library.callees if isinstance(library, _Helper) else ():
                    visit(callee)
                callees_first[library] = None

        for library in self._linking_libraries:
            visit(library)
        return list(reversed(callees_first))


class _Helper(_Library):
    def _to_link(self) -> list[Any]:
        """A copy of its callees in each helper would take most of the memory, so they are left to the kernel."""
        self.callees = self._linking_libraries
        return []

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Kernel(_Library):
    def _optimize_final_module(self) -> None:
        """Most hot loops are short and vectorised by hand, so they gain nothing from LLVM's slowest passes."""
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = tuning.loop_vectorization = tuning.loop_interleaving = tuning.slp_vectorization = False
        builder = llvm.create_pass_builder(self.codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class Lean(Compiler):
    library: type[_Library] = _Kernel

    def define_pipelines(self) -> Any:
        kind = _Helper if self.state.flags.no_compile else self.library
        self.state.library = kind(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


class Thorough(Lean):
    library = _Library


def link(function: Callable[..., Any], allocates: bool, inline: bool) -> None:
    """Let kernels call a plain function, which is compiled once for each set of types whoever calls it."""
    options = {"nopython": True, "_nrt": allocates, "forceinline": inline, **OPTIONS}

    @cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        flags, contexts = Flags(), (cpu_target.typing_context, cpu_target.target_context)
        cpu_target.options.parse_as_flags(flags, options)
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        return compile_extra(*contexts, function, arguments, None, flags, {}, pipeline_class=Lean)

    class Typing(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], _: Any) -> Any:
            return compiled(tuple(map(as_record, arguments))).signature

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = compiled(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)


class _Forgiving(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except Exception:  # Saving reads the index first.
            progress.notice(f"Cannot write to {self.cache_path}. {kernel_cache.UNWRITABLE}")


def dispatcher(function: Callable[..., Any], allocates: bool, is_thorough: bool) -> Any:
    for annotation in function.__annotations__.values():
        pass_by_reference(annotation)
    options = {"nopython": True, "nogil": True, "_nrt": allocates, "no_cfunc_wrapper": allocates, **OPTIONS}
    compiled = CPUDispatcher(function, targetoptions=options, pipeline_class=Thorough if is_thorough else Lean)
    with kernel_cache.folder_for(function, "quick") as is_writable:
        compiled._cache = _Forgiving(function) if is_writable else NullCache()
    return compiled


@cache
def pointer(compiled: Any, argument_types: tuple[Any, ...]) -> Any:
    compiled.compile(argument_types)
    return CompileResultWAP(compiled.overloads[argument_types])


class _Trial(NamedTuple):
    values: Floats


def _first_value(trial: _Trial) -> float:
    return trial.values[0]


def _twice_that(trial: _Trial) -> float:
    return 2 * _first_value(trial)


def _trial_kernel(trial: _Trial) -> float:
    return _twice_that(trial)


def try_it() -> None:
    """Run a small kernel with nested helpers and a record, before any real kernel depends on this compiler."""
    for function in (_first_value, _twice_that):
        link(function, allocates=False, inline=False)
    if dispatcher(_trial_kernel, allocates=False, is_thorough=False)(_Trial(np.array([1.5]))) != 3:
        raise ArithmeticError("The trial kernel gave a wrong result.")
