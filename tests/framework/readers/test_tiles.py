"""A band reads the same however its file is cut into chunks."""

import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from goesr.framework.engine.spool import Spool
from goesr.framework.files import chunks
from goesr.framework.readers.tiles import Strips, Tiles
from goesr.framework.readers.views import Coarsened, Converted
from goesr.framework.scene.opened import Part, Record, Swath, lines_of, read_part
from goesr.framework.scene.window import Window, cropped_grid
from tests.framework.readers.abi_files import FACTORS, SHAPE, write_band
from tests.framework.readers.running import band, opened

xarray = pytest.importorskip("xarray")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize(("number", "least", "most"), [(2, 0, 1), (5, 0, 1), (14, 200, 300)])
def test_many_small_tiles_give_the_whole_image(number, least, most, shuffle, tmp_path, monkeypatch):
    random, shape = np.random.default_rng(0), np.multiply(SHAPE, FACTORS.get(number, 1))
    quality = np.zeros(shape)
    quality[:9, :11] = 3
    path = write_band("in", number, random.uniform(least, most, shape), quality=quality)
    whole = band(opened(path), f"C{number:02d}")
    storage = {"zlib": True, "shuffle": shuffle}
    layout = {"Rad": storage | {"chunksizes": (6, 7)}, "DQF": storage | {"chunksizes": (4, 5)}}
    dataset = xarray.load_dataset(path, decode_cf=False)
    dataset.to_netcdf(tmp_path / path.name, encoding=layout)
    monkeypatch.setattr(chunks, "_USUAL_STRIP_LINES", 1)
    monkeypatch.setattr(chunks, "_USUAL_TILE_COLUMNS", 1)
    scene = opened(tmp_path / path.name)
    np.testing.assert_array_equal(band(scene, f"C{number:02d}"), whole)
    part = scene.read_band(f"C{number:02d}", 10, 15, np.arange(SHAPE[1]) == 16)
    np.testing.assert_array_equal(part[:, 14:21], whole[10:15, 14:21])
    assert np.isfinite(part).sum() == 5 * 7


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("number", [5, 14])
def test_bad_flags_reach_their_pixels_whether_they_fill_a_tile_or_not(number, tmp_path, monkeypatch):
    factor, bad = FACTORS.get(number, 1), np.zeros(SHAPE, bool)
    bad[4:8, 8:12] = bad[13, 1] = True
    path = write_band("in", number, quality=2 * bad.repeat(factor, axis=0).repeat(factor, axis=1))
    layout = {name: {"zlib": True, "chunksizes": (4, 4)} for name in ("Rad", "DQF")}
    xarray.load_dataset(path, decode_cf=False).to_netcdf(tmp_path / path.name, encoding=layout)
    monkeypatch.setattr(chunks, "_USUAL_STRIP_LINES", 1)
    monkeypatch.setattr(chunks, "_USUAL_TILE_COLUMNS", 1)
    np.testing.assert_array_equal(np.isnan(band(opened(tmp_path / path.name), f"C{number:02d}")), bad)


@pytest.mark.filterwarnings("ignore")
def test_flags_count_in_a_file_whose_every_count_is_valid(tmp_path):
    bad = np.zeros(SHAPE, bool)
    bad[3, 5] = True
    path = write_band("in", 14, 250.0, quality=3 * bad)
    dataset = xarray.load_dataset(path, decode_cf=False)
    for name in ("_FillValue", "valid_range"):
        del dataset["Rad"].attrs[name]
    dataset.to_netcdf(tmp_path / path.name)
    np.testing.assert_allclose(
        band(opened(tmp_path / path.name), "C14"), np.where(bad, np.nan, 250), atol=0.02
    )


@pytest.mark.filterwarnings("ignore")
def test_a_window_of_a_converted_band_decodes_only_its_own_chunk(monkeypatch):
    dataset = xarray.load_dataset(write_band("in", 14, 250.0)).drop_encoding()
    dataset.to_netcdf("floats.nc", encoding={name: {"chunksizes": (5, 6)} for name in ("Rad", "DQF")})
    monkeypatch.setattr(chunks, "_USUAL_STRIP_LINES", 1)
    monkeypatch.setattr(chunks, "_USUAL_TILE_COLUMNS", 1)
    part = opened(Path("floats.nc")).read_band("C14", 5, 10, np.arange(SHAPE[1]) == 13)
    assert np.flatnonzero(np.isfinite(part).any(axis=0)).tolist() == list(range(12, 18))


def test_a_thread_decodes_other_tiles_while_one_is_busy():
    image, decoded = np.arange(24, dtype=np.float32).reshape(2, 12), []
    first_begun, last_done = threading.Event(), threading.Event()

    def decode(lines, columns):
        if columns.start == 0:
            first_begun.set()
            last_done.wait(20)
        decoded.append(columns.start)
        if columns.start == 8:
            last_done.set()
        return image[lines, columns]

    tiles = Tiles(decode, image.shape, (2, 4), Record())
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(tiles, 0, 2)
        first_begun.wait(20)
        np.testing.assert_array_equal([tiles(0, 2), other.result()], [image, image])
    assert decoded == [4, 8, 0]


def test_any_part_of_any_kind_of_reader_is_that_part_of_its_lines():
    random, record = np.random.default_rng(0), Record()
    counts, table = random.integers(0, 99, (24, 60), np.uint16), random.random(99, np.float32)
    image = table[counts]
    tiles = Tiles(lambda *where: counts[where].copy(), image.shape, (5, 7), record, table)
    spool = Spool(tiles, Window(0, 24, 10, 50), image.shape)
    spool(3, 20)
    spool.recording = False
    swath = Swath(image.shape, tiles, tiles)
    for reader, expected in (
        (tiles, image),
        (spool, image),
        (lines_of(image), image),
        (Strips(lambda first, last: image[first:last], image.shape, 5, record), image),
        (Converted(tiles, lambda values, part: values + read_part(spool, part)), 2 * image),
        (Coarsened(tiles, 2), image.reshape(12, 2, 30, 2).mean(axis=(1, 3))),
        (cropped_grid(swath, Window(2, 22, 9, 55), 3).latitude, image[2:22:3, 9:55:3]),
    ):
        for _ in range(30):
            (first, last), (left, right) = (np.sort(random.choice(n + 1, 2, False)) for n in expected.shape)
            wanted = random.random(right - left) < 0.3
            found = read_part(reader, Part(first, last, wanted, left))
            assert found.shape == (last - first, right - left)
            np.testing.assert_allclose(found[:, wanted], expected[first:last, left:right][:, wanted], 1e-6)
