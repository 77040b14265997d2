"""NCOMP's fast search against the literal steps."""

import math

import numpy as np
import pytest

from goesr.algorithms.cloud_physics import codes
from goesr.algorithms.ncomp import emittance, models, search
from goesr.framework.rtm import columns as air
from tests.algorithms import plain
from tests.algorithms.ncomp import literal_ncomp as literal

DEPTHS = np.geomspace(0.02, 50, 61)
DIAMETERS = np.linspace(5, 135, 1000)
NODE_DEPTHS = np.exp(literal.LOG_NODES)
# The kernel's inputs are float32. In an opaque cloud, many sizes fit alike within their rounding.
ROUNDING_K = 4 * float(np.spacing(np.float32(280)))


@pytest.mark.parametrize("absorption", [0.05, 0.5, 3.0])
def test_interpolation_follows_appendix_1(absorption):
    values = 1 - np.exp(-absorption * NODE_DEPTHS)
    ours = [emittance.emittance_at(values, math.log2(depth / 0.25)) for depth in DEPTHS]
    assert ours == pytest.approx([literal.interpolate(values, depth) for depth in DEPTHS], abs=2e-6)


def test_interpolation_is_exact_for_a_cubic_in_log_depth():
    cubic, depths = np.polynomial.Polynomial([3.0, 1.0, 0.1, 0.02]), np.geomspace(0.26, 31, 40)
    ours = [emittance.emittance_at(cubic(literal.LOG_NODES), math.log2(depth / 0.25)) for depth in depths]
    assert ours == pytest.approx(cubic(np.log(depths)), rel=1e-12)


@pytest.mark.parametrize(
    ("clear_k", "cloud_k"), [(295.0, 220.0), (280.0, 272.0), (280.0, 279.0), (270.0, 275.0)]
)
def test_equation_9_in_the_kernel_and_in_the_table_builder(clear_k, cloud_k):
    coefficients, terms, ours = np.random.default_rng(9).normal(size=(30, 16)), np.empty(30), np.empty(16)
    expected = literal.equation_9(coefficients, clear_k, cloud_k, 0.6)
    emittance.fill_terms(clear_k, cloud_k, 0.6, terms)
    emittance.fill_nodes(coefficients, terms, ours)
    assert ours == pytest.approx(expected, abs=1e-12)
    assert models.emittance_terms(clear_k, cloud_k, 0.6) @ coefficients == pytest.approx(expected, abs=1e-12)


def literal_bands(run, i, ice):
    """The pixel's bands, from the kernel's raw inputs, and whether NWP's skin temperature is kept."""
    p, bands, _, clouds, columns, *_, surface, _ = run.ncomp
    profile, table = plain.profile_of(columns, i), search.emittance_table("abi")
    level = np.interp(np.log(clouds.ir_cloud_pressure[i]), np.log(plain.PRESSURE_HPA), plain.LEVELS)

    def above(level, band):
        slots = (air.radiance_slot(band) + block for block in (air.UPWELLING, air.TRANSMITTANCE))
        return [plain.at_level(profile, min(level, p.surface_level[i]), slot) for slot in slots]

    upwelling, transmittance = above(math.inf, 0)
    leaving = (bands.clear[0][i] - upwelling) / transmittance / surface.emissivity[0][i]
    implied_k = plain.brightness(bands.planck[:, 0], leaving)
    keep_nwp = abs(implied_k - surface.skin_temperature[i]) > 0.1
    skin_k = float(surface.skin_temperature[i]) if keep_nwp else implied_k

    result = []
    for band, name in enumerate(("C14", "C15", "C07")[: 2 if p.solar_zenith_angle[i] < 90 else 3]):
        constants, whole, cloud = bands.planck[:, band], above(math.inf, band), above(level, band)
        emitted = surface.emissivity[band][i] * plain.planck(constants, skin_k)
        base = (whole[1] * emitted + whole[0] - cloud[0]) / cloud[1]
        by_model = table["coefficients"][table.band_index(name)].astype(float)
        result.append(
            literal.Band(
                constants,
                (by_model[7:] if ice else by_model[:7]).transpose(1, 0, 2),
                float(bands.temperature[band][i]),
                cloud,
                base,
                float(clouds.ir_cloud_temperature[i]),
                float(p.cos_satellite_zenith[i]),
                shortwave=name == "C07",
            )
        )
    return result, keep_nwp


