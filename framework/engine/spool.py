"""Keeping decoded lines on disk, for a large scene that is gone through twice."""

import math
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from goesr.framework.scene.opened import LineReader, Part, Scene, Swath, read_part
from goesr.framework.scene.window import Window
from goesr.framework.simd.arrays import Array

_PIXEL_BYTES = 4
_SPARE_ROOM = 20  # in bands; a few are kept, and others need the disk too


class Spool:
    """A reader that keeps the window's lines while it is `recording`, in a file without a name.

    Without room for them it reads them again, which gives the same values.
    """

    def __init__(self, reader: LineReader, window: Window, shape: tuple[int, int]) -> None:
        self._reader, self._columns = reader, slice(window.left, window.right)
        self._in_window = np.zeros(shape[1], bool)
        self._in_window[self._columns] = True
        self._kept, self._line_bytes = np.zeros(shape[0], bool), window.shape[1] * _PIXEL_BYTES
        self._file = tempfile.TemporaryFile(prefix="goesr-", buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self.release, self.recording = getattr(reader, "release", None), True

    def __call__(self, first: int, last: int) -> Array:
        return self.where_wanted(Part(first, last, self._in_window))

    def where_wanted(self, part: Part) -> Array:
        kept = self._kept[part.first : part.last].copy()
        edges = [0, *(np.flatnonzero(kept[1:] != kept[:-1]) + 1).tolist(), len(kept)]
        found = [
            (self._recalled if kept[top] else self._read)(
                part._replace(first=part.first + top, last=part.first + bottom)
            )
            for top, bottom in pairwise(edges)
        ]
        return found[0] if len(found) == 1 else np.concatenate(found)

    def _read(self, part: Part) -> Array:
        if not self.recording:
            return read_part(self._reader, part)
        values = read_part(self._reader, Part(part.first, part.last, self._in_window))
        stored = np.ascontiguousarray(values[:, self._columns], np.float32)
        try:
            written = os.pwrite(self._file.fileno(), stored.data, part.first * self._line_bytes)
        except OSError:
            written = 0
        self._kept[part.first : part.last] = written == stored.nbytes
        return np.ascontiguousarray(values[:, part.columns])

    def _recalled(self, part: Part) -> Array:
        if not self._in_window[part.columns].all():
            return read_part(self._reader, part)
        stored = np.empty((part.last - part.first, self._line_bytes // _PIXEL_BYTES), np.float32)
        if os.preadv(self._file.fileno(), [stored.data], part.first * self._line_bytes) != stored.nbytes:
            return read_part(self._reader, part)
        start = part.left - self._columns.start
        return np.ascontiguousarray(stored[:, start : start + len(part.wanted)])


@contextmanager
def spooled(scene: Scene, window: Window) -> Iterator[Scene]:
    """The scene, which will not decode again what is read of this window inside the block."""
    spools: list[Spool] = []

    def spool(reader: LineReader) -> LineReader:
        spools.append(Spool(reader, window, scene.grid.shape))
        return spools[-1]

    with suppress(OSError):  # there is no temporary folder
        if shutil.disk_usage(tempfile.gettempdir()).free > _SPARE_ROOM * _PIXEL_BYTES * math.prod(
            window.shape
        ):
            grid = scene.grid
            scene = replace(
                scene,
                grid=Swath(grid.shape, spool(grid.latitude), spool(grid.longitude))
                if isinstance(grid, Swath)
                else grid,
                bands={name: spool(reader) for name, reader in scene.bands.items()},
                fields={name: spool(reader) for name, reader in scene.fields.items()},
            )
    yield scene
    for each in spools:
        each.recording = False
