"""A run of lines, as a plug-in sees it."""

import numpy as np

from goesr.framework.engine.context import SceneContext
from goesr.framework.engine.field_store import DTYPES, FieldStore, missing_value
from goesr.framework.scene.field import Field
from goesr.framework.simd.arrays import Array


class Segment:
    """Fields are (line, column) arrays, read by name: `segment["cloud_mask"]`, `segment["ir110"]`.

    Do not write into them. A field that a plug-in only `wants` is all missing when nothing provides it.
    """

    def __init__(
        self, store: FieldStore, first_line: int, last_line: int, context: SceneContext | None = None
    ) -> None:
        self._context = context or store.context
        self._store, self.first_line, self._last_line = store, first_line, last_line
        self.shape = (last_line - first_line, store.width)

    def __getitem__(self, name: str) -> Array:
        first, values = self._store.fetch(name)
        return values[self.first_line - first : self._last_line - first] if values.ndim == 2 else values

    @property
    def sensor(self) -> str:
        return self._context.scene.sensor.name

    def band(self, role: str) -> str | None:
        """The name of the band that plays a role in this scene."""
        return self._context.roles.get(role)

    def new(self, field: Field) -> Array:
        """An array for a result, all missing."""
        values = self._unfilled(field)
        values.fill(missing_value(field))
        return values

    def _unfilled(self, field: Field) -> Array:
        """As large as the store's arrays, so that any of them can reuse its memory."""
        lines = self._store.last - self._store.first
        return np.empty((lines, self.shape[1]), DTYPES[field.kind])[self._lines]

    def record_fallback(self, message: str) -> None:
        if self._context.roles is self._context.usual_roles:
            self._context.scene.record.fallback(message)
        else:  # it holds for the pixels with bad bands only, so it is told with their share
            self._store.notes.setdefault("fallbacks", set()).add(message)

    @property
    def _lines(self) -> slice:
        return slice(self.first_line - self._store.first, self._last_line - self._store.first)
