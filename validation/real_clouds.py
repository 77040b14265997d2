"""Mask, phase and top of real scenes, by the estimator and by the threshold tests. None has NWP."""

import csv
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import xarray as xr

from goesr.algorithms.cloud_physics import codes
from goesr.algorithms.dcomp.flags import DROPS_TOO_LARGE
from goesr.framework.files.netcdf import floats, open_netcdf
from goesr.framework.review.comparison import Pair, matched, read_point_table
from goesr.framework.simd.arrays import Array
from validation.experiment import Limit, experiment
from validation.lake_chad import AS_STORED, at_its_place
from validation.real_scenes import product_of
from validation.report import Rows

_METHODS = {"estimator": (), "thresholds": ("algorithms.cloud_probability.enabled=false",)}
_SOUNDING_BANDS = ("C08", "C09", "C10", "C12", "C16", "WV_062", "WV_073", "IR_097", "IR_134")
_CLAVRX_CIRRUS = 7
_SNOWY_ALBEDO = 0.3
_CLEAR_COVER, _CLOUDY_COVER = 25.0, 75.0  # per cent


def _per_cent(chosen: Array) -> float:
    return 100 * float(chosen.mean())


def _variable(product: Path, name: str) -> Array:
    with open_netcdf(product) as dataset:
        return floats(dataset[name][:], float)


def _both_cloudy(phase: Pair) -> Array:
    return (phase.a > 0) & (phase.b > 0)


def _agreement(pairs: dict[str, Pair]) -> dict[str, float]:
    mask, phase, top = pairs["cloud_mask"], pairs["retrieval_phase"], pairs["cloud_top_pressure"]
    judged = np.isfinite(mask.a + mask.b)
    difference_hpa = (top.a - top.b)[_both_cloudy(phase) & np.isfinite(top.a + top.b)]
    return {
        "pixels": int(judged.sum()),
        "mask %": _per_cent(((mask.a >= codes.PROBABLY_CLOUDY) == (mask.b >= codes.PROBABLY_CLOUDY))[judged]),
        "phase %": _per_cent((phase.a == phase.b)[_both_cloudy(phase)]),
        "top, median difference hPa": float(np.median(np.abs(difference_hpa))),
        "beyond 200 hPa %": _per_cent(np.abs(difference_hpa) > 200),
    }


@experiment(
    "site_clouds",
    Limit("estimator", "mask %", low=95),
    Limit("estimator", "phase %", low=94.5),
    Limit("estimator", "top, *", high=38),
    Limit("estimator", "cirrus, *", -40, 40),
    Limit("estimator", "clear snow *", high=10),
)
def site_clouds(data: Path) -> Rows:
    table, rows = data / "reference/clavrx_site_tiles.csv", {}
    columns = read_point_table(table)
    for label, settings in _METHODS.items():
        pairs = matched(product_of(data / "abi/g16_site_tiles", *settings), table)
        mask, top = pairs["cloud_mask"], pairs["cloud_top_pressure"]
        cirrus = columns["clavrx_cloud_type"] == _CLAVRX_CIRRUS
        clear_snow = (mask.b < codes.PROBABLY_CLOUDY) & (columns["broadband_albedo"] > _SNOWY_ALBEDO)
        rows[label] = _agreement(pairs) | {
            "cirrus, signed median hPa": float(np.nanmedian((top.a - top.b)[cirrus])),
            "clear snow called cloud %": _per_cent(mask.a[clear_snow] >= codes.PROBABLY_CLOUDY),
        }
    return rows


@experiment("disputed_phase", Limit("only CLAVR-x *", "3.9 *", high=0), Limit("only we *", "3.9 *", low=0))
def disputed_phase(data: Path) -> Rows:
    """By night, droplets are colder at 3.9 µm than at 11.2 µm, and ice is warmer."""
    table, scene = data / "reference/clavrx_site_tiles.csv", data / "abi/g16_site_tiles"
    columns, phase = read_point_table(table), matched(product_of(scene), table)["retrieval_phase"]
    at, (path,) = (columns["row"].astype(int), columns["column"].astype(int)), scene.glob("*.nc")
    difference_k, rows = (_variable(path, "C07") - _variable(path, "C14"))[at], {}
    for label, ours, theirs in (
        ("both say water", codes.WATER, codes.WATER),
        ("only CLAVR-x says ice", codes.WATER, codes.ICE),
        ("only we say ice", codes.ICE, codes.WATER),
        ("both say ice", codes.ICE, codes.ICE),
    ):
        chosen = (phase.a == ours) & (phase.b == theirs) & (columns["solar_zenith"] > 90)
        rows[label] = {
            "pixels": int(chosen.sum()),
            "3.9 less 11.2 µm, K": float(np.median(difference_k[chosen])),
        }
    return rows


