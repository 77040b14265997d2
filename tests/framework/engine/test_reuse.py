"""What is kept, what is freed and what is never read: none of it may change the products."""

from unittest.mock import patch

import numpy as np
import pytest

from goesr import api
from goesr.config.errors import InputError
from goesr.config.schema import Config
from goesr.framework.engine import processor
from goesr.framework.engine.chain import build_chain, plan_scene
from goesr.framework.engine.providers import buffers
from goesr.framework.readers.tiles import Tiles
from goesr.framework.scene import geometry
from goesr.framework.scene.grid_memory import GridMemory, lines_key
from goesr.framework.scene.opened import Geostationary, Part, Record
from goesr.framework.surface import builtin
from goesr.tables.simulation.sample import write_sample

GEOMETRY = ("latitude", "longitude", "satellite_zenith_angle", "solar_zenith_angle", "surface_elevation")


def test_a_later_scene_reuses_the_geometry_and_gives_the_same_products(tmp_path, monkeypatch):
    write_sample(tmp_path, shape=(30, 40), scenes=2)
    files = sorted((tmp_path / "abi").glob("*.nc"))
    starts = sorted({path.name.split("_")[3] for path in files})
    earlier, later = ([path for path in files if f"_{start}_" in path.name] for start in starts)

    def process(scene, memory):
        for module in (processor, buffers):
            monkeypatch.setattr(module, "GRID_MEMORY", memory)
        with (
            patch.object(geometry, "navigate", wraps=geometry.navigate) as place,
            patch.object(builtin, "ground_at", wraps=builtin.ground_at) as ground,
        ):
            found = api.process(scene, settings={"products.extra_variables": GEOMETRY, "segment_lines": 20})
        return found, [spy.call_count for spy in (place, ground)]

    memory = GridMemory()
    afresh, computed = process(later, GridMemory(most_bytes=0))
    first, _ = process(earlier, memory)
    reused, computed_again = process(later, memory)
    assert min(computed) > 0 and computed_again == [0, 0]
    assert not np.array_equal(first["solar_zenith_angle"], reused["solar_zenith_angle"])
    for name, values in afresh.fields.items():
        np.testing.assert_array_equal(reused[name], values, name)


def test_other_lines_and_other_projections_are_told_apart():
    x, y = np.linspace(0, 0.01, 4), np.linspace(0.02, 0, 6)

    def key(x=x, longitude_deg=-75.0, sweep="x", lines=(0, 3)):
        return lines_key(Geostationary(x, y, longitude_deg, 35786e3, 6378e3, 6357e3, sweep), *lines)

    assert key() == key(x=x.copy())
    assert len({key(), key(x=x + 1e-6), key(longitude_deg=-137.0), key(sweep="y"), key(lines=(1, 4))}) == 5


def test_grid_memory_is_bounded_and_forgets_grids_that_stop_coming():
    memory, block = GridMemory(most_bytes=50_000_000), (np.empty(20_000_000, np.uint8),)
    for _ in range(2):
        memory.begin_scene((3712, 3712))
        for segment in range(4):
            memory.recall(segment, lambda: block)
        assert memory.held_bytes == 40_000_000
    for _ in range(40):
        memory.begin_scene((3712, 3712))
        assert memory.recall(0, lambda: pytest.fail("it was held")) is block
    assert memory.held_bytes == 20_000_000
    memory.begin_scene((5424, 5424))
    memory.recall(1, lambda: block)
    assert memory.held_bytes == 0


def test_the_plan_frees_a_field_after_its_last_reader():
    config = Config()
    plan = plan_scene(build_chain(config), config, {}, (), ())
    names = [link.plugin.name for link in plan.links]

    def freed_after(field):
        return next((name for name, spent in zip(names, plan.spent, strict=True) if field in spent), None)

    assert freed_after("ir_cloud_pressure") == "ncomp"
    assert freed_after("vis064") == freed_after("vis064_albedo") == "surface_solar"
    assert (
        freed_after("cloud_mask")
        is freed_after("dcomp_optical_depth")
        is freed_after("surface_level")
        is None
    )


def test_tiles_are_decoded_once_and_only_where_wanted():
    image, decoded, record = np.arange(70, dtype=np.float32).reshape(7, 10), [], Record()

    def decode(lines, columns):
        decoded.append((lines.start, columns.start))
        if decoded[-1] == (6, 8):
            raise InputError("damaged")
        return image[lines, columns]

    tiles = Tiles(decode, image.shape, (3, 4), record)
    part = tiles.where_wanted(Part(1, 4, np.arange(10) == 5))
    np.testing.assert_array_equal(part, np.where(np.arange(10) // 4 == 1, image[1:4], np.nan))
    assert sorted(decoded) == [(0, 4), (3, 4)]
    whole = tiles(0, 7)
    image[6:, 8:] = np.nan
    np.testing.assert_array_equal(whole, image)
    assert len(decoded) == 9 and record.errors == ["damaged"]
    tiles.release(5)
    np.testing.assert_array_equal(tiles(5, 7), image[5:])
    assert len(decoded) == 9
    np.testing.assert_array_equal(tiles(2, 7), image[2:])
    assert sorted(decoded[9:]) == [(top, left) for top in (0, 3) for left in (0, 4, 8)]
