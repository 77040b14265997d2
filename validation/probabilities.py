"""The estimator and the tops on radiances straight from DISORT, with neither mask nor phase told.

A probability is only right for a population, so these skies have about the climatologies' shares of cloud.
Nothing else is taken from the estimator's simulator, and the transfer is DISORT's.
"""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import expit

from goesr.algorithms.cloud_physics import codes
from goesr.algorithms.cloud_probability.experts import EXPERTS
from goesr.algorithms.cloud_probability.network import estimator_table, layers_of
from goesr.framework.sensors import load_sensor, sensor_names
from goesr.framework.simd.arrays import Array
from goesr.tables.builders.estimator import simulate
from goesr.tables.estimator.draws import chosen_of
from goesr.tables.estimator.examples import examples_of
from goesr.tables.estimator.skies import Imager, Seen
from goesr.tables.estimator.training import activations
from validation import cases as drawn
from validation import harness, skies
from validation.cases import ESTIMATOR_ERRORS, ESTIMATOR_SUNLIT_ROLES, ESTIMATOR_THERMAL_ROLES, Case
from validation.exact_skies import exact_skies
from validation.experiment import Limit, experiment
from validation.report import Rows

NIGHT_CASES, DAY_CASES = 4000, 400
_SHARES = {"clear": 0.40, "water": 0.30, "cirrus": 0.12, "deep ice": 0.05, "ice over water": 0.13}
_THINNED_SHARE, _THINNEST = 0.3, 0.1  # of cirrus, and its least depth
_OWN_SKIES, _EVENTS = 200_000, ("cloud", "ice", "overlap")  # the network's first outputs
_EXACT_DAY_SKIES, _ERROR_DRAWS = 60_000, 8
_OVERLAP_DEPTH = 8.0  # ice any thicker hides what is below, and does not count as overlap


def _thinned(case: Case, random: np.random.Generator) -> Case:
    """The other experiments' cirrus starts at a depth of 0.3, where little is in doubt."""
    top, *lower = case.true.clouds
    if top.phase == "ice" and top.depth < 4 and random.random() < _THINNED_SHARE:
        top = replace(top, depth=drawn.log_uniform(random, _THINNEST, 0.5))
    return case.with_clouds(top, *lower)


def _at_sea(case: Case, random: np.random.Generator) -> Case:
    """Of the dark surfaces, those at sea level become the sea, whose skin and albedo are better known."""
    if case.told.reflectivity["C03"] > 0.05 or case.told.pressure_hpa(case.told.surface) < 990:
        return case
    told = replace(case.told, reflectivity=dict.fromkeys(case.told.reflectivity, 0.015))
    sea = drawn.perturbed(
        told, replace(ESTIMATOR_ERRORS, skin_k=0.7, emissivity=0.002, albedo=(0.002, 0.1)), random
    )
    true = replace(case.true, skin_k=sea.skin_k, reflectivity=sea.reflectivity)
    return replace(case, told=told, true=true, land=0.0)


def _observed(data: Path, day: bool) -> tuple[list[Case], list[str], dict[str, Array]]:
    random, count = np.random.default_rng(12 + day), DAY_CASES if day else NIGHT_CASES
    kinds = [str(kind) for kind in random.choice(list(_SHARES), count, p=list(_SHARES.values()))]
    sun_deg = (20.0, 75.0) if day else (110.0, 110.0)
    cases = skies.random_skies(data, kinds, count, 14 + day, sun_deg, (0.0, 70.0), ESTIMATOR_ERRORS)
    cases = [_at_sea(_thinned(case, random) if case.true.clouds else case, random) for case in cases]
    bands = drawn.bands_of("abi", ESTIMATOR_THERMAL_ROLES + ESTIMATOR_SUNLIT_ROLES * day)
    return cases, kinds, harness.observe(data, cases, bands, ESTIMATOR_ERRORS, 16)


@cache
def _retrieved(data: Path) -> tuple[list[Case], Array, dict[str, Array]]:
    """The nights and then the days."""
    cases, kinds, parts = [], [], []
    for day in (False, True):
        own, own_kinds, observed = _observed(data, day)
        parts.append(harness.retrieve(data, own, observed, tell_mask=False))
        cases += own
        kinds += own_kinds
    night, day_part = parts
    return cases, np.array(kinds), {name: np.r_[night[name], day_part[name]] for name in night}


def _events(data: Path) -> dict[str, tuple[Array, Array]]:
    """Each probability, and whether it came true. Ice and overlap are judged where there is cloud."""
    cases, kinds, found = _retrieved(data)
    cloudy = kinds != "clear"
    thin = np.array([bool(case.true.clouds) and case.cloud.depth < _OVERLAP_DEPTH for case in cases])
    return {
        "cloud": (found["cloud_probability"], cloudy),
        "ice": (found["ice_probability"][cloudy], (kinds != "water")[cloudy]),
        "overlap": (found["overlap_probability"][cloudy], (thin & (kinds == "ice over water"))[cloudy]),
    }


