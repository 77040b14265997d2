"""Running the planned plug-ins over a scene, a segment at a time."""

import operator
import os
import time
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial, reduce
from typing import Any, TypeVar

from goesr.config.area import area_name
from goesr.config.errors import InputError
from goesr.config.schema import Config
from goesr.framework.engine.calibration import calibrate
from goesr.framework.engine.chain import Chain, roles_used
from goesr.framework.engine.context import SceneContext
from goesr.framework.engine.coverage import Counts, count_pixels, record_coverage
from goesr.framework.engine.own_roles import WINDOW_ROLES
from goesr.framework.engine.passes import Finished, Pass, with_halo
from goesr.framework.engine.planning import plan_for
from goesr.framework.engine.scene_adjustment import adjust_skin_temperature
from goesr.framework.engine.segmentation import segment_shape, segments_of, without_space
from goesr.framework.nwp.choice import NwpTime
from goesr.framework.scene.area import describe_area, require_window
from goesr.framework.scene.fields import FRAMEWORK_FIELDS, ROLES
from goesr.framework.scene.grid_memory import GRID_MEMORY
from goesr.framework.scene.opened import Geostationary, Scene
from goesr.framework.scene.window import Window, cropped, cropped_grid
from goesr.framework.simd.kernel_cache import KernelCache
from goesr.framework.simd.warm_up import compile_usual
from goesr.framework.surface.catalogue import SurfaceFile

Result = TypeVar("Result")
_SURROUNDINGS = 100  # pixels around an area, for every halo and for finding clear sky
_MOST_DEFAULT_WORKERS = 8
_AHEAD_PER_WORKER = 2  # so that the others go on while one is busy with a slow item


def worker_count(config: Config) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return config.workers or min(cores, _MOST_DEFAULT_WORKERS)


def in_order(workers: int, function: Callable[[Any], Result], items: Iterable[Any]) -> Iterator[Result]:
    """`map` on threads, only so far ahead that memory stays bounded. One worker is the calling thread."""
    if workers == 1:
        yield from (function(item) for item in items)  # `map` would take a StopIteration for the end
        return
    pool = ThreadPoolExecutor(workers)
    running: deque[Future[Result]] = deque()
    try:
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > _AHEAD_PER_WORKER * workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def window_to_read(window: Window, shape: tuple[int, int]) -> Window:
    """The pixels that may be read to process a window."""
    return window.widened(_SURROUNDINGS, _SURROUNDINGS, shape)