@pytest.mark.parametrize("twilight", [False, True], ids=["night", "twilight"])
@pytest.mark.parametrize("ice", [False, True], ids=["water", "ice"])
def test_search_agrees_with_the_literal_steps(run, ice, twilight):
    p, _, _, clouds, *_, out, marks, _, _ = run.ncomp
    where = (marks.quality == 0) & (clouds.retrieval_phase == (codes.ICE if ice else codes.WATER))
    for i in plain.some(where & ((p.solar_zenith_angle < 90) == twilight), 60):
        bands, keep_nwp = literal_bands(run, i, ice)
        error, _, _ = literal.retrieve(bands, ice)
        # Equation 10's exit at 0.01 K leaves a thick cloud's depth open by several per cent. It also roughens
        # the error and can end the walk early. So depths and sizes are compared without it.
        least_error, depth, size = literal.retrieve(bands, ice, exit_k=1e-6)
        our_size = (
            np.interp(out.radius_um[i], literal.equation_7(DIAMETERS), DIAMETERS) if ice else out.radius_um[i]
        )
        assert bool(marks.processing[i] & 1 << 13) == keep_nwp
        mixture = literal.mixture_of(ice, our_size)
        if all(bands[literal.WINDOW].misfit_k(mixture, each) > 0 for each in DEPTHS):
            # Colder than any depth can make it, so equation 10 has no root and its secant may end anywhere.
            assert out.depth[i] == 16
            assert math.sqrt(literal.error_at(bands, mixture, 16)) < math.sqrt(least_error) + 0.01
            continue
        our_error, _ = literal.fit(bands, ice, our_size)
        error_at_our_size, depth_at_our_size = literal.fit(bands, ice, our_size, exit_k=1e-6)
        assert out.depth[i] == pytest.approx(depth_at_our_size, rel=0.01)
        # Equation 10 stops at 0.01 K, so sizes that fit within that much cannot be told apart.
        assert math.sqrt(our_error) < math.sqrt(error) + 0.01  # a walk that ended early fits worse than ours
        assert abs(math.sqrt(error_at_our_size) - math.sqrt(least_error)) < 0.01
        if math.sqrt(error_at_our_size) - math.sqrt(least_error) > ROUNDING_K:
            assert our_size == pytest.approx(size, rel=0.03)
            assert out.depth[i] == pytest.approx(depth, rel=0.01)


@pytest.mark.parametrize(
    ("cloud_type", "water_bit", "ice_bit"), [(codes.SUPERCOOLED_TYPE, 6, 7), (codes.CIRRUS, 3, 0)]
)
def test_the_phase_with_the_smaller_error_is_flagged(run, cloud_type, water_bit, ice_bit):
    p, _, _, clouds, *_, marks, _, _ = run.ncomp
    where, decided = (
        (marks.quality == 0) & (clouds.cloud_type == cloud_type) & (p.solar_zenith_angle >= 90),
        0,
    )
    for i in plain.some(where, 20):
        water_k, ice_k = (
            math.sqrt(literal.retrieve(literal_bands(run, i, ice)[0], ice)[0]) for ice in (0, 1)
        )
        if abs(water_k - ice_k) > 0.02:
            bit, decided = ice_bit if ice_k < water_k else water_bit, decided + 1
            assert marks.processing[i] & 0b111111110 == (1 << (bit - 1) if bit else 0)
    assert decided >= 10
