"""Analytic Jacobians against central differences of the same forward model."""

import itertools
import math

import numpy as np
import pytest

from goesr.algorithms.cloud_physics import codes
from goesr.algorithms.ir_cloud_top.forward import BetaLine, air_in_bands, grey_cloud
from goesr.algorithms.ncomp import night_inputs, night_retrieval
from goesr.framework.numerics.planck import lane_planck
from goesr.framework.rtm import columns as air
from goesr.framework.simd.batches import batch_of
from goesr.framework.simd.lanes import WIDTH, load, three_at_pixel
from tests.algorithms import plain
from tests.algorithms.wrappers import day_reflectance, first_pixel, wrapper


@wrapper
def _night(p, bands, tables, columns, pixel, phase, state):
    i, level, wanted = batch_of((pixel, 75.5, True))
    column = air.column_at(columns, i)
    seen = night_inputs.prepare(p, bands, column, i, level, night_inputs.ground(p, bands, column, i))
    sky, state = night_retrieval.sky_of(p, tables, seen, i, phase), batch_of((state[0], state[1], state[2]))
    modelled = night_retrieval.forward(bands, tables, sky, seen.above, state, wanted)
    return first_pixel((modelled.radiance, modelled.jacobian, seen.sunlight))


@wrapper
def _grey(bands, columns, pixel, phase, level, state):
    i = batch_of(pixel)
    modelled = grey_cloud(
        air_in_bands(air.column_at(columns, i), air.level_position(batch_of(level)), bands.third_lane)[1],
        lane_planck(bands.planck),
        BetaLine(load(bands.beta_line, 2 * WIDTH * phase), load(bands.beta_line, (2 * phase + 1) * WIDTH)),
        three_at_pixel(bands.clear, i),
        batch_of((state[0], state[1], state[2])),
    )
    return first_pixel(
        (modelled.radiance, (modelled.by_temperature, modelled.by_emissivity, modelled.by_beta))
    )


def assert_slopes(model, state, steps):
    """`model` returns the value and then its slopes."""
    value, *slopes = model(np.array(state))
    expected = plain.central_differences(lambda moved: model(moved)[0], state, steps)
    # The kernels round to single precision, which the division by a small step magnifies.
    rounding = np.multiply.outer(1e-6 / np.array(steps), np.abs(value))
    assert np.isfinite(expected).all()
    np.testing.assert_array_less(np.abs(slopes - expected), 2e-3 * np.abs(expected) + rounding)


@pytest.mark.parametrize("phase", [0, 1], ids=["water", "ice"])
@pytest.mark.parametrize("band", [0, 1, 2], ids=["0.64", "2.2", "1.6"])
@pytest.mark.parametrize(
    "angles",
    [(31.0, 43.0, 77.0), (35.0, 35.0, 179.0), (35.0, 35.0, 1.0), (79.0, 66.0, 130.0)],
    ids=["side", "backscatter", "glint", "low_sun"],
)
def test_dcomp(run, phase, band, angles):
    tables = run.dcomp[2]
    for depth, radius_um, albedo in itertools.product((0.4, 3, 15, 90), (5, 11, 28), (0.03, 0.8)):
        state = (
            plain.inside_a_cell(tables.log_depth, math.log10(depth)),
            plain.inside_a_cell(tables.log_radius[phase], math.log10(radius_um)),
            albedo,
        )
        assert_slopes(lambda x: day_reflectance(tables, phase, band, angles, x), state, (0.005,) * 3)


@pytest.mark.parametrize("phase", [0, 1], ids=["water", "ice"])
@pytest.mark.parametrize("sun_deg", [84, 92], ids=["twilight", "night"])
def test_night_retrieval(run, phase, sun_deg):
    (p, bands, tables), columns = run.night, run.ncomp[4]
    i = plain.some(np.abs(p.solar_zenith_angle - sun_deg) < 0.5, 1)[0]

    def model(state):
        radiance, jacobian, sunlight = _night(p, bands, tables, columns, i, phase, state)
        assert (sunlight > 0) == (sun_deg < 90)
        return np.array([radiance, *jacobian])

    def clear_of_nodes(thermal, solar, value):
        """The two tables have different grids, and a step must cross a node of neither."""
        candidates = math.log(value) + np.linspace(0, 0.3, 61)
        places = [(candidates - thermal.first) * thermal.per_unit]
        places.append((candidates / math.log(10) - solar.first) * solar.per_unit)
        return candidates[np.abs(np.mod(places, 1) - 0.5).max(axis=0).argmin()]

    for depth, radius_um, kelvin in itertools.product((0.3, 2, 9), (5, 18), (225.0, 275.0)):
        state = (
            clear_of_nodes(tables.thermal.log_depth, tables.solar.log_depth, depth),
            clear_of_nodes(tables.thermal.log_radius[phase], tables.solar.log_radius[phase], radius_um),
            kelvin,
        )
        assert_slopes(model, state, (0.015, 0.015, 0.3))


def grey(run, i, phase, level, state):
    radiance, jacobian = _grey(run.top[1], run.top[3], i, phase, level, np.array(state))
    return np.array([radiance, *jacobian])


@pytest.mark.parametrize("phase", [0, 1], ids=["water", "ice"])
def test_ir_cloud_top(run, phase):
    i = plain.some(run.top[0].retrieval_phase == codes.ICE, 1)[0]
    for state in itertools.product((215.0, 270.0), (0.05, 0.5, 0.95), (0.9, 1.5)):
        assert_slopes(lambda x: grey(run, i, phase, 70.5, x), state, (0.3, 0.003, 0.01))


@pytest.mark.parametrize("level", [65.5, 75.5, 85.5])
def test_ir_cloud_top_slope_holds_when_the_cloud_moves_with_its_temperature(run, level):
    i = plain.some(run.top[0].retrieval_phase == codes.ICE, 1)[0]
    profile = plain.profile_of(run.top[3], i)
    levels = level + np.array([-0.3, 0.0, 0.3])
    kelvin = plain.at_level(profile, levels, air.TEMPERATURE)
    upper, middle, lower = (grey(run, i, 1, at, (k, 0.6, 1.1)) for at, k in zip(levels, kelvin, strict=True))
    assert middle[1] == pytest.approx((lower[0] - upper[0]) / (kelvin[2] - kelvin[0]), rel=0.01)
