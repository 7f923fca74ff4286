"""Compiling a kernel and its helpers in one go.

numba optimises each function that a kernel calls and turns it into machine code, then does both again inside each
caller. Here a helper stops at LLVM's input, and only the kernel is optimised. The methods that begin with an
underscore are private to numba. If one is renamed, compiling is slower and its result the same.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding as llvm
from numba import types
from numba.core import codegen, compiler
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from screendoe.runtime.records import as_record

# For Python that no kernel has: closures, with blocks, literal unrolling, and branches on types.
_IDLE_PASSES = {"WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "InlineInlinables", "DeadBranchPrune"}
_IDLE_PASSES |= {"FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass", "NopythonRewrites"}


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = str(self.codegen.target_data)


class _Helper(_Library):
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


class Lean(compiler.Compiler):
    library: type[_Library] = _Kernel

    def define_pipelines(self) -> Any:
        kind = _Helper if self.state.flags.no_compile else self.library
        self.state.library = kind(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


class Thorough(Lean):
    library = _Library


def link_into_kernels(function: Callable[..., Any], **options: Any) -> None:
    """Let kernels call a plain function, which is compiled once for each set of types whoever calls it."""

    @cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        flags, contexts = compiler.Flags(), (cpu_target.typing_context, cpu_target.target_context)
        cpu_target.options.parse_as_flags(flags, options)
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        return compiler.compile_extra(*contexts, function, arguments, None, flags, {}, pipeline_class=Lean)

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
