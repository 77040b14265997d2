"""Running a config, and processing one scene in memory."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np

from goesr.api.products import Description, Products
from goesr.config.errors import ConfigError, InputError
from goesr.config.loading import load_config
from goesr.config.schema import Config
from goesr.config.values import did_you_mean, parse_time
from goesr.framework.engine.chain import Chain, build_chain
from goesr.framework.files.limits import check_size
from goesr.framework.operations.reporting import Report
from goesr.framework.scene.fields import AZIMUTH_FIELDS
from goesr.framework.scene.opened import Geostationary, Radiometry, Scene, Swath, lines_of
from goesr.framework.sensors import Sensor, load_sensor
from goesr.framework.simd.arrays import Array

if TYPE_CHECKING:
    import satpy

    from goesr.framework.engine.passes import Finished
    from goesr.framework.engine.processor import Processor

Paths: TypeAlias = str | Path | Sequence[str | Path]


@dataclass(frozen=True)
class Image:
    """A scene held in arrays of one shape, with NaN for missing values.

    `bands` are brightness temperatures in K and reflectance factors (0 to 1, not divided by the sun's
    cosine). `fields` replace ours. Give `satellite_longitude` for a geostationary imager, or the angles
    among `fields`.
    """

    sensor: str
    platform: str
    time: datetime | str
    latitude: Array
    longitude: Array
    bands: Mapping[str, Array]
    fields: Mapping[str, Array] = field(default_factory=dict)
    satellite_longitude: float | None = None


def _config(config: str | Path | None, inputs: Paths | None, settings: Mapping[str, Any] | None) -> Config:
    return load_config(config, {**(settings or {}), **({} if inputs is None else {"inputs": inputs})})


def run(
    config: str | Path | None = None, inputs: Paths | None = None, settings: Mapping[str, Any] | None = None
) -> Report:
    """Do what `goesr-run` does. `settings` has the dotted keys of `--set`. A failed scene does not raise."""
    from goesr.framework.operations.runner import Runner

    return Runner(_config(config, inputs, settings)).run()


def _scene_of(image: Image, known_fields: Sequence[str]) -> Scene:
    sensor, shape = load_sensor(image.sensor.lower()), np.shape(image.latitude)
    check_size(shape, "latitude")
    for given, known in ((image.bands, list(sensor.bands)), (image.fields, known_fields)):
        for name in (each for each in given if each not in known):
            raise InputError(f"image: unknown name {name!r}{did_you_mean(name, known)}")
    arrays = {"latitude": image.latitude, "longitude": image.longitude, **image.bands, **image.fields}
    for name in (name for name, values in arrays.items() if np.shape(values) != shape):
        raise InputError(f"image: {name} has the shape {np.shape(arrays[name])}, but latitude has {shape}")
    if image.satellite_longitude is None and "satellite_zenith_angle" not in image.fields:
        raise InputError("image: give satellite_longitude, or satellite_zenith_angle among the fields")
    lines = {
        name: lines_of(np.ma.filled(np.ma.asarray(values, np.float32), np.nan))
        for name, values in arrays.items()
    }
    try:
        time = parse_time(image.time)
    except ValueError as error:
        raise InputError(f"image: time: {error}") from None
    grid = Swath(shape, lines["latitude"], lines["longitude"])
    bands, fields = ({name: lines[name] for name in group} for group in (image.bands, image.fields))
    satellite = None if image.satellite_longitude is None else (0.0, image.satellite_longitude, 35786e3)
    platform, final = sensor.platform_named(image.platform, "image"), Radiometry(nominal=False)
    return Scene(sensor, platform, "", time, time, grid, bands, fields, satellite, radiometry=final)


def _is_satpy_scene(scene: object) -> bool:
    """Without importing satpy: whoever has a Scene has done so."""
    return isinstance(scene, getattr(sys.modules.get("satpy"), "Scene", ()))


def _in_memory(scene: Any, chain: Chain, config: Config) -> Scene:
    from goesr.framework.readers.satpy_scene import open_satpy_scene

    def bands_in_use(sensor: Sensor) -> set[str]:
        asked_for = (sensor.band_for(name.partition("_")[0]) for name in config.products.extra_variables)
        return chain.bands_of(sensor) | set(filter(None, asked_for))

    if isinstance(scene, Image):
        return _scene_of(scene, [*chain.fields, *AZIMUTH_FIELDS])
    return open_satpy_scene(scene, bands_in_use)


def _collected(processor: "Processor") -> Products:
    from goesr.framework.engine.field_store import DTYPES
    from goesr.framework.output import metadata

    scene, written = processor.scene, {each.name: each for each in processor.plan.written}
    fixed = scene.grid if isinstance(scene.grid, Geostationary) else None
    arrays = {name: np.empty(scene.grid.shape, DTYPES[each.kind]) for name, each in written.items()}
    if fixed is None:
        arrays |= {name: np.empty(scene.grid.shape, np.float32) for name in ("latitude", "longitude")}

    def keep(segment: "Finished") -> None:
        for name, values in arrays.items():
            values[segment.place.slices] = segment[name]

    list(processor.run(keep))
    about = metadata.common_attributes(scene, metadata.PRODUCT_TITLE) | {
        "history": "made by goesr.api.process"
    }
    described = Description(
        written,
        fixed or (arrays["latitude"], arrays["longitude"]),
        scene.start,
        {key: value for key, value in about.items() if not key.startswith("format_")},
        metadata.satpy_attributes(scene),
    )
    fields = {name: arrays[name] for name in written}
    return Products(fields, metadata.record_attributes(scene), tuple(scene.record.errors), described)


def process(
    scene: "Paths | Image | satpy.Scene",
    config: str | Path | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Products:
    """Process one scene, given as files, as arrays or as a satpy Scene, and write nothing."""
    from goesr.framework.operations.discovery import Discovery, list_inputs
    from goesr.framework.operations.grouping import Group
    from goesr.framework.operations.opening import open_files, processor_for
    from goesr.framework.operations.remote import RemoteStore
    from goesr.framework.operations.state import State
    from goesr.framework.readers.identity import Identity

    in_memory = isinstance(scene, Image) or _is_satpy_scene(scene)
    loaded = _config(config, () if in_memory else cast(Paths, scene), settings)
    chain = build_chain(loaded)
    with closing(RemoteStore(loaded)) as store, closing(State(None)) as state:
        discovery, listing = Discovery(loaded, state, store), list_inputs(loaded, store)
        if in_memory:
            opened = _in_memory(scene, chain, loaded)
            identity = Identity(
                "memory", opened.sensor.name, opened.platform, "", opened.start.timestamp(), ""
            )
            (job,) = discovery.jobs(listing, [Group(opened.name, identity, (), ())])
        else:
            if len(jobs := discovery.jobs(listing)) != 1:
                raise ConfigError(
                    f"{', '.join(loaded.inputs[:3])}: {len(jobs)} scenes here, but process takes one"
                )
            job, opened = jobs[0], open_files(jobs[0], chain, store)
        return _collected(processor_for(opened, job, loaded, chain, store))
