"""A segment as the built-in kernels see it. None of this is public."""

from collections.abc import Callable, Collection
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from goesr.framework.engine.context import SceneContext
from goesr.framework.engine.field_store import FieldStore
from goesr.framework.engine.plugin import Plugin
from goesr.framework.engine.segment import Segment
from goesr.framework.files.table_file import Table
from goesr.framework.numerics.planck import Planck, to_radiance
from goesr.framework.rtm.columns import LANE_ROLES, Columns, radiance_slot
from goesr.framework.scene.field import Field
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.lanes import WIDTH, Five

Pixels = TypeVar("Pixels", bound=tuple[Any, ...])
Results = TypeVar("Results")


def _flat_and_named(layout: type[Pixels], arrays: dict[str, Array]) -> tuple[Pixels, dict[str, Array]]:
    return layout(*(values.ravel() for values in arrays.values())), arrays


class KernelSegment(Segment):
    """Adds flat arrays, the clear-sky columns and the bands' constants."""

    def __init__(
        self, store: FieldStore, first_line: int, last_line: int, context: SceneContext | None = None
    ) -> None:
        super().__init__(store, first_line, last_line, context)
        self.store, self.context, self.last_line = store, self._context, last_line

    @classmethod
    def whole(cls, store: FieldStore) -> "KernelSegment":
        return cls(store, store.first, store.last)

    def with_image_halo(self, lines: int, compute: Callable[["KernelSegment"], Array]) -> Array:
        """An image that is computed on more lines, so that the other plug-ins need not run on them."""
        first, last = (
            max(self.first_line - lines, self.store.first),
            min(self.last_line + lines, self.store.last),
        )
        values = compute(KernelSegment(self.store, first, last, self.context))
        return values.reshape(last - first, -1)[self.first_line - first : self.last_line - first]

    def own_role(self, role: str) -> str:
        """The role that the band in this role was made for; another one if it is a substitute."""
        band = self.band(role)
        roles = self.context.scene.sensor.bands[band].roles if band else (role,)
        return role if role in roles else roles[0]

    def supplied(self, name: str) -> Array:
        """What a file gave for this field, NaN elsewhere."""
        given = self.store.supplied(name)
        return self.nothing if given is None else given[self._lines]

    @property
    def nothing(self) -> Array:
        return self.store.nothing[self._lines]

    def flat(self, name: str) -> Array:
        return self[name].ravel()

    def inside(self, halo: int) -> slice:
        """The flat pixels without the lines that are there only as their neighbours."""
        first = halo * (self.first_line > 0)
        last = self.shape[0] - halo * (self.last_line < self.context.scene.grid.shape[0])
        return slice(first * self.shape[1], last * self.shape[1])

    def sampled(self, stride: int) -> Array:
        """Flat indices of every `stride`-th line and column of the whole scene, for statistics.

        They leave out halos and the pixels of other passes, so that none counts twice.
        """
        lines = np.arange(-self.first_line % stride, self.shape[0], stride)
        columns = np.arange(-self.context.first_column % stride, self.shape[1], stride)
        pixels = (lines[:, None] * self.shape[1] + columns).ravel()
        answers = self.store.answers
        return pixels if answers is None else pixels[answers[self._lines].ravel()[pixels]]

    def pixels(self, layout: type[Pixels]) -> Pixels:
        """A named tuple of flat arrays, one for each of its field names."""
        return layout(*map(self.flat, layout._fields))  # type: ignore[attr-defined]

    def results(self, layout: type[Pixels], *fields: Field) -> tuple[Pixels, dict[str, Array]]:
        """New arrays for `fields`: flat in a named tuple for the kernel, and by name to return."""
        return _flat_and_named(layout, {field.name: self.new(field) for field in fields})

    def unfilled_results(self, layout: type[Pixels], *fields: Field) -> tuple[Pixels, dict[str, Array]]:
        """`results` for a kernel that writes every pixel."""
        return _flat_and_named(layout, self.unfilled(*fields))

    def unfilled(self, *fields: Field) -> dict[str, Array]:
        """For a kernel that writes every pixel."""
        return {field.name: self._unfilled(field) for field in fields}

    def missing(self, *fields: Field) -> dict[str, Array]:
        """Where there is nothing to retrieve. The quantities share one array, so do not write into them."""
        return {field.name: self.nothing if field.kind == "quantity" else self.new(field) for field in fields}

    @property
    def columns(self) -> Columns:
        columns, width = self.store.columns, self.shape[1]
        pixels = slice(self._lines.start * width, self._lines.stop * width)
        return columns._replace(corners=columns.corners[pixels], weights=columns.weights[pixels])

    def slot(self, role: str) -> int:
        """Where a thermal band lies in the columns. An absent band gets a harmless stand-in."""
        return radiance_slot(self._model_index(role))

    def planck(self, role: str) -> Planck:
        return self.context.model.band(self._model_index(role))

    def _model_index(self, role: str) -> int:
        roles = self.context.thermal_roles
        return roles.index(role) if role in roles else 0

    def lane_planck(self, roles: Collection[str] = LANE_ROLES) -> Array:
        """Planck coefficients on (4, lane). Spare lanes repeat the window band."""
        return np.array(
            [self.planck(role) for role in (*roles, *[""] * (WIDTH - len(roles)))], np.float32
        ).T.copy()

    def lane_fields(self, suffix: str = "", roles: Collection[str] = LANE_ROLES) -> Five:
        """One flat field for each of `LANE_ROLES`; all NaN for those not in `roles`."""
        return tuple(
            self.flat(role + suffix) if role in roles else self.nothing.ravel() for role in LANE_ROLES
        )  # type: ignore[return-value]

    def noise(self, role: str) -> float:
        """The instrument's noise, as a radiance."""
        band, scene = self.band(role), self.context.scene
        noise_k = (
            scene.sensor.platforms[scene.platform].noise_k.get(band, scene.sensor.bands[band].noise_k)
            if band
            else 0.0
        )
        return float(np.ptp(to_radiance(self.planck(role), np.array([299.5, 300.5]))) * noise_k)

    def is_built_in(self, role: str, kind: str) -> Array:
        """Where no file of the scene, surface map or plug-in gave a band's albedo or emissivity."""
        if self.store.is_revised(f"{role}_{kind}"):
            return np.zeros(self.shape, bool)
        self.store.fetch(f"{role}_{kind}")
        name = f"{self.own_role(role)}_{kind}"
        built_in, unmapped = np.isnan(self.supplied(name)), self.store.unmapped.get(name)
        return built_in if unmapped is None else built_in & unmapped[self._lines]

    def is_supplied(self, name: str) -> bool:
        return self.store.supplied(name) is not None

    def options_of(self, plugin: Plugin) -> Any:
        """Another plug-in's options, whether or not it is enabled."""
        return plugin.options.model_validate(self.context.algorithm_settings.get(plugin.name) or {})

    def using(self, table: Table) -> Table:
        """Record a table's version in the output."""
        self.context.scene.record.tables.add(table.version)
        return table


def for_kernels(run: Callable[[KernelSegment, Any], Results]) -> Callable[[Segment, Any], Results]:
    """Let a built-in plug-in see the whole of its segment."""

    @wraps(run)
    def run_plugin(segment: Segment, options: Any) -> Results:
        return run(
            KernelSegment(segment._store, segment.first_line, segment._last_line, segment._context), options
        )

    return run_plugin
