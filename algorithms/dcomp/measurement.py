"""From the measured reflectances to those at the cloud top, with their errors. A band to a lane."""

import math

from goesr.algorithms.cloud_physics import reflectance
from goesr.algorithms.cloud_physics.reflectance import Sight, SolarTables
from goesr.algorithms.dcomp import atmosphere, retrieval
from goesr.algorithms.dcomp.atmosphere import Path
from goesr.algorithms.dcomp.forward import albedos_with_surface
from goesr.algorithms.dcomp.ground import ground_albedo
from goesr.algorithms.dcomp.inputs import Bands, Pixels, Settings
from goesr.algorithms.dcomp.retrieval import Measured
from goesr.framework.numerics.interpolation import lerp
from goesr.framework.rtm import columns as air
from goesr.framework.rtm.columns import Columns
from goesr.framework.rtm.levels import STANDARD_PRESSURE_HPA
from goesr.framework.simd import fast
from goesr.framework.simd.batches import Floats, Integers, Mask, batch_of, where
from goesr.framework.simd.jit import inline
from goesr.framework.simd.lanes import Lanes, Three, known_or, lane, lanes_of, smaller

_DIFFUSE_AIR_MASS = 3.3  # down and up again
# Table 12.
_FORWARD_MODEL_ERROR = (0.01, 0.03)
_PLANE_PARALLEL_ERROR = 0.1
_OFFSET = 0.02
_SNOW_ERROR = 1000.0
# Our budget.
_NOISE = 0.002


@inline
def _in_bands(images: Three, i: Integers, third: Mask) -> Lanes:
    return lanes_of((images[0][i], images[1][i], where(third, images[2][i], math.nan)))


@inline
def _paths(p: Pixels, columns: Columns, air_mass: Floats, i: Integers) -> tuple[Path, Path]:
    """To the cloud top and to the surface (equations 38 and 39)."""
    column = air.column_at(columns, i)
    ozone = air_mass * air.scalar(column, air.OZONE_DU)
    surface = p.surface_level[i]
    surface_hpa = air.pressure_hpa(surface)
    cloud_hpa = min(p.ir_cloud_pressure[i], surface_hpa)

    def path_to(level: Floats, hpa: Floats) -> Path:
        share = hpa / STANDARD_PRESSURE_HPA
        vapour_cm = air.at_level(column, level, air.WATER_ABOVE)
        return Path(fast.log(air_mass), fast.log(share), fast.log(vapour_cm), ozone, share)

    return path_to(air.level_of_pressure(cloud_hpa), cloud_hpa), path_to(surface, surface_hpa)


@inline
def measurement_variance(settings: Settings, phase: int, observed: Lanes, unevenness: Floats) -> Lanes:
    """Of a reflectance, from table 12's relative errors: summed as in the document, or in quadrature."""
    calibration = settings.calibration_error
    model = _FORWARD_MODEL_ERROR[phase]
    shape = _PLANE_PARALLEL_ERROR * unevenness
    if settings.document_errors:
        sigma = _OFFSET + abs(observed) * (calibration + model + shape)  # equation 63
        return sigma * sigma
    return _NOISE**2 + observed * observed * (calibration**2 + model**2 + shape**2)


@inline
def measure(
    p: Pixels,
    bands: Bands,
    tables: SolarTables,
    columns: Columns,
    settings: Settings,
    i: Integers,
    sight: Sight,
    count: int,
    third: Mask,
) -> tuple[Measured, Floats]:
    """Equations 16 and 17 for `count` bands, the last only where `third`; and a first log depth."""
    air_mass = 1 / sight.cos_sun + 1 / sight.cos_view
    constants = bands.constants
    to_cloud, to_surface = _paths(p, columns, air_mass, i)
    aerosol_above = (to_cloud.air_share / to_surface.air_share) ** 4  # equation 34
    aerosol_phase = atmosphere.aerosol_phase_function(constants, sight)
    above = atmosphere.haze(constants, sight, aerosol_phase, to_cloud.air_share, aerosol_above)
    below = atmosphere.haze(
        constants, sight, aerosol_phase, to_surface.air_share - to_cloud.air_share, 1 - aerosol_above
    )
    gas_above = atmosphere.gas_depth(constants, to_cloud)
    given_albedo = _in_bands(bands.albedo, i, third)
    given = _in_bands(bands.reflectance, i, third) + 0 * given_albedo  # NaN in the bands that are missing
    observed = known_or(given, 0.0) * fast.exp(gas_above + above.absorption * air_mass)
    through = fast.exp(
        gas_above - atmosphere.gas_depth(constants, to_surface) - below.absorption * _DIFFUSE_AIR_MASS
    )
    ground, ground_variance = ground_albedo(p, bands, given_albedo, i)
    sea, colour = (1 - p.land_fraction[i]) * (1 - p.snow_ice_fraction[i]), atmosphere.sea_colour(constants)
    # The built-in albedo is the surface's alone.
    ground += where(bands.albedo_is_default[i], sea, 0.0) * colour
    albedo = smaller(atmosphere.under_haze(below, ground * through), 0.99)

    # The rough correction does for the absorbing bands. The visible band's needs a depth first.
    dark = 1 - smaller(observed, 1.0)
    rough = observed - above.reflectance * dark * dark
    visible_albedo = lane(albedo, 0)
    log_depth = retrieval.depth_at_prior_radius(tables, sight, lane(rough, 0), visible_albedo)
    cloud = reflectance.cloud_state(
        tables, sight.phase, log_depth, batch_of(retrieval.PRIOR_LOG_RADIUS[sight.phase])
    )
    _, diffuse, unscattered = reflectance.sunlit_cloud(tables, sight, cloud, 1, batch_of(True))
    albedos = albedos_with_surface(diffuse, visible_albedo)
    visible, slope = atmosphere.top_of_cloud(lane(observed, 0), above, sight, albedos)

    # What the cloud does not scatter sees the haze's own phase function, and the sea's glint or darkness.
    # The haze sends as much on as it sends back, and that part sees the sea's albedo.
    passed = 1 / (1 + below.depth * (air_mass / 2))
    in_beam = (
        lerp(ground, p.glint_reflectance[i] + colour, sea * passed) * through * passed + below.reflectance
    )
    at_top = lanes_of((visible, lane(rough, 1), lane(rough, 2)))
    at_top -= unscattered * (in_beam - albedo)

    variance = measurement_variance(settings, sight.phase, observed, bands.unevenness[i])
    given_up = settings.drop_visible_over_snow & (p.snow_ice_fraction[i] >= 0.5)
    variance = variance * lanes_of((slope * slope, 1.0, 1.0)) + lanes_of(
        (_SNOW_ERROR**2 * given_up, 0.0, 0.0)
    )
    variance += known_or(0 * given, math.inf)
    sized = ~(math.isnan(lane(given, 1)) & math.isnan(lane(given, 2)))
    albedo_variance = ground_variance * (0.0 if settings.document_errors else 1.0)
    return Measured(at_top, variance, albedo, albedo_variance, count, sized, through), log_depth
