"""Running a step for one pixel on each pixel of a batch: table look-ups, and rare paths with many branches.

The step gets numbers in place of batches, whole ones unsigned, and `Lanes` in place of bands. Its results
are gathered the other way round. Tuples are taken member by member.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from goesr.framework.simd.vector_types import (
    BATCH,
    FLOATS,
    INTEGERS,
    LANES,
    MASK,
    WHOLE,
    WIDTH,
    BandsType,
    batch_type,
    call_llvm,
    intrinsic,
    is_batched,
    is_tuple,
    shuffled,
    tuple_type,
)

_SINGLE = {FLOATS: types.float64, INTEGERS: types.uint32, MASK: types.boolean}
_QUARTER = 4  # lanes are transposed in blocks of 4×4, so that the compiler can drop those that nobody reads


def _single_type(kind: Any) -> Any:
    if not is_batched(kind):
        return kind
    if is_tuple(kind):
        return tuple_type(kind, [_single_type(member) for member in kind])
    return _SINGLE.get(kind, LANES)


def _gathered_type(kind: Any) -> Any:
    if is_tuple(kind):
        return tuple_type(kind, [_gathered_type(member) for member in kind])
    return kind if kind == types.none else BandsType(WIDTH) if kind == LANES else batch_type(kind)


class _Loop:
    """Arguments and results pass through the stack."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder
        self._rooms: list[Any] = []
        self._results: list[Any] = []

    def _mark_life(self, event: str, room: Any) -> None:
        """Loops then share their room on the stack, which keeps it in the nearest cache."""
        whole = (ir.IntType(64)(-1), self.builder.bitcast(room, cgutils.voidptr_t))
        call_llvm(self.builder, f"lifetime.{event}.p0", ir.VoidType(), *whole)

    def close(self) -> None:
        for room in self._rooms:
            self._mark_life("end", room)

    def _room(self, machine: Any, first: Any = None) -> Any:
        with self.builder.goto_entry_block():
            room = self.builder.alloca(machine)
        self._rooms.append(room)
        self._mark_life("start", room)
        if first is not None:
            self.builder.store(first, room)
        return room

    def _place(self, room: Any, element: Any, index: Any) -> Any:
        return self.builder.gep(self.builder.bitcast(room, element.as_pointer()), [index])

    def reader(self, value: Any, kind: Any) -> Callable[[Any], Any]:
        """A function from a pixel's number to its share of `value`."""
        b = self.builder
        if not is_batched(kind):
            return lambda _pixel: value
        if is_tuple(kind):
            members = [self.reader(*pair) for pair in zip(cgutils.unpack_tuple(b, value), kind, strict=True)]
            return lambda pixel: self.context.make_tuple(b, _single_type(kind), [m(pixel) for m in members])
        if isinstance(kind, BandsType):
            rooms = [self._room(part.type, part) for part in cgutils.unpack_tuple(b, value)]

            def read_lanes(pixel: Any) -> Any:
                lanes = LANES.machine(None)
                for index, room in enumerate(rooms):
                    lanes = b.insert_element(
                        lanes, b.load(self._place(room, ir.FloatType(), pixel)), WHOLE(index)
                    )
                return lanes

            return read_lanes
        value = b.zext(value, INTEGERS.machine) if kind == MASK else value
        room = self._room(value.type, value)
        stored = types.float32 if kind == FLOATS else types.uint32
        element = self.context.get_value_type(stored)
        return lambda pixel: self.context.cast(
            b, b.load(self._place(room, element, pixel)), stored, _SINGLE[kind]
        )

    def collector(self, kind: Any) -> tuple[Callable[[Any, Any], Any], Callable[[], Any]]:
        """Functions that keep one pixel's result, and that give those of all."""
        b = self.builder
        target = _gathered_type(kind)

        def room_for(machine: Any) -> Any:
            room = self._room(machine)
            self._results.append(room)
            return room

        if kind == types.none:
            return lambda _pixel, _value: None, self.context.get_dummy_value
        if is_tuple(kind):
            pairs = [self.collector(member) for member in kind]
            return (
                lambda pixel, value: [
                    keep(pixel, b.extract_value(value, k)) for k, (keep, _) in enumerate(pairs)
                ],
                lambda: self.context.make_tuple(b, target, [gathered() for _, gathered in pairs]),
            )
        if kind == LANES:
            rooms = [room_for(ir.ArrayType(FLOATS.machine, _QUARTER)) for _ in range(WIDTH // _QUARTER)]
            return (
                lambda pixel, value: self._keep_lanes(rooms, pixel, value),
                lambda: cgutils.pack_array(b, [band for room in rooms for band in self._transposed(room)]),
            )
        stored = FLOATS if target == FLOATS else INTEGERS
        room = room_for(stored.machine)
        return (
            lambda pixel, value: b.store(
                self.context.cast(b, value, kind, stored.element),
                self._place(room, stored.machine.element, pixel),
            ),
            lambda: b.trunc(b.load(room), MASK.machine) if target == MASK else b.load(room),
        )

    def _keep_lanes(self, rooms: list[Any], pixel: Any, value: Any) -> None:
        """Row r of a room takes pixels r, r + 4 and so on."""
        b, side = self.builder, pixel.type(_QUARTER)
        place = b.add(b.mul(b.urem(pixel, side), side), b.udiv(pixel, side))
        for index, room in enumerate(rooms):
            quarter = shuffled(b, value, value, range(_QUARTER * index, _QUARTER * (index + 1)))
            b.store(quarter, self._place(room, quarter.type, place))

    def _transposed(self, room: Any) -> list[Any]:
        """No value leaves its 128 bits, which makes each shuffle one quick instruction on any processor."""
        b = self.builder

        def woven(first: Any, second: Any, picks: tuple[int, ...]) -> Any:
            return shuffled(
                b, first, second, [start + k for start in range(0, BATCH, _QUARTER) for k in picks]
            )

        rows = [b.load(self._place(room, FLOATS.machine, WHOLE(k))) for k in range(_QUARTER)]
        bands = []
        for k in (0, 2):
            singly = (k, BATCH + k, k + 1, BATCH + k + 1)
            early, late = woven(rows[0], rows[1], singly), woven(rows[2], rows[3], singly)
            bands += [woven(early, late, (n, n + 1, BATCH + n, BATCH + n + 1)) for n in (0, 2)]
        return bands

    def _hidden(self, number: Any) -> Any:
        kind = ir.FunctionType(number.type, [number.type])
        return self.builder.asm(kind, "", "=r,0", [number], side_effect=False)

    def clear(self) -> None:
        """If the compiler knew the zeros, it would copy every result to merge it with them."""
        b = self.builder
        start = self._hidden(cgutils.intp_t(0))
        for room in self._results:
            machine = room.type.pointee
            b.store(machine(None), b.gep(room, [start]))

    def run(self, mask: Any, body: Callable[[Any], None]) -> None:
        b = self.builder
        whole = cgutils.intp_t
        chosen = whole(2**BATCH - 1) if mask is None else b.zext(b.bitcast(mask, ir.IntType(BATCH)), whole)
        # Hiding the count stops unrolling, which bloats the code and could round the pixels unequally.
        left = self._room(whole, self._hidden(chosen))
        test, work, done = (b.append_basic_block() for _ in range(3))
        b.branch(test)
        b.position_at_end(test)
        pending = b.load(left)
        b.cbranch(b.icmp_unsigned("!=", pending, whole(0)), work, done)
        b.position_at_end(work)
        b.store(b.and_(pending, b.sub(pending, whole(1))), left)
        body(b.cttz(pending, cgutils.true_bit))
        b.branch(test)
        b.position_at_end(done)


def _mapping(typing: Any, step: Any, kinds: Any, masked: bool) -> tuple[Any, Callable[..., Any]]:
    """The result's type, and what generates it from a mask and the tuple of arguments."""
    singles = [_single_type(types.unliteral(kind)) for kind in kinds]
    signature = typing.resolve_function_type(step, singles, {})

    def generate(context: Any, builder: Any, mask: Any, arguments: Any) -> Any:
        call = context.get_function(step, signature)
        loop = _Loop(context, builder)
        readers = [
            loop.reader(*pair) for pair in zip(cgutils.unpack_tuple(builder, arguments), kinds, strict=True)
        ]
        keep, gathered = loop.collector(signature.return_type)
        if masked:
            loop.clear()
        loop.run(mask, lambda pixel: keep(pixel, call(builder, [read(pixel) for read in readers])))
        results = gathered()
        loop.close()
        return results

    return _gathered_type(signature.return_type), generate


@intrinsic
def only(typing: Any, chosen: Any, step: Any, *kinds: Any) -> Any:
    """`only(mask, step, *arguments)` runs an `inline` step on some pixels. The others' results are zero."""
    result, generate = _mapping(typing, step, kinds, masked=True)
    return (
        result(chosen, step, types.StarArgTuple.from_types(kinds)),
        lambda context, builder, _signature, values: generate(context, builder, values[0], values[2]),
    )


@intrinsic
def each(typing: Any, step: Any, *kinds: Any) -> Any:
    """`each(step, *arguments)` runs an `inline` step on all pixels."""
    result, generate = _mapping(typing, step, kinds, masked=False)
    return (
        result(step, types.StarArgTuple.from_types(kinds)),
        lambda context, builder, _signature, values: generate(context, builder, None, values[1]),
    )