@experiment(
    "senegal",
    Limit("*, estimator", "mask %", low=92),
    Limit("*, estimator", "phase %", low=95),
    Limit("*, estimator", "top, *", high=40),
    Limit("*, estimator", "beyond *", high=3),
)
def senegal(data: Path) -> Rows:
    """As stored, the map of the ground belongs to another place, which shows what a wrong one costs."""
    reference, rows = data / "reference/seviri_ml_senegal_west.nc", {}
    for place, scene in (("Lake Chad", at_its_place(data)), ("as stored", data / AS_STORED)):
        for label, settings in _METHODS.items():
            product = product_of(scene, *settings)
            types = _variable(product, "cloud_type")
            rows[f"{place}, {label}"] = _agreement(matched(product, reference)) | {
                "typed overlap %": _per_cent(types[types > 0] == codes.OVERLAP)
            }
    return rows


@experiment(
    "without_sounding", Limit("*, estimator", "mask %", low=90), Limit("*, estimator", "phase %", low=88)
)
def without_sounding(data: Path) -> Rows:
    """The limits are about what the threshold tests reach on the SEVIRI scene."""
    rows = {}
    for name, scene, reference in (
        ("sites", data / "abi/g16_site_tiles", "clavrx_site_tiles.csv"),
        ("Lake Chad", at_its_place(data), "seviri_ml_senegal_west.nc"),
    ):
        (path,) = scene.glob("*.nc")
        with tempfile.TemporaryDirectory() as folder, xr.open_dataset(path, decode_cf=False) as whole:
            whole.drop_vars(_SOUNDING_BANDS, errors="ignore").to_netcdf(Path(folder, path.name))
            for label, settings in _METHODS.items():
                pairs = matched(product_of(Path(folder), *settings), data / "reference" / reference)
                phase = pairs["retrieval_phase"]
                wrong, cloudy = phase.a != phase.b, _both_cloudy(phase)
                rows[f"{name}, {label}"] = _agreement(pairs) | {
                    "their water called ice %": _per_cent(wrong[cloudy & (phase.b == codes.WATER)]),
                    "their ice called water %": _per_cent(wrong[cloudy & (phase.b == codes.ICE)]),
                }
    return rows


def _decided_stations(data: Path) -> dict[tuple[int, int], bool]:
    """Whether each station's pixel is cloudy, for those that say so clearly before and after the scan."""
    covers = defaultdict(list)
    with (data / "ground/synop_germany.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            if row["cloud_cover_percent"]:
                covers[row["station"], int(row["row"]), int(row["column"])].append(
                    float(row["cloud_cover_percent"])
                )
    return {
        (line, column): min(both) >= _CLOUDY_COVER
        for (_, line, column), both in covers.items()
        if len(both) == 2 and (min(both) >= _CLOUDY_COVER or max(both) <= _CLEAR_COVER)
    }


@experiment("stations", Limit("estimator", "right %", low=91.5), Limit("estimator", "supercooled*", high=5))
def stations(data: Path) -> Rows:
    decided, rows = _decided_stations(data), {}
    reported = np.array(list(decided.values()))
    for label, settings in _METHODS.items():
        product = product_of(data / "seviri/germany_low_sun", *settings)
        found = _variable(product, "cloud_mask")[tuple(np.transpose(list(decided)))] >= codes.PROBABLY_CLOUDY
        supercooled = _variable(product, "cloud_type") == codes.SUPERCOOLED_TYPE
        processing = _variable(product, "dcomp_processing_flags")[supercooled].astype(int)
        rows[label] = {
            "stations": len(decided),
            "right %": _per_cent(found == reported),
            "cloud missed": int((reported & ~found).sum()),
            "false cloud": int((found & ~reported).sum()),
            "supercooled, but no drops fit %": _per_cent(processing & DROPS_TOO_LARGE > 0),
        }
    return rows


@experiment(
    "without_band_14",
    Limit("night, estimator", "phase kept %", low=96),
    Limit("night, estimator", "mean top moves m", -150, 150),
    Limit("day, estimator", "mean top moves m", -300, 300),
)
def without_band_14(data: Path) -> Rows:
    rows = {}
    for light in ("night", "day"):
        scene = data / f"abi/g17_{light}_california"
        with tempfile.TemporaryDirectory() as folder:
            for file in (each for each in scene.iterdir() if "C14" not in each.name):
                (Path(folder) / file.name).symlink_to(file)
            for label, settings in _METHODS.items():
                pairs = matched(product_of(Path(folder), *settings), product_of(scene, *settings))
                phase, top = pairs["retrieval_phase"], pairs["cloud_top_height"]
                rows[f"{light}, {label}"] = {
                    "mask kept %": _agreement(pairs)["mask %"],
                    "phase kept %": _per_cent((phase.a == phase.b)[_both_cloudy(phase)]),
                    "mean top moves m": float(np.nanmean(top.a - top.b)),
                }
    return rows
