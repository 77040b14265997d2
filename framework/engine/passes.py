"""Running the chain on one window of a scene: once, or once for each set of bands that its pixels can use."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from goesr.config.errors import ConfigError, GoesrError
from goesr.framework.engine.bad_bands import STRETCH_REACH, Choice, choices, clusters
from goesr.framework.engine.chain import Link, Plan
from goesr.framework.engine.context import SceneContext
from goesr.framework.engine.field_store import DTYPES, FieldStore
from goesr.framework.engine.kernel_segment import KernelSegment
from goesr.framework.engine.providers import provider_of
from goesr.framework.engine.providers.flags import band_flags
from goesr.framework.engine.providers.stray_light import GLOW_REACH
from goesr.framework.engine.segment import Segment
from goesr.framework.scene.field import Field
from goesr.framework.scene.fields import INPUT_FLAGS, role_of
from goesr.framework.scene.window import Window
from goesr.framework.simd.arrays import Array


class Cut(NamedTuple):
    """The `columns` from `first` on lie at `place` in a result of `width`. The outermost fill the rest."""

    first: int
    columns: int
    place: int
    width: int


class Finished(Segment):
    """A processed window, without its halo. `place` is where it lies in the product.

    A place that is wider than the window sees only space there, as the window's outermost columns do.
    """

    def __init__(self, done: "Pass", merged: Mapping[str, Array], place: Window, before: int = 0) -> None:
        super().__init__(done.store, done.window.top, done.window.bottom)
        self._with_halo, self._merged = Segment(done.store, done.window.top, done.window.bottom), merged
        self._columns, self._before = done.own[1], before
        self.place, self.first_line, self.shape = place, place.top, place.shape

    def processed(self, name: str) -> Array:
        """The window's own columns, not copied."""
        if name in self._merged:
            return self._merged[name]
        values = self._with_halo[name]
        return values[:, self._columns] if values.ndim == 2 else values

    def uncut(self, name: str) -> tuple[Array, Cut | None]:
        """For a reader that cuts the field as it goes, which saves a copy."""
        if name in self._merged or self._with_halo[name].ndim == 1:
            return self[name], None
        first, end = self._columns.start, self._columns.stop
        return self._with_halo[name], Cut(first, end - first, self._before, self.shape[1])

    def __getitem__(self, name: str) -> Array:
        values = self.processed(name)
        if values.ndim == 1 or values.shape == self.shape:
            return np.ascontiguousarray(values)
        whole, end = np.empty(self.shape, values.dtype), self._before + values.shape[1]
        whole[:, : self._before] = values[:, :1]
        whole[:, self._before : end] = values
        whole[:, end:] = values[:, -1:]
        return whole


def with_halo(window: Window, plan: Plan, shape: tuple[int, int]) -> Window:
    """All the pixels on which a window's results depend."""
    return window.widened(plan.halo, max(plan.halo, STRETCH_REACH) + GLOW_REACH, shape)


