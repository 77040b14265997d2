"""`array[i]` and `array[i] = values` for a flat array and a batch of indices. Importing this defines them."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from goesr.framework.simd.vector_operators import ASKED_FIRST
from goesr.framework.simd.vector_types import (
    BATCH,
    FLOATS,
    INTEGERS,
    MASK,
    WHOLE,
    VectorType,
    batch_type,
    call_llvm,
    intrinsic,
    parts_of,
    shuffled,
)

PIXELS_AHEAD = 3 * BATCH  # a kernel reads more arrays side by side than the processor fetches ahead by itself
_TO_READ = (0, 3, 1)  # read, into the nearest cache, as data


def _is_ours(array: Any, index: Any) -> bool:
    return isinstance(array, types.Array) and (array.ndim, array.layout) == (1, "C") and index == INTEGERS


@infer_global(operator.getitem)
class _Reading(AbstractTemplate):
    metadata = ASKED_FIRST

    def generic(self, kinds: Any, _named: Any) -> Any:
        return batch_type(kinds[0].dtype)(*kinds) if _is_ours(*kinds) else None


@infer_global(operator.setitem)
class _Writing(AbstractTemplate):
    metadata = ASKED_FIRST

    def generic(self, kinds: Any, _named: Any) -> Any:
        return types.none(*kinds) if _is_ours(*kinds[:2]) and kinds[0].mutable else None


def _data(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    source = context.make_array(kind)(context, builder, array)
    for end in ("smin", "smax") if context.enable_boundscheck else ():
        extreme = call_llvm(builder, f"vector.reduce.{end}.v{BATCH}i32", WHOLE, index)
        cgutils.do_boundscheck(context, builder, builder.sext(extreme, cgutils.intp_t), source.nitems)
    return source.data


def span_of(context: Any, builder: Any, signature: Any, arguments: Any, count: int) -> Any:
    """Of `count` values in the array that is the first argument, from the index that is the second."""
    source = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    for reach in (0, count - 1) if context.enable_boundscheck else ():
        cgutils.do_boundscheck(context, builder, builder.add(index, index.type(reach)), source.nitems)
    return builder.bitcast(
        builder.gep(source.data, [index]), ir.VectorType(ir.FloatType(), count).as_pointer()
    )


def has_spans(array: Any) -> bool:
    return array.dtype in (types.float32, types.uint32) and array.layout == "C"


def _prefetch(builder: Any, data: Any, index: Any) -> None:
    place = builder.bitcast(builder.gep(data, [index]), cgutils.voidptr_t)
    call_llvm(builder, "prefetch.p0", ir.VoidType(), place, *map(WHOLE, _TO_READ))


@intrinsic
def prefetch(_typing: Any, array: Any, _index: Any) -> Any:
    """Start to bring a flat index into the cache. It may lie beyond the array."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        _prefetch(builder, context.make_array(array)(context, builder, values[0]).data, values[1])
        return context.get_dummy_value()

    return types.none(array, types.intp), generate


def _shared(
    builder: Any, name: str, kind: Any, attributes: tuple[str, ...], write: Callable[..., None]
) -> Any:
    """A function of which a kernel holds one copy."""
    function = cgutils.get_or_insert_function(builder.module, kind, f"goesr.{name}")
    if function.is_declaration:
        function.linkage = "linkonce_odr"
        for attribute in attributes:
            function.attributes.add(attribute)
        write(ir.IRBuilder(function.append_basic_block()), *function.args)
    return function


def _first_if_adjacent(builder: Any, index: Any) -> Any:
    """Else -1. It is hidden, or the compiler might copy what follows, and round the copies unequally."""
    run = builder.add(shuffled(builder, index, index, [0] * BATCH), index.type(list(range(BATCH))))
    adjacent = builder.icmp_signed("==", index, run)
    adjacent = call_llvm(builder, f"vector.reduce.and.v{BATCH}i1", cgutils.bool_t, adjacent)
    first = builder.select(adjacent, builder.extract_element(index, WHOLE(0)), WHOLE(-1))
    return builder.asm(ir.FunctionType(WHOLE, [WHOLE]), "", "=r,0", [first], side_effect=True)