def _by_decile(events: dict[str, tuple[Array, Array]]) -> Rows:
    rows: Rows = {f"{10 * decile} to {10 * decile + 10}": {} for decile in range(10)}
    for name, (stated, happened) in events.items():
        for decile, row in enumerate(rows.values()):
            if (chosen := np.minimum((10 * stated).astype(int), 9) == decile).any():
                row[f"{name}: cases"] = int(chosen.sum())
                row[f"{name}: stated %"] = 100 * float(stated[chosen].mean())
                row[f"{name}: came true %"] = 100 * float(happened[chosen].mean())
    return rows


@experiment(
    "reliability", Limit("0 to 10", "*: came true %", high=10), Limit("90 to 100", "*: came true %", low=85)
)
def reliability(data: Path) -> Rows:
    return _by_decile(_events(data))


def _deciles_of(random: np.random.Generator, imager: Imager, seen: Seen) -> Rows:
    """Of the shipped networks, with all bands."""
    examples, shares, _ = examples_of(random, imager, seen, every_band=True)
    table = estimator_table(imager.sensor.name)
    by_expert = [activations(layers_of(table, each), examples.features)[-1] for each in EXPERTS]
    stated = expit(np.einsum("se,eso->so", shares, by_expert))
    counts = examples.weights > 0
    return _by_decile(
        {
            event: (stated[counts[:, n], n], examples.answers[counts[:, n], n])
            for n, event in enumerate(_EVENTS)
        }
    )


def _worst_gap(row: dict[str, float]) -> float:
    return max(abs(row[f"{event}: came true %"] - row[f"{event}: stated %"]) for event in _EVENTS)


def _exact_deciles(data: Path, skies: int, day: bool) -> Rows:
    """DISORT is slow, so each sky is seen several times, with other errors of the instrument."""
    random, imager = np.random.default_rng(14), Imager(data, load_sensor("abi"))
    seen = exact_skies(random, imager, skies, day)
    deciles = _deciles_of(random, imager, chosen_of(seen, np.arange(len(seen.snow)).repeat(_ERROR_DRAWS)))
    return {label: row | {"worst, points": _worst_gap(row)} for label, row in deciles.items()}


@experiment("matched_reliability", Limit("*", "worst, points", high=5))
def matched_reliability(data: Path) -> Rows:
    return _exact_deciles(data, _OWN_SKIES, day=False)


@experiment("day_reliability", Limit("*", "worst, points", high=5))
def day_reliability(data: Path) -> Rows:
    return _exact_deciles(data, _EXACT_DAY_SKIES, day=True)


@experiment("own_reliability", Limit("*", "worst decile, points", high=5))
def own_reliability(data: Path) -> Rows:
    """On new skies of the simulator. It proves only the training."""
    rows = {}
    for name in sensor_names():
        random, imager = np.random.default_rng(13), Imager(data, load_sensor(name))
        deciles = _deciles_of(random, imager, simulate(random, imager, _OWN_SKIES))
        rows[name] = {"worst decile, points": max(map(_worst_gap, deciles.values()))}
    return rows


@experiment(
    "true_tops",
    Limit("deep ice, night", "median bias m", -300, 300),
    Limit("deep ice, night", "in 1σ %", 60, 76),
    Limit("all, *", "in 1σ %", 60, 76),
)
def true_tops(data: Path) -> Rows:
    """Against the height where the highest cloud's particles end."""
    cases, kinds, found = _retrieved(data)
    true_m = np.array(
        [drawn.true_top(case)["cloud_top_height"] if case.true.clouds else np.nan for case in cases]
    )
    error_m, sunlit = found["cloud_top_height"] - true_m, np.arange(len(cases)) >= NIGHT_CASES
    right_phase = found["retrieval_phase"] == np.where(kinds == "water", codes.WATER, codes.ICE)
    rows: Rows = {}
    for kind in (*list(_SHARES)[1:], "all"):
        for light, lit in (("day", sunlit), ("night", ~sunlit)):
            chosen = lit & (kinds != "clear" if kind == "all" else kinds == kind)
            seen = chosen & np.isfinite(error_m)
            rows[f"{kind}, {light}"] = {
                "cases": int(chosen.sum()),
                "found %": 100 * float(seen.sum() / chosen.sum()),
                "bias m": float(error_m[seen].mean()),
                "bias if the phase is right m": float(error_m[seen & right_phase].mean()),
                "median bias m": float(np.median(error_m[seen])),
                "median error m": float(np.median(np.abs(error_m[seen]))),
                "in 1σ %": 100
                * float((np.abs(error_m) <= found["cloud_top_height_uncertainty"])[seen].mean()),
            }
    return rows