class Pass:
    """The chain on a window of the whole scene, with one set of bands."""

    def __init__(
        self, context: SceneContext, plan: Plan, fields: Mapping[str, Field], window: Window
    ) -> None:
        self._context, self._plan, self.window = context, plan, window
        wider = with_halo(window, plan, context.scene.grid.shape)
        self.store = FieldStore(
            context.narrowed(wider.left, wider.right), fields, provider_of, wider.top, wider.bottom
        )
        self.own = window.moved(-wider.top, -wider.left).slices  # the window within the store's arrays
        self.segment = KernelSegment.whole(self.store)
        self.partial_fallbacks: Counter[str] = (
            Counter()
        )  # pixels by message, from the passes with other bands

    def read_bands(self) -> None:
        for role in self._context.roles:
            self.store.fetch(role)

    def answer_for(self, pixels: Array | bool) -> Array:
        """Statistics take only these of the window's pixels."""
        self.store.answers = np.zeros(self.segment.shape, bool)
        self.store.answers[self.own] = pixels
        return self.store.answers

    def run(self) -> None:
        plan, store, shape = self._plan, self.store, self._context.scene.grid.shape
        band_flags(self.segment)  # while every band is still held
        for link, margin, spent in zip(plan.links, plan.margins, plan.spent, strict=True):
            lines = self.window.widened(margin + link.plugin.halo, 0, shape)
            with store.clock.stage(link.plugin.name):
                _run_link(
                    link, store, Segment(store, lines.top, lines.bottom, _context_for(link, store.context))
                )
            store.drop(spent)
        for name in (
            each.name for each in plan.written if each.summarised and self.segment[each.name].ndim == 1
        ):
            raise ConfigError(
                f"config: products.extra_variables: {name} is only a sample of the pixels; "
                "the product file has its statistics"
            )

    def other_choices(self) -> list[Choice]:
        """For the window's pixels that cannot use this pass's bands, with contexts of the whole scene."""
        with self.store.clock.stage("read"):
            found = choices(self.segment, self.answer_for(True))
        return [Choice(self._context.with_roles(each.context.roles), each.pixels[self.own]) for each in found]

    def run_with(self, others: list[Choice]) -> dict[str, Array]:
        """Give each pixel the results of its own choice, and the others those of this pass's bands."""
        plan, clock = self._plan, self.store.clock
        rest = Choice(self._context, ~np.logical_or.reduce([each.pixels for each in others]))
        merged: dict[str, Array] = {}
        samples: dict[str, list[Array]] = defaultdict(list)  # of the fields that are only summarised
        for context, pixels in (rest, *others):
            for box in clusters(pixels):
                part = Pass(context, plan, self.store.fields, box.moved(self.window.top, self.window.left))
                part.answer_for(pixels[box.slices])
                part.run()
                results = Finished(part, {}, box)
                for name in {*plan.held, *(field.name for field in (*plan.written, *plan.summarised))}:
                    if (values := results.processed(name)).ndim == 1:
                        samples[name].append(values)
                        continue
                    if name not in merged:
                        merged[name] = np.empty(self.window.shape, values.dtype)
                    np.copyto(merged[name][box.slices], values, where=pixels[box.slices])
                for message in part.store.notes.get("fallbacks", ()):
                    self.partial_fallbacks[message] += int(np.count_nonzero(pixels[box.slices]))
                clock.seconds += Counter(part.store.clock.seconds)
        if INPUT_FLAGS.name in merged:  # a band that was left out is still a bad one
            merged[INPUT_FLAGS.name] |= band_flags(self.segment)[self.own]
        return merged | {name: np.concatenate(parts) for name, parts in samples.items()}


def _context_for(link: Link, context: SceneContext) -> SceneContext:
    """Where bad bands would have it skipped, a plug-in runs on missing values, so that its flags say so."""
    if context.roles is context.usual_roles:
        return context
    needs = link.plugin.needs
    if not any(role_of(name) in context.roles for name in link.plugin.needs_one_of):
        needs += link.plugin.needs_one_of
    return context.still_with(
        [role for name in needs if (role := role_of(name)) and role in context.usual_roles]
    )


def _run_link(link: Link, store: FieldStore, segment: Segment) -> None:
    plugin = link.plugin
    results = plugin.function()(segment, link.options)
    for field in (*plugin.provides, *(store.fields[name] for name in plugin.revises)):
        if field.name not in results:
            raise GoesrError(f"plug-in {plugin.name} did not return {field.name}")
        values = np.ascontiguousarray(results[field.name], DTYPES[field.kind])
        if values.shape != segment.shape and not (field.summarised and values.ndim == 1):
            raise GoesrError(
                f"plug-in {plugin.name} returned {field.name} with shape {values.shape}, not {segment.shape}"
            )
        keep = store.revise if field.name in plugin.revises else store.keep
        keep(field.name, segment.first_line, values)
