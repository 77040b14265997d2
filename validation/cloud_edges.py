"""Phase, top and radius at the edge of a cloud, on radiances from DISORT."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from goesr.algorithms.cloud_physics import codes
from goesr.framework.numerics.planck import to_radiance, to_temperature
from goesr.framework.rtm.clear_sky import load_clear_sky_model
from goesr.framework.sensors import load_sensor
from goesr.framework.simd.arrays import Array
from validation import cases as drawn
from validation import harness, skies
from validation.cases import ESTIMATOR_ERRORS, ESTIMATOR_SUNLIT_ROLES, ESTIMATOR_THERMAL_ROLES, Case
from validation.experiment import Limit, experiment
from validation.report import Rows

_SIDE = 9
_COVERS = (1.0,) * 5 + (0.6, 0.25) + (0.0,) * 4  # from west to east
_FLANK_DROP_M, _FLANK_DEPTH = 500.0, 0.3  # the latter is a share of the body's

Bands = dict[str, Array]


def _mixed(band: str, cloudy: Array, clear: Array, covers: Array) -> Array:
    """On (case, column). Radiances add, not temperatures."""
    if not load_sensor("abi").bands[band].thermal:
        return np.outer(cloudy, covers) + np.outer(clear, 1 - covers)
    planck = load_clear_sky_model("GOES-16", (band,)).band(0)
    radiance = np.outer(to_radiance(planck, cloudy), covers) + np.outer(
        to_radiance(planck, clear), 1 - covers
    )
    return to_temperature(planck, radiance)


def _lower_flank(case: Case) -> Case:
    """A cloud's flank that fills its pixel, and really is lower."""
    top = drawn.level_at_height(case.true, drawn.true_top(case)["cloud_top_height"] - _FLANK_DROP_M)
    base = min(top + _FLANK_DEPTH * (case.cloud.base - case.cloud.top), case.true.surface)
    return case.with_clouds(replace(case.cloud, depth=_FLANK_DEPTH * case.cloud.depth, top=top, base=base))


def _scores(data: Path, cases: list[Case], observed: Bands) -> dict[str, float]:
    """Of the middle pixel. Phase and top count where it is found to be cloudy."""
    found = harness.retrieve(data, cases, observed, tell_mask=False, side=_SIDE)
    cloudy, phase = found["cloud_mask"] >= codes.PROBABLY_CLOUDY, found["retrieval_phase"]
    right = phase == codes.RETRIEVAL_PHASE_MEANINGS.index(cases[0].cloud.phase)
    true_m = np.array([drawn.true_top(case)["cloud_top_height"] for case in cases])
    _, radius_um = harness.true_optics(cases)
    error_m = (found["cloud_top_height"] - true_m)[cloudy]
    return {
        "found %": 100 * float(cloudy.mean()),
        "phase right %": 100 * float(right[cloudy].mean()),
        "median bias m": float(np.median(error_m)),
        "median error m": float(np.median(np.abs(error_m))),
        "top in 1σ %": harness.within_one_sigma(found, "cloud_top_height", true_m),
        "radius bias %": 100 * float(np.median((found["cloud_particle_size"] / radius_um - 1)[right])),
        "radius in 1σ %": harness.within_one_sigma(found, "cloud_particle_size", radius_um),
    }


def _edge_rows(data: Path, cases: list[Case], bands: list[str]) -> Rows:
    lower, rows = [_lower_flank(case) for case in cases], {}
    cloudy, flank, clear = (
        harness.observe(data, each, bands, ESTIMATOR_ERRORS, 22)
        for each in (cases, lower, [case.with_clouds() for case in cases])
    )
    for first in range(3):
        covers = np.array(_COVERS[first : first + _SIDE])
        edge = {band: _mixed(band, cloudy[band], clear[band], covers) for band in bands}
        rows[f"{100 * covers[_SIDE // 2]:.0f} % filled"] = _scores(data, cases, edge)
    columns = np.sign(np.arange(_SIDE) - _SIDE // 2) + 1
    slope = {band: np.c_[cloudy[band], flank[band], clear[band]][:, columns] for band in bands}
    return rows | {"lower flank": _scores(data, lower, slope)}


@experiment(
    "cloud_edges",
    Limit("*", "phase right %", low=85),
    Limit("water, *", "median bias m", -700, 700),
    Limit("water, *", "* in 1σ %", low=45),
)
def cloud_edges(data: Path, count: int = 150) -> Rows:
    rows = {}
    for kind in ("water", "cirrus"):
        for light, sun_deg, sunlit in (
            ("day", (20.0, 70.0), ESTIMATOR_SUNLIT_ROLES),
            ("night", (110.0, 110.0), ()),
        ):
            cases = skies.random_skies(data, kind, count, 23, sun_deg, (0, 65), ESTIMATOR_ERRORS)
            own = _edge_rows(data, cases, drawn.bands_of("abi", ESTIMATOR_THERMAL_ROLES + sunlit))
            rows |= {f"{kind}, {light}, {label}": row for label, row in own.items()}
    return rows
