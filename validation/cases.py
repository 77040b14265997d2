"""Random cases: what the processor is told, and a true world that differs from it by the input errors."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from goesr.framework.rtm import levels
from goesr.framework.rtm.levels import LEVEL_COUNT, LOG_PRESSURE, Profiles
from goesr.framework.sensors import load_sensor
from goesr.framework.simd.arrays import Array
from goesr.tables.physics.training import training_set
from validation.clouds import Cloud
from validation.truth import World

DAY_ROLES = ("vis064", "nir160", "nir225")
NIGHT_ROLES = ("ir039", "ir085", "ir110", "ir120", "ir133")
ESTIMATOR_THERMAL_ROLES = ("ir039", "wv062", "wv069", "wv073", "ir085", "ir104", "ir110", "ir120", "ir133")
ESTIMATOR_SUNLIT_ROLES = ("vis064", "nir138", "nir160", "nir225")
RADIUS_RANGE_UM = {"water": (5.0, 20.0), "ice": (10.0, 50.0)}
_LEVELS = np.arange(LEVEL_COUNT)
# Land's albedo over that in the red, and one minus its emissivity.
_LAND_OVER_RED = {"nir086": 0.18, "nir138": 0.18, "nir160": 0.15, "nir225": 0.06}
_LAND_REFLECTIVITY = {"ir039": 0.07, "ir085": 0.05}


def bands_of(sensor: str, roles: Collection[str] | None = None) -> list[str]:
    """Those that have one of `roles`; by default, all."""
    bands = load_sensor(sensor).bands
    return [name for name, band in bands.items() if roles is None or set(band.roles) & set(roles)]


@dataclass(frozen=True)
class Errors:
    """One sigma of each input error. The defaults are NCOMP's (4.2.2), DCOMP's (table 12) and ours."""

    skin_k: float = 2.5
    emissivity: float = 0.02
    humidity: float = 0.15
    temperature_k: float = 0.0  # of the profile
    calibration: float = 0.05  # of each solar band, independently
    albedo: tuple[float, float] = (0.01, 0.15)  # absolute and relative
    aerosol: float = 0.5  # of its logarithm
    noise: float = 1.0  # in units of the specification


USUAL_ERRORS = Errors()
ESTIMATOR_ERRORS = Errors(emissivity=0.005, temperature_k=1.0, calibration=0.03, noise=0.7)
NO_ERRORS = Errors(0.0, 0.0, 0.0, 0.0, 0.0, (0.0, 0.0), 0.0, 0.0)


@dataclass(frozen=True)
class Case:
    profile: int
    told: World
    true: World
    land: float = 1.0
    snow: float = 0.0
    supplied: dict[str, float] = field(default_factory=dict)

    @property
    def cloud(self) -> Cloud:
        """The highest."""
        return self.true.clouds[0]

    @property
    def column_depth(self) -> float:
        return sum(cloud.depth for cloud in self.true.clouds)

    def water_path_g_m2(self, phase: str) -> float:
        return sum(cloud.water_path_g_m2 for cloud in self.true.clouds if cloud.phase == phase)

    def with_clouds(self, *clouds: Cloud) -> "Case":
        return replace(self, true=replace(self.true, clouds=clouds))

    def under_sun(self, sun_deg: float) -> "Case":
        return replace(
            self, told=replace(self.told, sun_deg=sun_deg), true=replace(self.true, sun_deg=sun_deg)
        )


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def clear_world(
    data: Path,
    profile: int,
    random: np.random.Generator,
    land: bool,
    sun_deg: float,
    view_deg: float,
    sensor: str = "abi",
) -> World:
    chosen, red, reflectivity = training_set(data), random.uniform(0.04, 0.2), {}
    for name, band in load_sensor(sensor).bands.items():
        if band.thermal:
            reflectivity[name] = _LAND_REFLECTIVITY.get(band.roles[0], 0.03) if land else 0.02
        else:
            on_land = red * min(band.wavelength_um / 0.64, 1) ** 2 + _LAND_OVER_RED.get(band.roles[0], 0.0)
            reflectivity[name] = on_land if land else 0.04
    air = Profiles(*(each[profile].astype(float) for each in chosen.profiles))
    surface = (float(chosen.surface_level[profile]), float(chosen.skin_temperature_k[profile]))
    return World(air, *surface, reflectivity, (), sun_deg, view_deg, random.uniform(0, 180), sensor=sensor)


def _smooth_noise(random: np.random.Generator) -> Array:
    """Unit variance on every level, correlated over about 2 km."""
    nodes = np.arange(np.log(0.005), 7.6, 0.25)
    weights = np.exp(-0.5 * ((LOG_PRESSURE[:, None] - nodes) / 0.18) ** 2)
    return weights @ random.standard_normal(len(nodes)) / np.linalg.norm(weights, axis=1)


def perturbed_air(air: Profiles, errors: Errors, random: np.random.Generator) -> Profiles:
    temperature = air.temperature_k + errors.temperature_k * _smooth_noise(random)
    vapour = air.vapour_g_kg * np.exp(errors.humidity * random.standard_normal())
    return Profiles(temperature, vapour, air.ozone_ppmv, levels.heights_m(temperature, vapour))


def perturbed(world: World, errors: Errors, random: np.random.Generator) -> World:
    """Land's emissivity errs band by band; its albedo errs in each band too."""

    def reflectivity(band: str, told: float) -> float:
        sigma = (
            errors.emissivity
            if load_sensor(world.sensor).bands[band].thermal
            else np.hypot(errors.albedo[0], errors.albedo[1] * min(told, 1 - told))
        )
        return float(np.clip(told + sigma * random.standard_normal(), 0, 0.99))

    return replace(
        world,
        air=perturbed_air(world.air, errors, random),
        skin_k=world.skin_k + errors.skin_k * random.standard_normal(),
        reflectivity={band: reflectivity(band, told) for band, told in world.reflectivity.items()},
        aerosol_depth=world.aerosol_depth * np.exp(errors.aerosol * random.standard_normal()),
    )


