"""From each type to its phase."""

import numpy as np

from goesr.algorithms.cloud_phase import CLOUD_PHASE, RETRIEVAL_PHASE
from goesr.algorithms.cloud_physics import codes
from goesr.framework.engine.kernel_segment import KernelSegment, for_kernels
from goesr.framework.engine.plugin import Options
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.jit import kernel

# The last entry of each serves the missing value, -1.
_PHASE_OF_TYPE = np.array([*codes.PHASE_OF_TYPE, codes.MISSING], np.int8)
_RETRIEVAL_PHASE = np.array(
    [codes.NO_PHASE, *[codes.WATER] * 3, codes.ICE, codes.NO_PHASE, codes.MISSING], np.int8
)


@kernel
def _translate(table: Array, given: Array, out: Array) -> None:
    for pixel in range(len(out)):
        code = given[pixel]
        out[pixel] = table[code if 0 <= code < len(table) else len(table) - 1]


def _translated(table: Array, given: Array) -> Array:
    out = np.empty_like(given)
    _translate(table, given.ravel(), out.ravel())
    return out


@for_kernels
def run(segment: KernelSegment, _options: Options) -> dict[str, Array]:
    phase = _translated(_PHASE_OF_TYPE, segment["cloud_type"])
    if segment.is_supplied(CLOUD_PHASE.name):
        given = segment.supplied(CLOUD_PHASE.name)
        phase = np.where(np.isnan(given), phase, given).astype(np.int8)
    return {CLOUD_PHASE.name: phase, RETRIEVAL_PHASE.name: _translated(_RETRIEVAL_PHASE, phase)}
