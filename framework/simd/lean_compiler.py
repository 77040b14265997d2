"""Numba's compiler, without the work that kernels do not need.

Numba makes machine code of each step, although a step only ever runs inside a kernel.
These classes only switch such work off. If a later Numba renames one of the methods that they replace, or
the pass manager that they use, it does the work again.
"""

from types import CodeType, SimpleNamespace
from typing import Any

from numba.core import codegen, compiler

_NEEDLESS_PASSES = {
    "WithLifting",
    "InlineInlinables",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "NopythonRewrites",
    "DumpParforDiagnostics",
}


class _KernelLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        """They would prune reference counts, which kernels do not have."""
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Once, where Numba does it twice for the sake of those counts. Older versions need no builder."""
        if not hasattr(self._codegen, "_module_pass_manager"):
            super()._optimize_final_module()
            return
        built = self._codegen._module_pass_manager(opt=2)
        manager, *builder = built if isinstance(built, tuple) else (built,)
        manager.run(self._final_module, *builder)


class _StepLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        """A step is optimised as part of its kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """Numba would store an address in the machine code, of which there is none."""
        return SimpleNamespace(set_env=lambda _name, _environment: None)


class KernelCompiler(compiler.Compiler):
    library_class = _KernelLibrary

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        (pipeline,) = super().define_pipelines()
        has_closures = any(isinstance(each, CodeType) for each in state.func_id.code.co_consts)
        needless = _NEEDLESS_PASSES if has_closures else {*_NEEDLESS_PASSES, "InlineClosureLikes"}
        pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in needless]
        pipeline.finalize()
        return [pipeline]


class StepCompiler(KernelCompiler):
    library_class = _StepLibrary
