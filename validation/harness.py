"""Running the real chain on simulated cases. Each is one pixel, on its own node of an NWP file."""

import tempfile
from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from goesr import api
from goesr.framework.rtm import levels
from goesr.framework.sensors import load_sensor
from goesr.framework.simd.arrays import Array
from goesr.tables.physics.training import training_set
from validation import truth
from validation.cases import Case, Errors

_NWP_SHAPE = (12, 24)  # nodes a degree apart, from 0°N 0°E
_GAP, _PER_LINE = 6, 100  # cases lie beyond the reach of every neighbourhood
_SOLAR_NOISE = 0.001  # a signal-to-noise ratio of 300 at full scale is 0.003; in orbit it is better
PHASE_CODES = {"water": 1, "ice": 4}


def observe(
    data: Path, cases: Sequence[Case], bands: Collection[str], errors: Errors, seed: int
) -> dict[str, Array]:
    """Brightness temperatures and reflectance factors, with noise and calibration error."""
    random, observed = np.random.default_rng(seed), {}
    for band in bands:
        noise = errors.noise * random.standard_normal(len(cases))
        if load_sensor(cases[0].true.sensor).bands[band].thermal:
            observed[band] = np.array(
                [
                    truth.brightness_temperature(data, c.true, band, n)
                    for c, n in zip(cases, noise, strict=True)
                ]
            )
        else:
            lit = [
                truth.reflectance(data, c.true, band) * np.cos(np.radians(c.true.sun_deg))
                if c.true.sun_deg < 88
                else 0.0
                for c in cases
            ]
            observed[band] = (
                lit * (1 + errors.calibration * random.standard_normal(len(cases))) + _SOLAR_NOISE * noise
            )
    return observed


def _write_nwp(data: Path, path: Path) -> None:
    profiles = training_set(data).profiles
    axes = {
        "time": [truth.TIME_S],
        "level": levels.PRESSURE_HPA,
        "latitude": np.arange(_NWP_SHAPE[0]),
        "longitude": np.arange(_NWP_SHAPE[1]),
    }
    with netCDF4.Dataset(path, "w") as dataset:
        for name, values in axes.items():
            dataset.createDimension(name, len(values))
            dataset.createVariable(name, "f8", (name,))[:] = values
        dataset["time"].units, dataset["level"].units = "seconds since 1970-01-01", "hPa"
        for name, values in (
            ("t", profiles.temperature_k),
            ("q", profiles.vapour_g_kg / (1e3 + profiles.vapour_g_kg)),
        ):
            dataset.createVariable(name, "f4", tuple(axes))[0] = values.T.reshape(-1, *_NWP_SHAPE)
        ozone_kg_m2 = levels.total_ozone_du(profiles.ozone_ppmv) * 2.1415e-5
        dataset.createVariable("tco3", "f4", ("time", "latitude", "longitude"))[0] = ozone_kg_m2.reshape(
            _NWP_SHAPE
        )


def _told(case: Case) -> dict[str, float]:
    world, surface = case.told, {}
    for name, band in load_sensor(world.sensor).bands.items():
        value = 1 - world.reflectivity[name] if band.thermal else world.reflectivity[name]
        surface[f"{band.roles[0]}_{'emissivity' if band.thermal else 'albedo'}"] = value
    return {
        "solar_zenith_angle": world.sun_deg,
        "satellite_zenith_angle": world.view_deg,
        "relative_azimuth_angle": world.azimuth_deg,
        "land_fraction": case.land,
        "land_cover": 10,
        "snow_ice_fraction": case.snow,
        "surface_elevation": float(world.at(world.air.height_m, world.surface)),
        "skin_temperature": world.skin_k,
        "nwp_weight": 1.0,
        **surface,
        **case.supplied,
    }


def retrieve(
    data: Path,
    cases: Sequence[Case],
    observed: Mapping[str, Array],
    settings: Mapping[str, Any] | None = None,
    supplied: Mapping[str, Any] | None = None,
    tell_phase: bool = True,
    tell_mask: bool = True,
    side: int = 1,
) -> dict[str, Array]:
    """Every product for every case. Each fills a square of `side` pixels, whose middle is returned.

    A band that is `observed` on (case, column) changes across the square.
    """
    line, column = ((_GAP + side) * each for each in np.divmod(np.arange(len(cases)), _PER_LINE))

    def image(values: Any) -> Array:
        spread = np.full((line.max() + side, column.max() + side), np.nan, np.float32)
        for down, across in np.ndindex(side, side):
            spread[line + down, column + across] = values[:, across] if np.ndim(values) == 2 else values
        return spread

    told, world = [_told(case) for case in cases], cases[0].true
    fields: dict[str, Any] = {name: [each[name] for each in told] for name in told[0]}
    if tell_mask:
        fields["cloud_mask"] = [3 * bool(case.true.clouds) for case in cases]
    if tell_mask and tell_phase:
        fields["cloud_phase"] = [PHASE_CODES[case.cloud.phase] if case.true.clouds else 0 for case in cases]
    fields |= supplied or {}
    place = map(image, np.divmod([case.profile for case in cases], _NWP_SHAPE[1]))
    bands, given = ({name: image(values) for name, values in group.items()} for group in (observed, fields))
    scene = api.Image(
        world.sensor, world.platform, datetime.fromtimestamp(truth.TIME_S, UTC), *place, bands, given
    )  # type: ignore[call-arg]
    with tempfile.TemporaryDirectory() as folder:
        _write_nwp(data, Path(folder) / "nwp.nc")
        products = api.process(
            scene, settings={"nwp.paths": folder, "nwp.required": True, **(settings or {})}
        )
    return {name: values[line + side // 2, column + side // 2] for name, values in products.fields.items()}


def true_optics(cases: Sequence[Case]) -> tuple[Array, Array]:
    return np.array([case.cloud.depth for case in cases]), np.array([case.cloud.radius_um for case in cases])


def rms(values: Array) -> float:
    return float(np.sqrt(np.nanmean(np.square(values))))


def within_one_sigma(found: Mapping[str, Array], name: str, true: Array) -> float:
    """Per cent."""
    error, sigma = np.abs(found[name] - true), found[f"{name}_uncertainty"]
    return 100 * float(np.mean((error <= sigma)[np.isfinite(error + sigma)]))


def optics_errors(
    cases: Sequence[Case], found: Mapping[str, Array], depth_name: str = "cloud_optical_depth"
) -> dict[str, float]:
    """In per cent, but for the radius in µm."""
    depth, radius_um = true_optics(cases)
    depth_error, radius_error = (
        100 * (found[depth_name] / depth - 1),
        found["cloud_particle_size"] - radius_um,
    )
    return {
        "retrieved %": 100 * float(np.isfinite(depth_error).mean()),
        "depth bias %": float(np.nanmean(depth_error)),
        "depth scatter %": float(np.nanstd(depth_error)),
        "depth rms %": rms(depth_error),
        "radius bias µm": float(np.nanmean(radius_error)),
        "radius scatter µm": float(np.nanstd(radius_error)),
        "radius rms %": rms(100 * radius_error / radius_um),
        "depth in 1σ %": within_one_sigma(found, depth_name, depth),
        "radius in 1σ %": within_one_sigma(found, "cloud_particle_size", radius_um),
    }