class Processor:
    """`scene` is what the product shows: the `window` of the input that holds the config's area.

    With `boxes`, only those windows of the input are processed, by `run_boxes`.
    """

    def __init__(
        self,
        scene: Scene,
        chain: Chain,
        config: Config,
        nwp: Sequence[NwpTime] = (),
        surface_files: Sequence[SurfaceFile] = (),
        boxes: Sequence[Window] = (),
    ) -> None:
        started = time.perf_counter()
        self.chain, self.config, self._boxes = chain, config, boxes
        self._map = partial(in_order, worker_count(config))
        compile_usual(worker_count(config), chain.idle_packages)
        KernelCache.told_of_compiling = False
        self.scene, self.window = scene, Window.whole(scene.grid.shape)
        if config.area and not boxes:
            top, bottom, left, right = self.window = require_window(scene, config.area)
            scene.record.attributes["area_box"] = describe_area(config.area)  # `area` is satpy's
            scene.record.attributes["area_window"] = (
                f"lines {top} to {bottom - 1}, columns {left} to {right - 1}"
            )
            self.scene = replace(cropped(scene, self.window), area_name=area_name(config.area))
        self.plan = plan_for(scene, chain, config)
        # Another's plug-in may count on whole lines, and may have something to say of space.
        self._all_built_in = all(link.plugin.is_built_in for link in self.plan.links)
        lines, columns = segment_shape(
            self.window.shape, bool(config.segment_lines) or not self._all_built_in
        )
        self.segment_lines = config.segment_lines or lines
        self.segments = segments_of(self.window, (self.segment_lines, columns))
        if self.plan.skipped and all(field.name in FRAMEWORK_FIELDS for field in self.plan.written):
            present, reason = ", ".join(sorted(scene.bands)) or "none", next(iter(self.plan.skipped.values()))
            raise InputError(f"{scene.name}: no product can be made from bands {present}: the chain {reason}")
        for name, reason in self.plan.skipped.items():
            scene.record.fallback(f"{name} is skipped: it {reason}")
        wanted_too = {name.partition("_")[0] for name in config.products.extra_variables} & set(ROLES)
        window_roles = [role for role in WINDOW_ROLES if role in scene.sensor.roles_among(scene.bands)]
        self.context = SceneContext(scene, {*roles_used(self.plan.links), *wanted_too, *window_roles[:1]})
        self._prepare(nwp, surface_files)
        self.stage_seconds: dict[str, float] = {"prepare": time.perf_counter() - started}

    def _prepare(self, nwp: Sequence[NwpTime], surface_files: Sequence[SurfaceFile]) -> None:
        context, config, scene = self.context, self.config, self.context.scene
        windows = [with_halo(each, self.plan, scene.grid.shape) for each in self._boxes or [self.window]]
        surroundings = [
            window_to_read(each, scene.grid.shape).joined(wider)
            for each, wider in zip(self._boxes or [self.window], windows, strict=True)
        ]
        bands = {band for role in context.roles for band in context.candidates(role)}
        context.calibration = calibrate(
            [cropped(scene, each) for each in surroundings], bands, config.calibration
        )
        GRID_MEMORY.begin_scene((len(self._boxes), 1) if self._boxes else self.window.shape)
        in_view = cropped_grid(scene.grid, reduce(Window.joined, windows))
        tasks: list[Callable[[], None]] = [
            partial(context.load_ancillaries, config, nwp, surface_files, self._map, in_view)
        ]
        if worker_count(config) > 1:
            tasks.append(partial(self._get_ready, read=bool(nwp)))
        list(self._map(operator.call, tasks))
        if config.nwp.adjust_to_scene:
            adjust_skin_temperature(context, surroundings, self._map)

    def _get_ready(self, read: bool) -> None:
        """Work for the core that NWP leaves idle. The readers keep what they decode for the first segment."""
        if read:  # the climatology is ready so soon that the other core would wait for this
            first = self._worth_processing((self._boxes or self.segments)[0])
            Pass(self.context, self.plan, self.chain.fields, first).read_bands()
        for link in self.plan.links:
            link.plugin.function()

    def _worth_processing(self, window: Window) -> Window:
        grid, ours = self.context.scene.grid, self._all_built_in and not self.context.scene.fields
        return (
            without_space(window, grid, self.plan.halo)
            if ours and isinstance(grid, Geostationary)
            else window
        )

    def run(self, finish: Callable[[Finished], Result]) -> Generator[Result, None, None]:
        """Yield `finish` of each processed segment, from the top down. It runs on the worker threads too."""
        return self._run(finish, self.segments)

    def run_boxes(self, finish: Callable[[Finished], Result]) -> Iterator[Result]:
        """Yield `finish` of each processed box, in their order."""
        return self._run(finish, self._boxes)

    def _run(
        self, finish: Callable[[Finished], Result], windows: Sequence[Window]
    ) -> Generator[Result, None, None]:
        unread = dict(enumerate(window.top for window in windows))
        total: Counts = Counter()
        for result, counts, seconds in self._map(partial(self._process, finish, unread), enumerate(windows)):
            self.stage_seconds = dict(Counter(self.stage_seconds) + seconds)
            total.update(counts)
            yield result
        record_coverage(total, self.scene.record)

    def _release(self, unread: dict[int, int], done: int) -> None:
        """Let the readers drop the lines that no window still waits for."""
        scene, halo = self.context.scene, self.plan.halo
        del unread[done]
        scene.release(min(unread.copy().values(), default=scene.grid.shape[0] + halo) - halo)

    def _process(
        self, finish: Callable[[Finished], Result], unread: dict[int, int], task: tuple[int, Window]
    ) -> tuple[Result, Counts, Any]:
        number, window = task
        usual, merged = Pass(self.context, self.plan, self.chain.fields, self._worth_processing(window)), {}
        usual.read_bands()
        if others := usual.other_choices():
            merged = usual.run_with(others)
            self._release(unread, number)
        else:
            self._release(unread, number)
            usual.run()
        with usual.store.clock.stage("pack"):
            place = window.moved(-self.window.top, -self.window.left)
            results = Finished(usual, merged, place, usual.window.left - window.left)
            return finish(results), count_pixels(usual, self.plan, others, results), usual.store.clock.seconds
