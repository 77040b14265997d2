"""Where the pixels are, and how the sun and the satellite stand to them."""

from functools import partial

import numpy as np

from goesr.framework.engine.kernel_segment import KernelSegment
from goesr.framework.engine.providers.buffers import empty_fields, kept_for_grid
from goesr.framework.numerics.angles import cos_deg
from goesr.framework.scene import geometry
from goesr.framework.scene.fields import AZIMUTH_FIELDS
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, run_from
from goesr.framework.simd.jit import kernel

_NOWHERE = (np.nan, np.nan, np.nan)


def provide_place(segment: KernelSegment) -> dict[str, Array]:
    locate = partial(geometry.locate_lines, segment.context.scene.grid, segment.first_line, segment.last_line)
    return dict(zip(("latitude", "longitude"), kept_for_grid(segment, "place", locate), strict=True))


def provide_angles(segment: KernelSegment) -> dict[str, Array]:
    scene, store = segment.context.scene, segment.store
    seconds = scene.line_times(segment.first_line, segment.last_line)
    place = (segment["latitude"], segment["longitude"])
    angles = geometry.angles(*place, seconds, scene.satellite or _NOWHERE)._asdict()
    sun, view = map(store.supplied, AZIMUTH_FIELDS)
    if sun is not None and view is not None:
        angles["relative_azimuth_angle"] = geometry.relative_azimuth(sun, view)
    return angles


@kernel
def _fill_cosines(degrees: Array, out: Array) -> None:
    for start in range(0, len(out), BATCH):
        i = run_from(start, len(out))
        out[i] = min(cos_deg(abs(degrees[i])), 1.0)


def provide_cosine(name: str, angle: str, segment: KernelSegment) -> dict[str, Array]:
    (cosines,) = empty_fields(segment, 1)
    _fill_cosines(segment.flat(angle), cosines.ravel())
    return {name: cosines}
