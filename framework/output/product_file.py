"""The product file. netCDF lays it out; the workers' deflated chunks then go in directly."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, Literal, NamedTuple

import h5py
import netCDF4
import numpy as np

from goesr.framework.engine.passes import Finished
from goesr.framework.engine.processor import Processor
from goesr.framework.files.atomic import atomic_file, output_error, start_flushing
from goesr.framework.files.netcdf import LIBRARY_LOCK
from goesr.framework.output import metadata
from goesr.framework.output.imagery import ImageryWriter
from goesr.framework.output.packing import Packed, Tally, chunk_shape, deflated_chunks, to_codes
from goesr.framework.scene.fields import DAY_LIMIT_DEG, NIGHT_LIMIT_DEG
from goesr.framework.scene.opened import Geostationary
from goesr.framework.scene.window import Window

_COORDINATES = {"latitude": "degrees_north", "longitude": "degrees_east"}


class _PackedSegment(NamedTuple):
    place: Window
    fields: dict[str, Packed]
    light: dict[str, int]


@contextmanager
def writing_netcdf(path: Path, shown: Path, mode: Literal["w", "a"] = "w") -> Iterator[Any]:
    """The netCDF library reports a full disk as a RuntimeError."""
    with LIBRARY_LOCK:
        try:
            with netCDF4.Dataset(path, mode) as dataset:
                yield dataset
        except RuntimeError as error:
            raise output_error(shown, error) from error
        except PermissionError as error:  # it calls any failure to create that, though the file is ours
            raise output_error(shown, RuntimeError("netCDF cannot create it")) from error


def add_fixed_grid(dataset: Any, grid: Geostationary) -> None:
    mapping = dataset.createVariable(metadata.GRID_MAPPING, "i4")
    mapping.setncatts(metadata.grid_mapping_attributes(grid))
    for axis, angles in (("y", grid.y), ("x", grid.x)):
        variable = dataset.createVariable(axis, "f8", (axis,))
        variable.setncatts(metadata.axis_attributes(axis))
        variable[:] = angles * grid.height_m


def _lay_out(dataset: Any, processor: Processor, chunk: tuple[int, int]) -> None:
    scene, written = processor.scene, {field.name: field for field in processor.plan.written}
    dataset.setncatts(metadata.common_attributes(scene, metadata.PRODUCT_TITLE))
    dataset.createDimension("y", scene.grid.shape[0])
    dataset.createDimension("x", scene.grid.shape[1])
    storage = {
        "zlib": True,
        "complevel": processor.config.products.compression_level,
        "shuffle": True,
        "chunksizes": chunk,
    }
    if isinstance(scene.grid, Geostationary):
        add_fixed_grid(dataset, scene.grid)
    for name in _coordinates(processor):
        variable = dataset.createVariable(name, "f4", ("y", "x"), fill_value=np.nan, **storage)
        variable.setncatts({"standard_name": name, "units": _COORDINATES[name]})
    for name, field in written.items():
        if name not in _COORDINATES:
            fill = metadata.FILL_VALUES.get(field.kind, False)
            variable = dataset.createVariable(
                name, metadata.STORED_TYPES[field.kind], ("y", "x"), fill_value=fill, **storage
            )
            variable.setncatts(metadata.field_attributes(field) | metadata.satpy_attributes(scene))


def _coordinates(processor: Processor) -> list[str]:
    asked = processor.config.products.extra_variables
    return [
        name for name in _COORDINATES if name in asked or not isinstance(processor.scene.grid, Geostationary)
    ]


def _pack(
    processor: Processor, chunk: tuple[int, int], imagery: ImageryWriter, segment: Finished
) -> _PackedSegment:
    imagery.take(segment)
    level, plan = processor.config.products.compression_level, processor.plan
    fields = {
        name: Packed(deflated_chunks(segment[name], chunk, level), Tally())
        for name in _coordinates(processor)
    }
    written = {field.name for field in plan.written}
    for field in (each for each in (*plan.written, *plan.summarised) if each.name not in _COORDINATES):
        values, cut = segment.uncut(field.name) if field.kind == "quantity" else (segment[field.name], None)
        codes, tally = to_codes(field, values, cut)
        fields[field.name] = Packed(
            deflated_chunks(codes, chunk, level) if field.name in written else [], tally
        )
    sun = segment.processed("solar_zenith_angle")
    day, lit, seen = (int(np.count_nonzero(sun < limit)) for limit in (DAY_LIMIT_DEG, NIGHT_LIMIT_DEG, 181))
    return _PackedSegment(segment.place, fields, {"day": day, "twilight": lit - day, "night": seen - lit})


def write_product(
    processor: Processor,
    path: Path,
    shown: Path,
    attributes: Mapping[str, Any],
    after_segment: Callable[[], None],
) -> dict[str, Any]:
    """Process the scene into `path`, which errors call `shown`. Returns the global attributes added last."""
    chunk = chunk_shape(processor.scene.grid.shape, processor.segment_lines)
    imagery = ImageryWriter(processor)
    tallies: dict[str, Tally] = defaultdict(Tally)
    light = Counter(dict.fromkeys(("day", "twilight", "night"), 0))
    with closing(processor.run(partial(_pack, processor, chunk, imagery))) as segments:
        first = next(segments)  # so that the file is laid out while the other workers are busy
        with writing_netcdf(path, shown) as dataset:
            _lay_out(dataset, processor, chunk)
            imagery.lay_out(dataset)
        with chunk_store(path, shown) as store:
            for segment in chain([first], segments):
                light.update(segment.light)
                for name, (chunks, tally) in segment.fields.items():
                    tallies[name].add(tally)
                    for index, data in enumerate(chunks):
                        store(name, (segment.place.top, segment.place.left + index * chunk[1]), data)
                start_flushing(path)
                after_segment()
            imagery.store(store, processor.config.products.compression_level)

    plan = processor.plan
    last = metadata.illumination(light) | metadata.record_attributes(processor.scene) | dict(attributes)
    last["algorithms"] = (
        " ".join(f"{link.plugin.name}:{link.plugin.version}" for link in plan.links) or "none"
    )
    last["variables_not_due"] = " ".join(plan.not_due) or "none"
    for field in (each for each in (*plan.written, *plan.summarised) if each.name not in _COORDINATES):
        last |= metadata.statistics(field, tallies[field.name])
    if "cloud_mask_counts" in last:
        last["cloudy_pixel_count"] = last["cloud_mask_counts"][2:].sum(dtype=np.int32)
    with writing_netcdf(path, shown, "a") as dataset:
        dataset.setncatts(last)
    return last


@contextmanager
def chunk_store(path: Path, shown: Path) -> Iterator[Callable[[str, tuple[int, ...], bytes], None]]:
    """Yield a function that puts a deflated chunk, with its variable and corner, into a laid-out file."""
    file = h5py.File(path, "r+", locking=False)
    datasets: dict[str, Any] = {}

    def store(name: str, corner: tuple[int, ...], data: bytes) -> None:
        try:
            if name not in datasets:
                datasets[name] = file[name].id
            datasets[name].write_direct_chunk(corner, data)
        except (OSError, RuntimeError) as error:
            raise output_error(shown, error) from error

    try:
        yield store
    finally:
        try:
            file.close()
        except (OSError, RuntimeError) as error:
            raise output_error(shown, error) from error


@contextmanager
def new_netcdf(path: Path, owner: str, attributes: dict[str, Any]) -> Iterator[Any]:
    with atomic_file(path, owner) as partial, writing_netcdf(partial, path) as dataset:
        dataset.setncatts(attributes)
        yield dataset