def level_at_height(world: World, height_m: float) -> float:
    return float(np.interp(-height_m, -world.air.height_m, _LEVELS))


def cloud_below(
    world: World, phase: str, depth: float, radius_um: float, top: float, random: np.random.Generator
) -> Cloud:
    """Water holds 0.1 to 0.6 g m-3, and is at most 3 km thick. Ice is 0.5 to 2.5 km thick."""
    water_m = min(2 / 3 * depth * radius_um / log_uniform(random, 0.1, 0.6), 3000.0)
    thickness_m = water_m if phase == "water" else random.uniform(500, 2500)
    base = level_at_height(world, float(world.at(world.air.height_m, top)) - thickness_m)
    return Cloud(phase, depth, radius_um, top, min(base, world.surface))


def random_cloud(
    world: World,
    phase: str,
    depths: tuple[float, float],
    random: np.random.Generator,
    heights_m: tuple[float, float] = (1000, 5000),
) -> Cloud | None:
    """Water within `heights_m` of the ground and above 245 K; ice from the tropopause down to 245 K."""
    ground_m = float(world.at(world.air.height_m, world.surface))
    if phase == "water":
        top = level_at_height(world, ground_m + random.uniform(*heights_m))
    else:
        tropopause = levels.tropopause_level(world.air.temperature_k[None], world.air.height_m[None])[0]
        top = random.uniform(tropopause + 1, max(level_at_height(world, ground_m + 4000), tropopause + 1))
    if (world.at(world.air.temperature_k, top) > 245) != (phase == "water"):
        return None
    return cloud_below(
        world, phase, log_uniform(random, *depths), log_uniform(random, *RADIUS_RANGE_UM[phase]), top, random
    )


def clear_case(
    data: Path,
    random: np.random.Generator,
    sun_deg: tuple[float, float],
    view_deg: tuple[float, float],
    errors: Errors,
    sensor: str,
) -> Case:
    """Over a training profile that is warmer than 265 K at the ground; half have a dark, sea-like surface."""
    profile = int(random.choice(np.flatnonzero(training_set(data).skin_temperature_k > 265)))
    angles = (random.uniform(*sun_deg), random.uniform(*view_deg))
    told = clear_world(data, profile, random, random.random() < 0.5, *angles, sensor)
    return Case(profile, told, perturbed(told, errors, random))


def random_cases(
    data: Path,
    phase: str,
    count: int,
    seed: int,
    depths: tuple[float, float],
    sun_deg: tuple[float, float],
    view_deg: tuple[float, float],
    errors: Errors = USUAL_ERRORS,
    heights_m: tuple[float, float] = (1000, 5000),
    sensor: str = "abi",
) -> list[Case]:
    """One uniform cloud in each, as the retrievals assume. `skies` has clouds that are not."""
    random, cases = np.random.default_rng(seed), []
    while len(cases) < count:
        case = clear_case(data, random, sun_deg, view_deg, errors, sensor)
        if cloud := random_cloud(case.true, phase, depths, random, heights_m):
            cases.append(case.with_clouds(cloud))
    return cases


def radiating_level(case: Case) -> float:
    """Where the upper cloud emits on average at 11 µm, at which it absorbs about half of its depth."""
    cloud, way_down = case.cloud, np.linspace(0, 1, 201)
    emitted = -np.diff(np.exp(-cloud.depth_above(way_down) / 2 / np.cos(np.radians(case.true.view_deg))))
    mean_way = np.average((way_down[:-1] + way_down[1:]) / 2, weights=emitted)
    return cloud.top + (cloud.base - cloud.top) * float(mean_way)


def radiating_temperature_k(case: Case) -> float:
    return float(case.true.at(case.true.air.temperature_k, radiating_level(case)))


def true_top(case: Case) -> dict[str, float]:
    """Where the highest cloud's particles end, by the products' names."""
    world, top = case.true, case.cloud.top
    return {
        "cloud_top_height": float(world.at(world.air.height_m, top)),
        "cloud_top_temperature": float(world.at(world.air.temperature_k, top)),
        "cloud_top_pressure": float(world.pressure_hpa(top)),
    }
