"""Daily means on a latitude-longitude grid. Each file keeps exact sums, so new scenes are simply added."""

import logging
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from goesr.config.errors import InputError
from goesr.framework.arrays import Array
from goesr.framework.netcdf import open_netcdf
from goesr.framework.output.gridding import CellGrid, add_map
from goesr.framework.output.reading import ProductFile
from goesr.framework.output.side_products import new_netcdf

# Sums count these steps, which makes them whole numbers and so independent of the order of the scenes.
_STEPS = {
    "cloud_fraction": ("1", 1.0),
    "cloud_top_temperature": ("K", 0.01),
    "cloud_top_pressure": ("hPa", 0.1),
    "cloud_top_height": ("m", 1.0),
    "cloud_optical_depth": ("1", 0.005),
    "cloud_particle_size": ("um", 0.01),
    "liquid_water_path": ("g m-2", 0.05),
    "ice_water_path": ("g m-2", 0.05),
    "olr": ("W m-2", 0.05),
}
_DEPTH_DEPENDENT = ("cloud_optical_depth", "liquid_water_path", "ice_water_path")
log = logging.getLogger(__name__)


def _values(product: ProductFile, name: str, span: tuple[int, int]) -> Array | None:
    if (source := product.variables.get("cloud_mask" if name == "cloud_fraction" else name)) is None:
        return None
    values = source.values(*span)
    if name == "cloud_fraction":
        return values // 2
    if name in _DEPTH_DEPENDENT and (quality := product.variables.get("cloud_optics_quality")):
        values[
            quality.stored(*span) == quality.attributes["flag_meanings"].split().index("depth_is_lower_bound")
        ] = np.nan
    return values


def _add_scene(product: ProductFile, grid: CellGrid, sums: dict[str, Array]) -> None:
    for span in product.spans():
        cells = grid.cells(*product.place(*span))
        for name, (_, step) in _STEPS.items():
            if (values := _values(product, name, span)) is not None:
                good = np.isfinite(values)
                sums[f"{name}_count"] += grid.total(cells[good])
                sums[f"{name}_sum"] += grid.total(cells[good], np.rint(values[good].astype(float) / step))


def _update(path: Path, scenes: list[Path], grid: CellGrid) -> None:
    marks = {f"{scene.name}@{scene.stat().st_mtime_ns}": scene for scene in scenes}
    sums = {f"{name}_{part}": np.zeros(grid.shape) for name in _STEPS for part in ("count", "sum")}
    included: set[str] = set()
    with suppress(InputError), open_netcdf(path) as dataset:
        before = set(dataset.scenes.split())
        # A scene that was redone has to come out again, which means starting afresh. One that was deleted stays.
        redone = {mark.partition("@")[0] for mark in before - set(marks)} & {scene.name for scene in scenes}
        if not redone and dataset["olr_sum"].shape == grid.shape:
            if set(marks) <= before:
                return
            included, sums = before, {name: np.asarray(dataset[name][:], float) for name in sums}
    for mark in sorted(set(marks) - included):
        _add_scene(ProductFile(marks[mark]), grid, sums)
    first = ProductFile(scenes[0]).attributes
    attributes = {
        key: first[key]
        for key in (
            "Conventions",
            "source",
            "history",
            "format_version",
            "platform_name",
            "sensor",
            "simulated",
        )
        if key in first
    }
    attributes |= {
        "title": "Daily mean cloud properties and OLR",
        "date": first["time_coverage_start"][:10],
        "scenes": "\n".join(sorted({*marks, *included})),
    }
    with new_netcdf(path, "daily", attributes) as dataset:
        grid.add_axes(dataset)
        for name, (units, step) in _STEPS.items():
            count, total, label = sums[f"{name}_count"], sums[f"{name}_sum"], name.replace("_", " ")
            add_map(
                dataset,
                name,
                step * total / np.where(count > 0, count, np.nan),
                "f4",
                units=units,
                long_name=f"mean {label}",
            )
            add_map(dataset, f"{name}_count", count, "i4", units="1", long_name=f"pixels in the mean {label}")
            add_map(
                dataset,
                f"{name}_sum",
                total,
                "f8",
                units="1",
                long_name=f"sum of {label}, in steps of {step:g} {units}",
            )
    log.info("wrote %s from %d scene(s)", path, len({*marks, *included}))


def update_daily_means(days: Mapping[Path, str], output: Path, step_deg: float) -> None:
    """`days` gives each product file's UTC date. There is one file for each day, platform and sector."""
    groups = defaultdict(list)
    for scene, day in sorted(days.items()):
        groups[f"{scene.stem.rsplit('-', 2)[0]}-{day.replace('-', '')}.nc"].append(scene)
    for name, scenes in groups.items():
        _update(output / "daily" / name, scenes, CellGrid(step_deg))
