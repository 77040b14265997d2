"""Lists of the pixels that a kernel has to work on, so that its batches are full."""

import numpy as np

from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import BATCH, any_of, run_from
from goesr.framework.simd.jit import kernel


@kernel
def _list_chosen(chosen: Array, out: Array) -> int:
    count = np.uint64(0)
    for start in range(0, len(chosen), BATCH):
        i = run_from(start, len(chosen))
        if not any_of(chosen[i]):
            continue
        if start + BATCH <= len(chosen) and not any_of(~chosen[i]):
            out[run_from(int(count), len(chosen))] = i
            count += np.uint64(BATCH)
            continue
        for pixel in range(start, min(start + BATCH, len(chosen))):
            out[count] = pixel
            count += np.uint64(chosen[np.uint64(pixel)])
    return int(count)


def pixels_where(chosen: Array) -> Array:
    """`np.flatnonzero` as int32."""
    out = np.empty(chosen.size, np.int32)
    return out[: _list_chosen(chosen.ravel(), out)]
