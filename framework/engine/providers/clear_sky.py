"""What the bands would see without cloud."""

import numpy as np

from goesr.framework.engine.kernel_segment import KernelSegment
from goesr.framework.engine.providers.buffers import empty_fields, flattened
from goesr.framework.rtm import clear_fields
from goesr.framework.rtm.columns import LANE_ROLES, TROPOPAUSE_LEVEL
from goesr.framework.rtm.levels import PRESSURE_HPA
from goesr.framework.simd.arrays import Array


def provide_surface_level(segment: KernelSegment) -> dict[str, Array]:
    (level,) = empty_fields(segment, 1)
    clear_fields.fill_surface_level(segment.columns, segment.flat("surface_elevation"), level.ravel())
    return {"surface_level": level}


def provide_tropopause_emissivity(segment: KernelSegment) -> dict[str, Array]:
    (out,) = empty_fields(segment, 1)
    radiances = (segment.flat("ir110_radiance"), segment.flat("ir110_clear_radiance"))
    clear_fields.fill_tropopause_emissivity(segment.columns, segment.planck("ir110"), *radiances, out.ravel())
    return {"tropopause_emissivity": out}


def provide_tropopause_pressure(segment: KernelSegment) -> dict[str, Array]:
    """Of the level at which the retrievals stop."""
    columns = segment.columns
    level = (columns.scalars[columns.corners, TROPOPAUSE_LEVEL] * columns.weights).sum(axis=1)
    pressure_hpa = np.interp(level, np.arange(len(PRESSURE_HPA)), PRESSURE_HPA).astype(np.float32)
    return {"tropopause_pressure": pressure_hpa.reshape(segment.shape)}


def provide_clear_sky(role: str, segment: KernelSegment) -> dict[str, Array]:
    """Five bands cost little more than one. Beyond the first five, only temperatures are often read."""
    roles = segment.context.lanes_with(role)
    spare = len(LANE_ROLES) - len(roles)
    kelvin = empty_fields(segment, len(roles) + (spare > 0))  # one more takes the spare lanes
    radiance = per_kelvin = (np.empty(0, np.float32),) * len(LANE_ROLES)
    fields = {f"{each}_clear": values for each, values in zip(roles, kelvin, strict=False)}
    if role in LANE_ROLES:
        radiance, per_kelvin = empty_fields(segment, len(roles)), empty_fields(segment, len(roles))
        for suffix, arrays in (("clear_radiance", radiance), ("skin_sensitivity", per_kelvin)):
            fields |= {f"{each}_{suffix}": values for each, values in zip(roles, arrays, strict=True)}
    emissivities = tuple(segment.flat(f"{each}_emissivity") for each in (*roles, *roles[:1] * spare))
    clear_fields.fill_clear_bands(
        segment.columns,
        segment.slot(roles[0]),
        segment.lane_planck(roles),
        clear_fields.Surface(segment.flat("surface_level"), segment.flat("skin_temperature"), emissivities),  # type: ignore[arg-type]
        clear_fields.ClearBands(*map(flattened, (kelvin + kelvin[-1:] * (spare - 1), radiance, per_kelvin))),
    )
    return fields
