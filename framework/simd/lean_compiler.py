"""Numba's compiler, without the work that kernels do not need.

Numba makes machine code of each step, although a step only ever runs inside a kernel. It also copies into
each step all those below it.
These classes only switch such work off. If a later Numba renames one of the methods that they replace, or
the pass manager that they use, it does the work again.
"""

from collections.abc import Iterable
from types import CodeType, SimpleNamespace
from typing import Any

from llvmlite.binding import Linkage, set_option
from numba.core import codegen, compiler
from numba.core.typed_passes import NativeLowering

from goesr.framework.simd.lean_lowering import LeanLowering

_ENTRY_FROM_PYTHON = "_ZN7cpython"
_NEEDLESS_PASSES = {
    "WithLifting",
    "InlineInlinables",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "NopythonRewrites",
    "DumpParforDiagnostics",
}
# LLVM's option, our value, and its usual one. Ours spill fewer registers, which saves a tenth of the code.
_ORDERING = (
    ("pre-RA-sched", "list-burr", "default"),
    ("disable-machine-sink", "true", "false"),
    ("disable-machine-licm", "true", "false"),
)


def _callers_first(libraries: Iterable[Any]) -> list[Any]:
    """With all the steps below them, each once. The linker takes only functions that are already wanted."""
    done: dict[Any, None] = {}

    def visit(library: Any) -> None:
        if library not in done:
            for callee in getattr(library, "callees", ()):
                visit(callee)
            done[library] = None

    for library in libraries:
        visit(library)
    return list(reversed(done))


def _link_into(module: Any, libraries: Iterable[Any]) -> None:
    for library in _callers_first(libraries):
        own = getattr(library, "own_module", library._get_module_for_linking)
        module.link_in(own(), preserve=True)


class _KernelLibrary(codegen.JITCodeLibrary):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._callees: list[Any] = []

    def add_ir_module(self, ir_module: Any) -> None:
        """The entry from Python unpacks up to a hundred arrays, once in a call: not worth optimising."""
        for function in ir_module.functions:
            if function.name.startswith(_ENTRY_FROM_PYTHON):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(ir_module)

    def add_linking_library(self, library: Any) -> None:
        library._ensure_finalized()
        self._callees.append(library)

    def finalize(self) -> None:
        if not isinstance(self, _StepLibrary):
            _link_into(self._final_module, self._callees)
        super().finalize()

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

    def _finalize_final_module(self) -> None:
        """The options are the whole process's. Numba's lock keeps other code from compiling meanwhile."""
        for name, ours, _ in _ORDERING:
            set_option("goesr", f"-{name}={ours}")
        try:
            super()._finalize_final_module()
        finally:
            for name, _, usual in _ORDERING:
                set_option("goesr", f"-{name}={usual}")


class _StepLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        """A step is optimised as part of its kernel."""

    @property
    def callees(self) -> list[Any]:
        return self._callees

    def own_module(self) -> Any:
        return super()._get_module_for_linking()

    def _get_module_for_linking(self) -> Any:
        """For a caller that Numba compiles in its own way."""
        whole = self._final_module.clone()
        _link_into(whole, self._callees)
        for function in whole.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = Linkage.linkonce_odr
        return whole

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
        pipeline.passes = [
            (LeanLowering if kind is NativeLowering else kind, description)
            for kind, description in pipeline.passes
            if kind.__name__ not in needless
        ]
        pipeline.finalize()
        return [pipeline]


class StepCompiler(KernelCompiler):
    library_class = _StepLibrary
