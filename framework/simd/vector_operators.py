"""Python's operators and a few built-in functions for the vector types. Importing this defines them.

Masks take `&`, `|` and `~` in place of `and`, `or` and `not`.
"""

import itertools
import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from goesr.framework.simd.vector_types import (
    FLOATS,
    INTEGERS,
    MASK,
    VectorType,
    call_llvm,
    common_type,
    joined,
    part_by_part,
    parts_of,
)

_FLAGS = ("contract", "arcp", "nsz")
_NUMBERS = (types.Number, types.Boolean)
ASKED_FIRST = {"target": "cpu"}  # before Numba's many generic rules, each of which takes long to say no
_LARGEST_WHOLE = 2.0**30


def _register(
    function: Any, arity: int, result_of: Callable[[Any], Any], generate: Callable[..., Any]
) -> None:
    class Typing(AbstractTemplate):
        metadata = ASKED_FIRST

        def generic(self, kinds: Any, _named: Any) -> Any:
            ours = [
                isinstance(kind, VectorType) for kind in kinds if isinstance(kind, (VectorType, *_NUMBERS))
            ]
            return result_of(kinds)(*kinds) if len(ours) == len(kinds) == arity and any(ours) else None

    infer_global(function)(Typing)
    for kinds in itertools.product((VectorType, *_NUMBERS), repeat=arity):
        if VectorType in kinds:
            lower_builtin(function, *kinds)(generate)


def _define(
    function: Any, arity: int, build: Callable[..., Any], operands: Callable[[Any], Any], result: Any = None
) -> None:
    """`operands` gives the type to which the arguments are brought, which is the result's by default."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return part_by_part(build, context, builder, values, signature.args, operands(signature.args))

    _register(function, arity, lambda kinds: result or operands(kinds), generate)


def _as_numbers(kinds: Any) -> Any:
    return common_type((*kinds, types.int32))


def as_reals(kinds: Any) -> Any:
    return common_type((*kinds, types.float32))


def _holds_reals(value: Any) -> bool:
    return not isinstance(getattr(value.type, "element", value.type), ir.IntType)


def _arithmetic(name: str, builder: Any, a: Any, b: Any) -> Any:
    return (
        getattr(builder, f"f{name}")(a, b, flags=_FLAGS) if _holds_reals(a) else getattr(builder, name)(a, b)
    )


def _compare(symbol: str, builder: Any, a: Any, b: Any) -> Any:
    if not _holds_reals(a):
        return builder.icmp_signed(symbol, a, b)
    return (builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered)(symbol, a, b)


def first_if(symbol: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.select(_compare(symbol, builder, a, b), a, b)


def _of_llvm(name: str, builder: Any, x: Any) -> Any:
    return call_llvm(builder, f"{name}.v{x.type.count}f32", x.type, x)


def _truncated(builder: Any, x: Any) -> Any:
    """NaN gives a very negative number, where the instruction alone would be undefined."""
    x = first_if("<", builder, first_if(">", builder, x, x.type(-_LARGEST_WHOLE)), x.type(_LARGEST_WHOLE))
    return builder.fptosi(x, INTEGERS.machine)


def _power(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """For the constant exponents 2 and 4; any other gives NaN."""
    kind = signature.return_type
    exponent = values[1]
    results = []
    for x in parts_of(context, builder, values[0], signature.args[0], kind):
        result = x.type(math.nan)
        for power in (2, 4):
            x = builder.fmul(x, x, flags=_FLAGS)
            result = builder.select(builder.icmp_signed("==", exponent, exponent.type(power)), x, result)
        results.append(result)
    return joined(builder, results, kind)


def _define_all() -> None:
    for name in ("add", "sub", "mul"):
        for prefix in ("", "i"):
            _define(getattr(operator, prefix + name), 2, partial(_arithmetic, name), _as_numbers)
    for divide in (operator.truediv, operator.itruediv):
        _define(divide, 2, partial(_arithmetic, "div"), as_reals)
    for function in (operator.and_, operator.iand):
        _define(function, 2, lambda builder, a, b: builder.and_(a, b), common_type)
    for function in (operator.or_, operator.ior):
        _define(function, 2, lambda builder, a, b: builder.or_(a, b), common_type)
    for name, symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
        _define(getattr(operator, name), 2, partial(_compare, symbol), _as_numbers, MASK)
    _define(operator.invert, 1, lambda builder, a: builder.not_(a), common_type)
    _define(operator.neg, 1, lambda builder, a: _arithmetic("sub", builder, a.type(None), a), _as_numbers)
    # As in Python, the first stays unless the second beats it, which matters for NaN.
    _define(min, 2, lambda builder, a, b: first_if("<", builder, b, a), _as_numbers)
    _define(max, 2, lambda builder, a, b: first_if(">", builder, b, a), _as_numbers)
    _define(abs, 1, partial(_of_llvm, "fabs"), as_reals)
    _define(math.sqrt, 1, partial(_of_llvm, "sqrt"), as_reals)
    _define(math.isnan, 1, lambda builder, a: _compare("!=", builder, a, a), as_reals, MASK)
    _define(int, 1, _truncated, lambda _kinds: FLOATS, INTEGERS)
    _register(operator.pow, 2, lambda kinds: as_reals(kinds[:1]), _power)


_define_all()
