"""The scene's own look, kept in the product file so that pictures need nothing else.

It is 8-bit and thinned, and lies in a group, where scripts that go through the variables do not meet it.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from goesr.framework.engine.passes import Finished
from goesr.framework.engine.planning import imagery_roles
from goesr.framework.engine.processor import Processor
from goesr.framework.files.chunks import StoredVariable
from goesr.framework.output.packing import placed_chunks
from goesr.framework.scene.window import Window
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.jit import inline, kernel

GROUP = "imagery"
_FILL = -128
_MOST_PIXELS = 8_000_000  # CONUS stays whole, and a full disk keeps every second line and column
_CHUNK = (256, 1024)


class _Channel(NamedTuple):
    long_name: str
    units: str
    step: float
    offset: float


_CHANNELS = {
    "infrared": _Channel("brightness temperature in the infrared window", "K", 0.6, 255.0),
    "visible": _Channel("reflectance, divided by the cosine of the solar zenith angle", "1", 0.005, 0.635),
}


@inline
def _to_bytes(values: Array, stride: int, offset: np.float32, per_step: np.float32, out: Array) -> None:
    for column in range(len(out)):
        scaled = np.rint((values[column * stride] - offset) * per_step)
        limited = min(max(scaled, np.float32(_FILL + 1)), np.float32(-_FILL - 1))
        out[column] = np.int32(limited) if scaled == scaled else _FILL


@kernel
def _thin(
    values: Array, corner: tuple[int, int], stride: int, offset: np.float32, per_step: np.float32, out: Array
) -> None:
    for line in range(len(out)):
        _to_bytes(values[corner[0] + line * stride, corner[1] :], stride, offset, per_step, out[line])


class ImageryWriter:
    """The workers fill in their own pixels, and it is stored once they are all done."""

    def __init__(self, processor: Processor) -> None:
        shape, bands = processor.scene.grid.shape, processor.context.roles
        roles = imagery_roles(bands) if processor.config.products.imagery else {}
        self._roles, self._bands = roles, {name: bands[role] for name, role in roles.items()}
        self._stride = int(np.ceil(np.sqrt(shape[0] * shape[1] / _MOST_PIXELS)))
        self._shape = (-(-shape[0] // self._stride), -(-shape[1] // self._stride))
        self._chunk = (min(self._shape[0], _CHUNK[0]), min(self._shape[1], _CHUNK[1]))
        self._codes = {name: np.empty(self._shape, np.int8) for name in roles}

    def lay_out(self, dataset: Any) -> None:
        if not self._roles:
            return
        group = dataset.createGroup(GROUP)
        group.comment = "for pictures only: every stride-th line and column of the input, from the first"
        group.stride = np.int32(self._stride)
        dimensions = [
            group.createDimension(*each) for each in zip(("line", "column"), self._shape, strict=True)
        ]
        for name, band in self._bands.items():
            channel = _CHANNELS[name]
            variable = group.createVariable(
                name, "i1", dimensions, fill_value=_FILL, zlib=True, complevel=1, chunksizes=self._chunk
            )
            variable.setncatts({"long_name": channel.long_name, "units": channel.units, "band": band})
            variable.setncatts(
                {"scale_factor": np.float32(channel.step), "add_offset": np.float32(channel.offset)}
            )

    def take(self, segment: Finished) -> None:
        place, stride = segment.place, self._stride
        kept = Window(*(-(-edge // stride) for edge in place))
        corner = (kept.top * stride - place.top, kept.left * stride - place.left)
        for name, role in self._roles.items():
            channel, codes = _CHANNELS[name], np.empty(kept.shape, np.int8)
            _thin(
                segment[role], corner, stride, np.float32(channel.offset), np.float32(1 / channel.step), codes
            )
            self._codes[name][kept.slices] = codes

    def store(self, put: Callable[[str, tuple[int, int], bytes], None], level: int) -> None:
        for name, codes in self._codes.items():
            for corner, data in placed_chunks(codes, self._chunk, level):
                put(f"{GROUP}/{name}", corner, data)


class StoredImage(NamedTuple):
    variable: StoredVariable
    stride: int  # the product's lines and columns to each of its own


def stored_imagery(path: Path, dataset: Any) -> dict[str, StoredImage]:
    """`infrared` and `visible`, if the file has them in its group or among its extra variables."""
    if group := dataset.groups.get(GROUP):
        found = {name: StoredVariable(path, group[name]) for name in _CHANNELS if name in group.variables}
        return {name: StoredImage(variable, int(group.stride)) for name, variable in found.items()}
    roles = imagery_roles(dataset.variables)
    return {name: StoredImage(StoredVariable(path, dataset[role]), 1) for name, role in roles.items()}
