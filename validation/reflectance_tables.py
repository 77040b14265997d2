"""Interpolated cloud reflectance against DISORT called directly, at random off-grid points."""

from pathlib import Path

import numpy as np

from goesr.algorithms.cloud_physics import reflectance
from goesr.algorithms.cloud_physics.reflectance import SolarTables
from goesr.framework.simd.arrays import Array
from goesr.framework.simd.batches import batch_of
from goesr.framework.simd.jit import kernel
from goesr.framework.simd.lanes import lane
from goesr.tables.physics import disort
from goesr.tables.physics.particles import PHASES, particle_optics
from goesr.tables.physics.spectra import read_response
from validation.experiment import Limit, experiment
from validation.report import Rows

RADIUS_RANGE_UM = {"water": (3.0, 35.0), "ice": (5.0, 90.0)}
STREAMS = 64  # more than the tables were built with
VIEWS_PER_CLOUD = 3


@kernel
def _interpolate(
    tables: SolarTables, phase: int, case: tuple[float, ...], factors: Array, out: Array
) -> None:
    log_depth, log_radius, sun, view, azimuth, cos_sun, cos_view = batch_of(case)
    sight = reflectance.sight_of(tables, phase, 1, (sun, view, azimuth), cos_sun, cos_view, factors)
    cloud = reflectance.cloud_state(tables, phase, log_depth, log_radius)
    out[batch_of(0)] = lane(
        reflectance.sunlit_cloud(tables, sight, cloud, 1, batch_of(True)).reflectance.value, 0
    )


_CHECKED_BANDS = (("abi", "C02"), ("abi", "C05"), ("abi", "C06"), ("seviri", "IR_016"), ("viirs", "M11"))


def table_reflectance(
    sensor: str, band: str, phase: str, depth: float, radius_um: float, angles_deg: tuple[float, float, float]
) -> float:
    case, out = (*np.log10([depth, radius_um]), *angles_deg, *np.cos(np.radians(angles_deg[:2]))), np.empty(1)
    tables = reflectance.load_solar_tables(sensor, (band,))
    _interpolate(tables, PHASES.index(phase), tuple(map(float, case)), reflectance.room_for_factors(), out)
    return float(out[0])


def relative_errors(data: Path, sensor: str, band: str, phase: str, clouds: int, seed: int = 1) -> Array:
    random = np.random.default_rng(seed)
    wavelengths_um = read_response(data, sensor, band).sample_wavelengths_um()
    errors = []
    for _ in range(clouds):
        depth, radius_um = np.exp(random.uniform(*np.log([(0.25, 150.0), RADIUS_RANGE_UM[phase]]).T))
        sun, views = random.uniform(0, 70), random.uniform(0, 70, VIEWS_PER_CLOUD)
        azimuths = random.uniform(0, 180, VIEWS_PER_CLOUD)
        optics = particle_optics(data, phase, wavelengths_um, radius_um)
        layer = disort.Layer(depth * optics.depth_ratio, optics.albedo, optics.moments)
        truth = disort.sunlit([layer], sun, views, azimuths, streams=STREAMS).reflectance
        for i, j in np.ndindex(truth.shape):
            angles = (sun, views[i], azimuths[j])
            errors.append(table_reflectance(sensor, band, phase, depth, radius_um, angles) / truth[i, j] - 1)
    return np.array(errors)


@experiment("reflectance", Limit("*", "*", high=1))
def against_disort(data: Path, clouds: int = 25) -> Rows:
    """Rms error in per cent."""
    return {
        f"{sensor} {band}": {
            phase: 100 * float(np.sqrt(np.mean(relative_errors(data, sensor, band, phase, clouds) ** 2)))
            for phase in ("water", "ice")
        }
        for sensor, band in _CHECKED_BANDS
    }