def _access(builder: Any, name: str, define: Callable[..., None], result: Any, *arguments: Any) -> Any:
    """Adjacent pixels are taken in place, and scattered ones by a call. `define` gets one address, or all."""
    kind, writes = ir.FunctionType(result, [each.type for each in arguments]), result == ir.VoidType()

    def one_by_one(inner: Any, data: Any, index: Any, *values: Any) -> None:
        indices = [inner.extract_element(index, WHOLE(k)) for k in range(BATCH)]
        for each in (indices[BATCH // 2], indices[-1]):
            _prefetch(inner, data, inner.add(each, WHOLE(PIXELS_AHEAD)))
        define(inner, [inner.gep(data, [each]) for each in indices], *values)

    promises = ("noinline", "nounwind") if writes else ("noinline", "nounwind", "readonly")
    scattered = _shared(builder, name, kind, promises, one_by_one)

    def either_way(inner: Any, data: Any, index: Any, *values: Any) -> None:
        first = _first_if_adjacent(inner, index)
        with inner.if_then(inner.icmp_signed(">=", first, WHOLE(0)), likely=True):
            place = inner.gep(data, [inner.zext(first, cgutils.intp_t)])
            _prefetch(inner, place, WHOLE(BATCH + PIXELS_AHEAD))
            define(inner, [place], *values)
        found = inner.call(scattered, (data, index, *values))
        inner.ret_void() if writes else inner.ret(found)

    return builder.call(_shared(builder, f"{name}.any", kind, ("alwaysinline",), either_way), arguments)


@lower_builtin(operator.getitem, types.Array, VectorType)
def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    dtype = signature.args[0].dtype
    target = signature.return_type
    stored = ir.VectorType(context.get_data_type(dtype), BATCH)

    def define(inner: Any, places: list[Any]) -> None:
        if len(places) == 1:
            found = inner.load(inner.bitcast(places[0], stored.as_pointer()), align=1)
        else:
            found = ir.Constant(stored, None)
            for k, place in enumerate(places):
                found = inner.insert_element(found, inner.load(place), WHOLE(k))
        if target == FLOATS:
            inner.ret(inner.fptrunc(found, target.machine) if dtype == types.float64 else found)
        elif dtype == types.boolean or dtype.bitwidth < WHOLE.width:
            inner.ret(
                (inner.sext if getattr(dtype, "signed", False) else inner.zext)(found, INTEGERS.machine)
            )
        else:
            inner.ret(inner.trunc(found, INTEGERS.machine) if dtype.bitwidth > WHOLE.width else found)

    data = _data(context, builder, signature.args[0], *values)
    returned = INTEGERS if target == MASK else target
    found = _access(builder, f"read.{dtype}", define, returned.machine, data, values[1])
    return builder.icmp_signed("!=", found, found.type(None)) if target == MASK else found


def _write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    dtype = signature.args[0].dtype
    stored = ir.VectorType(context.get_data_type(dtype), BATCH)
    passed = FLOATS if isinstance(dtype, types.Float) else INTEGERS

    def define(inner: Any, places: list[Any], new: Any) -> None:
        if new.type != stored:
            new = (inner.fpext if passed == FLOATS else inner.trunc)(new, stored)
        if len(places) == 1:
            inner.store(new, inner.bitcast(places[0], stored.as_pointer()), align=1)
        else:
            for k, place in enumerate(places):
                inner.store(inner.extract_element(new, WHOLE(k)), place)
        inner.ret_void()

    data = _data(context, builder, signature.args[0], *values[:2])
    (new,) = parts_of(context, builder, values[2], signature.args[2], passed)
    _access(builder, f"write.{dtype}", define, ir.VoidType(), data, values[1], new)
    return context.get_dummy_value()


lower_builtin(operator.setitem, types.Array, VectorType, types.Any)(_write)
