"""DCOMP on DISORT radiances."""

from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from validation import harness
from validation.cases import NO_ERRORS, USUAL_ERRORS, Errors, perturbed, random_cases, true_top
from validation.experiment import Limit, experiment
from validation.report import Rows, pick

_BANDS = ("C02", "C05", "C06", "C14", "C15", "C16")
_SHOWN = (
    "retrieved %",
    "depth bias %",
    "depth scatter %",
    "radius bias µm",
    "radius scatter µm",
    "depth in 1σ %",
    "radius in 1σ %",
)
_DOCUMENT = {
    "algorithms.dcomp.errors": "document",
    "algorithms.dcomp.snow": "document",
    "algorithms.dcomp.extra_band": False,
}

_ERROR_SETS = {
    "no input errors": NO_ERRORS,
    "noise and table 12's calibration": replace(NO_ERRORS, calibration=0.05, noise=1.0),
    "also albedo, aerosol, humidity and skin": Errors(),
}


@experiment(
    "dcomp",
    Limit("*", "retrieved %", low=99),
    Limit("*", "depth bias %", -5, 5),
    Limit("* calibration", "depth scatter %", high=20),
    Limit("*", "radius bias µm", -2, 2),
    Limit("* skin", "* in 1σ %", 60, 82),
)
def dcomp(data: Path, count: int = 450, error_sets: Collection[str] = tuple(_ERROR_SETS)) -> Rows:
    rows = {}
    for seed, phase in enumerate(("water", "ice"), start=10):
        for label in error_sets:
            errors = _ERROR_SETS[label]
            cases = random_cases(
                data, phase, count if errors.noise else count // 3, seed, (1, 50), (0, 65), (0, 65), errors
            )
            observed = harness.observe(data, cases, _BANDS, errors, seed)
            found = harness.optics_errors(cases, harness.retrieve(data, cases, observed))
            rows[f"{phase}, {label}"] = pick(found, *(_SHOWN if errors == Errors() else _SHOWN[:-2]))
            if errors == Errors():
                found = harness.optics_errors(cases, harness.retrieve(data, cases, observed, _DOCUMENT))
                rows[f"{phase}, the same with atbd.yaml"] = pick(found, *_SHOWN)
    return rows


@experiment("thin_water", Limit("*", "depth in 1σ %", low=50), Limit("* 1 to 2", "median ratio", 0.85, 1.15))
def thin_water(data: Path, count: int = 400) -> Rows:
    cases = random_cases(data, "water", count, 30, (0.2, 2), (10, 75), (0, 65))
    found, rows = harness.retrieve(data, cases, harness.observe(data, cases, _BANDS, Errors(), 30)), {}
    depth, _ = harness.true_optics(cases)
    top_m = np.array([true_top(case)["cloud_top_height"] for case in cases])
    for low, high in pairwise((0.2, 0.5, 1, 2)):
        chosen = (depth > low) & (depth <= high)
        own = {name: values[chosen] for name, values in found.items()}
        rows[f"depth {low} to {high}"] = {
            "median ratio": float(np.median(own["cloud_optical_depth"] / depth[chosen])),
            "depth in 1σ %": harness.within_one_sigma(own, "cloud_optical_depth", depth[chosen]),
            "top, median bias m": float(np.median(own["cloud_top_height"] - top_m[chosen])),
            "top in 1σ %": harness.within_one_sigma(own, "cloud_top_height", top_m[chosen]),
        }
    return rows


@experiment(
    "snow", Limit("*default*", "median depth error %", high=25), Limit("*default*", "depth in 1σ %", 60, 80)
)
def snow(data: Path, count: int = 250) -> Rows:
    """The built-in snow albedo is told; the true one follows a random grain size."""
    random, cases = np.random.default_rng(20), []
    for case in random_cases(data, "water", count, 20, (2, 20), (40, 65), (20, 65)):
        usual = {"C02": 0.86, "C05": 0.09, "C06": 0.17}
        told = replace(case.told, reflectivity=case.told.reflectivity | usual)
        grains = np.exp(0.15 * random.standard_normal())  # the root of the grain size, relative to the usual
        true_albedo = {band: albedo**grains for band, albedo in usual.items()} | {
            "C02": random.uniform(0.75, 0.97)
        }
        reflectivity = perturbed(told, Errors(), random).reflectivity | true_albedo
        cases.append(replace(case, told=told, true=replace(case.true, reflectivity=reflectivity), snow=1.0))
    observed, rows = harness.observe(data, cases, _BANDS, Errors(), 20), {}
    for label, settings in (("1.6 and 2.2 µm (default)", {}), ("atbd.yaml", _DOCUMENT)):
        found = harness.retrieve(data, cases, observed, settings)
        error = np.abs(found["cloud_optical_depth"] / harness.true_optics(cases)[0] - 1)
        rows[label] = pick(
            harness.optics_errors(cases, found), "retrieved %", "depth bias %", "depth rms %", "depth in 1σ %"
        )
        rows[label] |= {
            "median depth error %": 100 * float(np.nanmedian(error)),
            "within 30 % of truth, %": 100 * float(np.mean(error <= 0.3)),
        }
    return rows


@experiment("visible_stand_ins", Limit("*", "retrieved %", low=99), Limit("*", "median depth bias %", -8, 8))
def stand_ins(data: Path, count: int = 100) -> Rows:
    """AHI with other bands in place of 0.64 µm, and with no band that tells the radius."""
    rows = {}
    for seed, phase in enumerate(("water", "ice"), start=21):
        cases = random_cases(data, phase, count, seed, (1, 50), (0, 70), (0, 70), sensor="ahi")
        bands = ("B01", "B02", "B03", "B06", "B14", "B15", "B16")
        observed = harness.observe(data, cases, bands, USUAL_ERRORS, seed)
        for label, left_out in (
            ("0.64 µm", ()),
            ("0.51 µm", ("B03",)),
            ("0.47 µm", ("B03", "B02")),
            ("0.64 µm alone", ("B06",)),
        ):
            found = harness.retrieve(data, cases, {b: observed[b] for b in bands if b not in left_out})
            error = found["cloud_optical_depth"] / harness.true_optics(cases)[0] - 1
            rows[f"{phase}, {label}"] = {"median depth bias %": 100 * float(np.nanmedian(error))} | pick(
                harness.optics_errors(cases, found), "retrieved %", "depth scatter %", "depth in 1σ %"
            )
    return rows
