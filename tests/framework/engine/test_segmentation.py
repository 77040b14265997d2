"""Cutting a scene across, and leaving out space, changes nothing in the product."""

from dataclasses import replace

import netCDF4
import numpy as np
import pytest

from goesr.api import Field, Plugin
from goesr.framework.engine import processor, segmentation
from goesr.framework.output import imagery
from goesr.framework.output.product_file import write_product
from goesr.framework.scene.window import Window
from tests.framework.engine.scenes import opened, processor_of, run


def across_the_disk(north_rad):
    """The sample's bands, stretched from space to space, with a band that is bad at the limb."""

    def flawed(bands):
        bands["C14"][10:20, 100:260] = np.nan

    scene = opened(flawed)
    x, y = np.linspace(-0.2, 0.17, 640), np.linspace(north_rad, north_rad - 0.04, 48)
    return replace(scene, grid=replace(scene.grid, x=x, y=y))


def stored(scene, path, settings=()):
    working = processor_of(scene, {"workers": 2, "products.extra_variables": ["latitude"], **dict(settings)})
    attributes = write_product(working, path, path, {}, bool)
    with netCDF4.Dataset(path) as dataset:
        dataset.set_auto_maskandscale(False)
        variables = dataset.variables | dataset["imagery"].variables
        return working.segments, attributes | {name: each[...] for name, each in variables.items()}


@pytest.mark.parametrize("north_rad", [0.02, 0.175])
def test_the_file_is_that_of_whole_lines(north_rad, tmp_path, monkeypatch):
    monkeypatch.setattr(segmentation, "_MOST_CHUNK_COLUMNS", 100)
    monkeypatch.setattr(segmentation, "_SEGMENT_LINES", (16, 16))
    monkeypatch.setattr(imagery, "_MOST_PIXELS", 4000)
    segments, found = stored(across_the_disk(north_rad), tmp_path / "cut.nc")
    monkeypatch.setattr(processor, "without_space", lambda window, *_: window)
    whole, expected = stored(across_the_disk(north_rad), tmp_path / "whole.nc", {"segment_lines": 48})
    assert (len(segments), len(whole)) == (12, 1)
    assert 0.02 < np.isfinite(expected["latitude"]).mean() < 0.9
    np.testing.assert_equal(found, expected)


def test_only_the_earth_and_its_halo_are_processed():
    grid = across_the_disk(0.02).grid
    earth = np.flatnonzero(np.abs(grid.x) < np.arcsin(6378.137 / 42164.16))
    kept = segmentation.without_space(Window(0, 48, 0, 640), grid, 5)
    assert (kept.left, kept.right) == (earth[0] - 6, earth[-1] + 7)
    assert segmentation.without_space(Window(0, 48, 0, 40), grid, 5).shape == (48, 1)


def test_anothers_plug_in_gets_whole_lines_and_space(monkeypatch):
    monkeypatch.setattr(segmentation, "_MOST_CHUNK_COLUMNS", 100)
    counting = Plugin(
        "count", lambda segment, _: {"n": np.indices(segment.shape)[1]}, (Field("n", "column"),)
    )
    found = run(processor_of(across_the_disk(0.02), plugins=[counting]))
    np.testing.assert_array_equal(found["n"][20:], np.indices((28, 640))[1])  # below the bad band


@pytest.mark.parametrize(
    "shape", [(5424, 5424), (3712, 3712), (3232, 3200), (1500, 2500), (7, 22000), (1, 1)]
)
def test_segments_hold_each_pixel_once_in_whole_chunks(shape):
    segments = segmentation.segments_of(Window.whole(shape), segmentation.segment_shape(shape, False))
    held = np.zeros(shape, np.int8)
    for each in segments:
        held[each.slices] += 1
        assert each.left % segmentation.chunk_columns(shape[1]) == 0
        assert each.shape[0] * each.shape[1] < 610_000
    assert (held == 1).all()
