"""How kernels are compiled. Under `NUMBA_DISABLE_JIT=1` they run as Python, on the types of `twins`."""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar

import numba
from numba import types

from goesr.framework.simd.kernel_cache import KernelCache
from goesr.framework.simd.lean_compiler import KernelCompiler, StepCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    # NaN marks missing values, so the flags that assume it away stay off.
    "fastmath": {"contract", "arcp", "nsz", "reassoc"},
    # Kernels never allocate. Without reference counts, passing tuples of arrays is free.
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


class _Step:
    """Numba would give every step an entry from Python, which takes longer to compile than the step."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.py_func = function
        update_wrapper(self, function)

    @cached_property
    def _for_kernels(self) -> Any:
        inside_only = {"forceinline": True, "no_cpython_wrapper": True, "pipeline_class": StepCompiler}
        step = numba.njit(**inside_only, **_OPTIONS)(self.py_func)  # type: ignore[call-overload]
        typed_for = step.get_call_template
        # Numba would compile the step anew for each constant that it is given.
        step.get_call_template = lambda kinds, named: typed_for(tuple(map(types.unliteral, kinds)), named)
        return step

    @cached_property
    def _for_python(self) -> Any:
        return numba.njit(**_OPTIONS)(self.py_func)  # type: ignore[call-overload]

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self._for_kernels)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self._for_python(*arguments, **named)


def _as_python(function: Function) -> Function:
    # Imported here, so that the twins are no part of any compiled kernel's sources.
    from goesr.framework.simd.twins.functions import as_python

    return as_python(function)


def inline(function: Function) -> Function:
    """Compile one step of a kernel."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _as_python(function)
    return _Step(function)  # type: ignore[return-value]


def kernel(function: Function) -> Function:
    """Compile a loop over pixels, and keep the result on disk."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _as_python(function)
    compiled = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)(function)  # type: ignore[call-overload]
    compiled._cache = KernelCache(function)
    return compiled
